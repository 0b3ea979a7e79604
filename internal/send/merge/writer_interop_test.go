//go:build interop

package merge

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/interop"
)

// savedByWriter has LibreOffice Writer save the test letter, and reads the result as a template.
func savedByWriter(t *testing.T, name, filter string) *Template {
	dir := t.TempDir()
	interop.Run(t, interop.Program(t, "soffice"), "-env:UserInstallation=file://"+dir+"/profile", "--headless",
		"--convert-to", filter, "--outdir", dir, "testdata/letter.fodt")
	return must(ReadTemplate(name, bytes.NewReader(must(os.ReadFile(filepath.Join(dir, name))))))
}

// In the test letter, INTERN marks what must not go out. UMÆRKET marks what is deleted or hidden in
// Writer, but is saved as ordinary text, so that only a warning is possible.
func TestALetterSavedAsHTMLByWriterIsATemplate(t *testing.T) {
	list := "CPR;Navn;Adresse\n3102901234;Åse;Algade 1"
	c := check(t, list, ListOptions{}, Options{Template: savedByWriter(t, "letter.html", "html:HTML (StarWriter):EmbedImages")})
	if c.Invalid > 0 {
		t.Fatal(c.Problems)
	}
	letter := string(letters(t, c)[0].Documents[0].Content)
	for _, want := range []string{"Sidehoved", "Overskrift", "Kære Åse", "Fodnote", "Indsat", "Sektion", "Link", "Punkt", "Femte", "Celle", "450", "Ramme", "Hilsen", "Sidefod"} {
		if !strings.Contains(shownText(letter), want) {
			t.Errorf("%q was lost", want)
		}
	}
	if strings.Contains(letter, "INTERN") || !strings.Contains(letter, `src="data:image/png`) {
		t.Errorf("the letter has hidden text, or no image:\n%s", letter)
	}
	var codes []string
	for _, p := range c.Problems {
		codes = append(codes, p.Code)
	}
	if want := []string{codeRemoved, codeUnmarked, codeUnfilled}; !slices.Equal(slices.Compact(codes), want) {
		t.Errorf("got %v, want %v", c.Problems, want)
	}
}

func TestAFieldInAPDFSavedByWriterIsFound(t *testing.T) {
	_, err := New(must(ReadList(strings.NewReader(twoRows), ListOptions{})), Options{Subject: "a", Template: savedByWriter(t, "letter.pdf", "pdf")})
	wantProblem(t, err, `"{{Navn}}" would go out unfilled`)
}
