//go:build interop

package merge

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/testkit/wordfile"
)

// converted makes a Word mailing, and returns the file of each letter's PDF.
func converted(t *testing.T, list string, template []byte) (c *Checked, files []string) {
	interop.Program(t, "soffice")
	c, err := check(t, list, ListOptions{}, Options{Template: readDocx(template)}).Convert(t.Context(), nil)
	if err != nil || c.Invalid > 0 {
		t.Fatal(err, c)
	}
	defer c.Close()
	for i, l := range letters(t, c) {
		if d := l.Documents[0]; d.Filename != "brev.pdf" || d.MediaType != "application/pdf" {
			t.Errorf("the letter is %s, of type %s", d.Filename, d.MediaType)
		}
		files = append(files, filepath.Join(t.TempDir(), fmt.Sprint(i, ".pdf")))
		do(os.WriteFile(files[i], l.Documents[0].Content, 0o600))
	}
	return c, files
}

// textOf returns a PDF's words, with one space between them.
func textOf(t *testing.T, file string) string {
	return strings.Join(strings.Fields(interop.Run(t, interop.Program(t, "pdftotext"), "-layout", file, "-")), " ")
}

func TestInteropTheSharedWordTemplatesAreFilled(t *testing.T) {
	for name, want := range map[string][]string{
		"braces.docx":      {"til Jørn <Æ> & Søn", "på Strandvejen 22 om", "80,50 kr.", "Sag 2026-102, side 1", "Fortsat: Jørn", "senest 2. april", "side 2"},
		"mergefields.docx": {"Til Jørn <Æ> & Søn", "Kære Jørn", "på Strandvejen 22 om", "80,50 kr. 2. april", "Sag 2026-102, side 1"},
		"libreoffice.docx": {"Kære Jørn <Æ> & Søn", "Strandvejen 22 80,50 kr.", "Sag 2026-102"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			_, files := converted(t, string(must(os.ReadFile(interop.Shared(t, "cases/list.csv")))), must(os.ReadFile(interop.Shared(t, "cases/"+name))))
			text := textOf(t, files[1])
			for _, words := range want {
				if !strings.Contains(text, words) || strings.ContainsAny(text, "{«") {
					t.Errorf("want %q in: %s", words, text)
				}
			}
		})
	}
}

func TestInteropEachRowGetsItsOwnWordLetterFromSeveralProcesses(t *testing.T) {
	t.Parallel()
	const rows = 24
	list := "CPR;Navn;Adresse;Tømmedag\n"
	for i := range rows {
		list += fmt.Sprintf("31029012%02d;Borger nr%d;Vej nr%[2]d;mandag\n", i, i)
	}
	c, files := converted(t, list, must(os.ReadFile("../../../testdata/brev.docx")))
	if len(files) != rows || len(c.Problems) > 0 {
		t.Fatalf("%d letters, and %v", len(files), c.Problems)
	}
	for i, file := range files {
		// The address, the text box, the body and the footer each name the row.
		if got := regexp.MustCompile(`nr\d+`).FindAllString(textOf(t, file), -1); !slices.Equal(got, slices.Repeat([]string{fmt.Sprint("nr", i)}, 6)) {
			t.Errorf("letter %d names %v", i, got)
		}
	}
	if links := interop.Run(t, interop.Program(t, "pdfinfo"), "-url", files[0]); !strings.Contains(links, "https://korsbaek.example/affald") {
		t.Errorf("the link is missing:\n%s", links)
	}
	if images := interop.Run(t, interop.Program(t, "pdfimages"), "-list", files[0]); !strings.Contains(images, " 192 ") {
		t.Errorf("the logo is missing:\n%s", images)
	}
}

func TestInteropNothingInternalIsInAWordLettersPDF(t *testing.T) {
	t.Parallel()
	_, files := converted(t, "CPR;Navn\n3102901234;Åse", wordfile.Draft())
	if got := strings.Fields(strings.ReplaceAll(textOf(t, files[0]), "1", " ")); strings.Join(got, " ") != wordfile.DraftText { // without the footnote's number
		t.Errorf("got %q", got)
	}
	objects := interop.Run(t, interop.Program(t, "qpdf"), "--json", files[0])
	if !strings.Contains(objects, "/StructTreeRoot") {
		t.Error("the PDF is not tagged, so LibreOffice has not read its settings")
	}
	if strings.Contains(objects, "INTERN") || !strings.Contains(objects, "https://korsbaek.example/?navn=%C3%85se") {
		t.Errorf("the PDF has something internal, or lacks the link: %q", regexp.MustCompile(`.*(INTERN|URI).*`).FindAllString(objects, -1))
	}
}

func TestInteropAMissingFontIsWarnedOf(t *testing.T) {
	t.Parallel()
	c, _ := converted(t, twoRows, wordfile.Document(wordfile.P(wordfile.R("a", `<w:rFonts w:ascii="Korsbæk Antikva"/>`), wordfile.R("b", `<w:rFonts w:ascii="DejaVu Sans"/>`))))
	if len(c.Problems) != 1 || !c.Problems[0].Warning {
		t.Fatal(c.Problems)
	}
	wantProblem(t, c.Problems[0], `brev.docx: the font "Korsbæk Antikva" is missing`)
}
