package merge

import (
	"io"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/workbook"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

func byName() Options { return Options{Template: textTemplate("{{navn}}")} }

func TestListsAreReadAsPeopleSaveThem(t *testing.T) {
	const clean, first = "CPR;Navn\r\n3102901234;Søren Ærø\r\n", "2 3102901234 Søren Ærø"
	for name, c := range map[string]struct{ list, want string }{
		"semicolons":           {clean, first},
		"commas":               {"cpr-nr,navn\n310290-1234,Søren Ærø", first},
		"tabs":                 {"CPR-nummer\tNavn\n310290 1234\tSøren Ærø\n", first},
		"byte-order mark":      {"\ufeff" + clean, first},
		"Windows-1252":         {must(charmap.Windows1252.NewEncoder().String(clean)), first},
		"UTF-16":               {must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(clean)), first},
		"UTF-16 with no mark":  {must(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(clean)), first},
		"old Mac line ends":    {strings.ReplaceAll(clean, "\n", ""), first},
		"sep line, not a row":  {"sep=;\r\n" + clean, first},
		"spaces and quotes":    {` "Personnummer" , "Navn"` + "\n" + `="3102901234", "Søren Ærø" `, first},
		"title and empty rows": {"Borgere, efter CPR;\n\nCpr. nr.;Navn\n;\n\n3102901234;Søren\n;;\n", "6 3102901234 Søren"},
		"a cell of two lines":  {"CPR;Navn\n3102901234;\"a;\r\n\"\"b\"\"\"\n3102901235;c", "2 3102901234 a;\n\"b\" | 3 3102901235 c"},
		"quotes in a name":     {"CPR;Navn\n3102901234;\"Bette\" Jens\n3102901235;5\" rør", "2 3102901234 \"Bette\" Jens | 3 3102901235 5\" rør"},
		"a ring of its own":    {"CPR;Navn\n3102901234;A\u030ase\u00a0Bø", "2 3102901234 Åse Bø"},
		"colour codes":         {"CPR;Navn\n3102901234;\x1b[32mBo", "2 list.broken_cell"},
		"companies":            {"CVR-nummer;Navn\nDK 12 34 56 78;a", "2 12345678 a"},
		"one mixed column":     {"CPR/CVR;Navn\n3102901234;a\n12345678;b\n01-02-1990;c", "2 3102901234 a | 3 12345678 b | 4 recipient.invalid"},
		"a column of each":     {"CPR;CVR;Navn\n3102901234;;a\n;12345678;b\n3102901235;12345679;c", "2 3102901234 a | 3 12345678 b | 4 list.which_recipient"},
		"someone else's CPR":   {"Barnets CPR;CPR;Navn\n3002201111;3102901234;a", "2 3102901234 a"},
		"a lost zero":          {"CPR;Navn\n113901234;a", "2 0113901234 a | 2 mended.leading_zero"},
		"any digit lost":       {"CPR;Navn\n31290-1234;a\n31029012;b", "2 recipient.invalid | 3 recipient.invalid"},
		"no zero for a CVR":    {"CVR;Navn\n113901234;a", "2 recipient.invalid"},
		"scientific notation":  {"CPR;Navn\n1,01E+09;a\n1.0139E+09;b", "2 recipient.scientific_notation | 3 recipient.scientific_notation"},
		"listed twice":         {"CPR;Navn\n3102901234;a\n310290-1234;b", "2 3102901234 a | 3 3102901234 b | 3 recipient.listed_twice"},
		"shifted columns":      {"CPR,Navn\n3102901234,Skjern, Mads", "2 list.too_many_cells"},
		"no recipient":         {"CPR;Navn\n;I alt", "2 recipient.invalid"},
		"Excel's errors":       {"CPR;Navn;Andet\n3102901234;#I/T\n3102901235;a;#I/T", "3 3102901235 a | 2 list.broken_cell"},
	} {
		t.Run(name, func(t *testing.T) { wantOutcome(t, check(t, c.list, ListOptions{}, byName()), c.want) })
	}
}

func TestAListInDoubtIsRefusedWithItsCause(t *testing.T) {
	const clean = "CPR;Navn\n3102901234;Søren\n"
	for _, c := range []struct{ list, want string }{
		{"", "list.no_header"},
		{"3102901234;Søren\n", "list.no_header"},
		{"CPR;Navn\n;\n", "no rows"},
		{"CPR;cpr-nr\n3102901234;3102901235", "could each be the recipient"},
		{clean + "3102901235;\"Bo\n3102901236;Ib\n", "row 3: a cell starts with a \""},
		{clean + "3102901235;\"Bo\n3102901236;\"Ib\"\n", "row 3: a cell starts with a \""},
		{must(charmap.CodePage850.NewEncoder().String(clean)), "MS-DOS"},
		{must(charmap.Macintosh.NewEncoder().String(clean)), "Macintosh"},
		{clean + "3102901235;S\xf8ren", "mixes UTF-8"},
		{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", ".xls"},
		{"PK\x03\x04 cut short", "damaged"},
		{"CPR\n" + strings.Repeat("1\n", MaxRows+1), "row 250002: a list holds at most"},
		{"CPR\n" + strings.Repeat("a;", maxColumns+1), "over 1000 columns"},
	} {
		_, err := ReadList(strings.NewReader(c.list), ListOptions{})
		wantProblem(t, err, c.want)
	}
}

type endless struct{}

func (endless) Read(p []byte) (int, error) { return len(p), nil }

func TestAnEndlessFileIsRefused(t *testing.T) {
	_, err := ReadList(endless{}, ListOptions{})
	wantProblem(t, err, "over 64 MiB")
	_, err = ReadTemplate("brev.txt", endless{})
	wantProblem(t, err, "over 16 MiB")
}

func TestTheColumnOfRecipientsCanBeNamed(t *testing.T) {
	c := check(t, "CPR;Værge;Navn\n3002201111;3102901234;a\n3002201112;12345678;b", ListOptions{RecipientColumn: "værge"}, byName())
	wantOutcome(t, c, "2 3102901234 a | 3 12345678 b")
}

func FuzzList(f *testing.F) {
	f.Add([]byte("sep=;\nTitel\n\nCPR/CVR;Navn\n113901234;\"a\n\"\"b\"\n12345678;S\xf8ren\n1,01E+09;\n"))
	f.Add([]byte("\xff\xfec\x00p\x00r\x00\n\x001\x00"))
	f.Add([]byte(withRows(workbook.Row("3102901234", "a"))))
	f.Fuzz(func(t *testing.T, data []byte) {
		l, err := ReadList(strings.NewReader(string(data)), ListOptions{})
		if err != nil {
			wantProblem(t, err, "")
			if cprLike.MatchString(err.Error()) {
				t.Errorf("the error shows a CPR number: %v", err)
			}
			return
		}
		c := must(must(New(l, Options{Subject: "Brev", Template: textTemplate("Hej")})).Check(t.Context(), nil))
		outcome(t, c)
		if len(c.Valid)+c.Invalid != l.Len() {
			t.Errorf("%d valid and %d invalid of %d rows", len(c.Valid), c.Invalid, l.Len())
		}
		if err := c.WriteReport(io.Discard); err != nil {
			t.Error(err)
		}
	})
}
