package batch

import (
	"context"
	"encoding/csv"
	"errors"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/postbud/postbud/internal/core/language"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/internal/send/pointlimits"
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
	followed, err := r.BatchHasFollowUps(b)
	if err != nil {
		return err
	}
	w := report{textfile.NewSpreadsheet(to), r, in, addressed, followed}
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
	// withPaper is set if a letter has a postal address, and withOutcome if one is a legal notification or a NemSMS.
	// Only then are their columns there, since programs that send no such letters may count on the columns that they know.
	withPaper, withOutcome bool
}

// The places of the columns that a report may lack, and how many there are in all.
const paperColumn, outcomeColumn, allColumns = 8, 9, 11

// write writes a line. Cells that are left out at its end are empty.
func (w report) write(cells []string) error {
	cells = append(cells, make([]string, allColumns-len(cells))...)
	if !w.withOutcome {
		cells = cells[:outcomeColumn]
	}
	if !w.withPaper {
		cells = slices.Delete(cells, paperColumn, paperColumn+1)
	}
	return w.Write(cells)
}

// header returns the names of the columns. Programs read the English ones, and people the others.
func (w report) header() []string {
	if w.in == language.English {
		return []string{"row", "recipient", "reference", "id", "status", "needsPaper", "errorCode", "reason", "paper", "outcome", "outcomeAt"}
	}
	return w.translated("Row", "Recipient", "Reference", "Id", "Status", "Needs paper", "Error code", "Reason", "Paper", "Outcome", "Time of the outcome")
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
	e, after := outbox.Explain(l), store.FollowUpOf(l, s)
	reason := strings.Join(strings.Fields(strings.Join(w.translated(e.Meaning, e.Remedy, outbox.Caveat(l), remark), " ")), " ")
	for _, f := range s.Warnings {
		if pointlimits.Breaks(f) {
			reason = strings.TrimSpace(reason + " " + w.finding(f) + ".")
		}
	}
	paper := "no"
	if l.Status == lifecycle.Rejected && !s.NemSMS && lifecycle.NeedsPaper(l.ErrorCode) {
		paper = "yes"
	}
	return w.line(row, s.Recipient, s.RecipientType, l.Reference, l.ID, w.in.Text(string(l.Status)), w.in.Text(paper), l.ErrorCode, reason, w.in.Text(string(l.Paper.Status)),
		w.outcome(after), w.time(after.At))
}

// outcome returns a word for programs in English, and else a sentence for people.
func (w report) outcome(f lifecycle.FollowUp) string {
	if f.Kind == "" || w.in == language.English {
		return string(f.Outcome)
	}
	return w.in.Text(f.Kind.Words(f.Outcome))
}

// time returns RFC 3339 for programs in English, and else the time in Denmark as a spreadsheet reads it.
func (w report) time(t time.Time) string {
	switch {
	case t.IsZero():
		return ""
	case w.in == language.English:
		return t.UTC().Format(time.RFC3339)
	}
	return t.In(memo.Denmark()).Format(time.DateTime)
}

func (w report) finding(f memo.Finding) string {
	if w.in != language.English {
		f.Field = w.in.Field(f.Field)
	}
	return strings.TrimPrefix(f.Field+": "+w.in.Text(f.Message), ": ")
}

func (w report) skipped(s store.Skipped) error {
	if s.Twin != 0 {
		return w.leftOut(s)
	} else if s.Repeats == "" {
		var reasons []string
		for _, f := range s.Errors {
			reasons = append(reasons, w.finding(f))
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
