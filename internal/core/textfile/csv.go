package textfile

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// MaxColumns is the most cells in a row.
const MaxColumns = 1000

// The ways in which a row cannot be read.
var (
	ErrOpenQuote = errors.New(`a cell starts with a " that is never closed, which hides the rows below; remove or close it`)
	ErrTooWide   = fmt.Errorf("has over %d columns; remove those that are not used", MaxColumns)
)

// separatorLine is the first line by which a file tells Excel its separator. Excel shows no row for it.
var separatorLine = regexp.MustCompile(`(?i)^"?sep=([^"\n])"?[;,\t ]*\n`)

// CSV is a text with its separator and its header.
type CSV struct {
	Rows      Table
	Separator string
	Header    Row
}

// SplitCSV splits a text by the separator that its "sep=" line names, or else by the one that gives the widest header.
// If none gives a header, it returns what [FindHeader] does for the first that fails.
func SplitCSV(text string, isHeader func(cells []string) bool) (CSV, error) {
	var best, failed CSV
	var failure error
	separators := []string{";", "\t", ",", "|"}
	if line := separatorLine.FindStringSubmatch(text); line != nil {
		text, separators = text[len(line[0]):], line[1:]
	}
	for _, separator := range separators {
		t := rows(text, separator)
		header, err := FindHeader(t, isHeader)
		if err == nil && len(header.Cells) > len(best.Header.Cells) {
			best = CSV{t, separator, header}
		} else if err != nil && failure == nil {
			failed, failure = CSV{t, separator, header}, err
		}
	}
	if best.Header.Number > 0 {
		return best, nil
	}
	return failed, failure
}

// rows splits text as Excel does. Package encoding/csv cannot: it either refuses a quote inside
// a cell, or lets one that is never closed swallow the rows below it.
func rows(text, separator string) Table {
	return func(yield func(Row, error) bool) {
		for n, rest := 1, text; rest != ""; n++ {
			var cells []string
			for more := true; more; {
				cell, after, ok := cutCell(rest, separator)
				if !ok {
					yield(Row{Number: n}, ErrOpenQuote)
					return
				}
				cell = Trim(cell)
				if len(cells) < MaxColumns {
					cells = append(cells, cell)
				} else if cell != "" {
					yield(Row{Number: n}, ErrTooWide)
					return
				}
				rest, more = strings.CutPrefix(after, separator)
				if !more {
					rest = strings.TrimPrefix(after, "\n")
				}
			}
			if !yield(Row{Number: n, Cells: cells}, nil) {
				return
			}
		}
	}
}

// cutCell returns the first cell of text, and the rest from the separator or line end on.
func cutCell(text, separator string) (cell, rest string, ok bool) {
	if separator != " " {
		text = strings.TrimLeft(text, " ")
	}
	// Exports write ="0101" to keep a leading zero.
	inside, isQuoted := strings.CutPrefix(strings.TrimPrefix(text, "="), `"`)
	if !isQuoted {
		cell, rest = cutPlain(text, separator)
		return cell, rest, true
	}
	end := 0
	for {
		i := strings.IndexByte(inside[end:], '"')
		if i < 0 {
			return "", "", false
		}
		end += i
		if !strings.HasPrefix(inside[end:], `""`) {
			break
		}
		end += 2
	}
	tail, rest := cutPlain(inside[end+1:], separator)
	cell = inside[:end]
	if Trim(tail) == "" {
		return strings.ReplaceAll(cell, `""`, `"`), rest, true
	}
	// The quotes are part of the text, as in "Bette" Jens, so they hide no separator. If they are
	// on different lines, the first is taken for a quote that is never closed.
	plain, rest := cutPlain(text, separator)
	return plain, rest, !strings.Contains(cell, "\n")
}

func cutPlain(text, separator string) (cell, rest string) {
	if end := strings.IndexAny(text, separator+"\n"); end >= 0 {
		return text[:end], text[end:]
	}
	return text, ""
}
