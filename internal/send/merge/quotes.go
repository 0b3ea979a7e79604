package merge

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/memo"
)

// Two stray quotes make one cell of all that stands between them, and the file is still sound CSV.
// So such a cell is known by its shape: with the quotes taken as text, the lines fit the header.

// numberForm is what a recipient's number looks like, also one that is mistyped or that Excel has damaged.
var numberForm = regexp.MustCompile(`^\W*(?i:DK)?\W*(?:\d{5,}\s?\p{Pd}?\s?\w{0,5}|(?:\d\d ){3}\d\d|\d(?:[.,]\d+)?[eE]\+\d+)\W*$`)

// findStrayQuotes refuses a CSV list in which a quoted cell seems to have swallowed other rows or cells.
func findStrayQuotes(c textfile.CSV, o ListOptions) error {
	s := shape{separator: c.Separator, width: len(c.Header.Cells), recipients: recipientColumns(c.Header.Cells, o.RecipientColumn)}
	joined, ragged := 0, false
	for r, err := range c.Rows {
		switch {
		case err != nil:
			return csvProblem(r.Number, err)
		case r.Number > maxRowNumber:
			return nil // collect refuses it for its size
		case r.Number < c.Header.Number || !slices.ContainsFunc(r.Cells, isFilled):
		case s.swallowsRows(r.Cells):
			return problem(r.Number, "", codeQuotes, `a cell starts with a " that is closed only on a later line, and seems to hold other people's rows; `+
				`remove the stray quotes or, if the cell is right, save the list as .xlsx`)
		case len(r.Cells) < s.width && s.widthUnquoted(r.Cells) >= s.width:
			joined = cmp.Or(joined, r.Number)
		case len(r.Cells) < s.width:
			ragged = true // some programs leave out the empty cells at the end of a row
		}
	}
	if joined > 0 && !ragged {
		return problem(joined, "", codeQuotes, `has fewer cells than the header, and a " seems to have joined some; remove the stray quotes, or add the missing separators`)
	}
	return nil
}

func isFilled(cell string) bool { return cell != "" }

// shape is what the rows of a CSV list look like.
type shape struct {
	separator  string
	width      int
	recipients []recipientColumn
}

func (s shape) widthUnquoted(cells []string) int {
	width := len(cells)
	for _, cell := range cells {
		width += strings.Count(cell, s.separator)
	}
	return width
}

// swallowsRows reports whether one of a row's cells would, without its quotes, give several rows of the list.
func (s shape) swallowsRows(cells []string) bool {
	for i, cell := range cells {
		if !strings.Contains(cell, "\n") || s.width > 1 && !strings.Contains(cell, s.separator) {
			continue // it can hold no row, though it may list numbers, one to a line
		}
		// Prose has a space after a comma or a semicolon. With two columns, it can have the shape by chance all the same.
		fits := s.width > 2 && !strings.Contains(cell, s.separator+" ")
		for first, more := i, true; more; first = 0 {
			var text string
			text, cell, more = strings.Cut(cell, "\n")
			pieces := strings.SplitN(text, s.separator, maxColumns+1)
			width := first + len(pieces)
			if !more {
				width += len(cells) - i - 1
			}
			if s.holdsRecipient(pieces, first, width) {
				return true
			}
			fits = fits && (width == s.width || more && first == 0 && strings.Trim(text, s.separator) == "")
		}
		if fits {
			return true
		}
	}
	return false
}

// holdsRecipient reports whether the pieces of a cell's line have a number, or room for one, where the list has its
// recipients. The pieces begin at the column first, of a line that has width cells.
func (s shape) holdsRecipient(pieces []string, first, width int) bool {
	for i, piece := range pieces {
		there := slices.ContainsFunc(s.recipients, func(c recipientColumn) bool { return c.index == first+i })
		room := there && piece == "" && width == s.width && i < len(pieces)-1 && slices.ContainsFunc(pieces, isFilled)
		shifted := piece != "" && cprInText.FindString(piece) == piece
		if room || shifted || there && numberForm.MatchString(piece) {
			return true
		}
	}
	return false
}

// cprInText finds a CPR number as people write it, also one that has lost its leading zero.
var cprInText = regexp.MustCompile(`\b(\d{5,6})[\p{Pd}\p{Zs}]{0,3}(\d{4})\b`)

// otherRowIn is the last line of defence, for lists of any format. It returns the row of another
// recipient whose CPR number stands in a cell of several lines, or 0.
func (m *Mailing) otherRowIn(cell string, own Recipient) int {
	if !strings.Contains(cell, "\n") {
		return 0
	}
	for _, match := range cprInText.FindAllStringSubmatch(cell, -1) {
		cpr := memo.ID(fmt.Sprintf("%06s%s", match[1], match[2]))
		if n := m.rowsByCPR()[cpr]; n > 0 && cpr != own.CPR {
			return n
		}
	}
	return 0
}

func (l *List) rowsByCPR() map[memo.ID]int {
	rows := map[memo.ID]int{}
	for _, r := range slices.Backward(l.rows) {
		if recipient, _, _ := l.recipient(r); recipient.CPR != "" {
			rows[recipient.CPR] = r.n
		}
	}
	return rows
}
