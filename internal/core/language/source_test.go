package language

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// spoken are the folders and files in which every text may reach a page. Elsewhere it is only the messages of
// refusals and findings.
var spoken = []string{
	"memo", "memo/htmlcheck", "receipts/codes.go", "transport/errors.go",
	"transport/sftp.go", "transport/sftp_files.go", "transport/sftp_pins.go", "transport/sftp_session.go", "internal/core/access",
	"internal/core/language/field.go", "internal/core/note", "internal/core/postal", "internal/core/textfile", "internal/ops/health", "internal/web/api", "internal/web/console",
	"internal/send/batch", "internal/send/compose", "internal/send/outbox", "internal/send/paper", "internal/send/pointlimits", "internal/send/printing",
	"internal/send/merge", "internal/send/merge/docx", "internal/send/merge/libreoffice", "internal/send/merge/xlsx",
}

// routeTable lists parameters in a way that reads as prose.
const routeTable = "internal/web/api/api.go"

// silent are the folders and files whose texts no page shows.
var silent = []string{"cmd/postbud", "config", "internal/cli/offline", "internal/sandbox", "internal/web/callback", "internal/kombit/beskedfordeler",
	"memo/htmlcheck/whitelist.go", "internal/send/merge/nesting.go", "internal/send/printing/css.go", "internal/send/printing/canvas.go"}

// unspoken are the calls whose texts no page shows.
var unspoken = regexp.MustCompile(`^(panic|regexp\.\w+|.*\b(log|Log|logger|slog)\.\w+|.*\.(Format|Header\.\w+|Header\(\)\.\w+|Handle|HandleFunc|sign)|strings\.(Cut\w*|Has\w+|Contains|Fields))$`)

// refusing are the calls that make a refusal.
var refusing = []string{"fault.New", "conflict", "notAllowed"}

var (
	// prose has two words in a row, or a word beside a value; or it is one word with a capital letter.
	prose = regexp.MustCompile(`(^|[ (])(\pL[\pL']*[,:;]? \(?\pL{2}|\pL{2,}[,:;]? \(?["\d%]|[%\d][\w.]*[,:;]? \(?\pL{2})`)
	title = regexp.MustCompile(`^[A-Z][a-z]+$`)
	// code is a text for a program: a route, a policy, a header's value, SQL or markup.
	code = regexp.MustCompile(`^(GET|POST|PUT|DELETE|SELECT|UPDATE|INSERT|Bearer) |-src '|^\w+/[\w.+-]+;|^attachment;|^sandbox;|^[<{]["?!/\w%]`)
	// counted and named are the template calls that make words of a string.
	counted = regexp.MustCompile(`\bcount (?:\([^()]*\)|\S+) "([^"]+)"`)
	named   = regexp.MustCompile(`(?:\bt|template "status") "([^"]+)"`)
	// placeholders are how two packages write a value in a wording.
	placeholders = map[string]*regexp.Regexp{"note": regexp.MustCompile(`\{\w+\}`), "htmlcheck": regexp.MustCompile(`\$[DE]`)}
	// shownType is a type whose constants are shown as words.
	shownType = regexp.MustCompile(`^(lifecycle\.\w*Status|health\.Severity)$`)
	// joints are what a text has at its ends to be put together with others.
	joints = regexp.MustCompile(`^[ ,;:]+|[,;:]? +$`)
)

// texts are the English texts of a source tree, each with a place where it stands.
type texts struct {
	// shown need Danish.
	shown map[string]string
	// literals are all the other strings, which may have it.
	literals map[string]bool
}

func within(file string, places []string) bool {
	return slices.ContainsFunc(places, func(place string) bool { return file == place || path.Dir(file) == place })
}

func readTexts(tree fs.FS) (texts, error) {
	found := texts{map[string]string{}, map[string]bool{}}
	return found, fs.WalkDir(tree, ".", func(file string, _ fs.DirEntry, err error) error {
		isPage := strings.HasSuffix(file, ".html") && path.Base(path.Dir(file)) == "pages"
		isCode := strings.HasSuffix(file, ".go") && !strings.HasSuffix(file, "_test.go") && !strings.Contains(file, "/testkit/") && !within(file, silent)
		if err != nil || !isPage && !isCode {
			return err
		}
		source, err := fs.ReadFile(tree, file)
		if err != nil {
			return err
		}
		if isPage {
			found.addPage(file, string(source))
			return nil
		}
		syntax, err := parser.ParseFile(token.NewFileSet(), file, source, parser.SkipObjectResolution)
		if err == nil {
			found.addCode(file, syntax, within(file, spoken) && file != routeTable)
		}
		return err
	})
}

func (t texts) addPage(file, source string) {
	phrasebook(func(english string) (entry, bool) {
		t.shown[english] = file
		return entry{}, false
	}).template(source)
	for _, match := range counted.FindAllStringSubmatch(source, -1) {
		t.addCount(file, match[1])
	}
	for _, match := range named.FindAllStringSubmatch(source, -1) {
		t.shown[match[1]] = file
	}
}

// addCount adds the two forms that health.Count gives a noun.
func (t texts) addCount(file, noun string) {
	t.shown["1 "+noun] = file
	if strings.HasSuffix(noun, "ch") {
		noun += "e"
	}
	t.shown["%d "+noun+"s"] = file
}

// addCode adds the texts under a node. If shown is set, those that read as prose need Danish.
func (t texts) addCode(file string, root ast.Node, shown bool) {
	ast.Inspect(root, func(node ast.Node) bool {
		switch n := node.(type) {
		case *ast.ImportSpec, *ast.Field:
			return false
		case *ast.ValueSpec:
			if kind, isName := n.Type.(*ast.Ident); isName && shownType.MatchString(path.Base(path.Dir(file))+"."+kind.Name) {
				t.addWords(file, n.Values...)
			}
		case *ast.FuncDecl:
			if n.Name.Name == "Words" {
				t.addCode(file, n.Body, true)
			}
		case *ast.CompositeLit:
			if name(n.Type) == "memo.Finding" || name(n.Type) == "memo.Findings" {
				for _, element := range n.Elts {
					t.addCode(file, element, true)
				}
			}
		case *ast.CallExpr:
			return t.addCall(file, n, shown)
		case *ast.KeyValueExpr:
			if _, isText := literal(n.Key); isText {
				t.addCode(file, n.Key, false)
				t.addCode(file, n.Value, shown)
				return false
			}
		case *ast.BasicLit, *ast.BinaryExpr:
			english, values := format(n.(ast.Expr))
			if len(values) == 1 && values[0] == n {
				return true
			}
			t.addText(file, english, shown)
			for _, value := range values {
				t.addCode(file, value, shown)
			}
			return false
		}
		return true
	})
}

func (t texts) addText(file, english string, shown bool) {
	if placeholder := placeholders[path.Base(path.Dir(file))]; placeholder != nil {
		english = placeholder.ReplaceAllString(english, "%s")
	}
	if path.Base(path.Dir(file)) == "note" {
		english = strings.TrimSuffix(english, ":")
	}
	english = joints.ReplaceAllString(english, "")
	t.literals[english] = true
	isTitle := title.MatchString(english) && (path.Base(path.Dir(file)) == "console" || path.Base(file) == "field.go")
	if shown && (prose.MatchString(english) || isTitle) && !code.MatchString(english) && !strings.Contains(english, "\n") {
		t.shown[english] = file
	}
}

// addWords adds strings that are shown although they are single words.
func (t texts) addWords(file string, expressions ...ast.Expr) {
	for _, e := range expressions {
		if word, isText := literal(e); isText {
			t.shown[word] = file
		}
	}
}

// addCall handles the calls that decide whether their arguments are shown, and reports whether this is another call.
func (t texts) addCall(file string, call *ast.CallExpr, shown bool) (other bool) {
	switch function := name(call.Fun); {
	case (function == "health.Count" || function == "Count" || strings.HasSuffix(function, ".count")) && len(call.Args) == 2:
		if noun, isText := literal(call.Args[1]); isText {
			t.addCount(file, noun)
		}
		return false
	case strings.HasSuffix(function, ".Text") && function != "note.Text" || strings.HasSuffix(function, ".translated"):
		t.addWords(file, call.Args...)
	case slices.Contains(refusing, function):
		shown = true
	case unspoken.MatchString(function):
		shown = false
	default:
		return true
	}
	for _, argument := range call.Args {
		t.addCode(file, argument, shown)
	}
	return false
}

// name writes out a name such as v.Header().Get.
func name(e ast.Expr) string {
	switch e := e.(type) {
	case *ast.Ident:
		return e.Name
	case *ast.SelectorExpr:
		return name(e.X) + "." + e.Sel.Name
	case *ast.CallExpr:
		return name(e.Fun) + "()"
	}
	return ""
}

func literal(e ast.Expr) (text string, isText bool) {
	l, isLiteral := e.(*ast.BasicLit)
	if !isLiteral || l.Kind != token.STRING {
		return "", false
	}
	text, err := strconv.Unquote(l.Value)
	return text, err == nil
}

// format writes a sum of strings as a format, with %s for each of the values.
func format(e ast.Expr) (english string, values []ast.Expr) {
	if text, isText := literal(e); isText {
		return text, nil
	}
	if sum, isSum := e.(*ast.BinaryExpr); isSum && sum.Op == token.ADD {
		left, leftValues := format(sum.X)
		right, rightValues := format(sum.Y)
		return left + right, append(leftValues, rightValues...)
	}
	return "%s", []ast.Expr{e}
}
