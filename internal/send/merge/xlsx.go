package merge

import (
	"errors"
	"fmt"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/send/merge/xlsx"
)

func readWorkbook(data []byte, o ListOptions) (*List, error) {
	book, err := xlsx.OpenWithin(data, o.OnLarge)
	if err != nil {
		return nil, workbookProblem(0, err)
	}
	sheet, header, err := chooseSheet(book, o)
	if err != nil {
		return nil, err
	}
	l, err := collect(book.Rows(sheet), workbookProblem, header, o)
	if err != nil {
		return nil, err
	}
	l.Sheet = sheet.Name
	return l, nil
}

func workbookProblem(row int, err error) error {
	if _, ok := errors.AsType[xlsx.LimitError](err); ok {
		return problem(row, "", codeTooLarge, err.Error()+"; copy the columns that the letter uses to a new workbook, or save the sheet as CSV")
	}
	return problem(0, "", codeList, err.Error()+"; open it in Excel and save it as .xlsx")
}

// chooseSheet returns the sheet that is named, or else the only visible one that has recipients.
func chooseSheet(book *xlsx.Book, o ListOptions) (chosen xlsx.Sheet, header textfile.Row, err error) {
	var all, found []string
	named := false
	for _, sheet := range book.Sheets {
		all = append(all, sheet.Name)
		if o.Sheet == "" && sheet.Hidden || o.Sheet != "" && textfile.Fold(sheet.Name) != textfile.Fold(o.Sheet) {
			continue
		}
		named = true
		if h, err := textfile.FindHeader(book.Rows(sheet), o.isHeader); err != nil {
			return chosen, header, workbookProblem(h.Number, err)
		} else if h.Number > 0 {
			found, chosen, header = append(found, sheet.Name), sheet, h
		}
	}
	switch {
	case o.Sheet != "" && !named:
		err = problem(0, "", CodeSheet, fmt.Sprintf("the workbook has no sheet %s; its sheets are %s", quoted(o.Sheet), quoted(all...)))
	case len(found) == 0:
		err = noHeader(o)
	case len(found) > 1:
		err = problem(0, "", CodeSheet, fmt.Sprintf("the sheets %s all have recipients; name the one to use", quoted(found...)))
	}
	return chosen, header, err
}
