package outbox

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postbud/postbud/internal/fault"
	"github.com/postbud/postbud/internal/store"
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
		case l.Status == store.Queued && l.Exposures == 0:
			return settle(tx, l, store.Cancelled, store.Detail{})
		case l.Status == store.Queued:
			return conflict("the letter is on its way and may have reached Digital Post, so it cannot be cancelled; one with a later delivery date can be recalled once it is sent")
		case l.Status == store.Rejected:
			return conflict("the letter was rejected, so there is nothing to withdraw")
		case dateErr != nil || !day.After(time.Now()):
			return conflict("the letter has been sent; only one that Digital Post holds for a later date can be recalled")
		case o.systems[l.System] == nil:
			return conflict("the letter's system no longer sends through this gateway; recall it in Administrativ Adgang")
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

func (o *Outbox) recall(ctx context.Context, l *store.Letter) error {
	s := o.systems[l.System]
	traceparent, failure := s.REST.Recall(ctx, l.UUID)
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
			return tx.AddLetterEvent(l, store.LetterRecallUnconfirmed, store.Detail{Traceparent: wire.Traceparent, Note: wire.Error()})
		case failed:
			return tx.AddLetterEvent(l, store.LetterRecallFailed, store.Detail{Traceparent: wire.Traceparent, ErrorCode: wire.Code, Note: wire.Error()})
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
