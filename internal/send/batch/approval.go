package batch

import (
	"context"
	"slices"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
)

// Action is something that a caller can do with a batch.
type Action string

// The actions.
const (
	Release     Action = "release"
	Cancel      Action = "cancel"
	SeeLetters  Action = "letters" // list them, and get the report
	ReadLetters Action = "content"
	SettlePaper Action = "paper" // mark those with no address as handled
)

// Allows reports whether the caller who asked for the batch can do something with it now.
func (v View) Allows(a Action) bool { return slices.Contains(v.Allowed, a) }

// MayRelease reports whether the caller who asked for the batch can release it now.
func (v View) MayRelease() bool { return v.Allows(Release) }

// checkRelease returns why a caller cannot release a batch, or nil.
func (s *Batches) checkRelease(ctx context.Context, c access.Caller, b *store.Batch, h access.Handed) (err error) {
	switch {
	case h.FourEyes:
		err = c.RequireSecondPerson(h)
	case !c.Approves(b.System):
		err = c.RequireSender(h)
	}
	if err == nil {
		err = access.RequireSystem(c.Client, b.System)
	}
	if err != nil || b.Status != lifecycle.Held && b.Status != lifecycle.Checking {
		return err
	}
	lost, err := s.lostRight(ctx, b)
	if lost != nil {
		return fault.New(fault.Forbidden, "", "the batch cannot be released: "+lost.String())
	}
	return err
}

// cancelFact returns a caller's cancel of a batch, or why it may not. An approver can only turn down one that waits.
func (s *Batches) cancelFact(r store.Reader, c access.Caller, b *store.Batch) (lifecycle.CancelBatch, error) {
	paper, err := r.BatchPaper(b)
	if err != nil {
		return lifecycle.CancelBatch{}, err
	}
	h, err := access.HandedBatch(r, s.Config, b)
	if err != nil {
		return lifecycle.CancelBatch{}, err
	}
	f, refusal := lifecycle.CancelBatch{Why: note.CancelledBy.With(c.Name), PaperWaits: paper[lifecycle.PaperQueued] > 0}, c.RequireSender(h)
	if h.Held && c.Approves(b.System) && (refusal != nil || h.FourEyes && c.RequireSecondPerson(h) == nil) {
		f.Why = note.TurnedDownBy.With(c.Name)
		return f, nil
	}
	if b.Status == lifecycle.BatchCancelled && c.Approves(b.System) {
		return f, nil // it only finishes what was begun
	}
	return f, refusal
}

// allowed returns what a caller can do with a batch as it is now.
func (s *Batches) allowed(ctx context.Context, c access.Caller, b *store.Batch, h access.Handed) (actions []Action, err error) {
	// try notes an action that nothing refuses, and keeps an error that is no refusal.
	try := func(a Action, f lifecycle.BatchFact, refusal error) {
		if refusal == nil && f != nil {
			_, _, refusal = lifecycle.NextBatch(b.Batch, f, b.Updated)
		}
		if refusal == nil {
			actions = append(actions, a)
		} else if fault.From(refusal) == nil {
			err = refusal
		}
	}
	if b.AwaitsRelease() {
		try(Release, lifecycle.ReleaseBatch{Approval: h.FourEyes}, s.checkRelease(ctx, c, b, h))
	}
	if b.Status != lifecycle.BatchCancelled {
		cancel, refusal := s.cancelFact(s.Store.Read(ctx), c, b)
		try(Cancel, cancel, refusal)
	}
	if c.Sees(h) && access.View(c.Client).Letters {
		try(SeeLetters, nil, nil)
		try(ReadLetters, nil, c.RequireContent(h))
	}
	try(SettlePaper, nil, c.RequireSender(h))
	return actions, err
}
