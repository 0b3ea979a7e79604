package merge

import (
	"github.com/postbud/postbud/internal/core/textfile"
)

func readCSV(data []byte, o ListOptions) (*List, error) {
	text, err := textfile.Decode(data, nil)
	if err != nil {
		return nil, problem(0, "", codeList, err.Error()+`; save it as "CSV UTF-8" or .xlsx`)
	}
	c, err := textfile.SplitCSV(text, o.isHeader)
	if err != nil {
		return nil, csvProblem(c.Header.Number, err)
	} else if c.Header.Number == 0 {
		return nil, noHeader(o)
	}
	if err := findStrayQuotes(c, o); err != nil {
		return nil, err
	}
	l, err := collect(c.Rows, csvProblem, c.Header, o)
	if err != nil {
		return nil, err
	}
	for i := range l.rows {
		l.rows[i].overflows = len(l.rows[i].cells) > len(c.Header.Cells)
	}
	return l, nil
}

func csvProblem(row int, err error) error {
	if err == textfile.ErrTooWide {
		return tooWide(row)
	}
	return problem(row, "", codeList, err.Error())
}
