// Package printing makes a letter into one PDF for a window envelope: an address page, and then the documents on
// upright A4. It needs no outside program. What cannot be printed faithfully is refused by its cause.
//
// pdfcpu reads and decrypts PDFs, and fpdf cuts the fonts. The pages are written here, one object after the other,
// because both libraries hold a whole PDF in memory, and a print file may have thousands of letters.
package printing

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/memo"
)

const (
	// MaxSize is the most bytes that the print service takes for one letter.
	MaxSize = 7 << 20
	// MaxPages is the most pages in a letter, with the address page.
	MaxPages = 500
)

// The codes of the findings about a letter on paper. Those about its address have [postal.FindingCode].
const (
	CodeTooLarge    = "paper.too.large"
	CodeUnprintable = "paper.not.printable"
)

func unprintable(format string, values ...any) error {
	return memo.Finding{Code: CodeUnprintable, Message: "cannot go on paper: " + fmt.Sprintf(format, values...)}
}

var (
	errTooLarge = memo.Finding{Code: CodeTooLarge,
		Message: "makes the paper letter larger than the 7 MiB that the print service takes, with the address page; shrink the files"}
	errTooLong = memo.Finding{Code: CodeTooLarge, Message: fmt.Sprintf("makes the paper letter longer than %d pages; send several letters", MaxPages)}
)

// Letter builds the print-ready PDF of a stored MeMo. The same letter always gives the same bytes. A letter that
// cannot be printed gives a [memo.Finding] as its error, whose Field is a path in the MeMo or a field of the address.
func Letter(ctx context.Context, memoXML io.Reader, to postal.Address) (pdf []byte, pages int, err error) {
	var out bytes.Buffer
	pages, err = writeLetter(ctx, &out, memoXML, to, nil)
	if err != nil {
		return nil, 0, err
	}
	return out.Bytes(), pages, nil
}

// Check does all that [Letter] does, but keeps no PDF. It waits for the memory that each document takes.
func Check(ctx context.Context, memoXML io.Reader, to postal.Address, memory *budget.Budget) error {
	_, err := writeLetter(ctx, io.Discard, memoXML, to, memory)
	return err
}

func writeLetter(ctx context.Context, out io.Writer, memoXML io.Reader, to postal.Address, memory *budget.Budget) (pages int, err error) {
	to, findings := to.Clean()
	if !findings.Valid() {
		return 0, findings.Errors()[0]
	}
	message, documents, err := readDocuments(memoXML)
	if err != nil {
		return 0, err
	}
	w := newWriter(out, MaxSize, MaxPages)
	if err := w.addressPage(&message.Header, to); err != nil {
		return 0, err
	}
	for _, d := range documents {
		if err := w.document(ctx, d, memory); err != nil {
			return 0, inField(d.path, err)
		}
	}
	return len(w.pages), inField("MessageBody", w.close())
}

// inField names the field that a finding is about.
func inField(field string, err error) error {
	if finding, ok := errors.AsType[memo.Finding](err); ok {
		finding.Field = field
		return finding
	}
	return err
}

// format is a kind of file that can be printed.
type format struct {
	mediaType string
	write     func(w *writer, ctx context.Context, content []byte) error
	// memory returns about how many bytes write needs.
	memory func(content []byte) int64
}

// formats are in the order in which one is chosen among a document's files.
var formats = []format{
	{"application/pdf", (*writer).copyPDF, memoryForPDF},
	{"text/html", (*writer).setHTML, memoryForHTML},
	{"text/plain", (*writer).setText, memoryForText},
	{"image/png", (*writer).setPicture, memoryForPicture},
	{"image/jpeg", (*writer).setPicture, memoryForPicture},
	{"image/gif", (*writer).setPicture, memoryForPicture},
}

// rank returns a file's place in formats, or len(formats) if it cannot be printed.
func rank(f *memo.File) int {
	mediaType, _, _ := strings.Cut(f.MediaType, ";")
	i := slices.IndexFunc(formats, func(known format) bool { return strings.EqualFold(known.mediaType, strings.TrimSpace(mediaType)) })
	if i < 0 {
		return len(formats)
	}
	return i
}

// document is the one file that is printed for a document of the MeMo.
type document struct {
	format
	path    string
	content []byte
}

func (w *writer) document(ctx context.Context, d document, memory *budget.Budget) error {
	release, err := memory.Print(ctx, d.memory(d.content))
	if err != nil {
		return err
	}
	defer release()
	return guarded(ctx, d.content, func(ctx context.Context) error { return d.write(w, ctx, d.content) })
}

// maxKept bounds the files that are held while it is not yet known which are printed.
const maxKept = 2 * MaxSize

func readDocuments(memoXML io.Reader) (*memo.Message, []document, error) {
	var contents [][]byte // of each file in turn, and nil where it was not kept
	room := maxKept
	message, err := memo.Scan(memoXML, func(f *memo.File, r io.Reader) (err error) {
		var content []byte
		if rank(f) < len(formats) {
			content, err = io.ReadAll(io.LimitReader(r, int64(min(room, MaxSize))+1))
		}
		if len(content) > min(room, MaxSize) {
			content = nil
		}
		contents, room = append(contents, content), room-len(content)
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	if message.Body == nil || message.Header.Type == memo.NemSMS {
		return nil, nil, inField("MessageHeader/messageType", unprintable("a NemSMS has no documents; leave out the address"))
	}
	var documents []document
	for kind, d := range message.Documents() {
		if kind == memo.TechnicalDocument {
			break
		}
		path := "MessageBody/MainDocument"
		if kind == memo.AdditionalDocument {
			path = fmt.Sprintf("MessageBody/AdditionalDocument[%d]", len(documents))
		}
		best := 0
		for i := range d.Files {
			if rank(&d.Files[i]) < rank(&d.Files[best]) {
				best = i
			}
		}
		if len(d.Files) == 0 || len(d.Files) > len(contents) || rank(&d.Files[best]) == len(formats) {
			return nil, nil, inField(path, unprintable("only PDF, HTML, plain text, PNG, JPEG and GIF are printed; give the document as a PDF, or add one to its files"))
		}
		path += fmt.Sprintf("/File[%d]", best+1)
		if contents[best] == nil {
			return nil, nil, inField(path, errTooLarge)
		}
		documents = append(documents, document{formats[rank(&d.Files[best])], path, contents[best]})
		contents = contents[len(d.Files):]
	}
	return message, documents, nil
}

// maxPrintFile is as far as a PDF's table of offsets can count.
const maxPrintFile = 9_999_999_999

// WriteDuplex writes letters, as [Letter] makes them, as one PDF in which each begins on a new sheet. It holds one
// letter at a time, and about 100 bytes for each page that it has written. Fonts and pictures that letters share are
// written once. It fails if there is no letter, as a PDF must have a page.
func WriteDuplex(w io.Writer, letters iter.Seq2[[]byte, error]) error {
	var pending bytes.Buffer // A slow reader of w must not count against a letter's time limit.
	file := newWriter(&pending, maxPrintFile, maxPrintFile)
	for letter, err := range letters {
		if err != nil {
			return err
		}
		if err := guarded(context.Background(), letter, func(ctx context.Context) error { return file.copyPDF(ctx, letter) }); err != nil {
			return err
		}
		if len(file.pages)%2 == 1 {
			file.page("/Resources<<>>")
		}
		if _, err := pending.WriteTo(w); err != nil {
			return err
		}
	}
	if len(file.pages) == 0 {
		return errors.New("a print file needs at least one letter")
	}
	if err := file.close(); err != nil {
		return fmt.Errorf("the print file is over 10 GB; print fewer letters at a time: %w", err)
	}
	_, err := pending.WriteTo(w)
	return err
}
