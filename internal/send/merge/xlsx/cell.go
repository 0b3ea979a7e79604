package xlsx

import (
	"cmp"
	"errors"
	"strconv"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/send/merge/numfmt"
)

// The faults that a cell holds in place of a value. No workbook's text has a zero byte.
const (
	// Uncalculated is a formula whose result the workbook does not hold.
	Uncalculated = "\x00"
	// UnknownLanguage is a date whose language or calendar package numfmt does not know.
	UnknownLanguage = "\x00\x00"
	// OutOfRange is what Excel shows for a number that its format cannot, such as a negative date.
	OutOfRange = "########"
)

// danishErrors are the errors that a file can store. Excel stores its newer ones as #VALUE!.
var danishErrors = map[string]string{"#N/A": "#I/T", "#REF!": "#REFERENCE!", "#DIV/0!": "#DIVISION/0!", "#NUM!": "#NUM!", "#NULL!": "#NUL!", "#NAME?": "#NAVN?"}

// cell reads the cell that was just opened, and returns what it shows and whether that is a shared text.
func (s *scanner) cell() (text string, shared bool) {
	kind, style := s.attribute("t"), s.number("s")
	var value, inline []byte
	var formula, hasValue bool
	for s.child(4) {
		switch s.element.Name.Local {
		case "f":
			formula = true
		case "v":
			value, hasValue = s.appendText(value), true
		case "is":
			inline, hasValue = s.appendRuns(inline), true
		}
	}
	if len(inline) > 0 && (kind == "inlineStr" || len(value) == 0) {
		kind, value = "inlineStr", inline
	}
	stored := s.clean(value)
	if stored == "" {
		// Only a formula that gives text can have an empty result.
		if formula && !(hasValue && (kind == "str" || kind == "inlineStr")) {
			return Uncalculated, false
		}
		return "", false
	}
	format, err := s.book.format(style)
	s.fail(err)
	text, shared = s.show(kind, stored, format)
	if !shared {
		s.fail(s.book.keep(len(text)))
	}
	s.fail(s.book.text.take(max(len(text), format.Steps())))
	return textfile.Trim(text), shared
}

// show returns a value in its format, and whether that is a shared text as it stands.
func (s *scanner) show(kind, stored string, format *numfmt.Format) (text string, shared bool) {
	switch kind {
	case "s":
		i, err := strconv.Atoi(stored)
		if err != nil || i < 0 || i >= len(s.book.shared) {
			s.fail(ErrDamaged)
			return "", false
		}
		if text := format.Text(s.book.shared[i]); text != s.book.shared[i] {
			return text, false
		}
		return s.book.shared[i], true
	case "b":
		if isTrue(stored) {
			return "SAND", false
		}
		return "FALSK", false
	case "e":
		return cmp.Or(danishErrors[stored], "#VÆRDI!"), false
	case "d":
		if days, ok := isoDays(stored); ok {
			if !format.IsDate() {
				format = shortDate
			}
			return showNumber(days, format, false), false
		}
	case "", "n":
		if number, err := strconv.ParseFloat(stored, 64); !errors.Is(err, strconv.ErrSyntax) {
			return showNumber(number, format, s.book.from1904), false
		}
	}
	return format.Text(stored), false
}

var shortDate = numfmt.Parse(numfmt.ShortDate)

func showNumber(number float64, format *numfmt.Format, from1904 bool) string {
	text, err := format.Number(number, from1904)
	if err == numfmt.ErrLanguage {
		return UnknownLanguage
	} else if err != nil {
		return OutOfRange
	}
	return text
}

// isoDays reads a date or a time as the strict form stores it, as days from 1900. Excel knows no time zones.
func isoDays(text string) (days float64, ok bool) {
	for _, layout := range []string{"2006-01-02T15:04:05Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04", time.DateTime, time.DateOnly, time.TimeOnly} {
		t, err := time.Parse(layout, strings.TrimPrefix(strings.TrimSuffix(text, "Z"), "T"))
		if err != nil {
			continue
		}
		_, offset := t.Zone()
		start := time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC)
		if layout == time.TimeOnly {
			start = time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)
		} else if t.Year() == 1900 && t.Month() < time.March {
			start = start.AddDate(0, 0, 1) // Excel counts a 29 February in that year
		}
		return (float64(t.UnixMilli()-start.UnixMilli())/1000 + float64(offset)) / 86400, true
	}
	return 0, false
}
