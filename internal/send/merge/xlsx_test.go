package merge

import (
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/workbook"
)

// withRows returns a workbook with these rows below the header CPR, Navn.
func withRows(rows string, formats ...string) string {
	return string(workbook.Of(workbook.Row("CPR", "Navn"), rows).WithFormats(formats...).Zip())
}

func TestALetterHasNumbersAsExcelShowsThemAndTextAsTyped(t *testing.T) {
	book := withRows(workbook.Row("3102901232", workbook.Number("1024.215", 1))+workbook.Row("3102901233", workbook.Number("46145", 2))+
		workbook.Row("3102901234", "§ 1.5")+workbook.Row("3102901235", "1.250"), "id 44", `[$-da-DK]d\.\ mmmm\ yyyy`)
	wantOutcome(t, check(t, book, ListOptions{}, byName()), "2 3102901232 1.024,22 kr. | 3 3102901233 3. maj 2026 | 4 3102901234 § 1.5 | 5 3102901235 1.250")
}

func TestARecipientMayBeANumberCell(t *testing.T) {
	number := func(stored string, style int) string { return workbook.Row(workbook.Number(stored, style)) }
	book := workbook.Of(workbook.Row("Udsendelse"), workbook.Row(), workbook.Row("CPR"), number("3102901234", 0), number("1.13901234E8", 0),
		workbook.Row(), number("113901235", 1), number("1013901234", 2)).WithFormats(`000000\-0000`, "id 11").Zip()
	wantOutcome(t, check(t, string(book), ListOptions{}, Options{Template: textTemplate("{{cpr}}")}),
		"4 3102901234 3102901234 | 5 0113901234 0113901234 | 7 0113901235 011390-1235 | 5 mended.leading_zero | 8 recipient.scientific_notation")
}

func TestAFormulaGivesItsSavedResult(t *testing.T) {
	book := withRows(`<row r="2"><c><v>3102901232</v></c><c><f>5/2</f><v>2.5</v></c></row>
		<row r="3"><c><v>3102901233</v></c><c t="str"><f>"a"&amp;"b"</f><v>ab</v></c></row>
		<row r="4"><c><v>3102901234</v></c><c><f>5/2</f><v></v></c></row>
		<row r="5"><c><v>3102901235</v></c><c t="e"><f>NA()</f><v>#N/A</v></c></row>
		<row r="6"><c t="str"><f>""</f><v></v></c></row>
		<row r="7"><c><v>3102901237</v></c><c t="b"><v>1</v></c></row>`)
	wantOutcome(t, check(t, book, ListOptions{}, byName()), "2 3102901232 2,5 | 3 3102901233 ab | 7 3102901237 SAND | 4 list.broken_cell | 5 list.broken_cell")
}

func TestACellThatCannotBeShownStopsItsLetter(t *testing.T) {
	for cell, want := range map[string]string{
		workbook.Number("-1", 1):               "########",
		workbook.Number("46145", 2):            "a language or a calendar",
		`<c t="e"><v>#GETTING_DATA</v></c>`:    "an error from Excel",
		`<c t="e"><v>#DIV/0!</v></c>`:          "an error from Excel",
		`<c t="str"><f>A1</f></c>`:             "no saved result",
		`<c t="str"><v>half a _xD83D_</v></c>`: "a character that was lost",
	} {
		c := check(t, withRows(workbook.Row("3102901234", cell), "id 14", "[$-41E]mmmm"), ListOptions{}, byName())
		wantOutcome(t, c, "2 list.broken_cell")
		wantProblem(t, c.Problems[0], want)
	}
}

func TestAHiddenRowNeedsAChoice(t *testing.T) {
	book := withRows(strings.Replace(workbook.Row("3102901234", "a"), "<row>", `<row hidden="1">`, 1) + workbook.Row("3102901235", "b"))
	for choice, want := range map[Hidden]string{"": "3 3102901235 b | 2 list.hidden_row", SkipHidden: "3 3102901235 b", SendHidden: "2 3102901234 a | 3 3102901235 b"} {
		o := byName()
		o.Hidden = choice
		wantOutcome(t, check(t, book, ListOptions{}, o), want)
	}
}

func TestTheSheetIsTheOneWithRecipients(t *testing.T) {
	book := func(stateOfOld string) string {
		list := func(name, state string) workbook.Sheet {
			return workbook.Sheet{Name: name, State: state, Rows: workbook.Row("CPR", "Navn") + workbook.Row("3102901234", name)}
		}
		return string(workbook.New(workbook.Sheet{Name: "Om", Rows: workbook.Row("Vejledning")}, list("Gammel", stateOfOld), list("Ny", "")).Zip())
	}
	wantOutcome(t, check(t, book("hidden"), ListOptions{}, byName()), "2 3102901234 Ny")
	wantOutcome(t, check(t, book("veryHidden"), ListOptions{}, byName()), "2 3102901234 Ny")
	wantOutcome(t, check(t, book("hidden"), ListOptions{Sheet: "gammel"}, byName()), "2 3102901234 Gammel")
	_, err := ReadList(strings.NewReader(book("visible")), ListOptions{})
	wantProblem(t, err, `the sheets "Gammel", "Ny" all have recipients`)
	_, err = ReadList(strings.NewReader(book("")), ListOptions{Sheet: "Ark1"})
	wantProblem(t, err, `its sheets are "Om", "Gammel", "Ny"`)
}

func TestAWorkbookIsRefusedWithItsCause(t *testing.T) {
	sound := workbook.Row("3102901234", "a")
	_, err := ReadList(strings.NewReader(withRows(sound+`<row><c><v>&</v></c></row>`)), ListOptions{})
	wantProblem(t, err, "damaged; open it in Excel and save it as .xlsx [list.unreadable]")
	_, err = ReadList(strings.NewReader(withRows(sound+workbook.Row(`<c r="XFD3"><v>1</v></c>`))), ListOptions{})
	wantProblem(t, err, "row 3: the sheet has over 1000 columns")
	wantProblem(t, err, "[list.too_large]")
}
