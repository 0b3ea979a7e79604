package organisation

import (
	"context"
	"errors"
	"maps"
	"math/rand/v2"
	"time"

	"github.com/postbud/postbud/internal/job"
	"github.com/postbud/postbud/internal/store"
	"github.com/postbud/postbud/internal/system"
	"github.com/postbud/postbud/retry"
)

const (
	duty         = "organisation"
	usersPerStep = 50
)

var refetch = retry.Backoff{First: 10 * time.Second, Max: 10 * time.Minute}

// Jobs returns the background work. Each part is fetched at the start, and then on the timer.
func (o *Organisation) Jobs() (jobs []job.Job) {
	if o.service != nil {
		r := &refresher{Organisation: o}
		jobs = append(jobs, system.Duty(o.store, duty, o.log),
			job.Job{Log: o.log.With("job", "organisation"), Step: r.step, Wake: o.store.Watcher(store.ChangedUsers)})
	}
	if o.registry != nil {
		var t timer
		jobs = append(jobs, o.registry.Job("contact points", store.Topic{}, func(ctx context.Context) (time.Time, error) {
			t.run(ctx, o, PartContactPoints, o.refreshContactPoints)
			return t.next, nil
		}))
	}
	return jobs
}

// timer is when a part is next fetched. Its failures are its own, and hold up no other work of the job.
type timer struct {
	next     time.Time
	failures int
}

func (t *timer) run(ctx context.Context, o *Organisation, part string, refresh func(context.Context) error) {
	if time.Now().Before(t.next) {
		return
	}
	wait, err := o.config.RefreshInterval, refresh(ctx)
	if t.failures++; err == nil {
		t.failures = 0
	} else if wait = min(wait, refetch.Delay(t.failures, rand.Float64())); t.failures == 1 && ctx.Err() == nil {
		o.log.Error("the organisation was not refreshed; post is placed by the last copy", "part", part, "error", err)
	}
	t.next = time.Now().Add(wait)
}

// replace stores what fetch returns, unless another node has stored a copy meanwhile.
func replace[T any](ctx context.Context, st *store.Store, s *stored[T], fetch func(old T) (T, error)) error {
	old, err := s.read(st.Read(ctx))
	if err != nil {
		return err
	}
	began := time.Now()
	fresh, err := fetch(old.value)
	if err != nil {
		return err
	}
	return st.Write(ctx, func(tx *store.Tx) error { return store.SaveCopy(tx, s.name, fresh, old.Version, began) })
}

func (o *Organisation) refreshContactPoints(ctx context.Context) error {
	return replace(ctx, o.store, &o.contactPoints, func(map[string][]string) (map[string][]string, error) {
		points, err := o.FetchContactPoints(ctx)
		o.registry.Count(ctx, system.Registry, err) // not observed: a system that may not read them can still receive
		return points, err
	})
}

// refresher reads the whole directory and single users in turn, so that neither overwrites the other with older news.
type refresher struct {
	*Organisation
	timer
}

func (r *refresher) step(ctx context.Context) (time.Time, error) {
	if !r.store.OnDuty(duty) {
		return time.Time{}, nil
	}
	r.run(ctx, r.Organisation, PartDirectory, r.refreshDirectory)
	current, err := r.directory.read(r.store.Read(ctx))
	if err != nil || current.value == nil {
		return r.next, err
	}
	changed, err := r.store.Read(ctx).ChangedUsers(usersPerStep)
	if err != nil || len(changed) == 0 {
		return r.next, err
	}
	return time.Now(), r.refreshUsers(ctx, current, changed)
}

func (r *refresher) refreshDirectory(ctx context.Context) error {
	return replace(ctx, r.store, &r.directory, func(old *Directory) (*Directory, error) {
		d, err := r.service.directory(ctx)
		switch {
		case err != nil:
			return nil, err
		case old != nil && len(old.Users) > 0 && len(d.Users) == 0:
			return nil, errors.New("OrganisationHent no longer has any users, which is taken for a fault")
		}
		r.log.Info("refreshed the organisation", "units", len(d.Units), "users", len(d.Users))
		return d, nil
	})
}

func (r *refresher) refreshUsers(ctx context.Context, current edition[*Directory], changed []store.ChangedUser) error {
	d := &Directory{Units: current.value.Units, Users: maps.Clone(current.value.Users)}
	for _, c := range changed {
		u, err := r.service.user(ctx, c.ID)
		if _, ofUser := errors.AsType[queryError](err); ofUser {
			r.log.Warn("a user could not be read, and waits for the next refresh", "error", err)
			continue
		} else if err != nil {
			return err
		} else if u == nil {
			delete(d.Users, c.ID)
			continue
		}
		d.Users[c.ID] = *u
		for _, m := range u.Memberships {
			if _, known := d.Units[m.Unit]; !known && r.failures == 0 {
				r.next = job.Earliest(r.next, current.Fetched.Add(time.Minute)) // the unit may be new
			}
		}
	}
	return r.store.Write(ctx, func(tx *store.Tx) error {
		err := store.SaveCopy(tx, r.directory.name, d, current.Version, current.Fetched)
		for _, c := range changed {
			err = errors.Join(err, tx.ForgetChangedUser(c))
		}
		return err
	})
}
