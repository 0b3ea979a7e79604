//go:build interop

package deploy

import (
	"debug/buildinfo"
	"debug/elf"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
)

func TestInteropTheUnpackedPackageRunsOutsideTheCheckout(t *testing.T) {
	t.Parallel()
	dpkg, analyze, dist, root := interop.Program(t, "dpkg-deb"), interop.Program(t, "systemd-analyze"), t.TempDir(), t.TempDir()
	interop.Run(t, "make", "-C", "..", "dist", "DIST="+dist, "VERSION=1.2.3", "TARGETS=linux/"+runtime.GOARCH)
	interop.Run(t, dpkg, "--extract", filepath.Join(dist, "postbud_1.2.3_"+runtime.GOARCH+".deb"), root)

	program := filepath.Join(root, "usr/bin/postbud")
	for args, want := range map[string]string{"demo --once": "The endpoint esdh got", "version": "postbud 1.2.3 "} {
		cmd := exec.Command(program, strings.Fields(args)...)
		cmd.Dir, cmd.Env = t.TempDir(), []string{}
		if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), want) {
			t.Errorf("postbud %s: %v\n%s", args, err, out)
		}
	}
	binary, err := elf.Open(program)
	rig.Check(t, err)
	defer binary.Close()
	if binary.Section(".interp") != nil {
		t.Error("the program is not static")
	}
	_, err = os.Stat(filepath.Join(root, "usr/share/doc/postbud/runbook.md"))
	rig.Check(t, err)
	checkNotices(t, program, filepath.Join(root, "usr/share/doc/postbud/NOTICES.txt"))
	checkNotices(t, program, filepath.Join(dist, "postbud-linux-"+runtime.GOARCH+".NOTICES.txt"))

	// Out of 100, where systemd calls under 50 OK.
	interop.Run(t, analyze, "security", "--offline=true", "--threshold=20", filepath.Join(root, "lib/systemd/system/postbud.service"))
	unit := filepath.Join(t.TempDir(), "postbud.service")
	rig.Check(t, os.WriteFile(unit, []byte(strings.NewReplacer("/usr/bin/postbud", program, "/bin/kill", program).Replace(read(t, "debian/postbud.service"))), 0o644))
	if out, err := exec.Command(analyze, "verify", unit).CombinedOutput(); err != nil || strings.Contains(string(out), "postbud.service") {
		t.Errorf("systemd-analyze: %v\n%s", err, out)
	}
}

// checkNotices wants a licence text for Go, and for each module that the program itself says it was built from.
func checkNotices(t *testing.T, program, file string) {
	t.Helper()
	built, err := buildinfo.ReadFile(program)
	rig.Check(t, err)
	titles := []string{"Go " + built.GoVersion}
	for _, module := range built.Deps {
		titles = append(titles, module.Path+" "+module.Version)
	}
	sections := strings.Split(read(t, file), "\n==== ")
	for _, title := range titles {
		if !slices.ContainsFunc(sections, func(section string) bool {
			return strings.HasPrefix(section, title+": ") && strings.Contains(strings.ToLower(section), "copyright")
		}) {
			t.Errorf("%s has no licence text for %s", filepath.Base(file), title)
		}
	}
}
