package printing

import (
	"errors"
	"fmt"
	"image/png"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/testkit/allocs"
	"github.com/postbud/postbud/memo"
)

// overlappingStreams returns a PDF of 1 MB in which each of a thousand streams holds all those after it.
func overlappingStreams() string {
	const count, headSize = 1000, 50
	body, offsets := "%PDF-1.7\n1 0 obj\n"+root+"\nendobj\n", []int{9}
	for i := range count {
		offsets = append(offsets, len(body))
		body += fmt.Sprintf("%*s", headSize, fmt.Sprintf("%d 0 obj\n<</Length %d>>\nstream\n", i+2, (count-1-i)*headSize+1<<20))
	}
	return withTable(body+strings.Repeat("a", 1<<20)+"\nendstream\nendobj\n", offsets)
}

// doublingTree returns a PDF whose page tree has 2⁶⁰ branches and no page.
func doublingTree() string {
	objects := []string{root}
	for n := 3; n < 63; n++ {
		objects = append(objects, fmt.Sprintf("<</Type/Pages/Kids[%d 0 R %[1]d 0 R]>>", n))
	}
	return pdfOf(append(objects, "<</Type/Pages/Kids[]>>")...)
}

// packedObjects returns a PDF whose page tree is in a compressed stream of objects.
func packedObjects(packed string) string {
	body := "%PDF-1.7\n1 0 obj\n" + root + "\nendobj\n"
	objects := len(body)
	body += "3 0 obj\n" + stream("/Type/ObjStm/N 1/First 4/Filter/FlateDecode", packed) + "\nendobj\n"
	table := fmt.Sprintf("000000 010009 020003 01%04x>", objects)
	return fmt.Sprintf("%s4 0 obj\n%s\nendobj\nstartxref\n%d\n%%%%EOF\n", body, stream("/Type/XRef/Size 4/Root 1 0 R/W[1 2 0]/Filter/ASCIIHexDecode", table), len(body))
}

// padded returns text with spaces after it, compressed.
func padded(text string, spaces int) string {
	return string(deflate(func(z io.Writer) { io.WriteString(z, text+strings.Repeat(" ", spaces)) }))
}

func TestAFileThatWouldExhaustMemoryOrTimeIsRefusedAtOnce(t *testing.T) {
	var chain []string
	for n := range 5000 {
		chain = append(chain, fmt.Sprintf("[%d 0 R]", n+6))
	}
	for name, c := range map[string]struct{ name, content, want string }{
		"overlapping streams":  {"a.pdf", overlappingStreams(), "too complex"},
		"doubling page tree":   {"a.pdf", doublingTree(), "damaged"},
		"page tree in a ring":  {"a.pdf", pdfOf(root, "<</Type/Pages/Kids[2 0 R]>>"), "damaged"},
		"deep lists":           {"a.pdf", onePage(a4+"/Group "+strings.Repeat("[", 400_000), ""), "damaged"},
		"chain of references":  {"a.pdf", onePage(a4+"/Group 5 0 R", "", chain...), "too complex"},
		"page that unpacks":    {"a.pdf", onePage("/MediaBox[0 0 9 9]/Annots[<</Subtype/FreeText/Rect[0 0 9 9]/AP<</N 5 0 R>>>>]", "", stream("/BBox[0 0 9 9]/Filter/FlateDecode", padded("", 9<<20))), "too complex"},
		"objects that unpack":  {"a.pdf", packedObjects(padded("2 0 <</Type/Pages/Kids[]>>", maxPackedObjects)), "PDF is too complex"},
		"deep HTML":            {"a.html", strings.Repeat("<div>", 30_000) + "a", "too complex"},
		"HTML that multiplies": {"a.html", strings.Repeat("<p><b id=1><i id=2>", 2000), "too complex"},
		"many pixels":          {"a.png", pictureOf(3001, 3000, png.Encode), "million pixels"},
	} {
		t.Run(name, func(t *testing.T) {
			xml := xmlOf(message(file(c.name, c.content)))
			allocs.AtMost(t, 64*allocs.MiB, func() { wantFinding(t, Check(t.Context(), xml, mads, nil), c.want) })
		})
	}
}

func TestALargeScanAndALongTaggedPDFAreWithinTheLimits(t *testing.T) {
	scan := make([]byte, MaxSize-100<<10)
	rand.NewChaCha8([32]byte{}).Read(scan)
	printed(t, file("a.pdf", onePage(a4+"/Resources<</XObject<</Scan 5 0 R>>>>", "", stream("/Subtype/Image", string(scan)))))
	const tag = "<</Type/StructElem/S/TD/P 1234 0 R/Pg 12 0 R/A<</O/Layout/Placement/Inline/Width 120.5/Height 14.2>>/K[1235 0 R]>>"
	printed(t, file("a.pdf", onePage(a4, "", slices.Repeat([]string{tag}, 9000)...)))
}

// Each input is tried without the guard, which would hide a panic.
func FuzzADocumentIsPrintedOrRefusedWithAFinding(f *testing.F) {
	for _, seed := range append(oneOfEach(), file("a.pdf", filledForm), file("a.pdf", doublingTree())) {
		f.Add(uint8(rank(&seed)), must(io.ReadAll(must(seed.Content()))))
	}
	f.Fuzz(func(t *testing.T, kind uint8, content []byte) {
		format := formats[int(kind)%len(formats)]
		var out strings.Builder
		w := newWriter(&out, MaxSize, MaxPages)
		var err error
		allocs.AtMost(t, 64*allocs.MiB+2*int(format.memory(content)), func() { err = format.write(w, t.Context(), content) })
		if _, refused := errors.AsType[memo.Finding](err); refused {
			return
		} else if err != nil || w.close() != nil {
			t.Fatal(err)
		}
		if err := WriteDuplex(io.Discard, inTurn([]byte(out.String()))); err != nil {
			t.Fatalf("what was printed cannot go in a print file: %v", err)
		}
	})
}

// filledForm has a field that is printed, and one that is hidden.
var filledForm = onePage(a4+"/Annots[<</Subtype/Widget/F 4/Rect[200 600 300 620]/V(450)/AP<</N 5 0 R>>>><</Subtype/Widget/F 6/Rect[200 500 300 520]/AP<</N 6 0 R>>>>]",
	word("Takst", 72, 605), stream("/BBox[0 0 100 20]"+helvetica, word("450", 2, 5)), stream("/BBox[0 0 100 20]"+helvetica, word("INTERN", 2, 5)))
