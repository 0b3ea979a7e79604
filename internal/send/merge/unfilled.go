package merge

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
	"golang.org/x/net/html"
)

// doubt is how sure it is that some text is a field.
type doubt int

const (
	ordinary doubt = iota
	likely
	certain
)

// fieldForm is a way in which some program writes a field. How sure it is depends on whether it names a column.
type fieldForm struct {
	open, close       string
	ifColumn, ifOther doubt
}

// fieldForms are tried in order, so a form comes before those that its opening starts with.
var fieldForms = []fieldForm{
	{"{{", "}}", certain, likely}, // where fields are not filled: in a PDF, in an attachment, or as character references
	{"{%", "%}", certain, certain},
	{"«", "»", certain, ordinary},
	{"${", "}", likely, likely},
	{"{#", "#}", likely, likely},
	{"<%", "%>", likely, likely},
	{"<<", ">>", likely, likely},
	{"[[", "]]", likely, likely},
	{"*|", "|*", likely, likely},
	{"%%", "%%", likely, likely},
	{"MERGEFIELD ", " ", likely, likely},
	{"Klik eller tryk", " for at ", likely, likely}, // an empty content control in Word
	{"Click or tap", " to enter ", likely, likely},
	{"{", "}", likely, ordinary},
	{"[", "]", likely, ordinary},
	{"<", ">", likely, ordinary}, // LibreOffice's mail merge
	{"%", "%", likely, ordinary},
	{"#", "#", likely, ordinary},
}

const (
	// fieldStarts are the first characters of fieldForms.
	fieldStarts = "{«$<[*%MKC#"
	// maxFieldName is the length of the longest field that is looked for.
	maxFieldName = 200
	// shownFields is how many a message names.
	shownFields = 10
)

// wordFieldName tells «Bynavn» and «sidste_frist» from quoted words. Word writes a name's spaces as underscores.
var wordFieldName = regexp.MustCompile(`^(\p{Lu}[\pL\d]*|[\pL\d]*_[\pL\d_]*|Next Record|Næste post)$`)

var nameSeparators = strings.NewReplacer(" ", "", "_", "", "\n", "", "\u00a0", "")

func fieldKey(name string) string { return textfile.Fold(nameSeparators.Replace(name)) }

// fieldKeys returns the list's columns, in the form in which an unfilled field is compared with them.
func (l *List) fieldKeys() nameSet {
	keys := nameSet{}
	for _, name := range l.Columns {
		keys[fieldKey(name)] = fieldKey(name) != ""
	}
	return keys
}

// findUnfilled returns the first things in a text that look like fields, by how sure that is.
func findUnfilled(text string, columns nameSet) map[doubt][]string {
	found := map[doubt][]string{}
	for {
		i := strings.IndexAny(text, fieldStarts)
		if i < 0 {
			return found
		}
		field, d := fieldAt(text[i:], columns)
		if d != ordinary && len(found[d]) < shownFields && !slices.Contains(found[d], field) {
			found[d] = append(found[d], field)
		}
		text = text[i+max(1, len(field)):]
	}
}

// fieldAt returns the field that a text starts with, or "".
func fieldAt(text string, columns nameSet) (string, doubt) {
	for _, f := range fieldForms {
		rest, ok := strings.CutPrefix(text, f.open)
		if !ok {
			continue
		}
		name, _, ok := strings.Cut(rest[:min(len(rest), maxFieldName)], f.close)
		// Between two Danish quotations, »such« as »these«, the text has spaces around it.
		if !ok || f.ifOther == ordinary && (name == "" || name != strings.TrimSpace(name) || strings.Contains(name, f.open)) {
			continue
		}
		d := f.ifOther
		if columns[fieldKey(name)] {
			d = f.ifColumn
		} else if f.open == "«" && wordFieldName.MatchString(name) {
			d = likely
		}
		if d != ordinary {
			return f.open + name + f.close, d
		}
	}
	return "", ordinary
}

// unfilledIn returns one problem about the fields in a text, or none. It is an error if one of them is certain.
func unfilledIn(text string, columns nameSet, where, remedy string) []Problem {
	found := findUnfilled(text, columns)
	fields := slices.Concat(found[certain], found[likely])
	if len(fields) == 0 {
		return nil
	}
	if name, ok := strings.CutPrefix(fields[0], "«"); ok {
		remedy = strings.Replace(remedy, "column", strings.ReplaceAll(strings.TrimSuffix(name, "»"), "_", " "), 1)
	} else if strings.HasPrefix(fields[0], "{%") && remedy == remedyTemplate {
		remedy = "a template has no conditions or loops, so make a mailing for each wording"
	}
	if found[certain] != nil {
		return []Problem{problem(0, where, codeUnfilled, fmt.Sprintf("%s would go out unfilled; %s", quoted(fields...), remedy))}
	}
	return []Problem{warning(0, where, codeUnfilled, fmt.Sprintf("%s may be meant as a field, and goes out as it stands; if so, %s", quoted(fields...), remedy))}
}

// shownText returns the text of HTML as it is read: with no tags, and with its character references undone.
func shownText(markup string) string {
	var b strings.Builder
	within := ""
	for z := html.NewTokenizer(strings.NewReader(markup)); z.Next() != html.ErrorToken; {
		t := z.Token()
		if t.Type == html.TextToken {
			if within != "style" {
				b.WriteString(t.Data)
			}
			continue
		}
		within = t.Data
		if t.Type == html.EndTagToken {
			within = ""
		}
		for _, a := range t.Attr {
			if a.Key == "href" || a.Key == "alt" {
				b.WriteString("\n" + unescapeLink(a.Val) + "\n")
			}
		}
		if blocks[t.Data] || tableParts[t.Data] {
			b.WriteByte('\n')
		}
	}
	return b.String()
}
