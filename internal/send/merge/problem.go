package merge

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// The codes that a caller can answer by setting an option. The messages name no
// flag, since they are also shown where there are none.
const (
	CodeNoHeader  = "list.no_header"       // ListOptions.RecipientColumn
	CodeAmbiguous = "list.which_recipient" // ListOptions.RecipientColumn
	CodeSheet     = "list.which_sheet"     // ListOptions.Sheet
	CodeHidden    = "list.hidden_row"      // Options.Hidden
)

// The other codes. The validator's findings keep Digital Post's.
const (
	codeList       = "list.unreadable"
	codeTooLarge   = "list.too_large"
	codeNoRows     = "list.no_rows"
	codeColumn     = "list.unknown_column"
	codeCells      = "list.too_many_cells"
	codeQuotes     = "list.stray_quotes"
	codeOtherRow   = "list.other_recipient"
	codeCell       = "list.broken_cell"
	codeEmpty      = "list.empty_cell"
	codeReference  = "list.personal_reference"
	codeRecipient  = "recipient.invalid"
	codeScientific = "recipient.scientific_notation"
	codeZero       = "mended.leading_zero"
	codeTwice      = "recipient.listed_twice"
	codeTemplate   = "template.invalid"
	codeRemoved    = "template.text_removed"
	codeUnmarked   = "template.from_libreoffice"
	codeUnfilled   = "template.unfilled_field"
	codeUnsearched = "template.not_searched"
	codeFont       = "template.missing_font"
	codeConversion = "template.not_converted"
	codeFile       = "file.unreadable"
	codeSharedFile = "file.listed_twice"
	codeLetterSize = "memo.file.size.too.large"
)

// The codes about postal addresses. The findings about an address itself keep package postal's.
const (
	codeNoAddressColumn = "list.no_address_column"
	codeWhichAddress    = "list.which_address"
	codeNoAddress       = "list.no_address"
)

// Problem is one thing that is wrong with a mailing. It never holds a CPR number.
// As an error, it is why no letter at all can be made.
type Problem struct {
	// Row is the number that Excel shows, or 0 if the problem is no single row's.
	Row int `json:"row,omitempty"`
	// Field is a column's name, or a part of the letter.
	Field   string `json:"field,omitempty"`
	Code    string `json:"code"`
	Message string `json:"message"`
	// Warning marks what does not stop the letter.
	Warning bool `json:"warning,omitempty"`
}

// Error returns the problem on one line.
func (p Problem) Error() string {
	var b strings.Builder
	if p.Row > 0 {
		fmt.Fprintf(&b, "row %d: ", p.Row)
	}
	if p.Field != "" {
		b.WriteString(p.Field + ": ")
	}
	return b.String() + p.Message + " [" + p.Code + "]"
}

func problem(row int, field, code, message string) Problem {
	return Problem{Row: row, Field: mask(field), Code: code, Message: mask(message)}
}

func warning(row int, field, code, message string) Problem {
	p := problem(row, field, code, message)
	p.Warning = true
	return p
}

// cprLike also matches a number that has lost its zero, and one inside a longer run of digits.
var cprLike = regexp.MustCompile(`(?:\d[\p{Pd}\p{Zs}._]?){8,}\d`)

func mask(s string) string { return cprLike.ReplaceAllLiteralString(s, "******-****") }

// quoted makes names from the input fit for a message.
func quoted(names ...string) string {
	const most = 50
	var parts []string
	for _, name := range names {
		if len(parts) == most {
			return strings.Join(parts, ", ") + " and more"
		} else if name != "" {
			parts = append(parts, strconv.Quote(fmt.Sprintf("%.100s", mask(name))))
		}
	}
	return strings.Join(parts, ", ")
}
