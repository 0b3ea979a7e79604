package merge

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/postbud/postbud/internal/testkit/allocs"
)

// verdict is what is said about a mailing: "error", or each warning's row and code.
func verdict(t *testing.T, o Options) string {
	t.Helper()
	m, err := New(must(ReadList(strings.NewReader(twoRows), ListOptions{})), o)
	if err != nil {
		wantProblem(t, err, codeUnfilled)
		return "error"
	}
	var said []string
	for _, p := range must(m.Check(t.Context(), nil)).Problems {
		if p.Code == codeUnfilled || !p.Warning {
			said = append(said, fmt.Sprint(p.Row, " ", p.Code))
		}
	}
	return strings.Join(said, ", ")
}

const warnedOnce = "0 " + codeUnfilled

func TestAFieldThatIsNotFilledDoesNotGoOutSilently(t *testing.T) {
	for want, texts := range map[string][]string{
		"error":    {"«Navn»", "«Sidste_frist»", "{% if Navn %}a{% endif %}"},
		warnedOnce: {"«Bynavn»", "«by_navn»", "${by}", "<<By>>", "[[by]]", "[Navn]", "{navn}", "<Navn>", "%NAVN%", "MERGEFIELD By x"},
		"":         {"«helt almindelige ord»", "«Ny tømmedag» og «ja»", "»Et« navn »to«", "«{{navn}}»", "[1] 25% og 30% <3 #4"},
	} {
		for _, text := range texts {
			for place, o := range map[string]Options{
				"subject": {Subject: text, Template: textTemplate("a")},
				"text":    {Subject: "a", Template: textTemplate(text)},
				"HTML":    {Subject: "a", Template: htmlTemplate(inHTML(text))},
			} {
				if got := verdict(t, o); got != want {
					t.Errorf("%s in %s: got %q, want %q", text, place, got, want)
				}
			}
		}
	}
	for markup, want := range map[string]string{
		"«<span class=SpellE>Navn</span>»":                        "error",
		"&#171;Navn&raquo;":                                       "error",
		"&#123;&#123;Navn&#125;&#125;":                            "error",
		"<!--[if supportFields]> MERGEFIELD Navn <![endif]-->Åse": warnedOnce,
		"<style>p[navn]{color:red}</style>a<b hidden>«Navn»</b>":  "",
	} {
		if got := verdict(t, Options{Subject: "a", Template: htmlTemplate(markup)}); got != want {
			t.Errorf("%s: got %q, want %q", markup, got, want)
		}
	}
}

func packedStream(dictionary, content string) string {
	var packed bytes.Buffer
	w := zlib.NewWriter(&packed)
	must(w.Write([]byte(content)))
	do(w.Close())
	return fmt.Sprintf("<<%s/Filter/FlateDecode/Length %d>>\nstream\n%s\nendstream", dictionary, packed.Len(), &packed)
}

// pageWith returns a PDF of one page, whose font F1 is object 4.
func pageWith(content string, objects ...string) []byte {
	pdf := []byte("%PDF-1.5\n")
	for i, object := range append([]string{
		"<</Type/Pages/Kids[2 0 R]/Resources<</Font<</F1 4 0 R>>>>>>", "<</Type /Page /Parent 1 0 R /Contents [3 0 R]>>", packedStream("", content),
	}, objects...) {
		pdf = fmt.Appendf(pdf, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return append(pdf, "trailer\n<<>>\nstartxref\n9\n%%EOF\n"...)
}

var pdfsWithAField = map[string][]byte{
	"plain strings": pageWith(`BT /F1 9 Tf (K\346re \(\173{Na) Tj ET /Span<</Lang(da)>>BDC BT [(v)-2(n}})] TJ ET`),
	"numbered letters": pageWith("BT /F1 9 Tf[<0101>6<0203>-2<04050606>]TJ ET", "<</ToUnicode 5 0 R>>",
		packedStream("", "6 beginbfchar <01> <007B> <02> <004E> <03> <0061> <04> <0076> <05> <006E> <06> <007D> endbfchar")),
	"a packed font with ranges": bytes.Replace(pageWith("BT /F1 9 Tf <011B011B 0001 0101 0116 0002 011D011D> Tj ET",
		packedStream("/Type/ObjStm/First 4", "9 0 <</Subtype/Type0/ToUnicode 5 0 R>>"),
		packedStream("", "2 beginbfrange <0001> <0002> [<004E> <006E>] <0101> <011D> <0061> endbfrange")), []byte("/F1 4"), []byte("/F1 9"), 1),
}

func TestAFieldInAPDFIsFound(t *testing.T) {
	for name, pdf := range pdfsWithAField {
		if got := verdict(t, Options{Subject: "a", Template: must(ReadTemplate("a.pdf", bytes.NewReader(pdf)))}); got != "error" {
			t.Errorf("%s, as a template: got %q", name, got)
		}
		if got := verdict(t, Options{Subject: "a", Template: textTemplate("a"), Attachments: []Document{{Filename: "a.pdf", Content: pdf}}}); got != warnedOnce {
			t.Errorf("%s, as an attachment: got %q", name, got)
		}
	}
	files := fstest.MapFS{"Åse": {Data: pageWith("BT /F1 9 Tf (\253nogle ord\273) Tj ET")}, "Bo": {Data: pdfsWithAField["plain strings"]}}
	if got := verdict(t, Options{Subject: "a", PDFColumn: "navn", Files: files, Filename: "a.pdf"}); got != "3 "+codeUnfilled {
		t.Errorf("in a row's own PDF: got %q", got)
	}
}

func TestTheSearchOfAPDFIsBounded(t *testing.T) {
	for name, pdf := range map[string][]byte{
		"a stream that swells":   pageWith(strings.Repeat(" ", 2*maxPDFStream)),
		"endless text":           pageWith("BT /F1 9 Tf (" + strings.Repeat("a", 2*maxPDFText) + ") Tj"),
		"strings with no end":    []byte(strings.Repeat("1 0 obj (", 100_000)),
		"fonts with vast ranges": pageWith("/F1 9 Tf", "<</ToUnicode 5 0 R>>", packedStream("", "beginbfrange"+strings.Repeat("<0000><FFFF><0041>", 1000))),
	} {
		allocs.AtMost(t, 100*allocs.MiB, func() {
			if _, whole := pdfText(pdf); whole {
				t.Errorf("%s was searched to its end", name)
			}
		})
	}
}

func FuzzPDFText(f *testing.F) {
	for _, pdf := range pdfsWithAField {
		f.Add(pdf, "<01> <0041>")
	}
	f.Add([]byte(`BT /F1 9 Tf (a\12) Tj <01> Tj`), "beginbfrange <01> <02> [<0041>] <03> <04> <0042>")
	f.Fuzz(func(t *testing.T, data []byte, table string) {
		// A fuzzer cannot pack, so the data is also tried as a page's content.
		page := pageWith(string(data), "<</ToUnicode 5 0 R>>", packedStream("", table))
		allocs.AtMost(t, 400*allocs.MiB, func() {
			pdfText(data)
			pdfText(page)
		})
	})
}
