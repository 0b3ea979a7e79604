package merge

import (
	"fmt"
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/memo"
)

// Recipient is a person or a company. It has one of the two numbers.
type Recipient struct {
	CPR memo.ID `json:"cpr,omitempty"`
	CVR memo.ID `json:"cvr,omitempty"`
}

// String hides a CPR number.
func (r Recipient) String() string {
	if r.CPR != "" {
		return "CPR " + r.CPR.String()
	}
	return "CVR " + r.CVR.String()
}

// recipientColumn holds CPR numbers, CVR numbers or both.
type recipientColumn struct {
	index    int
	cpr, cvr bool
}

// recipientHeader matches a header's letters. It leaves out the likes of "Barnets CPR",
// which may well be someone other than the recipient.
var recipientHeader = regexp.MustCompile(`^(modtagers?|recipient)?((cpr|cvr)(nr|nummer|no|number)?(eller|or)?|person(nr|nummer)){1,2}$`)

// recipientColumns returns the columns of recipients in a header row: the one that is named,
// or else those headed CPR, CVR or the like.
func recipientColumns(cells []string, named string) (columns []recipientColumn) {
	for i, cell := range cells {
		if len(cell) > 1000 {
			continue // it is no column's name, and folding it is slow
		}
		name, letters := textfile.Fold(cell), headerLetters(cell)
		if named == "" && recipientHeader.MatchString(letters) || named != "" && name == textfile.Fold(named) {
			cpr, cvr := strings.Contains(letters, "cpr") || strings.Contains(letters, "personn"), strings.Contains(letters, "cvr")
			columns = append(columns, recipientColumn{i, cpr || !cvr, cvr || !cpr})
		}
	}
	return columns
}

// headerLetters returns a column's name in lower case, with only its letters and digits.
func headerLetters(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, textfile.Fold(name))
}

// checkRecipientColumns allows one column, or one for each kind of number.
func (l *List) checkRecipientColumns(header int) error {
	if c := l.recipients; len(c) == 1 || len(c) == 2 && c[0].cpr != c[1].cpr && c[0].cvr != c[1].cvr {
		return nil
	}
	return problem(header, "", CodeAmbiguous, fmt.Sprintf("the columns %s could each be the recipient; name the one that is, or rename the others", l.recipientNames()))
}

func (l *List) recipientNames() string {
	var names []string
	for _, c := range l.recipients {
		names = append(names, l.Columns[c.index])
	}
	return quoted(names...)
}

var (
	scientific = regexp.MustCompile(`^\d([.,]\d+)?[eE]\+?\d+$`)
	// asText and asDecimal are what spreadsheets and exports put around a number.
	asText    = regexp.MustCompile(`^(?:'|=")([^"]*)"?$`)
	asDecimal = regexp.MustCompile(`^(\d{8,10})[.,]00?$`)
	// lostZero is a CPR number whose leading zero Excel dropped. Excel does that only to plain digits;
	// in a short number with a dash, any digit may be the missing one.
	lostZero = regexp.MustCompile(`^[1-9]\d{8}$`)
	// dashed keeps a date such as 01-02-1990, which has eight digits too, from passing for a CVR number.
	dashed = regexp.MustCompile(`\d\p{Pd}\d`)
)

// Recipient returns the recipient in the row that Excel numbers n. It is empty if the row has none that is valid.
func (l *List) Recipient(n int) Recipient {
	r, _ := l.row(n)
	if r.overflows {
		return Recipient{}
	}
	recipient, _, _ := l.recipient(r)
	return recipient
}

// Recipients yields the number of each row with its recipient, as [List.Recipient] gives it.
func (l *List) Recipients() iter.Seq2[int, Recipient] {
	return func(yield func(int, Recipient) bool) {
		for _, r := range l.rows {
			if !yield(r.n, l.Recipient(r.n)) {
				return
			}
		}
	}
}

// recipient reads a row's recipient. If it restores a zero, the row that it returns has it too.
func (l *List) recipient(r row) (Recipient, row, []Problem) {
	filled := slices.DeleteFunc(slices.Clone(l.recipients), func(c recipientColumn) bool { return r.cell(c.index) == "" })
	if len(filled) == 0 {
		return Recipient{}, r, []Problem{problem(r.n, "", codeRecipient, "has no recipient in "+l.recipientNames()+"; add the number, or remove the row")}
	} else if len(filled) > 1 {
		return Recipient{}, r, []Problem{problem(r.n, "", CodeAmbiguous, "has both a CPR and a CVR number; keep one, or name the column of recipients")}
	}
	c := filled[0]
	name, text := l.Columns[c.index], r.cell(c.index)
	for _, wrapping := range []*regexp.Regexp{asText, asDecimal} {
		if m := wrapping.FindStringSubmatch(text); m != nil {
			text = m[1]
		}
	}
	cpr, cvr := compose.CleanID(memo.ID(text), memo.CPR), compose.CleanID(memo.ID(text), memo.CVR)
	code, message := codeRecipient, "is neither a CPR number of 10 digits nor a CVR number of 8; correct it"
	switch {
	case c.cpr && cpr.Valid(memo.CPR):
		return Recipient{CPR: cpr}, r, nil
	case c.cvr && cvr.Valid(memo.CVR) && !(c.cpr && dashed.MatchString(text)):
		return Recipient{CVR: cvr}, r, nil
	case c.cpr && lostZero.MatchString(text):
		r.cells = slices.Clone(r.cells)
		r.cells[c.index] = "0" + text
		return Recipient{CPR: memo.ID("0" + text)}, r, []Problem{warning(r.n, name, codeZero, "had 9 digits, so the leading zero that Excel drops was restored")}
	case scientific.MatchString(text):
		code, message = codeScientific, "is in scientific notation, like 1,01E+09, so Excel has dropped digits; fetch the numbers again into a column formatted as text"
	case cellProblem(text) != "":
		code, message = codeCell, cellProblem(text)
	case !c.cvr:
		message = "is not a CPR number of 10 digits; correct it, or name the column CPR/CVR if it also holds companies"
	case !c.cpr:
		message = "is not a CVR number of 8 digits; correct it, or name the column CPR/CVR if it also holds people"
	}
	return Recipient{}, r, []Problem{problem(r.n, name, code, message)}
}
