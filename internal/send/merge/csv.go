package merge

import (
	"cmp"

	"github.com/postbud/postbud/internal/core/textfile"
)

func readCSV(data []byte, o ListOptions) (*List, error) {
	text, err := textfile.Decode(data, nil)
	if err != nil {
		return nil, problem(0, "", codeList, err.Error()+`; save it as "CSV UTF-8" or .xlsx`)
	}
	text, separators := textfile.Separators(text)
	// The separator is the one that gives the widest header.
	var header row
	var separator string
	var failure error
	for _, s := range separators {
		h, err := findHeader(csvTable(text, s), o)
		failure = cmp.Or(failure, err)
		if len(h.cells) > len(header.cells) {
			header, separator = h, s
		}
	}
	if header.n == 0 {
		return nil, cmp.Or(failure, noHeader(o))
	}
	if err := findStrayQuotes(csvTable(text, separator), separator, header, o); err != nil {
		return nil, err
	}
	l, err := collect(csvTable(text, separator), header, o)
	if err != nil {
		return nil, err
	}
	for i := range l.rows {
		l.rows[i].overflows = len(l.rows[i].cells) > len(header.cells)
	}
	return l, nil
}

func csvTable(text, separator string) table {
	return func(yield func(row, error) bool) {
		n := 0
		for cells, err := range textfile.Rows(text, separator) {
			n++
			if err == textfile.ErrTooWide {
				err = tooWide(n)
			} else if err != nil {
				err = problem(n, "", codeList, err.Error())
			}
			if !yield(row{n: n, cells: cells}, err) {
				return
			}
		}
	}
}
