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
)

// Jobs returns the background work.
func Jobs(st *store.Store, r config.Retention, log *slog.Logger) []job.Job {
	resealer := &store.Resealer{Store: st}
	return []job.Job{
		{Name: "clock", Log: log, Step: st.WatchClock},
		{Name: "sweep", Log: log, Step: st.Sweep, Wake: st.Watcher(store.LooseBodies)},
		{Name: "retention", Log: log, Step: func(ctx context.Context) (time.Time, error) { return expire(ctx, st, r, log) }},
		{Name: "reseal", Log: log, Wake: st.Watcher(store.Rekeyed), Step: func(ctx context.Context) (time.Time, error) {
			more, finished, err := resealer.Step(ctx)
			if finished {
				log.Info("all data is under the newest encryption key; any older key can be removed once no backup needs it")
			}
			if more {
				return time.Now(), err
			}
			return time.Time{}, err
		}},
	}
}

func expire(ctx context.Context, st *store.Store, r config.Retention, log *slog.Logger) (time.Time, error) {
	now, total := time.Now(), 0
	for _, rule := range []struct {
		what   string
		kind   store.Expiry
		period time.Duration
	}{
		{"sent letters", store.SentRecords, r.Metadata},
		{"received letters", store.ReceivedRecords, r.Metadata},
		{"sent content", store.SentContent, r.Content},
		{"received content", store.ReceivedContent, r.Content},
		{"batches", store.BatchRecords, r.Metadata},
		{"transmissions", store.TransmissionRecords, r.Metadata},
		{"events", store.OtherEvents, r.Metadata},
		{"audit events", store.AuditEvents, r.Audit},
	} {
		if rule.period == 0 {
			continue
		}
		n, err := st.Expire(ctx, rule.kind, now.Add(-rule.period))
		total += n
		if n > 0 {
			log.Info("removed by retention", "what", rule.what, "count", n)
		}
		if err != nil {
			return now, err
		}
	}
	err := errors.Join(st.ExpireTraffic(ctx), st.ExpireSessions(ctx))
	if r.Metadata > 0 {
		err = errors.Join(err, st.ExpireFailures(ctx, now.Add(-r.Metadata)))
	}
	if total > 0 {
		err = errors.Join(err, st.Shrink(ctx))
	}
	return now.Add(time.Hour), err
}
