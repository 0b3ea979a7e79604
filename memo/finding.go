package memo

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// Finding is one thing that is wrong with a MeMo. It never quotes a CPR number or
// a letter's text. As an error, it is why a document could not be read at all.
type Finding struct {
	// Code is the error code that Digital Post would answer with. One that begins with "pdf." is about a file
	// that Digital Post would take, and the recipient could not open.
	Code string `json:"code"`
	// Field is the path from the root, such as "MessageBody/MainDocument/File[1]/filename".
	Field string `json:"field,omitempty"`
	Line  int    `json:"line,omitempty"`
	// Row is the letter's place among many, counted from 1. This package never sets it.
	Row int `json:"row,omitempty"`
	// Message says what is wrong and how to mend it.
	Message string `json:"message"`
	// Warning marks what Digital Post may well accept.
	Warning bool `json:"-"`
}

// Error returns the finding on one line.
func (f Finding) Error() string {
	var b strings.Builder
	if f.Row > 0 {
		fmt.Fprintf(&b, "row %d: ", f.Row)
	}
	if f.Line > 0 {
		fmt.Fprintf(&b, "line %d: ", f.Line)
	}
	if f.Field != "" {
		b.WriteString(f.Field + ": ")
	}
	return b.String() + f.Message + " [" + f.Code + "]"
}

// Findings is a list of errors and warnings.
type Findings []Finding

// Valid reports whether there are only warnings.
func (fs Findings) Valid() bool {
	return !slices.ContainsFunc(fs, func(f Finding) bool { return !f.Warning })
}

// Errors returns the findings that stop a message from being sent. It is never nil.
func (fs Findings) Errors() Findings { return fs.filter(false) }

// Warnings returns the findings that do not stop a message. It is never nil.
func (fs Findings) Warnings() Findings { return fs.filter(true) }

func (fs Findings) filter(warning bool) Findings {
	kept := Findings{}
	for _, f := range fs {
		if f.Warning == warning {
			kept = append(kept, f)
		}
	}
	return kept
}

// add appends f, unless the list is full. A full list still takes its first
// error, so that no number of warnings can hide one.
func (fs *Findings) add(f Finding) {
	if len(*fs) < maxFindings || !f.Warning && fs.Valid() {
		*fs = append(*fs, f)
	}
}

var cprLike = regexp.MustCompile(`\d{6}[- ]?\d{4}`)

// safeName shortens a name from the input and masks any CPR number in it, so that a finding can quote it.
func safeName(s string) string {
	const most = 60
	s = cprLike.ReplaceAllLiteralString(s[:min(len(s), 16*most)], maskedID) // far past what is shown, so no number is split
	if utf8.RuneCountInString(s) <= most {
		return s
	}
	return string([]rune(s)[:most]) + "…"
}
