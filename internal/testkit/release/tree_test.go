//go:build interop

package release

import (
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/rig"
	"golang.org/x/tools/go/packages"
)

const module = "github.com/postbud/postbud"

// tree is one version of the project, built and type-checked.
type tree struct {
	dir, program string
	// packages holds the program's own packages and the library, but no test helpers.
	packages []*packages.Package
}

func workingTree(t *testing.T) string {
	return strings.TrimSpace(interop.Run(t, "go", "list", "-m", "-f", "{{.Dir}}"))
}

// checkOut unpacks a commit into a temporary folder.
func checkOut(t *testing.T, commit string) string {
	dir, archive := t.TempDir(), filepath.Join(t.TempDir(), "release.tar")
	out, err := exec.CommandContext(t.Context(), interop.Program(t, "git"), "-C", workingTree(t), "archive", "-o", archive, commit).CombinedOutput()
	if err != nil {
		t.Fatalf("the git history lacks the release %s; in a shallow clone, run git fetch --unshallow: %v\n%s", commit, err, out)
	}
	interop.Run(t, interop.Program(t, "tar"), "-xf", archive, "-C", dir)
	return dir
}

func build(t *testing.T, dir string) *tree {
	tr := &tree{dir: dir, program: filepath.Join(t.TempDir(), "postbud")}
	// Without -trimpath, Go's cache would miss in each new temporary folder.
	interop.Run(t, "go", "build", "-C", dir, "-trimpath", "-buildvcs=false", "-ldflags=-s", "-o", tr.program, "./cmd/postbud")
	linked := strings.Fields(interop.Run(t, "go", "list", "-C", dir, "-deps", "./cmd/postbud"))
	paths := slices.DeleteFunc(strings.Fields(interop.Run(t, "go", "list", "-C", dir, "./...")), func(path string) bool {
		return isInternal(path) && !slices.Contains(linked, path)
	})
	var err error
	tr.packages, err = packages.Load(&packages.Config{Context: t.Context(), Dir: dir, Mode: packages.LoadSyntax,
		BuildFlags: []string{"-trimpath", "-buildvcs=false"}}, paths...)
	rig.Check(t, err)
	if packages.PrintErrors(tr.packages) > 0 {
		t.Fatalf("%s does not type-check", dir)
	}
	return tr
}

func isInternal(path string) bool { return strings.Contains(path+"/", "/internal/") }
