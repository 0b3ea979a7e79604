package postal

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/postbud/postbud/memo"
)

// FindingCode is the code of every finding about an address.
const FindingCode = "paper.address.invalid"

const (
	maxName = 130
	// maxField bounds the work on one field. No address that fits the window comes near it.
	maxField = 1000
)

// Characters are those that an address may hold: Latin, Greek and Cyrillic letters, digits and punctuation.
var Characters = &unicode.RangeTable{LatinOffset: 1, R16: []unicode.Range16{
	{Lo: 0x20, Hi: 0x7e, Stride: 1}, {Lo: 0xa1, Hi: 0x2af, Stride: 1}, {Lo: 0x2bb, Hi: 0x2bc, Stride: 1},
	{Lo: 0x386, Hi: 0x38a, Stride: 1}, {Lo: 0x38c, Hi: 0x38c, Stride: 1}, {Lo: 0x38e, Hi: 0x3a1, Stride: 1},
	{Lo: 0x3a3, Hi: 0x3ce, Stride: 1}, {Lo: 0x400, Hi: 0x45f, Stride: 1}, {Lo: 0x490, Hi: 0x491, Stride: 1},
	{Lo: 0x1e00, Hi: 0x1e9b, Stride: 1}, {Lo: 0x1e9e, Hi: 0x1e9e, Stride: 1}, {Lo: 0x1ea0, Hi: 0x1ef9, Stride: 1},
	{Lo: 0x2013, Hi: 0x2014, Stride: 1}, {Lo: 0x2018, Hi: 0x201e, Stride: 1},
}}

var (
	careOfPrefix = regexp.MustCompile(`(?i)^(c ?/ ?o\b[.:]?|c\.o\.|℅) *`)
	// CPRNumber matches what may be a CPR number, with or without its hyphen.
	CPRNumber = regexp.MustCompile(`(^|\D)((?:0[1-9]|[12]\d|3[01])(?:0[1-9]|1[0-2])\d\d ?[-–]? ?\d{4})($|\D)`)
)

// cleaner is an address on its way through Clean.
type cleaner struct {
	Address
	findings memo.Findings
}

// refuse adds an error, unless the field has one. No message repeats the address.
func (c *cleaner) refuse(field, format string, values ...any) {
	if !slices.ContainsFunc(c.findings, func(f memo.Finding) bool { return f.Field == field && !f.Warning }) {
		c.findings = append(c.findings, memo.Finding{Code: FindingCode, Field: field, Message: fmt.Sprintf(format, values...)})
	}
}

// Clean returns the address as it is stored and printed. It may be used only if the findings are valid.
// Cleaning it again changes nothing.
func (a Address) Clean() (Address, memo.Findings) {
	c := &cleaner{Address: a}
	c.Name, c.CareOf, c.Street = c.tidy("name", a.Name), c.tidy("careOf", a.CareOf), c.tidy("street", a.Street)
	c.PostalCode, c.City = oneLine(c.tidy("postalCode", a.PostalCode)), oneLine(c.tidy("city", a.City))
	c.Country = oneLine(c.tidy("country", a.Country))
	if !c.findings.Valid() {
		return a, c.findings
	}
	c.readCountry()
	c.takeCareOf()
	c.takeTownFromStreet()
	c.readTown()
	c.checkFit()
	return c.Address, c.findings
}

// tidy mends the white space of a field, and refuses characters that cannot be printed.
func (c *cleaner) tidy(field, text string) string {
	if len(text) > maxField {
		c.refuse(field, "is too long for an address")
		return ""
	}
	text = norm.NFC.String(strings.Map(plainCharacter, strings.ReplaceAll(text, "℅", "c/o ")))
	var lines []string
	for line := range strings.Lines(text) {
		if tidied := strings.Trim(oneLine(line), ", "); tidied != "" {
			lines = append(lines, tidied)
		}
	}
	text = strings.Join(lines, "\n")
	for _, r := range text {
		if r != '\n' && !unicode.Is(Characters, r) {
			c.refuse(field, "holds the character %U, which cannot be printed in an address; write it with Latin letters", r)
		}
	}
	if CPRNumber.MatchString(oneLine(text)) {
		c.refuse(field, "holds what looks like a CPR number, which must not show in the envelope's window")
	}
	return text
}

func plainCharacter(r rune) rune {
	switch r {
	case '\n', '\r', '\v', '\u0085', '\u2028', '\u2029':
		return '\n'
	case '\u00ad', '\u200b', '\u200e', '\u200f', '\u2060', '\ufeff': // These do not show.
		return -1
	case '\u2010', '\u2011':
		return '-'
	}
	if unicode.IsSpace(r) {
		return ' '
	}
	return r
}

func oneLine(text string) string { return strings.Join(strings.Fields(text), " ") }

func (c *cleaner) readCountry() {
	code, ok := countryCode(c.Country)
	switch {
	case ok:
		c.Country = code
	case c.Country != "":
		c.refuse("country", "is not a known country; give its name in Danish or English, or its two letters, such as SE")
	}
}

// takeCareOf moves a "c/o" line from the name or the street to its own field.
func (c *cleaner) takeCareOf() {
	c.CareOf = withoutCareOf(oneLine(c.CareOf))
	if name, below, ok := strings.Cut(c.Name, "\n"); ok && c.CareOf == "" && careOfPrefix.MatchString(below) {
		c.Name, c.CareOf = name, withoutCareOf(oneLine(below))
	}
	c.Name = oneLine(c.Name)
	if c.CareOf != "" || !careOfPrefix.MatchString(c.Street) {
		return
	}
	host, street, ok := strings.Cut(c.Street, "\n")
	if !ok {
		host, street, ok = strings.Cut(c.Street, ", ")
	}
	// With a digit, the first piece may hold the street as well, and so the line is printed as it was written.
	if ok && !strings.ContainsAny(host, "0123456789") {
		c.CareOf, c.Street = withoutCareOf(host), strings.Trim(street, ", ")
	}
}

func withoutCareOf(text string) string {
	for careOfPrefix.MatchString(text) {
		text = strings.TrimLeft(careOfPrefix.ReplaceAllString(text, ""), ", ")
	}
	return text
}

func (c *cleaner) checkFit() {
	for _, field := range []struct{ name, text string }{{"name", c.Name}, {"street", c.Street}, {"city", c.City}} {
		if !strings.ContainsFunc(field.text, func(r rune) bool { return unicode.IsLetter(r) }) {
			c.refuse(field.name, "is missing")
		}
	}
	if utf8.RuneCountInString(c.Name) > maxName {
		c.refuse("name", "has more than %d characters", maxName)
	}
	longest, most := "", 0
	for _, field := range []struct {
		name  string
		lines []string
	}{{"name", wrap(c.Name)}, {"careOf", c.careOfLines()}, {"street", wrap(c.Street)}, {"city", wrap(c.townLine())}} {
		if slices.ContainsFunc(field.lines, func(line string) bool { return utf8.RuneCountInString(line) > MaxLineLength }) {
			c.refuse(field.name, "has a word of more than %d characters, which is all that a line holds", MaxLineLength)
		}
		if len(field.lines) > most {
			longest, most = field.name, len(field.lines)
		}
	}
	if lines := len(c.Lines()); lines > MaxLines && c.findings.Valid() {
		c.refuse(longest, "makes the address %d lines long, and the envelope's window shows %d lines of %d characters; shorten it",
			lines, MaxLines, MaxLineLength)
	}
}
