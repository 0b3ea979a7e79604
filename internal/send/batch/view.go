package batch

import (
	"context"
	"fmt"
	"time"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/memo"
)

// View is a batch as its client sees it.
type View struct {
	ID     string                `json:"id"`
	Status lifecycle.BatchStatus `json:"status"`
	Note   note.Note             `json:"note,omitempty"`
	System string                `json:"system"`
	Client string                `json:"client"`
	// User is the person who handed it in, if that is known, and UserName is for people to read.
	User     string `json:"user,omitempty"`
	UserName string `json:"userName,omitempty"`
	// AwaitsApproval is set while it waits for someone other than its sender.
	// Subject is its first letter's. It is set then, and where the batch has no reference to be known by.
	AwaitsApproval bool         `json:"awaitsApproval,omitempty"`
	Subject        string       `json:"subject,omitempty"`
	Reference      string       `json:"reference,omitempty"`
	Total          int          `json:"total"`
	Counts         store.Counts `json:"counts"`
	// Paper counts the rejected letters by their status on paper.
	Paper   map[lifecycle.PaperStatus]int `json:"paper,omitempty"`
	Created time.Time                     `json:"createdAt"`
	// These are set when one batch is asked for, and not in a list. Errors are those of its first
	// invalid rows. Addressed counts the queued letters that go on paper if Digital Post cannot take them.
	Addressed int           `json:"addressed,omitempty"`
	Allowed   []Action      `json:"allowed,omitempty"`
	Errors    memo.Findings `json:"errors,omitempty"`
	Warnings  memo.Findings `json:"warnings,omitempty"`
	Events    []store.Event `json:"events,omitempty"`
	// Rows is for stepping through the letters, whose rows may have gaps.
	Rows store.Rows `json:"rows,omitzero"`
}

// PaperQueued counts the letters that wait to leave on paper.
func (v View) PaperQueued() int { return v.Paper[lifecycle.PaperQueued] }

// PaperNeeded counts the letters that wait for an address.
func (v View) PaperNeeded() int { return v.Paper[lifecycle.PaperNeeded] }

// Letters counts the rows that became letters.
func (v View) Letters() int { return v.Total - v.Counts.Invalid - v.Counts.Repeated }

// ToSend counts the letters that wait to leave, in either way.
func (v View) ToSend() int { return v.Counts.Queued + v.PaperQueued() }

// Describe returns a batch's state, without its errors and events. Only a held one says what the caller can do.
func (s *Batches) Describe(ctx context.Context, b *store.Batch, c access.Caller) (View, error) {
	v, h, err := s.describe(s.Store.Read(ctx), b, c)
	if err == nil && h.Held {
		v.Allowed, err = s.allowed(ctx, c, b, h)
	}
	return v, err
}

func (s *Batches) describe(r store.Reader, b *store.Batch, c access.Caller) (View, access.Handed, error) {
	h, err := access.HandedBatch(r, s.Config, b)
	v := View{ID: b.ID, Status: b.Status, Note: b.Note, System: b.System, Client: b.Client, User: h.Sender.User, UserName: h.Sender.Name, AwaitsApproval: h.Held && h.FourEyes,
		Reference: b.Reference, Total: b.Rows, Created: b.Created}
	if err == nil {
		v.Counts, err = r.Counts(b)
	}
	if err == nil && v.Counts.Rejected > 0 {
		v.Paper, err = r.BatchPaper(b)
	}
	if err == nil && v.AwaitsApproval {
		v.Subject, err = r.FirstSubject(b)
	} else if err == nil && b.Reference == "" && c.Sees(h) {
		v.Subject, _ = r.FirstSubject(b) // it is only a name, and a damaged letter must not hide its batch
	}
	return v, h, err
}

// DescribeFully returns a batch's state, with its errors, warnings and events, and what a caller can do with it.
func (s *Batches) DescribeFully(ctx context.Context, b *store.Batch, c access.Caller) (View, error) {
	r := s.Store.Read(ctx)
	v, h, err := s.describe(r, b, c)
	if err == nil {
		v.Allowed, err = s.allowed(ctx, c, b, h)
	}
	if err == nil && v.Counts.Invalid > 0 && c.Sees(h) {
		var skipped []store.Skipped
		skipped, err = r.SkippedRows(b, 0, maxErrors)
		for _, s := range skipped {
			v.Errors = append(v.Errors, s.Errors...)
		}
	}
	if err == nil && v.Counts.Queued > 0 {
		var risk store.DateRisk
		risk, err = r.BatchDateRisk(b)
		v.Warnings = outbox.DateWarnings(risk, fmt.Sprintf("%d of its letters", risk.Letters))
	}
	if err == nil && (b.Status == lifecycle.Held || b.Status == lifecycle.Checking) {
		v.Addressed, err = r.HeldWithAddress(b)
	}
	if open := v.Counts.Queued + v.Counts.Sent; b.Status == lifecycle.BatchCancelled && b.Due.IsZero() && open > 0 {
		v.Warnings = append(v.Warnings, memo.Finding{Code: "cancel.waits", Field: "status", Warning: true, Message: fmt.Sprintf(
			"is cancelled, but %d of the letters may have reached Digital Post. They are not sent again, and each becomes cancelled unless it was accepted. Send nothing in their place until then.", open)})
	}
	if err == nil && v.Counts.Repeated > 0 && b.Status != lifecycle.BatchCancelled {
		var warnings memo.Findings
		warnings, err = leftOutWarnings(r, b)
		v.Warnings = append(v.Warnings, warnings...)
	}
	if err == nil {
		var warnings memo.Findings
		warnings, err = overLimitWarnings(r, b)
		v.Warnings = append(v.Warnings, warnings...)
	}
	if err == nil {
		v.Events, err = r.BatchTimeline(b)
	}
	return v, err
}

func overLimitWarnings(r store.Reader, b *store.Batch) (memo.Findings, error) {
	over, err := r.BatchOverLimit(b)
	if over.Letters == 0 {
		return nil, err
	}
	return memo.Findings{{Code: "contact.point.limits.exceeded", Field: "documents", Warning: true, Message: fmt.Sprintf(
		"break a limit of the recipient's contact point in %d of its letters, first in row %d. Those may be refused, and the report names each.", over.Letters, over.FirstRow)}}, nil
}
