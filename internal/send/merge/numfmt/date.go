package numfmt

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

// lastDay is 31 December 9999, counted from 1900.
const lastDay = 2958465

// moment is a number of days, taken apart.
type moment struct {
	year, month, day, weekday int
	// seconds are counted from day 0.
	seconds int64
}

func newMoment(seconds int64, from1904 bool) moment {
	days := int(seconds / 86400)
	if from1904 {
		days += 1462
	}
	// Excel has a 0 January and a 29 February in 1900.
	t := time.Date(1899, 12, 30+days, 0, 0, 0, 0, time.UTC)
	m := moment{t.Year(), int(t.Month()), t.Day(), int(t.Weekday()), seconds}
	if days <= 31 {
		m.year, m.month, m.day = 1900, 1, days
	} else if days <= 60 {
		m.month, m.day = 2, days-31
	}
	return m
}

// date returns what each token shows of a number of days that is not negative.
func (s *section) date(days float64, from1904 bool) ([]string, error) {
	if days >= lastDay+1 {
		return nil, ErrRange
	}
	names, gregorian := languageOf(s.locale)
	if !gregorian {
		return nil, ErrLanguage
	}
	// Excel rounds to the second, or to the decimals that are shown. Minutes and hours are then cut off, not rounded.
	places := s.digitsIn(0, len(s.tokens))
	decimals := min(len(places), 3)
	unit := int64(math.Pow10(decimals))
	ticks := int64(math.Round(days * 86400 * float64(unit)))
	m := newMoment(ticks/unit, from1904)
	out := make([]string, len(s.tokens))
	for i, t := range s.tokens {
		out[i] = t.text
		if t.kind == kindPoint && s.is(i+1, kindDigit) {
			out[i] = ","
		} else if t.kind == kindSlash && names.tags == "da" {
			out[i] = "-" + t.text[1:] // a slash that is not escaped stands for the locale's separator
		} else if t.kind == kindDate {
			out[i] = s.datePart(i, m, names)
			if out[i] == "" {
				return nil, ErrLanguage
			}
		}
	}
	s.fillWhole(out, places, fmt.Sprintf("%0*d%s", decimals, ticks%unit, strings.Repeat("0", len(places)-decimals)), false)
	return out, nil
}

// datePart returns what a date token shows, or nothing if that is a name and the language is not known.
func (s *section) datePart(i int, m moment, names language) string {
	code := strings.ToLower(s.tokens[i].text)
	number := func(n int64) string { return fmt.Sprintf("%0*d", min(len(strings.Trim(code, "[]")), 2), n) }
	hour := m.seconds / 3600 % 24
	switch letter := code[0]; {
	case letter == '[':
		return number(m.seconds / map[byte]int64{'h': 3600, 'm': 60, 's': 1}[code[1]])
	case code == "am/pm":
		return []string{"AM", "PM"}[hour/12]
	case letter == 'a':
		return strings.Split(s.tokens[i].text, "/")[hour/12]
	case letter == 'h' && s.twelveHours:
		return number((hour+11)%12 + 1)
	case letter == 'h':
		return number(hour)
	case letter == 's':
		return number(m.seconds % 60)
	case letter == 'y' && len(code) <= 2:
		return fmt.Sprintf("%02d", m.year%100)
	case letter == 'y':
		return number(int64(m.year))
	case letter == 'd' && len(code) <= 2:
		return number(int64(m.day))
	case letter == 'd':
		return names.weekday(m.weekday, len(code) == 3)
	case len(code) > 2:
		return names.month(m.month, len(code), s.hasDay)
	case s.neighbour(i, -1) == 'h' || s.neighbour(i, 1) == 's':
		return number(m.seconds / 60 % 60)
	}
	return number(int64(m.month))
}

// shows reports whether the section has a date token that starts with a letter.
func (s *section) shows(letter string) bool {
	return slices.ContainsFunc(s.tokens, func(t token) bool { return t.kind == kindDate && strings.EqualFold(t.text[:1], letter) })
}

// neighbour returns the letter of the nearest date token in a direction. It tells minutes from months.
func (s *section) neighbour(i, step int) byte {
	for i += step; 0 <= i && i < len(s.tokens); i += step {
		if s.is(i, kindDate) {
			return strings.ToLower(strings.TrimPrefix(s.tokens[i].text, "["))[0]
		}
	}
	return 0
}
