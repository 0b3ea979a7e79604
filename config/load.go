package config

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/parser"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Path is a file's name. In the file it is relative to the configuration's own folder.
type Path string

const maxFileSize = 1 << 20

// indentedByNBSP finds a no-break space where YAML needs a space: before a key or after its colon.
var indentedByNBSP = regexp.MustCompile(`(?m)^[ -]*(\w+:)?\x{a0}`)

// Load reads, completes and checks a configuration. The error names every
// mistake, one to a line, and quotes no secret.
func Load(file string) (*Config, error) {
	text, err := readText(file)
	if err != nil {
		return nil, err
	}
	dir, err := filepath.Abs(filepath.Dir(file))
	if err != nil {
		return nil, err
	}
	if at := indentedByNBSP.FindStringIndex(text); at != nil {
		return nil, fmt.Errorf("%s: line %d has a no-break space, as text from a web page or Word does; replace it with a plain space",
			file, strings.Count(text[:at[0]], "\n")+1)
	}
	var c Config
	err = yaml.UnmarshalWithOptions([]byte(text), &c, yaml.Strict(), yaml.CustomUnmarshaler(verbatim[Secret]), yaml.CustomUnmarshaler(verbatim[Code]),
		yaml.CustomUnmarshaler(duration))
	if err != nil {
		// Leave out the excerpt of the file that the YAML error would show, since it may hold a secret.
		return nil, fmt.Errorf("%s: %s", file, yaml.FormatError(err, false, false))
	}
	k := checker{file: file}
	k.resolve(reflect.ValueOf(&c).Elem(), "", dir)
	if len(k.mistakes) == 0 {
		k.config(&c, dir)
	}
	if len(k.mistakes) > 0 {
		return nil, errors.Join(k.mistakes...)
	}
	return &c, nil
}

// verbatim keeps a value as it was written: YAML would read 0123 as 83, and 00.10 as 0.1.
func verbatim[T ~string](target *T, value []byte) error {
	tree, err := parser.ParseBytes(value, 0)
	if err != nil || len(tree.Docs) == 0 {
		return errors.New("a secret or a code cannot be read; put it in quotes")
	}
	switch node := tree.Docs[0].Body.(type) {
	case *ast.NullNode:
	case *ast.LiteralNode:
		*target = T(node.Value.Value)
	case ast.ScalarNode:
		*target = T(node.GetToken().Value)
	default:
		return errors.New("a secret or a code must be text; put it in quotes")
	}
	return nil
}

// duration reads a Go duration, or a whole number of days.
func duration(target *time.Duration, value []byte) error {
	var text string
	err := verbatim(&text, value)
	if days, bad := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 16); bad == nil && strings.HasSuffix(text, "d") {
		*target = time.Duration(days) * 24 * time.Hour
	} else if err == nil && text != "" {
		*target, err = time.ParseDuration(text)
	}
	if err != nil {
		return fmt.Errorf("%.20q is not a length of time; write it with a unit, as in 10s, 5m, 8h or 30d", text)
	}
	return nil
}

// readText reads a small file as Notepad and PowerShell may have saved it.
func readText(file string) (string, error) {
	f, err := os.Open(file)
	if err != nil {
		return "", err
	}
	defer f.Close()
	text, err := io.ReadAll(io.LimitReader(transform.NewReader(f, unicode.BOMOverride(transform.Nop)), maxFileSize+1))
	switch {
	case err != nil:
		return "", err
	case len(text) > maxFileSize:
		return "", fmt.Errorf("%s: the file is over 1 MiB", file)
	case !utf8.Valid(text) || strings.ContainsRune(string(text), 0):
		return "", fmt.Errorf("%s: the file is not UTF-8; save it as UTF-8", file)
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(text)), nil
}

var variable = regexp.MustCompile(`\$\{[A-Za-z_][A-Za-z0-9_]*\}`)

// resolve puts in the environment's variables, and makes paths absolute. It works
// on the parsed values, so a variable's content is never read as YAML.
func (k *checker) resolve(v reflect.Value, key, dir string) {
	switch v.Kind() {
	case reflect.Pointer:
		k.resolve(v.Elem(), key, dir)
	case reflect.Struct:
		for field, value := range v.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("yaml"), ",")
			k.resolve(value, strings.Trim(key+"."+name, "."), dir)
		}
	case reflect.Slice:
		for i := range v.Len() {
			k.resolve(v.Index(i), fmt.Sprintf("%s[%d]", key, i), dir)
		}
	case reflect.String:
		text := variable.ReplaceAllStringFunc(v.String(), func(reference string) string {
			name := strings.Trim(reference, "${}")
			value := os.Getenv(name)
			if value == "" {
				k.fail(key, "the environment variable %s is not set", name)
			}
			return value
		})
		if v.Type() == reflect.TypeFor[Path]() && text != "" && !filepath.IsAbs(text) {
			text = filepath.Join(dir, text)
		}
		v.SetString(text)
	}
}
