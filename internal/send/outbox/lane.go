package outbox

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/send/channel"
	"github.com/postbud/postbud/transport"
)

// lane sends one of a system's two queues.
type lane struct {
	*sender
	urgent bool
	// patient is set for the one bulk worker that waits for the rate limit where it could have packed.
	patient bool
}

// step claims the letters that are due, sends them, and records how it went.
func (l lane) step(ctx context.Context) (time.Time, error) {
	next, err := l.store.Read(ctx).NextDue(l.Name, l.urgent)
	if err != nil || !job.Due(next) {
		return next, err
	}
	u, id := new(upload), l.channel.NewTransmissionID()
	if err := l.write(ctx, func(tx *store.Tx) error {
		*u = upload{Transmission: store.Transmission{System: l.Name, ID: id}}
		return l.claim(tx, u)
	}); err != nil || len(u.letters) == 0 {
		return next, err
	}
	held, release := job.Hold(ctx, func(ctx context.Context) (open bool, err error) {
		err = l.write(ctx, func(tx *store.Tx) (err error) {
			open, err = tx.RenewTransmission(&u.Transmission, job.Lease)
			return err
		})
		return open, err
	})
	defer release()
	call, end := l.Begin(held, system.Send, u.letters[0].ID)
	ack, failure := l.channel.Send(call, channel.Transmission{ID: u.ID, Letters: u.letters, Urgent: u.letters[0].Urgent})

	// The outcome is worth recording even as the gateway stops.
	ctx = context.WithoutCancel(ctx)
	failure = end(failure)
	if err := l.write(ctx, func(tx *store.Tx) error { return u.finish(tx, ack, failure) }); err != nil {
		return next, err
	}
	log := l.Log.With("letters", len(u.letters), "first", u.letters[0].ID, "traceparent", u.Traceparent)
	if failure == nil {
		log.Debug("sent", "transmission", u.ID)
		return next, nil
	}
	// Letters back off on their own. The bulk lane backs off too in an outage, or it would pack the whole queue for nothing.
	if _, called := errors.AsType[*transport.Error](failure); called && !l.urgent && failureOf(failure).Blame == lifecycle.Nobody {
		return next, failure
	}
	log.Warn("not sent", "error", failure)
	return next, nil
}

// claim opens a transmission of the letters that are next, if there are any.
func (l lane) claim(tx *store.Tx, u *upload) error {
	pauses, err := l.Pauses(tx.Reader, system.Send)
	if err != nil || slices.ContainsFunc(pauses, func(p store.Pause) bool { return !job.Due(p.RetryAt) }) {
		return err
	}
	pick := l.nextBulk
	if len(pauses) > 0 {
		pick = l.nextProbe
	}
	letters, err := pick(tx)
	if err == nil {
		u.letters, err = dropCancelled(tx, letters)
	}
	u.Letters = len(u.letters)
	if err != nil || u.Letters == 0 {
		return err
	}
	for _, p := range pauses {
		err = errors.Join(err, tx.PauseCalls(l.Name, p.Calls, p.Reason)) // the rest wait to hear how this letter fares
	}
	if err := errors.Join(err, tx.OpenTransmission(&u.Transmission, job.Lease)); err != nil {
		return err
	}
	return stepAll(tx, u.letters, lifecycle.Claim{Transmission: u.Seq, ID: u.ID})
}

// nextProbe returns the one letter that tries whether a paused system works again.
func (l lane) nextProbe(tx *store.Tx) ([]*store.Letter, error) {
	letter, err := tx.ProbeLetter(l.Name, tx.Now)
	if errors.Is(err, store.ErrNotFound) {
		return nil, nil
	}
	return []*store.Letter{letter}, err
}

// nextBulk returns the first letter that is due, and those that may travel with it.
func (l lane) nextBulk(tx *store.Tx) (bulk []*store.Letter, err error) {
	due, err := tx.DueLetters(l.Name, l.urgent, tx.Now, 1)
	if err != nil || len(due) == 0 || l.urgent {
		return due, err
	}
	limit, room := due[0].BulkLimit, min(int64(l.Bulk.MaxMegabytes)*1e6, l.channel.BulkSize(due[0], l.patient))
	if room <= due[0].Body.Size {
		return due, nil
	}
	// Those that came after the first are not due yet, since they wait for others to fill a bulk.
	due, err = tx.DueLetters(l.Name, false, tx.Now.Add(l.Bulk.Wait), min(l.Bulk.MaxLetters, cmp.Or(limit, l.Bulk.MaxLetters)))
	for _, letter := range due {
		if letter.BulkLimit != limit {
			continue
		}
		room -= letter.Body.Size
		if room < 0 && len(bulk) > 0 {
			break
		}
		bulk = append(bulk, letter)
	}
	return bulk, err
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
		if l.Batch == 0 || b.Status != lifecycle.BatchCancelled {
			rest = append(rest, l)
		} else if err := tx.Step(l, lifecycle.Cancel{}); err != nil {
			return nil, err
		}
	}
	return rest, nil
}

// write applies a change within the system's area.
func (s *sender) write(ctx context.Context, apply func(*store.Tx) error) error {
	return s.store.WriteIn(ctx, store.Outbox(s.Name), apply)
}

var errAbandoned = &transport.Error{Reason: transport.NoAnswer, Err: errors.New("the gateway stopped during the attempt")}

// takeOver closes the transmissions whose process died.
func (s *sender) takeOver(ctx context.Context) (time.Time, error) {
	next, err := s.store.Read(ctx).NextLeaseEnd(s.Name)
	if err != nil || !job.Due(next) {
		return next, err
	}
	return next, s.store.Write(ctx, func(tx *store.Tx) error {
		abandoned, err := tx.AbandonedTransmissions(s.Name)
		for _, t := range abandoned {
			err = errors.Join(err, (&upload{Transmission: *t}).finish(tx, transport.Ack{}, errAbandoned))
		}
		return err
	})
}
