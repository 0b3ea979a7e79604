package names

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
)

const sweepInterval = 10 * time.Second

// Jobs returns the work that lets go of retired names, and picks up rows that are written under former ones.
func (n *Names) Jobs(st *store.Store, log *slog.Logger) []job.Job {
	if len(n.retired) == 0 && !slices.ContainsFunc(n.configured, func(k store.KnownName) bool { return len(k.Formerly) > 0 }) {
		return nil
	}
	retirements := make([]retirement, len(n.retired))
	for i, name := range n.retired {
		retirements[i] = retirement{Name: name, system: n.config.System(name.Text)}
	}
	return []job.Job{{Name: "names", Log: log, Step: func(ctx context.Context) (time.Time, error) {
		next, err := time.Now().Add(sweepInterval), n.pickUp(ctx, st)
		for i := range retirements {
			more, failure := retirements[i].step(ctx, st)
			if more {
				next = time.Now()
			}
			err = errors.Join(err, failure)
		}
		return next, err
	}}}
}

// pickUp renames what has been stored under a former name since it last looked.
func (n *Names) pickUp(ctx context.Context, st *store.Store) error {
	last, err := st.Read(ctx).LastEvent()
	if err != nil {
		return err
	}
	for _, k := range n.configured {
		for _, old := range formerNames(k) {
			used, err := st.Read(ctx).UsedSince(old, n.seen)
			if err == nil && used {
				err = st.Write(ctx, func(tx *store.Tx) error {
					// Another node may have loaded a later configuration, which has given the name to something else.
					if present, err := tx.PresentName(old); err != nil || present != k.Text {
						return err
					}
					return tx.Rename(old, k.Text)
				})
			}
			if err != nil {
				return err
			}
		}
	}
	n.seen = last
	return nil
}
