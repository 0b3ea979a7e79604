package contacts

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/transport"
)

const (
	// Watches leave this share of the rate limit's burst to letters, and look again after headroomWait.
	headroomForLetters = 0.5
	headroomWait       = 200 * time.Millisecond
	// rereadAfter is how long a contact that could not be read waits, while the others go first.
	rereadAfter = 30 * time.Second
)

// follower finds the changes to one system's watched contacts.
//
// A notification or a search only casts doubt on a contact, since the one proves nothing and the other may
// lag (4.5.3). Only reading the contact itself gives an event. So neither a repeat nor old news gives one.
type follower struct {
	search
	store *store.Store
}

func (f follower) jobs() []job.Job {
	topic := store.Watches(f.system.Name)
	return []job.Job{f.system.Job("compare watches", system.LookUp, topic, f.compare), f.system.Job("read watched contacts", system.ReadContact, topic, f.readNext)}
}

// turn returns when work that is due at a time may be done, and whether that is now.
func (f follower) turn(due time.Time) (_ time.Time, now bool) {
	if job.Due(due) && f.system.REST.Headroom() < headroomForLetters {
		return time.Now().Add(headroomWait), false
	}
	return due, job.Due(due)
}

// compare searches for the contacts of some watches that are due, and has those read that differ.
func (f follower) compare(ctx context.Context) (time.Time, error) {
	r, name, interval := f.store.Read(ctx), f.system.Name, f.system.WatchInterval
	first, last, err := r.NextComparison(name)
	if time.Until(last) > 2*interval { // watch_interval has been shortened
		return time.Now(), f.store.Write(ctx, func(tx *store.Tx) error { return tx.HurryComparisons(name, nextTurn(interval)) })
	} else if next, now := f.turn(first); err != nil || !now {
		return next, err
	}
	watches, err := r.WatchesToCompare(name, numbersPerCall)
	if err != nil {
		return time.Time{}, err
	}
	if damaged := slices.DeleteFunc(slices.Clone(watches), func(w store.Watch) bool { return !w.Damaged }); len(damaged) > 0 {
		return time.Now(), f.setAside(ctx, damaged...)
	}
	ids := make([]ID, len(watches))
	for i, w := range watches {
		ids[i] = ID{w.Number, w.Type}
	}
	found, err := f.findAll(ctx, ids)
	if err != nil {
		return time.Time{}, err
	}
	next := nextTurn(interval)
	var same, different []store.Watch
	for _, w := range watches {
		contact := found[w.Number]
		if contact.Unreadable == nil && contact.ID == w.ContactID && registrationOf(contact.Contact) == w.Registration {
			same = append(same, w)
		} else {
			different = append(different, w)
		}
	}
	return time.Now(), f.store.Write(ctx, func(tx *store.Tx) error {
		return errors.Join(tx.Compared(same, false, next), tx.Compared(different, true, next))
	})
}

// readNext reads one contact that may have changed, for all who watch it.
func (f follower) readNext(ctx context.Context) (time.Time, error) {
	r := f.store.Read(ctx)
	first, due, err := r.NextContactToRead(f.system.Name)
	if errors.Is(err, store.ErrNotFound) {
		return time.Time{}, nil
	} else if next, now := f.turn(due); err != nil || !now {
		return next, err
	} else if first.Damaged {
		return time.Now(), f.setAside(ctx, first)
	}
	// The watches are read before the contact is, so that a notification which comes in between is not lost.
	watches, err := r.WatchesOf(f.system.Name, first.Number)
	if err != nil {
		return time.Time{}, err
	}
	if !slices.ContainsFunc(watches, func(w store.Watch) bool { return w.Seq == first.Seq }) {
		watches = append(watches, first) // what finds it by its number is damaged, and the reading mends that
	}
	record, failure := f.present(ctx, first)
	return time.Now(), errors.Join(failure, f.store.Write(ctx, func(tx *store.Tx) (err error) {
		for _, w := range watches {
			if failure != nil {
				err = errors.Join(err, tx.PostponeReading(w, tx.Now.Add(rereadAfter)))
			} else {
				err = errors.Join(err, tx.SaveReading(w, record.ID, registrationOf(record.Contact)))
			}
		}
		return err
	}))
}

// setAside gets damaged watches out of the way of the others, and onto the overview.
func (f follower) setAside(ctx context.Context, damaged ...store.Watch) error {
	for _, w := range damaged {
		f.system.Log.Error("a watch is damaged in the store, and is not followed", "watch", w.ID, "client", w.Client)
	}
	return f.store.Write(ctx, func(tx *store.Tx) (err error) {
		for _, w := range damaged {
			err = errors.Join(err, tx.SetAside(w, nextTurn(f.system.WatchInterval)))
		}
		return err
	})
}

// present returns a watch's contact as it is now, or the zero record if the registry has none. A contact
// counts as gone only when both its id and a search fail to find it, since a proxy can also answer 404.
func (f follower) present(ctx context.Context, w store.Watch) (transport.ContactRecord, error) {
	id := ID{w.Number, w.Type}
	if w.ContactID != "" {
		record, err := f.read(ctx, w.ContactID)
		if err == nil && isRecordOf(record, id) || err != nil && !failedFor(transport.NotFound, err) {
			return record, err
		}
	}
	found, err := f.findOne(ctx, id)
	if err != nil {
		return transport.ContactRecord{}, err
	} else if found.ID == "" {
		f.system.Needless(system.ReadContact) // its 404 was the truth
		return transport.ContactRecord{}, nil
	}
	record, err := f.read(ctx, found.ID)
	if err == nil && !isRecordOf(record, id) {
		err = &transport.Error{Reason: transport.NoAnswer, Err: errOtherContact}
	}
	return record, err
}
