package merge

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

type sheet struct {
	*excelize.File
	name string
}

func do(err error) { must(0, err) }

func workbookOf(fill func(sheet)) string {
	f := excelize.NewFile()
	defer f.Close()
	fill(sheet{f, "Sheet1"})
	return must(f.WriteToBuffer()).String()
}

func (s sheet) rows(rows ...[]string) {
	for i, r := range rows {
		do(s.SetSheetRow(s.name, fmt.Sprint("A", i+1), &r))
	}
}

func (s sheet) number(cell string, value float64, style excelize.Style) {
	do(s.SetCellFloat(s.name, cell, value, -1, 64))
	do(s.SetCellStyle(s.name, cell, cell, must(s.NewStyle(&style))))
}

// withSheet returns a workbook whose first sheet has this XML for its rows.
func withSheet(rows string) string {
	book := workbookOf(func(sheet) {})
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, part := range must(zip.NewReader(strings.NewReader(book), int64(len(book)))).File {
		if part.Name != "xl/worksheets/sheet1.xml" {
			do(w.Copy(part))
			continue
		}
		must(io.WriteString(must(w.Create(part.Name)), `<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>`+
			`<row r="1"><c t="inlineStr"><is><t>CPR</t></is></c><c t="inlineStr"><is><t>Navn</t></is></c></row>`+rows+`</sheetData></worksheet>`))
	}
	do(w.Close())
	return out.String()
}

func TestNumbersAndDatesAreAsDanishExcelShowsThem(t *testing.T) {
	const may3 = 46145.5 // 2026, at noon
	for _, c := range []struct {
		value float64
		style excelize.Style
		want  string
	}{
		{1234.5, excelize.Style{}, "1234,5"},
		{0.30000000000000004, excelize.Style{}, "0,3"},
		{-1234.5, excelize.Style{NumFmt: 4}, "-1.234,50"},
		{0.255, excelize.Style{NumFmt: 10}, "25,50%"},
		{1234567.5, excelize.Style{CustomNumFmt: new(`#,##0.00\ "kr."`)}, "1.234.567,50 kr."},
		{1234.5, excelize.Style{CustomNumFmt: new(`_-* #,##0.00\ "kr."_-;\-* #,##0.00\ "kr."_-;_-* "-"??\ "kr."_-;_-@_-`)}, "1.234,50 kr."},
		{800, excelize.Style{CustomNumFmt: new("0000")}, "0800"},
		{may3, excelize.Style{NumFmt: 14}, "03-05-2026"},
		{may3, excelize.Style{NumFmt: 15}, "03-maj-26"},
		{may3, excelize.Style{NumFmt: 22}, "03-05-2026 12:00"},
		{may3, excelize.Style{CustomNumFmt: new(`dd\.mm\.yyyy`)}, "03.05.2026"},
		{may3, excelize.Style{CustomNumFmt: new(`dddd\ d\.\ mmmm\ yyyy`)}, "søndag 3. maj 2026"},
		{may3, excelize.Style{CustomNumFmt: new(`[$-F800]dddd\,\ mmmm\ dd\,\ yyyy`)}, "3. maj 2026"},
	} {
		book := workbookOf(func(s sheet) {
			s.rows([]string{"CPR", "Navn"}, []string{"3102901234"}, []string{"3102901235", "§ 1.5"}, []string{"3102901236", "1.250"})
			s.number("B2", c.value, c.style)
		})
		wantOutcome(t, check(t, book, ListOptions{}, byName()), "2 3102901234 "+c.want+" | 3 3102901235 § 1.5 | 4 3102901236 1.250")
	}
}

func TestARecipientMayBeANumberCell(t *testing.T) {
	book := workbookOf(func(s sheet) {
		s.rows([]string{"Udsendelse"}, nil, []string{"CPR"})
		s.number("A4", 3102901234, excelize.Style{})
		s.number("A5", 113901234, excelize.Style{})
		s.number("A7", 113901235, excelize.Style{CustomNumFmt: new(`000000\-0000`)})
		s.number("A8", 1013901234, excelize.Style{NumFmt: 11})
	})
	wantOutcome(t, check(t, book, ListOptions{}, Options{Template: textTemplate("{{cpr}}")}),
		"4 3102901234 3102901234 | 5 0113901234 0113901234 | 7 0113901235 011390-1235 | 5 mended.leading_zero | 8 recipient.scientific_notation")
}

func TestAFormulaGivesItsSavedResult(t *testing.T) {
	book := withSheet(`<row r="2"><c><v>3102901232</v></c><c><f>5/2</f><v>2.5</v></c></row>
		<row r="3"><c><v>3102901233</v></c><c t="str"><f>"a"&amp;"b"</f><v>ab</v></c></row>
		<row r="4"><c><v>3102901234</v></c><c><f>5/2</f><v></v></c></row>
		<row r="5"><c><v>3102901235</v></c><c t="e"><f>NA()</f><v>#N/A</v></c></row>
		<row r="6"><c t="str"><f>""</f><v></v></c></row>
		<row r="7"><c><v>3102901237</v></c><c t="b"><v>1</v></c></row>`)
	wantOutcome(t, check(t, book, ListOptions{}, byName()), "2 3102901232 2,5 | 3 3102901233 ab | 7 3102901237 SAND | 4 list.broken_cell | 5 list.broken_cell")
}

func TestAHiddenRowNeedsAChoice(t *testing.T) {
	book := workbookOf(func(s sheet) {
		s.rows([]string{"CPR", "Navn"}, []string{"3102901234", "a"}, []string{"3102901235", "b"})
		do(s.SetRowVisible(s.name, 2, false))
	})
	for choice, want := range map[Hidden]string{"": "3 3102901235 b | 2 list.hidden_row", SkipHidden: "3 3102901235 b", SendHidden: "2 3102901234 a | 3 3102901235 b"} {
		o := byName()
		o.Hidden = choice
		wantOutcome(t, check(t, book, ListOptions{}, o), want)
	}
}

func TestTheSheetIsTheOneWithRecipients(t *testing.T) {
	book := func(showOld bool) string {
		return workbookOf(func(s sheet) {
			s.rows([]string{"Vejledning"})
			for _, name := range []string{"Gammel", "Ny"} {
				must(s.NewSheet(name))
				sheet{s.File, name}.rows([]string{"CPR", "Navn"}, []string{"3102901234", name})
			}
			do(s.SetSheetVisible("Gammel", showOld))
		})
	}
	wantOutcome(t, check(t, book(false), ListOptions{}, byName()), "2 3102901234 Ny")
	wantOutcome(t, check(t, book(true), ListOptions{Sheet: "gammel"}, byName()), "2 3102901234 Gammel")
	_, err := ReadList(strings.NewReader(book(true)), ListOptions{})
	wantProblem(t, err, `the sheets "Gammel", "Ny" all have recipients`)
	_, err = ReadList(strings.NewReader(book(true)), ListOptions{Sheet: "Ark1"})
	wantProblem(t, err, `its sheets are "Sheet1", "Gammel", "Ny"`)
}

func TestADamagedSheetIsRefusedAndNotCutShort(t *testing.T) {
	const sound = `<row r="2"><c><v>3102901234</v></c></row>`
	for _, rest := range []string{`<row r="3"><c><v>&</v></c></row>`, sound, `<row r="9999999"/>`} {
		_, err := ReadList(strings.NewReader(withSheet(sound+rest)), ListOptions{})
		wantProblem(t, err, "damaged")
	}
}

func TestAWorkbookThatUnpacksToTooMuchIsRefused(t *testing.T) {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, name := range []string{"xl/worksheets/sheet1.xml", "xl/sharedStrings.xml"} {
		must(w.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: maxUnpacked/2 + 1}))
	}
	do(w.Close())
	_, err := ReadList(&out, ListOptions{})
	wantProblem(t, err, "unpacks to over 256 MiB")

	w = zip.NewWriter(&out)
	must(io.WriteString(must(w.Create("xl/sharedStrings.xml")), strings.Repeat("<si/>", maxTags+1)))
	do(w.Close())
	_, err = ReadList(&out, ListOptions{})
	wantProblem(t, err, "5000000 tags")
}
