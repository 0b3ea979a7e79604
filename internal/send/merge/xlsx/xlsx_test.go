package xlsx

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/testkit/allocs"
	"github.com/postbud/postbud/internal/testkit/workbook"
	"golang.org/x/text/encoding/unicode"
)

// read returns every row as "number:cell|cell", separated by spaces.
func read(data []byte) (string, error) {
	var rows []string
	err := visit(data, func(r textfile.Row) { rows = append(rows, fmt.Sprintf("%d:%s", r.Number, strings.Join(r.Cells, "|"))) })
	return strings.Join(rows, " "), err
}

func visit(data []byte, each func(textfile.Row)) error {
	b, err := Open(data)
	if err != nil {
		return err
	}
	for _, sheet := range b.Sheets {
		for r, err := range b.Rows(sheet) {
			if err != nil {
				return err
			}
			each(r)
		}
	}
	return nil
}

func wantRows(t *testing.T, p workbook.Parts, want string) {
	t.Helper()
	if got, err := read(p.Zip()); got != want || err != nil {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestEachKindOfCellIsShown(t *testing.T) {
	const shared = `<si><t>Bo</t></si><si><r><rPr><b/></rPr><t xml:space="preserve">Åse </t></r><r><t>Ø</t></r><rPh><t>guide</t></rPh></si><si/>`
	for cell, want := range map[string]string{
		`<c t="s"><v>0</v></c>`:                                       "Bo",
		`<c t="s"><v> 1 </v></c>`:                                     "Åse Ø",
		`<c t="s"><v>2</v></c>`:                                       "",
		`<c t="s"/>`:                                                  "",
		`<c t="s" s="3"><v>0</v></c>`:                                 "Hr. Bo",
		`<c s=""><v>450</v></c>`:                                      "450",
		`<c s="" t="inlineStr"><is><t>Algade 1</t></is></c>`:          "Algade 1",
		`<c s="" t="" r=""><v>4.5</v></c>`:                            "4,5",
		`<c s="99"><v>4.5</v></c>`:                                    "4,5",
		`<c s="1"><v>1.0049999999999999</v></c>`:                      "1,01",
		`<c s="1" t="str"><v>1.5</v></c>`:                             "1.5",
		`<c><v>1,5</v></c>`:                                           "1,5",
		`<c><v>1e999</v></c>`:                                         OutOfRange,
		`<c><v>NaN</v></c>`:                                           OutOfRange,
		`<c t="b"><v>0</v></c>`:                                       "FALSK",
		`<c t="b"><v>true</v></c>`:                                    "SAND",
		`<c t="e"><v>#N/A</v></c>`:                                    "#I/T",
		`<c><f t="shared" si="0"/></c>`:                               Uncalculated,
		`<c t="d" s="2"><v>2026-05-03T12:30:00.000Z</v></c>`:          "03-05-2026 12:30",
		`<c t="d" s="2"><v>2026-05-03T12:30:00+02:00</v></c>`:         "03-05-2026 12:30",
		`<c t="d" s="2"><v>1900-01-01</v></c>`:                        "01-01-1900 00:00",
		`<c t="d" s="4"><v>08:15:00</v></c>`:                          "08:15",
		`<c t="d"><v>2026-05-03</v></c>`:                              "03-05-2026",
		`<c t="inlineStr"><is><t>a<![CDATA[<b>]]>&amp;</t></is></c>`:  "a<b>&",
		`<c t="inlineStr"><is><t>a</t><rPh><t>b</t></rPh></is></c>`:   "a",
		`<c t="str"><v> a_x000D_&#10;b_x000d_c_x0000_ </v></c>`:       "a\nb\nc",
		`<c t="str"><v>_x005F_x000D_ _xD83D__xDE00_ a_x_b</v></c>`:    "_x000D_ 😀 a_x_b",
		`<c><v>1</v><extLst><ext><v>2</v><c/></ext></extLst></c><c/>`: "1",
	} {
		t.Run(cell, func(t *testing.T) {
			wantRows(t, workbook.Of(workbook.Row(cell)).WithShared(shared).WithFormats("id 2", "id 22", `"Hr. "@`, "id 20"), "1:"+want)
		})
	}
}

func TestCellsAndRowsStandWhereTheySay(t *testing.T) {
	wantRows(t, workbook.Of(`<row r="2"><c r="C2"><v>3</v></c><c><v>4</v></c><c r="a2"><v>1</v></c><c r="XFD2" s="0"/></row>`,
		`<row><c r="B3"><v>5</v></c></row><row><c r="A7"><v>6</v></c></row><row r=""><c><v>7</v></c></row>`), "2:1||3|4 3:|5 7:6 8:7")
}

// sample shows "Søren|03-05-2026", for which it needs every part.
func sample() workbook.Parts {
	return workbook.Of(workbook.Row(`<c t="s"><v>0</v></c>`, workbook.Number("46145", 1))).WithShared(`<si><t>Søren</t></si>`).WithFormats("id 14")
}

func TestAWorkbookIsReadAsOtherProgramsPackIt(t *testing.T) {
	rename := func(p workbook.Parts, old, new string) workbook.Parts {
		renamed := workbook.Parts{}
		for name, content := range p {
			renamed[strings.ReplaceAll(name, old, new)] = content
		}
		return renamed
	}
	everywhere := func(pairs ...string) workbook.Parts {
		p := sample()
		for name := range p {
			p[name] = strings.NewReplacer(pairs...).Replace(p[name])
		}
		return p
	}
	wide := sample()
	wide[workbook.Shared], _ = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(`<?xml version="1.0" encoding="UTF-16"?>` + wide[workbook.Shared])
	for name, p := range map[string]workbook.Parts{
		"outside xl":          rename(everywhere("xl/", "regneark/"), "xl/", "regneark/"),
		"at the root":         rename(everywhere("xl/", ""), "xl/", ""),
		"other names":         rename(rename(everywhere("styles.xml", "../a%20b.xml", "workbook.xml", "bog.xml"), "xl/styles", "a b"), "workbook.", "bog."),
		"absolute targets":    everywhere(`Target="xl`, `Target="/xl`, `Target="`, `Target="/xl/`),
		"another case":        rename(sample(), "sharedStrings", "SharedStrings"),
		"backslashes":         rename(sample(), "/", `\`),
		"no link to the book": rename(sample(), "_rels/.rels", "other"),
		"no link to texts":    sample().Replace(workbook.Links, "relationships/s", "relationships/other"),
		"strict": everywhere("schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml",
			"schemas.openxmlformats.org/officeDocument/2006", "purl.oclc.org/ooxml/officeDocument"),
		"prefixes":  everywhere("</", "</x:", "<", "<x:", "xmlns=", "xmlns:x="),
		"indented":  everywhere("><", ">\r\n  <"),
		"UTF-16":    wide,
		"Latin-1":   sample().Replace(workbook.Shared, "ø", "\xf8").Replace(workbook.Shared, "<sst", `<?xml version="1.0" encoding="ISO-8859-1"?><sst`),
		"from 1904": sample().Replace(workbook.Main, "<workbookPr", `<workbookPr date1904="true"`).Replace(workbook.FirstSheet, "46145", "44683"),
		"a chart": sample().Replace(workbook.Main, "<sheets>", `<sheets><sheet name="Diagram" r:id="chart"/>`).
			Replace(workbook.Links, "</Rel", `<Relationship Id="chart" Type="a/chartsheet" Target="chart.xml"/></Rel`),
		"conditional formats": sample().Replace(workbook.Styles, "</cellXfs>", `</cellXfs><dxfs><dxf><numFmt numFmtId="14" formatCode="0"/></dxf></dxfs>`),
	} {
		t.Run(name, func(t *testing.T) { wantRows(t, p, "1:Søren|03-05-2026") })
	}
}

func TestADamagedWorkbookIsRefusedAndNotCutShort(t *testing.T) {
	const sound = `<row r="2"><c><v>1</v></c></row>`
	without := func(part string) []byte {
		p := sample()
		delete(p, part)
		return p.Zip()
	}
	twice := sample()
	twice[strings.ToUpper(workbook.Shared)] = "<sst><si><t>Bo</t></si></sst>"
	for name, data := range map[string][]byte{
		"broken XML":            workbook.Of(sound, `<row><c><v>&</v></c></row>`).Zip(),
		"cut off":               workbook.Of(sound).Replace(workbook.FirstSheet, "</sheetData></worksheet>", "").Zip(),
		"a row twice":           workbook.Of(sound, sound).Zip(),
		"a row too far":         workbook.Of(`<row r="9999999"/>`).Zip(),
		"a cell twice":          workbook.Of(`<row><c r="A1"><v>1</v></c><c r="A1"><v>2</v></c></row>`).Zip(),
		"another row's cell":    workbook.Of(`<row r="2"><c r="A3"><v>1</v></c></row>`).Zip(),
		"no cell's name":        workbook.Of(`<row><c r="1"><v>1</v></c></row>`).Zip(),
		"a text that is absent": without(workbook.Shared),
		"no sheet":              without(workbook.FirstSheet),
		"no links":              without(workbook.Links),
		"another document":      sample().Replace(workbook.Main, "workbook", "document").Zip(),
		"a part twice":          twice.Zip(),
		"one part, two sheets":  sample().Replace(workbook.Main, "<sheets>", `<sheets><sheet name="Kopi" r:id="sheet1"/>`).Zip(),
		"a changed digit":       bytes.Replace(sample().Zip(), []byte("46145"), []byte("46146"), 1),
	} {
		if rows, err := read(data); err != ErrDamaged {
			t.Errorf("%s: got %q, %v", name, rows, err)
		}
	}
}

func TestAWorkbookPastALimitIsRefusedInBoundedMemory(t *testing.T) {
	repeat := strings.Repeat
	inline := func(xml string) workbook.Parts {
		return workbook.Of(`<row><c t="inlineStr"><is>` + xml + `</is></c></row>`)
	}
	manyParts := sample()
	for i := range maxParts {
		manyParts[fmt.Sprint(i)] = ""
	}
	for _, c := range []struct {
		parts workbook.Parts
		want  error
	}{
		{manyParts, errParts},
		{sample().WithShared("<si><t>" + repeat("ab ", 100_000) + "</t></si>"), errCellLength},
		{sample().WithShared("<si><t>" + repeat("a", 20<<20) + "</t></si>"), errToken},
		{inline(repeat("<r><t>"+repeat("a", 1000)+"</t></r>", 20_000)), errCellLength},
		{inline(repeat("<r/>", 5_000_000)), errRowTags},
		{inline(repeat("<r>", 5_000_000)), errDepth},
		{inline("<r" + repeat(` a=""`, 1000) + "/>"), errAttributes},
		{sample().WithFormats(repeat("0", maxCodeLength+1)), errCodeLength},
		{workbook.Of(repeat(workbook.Row(repeat(`<c t="s"><v>0</v></c>`, 950)), 10)).WithShared("<si><t>" + repeat("a", maxCellLength) + "</t></si>"), errText},
		{workbook.Of(workbook.Row(`<c r="ALM1"><v>1</v></c>`)), errColumns},
	} {
		data := c.parts.Zip()
		allocs.AtMost(t, 32*allocs.MiB, func() {
			if err := visit(data, func(textfile.Row) {}); err != c.want {
				t.Errorf("got %v, want %v", err, c.want)
			}
		})
	}
}

func TestTheEmptyCellsOfAWideRowCountAsMemory(t *testing.T) {
	var rows strings.Builder
	for n := range maxMemory/cellCost/1000 + 1 {
		fmt.Fprintf(&rows, `<row><c r="ALL%d"><v>1</v></c></row>`, n+2)
	}
	if err := visit(workbook.Of(rows.String()).Zip(), func(textfile.Row) {}); err != errMemory {
		t.Errorf("got %v", err)
	}
}

func TestAWorkbookThatUnpacksToTooMuchIsRefusedUnread(t *testing.T) {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, name := range []string{workbook.FirstSheet, workbook.Shared} {
		if _, err := w.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: maxUnpacked/2 + 1}); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(out.Bytes()); err != errUnpacked {
		t.Errorf("got %v", err)
	}
}

func FuzzWorkbook(f *testing.F) {
	p := sample().WithFormats(`#,##0.00\ "kr.";[Red]\-0.0E+0;# ?/?;@`)
	f.Add(p[workbook.FirstSheet], p[workbook.Shared], p[workbook.Styles], p[workbook.Main], p[workbook.Links])
	f.Add(workbook.Of(`<row r="2" hidden="1"><c r="B2" t="d"><f/><v>2026-05-03</v></c><c t="inlineStr"><is><r><t>_x000D_</t></r></is></c></row>`)[workbook.FirstSheet],
		p[workbook.Shared], sample()[workbook.Styles], p[workbook.Main], p[workbook.Links])
	f.Fuzz(func(t *testing.T, sheet, shared, styles, main, links string) {
		data := workbook.Parts{workbook.FirstSheet: sheet, workbook.Shared: shared, workbook.Styles: styles, workbook.Main: main, workbook.Links: links}.Zip()
		allocs.AtMost(t, 4*allocs.MiB+2000*len(data), func() {
			above := 0
			err := visit(data, func(r textfile.Row) {
				if r.Number <= above || len(r.Cells) > 1000 {
					t.Errorf("row %d follows row %d, with %d cells", r.Number, above, len(r.Cells))
				}
				above = r.Number
			})
			if _, limit := errors.AsType[LimitError](err); err != nil && err != ErrDamaged && !limit {
				t.Errorf("an error of another kind: %v", err)
			}
		})
	})
}

func TestTheTagsOfAllSheetsCountTogether(t *testing.T) {
	rows := strings.Repeat("<row/>", 60)
	b, err := Open(workbook.New(workbook.Sheet{Name: "A", Rows: rows}, workbook.Sheet{Name: "B", Rows: rows}).Zip())
	if err != nil {
		t.Fatal(err)
	}
	b.tags.left = 100
	for i, want := range []error{nil, errTags} {
		for _, err = range b.Rows(b.Sheets[i]) {
		}
		if err != want {
			t.Errorf("sheet %d: got %v, want %v", i, err, want)
		}
	}
}

func TestACallerIsToldOnceWhenASmallFileTakesMuchMemory(t *testing.T) {
	for rows, want := range map[int]int{1: 0, 1000: 1} {
		told := 0
		b, err := OpenWithin(workbook.New(workbook.Sheet{Name: "A", Rows: strings.Repeat("<row>"+strings.Repeat("<c/>", 700)+"<c><v>1</v></c></row>", rows)}).Zip(),
			func() error { told++; return nil })
		if err != nil {
			t.Fatal(err)
		}
		for _, err := range b.Rows(b.Sheets[0]) {
			if err != nil {
				t.Fatal(err)
			}
		}
		if told != want {
			t.Errorf("%d rows: told %d times", rows, told)
		}
	}
}
