package merge

import (
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/postbud/postbud/memo"
)

const threeRows = "CPR;Navn;Adresse;Postnr;By\n3102901234;Mads;;;\n3102901235;Laura;Algade 1;4220;Korsør\n3102901236;Maude;Algade 2;4220;Korsør\n"

func TestAFaultThatAllLettersShareIsToldOnceAndOfNoRow(t *testing.T) {
	letter := textTemplate("Kære {{Navn}}")
	for field, o := range map[string]Options{
		"subject":   {Template: letter, Subject: strings.Repeat("a", 300) + "{{Navn}}"},
		"bilag.exe": {Template: letter, Subject: "a", Attachments: []Document{{Filename: "bilag.exe", Content: []byte("x")}}},
		"ark.csv":   {Template: letter, Subject: "a", Paper: true, Attachments: []Document{{Filename: "ark.csv", Content: []byte("a;b")}}},
		"date":      {Template: letter, Subject: "a", DeliverOn: "2001-01-01"},
		"NemSMS":    {NemSMS: strings.Repeat("a", 200), Subject: "a"},
	} {
		_, err := must(New(must(ReadList(strings.NewReader(threeRows), ListOptions{})), o)).Check(t.Context(), nil)
		if p, ok := err.(Problem); !ok || p.Row != 0 || p.Field != field {
			t.Errorf("%s: got %v", field, err)
		}
	}
}

func TestAFaultThatARowsValueMakesStaysThatRows(t *testing.T) {
	c := check(t, "CPR;Navn\n3102901234;"+strings.Repeat("a", 300), ListOptions{}, Options{Template: textTemplate("x"), Subject: "{{Navn}}"})
	if len(c.Problems) != 1 || c.Problems[0].Row != 2 {
		t.Errorf("got %v", c.Problems)
	}
}

func TestAWarningThatAllLettersShareIsToldOnce(t *testing.T) {
	c := check(t, threeRows, ListOptions{}, Options{NemSMS: "Hej {{Navn}} ☺"})
	if len(c.Problems) != 1 || c.Problems[0].Row != 0 || letters(t, c)[1].Notification != "Hej Laura ☺" {
		t.Errorf("got %v", c.Problems)
	}
}

func TestTheGatewaysRefusalIsToldOnceOnlyIfEveryRowHasIt(t *testing.T) {
	c := &Checked{Valid: []int{2, 3, 5}}
	for want, rows := range map[string][]int{"[0]": {2, 3, 4, 5}, "[2 5]": {2, 5}, "[2]": {2}, "[]": {4}} {
		var findings memo.Findings
		for _, n := range rows {
			findings = append(findings, memo.Finding{Row: n, Message: "no"})
		}
		var got []int
		for _, p := range c.Refused(findings) {
			got = append(got, p.Row)
		}
		if fmt.Sprint(got) != want {
			t.Errorf("rows %v give %v, want %s", rows, got, want)
		}
	}
}

func TestTheDigestFollowsTheTemplateAndValuesAndNothingElse(t *testing.T) {
	digest := func(list string, o Options) string {
		c := check(t, list, ListOptions{}, o)
		r := c.validRow(len(c.Valid) - 1)
		return c.digest(r, must(c.Preview(r.n)))
	}
	const list = "CPR;Navn;Sag\n3102901234;Mads;1"
	letter := textTemplate("Kære {{Navn}}")
	first := digest(list, Options{Template: letter})
	for name, test := range map[string]struct {
		digest string
		same   bool
	}{
		"other rows and columns": {digest("navn;Note;CPR\nLaura;a;3102901235\nMads;b;310290-1234", Options{Template: letter}), true},
		"names and options":      {digest(list, Options{Template: letter, Subject: "Til {{Navn}}", Filename: "a.txt", Reply: true, ReferenceColumn: "Sag"}), true},
		"another value":          {digest("CPR;Navn\n3102901234;Mads S", Options{Template: letter}), false},
		"another template":       {digest(list, Options{Template: textTemplate("Hej {{Navn}}")}), false},
		"a value in the subject": {digest(list, Options{Template: letter, Subject: "Sag {{Sag}}"}), false},
		"an attachment":          {digest(list, Options{Template: letter, Attachments: []Document{{Filename: "a.txt", Content: []byte("x")}}}), false},
	} {
		if (test.digest == first) != test.same {
			t.Errorf("%s: the same is %v", name, !test.same)
		}
	}
}

func TestAnUploadedPDFGoesOnlyToTheOneRowThatNamesIt(t *testing.T) {
	o := Options{PDFColumn: "Fil"}
	for _, name := range []string{"A\u030a.PDF", "2.pdf", "delt.pdf", "to.pdf", "To.pdf", "12.pdf"} {
		o.Uploads = append(o.Uploads, Upload{name, func() io.Reader { return strings.NewReader(blankPDF) }})
	}
	c := check(t, "CPR;Fil\n3102901231;å.pdf\n3102901232;2\n3102901233;delt\n3102901234;delt.pdf\n3102901235;to\n3102901236;1\n3102901237;a/2.pdf\n", ListOptions{}, o)
	got := fmt.Sprint(c.Valid, c.Invalid, c.UnmatchedUploads(), c.Problems)
	for _, want := range []string{"[2 3] 5 [12.pdf]", `"delt.pdf" is named by both row 4 and row 5`, `both "to.pdf" and "To.pdf"`, `"1" is not among`} {
		if !strings.Contains(got, want) {
			t.Errorf("%s lacks %s", got, want)
		}
	}
}
