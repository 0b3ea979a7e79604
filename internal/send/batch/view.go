package batch

import (
	"fmt"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/memo"
)

// View is a batch as its client sees it.
type View struct {
	ID        string                `json:"id"`
	Status    lifecycle.BatchStatus `json:"status"`
	Note      note.Note             `json:"note,omitempty"`
	System    string                `json:"system"`
	Client    string                `json:"client"`
	Reference string                `json:"reference,omitempty"`
	Total     int                   `json:"total"`
	Counts    store.Counts          `json:"counts"`
	Created   time.Time             `json:"createdAt"`
	// These are set when one batch is asked for, and not in a list. Errors are those of its first
	// invalid rows.
	Errors   memo.Findings `json:"errors,omitempty"`
	Warnings memo.Findings `json:"warnings,omitempty"`
	Events   []store.Event `json:"events,omitempty"`
}

// Describe returns a batch's state, without its errors and events.
func Describe(r store.Reader, b *store.Batch) (View, error) {
	counts, err := r.Counts(b)
	return View{ID: b.ID, Status: b.Status, Note: b.Note, System: b.System, Client: b.Client, Reference: b.Reference,
		Total: b.Rows, Counts: counts, Created: b.Created}, err
}

// DescribeFully returns a batch's state, with its errors, warnings and events.
func DescribeFully(r store.Reader, b *store.Batch) (View, error) {
	v, err := Describe(r, b)
	if err == nil && v.Counts.Invalid > 0 {
		var skipped []store.Skipped
		skipped, err = r.SkippedRows(b, 0, maxErrors)
		for _, s := range skipped {
			v.Errors = append(v.Errors, s.Errors...)
		}
	}
	if err == nil && v.Counts.Queued > 0 {
		var risk store.DateRisk
		risk, err = r.BatchDateRisk(b)
		v.Warnings = outbox.DateWarnings(risk, fmt.Sprint(risk.Letters, " of its letters"))
	}
	if open := v.Counts.Queued + v.Counts.Sent; b.Status == lifecycle.BatchCancelled && b.Due.IsZero() && open > 0 {
		v.Warnings = append(v.Warnings, memo.Finding{Code: "cancel.waits", Field: "status", Warning: true, Message: fmt.Sprintf(
			"is cancelled, but %d of the letters may have reached Digital Post. They are not sent again, and each becomes cancelled unless it was accepted. Send nothing in their place until then.", open)})
	}
	if err == nil {
		v.Events, err = r.BatchTimeline(b)
	}
	return v, err
}
