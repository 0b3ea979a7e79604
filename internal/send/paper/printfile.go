package paper

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/send/printing"
)

// A print file holds at most so many letters, and so many bytes of MeMos.
const (
	fileLetters = 1000
	fileSize    = 64 << 20
)

// NewFile takes waiting letters that fit a filter into a print file. From then on they count as
// printed, so that none also goes through the print service or into another file.
func (p *Paper) NewFile(ctx context.Context, filter store.LetterFilter, by string) (file store.PrintFile, err error) {
	filter.Paper, filter.PaperReady, filter.Limit = lifecycle.PaperQueued, time.Now(), fileLetters
	err = p.Store.Write(ctx, func(tx *store.Tx) error {
		letters, err := tx.Letters(filter)
		if err != nil {
			return err
		} else if len(letters) == 0 {
			return fault.New(fault.Conflict, "", "no letter waits to be printed. One waits from when Digital Post has rejected it, it has an address, its batch is released and its date has come")
		}
		file = store.PrintFile{}
		file.ID, err = tx.NewPrintFile()
		size := int64(0)
		for _, l := range letters {
			size += l.Body.Size
			if err != nil || size > fileSize && file.Letters > 0 {
				break
			}
			err = tx.Step(l, lifecycle.PaperFiled{File: file.ID, By: by})
			file.Letters++
		}
		return err
	})
	file.Unposted = file.Letters
	return file, err
}

// Serve is given a download.
type Serve = func(name, mediaType string, size int64, content io.Reader)

// unposted returns the letters of the filter's print file that are yet to be posted, oldest first.
func (p *Paper) unposted(ctx context.Context, filter store.LetterFilter) ([]*store.Letter, error) {
	filter.Paper, filter.Limit = lifecycle.PaperPrinted, fileLetters
	letters, err := p.Store.Read(ctx).Letters(filter)
	if err == nil && len(letters) == 0 {
		return nil, fault.New(fault.Conflict, "id", "has been marked as posted, so it is not to be printed again")
	}
	slices.Reverse(letters)
	return letters, err
}

// PDF serves the filter's print file as one PDF for duplex. It is made whole first, so that a fault is an error and never a short file.
func (p *Paper) PDF(ctx context.Context, filter store.LetterFilter, serve Serve) error {
	letters, err := p.unposted(ctx, filter)
	if err != nil {
		return err
	}
	whole := p.Spool.New()
	defer whole.Close()
	err = printing.WriteDuplex(whole, func(yield func([]byte, error) bool) {
		for _, l := range letters {
			var pdf []byte
			summary, err := p.Store.Read(ctx).Summary(l)
			if err == nil {
				pdf, err = p.layOut(ctx, l, *summary.Address)
			}
			if fault.From(err) != nil {
				err = fault.New(fault.Conflict, "", fmt.Sprintf("the letter %s cannot be printed: %v. Settle it as failed, and download the file again", l.ID, err))
			}
			if !yield(pdf, err) {
				return
			}
		}
	})
	if err == nil {
		serve(fmt.Sprintf("print-%d.pdf", filter.PrintFile), "application/pdf", whole.Size(), whole.Reader())
	}
	return err
}

// Addresses serves the addresses of the filter's print file, in its order, as CSV for Danish Excel. It holds no CPR number.
func (p *Paper) Addresses(ctx context.Context, filter store.LetterFilter, serve Serve) error {
	letters, err := p.unposted(ctx, filter)
	if err != nil {
		return err
	}
	whole := p.Spool.New()
	defer whole.Close()
	w := textfile.NewSpreadsheet(whole)
	_ = w.Write([]string{"number", "name", "careOf", "street", "postalCode", "city", "country", "reference", "id"}) // w.Error reports a failure at the end
	for i, l := range letters {
		summary, err := p.Store.Read(ctx).Summary(l)
		if err != nil {
			return err
		}
		a := summary.Address
		cells := []string{strconv.Itoa(i + 1), a.Name, a.CareOf, a.Street, a.PostalCode, a.City, a.Country, l.Reference, l.ID}
		for i, cell := range cells {
			cells[i] = textfile.NoFormula(cell)
		}
		_ = w.Write(cells)
	}
	w.Flush()
	if w.Error() == nil {
		serve(fmt.Sprintf("print-%d.csv", filter.PrintFile), "text/csv; charset=utf-8", whole.Size(), whole.Reader())
	}
	return w.Error()
}
