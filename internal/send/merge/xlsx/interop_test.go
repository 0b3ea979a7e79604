//go:build interop

package xlsx

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/workbook"
)

const danishProfile = `<oor:items xmlns:oor="http://openoffice.org/2001/registry"><item oor:path="/org.openoffice.Setup/L10N">` +
	`<prop oor:name="ooSetupSystemLocale" oor:op="fuse"><value>da-DK</value></prop></item></oor:items>`

// shownByCalc returns the rows of a workbook as LibreOffice Calc shows them under a Danish locale.
func shownByCalc(t *testing.T, data []byte) []string {
	soffice, dir := interop.Program(t, "soffice"), t.TempDir()
	if err := os.Mkdir(filepath.Join(dir, "user"), 0o700); err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string][]byte{"user/registrymodifications.xcu": []byte(danishProfile), "book.xlsx": data} {
		if err := os.WriteFile(filepath.Join(dir, name), content, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	// The options are: tabs, no quotes, UTF-8, and cells as they are shown.
	interop.Run(t, soffice, "-env:UserInstallation=file://"+dir, "--headless", "--convert-to", "csv:Text - txt - csv (StarCalc):9,,76,1,,0,false,true,true",
		"--outdir", dir, filepath.Join(dir, "book.xlsx"))
	text, err := os.ReadFile(filepath.Join(dir, "book.csv"))
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSuffix(string(text), "\n"), "\n")
}

// Calc differs from Excel in these ways, which are left to the tests of package numfmt:
//
//   - It puts "kr" first in the built-in currency formats, and adds the weekday to the long date, [$-F800].
//   - It multiplies a percentage in binary before it rounds, so 1.035 is 103 %.
//   - Version 7.4 does not read a language given as [$-da-DK].
//   - It has other short names for Danish days, and another spelling of the Greenlandic months.
//   - Its General has more decimals, and it may find another fraction for a value that none fits exactly.
//
// Calc also keeps the padding that lines up a column, and the minus that a format's own section puts before a zero.
// Both are removed before the two are compared.
func TestInteropCellsAreShownAsCalcShowsThem(t *testing.T) {
	random := rand.New(rand.NewPCG(13, 2026))
	// Half of the amounts end in half an øre. They are stored with 17 digits, as Excel stores them.
	amount := func() float64 {
		thousandths := 10*random.Int64N(10<<random.IntN(30)) + []int64{5, random.Int64N(10)}[random.IntN(2)]
		return float64(thousandths*[]int64{1, 1, -1}[random.IntN(3)]) / 1000
	}
	whole := func() float64 { return float64(random.Int64N(1 << random.IntN(34))) }
	eighths := func() float64 { return float64(random.IntN(400)-200) / 8 }
	moment := func() float64 { return float64(61+random.IntN(60_000)) + float64(random.IntN(86400))/86400 }
	duration := func() float64 { return float64(random.IntN(400_000)) / 86400 }
	var rows, formats, cases []string
	add := func(value func() float64, codes ...string) {
		for _, code := range codes {
			formats = append(formats, code)
			for range 100 {
				stored := fmt.Sprintf("%.17g", value())
				rows, cases = append(rows, workbook.Row(workbook.Number(stored, len(formats)))), append(cases, stored+" in "+code)
			}
		}
	}
	add(amount, "id 1", "id 2", "id 3", "id 4", "id 11", "id 48", "0.0", "0.000", "#,##0.0#", "#,##0,", `0.00,,\ "mio."`,
		"id 37", "id 39",
		`#,##0.00\ "kr."`, `#,##0.00\ [$kr.-406]`, `[$kr.-da-DK]\ #,##0.00`, `#,##0.00\ [$€-407]`, `"$"#,##0.00`, `0.00;\(0.00\);"nul"`, `#,##0.00;[Red]\-#,##0.00`,
		`[>=1000]#,##0,"k";[<0]\-0.00;0.0`, `[<100]0.00;0`, `_-* #,##0.00\ "kr."_-;\-* #,##0.00\ "kr."_-;_-* "-"??\ "kr."_-;_-@_-`, "0.000E+00")
	add(whole, "id 0", "id 49", "0000", `000000\-0000`, `##\ ##\ ##\ ##`, `[=1]0" dag";0" dage"`)
	add(eighths, "id 9", "id 10", "0.0%", "id 0", "id 12", "id 13", "# ?/8", "?/?", `General\ "m"`)
	add(moment, "id 14", "id 15", "id 17", "id 20", "id 21", "id 22", `dd\.mm\.yyyy`, "yyyy-mm-dd hh:mm:ss", "d/m/yy", `dddd\ "den"\ d\.\ mmmm\ yyyy`, "mmm",
		`[$-406]d\.\ mmmm\ yyyy`, `dd\/mm\/yyyy`, `[$-F400]h:mm:ss\ AM/PM`, `[$-409]ddd\ mmm\ d\ h:mm\ AM/PM`, `[$-415]dddd d mmmm`)
	for _, language := range strings.Fields("407 409 C0A 40B 40C 40F 410 413 414 416 41D 41F 438") {
		add(moment, "[$-"+language+"]dddd mmmm")
	}
	add(duration, "id 45", "id 46", "[h]:mm", "[mm]:ss", "mm:ss.0")

	data := workbook.Of(rows...).WithFormats(formats...).Zip()
	var ours []string
	if err := visit(data, func(r textfile.Row) { ours = append(ours, strings.Join(r.Cells, "")) }); err != nil {
		t.Fatal(err)
	}
	calc := shownByCalc(t, data)
	if len(ours) != len(cases) || len(calc) != len(cases) {
		t.Fatalf("of %d rows we read %d, and Calc %d", len(cases), len(ours), len(calc))
	}
	minusZero := regexp.MustCompile(`^-(0(,0+)?(kr\.)?)$`)
	unpadded := strings.NewReplacer(" ", "", "\u00a0", "").Replace
	for i := range cases {
		if unpadded(ours[i]) != minusZero.ReplaceAllString(unpadded(calc[i]), "$1") {
			t.Errorf("%s: we show %q, and Calc %q", cases[i], ours[i], calc[i])
		}
	}
}

// These take seconds to reach their limit, so they stay out of make test.
func TestInteropMillionsOfEmptyTagsAreRefused(t *testing.T) {
	for want, p := range map[error]workbook.Parts{
		errStyleTags: sample().Replace(workbook.Styles, "</cellXfs>", strings.Repeat("<xf/>", 3_000_000)+"</cellXfs>"),
		errShared:    sample().WithShared(strings.Repeat("<si/>", 4_900_000)),
	} {
		if _, err := Open(p.Zip()); err != want {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
