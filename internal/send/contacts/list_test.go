package contacts

import (
	"bytes"
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/postbud/postbud/internal/testkit/allocs"
	"github.com/postbud/postbud/memo"
)

func listHead(made time.Time) string {
	return fileHeading + "\n" + made.In(memo.Denmark()).Format(time.DateTime) + ";0;1\n" + rowHeading + "\n"
}

var sample = listHead(time.Date(2026, 3, 1, 2, 0, 0, 0, time.UTC)) + `3102000001;P;D;1
3102000002;P;S;1
00000010;V;D;1
00000011;V;P;1
3102000003;P;D;0
3102000004;P;S;1
9999999999;P;D;1
99999999;V;S;1
3102000004;P;D;1
`

var inSample = []Contact{
	{ID: ID{"3102000001", memo.CPR}, Status: Registered},
	{ID: ID{"3102000002", memo.CPR}, Status: Exempt, NemSMS: true},
	{ID: ID{"3102000003", memo.CPR}, Status: Unknown, Unlisted: true},
	{ID: ID{"3102000004", memo.CPR}, Status: Registered, NemSMS: true},
	{ID: ID{"9999999999", memo.CPR}, Status: Registered},
	{ID: ID{"0000000010", memo.CPR}, Status: Unknown, Unlisted: true}, // the value of a listed CVR number
	{ID: ID{"00000010", memo.CVR}, Status: Registered},
	{ID: ID{"00000011", memo.CVR}, Status: Unknown, Unlisted: true},
	{ID: ID{"99999999", memo.CVR}, Status: Exempt, NemSMS: true},
}

func mentions(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one with %q", err, want)
	}
}

func TestAListGivesTheSameAnswersHoweverItWasSaved(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(sample)
	for name, text := range map[string]string{
		"plain":             sample,
		"CRLF with a mark":  "\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n"),
		"UTF-16":            utf16,
		"lower case":        strings.ToLower(sample),
		"no last line end":  strings.TrimSpace(sample),
		"empty rows":        strings.ReplaceAll(sample, "\n", ";\n;;;\n\n"),
		"quotes and spaces": regexp.MustCompile(`[^;\n]+`).ReplaceAllString(sample, ` "$0" `),
	} {
		l, err := readList(strings.NewReader(text))
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		for _, want := range inSample {
			if got := l.contact(want.ID); got != want {
				t.Errorf("%s: got %+v, want %+v", name, got, want)
			}
		}
	}
}

func TestAFlawedListIsRefusedWithItsLineAndCause(t *testing.T) {
	for want, text := range map[string]string{
		"no contacts":                     listHead(time.Time{}),
		"line 1: the heading Dannet":      strings.ReplaceAll(sample, ";", ","),
		"line 2: DannetDatoTid":           strings.Replace(sample, "2026-03-01", "01-03-2026", 1),
		"line 2: KompletIndikator":        strings.Replace(sample, ";0;1", ";0;0", 1),
		"line 3: the heading Modtager":    strings.Replace(sample, rowHeading+"\n", "", 1),
		"line 13: the row does not":       sample + "3102000005;P;D;",
		"line 13: Modtager":               sample + "102000005;P;D;1\n",
		"line 13: Indholdstype":           sample + "3102000005;P;;1\n",
		"line 13: Tilmeldt":               sample + "3102000005;P;D;ja\n",
		"line 13 is over 1024 bytes; row": sample + strings.Repeat("3102000005;P;D;1\r", 100),
	} {
		_, err := readList(strings.NewReader(text))
		mentions(t, err, want)
	}
}

// FuzzReadList holds the reader to a regular expression's reading of the plain rows.
func FuzzReadList(f *testing.F) {
	f.Add(sample)
	f.Add("\ufeff" + strings.ReplaceAll(sample, "\n", "\r\n") + `"3102000005";p;d`)
	plainRow, number := regexp.MustCompile(`(?m)^(\d+);[PV];([DS]);1\r?$`), regexp.MustCompile(`\d{9}`)
	f.Fuzz(func(t *testing.T, text string) {
		allocs.Watch(t, len(text))
		l, err := readList(strings.NewReader(text))
		if err != nil {
			if number.MatchString(err.Error()) {
				t.Errorf("the error quotes a number: %v", err)
			}
			return
		}
		if lines := strings.Count(text, "\n") + 1; l.rows > lines-3 {
			t.Errorf("%d rows came from %d lines", l.rows, lines)
		}
		for _, m := range plainRow.FindAllStringSubmatch(text, -1) {
			if c := l.contact(ID{Number: memo.ID(m[1])}); m[2] == "D" && c.Status != Registered || m[2] == "S" && !c.NemSMS {
				t.Errorf("the row %q gave %+v", m[0], c)
			}
		}
	})
}

// BenchmarkNationalList reads 6 million rows in no order, and reports what the index keeps.
func BenchmarkNationalList(b *testing.B) {
	const rows = 6_000_000
	file := []byte(sample)
	for i := range int64(rows) {
		file = fmt.Appendf(file, "%010d;P;D;1\n", i*2_654_435_761%3_112_999_999)
	}
	live := func() float64 {
		var m runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&m)
		return float64(m.HeapAlloc) / 1e6
	}
	before := live()
	var l *list
	b.SetBytes(int64(len(file)))
	b.ReportAllocs()
	for b.Loop() {
		var err error
		if l, err = readList(bytes.NewReader(file)); err != nil || l.rows < rows {
			b.Fatal("the list was not read in full: ", err)
		}
	}
	b.ReportMetric(live()-before, "MB-kept")
	runtime.KeepAlive(l)
	runtime.KeepAlive(file)
}
