// Package version knows which Postbud this is.
package version

import "runtime/debug"

// release is set by make dist.
var release string

// String returns the release, or else what the go command recorded.
func String() string {
	if info, ok := debug.ReadBuildInfo(); release == "" && ok && info.Main.Version != "" {
		return info.Main.Version
	} else if release == "" {
		return "(devel)"
	}
	return release
}
