package internal

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"iter"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/postbud/postbud/"

// layers is the floor plan of docs/architecture.md, from the top. A package imports only its own layer and those below.
var layers = []string{"cmd", "internal/gateway", "internal/cli", "internal/web", "internal/ops", "internal/send",
	"internal/receive", "internal/kombit", "internal/core"}

func within(dir string, folders ...string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool { return strings.HasPrefix(dir+"/", folder+"/") })
}

// layer returns a package's place in layers. The library lies below them all.
func layer(dir string) int {
	if i := slices.IndexFunc(layers, func(folder string) bool { return within(dir, folder) }); i >= 0 {
		return i
	}
	return len(layers)
}

// mayImport is the rule for code that ships. Tests may import anything.
func mayImport(from, to string) bool {
	switch {
	case within(from, "internal/testkit"):
		return true
	case within(to, "internal/testkit"):
		return false
	case within(to, "internal/sandbox"):
		return within(from, "cmd", "internal/cli", "internal/sandbox")
	}
	return layer(from) <= layer(to)
}

func TestTheImportRuleRefusesEachWrongDirection(t *testing.T) {
	for _, pair := range [][2]string{
		{"internal/core/textfile", "internal/send/compose"},
		{"internal/send/merge", "internal/cli/offline"},
		{"internal/ops/health", "internal/web/callback"},
		{"internal/gateway", "internal/sandbox"},
		{"internal/sandbox", "internal/core/store"},
		{"cmd/postbud", "internal/testkit/memnet"},
		{"memo", "internal/core/spool"},
	} {
		if mayImport(pair[0], pair[1]) {
			t.Errorf("%s may import %s", pair[0], pair[1])
		}
	}
}

func TestImportsRunOneWay(t *testing.T) {
	for path, file := range sources(t, token.NewFileSet()) {
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			to, ours := strings.CutPrefix(imported, module)
			if ours && !strings.HasSuffix(path, "_test.go") && !mayImport(filepath.ToSlash(filepath.Dir(path)), to) {
				t.Errorf("%s imports %s, which lies above it; see docs/architecture.md", path, to)
			}
		}
	}
}

func TestEveryFolderHasAPlaceInTheFloorPlan(t *testing.T) {
	entries, err := os.ReadDir(".")
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range entries {
		if dir := "internal/" + entry.Name(); entry.IsDir() && layer(dir) == len(layers) && !within(dir, "internal/sandbox", "internal/testkit") {
			t.Errorf("%s is in no layer; put it under the folder of its role", dir)
		}
	}
}

func TestAHeaderOnlyDeclaresWhatItsConditionTests(t *testing.T) {
	positions := token.NewFileSet()
	for _, file := range sources(t, positions) {
		for node := range ast.Preorder(file) {
			var header ast.Stmt
			var condition ast.Node
			switch statement := node.(type) {
			case *ast.IfStmt:
				header, condition = statement.Init, statement.Cond
			case *ast.SwitchStmt:
				header, condition = statement.Init, statement.Body
				if statement.Tag != nil {
					condition = statement.Tag
				}
			}
			if header != nil && !feeds(header, condition) {
				t.Errorf("%s: give this statement a line of its own", positions.Position(header.Pos()))
			}
		}
	}
}

// feeds reports whether a statement declares a variable that the condition reads, or assigns a call's error to err.
func feeds(statement ast.Stmt, condition ast.Node) bool {
	assignment, ok := statement.(*ast.AssignStmt)
	return ok && slices.ContainsFunc(assignment.Lhs, func(left ast.Expr) bool {
		variable, ok := left.(*ast.Ident)
		if !ok || assignment.Tok != token.DEFINE && (variable.Name != "err" || len(assignment.Rhs) > 1) {
			return false
		}
		return slices.ContainsFunc(slices.Collect(ast.Preorder(condition)), func(node ast.Node) bool {
			name, ok := node.(*ast.Ident)
			return ok && name.Name == variable.Name
		})
	})
}

// sources yields every Go file of the module, by its path from the root.
func sources(t *testing.T, positions *token.FileSet) iter.Seq2[string, *ast.File] {
	files := map[string]*ast.File{}
	err := fs.WalkDir(os.DirFS(".."), ".", func(path string, _ fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(path, ".go") {
			files[path], err = parser.ParseFile(positions, filepath.Join("..", path), nil, parser.SkipObjectResolution)
		}
		return err
	})
	if err != nil || len(files) == 0 {
		t.Fatalf("%d files were read: %v", len(files), err)
	}
	return maps.All(files)
}
