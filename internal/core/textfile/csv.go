package textfile

import (
	"errors"
	"fmt"
	"iter"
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

// Separators returns a CSV text without its "sep=" line, and the separators to try: the one that
// the line names, or else the usual four.
func Separators(text string) (rows string, separators []string) {
	if line := separatorLine.FindStringSubmatch(text); line != nil {
		return text[len(line[0]):], line[1:]
	}
	return text, []string{";", "\t", ",", "|"}
}

// Rows splits text as Excel does, and yields each row's trimmed cells. Package encoding/csv cannot:
// it either refuses a quote inside a cell, or lets one that is never closed swallow the rows below it.
func Rows(text, separator string) iter.Seq2[[]string, error] {
	return func(yield func([]string, error) bool) {
		for rest := text; rest != ""; {
			var cells []string
			for more := true; more; {
				cell, after, ok := cutCell(rest, separator)
				if !ok {
					yield(cells, ErrOpenQuote)
					return
				}
				cell = Trim(cell)
				if len(cells) < MaxColumns {
					cells = append(cells, cell)
				} else if cell != "" {
					yield(cells, ErrTooWide)
					return
				}
				rest, more = strings.CutPrefix(after, separator)
				if !more {
					rest = strings.TrimPrefix(after, "\n")
				}
			}
			if !yield(cells, nil) {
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
