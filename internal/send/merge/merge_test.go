package merge

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"
	"testing"
	"testing/fstest"
)

func TestLimitsAreCheckedAfterFilling(t *testing.T) {
	list := "CPR;Navn;Link\n3102901234;a;https://a.dk\n3102901235;" + strings.Repeat("æ", 300) + ";https://a.dk\n3102901236;c;javascript:x"
	c := check(t, list, ListOptions{}, Options{Subject: "Til {{navn}}", Template: must(ReadTemplate("brev.html", strings.NewReader(`<a href="{{link}}">x</a>`)))})
	wantOutcome(t, c, `2 3102901234 `+metaUTF8+`<a href="https://a.dk">x</a> | 3 memo.invalid | 4 html.validator.rejected.element.attributes`)
	if c.Problems[0].Field != "subject" || c.Problems[1].Field != "brev.html" {
		t.Errorf("the problems do not say where they are: %v", c.Problems)
	}
}

func TestEachRowGetsItsOwnPDFFromInsideTheFolder(t *testing.T) {
	files := fstest.MapFS{"breve/a.pdf": {Data: []byte("%PDF-a %%EOF")}, "b.pdf": {Data: []byte("%PDF-b %%EOF")}, "c.pdf": {Data: []byte("<html>")}}
	list := "CPR;Fil\n"
	for i, name := range []string{`.\breve\a.pdf`, "b.pdf", "./b.pdf", "../b.pdf", "/b.pdf", `C:\b.pdf`, "3102901234.pdf", "c.pdf", "breve", ""} {
		list += fmt.Sprintf("310290123%d;%s\n", i, name)
	}
	c := check(t, list, ListOptions{}, Options{PDFColumn: "fil", Files: files})
	if got := letters(t, c); len(got) != 3 || got[0].Documents[0].Filename != "a.pdf" || string(got[0].Documents[0].Content) != "%PDF-a %%EOF" || string(got[1].Documents[0].Content) != "%PDF-b %%EOF" {
		t.Errorf("got %v", got)
	}
	for i, want := range []string{"same PDF as row 3", "outside", "outside", "outside", `"******-****.pdf" is not in`, "not a PDF", "not a file", "is empty"} {
		wantProblem(t, c.Problems[i], want)
	}
	delete(files, "b.pdf")
	wantProblem(t, c.Write(t.Context(), io.Discard, ByRow, nil), "changed since it was checked: row 3")
}

func TestAReferenceMustNotHoldTheCPRNumber(t *testing.T) {
	o := Options{Template: textTemplate("x"), ReferenceColumn: "sag"}
	c := check(t, "CPR;Sag\n3102901234;2026-117\n3102901235;sag 310290-1235\n3102901236;", ListOptions{}, o)
	wantOutcome(t, c, "2 3102901234 x | 4 3102901236 x | 3 list.personal_reference | 4 list.empty_cell")
}

func TestAnUploadHasTheListsRowsAndNothingMadeUp(t *testing.T) {
	o := Options{Template: textTemplate("x"), Filename: "Afgørelse.txt", ReferenceColumn: "sag", Mandatory: true, Attachments: []Document{must(ReadAttachment("kort.png", strings.NewReader("y")))}}
	var out bytes.Buffer
	do(check(t, "Titel\nCVR;Sag\n12345678;a\n1;b\n12345679;c", ListOptions{}, o).Write(t.Context(), &out, ByRow, nil))
	const letter = `{"recipient":{"cvr":"%s"},"subject":"Brev","reference":"%s","mandatory":true,"documents":[` +
		`{"filename":"Afgørelse.txt","mediaType":"text/plain","content":"eA=="},{"filename":"kort.png","mediaType":"image/png","content":"eQ=="}]}` + "\n"
	got := regexp.MustCompile(`"digest":"\w{64}",|.*"invalid":.*`).ReplaceAllString(out.String(), "")
	if want := fmt.Sprintf("\n\n"+letter+"\n"+letter, "12345678", "a", "12345679", "c"); got != want {
		t.Errorf("got  %q\nwant %q", got, want)
	}
}

func TestTheReportHasTheInvalidRowsInTheirPlaces(t *testing.T) {
	c := check(t, "CPR;=A1\n3102901234;#I/T\n3102901235;a\n;b", ListOptions{}, Options{Template: textTemplate("{{=A1}}")})
	var out strings.Builder
	do(c.WriteReport(&out))
	lines := strings.Split(out.String(), "\r\n")
	for i, want := range []string{"\ufeffrow;recipient;", `2;;;;invalid;no;list.broken_cell;"'=A1: holds an error`, `4;;;;invalid;no;recipient.invalid;"has no recipient`} {
		if len(lines) != 4 || !strings.HasPrefix(lines[i], want) {
			t.Fatalf("line %d does not start with %q:\n%s", i+1, want, out.String())
		}
	}
}

func BenchmarkMerge(b *testing.B) {
	const rows = 10_000
	var list strings.Builder
	list.WriteString("CPR;Navn\n")
	for i := range rows {
		fmt.Fprintf(&list, "3102%06d;Borger %d\n", i, i)
	}
	o := Options{Subject: "Til {{navn}}", Template: must(ReadTemplate("brev.html", strings.NewReader("<p>Kære {{navn}}</p>"+strings.Repeat("<p>Vi skriver om din sag.</p>", 60))))}
	for b.Loop() {
		do(check(b, list.String(), ListOptions{}, o).Write(b.Context(), io.Discard, ByRow, nil))
	}
	b.ReportMetric(float64(b.N*rows)/b.Elapsed().Seconds(), "letters/s")
}
