package outbox

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/transport"
)

// refusedInLog is the error code of a refusal that the event log tells of, which gives none.
const refusedInLog = "refused.in.event.log"

// overdue looks after a system's letters whose receipts have not come.
type overdue struct {
	*Outbox
	system *system.System
}

// flag marks the letters that have waited too long. It needs no network, so it also
// runs while the system is paused, which is when receipts are most likely to be late.
func (o overdue) flag(ctx context.Context) (time.Time, error) {
	since, err := o.store.Read(ctx).AwaitingSince(o.system.Name)
	next := cmp.Or(since, time.Now()).Add(o.system.OverdueAfter)
	if err != nil || !job.Due(next) {
		return next, err
	}
	return next, o.store.Write(ctx, func(tx *store.Tx) error {
		letters, err := tx.AwaitingLetters(o.system.Name, tx.Now.Add(-o.system.OverdueAfter), 250)
		for _, l := range letters {
			l.CheckAt = tx.Now
			err = errors.Join(err, save(tx, l, store.LetterOverdue, store.Detail{Note: note.NoReceipt.With()}))
		}
		return err
	})
}

// lookUp settles overdue letters from the event log.
func (o overdue) lookUp(ctx context.Context) (time.Time, error) {
	letters, err := o.store.Read(ctx).OverdueLetters(o.system.Name, transport.MaxLoggedLetters)
	if err != nil || len(letters) == 0 {
		return time.Time{}, err
	}
	next := letters[0].CheckAt
	var ids []string
	for _, l := range letters {
		if job.Due(l.CheckAt) {
			ids = append(ids, l.UUID)
		}
	}
	if len(ids) == 0 {
		return next, nil
	}
	// Not observed: a system that may not read the log can still send.
	events, err := o.system.REST.Events(ctx, ids)
	o.system.Count(ctx, system.EventLog, err)
	if err != nil {
		return next, err
	}
	return next, o.store.Write(ctx, func(tx *store.Tx) error {
		for _, id := range ids {
			l, err := tx.Letter(id)
			if err == nil && !l.CheckAt.IsZero() {
				err = o.judge(tx, l, events)
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (o overdue) judge(tx *store.Tx, l *store.Letter, all []transport.LoggedEvent) error {
	events := slices.DeleteFunc(slices.Clone(all), func(e transport.LoggedEvent) bool {
		// A caller's UUID may have been another letter's before. The minutes allow for two clocks.
		return e.MessageUUID != l.ID || l.CallersUUID && e.At.Before(l.Created.Add(-5*time.Minute))
	})
	slices.SortStableFunc(events, func(a, b transport.LoggedEvent) int { return a.At.Compare(b.At) })
	d := store.Detail{Note: note.FromEventLog.With()}
	if slices.ContainsFunc(events, func(e transport.LoggedEvent) bool { return e.Status == receipts.Completed }) {
		return settle(tx, l, store.Completed, d)
	}
	for _, e := range events {
		// The refusal of a second arrival says nothing of the first.
		if negative(receipts.Receipt{Status: e.Status}) && !strings.Contains(string(e.ErrorMessage), "must be a unique UUID") {
			d.ErrorCode = refusedInLog
			return reject(tx, l, d, e.ErrorMessage)
		}
	}
	if again, err := mayResend(tx, l); err != nil {
		return err
	} else if again && len(events) == 0 {
		l.Status, l.Due, l.Transmission = store.Queued, tx.Now, 0
		return save(tx, l, store.LetterAttemptFailed, store.Detail{Note: note.NotInEventLog.With(), NextAttempt: l.Due})
	}
	l.CheckAt = tx.Now.Add(o.system.OverdueAfter)
	return tx.SaveProgress(l)
}

// mayResend allows one more attempt for a letter that may have vanished. More would
// only add to a backlog at Digital Post, which looks the same from here.
func mayResend(tx *store.Tx, l *store.Letter) (bool, error) {
	timeline, err := tx.Timeline(l)
	flags := slices.DeleteFunc(timeline, func(e store.Event) bool { return e.Type != store.LetterOverdue })
	return l.Duplicates == 0 && len(flags) == 1, err
}
