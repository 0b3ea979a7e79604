package textfile

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

func TestEveryWayOfSavingGivesTheSameText(t *testing.T) {
	for name, saved := range map[string]string{
		"UTF-8":               "Søs\n",
		"UTF-8 with a mark":   "\ufeffSøs\r\n",
		"Windows-1252":        "S\xf8s\r\n\x1a",
		"UTF-16LE":            "\xff\xfeS\x00\xf8\x00s\x00\r\x00\n\x00",
		"UTF-16BE, no mark":   "\x00S\x00\xf8\x00s\x00\n",
		"doubled line ending": "Søs\r\r\n",
	} {
		if got, err := Decode([]byte(saved), nil); got != "Søs\n" || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
}

func TestTextThatWouldComeOutWrongIsRefusedWithTheCause(t *testing.T) {
	for saved, cause := range map[string]string{"S\x9bs": "MS-DOS", "S\xbfs": "Macintosh", "Søs S\xf8s": "mixes", "PK\x03\x04\x00": "not text"} {
		if _, err := Decode([]byte(saved), nil); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%q: got %v, want %s", saved, err, cause)
		}
	}
}

func TestRowsAreSplitAsExcelSplitsThem(t *testing.T) {
	for _, test := range []struct {
		text, want string
		err        error
	}{
		{"a; b \nc;", `[["a" "b"] ["c" ""]]`, nil},
		{"\"a;\nb\";\"c\"\"d\"", `[["a;\nb" "c\"d"]]`, nil},
		{`="0101";"Bette" Jens`, `[["0101" "\"Bette\" Jens"]]`, nil},
		{"a\n\"b\nc", `[["a"]]`, ErrOpenQuote},
		{strings.Repeat(";", MaxColumns) + "a", `[]`, ErrTooWide},
	} {
		var split [][]string
		var last error
		for row, err := range rows(test.text, ";") {
			last = err
			if err == nil {
				split = append(split, row.Cells)
			}
		}
		if got := fmt.Sprintf("%q", split); got != test.want || !errors.Is(last, test.err) {
			t.Errorf("%.40q: got %s, %v; want %s, %v", test.text, got, last, test.want, test.err)
		}
	}
}
