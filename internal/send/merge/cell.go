package merge

import (
	"regexp"
	"strings"

	"github.com/postbud/postbud/internal/send/merge/xlsx"
	"golang.org/x/text/unicode/norm"
)

// plainText evens out what looks alike in a spreadsheet: an å that is stored as a and a ring, and no-break spaces.
func plainText(cell string) string { return norm.NFC.String(strings.ReplaceAll(cell, "\u00a0", " ")) }

// excelError matches what Excel shows in place of a value, in English and Danish.
var excelError = regexp.MustCompile(`^#(N/A|I/T|(VALUE|VÆRDI|REF|REFERENCE|DIV/0|DIVISION/0|NUM|NULL|NUL|SPILL|OVERLØB|CALC|BEREGN)!|(NAME|NAVN)\?|#{4,})$`)

// cellProblem says why a cell must not go into a letter, or returns "".
func cellProblem(cell string) string {
	switch {
	case cell == xlsx.UnknownLanguage:
		return "is a date in a language or a calendar that Postbud does not know; give it another format, or type it as text"
	case cell == xlsx.OutOfRange:
		return "is shown as ######## in Excel, as a date before 1900 is; correct the value or its format"
	case cell == xlsx.Uncalculated:
		return "is a formula with no saved result; open the workbook in Excel and save it"
	case strings.HasPrefix(cell, "#") && excelError.MatchString(cell):
		return "holds an error from Excel, such as #I/T, in place of a value; mend the formula"
	case strings.Contains(cell, "\x1b"):
		return "has a terminal's colour codes or the like in its text; export the list again without them"
	case strings.Contains(cell, "\ufffd"):
		return "has a character that was lost when the list was saved, shown as \ufffd; export the list again"
	}
	return ""
}
