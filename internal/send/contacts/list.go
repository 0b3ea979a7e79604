package contacts

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/postbud/postbud/memo"
)

// list is one night's contacts.csv (4.6.1).
type list struct {
	index
	made time.Time
}

// contentError is a fault in the content of contacts.csv, so reading the same file again will not help.
// It never quotes a row.
type contentError string

func (f contentError) Error() string { return string(f) }

const (
	fileHeading = "DannetDatoTid;SystemIdentifikator;KompletIndikator"
	rowHeading  = "Modtager;ModtagerType;Indholdstype;Tilmeldt"

	maxLine = 1 << 10
	maxRows = 20_000_000 // more than two for every person and company in Denmark
)

// readList streams a file into an index. One bad row fails it all, since skipping
// the row would report a registered contact as unlisted.
func readList(r io.Reader) (*list, error) {
	lines := bufio.NewScanner(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	lines.Buffer(nil, maxLine)
	l := new(list)
	head := []func(row) error{heading(fileHeading), l.readDate, heading(rowHeading)}
	line, fields := 1, make(row, 0, 4)
	for ; lines.Scan(); line++ {
		var err error
		fields = split(fields[:0], lines.Bytes())
		switch {
		case len(fields) == 0:
		case len(head) > 0:
			err, head = head[0](fields), head[1:]
		default:
			err = l.readRow(fields)
		}
		// When a read fails, the scanner first hands out the part of a line that it has.
		if err != nil && lines.Err() == nil {
			return nil, fmt.Errorf("line %d: %w", line, err)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, contentError(fmt.Sprintf("line %d is over %d bytes; rows must end in LF or CRLF", line, maxLine))
	case err != nil:
		return nil, err
	case l.rows == 0:
		return nil, contentError("it lists no contacts")
	}
	l.finish()
	return l, nil
}

// row is a line's fields, up to the last that is not empty.
type row [][]byte

func split(fields row, line []byte) row {
	for field := range bytes.SplitSeq(line, []byte(";")) {
		fields = append(fields, bytes.Trim(bytes.TrimSpace(field), `"`))
	}
	for len(fields) > 0 && len(fields[len(fields)-1]) == 0 {
		fields = fields[:len(fields)-1]
	}
	return fields
}

// letterCode returns a field of one letter in upper case, and 0 for any other.
func (r row) letterCode(i int) byte {
	if len(r[i]) == 1 {
		if upper := r[i][0] &^ 0x20; 'A' <= upper && upper <= 'Z' {
			return upper
		}
	}
	return 0
}

func heading(want string) func(row) error {
	return func(r row) error {
		if !strings.EqualFold(string(bytes.Join(r, []byte(";"))), want) {
			return contentError("the heading " + want + " is missing, or is not separated by semicolons")
		}
		return nil
	}
}

func (l *list) readDate(r row) (err error) {
	// The guide gives no time zone. An hour or two does not matter to an age in days.
	if l.made, err = time.ParseInLocation(time.DateTime, strings.Replace(string(r[0]), "T", " ", 1), memo.Denmark()); err != nil {
		return contentError("DannetDatoTid does not have the form YYYY-MM-DD hh:mm:ss")
	}
	if len(r) != 3 || string(r[2]) != "1" {
		return contentError("KompletIndikator is not 1, so the list is not complete")
	}
	return nil
}

var idTypes = [256]memo.IDType{'P': memo.CPR, 'V': memo.CVR}

func (l *list) readRow(r row) error {
	switch {
	case len(r) != 4:
		return contentError("the row does not have 4 fields; the file may be cut short")
	case !memo.ID(r[0]).Valid(idTypes[r.letterCode(1)]):
		return contentError("Modtager is neither 10 digits with ModtagerType P, nor 8 with V")
	case r.letterCode(2) == 0:
		return contentError("Indholdstype is not one letter")
	case string(r[3]) == "0":
		return nil
	case string(r[3]) != "1":
		return contentError("Tilmeldt is neither 1 nor 0")
	case l.rows == maxRows:
		return contentError(fmt.Sprintf("the list has over %d rows", maxRows))
	}
	// Other letters are passed over: the guide's own sample has a P that it does not explain.
	switch r.letterCode(2) {
	case 'D':
		l.add(keyOf(r[0], digitalPost))
	case 'S':
		l.add(keyOf(r[0], nemSMS))
	}
	return nil
}
