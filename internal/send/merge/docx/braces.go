package docx

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"github.com/postbud/postbud/internal/core/textfile"
)

var (
	// braces matches a {{field}}, or else what is left of one.
	braces = regexp.MustCompile(`\{\{([^{}\x00]{1,200})\}\}|\{\{|\}\}`)
	// linkBraces matches a field in an address, where Word may have percent-encoded it.
	linkBraces = regexp.MustCompile(`(?i)(?:\{\{|%7b%7b)([^{}]{1,200}?)(?:\}\}|%7d%7d)`)
)

// findBraces puts a slot in the place of each {{field}} in a part.
func (r *reader) findBraces(root *node) error {
	for p := range root.all() {
		if p.name != "w:p" {
			continue
		}
		var texts []*node
		for _, n := range p.runContent(nil, "w:p") {
			if n.name == "w:t" {
				texts = append(texts, n)
			}
		}
		if err := r.findBracesIn(texts); err != nil {
			return err
		}
	}
	return nil
}

// findBracesIn takes the texts of a paragraph, since Word splits a field wherever it was edited or spell-checked. The
// value gets the look of the first brace.
func (r *reader) findBracesIn(texts []*node) error {
	var b strings.Builder
	for _, n := range texts {
		b.WriteString(n.text)
	}
	whole := b.String()
	fields := braces.FindAllStringSubmatchIndex(whole, maxFields+1)
	if len(fields)+len(r.slots) > maxFields {
		return errFields
	} else if fields == nil {
		return nil
	}
	done, end := 0, 0
	for _, n := range texts {
		var text strings.Builder
		for end += len(n.text); len(fields) > 0 && fields[0][0] < end; fields = fields[1:] {
			at := fields[0]
			if at[2] < 0 || textfile.Trim(whole[at[2]:at[3]]) == "" {
				return fmt.Errorf("the paragraph %.60q has %s with no whole field; write it as {{column}}", slotText.ReplaceAllLiteralString(whole, "…"), whole[at[0]:at[0]+2])
			}
			text.WriteString(whole[done:at[0]])
			text.WriteString(r.newSlot(slot{field: Field{Name: textfile.OneLine(whole[at[2]:at[3]])}, escape: inText(n)}))
			done = at[1]
		}
		if done < end {
			text.WriteString(whole[done:end])
			done = end
		}
		n.setText(text.String())
	}
	return nil
}

// inText returns how a value is written within a text element. A line break or a tab is an element of its own.
func inText(text *node) func(string) string {
	w := prefix(text.tag)
	between := func(element string) string {
		return "</" + w + "t><" + w + element + "/><" + w + `t xml:space="preserve">`
	}
	return func(value string) string {
		var b strings.Builder
		for _, c := range strings.ReplaceAll(value, "\r\n", "\n") {
			switch {
			case strings.ContainsRune("\n\r\v\f\u0085\u2028\u2029", c):
				b.WriteString(between("br"))
			case c == '\t':
				b.WriteString(between("tab"))
			case c == '&' || c == '<' || c == '>':
				b.WriteString(xmlEscapes.Replace(string(c)))
			case !unicode.IsControl(c) && c != 0xfffe && c != 0xffff: // XML cannot hold those
				b.WriteRune(c)
			}
		}
		return b.String()
	}
}
