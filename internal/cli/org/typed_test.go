package org

import (
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/workbook"
)

func TestDaysAreDanishAndTakenAsTheyAreTyped(t *testing.T) {
	now := time.Date(2026, time.June, 30, 22, 30, 0, 0, time.UTC) // 1 July in Denmark
	for want, texts := range map[string][]string{
		"2026-03-01":          {"2026-03-01", "2026/3/1", "20260301", "01-03-2026", "1.3.2026", " 1/3-2026", "1. marts 2026", "den 1. Mar. 2026", "1 March 2026"},
		"2026-03-01 09:05:00": {"2026-03-01 9:05", "2026-03-01T09:05", "1.3.2026 kl. 9.05", "1. marts 2026, kl. 09:05", "2026-03-01T08:05:00Z"},
		"2026-07-01":          {"today", "I dag"},
		"2026-06-30 14:00:00": {"i går kl. 14.00"},
		"refused":             {"01-03-26", "31-02-2026", "03/31/2026", "1/3", "2026-03-01 25:00", "0001-01-01", "soon"},
	} {
		for _, text := range texts {
			got := "refused"
			if m, err := ParseMoment(text, now); err == nil {
				got = danishDay(m.Start())
			}
			if got != want {
				t.Errorf("%q is %s, want %s", text, got, want)
			}
		}
	}
	shortDay, _ := ParseMoment("2026-03-29", now)
	if got := Describe(shortDay, shortDay, now); got != "2026-03-29 12:00:00 Danish time, as known at 2026-03-29 23:59:59" {
		t.Error(got)
	}
}

func TestKLENumbersAreTakenAsTheyAreTyped(t *testing.T) {
	for want, texts := range map[string][]string{
		"02.03.04": {"02.03.04", "2.3.4", "020304", "02 03 04", "KLE 02.03.04", "02.03.04-G01", "02.03.04g01", "02-03-04"},
		"02.30":    {"2.30", "0230", "02.30.*", "02.30."},
		"02":       {"2", "02*"},
		"":         {"2.3", "203", "02.03.04.05", "02,03", "byg", ""},
	} {
		for _, text := range texts {
			if got, err := ParseKLE(text); got != want || (err != nil) != (want == "") {
				t.Errorf("%q is %q, want %q: %v", text, got, want, err)
			}
		}
	}
}

func TestAFileIsReadAsPeopleSaveIt(t *testing.T) {
	const want = "Miljø<Teknik [07.01 09] [byg1 dag1]"
	for _, text := range []string{
		"Enhed;Overordnet;KLE;Bruger\nMiljø;Teknik;07.01, 09;byg1,dag1",
		"\ufeffsep=,\r\nPlan for 2027\r\n\r\nUser,KLE-nummer,Note,Parent,Unit\r\n\"byg1\ndag1\",\"'07.01,9\",x,Teknik , Miljø\r\n,,,,\r\n",
		"Navn\tFor\xe6ldre (Organisation ID)\tOpgave ID\tMedarbejdere\nMilj\xf8\tTeknik\t7.01;09\tbyg1;dag1\n",
	} {
		f, err := ReadFile(strings.NewReader(text))
		if err != nil || len(f.rows) != 1 || fmt.Sprint(f.rows[0].name, "<", f.rows[0].parent, " ", f.rows[0].tasks, f.rows[0].users) != want {
			t.Errorf("%q gave %+v, %v", text, f, err)
		}
	}
	book := workbook.Of(workbook.Row("Plan"), workbook.Row("Enhed", "KLE"), workbook.Row("Miljø", "07.01")).Zip()
	if f, err := ReadFile(bytes.NewReader(book)); err != nil || fmt.Sprint(f.rows[0].n, f.rows[0].tasks) != "3 [07.01]" {
		t.Errorf("a workbook gave %+v, %v", f, err)
	}
	for text, reason := range map[string]string{
		"Enhed;KLE\nA;27-03-2004": "row 2: \"27-03-2004\" looks like a KLE number that Excel",
		"Enhed;KLE\nA;27.mar":     "Excel", "Enhed;KLE\nA;27,03": "Excel", "Enhed;KLE\nA;38073": "Excel", "Enhed;KLE\nA;00:05:01": "Excel",
		"Enhed;KLE\nA;27.3":            "may be KLE 27.03 or 27.30",
		"Enhed;KLE\nA;27 28":           "one KLE number or several",
		"Enhed;KLE\nA;27\n;28":         "row 3: it names no unit",
		"Enhed,KLE\nA,27,28":           "more cells than the header",
		"Enhed;KLE\n\"A;27\nB;28":      "never closed",
		"\"Enhedens\nnavn\";KLE\nA;27": "it needs a column Enhed",
		"Enhed;KLE\n#I/T;27":           "error from Excel",
		"UUID;KLE\n17;27":              "not a UUID",
		"Enhed;Navn;KLE\nA;B;27":       "mean the same",
		"Enhed;KLE\n":                  "no rows",
		"A;27":                         "header",
	} {
		if _, err := ReadFile(strings.NewReader(text)); !strings.Contains(fmt.Sprint(err), reason) {
			t.Errorf("%q gave %v, want %q", text, err, reason)
		}
	}
}
