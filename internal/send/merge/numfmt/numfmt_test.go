package numfmt

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

// may3 is Sunday 3 May 2026, at 14:05:09.
const may3 = 46145 + (14*3600+5*60+9)/86400.0

type shown map[float64]string

func wantShown(t *testing.T, code string, cases shown) {
	t.Helper()
	for value, want := range cases {
		if got, err := Parse(code).Number(value, false); got != want || err != nil {
			t.Errorf("%v in %s: got %q, %v; want %q", value, code, got, err, want)
		}
	}
}

func TestNumbersAreAsDanishExcelShowsThem(t *testing.T) {
	for code, cases := range map[string]shown{
		"General": {0: "0", 1234.5: "1234,5", 0.30000000000000004: "0,3", -1 / 3.0: "-0,333333333", 1234.56789012: "1234,56789", 0.00001234: "0,00001234",
			1.23456789e-7: "1,23457E-07", 5798000000001: "5798000000001", 1234567890.12: "1234567890,12", 1e15: "1E+15"},
		"":                      {1.5: "1,5"},
		"@":                     {-1.5: "-1,5"},
		`General\ "dage"`:       {1.5: "1,5 dage"},
		"0.00":                  {1.005: "1,01", -1.005: "-1,01", 2.675: "2,68", -0.004: "0,00", 0.995: "1,00", 0.005: "0,01", 1.00499999999999: "1,00", 1e-300: "0,00"},
		"#,##0.00":              {1024.215: "1.024,22", 999999.995: "1.000.000,00", 0: "0,00", 1234567890123456789: "1.234.567.890.123.460.000,00"},
		"0":                     {0.5: "1", 2.5: "3", -0.4: "0"},
		"#.##":                  {0.5: ",5", 12: "12,"},
		".00":                   {12.5: "12,50"},
		"0000":                  {800: "0800", 12345: "12345"},
		"0,000":                 {5: "0.005"},
		`000000\-0000`:          {113901234: "011390-1234"},
		`##\ ##\ ##\ ##`:        {12345678: "12 34 56 78"},
		"0.0%":                  {0.2555: "25,6%", 0.0145: "1,5%"},
		`0"%"`:                  {25: "25%"},
		`#,##0,`:                {1234500: "1.235"},
		`0.0,,\ "mio. kr."`:     {1250000: "1,3 mio. kr."},
		`#,##0.00 kr.`:          {1234.5: "1.234,50 kr."},
		`#,##0.00 DKK`:          {1234.5: "1.234,50 DKK"},
		`"kr."#,##0",-"`:        {1234: "kr.1.234,-", -5: "-kr.5,-"},
		`"§ 1.5; "0`:            {2: "§ 1.5; 2"},
		`[$kr.-406]\ #,##0.00`:  {1234.5: "kr. 1.234,50"},
		`#,##0.00\ [$€-407]`:    {1234.5: "1.234,50 €"},
		`[$$-en-US]#,##0.00`:    {1234.5: "$1.234,50"},
		`[$SEK]\ 0`:             {5: "SEK 5"},
		`0.00;[Red]\-0.00`:      {-1.005: "-1,01", -0.004: "0,00", 0: "0,00"},
		`0.00_);\(0.00\)`:       {1: "1,00", -1: "(1,00)"},
		`0;0\-;"intet"`:         {-2: "2-", 0: "intet"},
		`0;;`:                   {-2: "", 0: ""},
		`0;@`:                   {-2: "-2"},
		`[=1]0" dag";0" dage"`:  {1: "1 dag", 2: "2 dage", -2: "-2 dage"},
		`[>=1000]0,"k";[<0]0;0`: {1500: "2k", -3: "3", 7: "7"},
		`[>100]"over"`:          {101: "over", 2.5: "2,5"},
		"0.00E+00":              {1013901234: "1,01E+09", 0.00012345: "1,23E-04", 9.995: "1,00E+01", 0: "0,00E+00"},
		"0.0E-0":                {1250: "1,3E3"},
		"##0.0E+0":              {12345: "12,3E+3", 0.012: "12,0E-3", 999960: "1,0E+6"},
		"# ?/?":                 {1.5: "1 1/2", -0.75: "-3/4", 2: "2", 0: "0", 1.99: "2"},
		"# ??/??":               {3.14159: "3 1/7", 0.3125: "5/16"},
		"?/?":                   {1.5: "3/2"},
		"# ?/8":                 {1.5: "1 4/8"},
		"# ??/100":              {0.25: "25/100"},
		`_-* #,##0.00\ "kr."_-;\-* #,##0.00\ "kr."_-;_-* "-"??\ "kr."_-;_-@_-`: {1234.5: "1.234,50 kr.", -5: "-5,00 kr.", 0: "- kr.", -0.001: "0,00 kr."},
		`_ "kr."\ * #,##0.00_ ;_ "kr."\ * \-#,##0.00_ `:                        {5: "kr. 5,00", -5: "kr. -5,00"},
	} {
		wantShown(t, code, cases)
	}
}

func TestEveryHalfØreGoesUp(t *testing.T) {
	random, format := rand.New(rand.NewPCG(1, 2)), Parse("0.00")
	for range 20_000 {
		øre := random.Int64N(1 << random.IntN(40))
		value, _ := strconv.ParseFloat(fmt.Sprintf("%d.%02d5", øre/100, øre%100), 64)
		if got, _ := format.Number(value, false); got != fmt.Sprintf("%d,%02d", (øre+1)/100, (øre+1)%100) {
			t.Fatalf("%v is shown as %s", value, got)
		}
	}
}

func TestBuiltInFormatsAreDanish(t *testing.T) {
	for id, want := range map[int]string{0: "1234,6", 1: "1235", 4: "1.234,60", 5: "1.235 kr.", 6: "1.235 kr.", 7: "1.234,60 kr.", 8: "1.234,60 kr.",
		9: "123460%", 12: "1234 3/5", 37: "1.235", 40: "1.234,60", 41: "1.235", 42: "1.235 kr.", 43: "1.234,60", 44: "1.234,60 kr.", 49: "1234,6", 163: "1234,6"} {
		wantShown(t, BuiltIn(id), shown{1234.6: want, -1234.6: "-" + want})
	}
	for id, want := range map[int]string{14: "03-05-2026", 15: "03-maj-26", 16: "03-maj", 17: "maj-26", 18: "2:05 PM", 20: "14:05", 21: "14:05:09",
		22: "03-05-2026 14:05", 45: "05:09", 47: "05:09,0", 58: "03-05-2026"} {
		wantShown(t, BuiltIn(id), shown{may3: want})
	}
}

func TestDatesAreDanishUnlessTheFormatNamesALanguage(t *testing.T) {
	for code, want := range map[string]string{
		`dd\.mm\.yyyy`:                        "03.05.2026",
		`DD.MM.YY;@`:                          "03.05.26",
		`d/m/yyyy "kl." h.mm`:                 "3-5-2026 kl. 14.05",
		`d\/m\/yyyy`:                          "3/5/2026",
		`[$-409]m/d/yyyy`:                     "5/3/2026",
		`dddd\ d\.\ mmmm\ yyyy`:               "søndag 3. maj 2026",
		`ddd mmmmm`:                           "sø m",
		`[$-406]dddd mmmm`:                    "søndag maj",
		`[$-1010406]dddd mmmm`:                "søndag maj",
		`[$-da-DK]dddd mmmm`:                  "søndag maj",
		`[$-da]dddd mmmm`:                     "søndag maj",
		`[$-F800]dddd\,\ mmmm\ dd\,\ yyyy`:    "3. maj 2026",
		`[$-x-sysdate]dddd\,\ mmmm\ dd\,\ yy`: "3. maj 2026",
		`[$-F400]h:mm:ss\ AM/PM`:              "14:05:09",
		`[$-x-systime]h:mm:ss\ AM/PM`:         "14:05:09",
		`[$-409]mmmm\ d\,\ yyyy\ h\ a/p`:      "May 3, 2026 2 p",
		`[$-en-GB,1]ddd mmm`:                  "Sun May",
		`[$-de]dddd mmmm`:                     "Sonntag Mai",
		`[$-C07]dddd mmmm`:                    "Sonntag Mai",
		`[$-pl-PL]d mmmm`:                     "3 maja",
		`[$-41E]dd-mm-yyyy`:                   "03-05-2026",
	} {
		wantShown(t, code, shown{may3: want})
	}
}

func TestEachLanguageHasAllItsNames(t *testing.T) {
	for _, l := range languages {
		for names, count := range map[string]int{l.months: 12, l.shortMonths: 12, l.monthsAfterDay: 12, l.days: 7, l.shortDays: 7} {
			if names != "" && len(strings.Split(names, " ")) != count {
				t.Errorf("%s: %s", l.tags, names)
			}
		}
	}
}

func TestTimeIsCountedAsExcelCountsIt(t *testing.T) {
	const second = 1 / 86400.0
	wantShown(t, "dd-mm-yyyy", shown{0: "00-01-1900", 1: "01-01-1900", 59: "28-02-1900", 60: "29-02-1900", 61: "01-03-1900", 2958465: "31-12-9999"})
	wantShown(t, "dd-mm hh:mm", shown{46146 - second/10: "04-05 00:00", 46146 - second: "03-05 23:59"})
	wantShown(t, "[h]:mm", shown{1.5625: "37:30"})
	wantShown(t, "[mm]:ss.00", shown{3661.256 * second: "61:01,26"})
	wantShown(t, "[s]", shown{1: "86400"})
	wantShown(t, "h AM/PM", shown{0: "12 AM", 0.5: "12 PM"})
	if got, _ := Parse("[h]:mm").Number(-0.0625, true); got != "-1:30" {
		t.Errorf("a negative time from 1904 is %q", got)
	}
}

func TestWhatCannotBeShownIsAnError(t *testing.T) {
	for _, c := range []struct {
		code  string
		value float64
		want  error
	}{
		{"yyyy", -1, ErrRange}, {"yyyy", 3102901234, ErrRange}, {"[>5]0;[<0]0", 1, ErrRange},
		{"[$-41E]mmmm", may3, ErrLanguage}, {"[$-th-TH]dddd", may3, ErrLanguage}, {"[$-60401]yyyy", may3, ErrLanguage}, {"[$-th-TH,107]yyyy", may3, ErrLanguage},
	} {
		if got, err := Parse(c.code).Number(c.value, false); err != c.want {
			t.Errorf("%v in %s: got %q, %v", c.value, c.code, got, err)
		}
	}
}

func TestTextChangesOnlyByASectionForText(t *testing.T) {
	for code, want := range map[string]string{"0.00": "1.5", "@": "1.5", `"nr. "@`: "nr. 1.5", `0;0;0;_-@_-`: "1.5", ";;;": ""} {
		if got := Parse(code).Text("1.5"); got != want {
			t.Errorf("%s: got %q, want %q", code, got, want)
		}
	}
}

func FuzzFormat(f *testing.F) {
	for _, code := range []string{`[>=1]#,##0.0,"k";[Red]\-0.0E+0%;# ??/16;_-@* `, `[$-da-DK,1]dddd mmm [h]:mm:ss.00 AM/PM`, `[$€-407]General`} {
		f.Add(code, 1234.5)
	}
	f.Fuzz(func(t *testing.T, code string, value float64) {
		allocs.AtMost(t, 2*allocs.MiB+2000*len(code), func() {
			format := Parse(code)
			text, _ := format.Number(value, value < 0)
			if strings.Contains(text+format.Text("a"), pad) {
				t.Errorf("padding is left in %q", text)
			}
		})
	})
}
