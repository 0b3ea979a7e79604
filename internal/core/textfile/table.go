package textfile

import (
	"iter"
	"slices"
	"strings"
	"unicode"
)

// The first bytes of Office files. Those since 2007 are zip; older ones, and any with a password, are OLE.
const (
	ZipMagic = "PK\x03\x04"
	OLEMagic = "\xd0\xcf\x11\xe0"
)

// HeaderWithin is how far down a table's header may stand.
const HeaderWithin = 100

// Row is a row of a CSV file or a sheet.
type Row struct {
	// Number is the one that Excel shows, from 1.
	Number int
	Hidden bool
	// Cells are trimmed. The next row may reuse the slice.
	Cells []string
}

// Table yields its rows from the top each time. An error comes last, with the number of its row if it has one.
type Table = iter.Seq2[Row, error]

// FindHeader returns the first row that is a header. Its number is 0 if there is none. With an error, it has the
// number of the row that cannot be read.
func FindHeader(t Table, isHeader func(cells []string) bool) (Row, error) {
	for r, err := range t {
		if err != nil {
			return Row{Number: r.Number}, err
		} else if r.Number > HeaderWithin {
			break
		} else if isHeader(r.Cells) {
			r.Cells = slices.Clone(r.Cells)
			return r, nil
		}
	}
	return Row{}, nil
}

// Heading returns a column's name in a form for comparing: its letters alone, leaving out anything in brackets.
func Heading(name string) string {
	name, _, _ = strings.Cut(Fold(name), "(")
	return strings.Join(strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) }), "")
}
