package outbox

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/transport"
)

// Withdraw cancels a letter that has not left, or recalls one that Digital Post
// holds for a later date. Doing it again changes nothing.
func (o *Outbox) Withdraw(ctx context.Context, id string) error {
	var held *store.Letter
	err := o.store.Write(ctx, func(tx *store.Tx) error {
		l, err := tx.Letter(id)
		if err != nil {
			return err
		}
		switch day, dateErr := l.DeliverOn.Time(); {
		case l.Status == store.Cancelled || l.Status == store.Recalled:
			return nil
		case unsent(l):
			return Cancel(tx, l)
		case l.Status == store.Queued:
			return conflict("the letter is on its way and may have reached Digital Post, so it cannot be cancelled; one with a later delivery date can be recalled once it is sent")
		case l.Status == store.Rejected:
			return conflict("the letter was rejected, so there is nothing to withdraw")
		case dateErr != nil || !day.After(time.Now()):
			return conflict("the letter has been sent; only one that Digital Post holds for a later date can be recalled")
		case o.systems[l.System] == nil:
			return conflict("the letter's system no longer sends through this gateway; recall it in Administrativ Adgang")
		case !o.systems[l.System].HasREST():
			return conflict("a recall needs the REST API, and the letter's system has only SFTP; give it cert_file and api_key, or recall the letter in Administrativ Adgang")
		}
		held = l
		return tx.AddLetterEvent(l, store.LetterRecallRequested, store.Detail{})
	})
	if err != nil || held == nil {
		return err
	}
	// A caller that hangs up must not leave a recall unrecorded.
	return o.recall(context.WithoutCancel(ctx), held)
}

// Retry makes a letter's next attempt due now, or for an overdue one its next look in the event log.
func (o *Outbox) Retry(ctx context.Context, id string) error {
	return o.store.Write(ctx, func(tx *store.Tx) error {
		l, err := tx.Letter(id)
		switch {
		case err != nil:
			return err
		case !l.Due.IsZero():
			l.Due = tx.Now
		case !l.CheckAt.IsZero():
			l.CheckAt = tx.Now
		default:
			return conflict("only a letter that waits for its next attempt, or is overdue, can be retried")
		}
		return tx.SaveProgress(l)
	})
}

func unsent(l *store.Letter) bool { return l.Status == store.Queued && l.Exposures == 0 }

// Cancel cancels a letter, unless it may have left.
func Cancel(tx *store.Tx, l *store.Letter) error {
	if !unsent(l) {
		return nil
	}
	return settle(tx, l, store.Cancelled, store.Detail{})
}

// Decline rejects a letter that Digital Post is known to refuse, unless it may have left.
func Decline(tx *store.Tx, l *store.Letter, code string, why note.Note) error {
	if !unsent(l) {
		return nil
	}
	return settle(tx, l, store.Rejected, store.Detail{ErrorCode: code, Note: why})
}

// Release queues a letter that has waited in a batch.
func Release(tx *store.Tx, l *store.Letter) error {
	if l.Status != store.Queued {
		return nil
	}
	l.Due = tx.Now
	return save(tx, l, store.Queued.Event(), store.Detail{})
}

// dropCancelled cancels the letters whose batch has been cancelled, and returns the
// rest. It stops those that the batch's own work has not reached yet.
func dropCancelled(tx *store.Tx, letters []*store.Letter) (rest []*store.Letter, err error) {
	b := new(store.Batch)
	for _, l := range letters {
		if l.Batch != 0 && l.Batch != b.Seq {
			if b, err = tx.BatchAt(l.Batch); err != nil {
				return nil, err
			}
		}
		if l.Batch == 0 || b.Status != store.BatchCancelled || !unsent(l) {
			rest = append(rest, l)
		} else if err := Cancel(tx, l); err != nil {
			return nil, err
		}
	}
	return rest, nil
}

func (o *Outbox) recall(ctx context.Context, l *store.Letter) error {
	s := o.systems[l.System]
	traceparent, failure := s.REST.Recall(ctx, l.UUID)
	s.Count(ctx, system.Recall, failure)
	wire, failed := errors.AsType[*transport.Error](failure)
	err := o.store.Write(ctx, func(tx *store.Tx) error {
		l, err := tx.Letter(l.ID)
		if err == nil && failed && wire.Reason == transport.NotFound && l.Status == store.Completed {
			// Digital Post had the letter, so a recall whose answer was lost took it.
			var earlier bool
			earlier, err = unansweredRecall(tx, l)
			failed, traceparent = !earlier, wire.Traceparent
		}
		switch {
		case err != nil:
			return err
		case failed && wire.MayHaveArrived():
			return tx.AddLetterEvent(l, store.LetterRecallUnconfirmed, store.Detail{Traceparent: wire.Traceparent, Note: note.Of(wire)})
		case failed:
			return tx.AddLetterEvent(l, store.LetterRecallFailed, store.Detail{Traceparent: wire.Traceparent, ErrorCode: wire.Code, Note: note.Of(wire)})
		}
		return settle(tx, l, store.Recalled, store.Detail{Traceparent: traceparent})
	})
	switch {
	case err != nil || !failed:
		return err
	case wire.Reason == transport.NotFound:
		return conflict("Digital Post holds no such letter: it may not have processed it yet; try again once it is completed")
	case wire.Reason == transport.Refused:
		return conflict(fmt.Sprintf("the recall was refused: %v", wire))
	}
	return fault.New(fault.Upstream, "", fmt.Sprintf("the recall is not confirmed; try again: %v", wire))
}

// unansweredRecall reports whether a recall before the present one may have gone through.
func unansweredRecall(tx *store.Tx, l *store.Letter) (bool, error) {
	timeline, err := tx.Timeline(l)
	open := 0
	for _, e := range timeline {
		switch e.Type {
		case store.LetterRecallRequested:
			open++
		case store.LetterRecallFailed:
			open--
		}
	}
	return open > 1, err
}

func conflict(message string) error { return fault.New(fault.Conflict, "", message) }
