package merge

import (
	"regexp"
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/xuri/excelize/v2"
)

// A workbook leaves some date formats to the locale of the machine that opens it. These are the Danish locale's.
const (
	danish    = "[$-406]"
	shortDate = "dd-mm-yyyy"
	longDate  = danish + `d\.\ mmmm\ yyyy`
	longTime  = "hh:mm:ss"
)

// namedMonths are the built-in formats that spell the month.
var namedMonths = map[int]string{15: "dd-mmm-yy", 16: "dd-mmm", 17: "mmm-yy"}

// formatLiteral matches the parts of a number format that are not placeholders.
var formatLiteral = regexp.MustCompile(`(?i)"[^"]*"|[\\_*].|\[[^]]*]|general`)

// useDanishDates finds the styles that show dates, and gives Danish names to their months and days.
func (w *workbook) useDanishDates() error {
	if w.Styles == nil || w.Styles.CellXfs == nil {
		return nil
	}
	dates := map[int]bool{14: true, 15: true, 16: true, 17: true, 18: true, 19: true, 20: true, 21: true, 22: true, 45: true, 46: true, 47: true}
	if w.Styles.NumFmts != nil {
		for _, f := range w.Styles.NumFmts.NumFmt {
			dates[f.NumFmtID] = strings.ContainsAny(formatLiteral.ReplaceAllString(f.FormatCode, ""), "dmyhsDMYHS")
			if dates[f.NumFmtID] && !strings.Contains(f.FormatCode, "[$") {
				f.FormatCode = danish + f.FormatCode
			}
		}
	}
	replacements := map[int]*int{}
	for i := range len(w.Styles.CellXfs.Xf) {
		id := 0
		if own := w.Styles.CellXfs.Xf[i].NumFmtID; own != nil {
			id = *own
		}
		w.dates = append(w.dates, dates[id])
		if namedMonths[id] == "" {
			continue
		}
		if replacements[id] == nil {
			style, err := w.NewStyle(&excelize.Style{CustomNumFmt: new(danish + namedMonths[id])})
			if err != nil {
				return errWorkbook
			}
			replacements[id] = w.Styles.CellXfs.Xf[style].NumFmtID
		}
		w.Styles.CellXfs.Xf[i].NumFmtID = replacements[id]
	}
	return nil
}

// uncalculated stands for a formula whose result the workbook does not hold. No file's text has a zero byte.
const uncalculated = "\x00"

var danishBooleans = map[string]string{"TRUE": "SAND", "FALSE": "FALSK"}

// localize turns cells as excelize shows them into cells as Danish Excel does.
func (w *workbook) localize(cells []string, stored []storedCell) {
	for _, c := range stored {
		if c.column < 1 || c.column > len(cells) {
			continue
		}
		text := textfile.Trim(textfile.PlainLines(cells[c.column-1]))
		switch isDate := 0 <= c.style && c.style < len(w.dates) && w.dates[c.style]; {
		case c.formula && !c.filled && (c.kind != "str" || !c.hasValue):
			text = uncalculated
		case c.kind == "b":
			text = danishBooleans[text]
		case (c.kind == "" || c.kind == "n") && !isDate:
			text = danishNumber(text)
		}
		cells[c.column-1] = text
	}
}

// danishNumber turns 1,234.50 kr. into 1.234,50 kr.
func danishNumber(s string) string {
	b := []byte(s)
	isDigit := func(i int) bool { return 0 <= i && i < len(b) && '0' <= b[i] && b[i] <= '9' }
	for i, c := range b {
		if c == '.' && isDigit(i+1) && (i == 0 || isDigit(i-1)) {
			b[i] = ','
		} else if c == ',' && isDigit(i+1) && isDigit(i-1) {
			b[i] = '.'
		}
	}
	return string(b)
}

// excelError matches what Excel shows in place of a value, in English and Danish.
var excelError = regexp.MustCompile(`^#(N/A|I/T|(VALUE|VÆRDI|REF|REFERENCE|DIV/0|DIVISION/0|NUM|NULL|NUL|SPILL|OVERLØB|CALC|BEREGN)!|(NAME|NAVN)\?|#{4,})$`)

// cellProblem says why a cell must not go into a letter, or returns "".
func cellProblem(cell string) string {
	switch {
	case cell == uncalculated:
		return "is a formula with no saved result; open the workbook in Excel and save it"
	case strings.HasPrefix(cell, "#") && excelError.MatchString(cell):
		return "holds an error from Excel, such as #I/T, in place of a value; mend the formula"
	case strings.Contains(cell, "\ufffd"):
		return "has a character that was lost when the list was saved, shown as \ufffd; export the list again"
	}
	return ""
}
