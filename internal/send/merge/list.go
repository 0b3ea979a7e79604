package merge

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/postbud/postbud/internal/core/textfile"
)

// The limits of a list.
const (
	MaxListSize = 64 << 20
	// MaxRows is as many letters as one batch holds.
	MaxRows = 250_000
	// maxRowNumber is the highest row number that a batch takes, with blank rows counted.
	maxRowNumber = 2 * MaxRows
	maxColumns   = textfile.MaxColumns
	maxCells     = 10_000_000
	maxText      = 256 << 20
)

// ListOptions say which sheet and column to use, where the file does not make it clear.
type ListOptions struct {
	// Sheet is needed if several sheets of a workbook have recipients.
	Sheet string
	// RecipientColumn is needed if the header does not plainly say CPR or CVR.
	RecipientColumn string
	// OnLarge, if set, is called before a workbook takes much memory. It may wait, and its error ends the reading.
	OnLarge func() error
}

// List is the rows of a CSV file or a sheet.
type List struct {
	// Columns are the names in the header. One with no name is empty.
	Columns []string
	// Sheet is the name of the sheet that was read, if the file has sheets.
	Sheet      string
	rows       []row
	recipients []recipientColumn
}

// Len returns the number of rows below the header that are not empty.
func (l *List) Len() int { return len(l.rows) }

// row finds the row that Excel numbers n.
func (l *List) row(n int) (r row, found bool) {
	i, found := slices.BinarySearchFunc(l.rows, n, func(r row, n int) int { return r.n - n })
	if found {
		r = l.rows[i]
	}
	return r, found
}

// row is a row as Excel shows it.
type row struct {
	n      int
	cells  []string
	hidden bool
	// overflows marks a line of CSV with more cells than the header.
	overflows bool
}

func (r row) cell(column int) string {
	if column < len(r.cells) {
		return r.cells[column]
	}
	return ""
}

// ReadList reads CSV or XLSX, whichever r holds. The error is a [Problem], or r's own.
func ReadList(r io.Reader, o ListOptions) (*List, error) {
	data, err := readAll(r, MaxListSize, codeTooLarge, "split it, or remove the columns that the letter does not use")
	switch {
	case err != nil:
		return nil, err
	case bytes.HasPrefix(data, []byte(textfile.ZipMagic)):
		return readWorkbook(data, o)
	case bytes.HasPrefix(data, []byte(textfile.OLEMagic)):
		return nil, problem(0, "", codeList, "the file is an old .xls workbook or has a password; save it as .xlsx with no password")
	case o.Sheet != "":
		return nil, problem(0, "", codeList, "a sheet is named, but the file is not a workbook; leave the name out")
	}
	return readCSV(data, o)
}

// isHeader reports whether a row names a column of recipients.
func (o ListOptions) isHeader(cells []string) bool {
	return len(recipientColumns(cells, o.RecipientColumn)) > 0
}

// rowProblem explains why a row of a CSV file or a sheet cannot be read.
type rowProblem func(row int, err error) error

func noHeader(o ListOptions) error {
	want := "CPR, CVR or CPR/CVR"
	if o.RecipientColumn != "" {
		want = quoted(o.RecipientColumn)
	}
	return problem(0, "", CodeNoHeader, fmt.Sprintf("none of the first %d rows is a header with a column named %s; add one, or name the column of recipients", textfile.HeaderWithin, want))
}

// collect makes a list of the rows below a header.
func collect(t textfile.Table, explain rowProblem, header textfile.Row, o ListOptions) (*List, error) {
	l := &List{Columns: header.Cells, recipients: recipientColumns(header.Cells, o.RecipientColumn)}
	if err := l.checkRecipientColumns(header.Number); err != nil {
		return nil, err
	}
	cells, text := 0, 0
	for read, err := range t {
		if err != nil {
			return nil, explain(read.Number, err)
		}
		r := row{n: read.Number, cells: read.Cells, hidden: read.Hidden}
		for len(r.cells) > 0 && r.cells[len(r.cells)-1] == "" {
			r.cells = r.cells[:len(r.cells)-1]
		}
		if r.n <= header.Number || len(r.cells) == 0 {
			continue
		}
		for _, cell := range r.cells {
			cells, text = cells+1, text+len(cell)
		}
		if len(l.rows) == MaxRows || r.n > maxRowNumber || cells > maxCells || text > maxText {
			return nil, problem(r.n, "", codeTooLarge, fmt.Sprintf(
				"a list holds at most %d letters, within %d rows, %d cells and %d MiB of text; split it", MaxRows, maxRowNumber, maxCells, maxText>>20))
		}
		r.cells = slices.Clone(r.cells) // with no spare capacity
		l.rows = append(l.rows, r)
	}
	if len(l.rows) == 0 {
		return nil, problem(0, "", codeNoRows, "the list has no rows below its header")
	}
	return l, nil
}

func tooWide(n int) error {
	return problem(n, "", codeTooLarge, fmt.Sprintf("has over %d columns; remove those that the letter does not use", maxColumns))
}

// column returns the index of a named column. An error names neededBy, such as "subject", as its field.
func (l *List) column(name, neededBy string) (int, error) {
	key := textfile.Fold(name)
	same := func(column string) bool { return column != "" && textfile.Fold(column) == key }
	i := slices.IndexFunc(l.Columns, same)
	if i < 0 {
		return 0, problem(0, neededBy, codeColumn, fmt.Sprintf("the list has no column %s; its columns are %s", quoted(name), quoted(l.Columns...)))
	} else if slices.ContainsFunc(l.Columns[i+1:], same) {
		return 0, problem(0, neededBy, codeColumn, fmt.Sprintf("the list has several columns named %s; rename all but one", quoted(name)))
	}
	return i, nil
}
