//go:build interop

package release

import (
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

func build(t *testing.T, dir string) *tree {
	tr := &tree{dir: dir, program: rig.BuildIn(t, dir)}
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
