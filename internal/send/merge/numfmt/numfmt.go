// Package numfmt shows a value in a spreadsheet's number format, as Excel does on a Danish machine.
//
// The codes are those stored in a workbook (ECMA-376 part 1, 18.8.31), where a point is always the decimal separator.
// A letter has no column width, so padding shrinks to one space, and General keeps every whole digit and the øre.
package numfmt

import (
	"errors"
	"math"
	"strings"
)

// The reasons why a number cannot be shown.
var (
	// ErrRange is for a number that Excel shows as ########, such as a negative date.
	ErrRange = errors.New("the number lies outside its format's range")
	// ErrLanguage is for a date in a language or a calendar that this package does not know.
	ErrLanguage = errors.New("the format's language or calendar is not known")
)

// Format is a parsed format code.
type Format struct {
	// numbers has one to three sections: by default for positive numbers, negative ones and zero.
	numbers []section
	text    *section
	steps   int
}

// Parse reads a format code. What it does not understand is shown as it stands.
func Parse(code string) *Format {
	sections, f := parseSections(code), &Format{}
	for _, s := range sections {
		f.steps = max(f.steps, len(s.tokens))
	}
	if last := min(len(sections), 4) - 1; last == 3 || sections[last].has(kindText) {
		f.text, sections = &sections[last], sections[:last]
	}
	if len(sections) == 0 || code == "" {
		sections = []section{generalSection}
	}
	f.numbers = sections
	return f
}

var generalSection = section{tokens: []token{{kind: kindGeneral}}}

// IsDate reports whether the format shows a date or a time.
func (f *Format) IsDate() bool { return f.numbers[0].has(kindDate) }

// Steps is about how much work it takes to show one value.
func (f *Format) Steps() int { return f.steps }

// maxRepeated is how many bytes a format may make of one text.
const maxRepeated = 1 << 20

// Text shows the text of a cell. One that the format might repeat to an absurd length is shown as it is.
func (f *Format) Text(text string) string {
	if f.text == nil || len(f.text.tokens)*len(text) > maxRepeated {
		return text
	}
	var out []string
	for _, t := range f.text.tokens {
		if t.kind == kindText || t.kind == kindGeneral {
			t.text = text
		}
		out = append(out, t.text)
	}
	return join(out)
}

// Number shows a number. As a date it counts days from 1900, or from 1904 as old Macs did.
func (f *Format) Number(value float64, from1904 bool) (string, error) {
	s, ownSign := f.choose(value)
	if s == nil || math.IsNaN(value) || math.IsInf(value, 0) {
		return "", ErrRange
	}
	var out []string
	var err error
	if !s.has(kindDate) {
		var zero bool
		out, zero = s.number(math.Abs(value))
		if zero && value < 0 {
			s.dropMinus(out)
			ownSign = true
		}
	} else if value < 0 && !from1904 {
		err = ErrRange
	} else {
		out, err = s.date(math.Abs(value), from1904)
	}
	text := join(out)
	if value < 0 && !ownSign && text != "" {
		text = "-" + text
	}
	return text, err
}

// choose returns the section for a value, if there is one. A section that is only for negative numbers has its own sign.
func (f *Format) choose(value float64) (s *section, ownSign bool) {
	first, count := &f.numbers[0], len(f.numbers)
	switch {
	case first.condition != nil && first.condition.holds(value):
		return first, first.condition.onlyNegative()
	case first.condition != nil && count == 1:
		return &generalSection, false
	case first.condition == nil && (count == 1 || value > 0 || value == 0 && count == 2 && f.numbers[1].condition == nil):
		return first, false
	}
	second := &f.numbers[1]
	switch {
	case second.condition != nil && second.condition.holds(value):
		return second, second.condition.onlyNegative()
	case second.condition == nil && count == 2:
		return second, first.condition == nil || first.condition.leavesNoPositive()
	case second.condition == nil && value < 0:
		return second, true
	case count == 3:
		return &f.numbers[2], false
	case first.condition == nil:
		return first, false
	}
	return nil, false
}

func (s *section) dropMinus(out []string) {
	digits := s.digitsIn(0, len(s.tokens))
	for i, t := range s.tokens {
		if (i < digits[0] || i > digits[len(digits)-1]) && strings.TrimSpace(t.text) == "-" {
			out[i] = pad
		}
	}
}

// pad stands for room that only lines up a column. No workbook's text has a zero byte.
const pad = "\x00"

// join puts a value's pieces together. Padding becomes one space, but none at the ends or between a sign and its number.
func join(pieces []string) string {
	var words []string
	for stretch := range strings.SplitSeq(strings.Join(pieces, ""), pad) {
		word := strings.Trim(stretch, " ")
		if word == "" {
			continue
		}
		if len(words) > 0 {
			last := words[len(words)-1]
			signed := strings.ContainsAny(last[len(last)-1:], "-(/") && stretch[0] != ' '
			if !signed && !strings.ContainsAny(word[:1], ")/") {
				words = append(words, " ")
			}
		}
		words = append(words, word)
	}
	return strings.Join(words, "")
}
