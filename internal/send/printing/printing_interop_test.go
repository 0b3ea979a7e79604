//go:build interop

package printing

import (
	"bytes"
	"encoding/xml"
	"flag"
	"fmt"
	"image/color"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/testkit/interop"
)

var keep = flag.String("pdfs", "", "a `folder` to keep the PDFs in")

// shownPage is a page as poppler reads it.
type shownPage struct {
	Width  float64     `xml:"width,attr"`
	Height float64     `xml:"height,attr"`
	Words  []shownWord `xml:"word"`
}

type shownWord struct {
	Text   string  `xml:",chardata"`
	Left   float64 `xml:"xMin,attr"`
	Top    float64 `xml:"yMin,attr"`
	Right  float64 `xml:"xMax,attr"`
	Bottom float64 `xml:"yMax,attr"`
}

func textOf(pages ...shownPage) string {
	var words []string
	for _, p := range pages {
		for _, w := range p.Words {
			words = append(words, w.Text)
		}
	}
	return strings.Join(words, " ")
}

func saved(t *testing.T, pdf []byte) string {
	name := filepath.Join(t.TempDir(), "letter.pdf")
	must(0, os.WriteFile(name, pdf, 0o600))
	return name
}

// shown has qpdf check a PDF, and poppler read it. Every page must be upright A4, with its words on it.
func shown(t *testing.T, pdf []byte) []shownPage {
	t.Helper()
	if *keep != "" {
		must(0, os.WriteFile(filepath.Join(*keep, strings.ReplaceAll(t.Name(), "/", "-")+".pdf"), pdf, 0o600))
	}
	name := saved(t, pdf)
	if report := interop.Run(t, interop.Program(t, "qpdf"), "--check", name); !strings.Contains(report, "not encrypted") {
		t.Error(report)
	}
	var document struct {
		Pages []shownPage `xml:"body>doc>page"`
	}
	must(0, xml.Unmarshal([]byte(interop.Run(t, interop.Program(t, "pdftotext"), "-bbox", name, "-")), &document))
	for i, p := range document.Pages {
		if math.Abs(p.Width-210*mm) > 1 || math.Abs(p.Height-297*mm) > 1 ||
			slices.ContainsFunc(p.Words, func(w shownWord) bool { return w.Left < 0 || w.Top < 0 || w.Right > p.Width || w.Bottom > p.Height }) {
			t.Errorf("page %d is not A4, or has words past its edge: %v", i+1, p)
		}
	}
	return document.Pages
}

// shownDocument returns the pages that follow the address page.
func shownDocument(t *testing.T, name, content string) []shownPage {
	t.Helper()
	pdf, count := printed(t, file(name, content))
	pages := shown(t, pdf)
	if len(pages) != count {
		t.Fatalf("poppler sees %d pages of %d", len(pages), count)
	}
	return pages[1:]
}

func TestInteropOnlyTheAddressShowsInTheWindow(t *testing.T) {
	for name, to := range map[string]postal.Address{
		"short":     mads,
		"widest":    {Name: strings.Repeat("W", 34), CareOf: "Şükrü Ðorđević", Street: "Øster Ågård\nStorgatan 2", PostalCode: "211 20", City: "Malmö", Country: "SE"},
		"six lines": {Name: "Åse Skjern", CareOf: "Larsen", Street: "Øster Ågård\nAlgade 1, 2. tv\nHalsskov", PostalCode: "4220", City: "Korsør"},
	} {
		t.Run(name, func(t *testing.T) {
			pdf, _, err := Letter(t.Context(), xmlOf(message(file("a.txt", "Hej"))), to)
			must(0, err)
			var inWindow, below shownPage
			for _, w := range shown(t, pdf)[0].Words {
				switch {
				case w.Left >= 21*mm && w.Right <= 80*mm && w.Top >= 41*mm && w.Bottom <= 62*mm:
					inWindow.Words = append(inWindow.Words, w)
				case w.Top > 114*mm:
					below.Words = append(below.Words, w)
				default:
					t.Errorf("%v is in the field that must be clear", w)
				}
			}
			if got, want := textOf(inWindow), strings.Join(to.Lines(), " "); got != want {
				t.Errorf("the window shows %q, want %q", got, want)
			}
			if got := textOf(below); got != "Korsbæk Kommune Afgørelse for ******-****" {
				t.Errorf("below it stands %q", got)
			}
		})
	}
}

func TestInteropEveryPageIsFittedToUprightA4(t *testing.T) {
	for name, c := range map[string]struct {
		entries string
		// The word begins 100 points from the page's left and its foot, and ends up at x from the left and y from the top.
		x, y     float64
		sideways bool
	}{
		"A4":               {a4, 100, 742, false},
		"A5":               {"/MediaBox[0 0 420 595]", 188, 618, false},
		"A3":               {"/MediaBox[0 0 842 1191]", 71, 771, false},
		"US letter":        {"/MediaBox[0 0 612 792]", 97, 709, false},
		"landscape":        {"/MediaBox[0 0 842 595]", 495, 742, true},
		"turned to wide":   {a4 + "/Rotate 90", 100, 742, false},
		"turned to tall":   {"/MediaBox[0 0 842 595]/Rotate 90", 100, 100, true},
		"upside down":      {a4 + "/Rotate -180", 495, 100, false},
		"cropped":          {"/MediaBox[0 0 900 900]/CropBox[50 50 645 892]", 50, 791, false},
		"origin elsewhere": {"/MediaBox[-100 -100 495 742]", 200, 642, false},
	} {
		t.Run(name, func(t *testing.T) {
			w := shownDocument(t, "a.pdf", onePage(c.entries, word("Afgoerelse", 100, 100)))[0].Words[0]
			const near = 2
			if c.x < w.Left-near || c.x > w.Right+near || c.y < w.Top-near || c.y > w.Bottom+near || (w.Bottom-w.Top > w.Right-w.Left) != c.sideways {
				t.Errorf("the word is at %+v", w)
			}
		})
	}
}

func TestInteropWhatAPDFShowsIsPrintedAndWhatItHidesIsNot(t *testing.T) {
	layered := pdfOf("<</Type/Catalog/Pages 2 0 R/OCProperties<</OCGs[5 0 R]/D<</OFF[5 0 R]>>>>>>", "<</Type/Pages/Count 1/Kids[3 0 R]>>",
		"<</Type/Page/Parent 2 0 R/Contents 4 0 R"+a4+strings.TrimSuffix(helvetica, ">>")+"/Properties<</L 5 0 R>>>>>>",
		stream("", word("Takst 450", 72, 700)+"/OC/L BDC "+word("INTERN", 72, 600)+"EMC"), "<</Type/OCG/Name(Noter)>>")
	for name, content := range map[string]string{"form": filledForm, "layers": layered} {
		t.Run(name, func(t *testing.T) {
			pdf, _ := printed(t, file("a.pdf", content))
			var sheets bytes.Buffer
			must(0, WriteDuplex(&sheets, inTurn(pdf)))
			for _, pdf := range [][]byte{pdf, sheets.Bytes()} {
				if got := textOf(shown(t, pdf)[1]); got != "Takst 450" {
					t.Errorf("the page shows %q", got)
				}
			}
		})
	}
}

func TestInteropAPDFThatOpensFreelyIsPrintedAndOneWithAPasswordIsNot(t *testing.T) {
	plain := saved(t, []byte(onePage(a4, word("Afgoerelse", 72, 700))))
	encrypted := func(password, options string) string {
		arguments := append([]string{plain, "-", "--allow-weak-crypto", "--encrypt", password, "ejer"}, strings.Fields(options)...)
		return interop.Run(t, interop.Program(t, "qpdf"), arguments...)
	}
	for _, options := range []string{"40 --", "128 --use-aes=n -- --linearize", "128 --use-aes=y --", "256 --modify=none --extract=n -- --object-streams=generate"} {
		if got := textOf(shownDocument(t, "a.pdf", encrypted("", options))...); got != "Afgoerelse" {
			t.Errorf("with %s, the page shows %q", options, got)
		}
	}
	locked := encrypted("bruger", "256 --")
	wantFinding(t, Check(t.Context(), xmlOf(message(file("a.pdf", locked))), mads, nil), "needs a password")
}

// drawn returns a page in grey, as poppler draws it.
func drawn(t *testing.T, pdf []byte, page int) []byte {
	return []byte(interop.Run(t, interop.Program(t, "pdftoppm"), "-png", "-gray", "-r", "36", "-f", fmt.Sprint(page), "-singlefile", saved(t, pdf)))
}

func TestInteropPDFsFromOtherProgramsKeepTheirText(t *testing.T) {
	source := must(filepath.Abs("testdata/letter.html"))
	dir := t.TempDir()
	for program, arguments := range map[string][]string{
		"soffice": {"-env:UserInstallation=file://" + dir + "/soffice", "--convert-to", "pdf:writer_web_pdf_Export", "--outdir", dir},
		"chromium": {"--no-sandbox", "--user-data-dir=" + dir + "/chromium", "--print-to-pdf=" + dir + "/letter.pdf", "--no-pdf-header-footer",
			"--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND"},
	} {
		t.Run(program, func(t *testing.T) {
			interop.Run(t, interop.Program(t, program), append(arguments, "--headless", source)...)
			defer os.Remove(filepath.Join(dir, "letter.pdf"))
			original := must(os.ReadFile(filepath.Join(dir, "letter.pdf")))
			letter, _ := printed(t, file("a.pdf", string(original)))
			want := textOf(shown(t, original)...)
			if got := textOf(shown(t, letter)[1:]...); got != want || !strings.Contains(got, "Åse Łukasiewicz") {
				t.Errorf("got  %s\nwant %s", got, want)
			}
		})
	}
}

func TestInteropHTMLKeepsItsTextAndStructure(t *testing.T) {
	pages := shownDocument(t, "a.html", string(must(os.ReadFile("testdata/letter.html"))))
	got := textOf(pages[0])
	for _, want := range []string{"Kære Åse Łukasiewicz", "jf. § 12, stk. 2.", "6.200,00", "a. Skriv inden fire uger.", "b. Fortæl os: • hvad du", "vejledningen (korsbaek.example/klage)."} {
		if !strings.Contains(got, want) {
			t.Errorf("%q is not in %s", want, got)
		}
	}
	if strings.Contains(got, "INTERN") || len(pages) != 2 || textOf(pages[1]) != "Bilaget" {
		t.Errorf("the pages are %v", pages)
	}
}

func TestInteropNoWordIsLostOrRepeatedAtAPageBreak(t *testing.T) {
	var words []string
	for i := range 3000 {
		words = append(words, fmt.Sprint("ord", i))
	}
	var rows, headings string
	for part := range slices.Chunk(words, 60) {
		rows += "<tr><td>" + part[0] + "<td style='font-size:17pt'>" + strings.Join(part[1:20], " ") + "<td>" + strings.Join(part[20:], " ")
		headings += "<h2>" + part[0] + "</h2><p>" + strings.Join(part[1:], " ")
	}
	for name, content := range map[string]string{
		"windows.txt": strings.Join(words[:200], "\r\n") + "\r\n" + strings.Join(words[200:], " "), "table.html": "<table border=1>" + rows, "headings.html": headings,
	} {
		t.Run(name, func(t *testing.T) {
			pages := shownDocument(t, name, content)
			if got := strings.Fields(textOf(pages...)); len(pages) < 3 || !slices.Equal(slices.Sorted(slices.Values(got)), slices.Sorted(slices.Values(words))) {
				t.Errorf("%d pages have %d words", len(pages), len(got))
			}
		})
	}
}

func TestInteropAPictureStandsAsTheCameraWasHeld(t *testing.T) {
	photo := pictureOf(400, 400, encodeJPEG)
	turned := func(orientation byte) string {
		return photo[:2] + "\xff\xe1\x00\x1eExif\x00\x00MM\x00*\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00" + string(orientation) + "\x00\x00" + photo[2:]
	}
	for name, c := range map[string]struct{ content, black string }{
		"plain.png": {pictureOf(400, 400, png.Encode), "top left"}, "plain.jpg": {photo, "top left"},
		"3.jpg": {turned(3), "bottom right"}, "6.jpg": {turned(6), "top right"}, "8.jpg": {turned(8), "bottom left"},
	} {
		t.Run(name, func(t *testing.T) {
			pdf, _ := printed(t, file(name, c.content))
			shown(t, pdf)
			page := must(png.Decode(bytes.NewReader(drawn(t, pdf, 2))))
			for corner, at := range map[string][2]int{"top left": {110, 70}, "top right": {190, 70}, "bottom left": {110, 150}, "bottom right": {190, 150}} {
				if black := color.GrayModel.Convert(page.At(at[0], at[1])).(color.Gray).Y < 99; black != (corner == c.black) {
					t.Errorf("the %s is black: %t", corner, black)
				}
			}
		})
	}
}

func TestInteropEachLetterOfAPrintFileBeginsOnANewSheet(t *testing.T) {
	var letters [][]byte
	for _, text := range []string{"A1", "B1\fB2", "C1\fC2\fC3", "D1\fD2"} {
		pdf, _ := printed(t, file("a.txt", text))
		letters = append(letters, pdf)
	}
	var out bytes.Buffer
	must(0, WriteDuplex(&out, inTurn(letters...)))
	var firstWords []string
	for _, p := range shown(t, out.Bytes()) {
		first, _, _ := strings.Cut(textOf(p), " ")
		firstWords = append(firstWords, first)
	}
	if got := strings.Join(firstWords, ","); got != "Mads,A1,Mads,B1,B2,,Mads,C1,C2,C3,Mads,D1,D2," {
		t.Errorf("the pages begin with %s", got)
	}
	if !bytes.Equal(drawn(t, out.Bytes(), 3), drawn(t, letters[1], 1)) {
		t.Error("an address page has changed in the print file")
	}
}
