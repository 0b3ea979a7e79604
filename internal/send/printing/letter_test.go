package printing

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"unicode"

	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/memo"
)

func encodeJPEG(w io.Writer, picture image.Image) error { return jpeg.Encode(w, picture, nil) }

func oneOfEach() []memo.File {
	return []memo.File{file("a.pdf", onePage(a4, word("Hej", 72, 700))), file("a.txt", "Kære Åse\fSide to"),
		file("a.html", `<style>p.a{font-weight:bold}</style><h1>Takster</h1><ol type=i><li><p class=a>Et<li>To</ol><table border=1><tr><td rowspan=2>a<td>b<tr><td>c</table>`),
		file("a.png", pictureOf(40, 20, png.Encode)), file("a.jpg", pictureOf(40, 20, encodeJPEG))}
}

func TestALetterIsAnAddressPageAndItsDocumentsAndAlwaysTheSameBytes(t *testing.T) {
	files := oneOfEach()
	first, pages := printed(t, files[0], files[1:]...)
	if again, _ := printed(t, files[0], files[1:]...); pages != 7 || !bytes.Equal(first, again) {
		t.Errorf("%d pages; the same again: %t", pages, bytes.Equal(first, again))
	}
}

func TestOneFileOfEachDocumentIsPrintedAndNoTechnicalOne(t *testing.T) {
	pdf := oneOfEach()[0]
	m := message(file("a.docx", "PK"), file("b.txt", "Bilag"))
	m.Body.Main.Files = append(m.Body.Main.Files, file("a.txt", "Hej"), pdf)
	m.Body.Technical = []memo.Document{{Files: []memo.File{file("data.xml", "<a/>")}}}
	got, _, err := Letter(t.Context(), xmlOf(m), mads)
	if want, _ := printed(t, pdf, file("b.txt", "Bilag")); err != nil || !bytes.Equal(got, want) {
		t.Errorf("it is not the PDF and the attachment: %v", err)
	}
}

func TestWhatCannotBePrintedFaithfullyIsRefusedByItsCause(t *testing.T) {
	picture, photo := pictureOf(40, 20, png.Encode), pictureOf(40, 20, encodeJPEG)
	for _, c := range []struct{ name, content, want string }{
		{"a.docx", "PK", "only PDF, HTML"},
		{"a.txt", "你好", "U+4F60"},
		{"a.txt", " \n ", "shows no text"},
		{"a.txt", strings.Repeat("a\f", MaxPages), "longer than 500 pages"},
		{"a.html", `<img src="https://korsbaek.example/logo.png">`, "picture that is not in the file"},
		{"a.html", `<p>a<svg></svg>`, "a drawing"},
		{"a.html", `<style>p:first-child{display:none}</style><p>a`, "style sheet hides"},
		{"a.html", `<p style="font-family:Wingdings">J`, "font of symbols"},
		{"a.html", `<ol style="list-style-type:georgian"><li>a`, "a list that is marked"},
		{"a.html", "<table><tr>" + strings.Repeat("<td>Kontanthjælp", 12), "too wide"},
		{"a.png", picture[:len(picture)/2], "picture is damaged"},
		{"a.jpg", photo[:len(photo)-9], "picture is damaged"},
		{"a.pdf", "%PDF-1.7\n%%EOF\n", "damaged"},
		{"a.pdf", onePage("", ""), "damaged"},
		{"a.pdf", strings.Replace(onePage(a4, "", stream("/Filter/FlateDecode", "x\x9c\xff\xff\xff")), "/Contents 4", "/Contents 5", 1), "damaged"},
		{"a.pdf", strings.Replace(onePage(a4, ""), "/Count 1", "/Count 2", 1), "damaged"},
		{"a.pdf", strings.Replace(onePage(a4, ""), "/Contents 4", "/Contents 9", 1), "damaged"},
		{"a.pdf", onePage(a4+"/Annots[<</Subtype/Widget/F 4/Rect[9 9 99 29]/V(450 kr.)>>]", ""), "filled field"},
		{"a.pdf", pdfOf("<</Type/Catalog/Pages 2 0 R/NeedsRendering true>>", "<</Type/Pages/Count 0/Kids[]>>"), "XFA form"},
	} {
		err := Check(t.Context(), xmlOf(message(file("a.txt", "Hej"), file(c.name, c.content))), mads, nil)
		wantFinding(t, err, c.want)
		wantFinding(t, err, "MessageBody/AdditionalDocument[1]")
	}
}

func TestTheSizeLimitIsForAllDocumentsTogether(t *testing.T) {
	half := func(fill string) memo.File { return file("a.pdf", onePage(a4, "%"+strings.Repeat(fill, MaxSize/2))) }
	printed(t, half("a"))
	wantFinding(t, Check(t.Context(), xmlOf(message(half("a"), half("b"))), mads, nil), "7 MiB")
}

func TestEveryCharacterThatAnAddressMayHoldCanBePrinted(t *testing.T) {
	for r := range rune(0x10000) {
		if _, err := regular().width(string(r)); err != nil && unicode.Is(postal.Characters, r) && r != '\u00ad' {
			t.Error(err)
		}
	}
}

func TestAFailureToReadIsNotTheLettersFault(t *testing.T) {
	outage := errors.New("the database is gone")
	xml := xmlOf(message(file("a.txt", strings.Repeat("Hej ", 5000))))
	_, _, err := Letter(t.Context(), io.MultiReader(io.LimitReader(xml, xml.Size()/2), iotest.ErrReader(outage)), mads)
	if _, blamed := errors.AsType[memo.Finding](err); blamed || !errors.Is(err, outage) {
		t.Errorf("got %v", err)
	}
}

func TestAFileThatPanicsOrHangsIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		wantFinding(t, guarded(t.Context(), []byte("a"), func(context.Context) error { panic("Mads") }), "damaged")
		stuck, runs := make(chan bool), make(chan bool, 2)
		defer close(stuck)
		for range 2 {
			wantFinding(t, guarded(t.Context(), []byte("b"), func(context.Context) error { runs <- true; <-stuck; return nil }), "takes over 30s")
		}
		if len(runs) != 1 {
			t.Errorf("the file was started on %d times", len(runs))
		}
	})
}

func TestAPrintFileIsWrittenAsItsLettersCome(t *testing.T) {
	letter, _ := printed(t, file("a.txt", "Hej"))
	var out bytes.Buffer
	lost := errors.New("the third letter is lost")
	err := WriteDuplex(&out, func(yield func([]byte, error) bool) {
		for range 2 {
			before := out.Len()
			if !yield(letter, nil) || out.Len() == before {
				t.Error("a letter was held back")
			}
		}
		yield(nil, lost)
	})
	if err != lost || bytes.Contains(out.Bytes(), []byte("%%EOF")) {
		t.Errorf("the file looks whole: %v", err)
	}
	if out.Len() > len(letter)+1000 {
		t.Errorf("two letters of %d bytes take %d, so they do not share their font", len(letter), out.Len())
	}
	if WriteDuplex(&out, inTurn()) == nil {
		t.Error("a print file has no letter")
	}
}

func BenchmarkLetter(b *testing.B) {
	for _, f := range oneOfEach() {
		b.Run(f.Filename, func(b *testing.B) {
			xml := xmlOf(message(f))
			for b.Loop() {
				must(0, Check(b.Context(), io.NewSectionReader(xml, 0, xml.Size()), mads, nil))
			}
		})
	}
}

func BenchmarkPrintFileOf1000Letters(b *testing.B) {
	letters := make([][]byte, 1000)
	for i := range letters {
		letters[i], _ = printed(b, file("a.txt", fmt.Sprint("Sag ", i)))
	}
	for b.Loop() {
		must(0, WriteDuplex(io.Discard, inTurn(letters...)))
	}
}
