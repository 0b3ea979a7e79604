package batch

import (
	"context"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"strconv"
	"strings"
	"sync"

	"github.com/postbud/postbud/internal/core/language"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/memo"
)

// Report calls serve with a batch's report, a CSV file in a language.
func (s *Batches) Report(ctx context.Context, b *store.Batch, in language.Language, serve func(name, mediaType string, size int64, content io.Reader)) error {
	from, to := io.Pipe()
	var writing sync.WaitGroup
	defer writing.Wait()
	defer from.Close()
	writing.Go(func() { to.CloseWithError(writeReport(to, s.Store.Read(ctx), b, in)) })
	serve("batch-"+b.ID+".csv", "text/csv; charset=utf-8", -1, from)
	return nil
}

// writeReport writes who got a batch's letters, who did not and why, a line to a row.
func writeReport(to io.Writer, r store.Reader, b *store.Batch, in language.Language) error {
	addressed, err := r.BatchHasAddress(b)
	if err != nil {
		return err
	}
	w := report{textfile.NewSpreadsheet(to), r, in, addressed}
	_ = w.write(w.header()) // w.Error reports a failure at the end
	for after := int64(0); after < math.MaxInt64; {
		letters, lettersErr := r.BatchLetters(b, after, sliceRows)
		skipped, skippedErr := r.SkippedRows(b, after, sliceRows)
		if err := errors.Join(lettersErr, skippedErr); err != nil {
			return err
		}
		// Letters and skipped rows are read in separate pages. Write both in row order, up to the row
		// at which the first full page ends.
		after = math.MaxInt64
		if len(letters) == sliceRows {
			after = letters[sliceRows-1].Row
		}
		if len(skipped) == sliceRows {
			after = min(after, skipped[sliceRows-1].Row)
		}
		for {
			var err error
			if hasSkipped := len(skipped) > 0 && skipped[0].Row <= after; hasSkipped && (len(letters) == 0 || skipped[0].Row < letters[0].Row) {
				err, skipped = w.skipped(skipped[0]), skipped[1:]
			} else if len(letters) > 0 && letters[0].Row <= after {
				err, letters = w.letter(letters[0].Row, letters[0], ""), letters[1:]
			} else {
				break
			}
			if err != nil {
				return err
			}
		}
	}
	w.Flush()
	return w.Error()
}

type report struct {
	*csv.Writer
	from store.Reader
	in   language.Language
	// withPaper is set if a letter has a postal address. Only then is the last column there, since programs
	// that give no addresses may count on the columns that they know.
	withPaper bool
}

func (w report) write(cells []string) error {
	if !w.withPaper {
		cells = cells[:len(cells)-1]
	}
	return w.Write(cells)
}

// header returns the names of the columns. Programs read the English ones, and people the others.
func (w report) header() []string {
	if w.in == language.English {
		return []string{"row", "recipient", "reference", "id", "status", "needsPaper", "errorCode", "reason", "paper"}
	}
	return w.translated("Row", "Recipient", "Reference", "Id", "Status", "Needs paper", "Error code", "Reason", "Paper")
}

func (w report) translated(texts ...string) []string {
	for i, text := range texts {
		texts[i] = w.in.Text(text)
	}
	return texts
}

func (w report) letter(row int64, l *store.Letter, remark string) error {
	s, err := w.from.Summary(l)
	if err != nil {
		return err
	}
	e := outbox.Explain(l)
	reason := strings.Join(strings.Fields(strings.Join(w.translated(e.Meaning, e.Remedy, outbox.Caveat(l), remark), " ")), " ")
	paper := "no"
	if l.Status == lifecycle.Rejected && !s.NemSMS && lifecycle.NeedsPaper(l.ErrorCode) {
		paper = "yes"
	}
	return w.line(row, s.Recipient, s.RecipientType, l.Reference, l.ID, w.in.Text(string(l.Status)), w.in.Text(paper), l.ErrorCode, reason, w.in.Text(string(l.Paper.Status)))
}

func (w report) skipped(s store.Skipped) error {
	if s.Twin != 0 {
		return w.leftOut(s)
	} else if s.Repeats == "" {
		var reasons []string
		for _, f := range s.Errors {
			if w.in != language.English {
				f.Field = w.in.Field(f.Field)
			}
			reasons = append(reasons, strings.TrimPrefix(f.Field+": "+w.in.Text(f.Message), ": "))
		}
		return w.line(s.Row, s.Recipient, s.RecipientType, s.Reference, "", w.in.Text("invalid"), w.in.Text("no"), s.Errors[0].Code, strings.Join(reasons, ". "), "")
	}
	const note = "It had been handed in before, and was not sent again."
	l, err := w.from.Letter(s.Repeats)
	if errors.Is(err, store.ErrNotFound) {
		return w.line(s.Row, s.Recipient, s.RecipientType, s.Reference, s.Repeats, w.in.Text("repeated"), w.in.Text("no"), "", w.in.Text(note), "")
	} else if err != nil {
		return err
	}
	return w.letter(s.Row, l, note)
}

// leftOut writes a row whose recipient has had the same letter. It does not name that letter, which may be another client's.
func (w report) leftOut(s store.Skipped) error {
	code, reason := "sent.before", "The recipient has had the same letter in the last 30 days, or it is on its way, so the row was left out."
	reaches, err := w.from.Reaches(s.Twin)
	if err != nil && !errors.Is(err, store.ErrNotFound) {
		return err
	} else if err == nil && !reaches {
		code, reason = "left.out.in.vain", "The row was left out because the same letter was on its way. That letter did not arrive, so the recipient has not had it."
	}
	return w.line(s.Row, s.Recipient, s.RecipientType, s.Reference, "", w.in.Text("repeated"), w.in.Text("no"), code, w.in.Text(reason), "")
}

// InSpreadsheet writes a number so that a spreadsheet takes it for text, and keeps its leading zeros.
func InSpreadsheet(id memo.ID, t memo.IDType) string {
	if t == memo.CPR && len(id) == 10 {
		return string(id[:6] + "-" + id[6:])
	} else if t == memo.CVR && id != "" {
		return "DK" + string(id)
	}
	return string(id)
}

func (w report) line(row int64, id memo.ID, t memo.IDType, rest ...string) error {
	cells := append([]string{strconv.FormatInt(row, 10), InSpreadsheet(id, t)}, rest...)
	for i, cell := range cells {
		cells[i] = textfile.NoFormula(cell)
	}
	return w.write(cells)
}
