// Package opc holds what Word's and Excel's files share: both are zip archives of parts that link to each other
// (Open Packaging Conventions).
package opc

import (
	"net/url"
	"path"
	"strings"
)

// PartName resolves the target of a link from a part. Names are compared without regard to case or percent-encoding.
func PartName(from, target string) string {
	if plain, err := url.PathUnescape(target); err == nil {
		target = plain
	}
	target = strings.ToLower(strings.ReplaceAll(target, `\`, "/"))
	if strings.HasPrefix(target, "/") {
		from = ""
	}
	return path.Join("/", path.Dir(from), target)[1:]
}
