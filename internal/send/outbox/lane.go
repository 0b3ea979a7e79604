package outbox

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/send/channel"
	"github.com/postbud/postbud/transport"
)

// lane sends one of a system's two queues.
type lane struct {
	*Outbox
	system  *system.System
	channel channel.Channel
	urgent  bool
}

// step claims the letters that are due, sends them, and records how it went.
func (l lane) step(ctx context.Context) (time.Time, error) {
	next, err := l.store.Read(ctx).NextDue(l.system.Name, l.urgent)
	if err != nil || !job.Due(next) {
		return next, err
	}
	a := &attempt{Transmission: store.Transmission{System: l.system.Name, ID: l.channel.NewTransmissionID()}}
	if err := l.store.Write(ctx, func(tx *store.Tx) error { return l.claim(tx, a) }); err != nil || len(a.letters) == 0 {
		return next, err
	}
	held, release := job.Hold(ctx, func(ctx context.Context) (open bool, err error) {
		err = l.store.Write(ctx, func(tx *store.Tx) (err error) {
			open, err = tx.RenewTransmission(&a.Transmission, job.Lease)
			return err
		})
		return open, err
	})
	defer release()
	ack, failure := l.channel.Send(held, channel.Transmission{ID: a.ID, Letters: a.letters, Urgent: l.urgent})

	// The outcome is worth recording even as the gateway stops.
	ctx = context.WithoutCancel(ctx)
	failure = l.system.Observe(ctx, system.Send, failure)
	if err := l.store.Write(ctx, func(tx *store.Tx) error { return a.finish(tx, ack, failure) }); err != nil {
		return next, err
	}
	log := l.system.Log.With("letters", len(a.letters), "first", a.letters[0].ID, "traceparent", a.Traceparent)
	if failure == nil {
		log.Debug("sent", "transmission", a.ID)
		return next, nil
	}
	// Letters back off on their own. The bulk lane backs off too when the fault is
	// not theirs, or an outage would have it pack the whole queue for nothing.
	if wire, ok := errors.AsType[*transport.Error](failure); ok && !l.urgent && wire.Reason != transport.Refused && wire.Reason != transport.Denied {
		return next, failure
	}
	log.Warn("not sent", "error", failure)
	return next, nil
}

// claim fills the attempt with the first letter that is due and those that may travel with it.
func (l lane) claim(tx *store.Tx, a *attempt) error {
	due, err := tx.DueLetters(l.system.Name, l.urgent, tx.Now, 1)
	if err != nil || len(due) == 0 {
		return err
	}
	limits, first := l.system.Bulk, due[0]
	if !l.urgent {
		// Those that came after the first are still waiting for company.
		most := min(limits.MaxLetters, cmp.Or(first.BulkLimit, limits.MaxLetters))
		if due, err = tx.DueLetters(l.system.Name, false, tx.Now.Add(limits.Wait), most); err != nil {
			return err
		}
	}
	room := int64(limits.MaxMegabytes) * 1e6
	if due, err = dropCancelled(tx, due); err != nil || len(due) == 0 {
		return err
	}
	for _, letter := range due {
		if letter.BulkLimit != first.BulkLimit {
			continue
		}
		room -= letter.Body.Size
		if room < 0 && len(a.letters) > 0 {
			break
		}
		a.letters = append(a.letters, letter)
	}
	a.Letters = len(a.letters)
	if a.Letters == 0 {
		return nil
	}
	if err := tx.OpenTransmission(&a.Transmission, job.Lease); err != nil {
		return err
	}
	for _, letter := range a.letters {
		letter.Due, letter.Transmission = time.Time{}, a.Seq
		letter.Exposures++
		if err := tx.SaveProgress(letter); err != nil {
			return err
		}
	}
	return nil
}

var errAbandoned = &transport.Error{Reason: transport.NoAnswer, Err: errors.New("the gateway stopped during the attempt")}

// takeOver requeues the letters of attempts whose process died.
func (l lane) takeOver(ctx context.Context) (time.Time, error) {
	next, err := l.store.Read(ctx).NextLeaseEnd(l.system.Name)
	if err != nil || !job.Due(next) {
		return next, err
	}
	return next, l.store.Write(ctx, func(tx *store.Tx) error {
		abandoned, err := tx.AbandonedTransmissions(l.system.Name)
		if err != nil {
			return err
		}
		for _, t := range abandoned {
			if err := (&attempt{Transmission: *t}).finish(tx, transport.Ack{}, errAbandoned); err != nil {
				return err
			}
		}
		return nil
	})
}
