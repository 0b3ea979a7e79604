// Package batch takes in many letters at once, and holds, releases or cancels them together.
//
// The failure model:
//
//   - A batch exists only once its upload is whole. Until then its letters are stored
//     with no due time, and nobody sees them; if it breaks off, they are removed. So an
//     upload can always be repeated.
//   - A whole upload that is repeated, because its answer was lost, returns the first batch.
//     If that was cancelled, the upload is refused, or is a new batch if nobody can get a second letter.
//   - Looking up, releasing and cancelling go through a batch a slice of rows to a commit.
//     They hold up no other letter, and carry on after a restart.
//   - A batch of a client with approval: required is always held, and only someone other than its sender releases it.
//   - No letter of a cancelled batch leaves, unless it may have left already.
package batch

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/contacts"
)

// sliceRows is how many rows one commit changes.
const sliceRows = 250

// Batches accepts batches, and does their background work.
type Batches struct {
	Config   *config.Config
	Store    *store.Store
	Budget   *budget.Budget
	Contacts *contacts.Registry
	Log      *slog.Logger
}

// Jobs returns the background work. Each system has workers of its own for look-ups, since they wait for the network.
func (s *Batches) Jobs() []job.Job {
	wake := s.Store.Watcher(store.Batches)
	jobs := []job.Job{{Name: "batch", Log: s.Log, Step: s.step, Wake: wake}}
	for _, system := range s.Config.Systems {
		if system.Send != "" {
			queue := &lookupQueue{Batches: s, system: system.Name, taken: map[int64]bool{}}
			jobs = append(jobs, slices.Repeat([]job.Job{{Name: "look up", Log: s.Log.With("system", system.Name), Step: queue.step, Wake: wake}}, lookupWorkers)...)
		}
	}
	return jobs
}

// Release lets a held batch be sent, if the caller may release it and its owner may still send it.
func (s *Batches) Release(ctx context.Context, named *store.Batch, c access.Caller) error {
	h, err := access.HandedBatch(s.Store.Read(ctx), s.Config, named)
	if err == nil {
		err = s.checkRelease(ctx, c, named, h)
	}
	if err != nil {
		return err
	}
	release := lifecycle.ReleaseBatch{By: c.Name, Approval: h.FourEyes}
	return s.change(ctx, named, func(tx *store.Tx, b *store.Batch) error { return tx.StepBatchBy(b, release, c.Person()) })
}

// Cancel stops the letters of a batch that have not left, and returns when they are marked.
func (s *Batches) Cancel(ctx context.Context, named *store.Batch, c access.Caller) error {
	return s.cancel(ctx, named, c, false)
}

// Discard is [Batches.Cancel] for a batch that nobody has released. It refuses any other.
func (s *Batches) Discard(ctx context.Context, named *store.Batch, c access.Caller) error {
	return s.cancel(ctx, named, c, true)
}

func (s *Batches) cancel(ctx context.Context, named *store.Batch, c access.Caller, ifHeld bool) error {
	for more := true; more; {
		err := s.change(ctx, named, func(tx *store.Tx, b *store.Batch) error {
			cancel, err := s.cancelFact(tx.Reader, c, b)
			cancel.IfHeld = ifHeld
			if err == nil {
				err = tx.StepBatchBy(b, cancel, c.Person())
			}
			if err != nil {
				return err
			}
			more = !b.Due.IsZero()
			if !more {
				return nil
			}
			return advance(tx, b)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// change reads a batch afresh in a transaction, and calls apply on it.
func (s *Batches) change(ctx context.Context, named *store.Batch, apply func(*store.Tx, *store.Batch) error) error {
	return s.Store.Write(ctx, afresh(named, apply))
}

func afresh(named *store.Batch, apply func(*store.Tx, *store.Batch) error) func(*store.Tx) error {
	return func(tx *store.Tx) error {
		b, err := tx.BatchAt(named.Seq)
		if err != nil {
			return err
		}
		return apply(tx, b)
	}
}

func (s *Batches) step(ctx context.Context) (time.Time, error) {
	b, err := s.Store.Read(ctx).NextBatch()
	if errors.Is(err, store.ErrNotFound) {
		return time.Time{}, nil
	} else if err != nil {
		return time.Time{}, err
	} else if !job.Due(b.Due) {
		return b.Due, nil
	}
	err = s.Store.WriteIn(ctx, store.Outbox(b.System), afresh(b, func(tx *store.Tx, b *store.Batch) error {
		if !job.Due(b.Due) || b.Status == lifecycle.Checking {
			return nil
		} else if b.Status == lifecycle.Uploading {
			return tx.StepBatch(b, lifecycle.UploadLost{})
		}
		return advance(tx, b)
	}))
	if errors.Is(err, store.ErrNotFound) {
		err = nil // another node has removed it
	}
	return b.Due, err
}

// advance releases, cancels or removes the next sliceRows letters of a batch, as its status requires.
func advance(tx *store.Tx, b *store.Batch) error {
	letters, err := tx.BatchLetters(b, b.DoneRow, sliceRows)
	if err != nil {
		return err
	}
	var done lifecycle.RowsDone
	for _, l := range letters {
		switch b.Status {
		case lifecycle.Sending:
			err = tx.Step(l, lifecycle.Release{})
		case lifecycle.BatchCancelled:
			if !l.Status.Final() || l.Paper.Status == lifecycle.PaperQueued || l.Paper.Status == lifecycle.PaperNeeded {
				err = tx.Step(l, lifecycle.Cancel{})
			}
		case lifecycle.Abandoned:
			err = tx.RemoveLetter(l)
		}
		if err != nil {
			return err
		}
		done.Row = l.Row
	}
	if len(letters) == 0 && b.Status == lifecycle.Abandoned {
		return tx.RemoveBatch(b)
	}
	return errors.Join(tx.StepBatch(b, done), tx.CountUnfinished(b))
}
