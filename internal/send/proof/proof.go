// Package proof makes the PDF that says how a letter reached its recipient.
//
// It never claims more than is known. Only a letter that Digital Post itself has accepted, and that nothing casts doubt
// on, gets a proof of delivery. One that was recalled, is held for a later date, is a repeat, was settled by an operator
// or went on paper gets a statement, which says so first. Any other letter gets nothing.
package proof

import (
	"context"
	_ "embed"
	"html/template"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/language"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/memofile"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/printing"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

//go:embed pages/proof.html
var source string

// Check returns why a letter has no proof, or nil.
func Check(l *store.Letter) error {
	switch {
	case l.Status == lifecycle.Completed, l.Status == lifecycle.Recalled:
		return nil
	case l.Status == lifecycle.Rejected && slices.Contains([]lifecycle.PaperStatus{lifecycle.PaperSent, lifecycle.PaperPrinted, lifecycle.PaperPosted}, l.Paper.Status):
		return nil
	case !l.Status.Final():
		return fault.New(fault.Conflict, "id", "has no receipt from Digital Post yet, so there is no proof of delivery")
	}
	return fault.New(fault.Conflict, "id", "has not been delivered, so there is no proof of delivery")
}

// facts is what the page says.
type facts struct {
	*store.Letter
	store.Summary
	// Sender is nil if the letter's system has left the configuration.
	Sender *config.System
	// Files is empty if retention has removed them.
	Files []memofile.File
	// Verdict is the event of Digital Post's acceptance or refusal. It is empty if there was none.
	Verdict store.Event
	// These are the times of the events that gave the letter each status, and zero where there is none.
	SentAt, RecalledAt, PaperAt time.Time
	// Settled and PaperSettled are set if the status, or that on paper, rests on a person's word.
	Settled, PaperSettled bool
	FromLog, LookedUp     bool
	// Deferred is set while Digital Post holds the letter for its date, and RecallOpen while a recall may have gone through.
	Deferred, RecallOpen bool
	Meaning              string
	Made                 time.Time
	// After is what is known of a completed legal notification or NemSMS.
	After lifecycle.FollowUp
}

// Proven reports whether the letter is known to be delivered.
func (f facts) Proven() bool {
	return f.Status == lifecycle.Completed && !f.Settled && !f.Deferred && !f.RecallOpen && !f.NemSMS && !f.Repeat
}

// read takes from a letter's timeline what its statuses rest on.
func (f *facts) read(timeline []store.Event) {
	for _, e := range timeline {
		byHand := e.Note.Has(note.SettledBy)
		switch e.Type {
		case lifecycle.Queued.Event():
			f.SentAt, f.Verdict, f.Settled = time.Time{}, store.Event{}, false // it was sent again, and only that counts
		case lifecycle.Sent.Event():
			f.SentAt = e.At
		case lifecycle.Completed.Event(), lifecycle.Rejected.Event():
			f.Verdict, f.Settled, f.FromLog, f.LookedUp = e, byHand, e.Note.Has(note.FromEventLog), e.Note.Has(note.RefusedByLookUp)
			if byHand || f.LookedUp {
				f.Verdict = store.Event{}
			}
		case lifecycle.Recalled.Event():
			f.RecalledAt, f.Settled = e.At, f.Settled || byHand
		case lifecycle.LetterRecallFailed:
			f.Settled = f.Settled || byHand
		case f.Paper.Status.Event():
			f.PaperAt, f.PaperSettled = e.At, byHand
		}
	}
}

func gather(r store.Reader, l *store.Letter, sender *config.System) (f facts, err error) {
	day, _ := l.DeliverOn.Time() // zero if it has no date
	f = facts{Letter: l, Sender: sender, Made: time.Now(), Deferred: day.After(time.Now()), RecallOpen: l.Recalls > 0 && !l.WaitingSince.IsZero()}
	if explanation, known := receipts.Explain(l.ErrorCode); known {
		f.Meaning = explanation.Meaning
	}
	if f.Summary, err = r.Summary(l); err != nil {
		return f, err
	}
	timeline, err := r.Timeline(l)
	if err != nil {
		return f, err
	}
	f.read(timeline)
	f.After = store.FollowUpOf(l, f.Summary)
	if l.Body.ID != "" {
		f.Files, _, err = memofile.ListHashed(r.Open(l.Body))
	}
	return f, err
}

// PDF returns a letter's proof. Sender is its system, or nil if that is no longer configured.
func PDF(ctx context.Context, r store.Reader, l *store.Letter, sender *config.System, in language.Language) ([]byte, error) {
	if err := Check(l); err != nil {
		return nil, err
	}
	f, err := gather(r, l, sender)
	if err != nil {
		return nil, err
	}
	page, err := template.New("proof").Funcs(template.FuncMap{
		"t":      in.Text,
		"digits": func(id memo.ID) string { return string(id) },
		"when":   func(t time.Time) string { return t.In(memo.Denmark()).Format("2006-01-02 15:04:05 (UTC-07:00)") },
	}).Parse(in.Template(source))
	if err != nil {
		return nil, err
	}
	var html strings.Builder
	if err := page.Execute(&html, f); err != nil {
		return nil, err
	}
	return printing.Sheet(ctx, html.String())
}
