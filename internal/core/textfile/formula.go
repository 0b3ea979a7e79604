package textfile

import "strings"

// NoFormula returns a cell in a form that a spreadsheet does not run as a formula.
func NoFormula(cell string) string {
	if strings.IndexAny(strings.TrimLeft(cell, " "), "=+-@\t\r") == 0 {
		return "'" + cell
	}
	return cell
}
