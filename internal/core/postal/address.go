// Package postal holds the address of a paper letter. It takes an address as people write it, mends what has one
// right answer, and refuses what the print service (SF1601) or the envelope's window would not take.
package postal

import (
	"log/slog"
	"slices"
	"strings"
	"unicode/utf8"
)

const (
	// MaxLineLength is how many characters SF1601 takes on one line of an address.
	MaxLineLength = 34
	// MaxLines is how many lines the envelope's window shows.
	MaxLines = 6
)

// Address is where a paper letter goes. Its methods, other than Clean, are for an address that Clean has passed.
type Address struct {
	Name   string `json:"name"`
	CareOf string `json:"careOf,omitempty"`
	// Street may hold several lines, such as a farm's name, the street and a village.
	Street     string `json:"street"`
	PostalCode string `json:"postalCode"`
	City       string `json:"city"`
	// Country is, after Clean, a code of two letters (ISO 3166), and empty for Denmark.
	Country string `json:"country,omitempty"`
}

const masked = "[address]"

// String masks the address.
func (Address) String() string { return masked }

// GoString masks the address for %#v.
func (Address) GoString() string { return masked }

// LogValue masks the address for slog.
func (Address) LogValue() slog.Value { return slog.StringValue(masked) }

// CountryCode returns the country's two letters, also for Denmark.
func (a Address) CountryCode() string {
	if a.Country == "" {
		return "DK"
	}
	return a.Country
}

// Lines returns the address as on the envelope: at most MaxLines lines of at most MaxLineLength characters.
func (a Address) Lines() []string {
	return slices.Concat(wrap(a.Name), a.LinesBelowName())
}

// LinesBelowName returns Lines without the name, which SF1601 takes by itself.
func (a Address) LinesBelowName() []string {
	return slices.Concat(a.careOfLines(), wrap(a.Street), wrap(a.townLine()), wrap(countryLine(a.Country)))
}

func (a Address) careOfLines() []string {
	if a.CareOf == "" {
		return nil
	}
	return wrap("c/o " + a.CareOf)
}

// townLine puts the postal code where the country's postal service expects it.
func (a Address) townLine() string {
	switch a.Country {
	case "FO":
		return "FO-" + a.PostalCode + " " + a.City
	case "AU", "CA", "CN", "GB", "IE", "IN", "JP", "NZ", "SG", "TH", "US", "ZA":
		return a.City + " " + a.PostalCode
	}
	return a.PostalCode + " " + a.City
}

// wrap breaks text into lines of MaxLineLength, after a space or a hyphen. A longer word stays whole.
func wrap(text string) []string {
	var lines []string
	for rest := range strings.Lines(text) {
		rest = strings.TrimSpace(rest)
		for rest != "" {
			end := lineEnd(rest)
			lines = append(lines, strings.TrimSpace(rest[:end]))
			rest = strings.TrimSpace(rest[end:])
		}
	}
	return lines
}

// lineEnd returns where the first line of text ends.
func lineEnd(text string) int {
	if utf8.RuneCountInString(text) <= MaxLineLength {
		return len(text)
	}
	end, count := 0, 0
	for i, r := range text {
		count++
		if end > 0 && (count > MaxLineLength+1 || count > MaxLineLength && r != ' ') {
			break
		}
		if r == ' ' || r == '-' {
			end = i + 1
		}
	}
	if end == 0 {
		return len(text)
	}
	return end
}
