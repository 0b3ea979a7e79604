package batch

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/memo/bulk"
)

// Format is how a batch's letters are written.
type Format int

// The formats.
const (
	NDJSON Format = iota // letter JSON, one to a line
	Bulk                 // MeMos in a tar.lzma
)

// row is a letter as it came. Its number is that of its line, or its place in the archive.
type row struct {
	n    int64
	text *spool.Buffer
	// entry is set for a row of an archive.
	entry *bulk.Entry
}

func (u *upload) eachRow(ctx context.Context) iter.Seq2[row, error] {
	if u.Format == Bulk {
		return entries(ctx, u.Body, u.Composer.Spool, u.Budget)
	}
	return lines(u.Body, u.Composer.Spool)
}

// lines yields the lines that are not blank. The caller closes each row's text.
func lines(r io.Reader, dir spool.Dir) iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		in := bufio.NewReaderSize(textfile.NewReader(r), 64<<10)
		for n := int64(1); ; n++ {
			text := dir.New()
			blank, err := readLine(in, text)
			if err == nil && blank && n > LastRow {
				err = errTooMany
			}
			if blank || err != nil && err != io.EOF {
				text.Close()
			} else if !yield(row{n: n, text: text}, nil) {
				return
			}
			if finding, ok := errors.AsType[memo.Finding](err); ok {
				finding.Row = int(n)
				err = &fault.Fault{Kind: fault.TooLarge, Findings: memo.Findings{finding}}
			}
			if err != nil {
				if err != io.EOF {
					yield(row{}, err)
				}
				return
			}
		}
	}
}

func readLine(in *bufio.Reader, text *spool.Buffer) (blank bool, err error) {
	for blank, err = true, bufio.ErrBufferFull; err == bufio.ErrBufferFull; {
		var part []byte
		part, err = in.ReadSlice('\n')
		blank = blank && len(bytes.TrimSpace(part)) == 0
		if _, err := text.Write(part); err != nil {
			return blank, err
		}
		if text.Size() > memo.MaxReadSize {
			return blank, memo.Finding{Code: string(fault.TooLarge), Message: "the line is over 128 MiB; put each letter on a line of its own"}
		}
	}
	return blank, err
}

// entries yields an archive's entries. The caller closes each row's text.
func entries(ctx context.Context, r io.Reader, dir spool.Dir, memory *budget.Budget) iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		// From a spool, the archive is read with no larger dictionary than it needs, and a slow caller holds none.
		packed, err := dir.Fill(r)
		if err != nil {
			yield(row{}, err)
			return
		}
		defer packed.Close()
		release := func() {}
		defer func() { release() }()
		archive, err := bulk.NewReaderWithin(packed.Reader(), bulk.Limits{Entries: MaxRows, TotalSize: MaxSize}, func(dictionary int64) (err error) {
			release()
			release, err = memory.Hold(ctx, dictionary+groupBytes)
			return err
		})
		buffer := make([]byte, 32<<10)
		for n := int64(1); err == nil; n++ {
			var entry bulk.Entry
			if entry, err = archive.Next(); err != nil {
				break
			}
			text := dir.New()
			if _, err = io.CopyBuffer(text, archive, buffer); err != nil {
				text.Close()
			} else if !yield(row{n, text, &entry}, nil) {
				return
			}
		}
		if refused, ok := errors.AsType[*bulk.Error](err); ok {
			err = memo.Finding{Code: refused.Code, Message: refused.Message}
		}
		if err != io.EOF {
			yield(row{}, err)
		}
	}
}

// draft parses and validates a row.
func (r row) draft(c compose.Composer) (*compose.Draft, error) {
	if r.entry == nil {
		if c.Seed != "" {
			c.Seed += fmt.Sprint(" row ", r.n)
		}
		if c.MadeFrom != "" {
			c.MadeFrom += fmt.Sprint(" row ", r.n)
		}
		d, err := c.JSON(r.text.Reader())
		if err == nil {
			for i := range d.Findings {
				d.Findings[i].Line = 0 // the row's number already gives the line
			}
		}
		return d, err
	}
	if r.entry.UUID == "" {
		return &compose.Draft{XML: c.Spool.New(), Findings: memo.Findings{compose.BadEntryName}}, nil
	}
	d, err := c.XML(r.text.Reader())
	if err == nil && d.Findings.Valid() && !strings.EqualFold(d.Message.Header.UUID, r.entry.UUID) {
		d.Findings = append(d.Findings, compose.WrongEntryName)
	}
	return d, err
}
