package printing

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"io"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/memo"
)

var mads = postal.Address{Name: "Mads Skjern", Street: "Algade 1", PostalCode: "4220", City: "Korsør"}

// file returns a file whose type is told by its name.
func file(name, content string) memo.File {
	return memo.File{Filename: name, MediaType: memo.MediaTypeOf(name), Language: "da",
		Content: func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(content)), nil }}
}

// message returns a letter in which each file is a document.
func message(main memo.File, more ...memo.File) *memo.Message {
	m := &memo.Message{Header: memo.Header{Type: memo.DigitalPost, UUID: "8c2ea15d-61fb-4ba9-9366-42f8b194c114", Label: "Afgørelse for 310290-1234",
		Sender:    memo.Sender{ID: "12345678", IDType: memo.CVR, Label: "Korsbæk Kommune"},
		Recipient: memo.Recipient{ID: "3102901234", IDType: memo.CPR}},
		Body: &memo.Body{Created: "2026-01-05T08:00:00Z", Main: memo.Document{Files: []memo.File{main}}}}
	for _, f := range more {
		m.Body.Additional = append(m.Body.Additional, memo.Document{Files: []memo.File{f}})
	}
	return m
}

func xmlOf(m *memo.Message) *bytes.Reader {
	var xml bytes.Buffer
	must(0, memo.Write(&xml, m))
	return bytes.NewReader(xml.Bytes())
}

func printed(t testing.TB, main memo.File, more ...memo.File) (pdf []byte, pages int) {
	t.Helper()
	pdf, pages, err := Letter(t.Context(), xmlOf(message(main, more...)), mads)
	if err != nil {
		t.Fatal(err)
	}
	return pdf, pages
}

func wantFinding(t testing.TB, err error, words string) {
	t.Helper()
	if _, ok := errors.AsType[memo.Finding](err); !ok || !strings.Contains(err.Error(), words) {
		t.Errorf("got %v, want a finding that says %q", err, words)
	}
}

func inTurn(letters ...[]byte) func(func([]byte, error) bool) {
	return func(yield func([]byte, error) bool) {
		for _, letter := range letters {
			if !yield(letter, nil) {
				return
			}
		}
	}
}

// pdfOf numbers objects from 1. The first is the catalog.
func pdfOf(objects ...string) string {
	var body strings.Builder
	var offsets []int
	body.WriteString("%PDF-1.7\n")
	for i, o := range objects {
		offsets = append(offsets, body.Len())
		fmt.Fprintf(&body, "%d 0 obj\n%s\nendobj\n", i+1, o)
	}
	return withTable(body.String(), offsets)
}

func withTable(body string, offsets []int) string {
	var table strings.Builder
	for _, offset := range offsets {
		fmt.Fprintf(&table, "%010d 00000 n \n", offset)
	}
	return fmt.Sprintf("%sxref\n0 %d\n0000000000 65535 f \n%strailer\n<</Size %[2]d/Root 1 0 R>>\nstartxref\n%[4]d\n%%%%EOF\n", body, len(offsets)+1, &table, len(body))
}

func stream(entries, content string) string {
	return fmt.Sprintf("<<%s/Length %d>>\nstream\n%s\nendstream", entries, len(content), content)
}

const (
	a4        = "/MediaBox[0 0 595.28 841.89]"
	helvetica = "/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>"
	root      = "<</Type/Catalog/Pages 2 0 R>>"
)

func word(text string, x, y int) string {
	return fmt.Sprintf("BT/F 12 Tf %d %d Td(%s)Tj ET\n", x, y, text)
}

// onePage returns a PDF whose page has the given entries and drawing. More objects are numbered from 5.
func onePage(entries, drawing string, more ...string) string {
	return pdfOf(append([]string{root, "<</Type/Pages/Count 1/Kids[3 0 R]" + helvetica + ">>",
		"<</Type/Page/Parent 2 0 R/Contents 4 0 R" + entries + ">>", stream("", drawing)}, more...)...)
}

// pictureOf returns a picture whose top left quarter is black.
func pictureOf(width, height int, encode func(io.Writer, image.Image) error) string {
	picture := image.NewGray(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			if x >= width/2 || y >= height/2 {
				picture.SetGray(x, y, color.Gray{Y: 255})
			}
		}
	}
	var out strings.Builder
	must(0, encode(&out, picture))
	return out.String()
}
