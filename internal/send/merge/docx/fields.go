package docx

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Word's fields by what becomes of them (ECMA-376 part 1, 17.16.5). MERGEFIELD is filled, and any other is refused.
var (
	// liveFields are worked out for each letter as it is laid out.
	liveFields = strings.Fields("PAGE NUMPAGES SECTION SECTIONPAGES PAGEREF DATE TIME SYMBOL FORMCHECKBOX FORMDROPDOWN HYPERLINK")
	// fixedFields become the text that Word showed when the template was saved.
	fixedFields = strings.Fields(`DOCPROPERTY DOCVARIABLE TITLE SUBJECT KEYWORDS COMMENTS FILENAME TEMPLATE CREATEDATE SAVEDATE PRINTDATE
		REVNUM SEQ NOTEREF FORMTEXT QUOTE AUTOTEXT AUTOTEXTLIST CITATION BIBLIOGRAPHY INDEX XE TC TA TOA ADVANCE ADDIN PRIVATE SHAPE EMBED`)
	// repeatingFields are fixed too, but repeat other text. What Word showed could be from a preview of some other recipient's letter.
	repeatingFields = strings.Fields("REF STYLEREF TOC")
	authorFields    = strings.Fields("AUTHOR LASTSAVEDBY USERNAME USERINITIALS USERADDRESS")
	outsideFields   = strings.Fields("INCLUDETEXT INCLUDEPICTURE INCLUDE IMPORT LINK DDE DDEAUTO DATABASE RD")
)

var errBrokenField = errors.New("one of Word's fields has lost its start or its end; show the field codes with Alt+F9, and insert it anew")

// wordField is a field of Word's, as the run content from its start to its end.
type wordField struct {
	// marks are its start, code, separator and end. result is what Word showed for it.
	marks, result []*node
	separated     bool
	// nested is set if the code holds another field.
	nested bool
}

// add takes the next content of the field.
func (f *wordField) add(content ...*node) {
	if f.separated {
		f.result = append(f.result, content...)
	} else {
		f.marks = append(f.marks, content...)
	}
}

func (f *wordField) code() string {
	var b strings.Builder
	for _, n := range f.marks {
		b.WriteString(n.text)
	}
	return strings.TrimSpace(b.String())
}

// resolveFields deals with each of Word's fields in a part.
func (r *reader) resolveFields(root *node) error {
	for n := range root.all() {
		if n.name == "w:fldSimple" {
			r.simpleFields++
		}
	}
	if r.simpleFields > maxFields {
		return errFields
	}
	root.replace(expandSimpleField)
	for n := range root.all() {
		if n != root && n.name != "w:txbxContent" {
			continue
		} else if err := r.resolveFieldsIn(n.runContent(nil, "w:txbxContent")); err != nil {
			return err
		}
	}
	root.prune()
	return nil
}

// expandSimpleField writes a field that is one element in the general form, as runs.
func expandSimpleField(n *node) []*node {
	if n.name != "w:fldSimple" {
		return []*node{n}
	}
	i := slices.IndexFunc(n.attrs, func(a attr) bool { return a.name == "w:instr" })
	if i < 0 {
		return n.children
	}
	w := prefix(n.attrs[i].tag)
	fieldChar := func(kind string) *node {
		return &node{tag: w + "fldChar", name: "w:fldChar", attrs: []attr{{w + "fldCharType", "w:fldCharType", kind}}}
	}
	code := &node{tag: w + "instrText", name: "w:instrText", text: n.attrs[i].value}
	var runs []*node
	for _, content := range []*node{fieldChar("begin"), code, fieldChar("separate"), fieldChar("end")} {
		run := &node{tag: w + "r", name: "w:r", children: []*node{content}}
		// A field is formatted as its code. A field within a field would multiply the properties, and gets none.
		if properties := n.child("w:r", "w:rPr"); properties != nil && n.child("w:r", "w:fldChar") == nil {
			run.children = []*node{properties, content}
		}
		runs = append(runs, run)
	}
	return slices.Insert(runs, 3, n.children...) // before the end
}

func (r *reader) resolveFieldsIn(content []*node) error {
	open := []*wordField{{separated: true}} // the text itself, and then the fields that have begun
	for _, n := range content {
		f := open[len(open)-1]
		switch kind := n.attr("w:fldCharType"); {
		case kind == "begin" && len(open) > maxDepth:
			return errDepth
		case kind == "begin":
			f.nested = f.nested || !f.separated
			open = append(open, &wordField{marks: []*node{n}})
		case kind == "":
			n.cut = n.name == "w:instrText" && f.separated // code that belongs to no field
			f.add(n)
		case len(open) == 1:
			return errBrokenField
		case kind == "separate":
			f.marks, f.separated = append(f.marks, n), true
		default:
			f.marks, open = append(f.marks, n), open[:len(open)-1]
			if outer := open[len(open)-1]; outer.separated { // a field in another's code is refused with that one
				if err := r.resolve(f); err != nil {
					return err
				}
				outer.add(slices.Concat(f.marks, f.result)...)
			}
		}
	}
	if len(open) > 1 {
		return errBrokenField
	}
	return nil
}

// codeWord matches a word of a field's code: a quoted text, a switch, or anything else.
var codeWord = regexp.MustCompile(`["“”„]((?:\\.|[^"“”\\])*)["“”]?|\\.|[^\s"“”„]+`)

var quotedEscapes = strings.NewReplacer(`\"`, `"`, `\\`, `\`)

// maxCode is the length of the longest code that is read.
const maxCode = 8 << 10

func codeWords(code string) (words []string) {
	for _, m := range codeWord.FindAllStringSubmatch(code, -1) {
		if strings.IndexAny(m[0], `"“”„`) == 0 {
			words = append(words, quotedEscapes.Replace(m[1]))
		} else {
			words = append(words, m[0])
		}
	}
	return words
}

func (r *reader) resolve(f *wordField) error {
	code := f.code()
	words := append(codeWords(code[:min(len(code), maxCode)]), "", "")
	name, argument := strings.ToUpper(words[0]), words[1]
	switch {
	case slices.Contains(outsideFields, name):
		return outside("the field "+name, strings.TrimSpace(strings.TrimPrefix(code, words[0])))
	case f.nested || len(code) > maxCode:
		return needsWord(code)
	case name == "MERGEFIELD":
		return r.fillMergeField(f, words[1:len(words)-2])
	case name == "HYPERLINK" && argument != `\l` && !webAddress.MatchString(argument):
		r.leaveOut(leftOutLink)
		cutAll(f.marks)
	case slices.Contains(liveFields, name):
		if name == "HYPERLINK" {
			code = r.fillLink(code)
		}
		// The code may be split over runs. The first gets all of it.
		for _, n := range f.marks {
			if n.name == "w:instrText" || n.name == "w:t" {
				n.setText(code)
				code = ""
			}
		}
	case slices.Contains(authorFields, name), name == "DOCPROPERTY" && slices.Contains(authorFields, strings.ToUpper(argument)):
		r.leaveOut("a field with the author's name is left out; if the letter is to show a name, type it as text")
		cutAll(f.marks, f.result)
	case slices.Contains(repeatingFields, name):
		r.repeater = cmp.Or(r.repeater, fmt.Sprintf("%.60q", code))
		cutAll(f.marks)
	case slices.Contains(fixedFields, name), name == "":
		cutAll(f.marks)
	default:
		return needsWord(code)
	}
	return nil
}

func needsWord(code string) error {
	return fmt.Errorf("only Word can work out the field %.60q; put plain text or a column of the list in its place (Alt+F9 shows the fields)", code)
}

func cutAll(lists ...[]*node) {
	for _, n := range slices.Concat(lists...) {
		n.cut = true
	}
}

// fillMergeField puts a slot in the place of a merge field. The value looks as the text that Word showed.
func (r *reader) fillMergeField(f *wordField, words []string) error {
	if len(words) == 0 || strings.TrimSpace(words[0]) == "" {
		return errors.New("a MERGEFIELD names no column; show the field codes with Alt+F9, and insert it anew")
	}
	format, err := parseSwitches(words[1:])
	if err != nil {
		return fmt.Errorf("the merge field %.60q %w", words[0], err)
	}
	text := f.marks[0]
	if i := slices.IndexFunc(f.result, func(n *node) bool { return n.name == "w:t" }); i >= 0 {
		text = f.result[i]
	}
	cutAll(f.marks, f.result)
	text.rename("t")
	text.setText(r.newSlot(slot{Field{words[0], true}, format, inText(text)}))
	text.cut = false
	return nil
}
