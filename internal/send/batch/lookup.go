package batch

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/contacts"
)

const (
	lookupRows = 1000
	// lookupWorkers is how many of a system's batches are looked up at once.
	lookupWorkers = 4
	// lookupAgain is the wait after a look-up has failed.
	lookupAgain = 20 * time.Second
)

// lookupQueue shares out one system's batches among its workers, a slice of rows at a time.
type lookupQueue struct {
	*Batches
	system string
	mu     sync.Mutex
	taken  map[int64]bool // by Seq
}

func (q *lookupQueue) step(ctx context.Context) (time.Time, error) {
	b, next, err := q.take(ctx)
	if b == nil {
		return next, err
	}
	defer func() {
		q.mu.Lock()
		defer q.mu.Unlock()
		delete(q.taken, b.Seq)
	}()
	return next, q.lookUp(ctx, b)
}

// take returns the first batch that is due and that no other worker has, or else when one will be due.
func (q *lookupQueue) take(ctx context.Context) (*store.Batch, time.Time, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	batches, err := q.Store.Read(ctx).CheckingBatches(q.system, lookupWorkers)
	i := slices.IndexFunc(batches, func(b *store.Batch) bool { return !q.taken[b.Seq] })
	if i < 0 {
		return nil, time.Time{}, err
	}
	b := batches[i]
	if !job.Due(b.Due) {
		return nil, b.Due, nil
	}
	q.taken[b.Seq] = true
	return b, b.Due, nil
}

// lookUp asks the contact registry about the next recipients of a batch, and rejects the letters that
// Digital Post would reject. While the registry does not answer, the batch waits.
func (s *Batches) lookUp(ctx context.Context, b *store.Batch) error {
	r := s.Store.Read(ctx)
	letters, err := r.BatchLetters(b, b.DoneRow, lookupRows)
	if err != nil {
		return err
	}
	summaries, ids := make([]store.Summary, len(letters)), make([]contacts.ID, len(letters))
	for i, l := range letters {
		if summaries[i], err = r.Summary(l); err != nil {
			return err
		}
		ids[i] = contacts.ID{Number: summaries[i].Recipient, Type: summaries[i].RecipientType}
	}
	var answers []contacts.Contact
	var failure error
	var lost note.Note
	if len(ids) > 0 {
		answers, failure = s.Contacts.Lookup(ctx, b.System, ids)
	} else {
		lost, failure = s.lostRight(ctx, b)
	}
	return s.change(ctx, b, func(tx *store.Tx, now *store.Batch) error {
		switch {
		case now.Status != lifecycle.Checking || now.DoneRow != b.DoneRow:
			return nil
		case failure != nil:
			s.Log.Warn("recipients not looked up; the batch waits", "batch", b.ID, "error", failure)
			return tx.StepBatch(now, lifecycle.WorkFailed{Why: note.LookUpFailed.With().Then(note.Of(failure)), Wait: lookupAgain})
		case lost != nil:
			return tx.StepBatch(now, lifecycle.HoldBatch{Why: lost})
		case len(letters) == 0 && !now.Hold && access.NeedsApproval(s.Config, now.Client):
			return tx.StepBatch(now, lifecycle.HoldBatch{Why: note.NowNeedsApproval.With(now.Client)})
		case len(letters) == 0:
			return tx.StepBatch(now, lifecycle.RowsDone{})
		}
		for i, l := range letters {
			if code := refusal(summaries[i], answers[i]); code != "" {
				l, err := tx.Letter(l.ID) // it may have been cancelled meanwhile
				if err == nil {
					err = tx.Step(l, lifecycle.Decline{Code: code})
				}
				if err != nil {
					return err
				}
			}
		}
		return tx.StepBatch(now, lifecycle.RowsDone{Row: letters[len(letters)-1].Row})
	})
}

// refusal returns the code that Digital Post would refuse a letter with, or "".
func refusal(l store.Summary, c contacts.Contact) string {
	switch {
	case l.NemSMS && c.NemSMS, c.Status == contacts.Undetermined:
		return ""
	case c.Unlisted && l.NemSMS:
		return "recipient.nem.sms.subscription.not.found"
	case c.Unlisted && (l.Mandatory || l.Address != nil):
		return "" // the nightly list of contacts omits exempt people and dead ones, so only Digital Post can tell why this one is missing
	case c.Unlisted:
		return lifecycle.NotListed
	case c.Status == contacts.Unknown:
		return "recipient.not.found"
	case c.Status == contacts.Closed:
		return "recipient.is.closed"
	case l.NemSMS:
		return "recipient.nem.sms.subscription.not.found"
	case c.Status == contacts.Exempt && !l.Mandatory:
		return "recipient.is.exempt"
	}
	return ""
}
