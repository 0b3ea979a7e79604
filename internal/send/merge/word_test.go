package merge

import (
	"bytes"
	"cmp"
	"io"
	"runtime"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/wordfile"
)

func readDocx(file []byte) *Template { return must(ReadTemplate("brev.docx", bytes.NewReader(file))) }

func wordParagraph(content ...string) *Template {
	return readDocx(wordfile.Document(wordfile.P(content...)))
}

func TestAWordTemplatesFieldsMustNameColumns(t *testing.T) {
	list := must(ReadList(strings.NewReader("CPR;Navn;Sags-nr. 2\n3102901234;Åse;7"), ListOptions{}))
	for content, want := range map[string]string{
		wordfile.R("{{Adresse}}"):                     `no column "Adresse"`,
		wordfile.WordField("MERGEFIELD Adresse", "x"): `no column "Adresse"`,
		wordfile.R("{{Sagsnr_2}}"):                    `no column "Sagsnr_2"`,
		wordfile.R("Kære «Navn»"):                     "brev.docx: \"«Navn»\" would go out unfilled",
	} {
		_, err := New(list, Options{Subject: "a", Template: wordParagraph(content)})
		wantProblem(t, err, want)
	}
	if m := must(New(list, Options{Subject: "a", Template: wordParagraph(wordfile.WordField("MERGEFIELD Sagsnr_2", "x"))})); m.word.columns[0] != 2 {
		t.Errorf("Word's name for a column gave column %d", m.word.columns[0])
	}
}

func TestAWordMailingIsCheckedWithoutLibreOfficeButNeverWritten(t *testing.T) {
	c := check(t, "CPR;Beløb\n3102901234;12,5\n3102901235;mange\n3102901236;#I/T", ListOptions{},
		Options{Template: wordParagraph(wordfile.WordField(`MERGEFIELD Beløb \# 0,00`, "x"))})
	if len(c.Valid) != 1 || c.Invalid != 2 {
		t.Fatalf("rows %v are valid: %v", c.Valid, c.Problems)
	}
	wantProblem(t, c.Problems[0], "row 3: Beløb: is not a number")
	wantProblem(t, c.Write(t.Context(), io.Discard, Compact, nil), "has not been converted")
	if runtime.GOOS == "linux" { // elsewhere it is also looked for outside the PATH
		t.Setenv("PATH", "")
		_, err := c.Convert(t.Context(), nil)
		wantProblem(t, err, "apt install libreoffice-writer-nogui")
	}
}

func TestAWordMailingsInputsChangeWithAllThatARecipientWouldSee(t *testing.T) {
	const list = "CPR;Navn;Ubrugt\n3102901234;Åse;1"
	template := wordParagraph(wordfile.R("{{Navn}}"))
	inputs := func(list string, o Options) string {
		o.Template = cmp.Or(o.Template, template)
		return must(check(t, list, ListOptions{}, o).digestInputs())
	}
	first := inputs(list, Options{})
	if inputs(strings.ReplaceAll(list, ";", ",")+"2", Options{}) != first {
		t.Error("the same letters have other inputs")
	}
	for name, other := range map[string]string{
		"value":      inputs(strings.Replace(list, "Åse", "Bo", 1), Options{}),
		"recipient":  inputs(strings.Replace(list, "1234", "1235", 1), Options{}),
		"template":   inputs(list, Options{Template: wordParagraph(wordfile.R("{{Navn}}!"))}),
		"subject":    inputs(list, Options{Subject: "Andet"}),
		"mandatory":  inputs(list, Options{Mandatory: true}),
		"attachment": inputs(list, Options{Attachments: []Document{{Filename: "a.txt", Content: []byte("a")}}}),
	} {
		if other == first {
			t.Errorf("another %s gives the same inputs", name)
		}
	}
}
