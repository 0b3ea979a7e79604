// Package upkeep maintains the store: it deletes what interrupted uploads left behind, removes what is past its
// retention, re-encrypts old data with the newest key, and notices a clock that is set back.
package upkeep

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/contacts"
)

// Jobs returns the background work.
func Jobs(st *store.Store, r config.Retention, log *slog.Logger) []job.Job {
	retention := &retention{store: st, periods: r, log: log}
	resealer := &store.Resealer{Store: st, Damaged: func(value string) {
		log.Error("a stored value is damaged, and stays unreadable under the new encryption key", "value", value)
	}}
	return []job.Job{
		{Name: "clock", Log: log, Step: st.WatchClock},
		{Name: "sweep", Log: log, Step: st.Sweep, Wake: st.Watcher(store.LooseBodies)},
		{Name: "retention", Log: log, Step: yielding(retention.step)},
		{Name: "reseal", Log: log, Wake: st.Watcher(store.Rekeyed), Step: yielding(func(ctx context.Context) (time.Time, error) {
			more, finished, err := resealer.Step(ctx)
			if finished {
				log.Info("all data is under the newest encryption key; any older key can be removed once no backup needs it")
			}
			if more {
				return time.Now(), err
			}
			return time.Time{}, err
		})},
	}
}

type step = func(context.Context) (time.Time, error)

// yielding has a step wait for a backup to end, which is no failure.
func yielding(work step) step {
	return func(ctx context.Context) (time.Time, error) {
		next, err := work(ctx)
		if errors.Is(err, store.ErrJournalHeld) {
			return time.Now().Add(5 * time.Second), nil
		}
		return next, err
	}
}

type retention struct {
	store   *store.Store
	periods config.Retention
	log     *slog.Logger
	// due is when to look for old things again. Removed is set from when some are removed until their space has been given back.
	due     time.Time
	removed bool
}

func (r *retention) step(ctx context.Context) (time.Time, error) {
	now := time.Now()
	if !r.removed || !now.Before(r.due) {
		if err := r.expire(ctx, now); err != nil {
			r.due = now
			return now, err
		}
		r.due = now.Add(time.Hour)
	}
	var err error
	if r.removed {
		err = r.freeSpace(ctx)
	}
	r.removed = err != nil
	return r.due, err
}

// freeSpace deletes the chunks that have lost their owner, and shrinks the store.
func (r *retention) freeSpace(ctx context.Context) error {
	for {
		if next, err := r.store.Sweep(ctx); err != nil {
			return err
		} else if !job.Due(next) {
			return r.store.Shrink(ctx)
		}
	}
}

func (r *retention) expire(ctx context.Context, now time.Time) error {
	st := r.store
	for _, rule := range []struct {
		what   string
		kind   store.Expiry
		period time.Duration
	}{
		{"sent letters", store.SentRecords, r.periods.Metadata},
		{"received letters", store.ReceivedRecords, r.periods.Metadata},
		{"sent content", store.SentContent, r.periods.Content},
		{"received content", store.ReceivedContent, r.periods.Content},
		{"shared files of batches", store.SharedContent, r.periods.Content},
		{"batches", store.BatchRecords, r.periods.Metadata},
		{"transmissions", store.TransmissionRecords, r.periods.Metadata},
		{"events", store.OtherEvents, r.periods.Metadata},
		{"dormant watches", store.DormantWatches, r.periods.Metadata},
		{"sign-ups", store.SignUps, contacts.SignUpsMatter},
		{"audit events", store.AuditEvents, r.periods.Audit},
	} {
		if rule.period == 0 {
			continue
		}
		n, err := st.Expire(ctx, rule.kind, now.Add(-rule.period))
		if n > 0 {
			r.removed = true
			r.log.Info("removed by retention", "what", rule.what, "count", n)
		}
		if err != nil {
			return err
		}
	}
	err := errors.Join(st.ExpireTraffic(ctx), st.ExpireSessions(ctx))
	if r.periods.Metadata > 0 {
		err = errors.Join(err, st.ExpireFailures(ctx, now.Add(-r.periods.Metadata)))
	}
	return err
}
