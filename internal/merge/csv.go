package merge

import (
	"cmp"
	"regexp"
	"strings"
)

// separatorLine is the first line by which a file tells Excel its separator. Excel shows no row for it.
var separatorLine = regexp.MustCompile(`(?i)^"?sep=([^"\n])"?[;,\t ]*\n`)

func readCSV(data []byte, o ListOptions) (*List, error) {
	text, err := decode(data, nil)
	if err != nil {
		return nil, problem(0, "", codeList, err.Error()+`; save it as "CSV UTF-8" or .xlsx`)
	}
	separators := []string{";", "\t", ",", "|"}
	if line := separatorLine.FindStringSubmatch(text); line != nil {
		text, separators = text[len(line[0]):], line[1:]
	}
	// The separator is the one that gives the widest header.
	var header row
	var separator string
	var failure error
	for _, s := range separators {
		h, err := findHeader(csvTable(text, s), o)
		if failure = cmp.Or(failure, err); len(h.cells) > len(header.cells) {
			header, separator = h, s
		}
	}
	if header.n == 0 {
		return nil, cmp.Or(failure, noHeader(o))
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

// csvTable splits text as Excel does. Package encoding/csv cannot: it either refuses a
// quote inside a cell, or lets one that is never closed swallow the rows below it.
func csvTable(text, separator string) table {
	return func(yield func(row, error) bool) {
		for rest, n := text, 1; rest != ""; n++ {
			r := row{n: n}
			for more := true; more; {
				cell, after, ok := cutCell(rest, separator)
				if !ok {
					yield(r, problem(n, "", codeList, `a cell starts with a " that is never closed, which hides the rows below; remove or close it`))
					return
				} else if cell = trim(cell); len(r.cells) < maxColumns {
					r.cells = append(r.cells, cell)
				} else if cell != "" {
					yield(r, tooWide(n))
					return
				}
				if rest, more = strings.CutPrefix(after, separator); !more {
					rest = strings.TrimPrefix(after, "\n")
				}
			}
			if !yield(r, nil) {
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
		} else if end += i; !strings.HasPrefix(inside[end:], `""`) {
			break
		}
		end += 2
	}
	tail, rest := cutPlain(inside[end+1:], separator)
	if cell = inside[:end]; trim(tail) == "" {
		return strings.ReplaceAll(cell, `""`, `"`), rest, true
	}
	// The quotes are part of the text, as in "Bette" Jens. Across lines, they are two strays.
	return text[:len(text)-len(rest)], rest, !strings.Contains(cell, "\n")
}

func cutPlain(text, separator string) (cell, rest string) {
	if end := strings.IndexAny(text, separator+"\n"); end >= 0 {
		return text[:end], text[end:]
	}
	return text, ""
}
