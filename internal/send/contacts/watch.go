package contacts

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

// maxWatches is for one system. It leaves room in its subscription for what others may have added. A test lowers it.
var maxWatches = 200_000

const (
	// maxWatchesOfOne is how many references one client may watch one contact under.
	maxWatchesOfOne = 100
	// firstComparison is how soon a new watch is compared. No notification tells of a change that is made
	// before the subscription has the contact.
	firstComparison = 2 * time.Minute
)

// Wish is a contact that a client wants to watch, and the client's own name for the watch.
type Wish struct {
	ID
	Reference string
}

// Watch stores a client's watches, all or none, and returns them in order with the number that are new. A wish
// that the client has made before gets the watch that it got then. A new watch starts from the contact's present
// registration, so none is made while the registry does not answer.
func (r *Registry) Watch(ctx context.Context, system, client string, wishes []Wish) (watches []store.Watch, added int, err error) {
	s := r.systems[system]
	ids := make([]ID, len(wishes))
	for i, wish := range wishes {
		ids[i] = wish.ID
	}
	found, err := search{s}.findAll(ctx, ids)
	if err != nil {
		return nil, 0, nothingChanged(err)
	}
	err = r.store.Write(ctx, func(tx *store.Tx) error {
		var fresh []store.Watch
		own := map[memo.ID][]store.Watch{}
		for _, wish := range wishes {
			if own[wish.Number] == nil {
				all, err := tx.WatchesOf(system, wish.Number)
				if err != nil {
					return err
				}
				own[wish.Number] = slices.DeleteFunc(all, func(w store.Watch) bool { return w.Client != client })
			}
			earlier := own[wish.Number]
			if i := slices.IndexFunc(earlier, func(w store.Watch) bool { return w.Reference == wish.Reference }); i >= 0 {
				watches = append(watches, earlier[i])
				continue
			} else if len(earlier) >= maxWatchesOfOne {
				return fault.New(fault.Conflict, "", fmt.Sprintf("a client can watch one contact under at most %d references; delete some", maxWatchesOfOne))
			}
			contact := found[wish.Number]
			if contact.Unreadable != nil {
				return nothingChanged(contact.Unreadable)
			}
			w := store.Watch{ID: uuid.NewString(), System: system, Client: client, Created: tx.Now, ContactID: contact.ID,
				Watched: store.Watched{Number: wish.Number, Type: wish.Type, Reference: wish.Reference, Registration: registrationOf(contact.Contact)}}
			watches, fresh, own[wish.Number] = append(watches, w), append(fresh, w), append(earlier, w)
		}
		added = len(fresh)
		if err := tx.AddWatches(system, fresh, nextTurn(min(firstComparison, s.WatchInterval))); err != nil {
			return err
		}
		full, err := tx.HasMoreWatchesThan(system, maxWatches)
		if full && added > 0 {
			return fault.New(fault.Conflict, "", fmt.Sprintf("a system can have at most %d watches; delete some", maxWatches))
		}
		return err
	})
	return watches, added, err
}

// nextTurn returns a time between half an interval and a whole one from now. Watches that fall due close to
// each other get the same, so that they share a search.
func nextTurn(interval time.Duration) time.Time {
	return time.Now().Add(interval).Truncate(interval / 2)
}

// Jobs returns the work of following the watched contacts.
func (r *Registry) Jobs(c *config.Config, log *slog.Logger) []job.Job {
	// It runs again each hour, since a node that has yet to reload may still store watches by the old rules.
	jobs := []job.Job{{Name: "watches", Log: log, Step: func(ctx context.Context) (time.Time, error) {
		return time.Now().Add(time.Hour), errors.Join(r.followRights(ctx, c, true), r.followRights(ctx, c, false))
	}}}
	for _, s := range r.systems {
		if s.REST != nil {
			jobs = append(jobs, follower{search{s}, r.store}.jobs()...)
		}
	}
	return jobs
}

// followRights makes dormant the watches that their client may no longer have, or wakes those that it may have again.
func (r *Registry) followRights(ctx context.Context, c *config.Config, toDormant bool) error {
	groups, err := r.store.Read(ctx).WatchGroups(!toDormant)
	for _, g := range groups {
		client, s := c.Client(g.Client), c.System(g.System)
		allowed := client != nil && client.May(config.ScopeContacts) && slices.Contains(client.Systems, g.System) && s.Send != "" && s.HasREST()
		if allowed != toDormant {
			err = errors.Join(err, r.store.Write(ctx, func(tx *store.Tx) error { return tx.SetDormant(g, toDormant) }))
		}
	}
	return err
}
