package compose

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"reflect"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/postbud/postbud/memo"
)

// JSON drafts a letter in JSON.
func (c Composer) JSON(r io.Reader) (*Draft, error) {
	return c.compose(func(l *letter, files *contents) error { return l.decode(r, files) })
}

// compose drafts the letter that read fills in.
func (c Composer) compose(read func(*letter, *contents) error) (*Draft, error) {
	files := &contents{spool: c.Spool.New()}
	defer files.spool.Close()
	return c.draft(func(d *Draft) error {
		var l letter
		if err := read(&l, files); err != nil {
			return err
		}
		return c.build(d, &l, files)
	})
}

func (l *letter) decode(r io.Reader, files *contents) error {
	text, err := extractContents(r, files)
	if err != nil {
		return err
	}
	return Unmarshal(text, l)
}

// Unmarshal reads JSON strictly into the struct that target points to. The error
// is a [memo.Finding] that says how to mend the text.
func Unmarshal[T any](text []byte, target *T) error {
	if !utf8.Valid(text) {
		// encoding/json would turn each æ, ø and å into U+FFFD without a word.
		return malformed(0, "the JSON is not UTF-8; save it as UTF-8")
	}
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(target)
	lineAt := func(offset int64) int { return 1 + bytes.Count(text[:min(offset, int64(len(text)))], []byte("\n")) }
	if err == nil {
		if end := decoder.InputOffset(); len(bytes.TrimSpace(text[end:])) > 0 {
			return malformed(lineAt(end), "more follows the closing }; send one object")
		}
		return nil
	}
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return malformed(lineAt(syntax.Offset), "the JSON is not well formed: "+syntax.Error())
	}
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return memo.Finding{Code: codeInvalid, Field: embedded.ReplaceAllString(wrong.Field, "$1"), Line: lineAt(wrong.Offset), Message: "must be " + describe(wrong.Type)}
	}
	if name, ok := strings.CutPrefix(err.Error(), "json: unknown field "); ok {
		return memo.Finding{Code: codeInvalid, Field: fmt.Sprintf("%.60s", strings.Trim(name, `"`)),
			Message: "is not a field that may stand here; check its spelling and place against /v1/openapi.json"}
	}
	if err == io.EOF {
		return malformed(0, "there is no JSON; the input is empty")
	}
	return malformed(0, "the JSON ends too early; it has been cut short")
}

// embedded matches the names of embedded structs, which encoding/json puts in its paths.
var embedded = regexp.MustCompile(`(^|\.)(?:Handling|party|file)\.`)

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.String:
		return "text in quotes, also when it is all digits"
	case reflect.Bool:
		return "true or false, without quotes"
	case reflect.Slice:
		return "a list in [ ]"
	case reflect.Struct:
		return "an object in { }"
	}
	return "a whole number"
}

func malformed(line int, message string) error {
	return memo.Finding{Code: codeMalformed, Line: line, Message: message}
}
