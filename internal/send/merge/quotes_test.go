package merge

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
)

func TestStrayQuotesAreRefusedByRowAndSoundOnesAreNot(t *testing.T) {
	for list, want := range map[string]string{
		"CPR;Navn;Ting\n3102901234;Maren;\"Spand\n3102901235;Jørn;Kværn\n3102901236;Viggo;Rør 12\"\n": "row 2: a cell starts",
		"Navn,CPR\n\"Maren,3102901234\nRør 12\",3102901235\n":                                         "row 2: a cell starts",
		"CVR\tNavn\n12345678\ta\n12345679\t\"b\n\n12345670\tc\"":                                      "row 3: a cell starts",
		"CPR;\"Navn\n3102901234;Rør 12\"\n3102901235;b":                                               "row 1: a cell starts",
		"CPR;Navn\n3102901234;\"a\n;b\"":                                                              "row 2: a cell starts",
		"CPR;Navn;Ting\n3102901234;a;\"b\nukendt;c;d\"":                                               "row 2: a cell starts",
		"CPR;Navn;Ting;Pris\n3102901234;\"Bo;Rør 12\";450\n3102901235;a;b;c":                          "row 2: has fewer cells",
	} {
		_, err := ReadList(strings.NewReader(list), ListOptions{})
		wantProblem(t, err, want)
	}
	for list, want := range map[string]string{
		"CPR;Navn;Ting\n3102901234;\"Algade 1; 2. tv.\n4220 Korsbæk\";a":  "2 3102901234 Algade 1; 2. tv.\n4220 Korsbæk",
		"Navn,CPR\n\"Algade 1, 2. tv.\n4220 Korsbæk\",3102901234":         "2 3102901234 Algade 1, 2. tv.\n4220 Korsbæk",
		"Navn,CPR\n\"Algade 1,\n4220 Korsbæk\",3102901234":                "2 3102901234 Algade 1,\n4220 Korsbæk",
		"CPR;Navn\n3102901234;\"01-02-2026;450\n01-03-2026;450\"":         "2 3102901234 01-02-2026;450\n01-03-2026;450",
		"CPR,Navn\n3102901234,\"Algade 1\n4220 Korsbæk, Danmark\"":        "2 3102901234 Algade 1\n4220 Korsbæk, Danmark",
		"CPR;Navn\n3102901234;\"Børn:\n3002201111\n3002201112\"":          "2 3102901234 Børn:\n3002201111\n3002201112",
		"CPR;Navn\n3102901234;\"Dit nummer:\n310290-1234\"":               "2 3102901234 Dit nummer:\n310290-1234",
		"CPR;Navn\n3102901234;\"Se også\nJørn 011390-1235\"\n113901235;b": "3 0113901235 b | 2 list.other_recipient | 3 mended.leading_zero",
	} {
		wantOutcome(t, check(t, list, ListOptions{}, byName()), want)
	}
}

// Each cell names its row, so a letter shows whose data it has.
func TestADamagedListGivesRightLettersOrIsRefused(t *testing.T) {
	random, tag, refused := rand.New(rand.NewPCG(1, 2)), regexp.MustCompile(`row(\d)|310290-?100(\d)`), 0
	const lists = 2000
	for range lists {
		separator, width := []string{";", ",", "\t", "|"}[random.IntN(4)], 2+random.IntN(4)
		at, template := random.IntN(width), ""
		rows := make([][]string, 7)
		for n := range rows {
			for column := range width {
				cell := fmt.Sprintf([]string{"row%d", "row%d", "Rør row%d 12", `"row%d` + separator + "x\ny\"", `"row%d ""z"""`}[random.IntN(5)], n)
				switch {
				case n == 0 && column == at:
					cell = "CPR"
				case n == 0:
					cell, template = fmt.Sprint("c", column), template+fmt.Sprintf("{{c%d}} ", column)
				case column == at:
					cell = fmt.Sprint([]string{"310290-100", "310290100"}[random.IntN(2)], n)
				}
				rows[n] = append(rows[n], cell)
			}
		}
		sound, ends := random.IntN(10) == 0, slices.Repeat([]string{[]string{"\n", "\r\n"}[random.IntN(2)]}, len(rows))
		// Up to three stray quotes, or one other slip with at most one.
		damages := 1 + random.IntN(3)
		for damage := damages; damage > 0 && !sound; damage-- {
			n := 1 + random.IntN(len(rows)-1)
			kinds := map[bool]int{true: 10, false: 6}[damage == 1 && damages < 3]
			cell := &rows[n][random.IntN(width)]
			switch random.IntN(kinds) {
			case 0, 1, 2:
				*cell = `"` + *cell
			case 3, 4, 5:
				*cell += `"`
			case 6:
				*cell += separator + "x"
			case 7:
				*cell += "\nx"
			case 8:
				*cell = ""
			case 9:
				ends[n] = []string{"", "\n\n", separator + "\n"}[random.IntN(3)]
			}
		}
		var list string
		for n, cells := range rows {
			list += strings.Join(cells, separator) + ends[n]
		}
		l, err := ReadList(strings.NewReader(list), ListOptions{})
		if err != nil && !sound {
			wantProblem(t, err, "row ")
			refused++
			continue
		} else if err != nil {
			t.Fatalf("a sound list is refused: %v\n%s", err, list)
		}
		m, made := must(New(l, Options{Subject: "Brev", Template: textTemplate(template)})), 0
		for _, r := range l.rows {
			letter, err := m.Preview(r.n)
			if err != nil {
				continue
			}
			made++
			for _, match := range tag.FindAllStringSubmatch(string(letter.Documents[0].Content), -1) {
				if match[1]+match[2] != string(letter.Recipient.CPR[9:]) {
					t.Fatalf("the letter of row %d holds %q:\n%s", r.n, match[0], list)
				}
			}
		}
		if sound && made != len(rows)-1 {
			t.Fatalf("a sound list gives %d letters:\n%s", made, list)
		}
	}
	if refused == 0 || refused > lists*3/4 {
		t.Errorf("%d of %d lists were refused whole", refused, lists)
	}
}
