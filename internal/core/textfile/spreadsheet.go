package textfile

import (
	"bufio"
	"encoding/csv"
	"io"
	"strings"
)

// NewSpreadsheet returns a writer of CSV as Danish Excel opens it: semicolons, and UTF-8 with a byte-order mark.
// Its Error method reports any failure after Flush.
func NewSpreadsheet(to io.Writer) *csv.Writer {
	buffered := bufio.NewWriter(to) // the CSV writer takes this buffer as its own, and so flushes it
	_, _ = buffered.WriteString("\ufeff")
	w := csv.NewWriter(buffered)
	w.Comma, w.UseCRLF = ';', true
	return w
}

// NoFormula returns a cell in a form that a spreadsheet does not run as a formula.
func NoFormula(cell string) string {
	if strings.IndexAny(strings.TrimLeft(cell, " "), "=+-@\t\r") == 0 {
		return "'" + cell
	}
	return cell
}
