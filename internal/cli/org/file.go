package org

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/send/merge/xlsx"
)

const (
	maxFile = 16 << 20
	maxRows = 100_000
	// maxName is the schema's limit on a unit's name.
	maxName = 200
)

// column is what a column of a file says.
type column int

const (
	idColumn column = iota + 1
	nameColumn
	parentColumn
	taskColumn
	userColumn
)

// headings are the names that each column goes by, as [textfile.Heading] leaves them. The first of each is that of KOMBIT's exports.
var headings = map[column]string{
	idColumn:     "organisationid uuid id enhedsid enhedid enhedsuuid enheduuid unitid unituuid",
	nameColumn:   "navn enhed enhedsnavn enhednavn unit name unitname",
	parentColumn: "forældre forælder overordnet overordnetenhed parent parentunit",
	taskColumn:   "opgaveid kle klenummer klenr kleemne opgave opgaver task tasks",
	userColumn:   "bruger brugere brugernavn medarbejder medarbejdere medlemmer user users member members",
}

// File is what a table says that the organisation should have.
type File struct {
	rows []row
	// columns has the columns that the file has, each with its index.
	columns map[column]int
	// Ignored are the names of its other columns.
	Ignored []string
}

// row is about one unit. Its parent and its users are named by UUID or by name.
type row struct {
	n                int
	id, name, parent string
	tasks, users     []string
}

// ReadFile reads CSV or XLSX, whichever r holds.
func ReadFile(r io.Reader) (*File, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxFile+1))
	switch {
	case err != nil:
		return nil, err
	case len(data) > maxFile:
		return nil, fmt.Errorf("it is over %d MiB; split it", maxFile>>20)
	case bytes.HasPrefix(data, []byte(textfile.OLEMagic)):
		return nil, errors.New("it is an old .xls workbook or has a password; save it as .xlsx with no password")
	}
	find := csvTable
	if bytes.HasPrefix(data, []byte(textfile.ZipMagic)) {
		find = sheetTable
	}
	t, header, err := find(data)
	if err != nil {
		return nil, err
	} else if header.Number == 0 {
		return nil, errNoHeader
	}
	f := &File{columns: map[column]int{}}
	if err := f.readHeader(header.Cells); err != nil {
		return nil, fmt.Errorf("row %d: %w", header.Number, err)
	}
	for r, err := range t {
		if err == nil && r.Number > header.Number {
			err = f.readRow(r, header.Cells)
		}
		if err != nil {
			return nil, fmt.Errorf("row %d: %w", r.Number, err)
		}
	}
	if len(f.rows) == 0 {
		return nil, errors.New("it has no rows below its header")
	}
	return f, nil
}

var errNoHeader = fmt.Errorf("none of its first %d rows is a header; it needs a column Enhed or UUID, and one of Overordnet, KLE and Bruger", textfile.HeaderWithin)

func csvTable(data []byte) (t textfile.Table, header textfile.Row, err error) {
	text, err := textfile.Decode(data, nil)
	if err != nil {
		return nil, header, fmt.Errorf(`%w; save it as "CSV UTF-8" or .xlsx`, err)
	}
	c, err := textfile.SplitCSV(text, isHeader)
	if err != nil { // with no header the separator is unknown, so the row may be sound
		err = fmt.Errorf("%w. Or else the fault is in row %d: %w", errNoHeader, c.Header.Number, err)
	}
	return c.Rows, c.Header, err
}

// sheetTable returns the one visible sheet that has a header.
func sheetTable(data []byte) (t textfile.Table, header textfile.Row, err error) {
	book, err := xlsx.Open(data)
	if err != nil {
		return nil, header, err
	}
	var found []string
	for _, sheet := range book.Sheets {
		if h, err := textfile.FindHeader(book.Rows(sheet), isHeader); err == nil && h.Number > 0 && !sheet.Hidden {
			found, t, header = append(found, sheet.Name), book.Rows(sheet), h
		}
	}
	if len(found) > 1 {
		err = fmt.Errorf("the sheets %q all have units; save the one to use as a file of its own", found)
	}
	return t, header, err
}

// isHeader reports whether a row names a unit's column and one more.
func isHeader(cells []string) bool {
	named := map[column]bool{}
	for _, cell := range cells {
		named[columnNamed(cell)] = true
	}
	delete(named, 0)
	return len(named) > 1 && (named[idColumn] || named[nameColumn])
}

// columnNamed returns 0 for a heading that is none of [headings].
func columnNamed(heading string) column {
	for c, names := range headings {
		if slices.Contains(strings.Fields(names), textfile.Heading(heading)) {
			return c
		}
	}
	return 0
}

func (f *File) readHeader(cells []string) error {
	for i, heading := range cells {
		c := columnNamed(heading)
		switch earlier, twice := f.columns[c]; {
		case twice:
			return fmt.Errorf("the columns %q and %q mean the same; remove or rename one", cells[earlier], heading)
		case c != 0:
			f.columns[c] = i
		case heading != "":
			f.Ignored = append(f.Ignored, heading)
		}
	}
	return nil
}

func (f *File) has(c column) bool {
	_, has := f.columns[c]
	return has
}

var (
	// listSeparator parts the values in a cell. A comma between two digits is left, since it may be Excel's decimal mark.
	listSeparator = regexp.MustCompile(`[;\n|]|,\s`)
	// excelMade is what Excel makes of 27.03.04 or 27.03: a date, a time, a day's number or a decimal.
	excelMade = regexp.MustCompile(`^\d+[-/:]\d|^\d+[-.] ?\pL{3}|^\d+\.\d+\.\d{4}|^\d+,\d+$|^\d{3,}(,|$)`)
	// damaged is an error of Excel's, a lost character, or a control character.
	damaged = regexp.MustCompile(`^#(N/A|I/T|NAME\?|NAVN\?|[\pL/0]+!|#+)$|[\x00-\x08\x0b-\x1f\x{fffd}]|Ã[¦¸¥†˜…]`)
)

func (f *File) readRow(r textfile.Row, header []string) error {
	switch {
	case strings.Join(r.Cells, "") == "" || slices.Equal(r.Cells, header):
		return nil
	case r.Hidden:
		return errors.New("it is hidden or filtered out; show it, or delete it")
	case strings.Join(r.Cells[min(len(r.Cells), len(header)):], "") != "":
		return errors.New("it has more cells than the header; put quotes around text that holds the separator")
	case len(f.rows) == maxRows:
		return fmt.Errorf("a file holds at most %d rows; split it", maxRows)
	}
	cells := map[column]string{}
	for c, i := range f.columns {
		if i < len(r.Cells) {
			cells[c] = norm.NFC.String(r.Cells[i])
		}
		if damaged.MatchString(cells[c]) || slices.Contains([]string{xlsx.Uncalculated, xlsx.OutOfRange, xlsx.UnknownLanguage}, cells[c]) {
			return fmt.Errorf("the column %q has an error from Excel or a damaged character; correct it, and save the file again", header[i])
		}
	}
	parsed := row{n: r.Number, name: textfile.OneLine(cells[nameColumn]), parent: textfile.OneLine(cells[parentColumn]),
		users: strings.FieldsFunc(cells[userColumn], func(r rune) bool { return strings.ContainsRune(",;|\n", r) })}
	if id, isUUID := ParseUUID(cmp.Or(cells[idColumn], parsed.name)); isUUID && cells[idColumn] == "" {
		parsed.id, parsed.name = id, ""
	} else if isUUID {
		parsed.id = id
	} else if cells[idColumn] != "" {
		return fmt.Errorf("%.50q is not a UUID", cells[idColumn])
	}
	if parsed.id == "" && parsed.name == "" {
		return errors.New("it names no unit; give the unit on each of its rows")
	} else if utf8.RuneCountInString(parsed.name) > maxName {
		return fmt.Errorf("the unit's name is over %d characters", maxName)
	}
	var err error
	parsed.tasks, err = readTasks(cells[taskColumn])
	f.rows = append(f.rows, parsed)
	return err
}

func readTasks(cell string) (tasks []string, err error) {
	for _, part := range listSeparator.Split(cell, -1) {
		part = strings.TrimPrefix(textfile.Trim(part), "'")
		if excelMade.MatchString(part) {
			return nil, fmt.Errorf("%.30q looks like a KLE number that Excel has turned into a date, a time or a number; format the column as text, and write it as 27.03.04", part)
		}
		for typed := range strings.FieldsFuncSeq(part, func(r rune) bool { return r == ',' }) {
			if !strings.Contains(typed, ".") && strings.Contains(textfile.OneLine(typed), " ") {
				return nil, fmt.Errorf("%.30q may be one KLE number or several; put dots within a number, and a comma and a space between two", typed)
			}
			kle, err := ParseKLE(typed)
			if err != nil {
				return nil, err
			}
			tasks = append(tasks, kle)
		}
	}
	return tasks, nil
}
