package merge

import (
	"bytes"
	"fmt"
	"html"
	"io"
	"net/url"
	"path"
	"regexp"
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/send/merge/docx"
)

// MaxTemplateSize leaves room for embedded images.
const MaxTemplateSize = 16 << 20

const (
	maxFields       = 10_000
	maxTemplateTags = 200_000
	// maxFilled is the most that one row's values add to a template.
	maxFilled = 4 << 20
)

var errManyFields = templateProblem(fmt.Sprintf("there are over %d fields; use fewer", maxFields))

// Template is the text of a letter, with {{column}} fields.
type Template struct {
	// name is the file name that the recipient sees, and file is the template's own.
	name, file string
	mediaType  string
	parts      []part
	// word takes the place of parts for a Word template.
	word *wordTemplate
	// warnings tell what was left out of the file.
	warnings []Problem
}

// part is a piece of literal text or, if it has an escape, a field.
type part struct {
	text   string
	escape func(string) string
}

// How a value is written in each place where a field may stand.
func inText(s string) string      { return s }
func inAttribute(s string) string { return html.EscapeString(textfile.OneLine(s)) }
func inHTML(s string) string      { return strings.ReplaceAll(html.EscapeString(s), "\n", "<br>") }
func inLink(s string) string      { return linkEscapeFixes.Replace(url.QueryEscape(s)) }

// linkEscapeFixes adjusts url.QueryEscape's output, so that it also works in a path and after mailto:.
var linkEscapeFixes = strings.NewReplacer("+", "%20", "%40", "@")

// ReadTemplate reads a template in HTML or plain text, as the extension of its name
// says, or a Word document. A PDF has no fields, so everyone gets the same.
// The error is a [Problem], or r's own.
func ReadTemplate(name string, r io.Reader) (*Template, error) {
	data, err := readAll(r, MaxTemplateSize, codeTemplate, "shrink its images")
	if err != nil {
		return nil, err
	}
	t := &Template{name: name, file: name}
	head := bytes.TrimSpace(data[:min(len(data), 64)])
	if bytes.HasPrefix(head, []byte("%PDF-")) && strings.EqualFold(path.Ext(name), ".pdf") {
		return &Template{name: name, file: name, mediaType: "application/pdf", parts: []part{{text: string(data)}}}, nil
	}
	switch {
	case docx.IsOfficeFile(data) || strings.EqualFold(path.Ext(name), ".docx"):
		return readWord(name, data)
	case bytes.HasPrefix(head, []byte("%PDF-")):
		return nil, templateProblem("the file is a PDF, so its name must end in .pdf")
	case bytes.HasPrefix(head, []byte("MIME-Version:")):
		return nil, templateProblem(`the file is a web archive (.mht); in Word, save it as "Word Document (.docx)"`)
	}
	text, err := textfile.Decode(data, textfile.DeclaredEncoding(data))
	if err != nil {
		return nil, templateProblem(err.Error() + "; save it as UTF-8")
	} else if textfile.Trim(text) == "" {
		return nil, templateProblem("the template is empty")
	} else if strings.Count(text, "{{") > maxFields {
		return nil, errManyFields
	}
	switch strings.ToLower(path.Ext(name)) {
	case ".html", ".htm":
		t.mediaType = "text/html"
		t.parts, t.warnings, err = parseHTML(text)
	case ".txt":
		t.mediaType = "text/plain"
		t.parts, err = parseText(text, 1, inText)
	default:
		err = templateProblem("the name must end in .docx, .html, .txt or .pdf, to tell how fields are written")
	}
	if err != nil {
		return nil, err
	}
	return t, nil
}

func templateProblem(message string) error { return problem(0, "", codeTemplate, message) }

// braces matches a field, or else what is left of one.
var braces = regexp.MustCompile(`\{\{([^{}]{0,200})\}\}|\{\{|\}\}`)

// field is where a field stands in a text.
type field struct {
	start, end int
	name       string
}

// findFields returns the fields of a text that starts on a given line.
func findFields(text string, line int) (fields []field, err error) {
	for _, m := range braces.FindAllStringSubmatchIndex(text, maxFields+1) {
		if m[2] < 0 || textfile.Trim(text[m[2]:m[3]]) == "" {
			return nil, templateProblem(fmt.Sprintf("line %d has %s with no whole field; write it as {{column}}", line+strings.Count(text[:m[0]], "\n"), text[m[0]:m[0]+2]))
		}
		fields = append(fields, field{m[0], m[1], textfile.OneLine(text[m[2]:m[3]])})
	}
	if len(fields) > maxFields {
		return nil, errManyFields
	}
	return fields, nil
}

func parseText(text string, line int, escape func(string) string) ([]part, error) {
	fields, err := findFields(text, line)
	var parts []part
	done := 0
	for _, f := range fields {
		parts, done = append(parts, part{text: text[done:f.start]}, part{f.name, escape}), f.end
	}
	return append(parts, part{text: text[done:]}), err
}

// boundTemplate is a template whose fields have been matched to a list's columns.
type boundTemplate []slot

// slot is literal text, and then a cell if it has an escape.
type slot struct {
	text   string
	column int
	escape func(string) string
}

// bind finds the columns of a template's fields. An error names neededBy as its field.
func (l *List) bind(parts []part, neededBy string) (f boundTemplate, err error) {
	var text strings.Builder
	columns := map[string]int{}
	for _, p := range parts {
		if p.escape == nil {
			text.WriteString(p.text)
			continue
		}
		if _, known := columns[p.text]; !known {
			if columns[p.text], err = l.column(p.text, neededBy); err != nil {
				return nil, err
			}
		}
		f = append(f, slot{text.String(), columns[p.text], p.escape})
		text.Reset()
	}
	return append(f, slot{text: text.String()}), nil
}

// literal returns the text that all rows get, with a stand-in for each field.
func (f boundTemplate) literal() string {
	var texts []string
	for _, s := range f {
		texts = append(texts, s.text)
	}
	return strings.Join(texts, "…")
}

// fill returns the text for a row, unless the row's cells add over maxFilled to it.
func (f boundTemplate) fill(r row) (text []byte, ok bool) {
	room := maxFilled
	for _, s := range f {
		text = append(text, s.text...)
		if s.escape == nil {
			continue
		} else if len(r.cell(s.column)) > room {
			return nil, false
		}
		value := s.escape(plainText(r.cell(s.column)))
		room -= len(value)
		if room < 0 {
			return nil, false
		}
		text = append(text, value...)
	}
	return text, true
}
