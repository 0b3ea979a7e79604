package organisation

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"math/rand/v2"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/retry"
)

const (
	leaderKey    = "organisation"
	usersPerStep = 50
	// failuresPerStep is how many users may fail to be fetched before the step assumes an outage, and
	// stops.
	failuresPerStep = 5
)

var refetch = retry.Backoff{First: 10 * time.Second, Max: 10 * time.Minute}

// Jobs returns the background work. Each part is fetched at the start, and then on the timer.
func (o *Organisation) Jobs() (jobs []job.Job) {
	if o.service != nil {
		r := &refresher{Organisation: o}
		jobs = append(jobs, system.LeaderJob(o.store, leaderKey, o.log),
			job.Job{Log: o.log.With("job", "organisation"), Step: r.step, Wake: o.store.Watcher(store.ChangedUsers)})
	}
	if o.registry != nil {
		var t timer
		jobs = append(jobs, o.registry.Job("contact points", system.SearchContactPoints, store.Topic{}, func(ctx context.Context) (time.Time, error) {
			t.run(ctx, o, PartContactPoints, o.refreshContactPoints)
			return t.next, nil
		}))
	}
	return jobs
}

// Tidy returns a job that removes stored organisation data which the configuration no longer uses,
// since it is personal data about staff. The organisation may be nil.
func Tidy(o *Organisation, st *store.Store, log *slog.Logger) job.Job {
	var used []string
	if o != nil && o.service != nil {
		used = append(used, o.directory.name)
	}
	if o != nil && o.registry != nil {
		used = append(used, o.contactPoints.name)
	}
	return job.Job{Log: log.With("job", "organisation"), Step: func(ctx context.Context) (time.Time, error) {
		return time.Time{}, st.Write(ctx, func(tx *store.Tx) error {
			if o == nil || o.service == nil {
				return errors.Join(tx.KeepCopies(used), tx.ForgetChangedUsers())
			}
			return tx.KeepCopies(used)
		})
	}}
}

// timer schedules the fetching of one part of the chart. It logs and retries failures itself, so that
// they delay no other work of the job.
type timer struct {
	next     time.Time
	failures int
}

func (t *timer) run(ctx context.Context, o *Organisation, part string, refresh func(context.Context) error) {
	if time.Now().Before(t.next) {
		return
	}
	wait, err := o.config.RefreshInterval, refresh(ctx)
	t.failures++
	if err == nil {
		t.failures = 0
	} else {
		wait = min(wait, refetch.Delay(t.failures, rand.Float64()))
	}
	if t.failures == 1 && ctx.Err() == nil {
		o.log.Error("the organisation was not refreshed; post is placed by the last copy", "part", part, "error", err)
	}
	t.next = time.Now().Add(wait)
}

// refreshContactPoints adds to the stored contact points, and removes none. The registry's search may
// lag (3.3.1) or leave out hidden ones, and keeping one that is gone does no harm, since no letter
// comes to it.
func (o *Organisation) refreshContactPoints(ctx context.Context) error {
	old, err := o.contactPoints.read(o.store.Read(ctx))
	if err != nil {
		return err
	}
	began := time.Now()
	fresh, err := o.FetchContactPoints(ctx)
	err = o.registry.Observe(ctx, system.SearchContactPoints, err)
	if err != nil { // a denial must not pause the system, which can still receive letters
		return err
	} else if len(fresh) == 0 && len(old.value) > 0 {
		return errors.New("the registry no longer has any contact points, which is taken for a fault")
	}
	points := map[string][]string{}
	maps.Copy(points, old.value)
	maps.Copy(points, fresh)
	return o.store.Write(ctx, func(tx *store.Tx) error { return store.SaveCopy(tx, o.contactPoints.name, points, old.Version, began) })
}

// refresher fetches both the whole directory and single changed users. One job does both, so that
// neither overwrites the other with older data.
type refresher struct {
	*Organisation
	timer
}

func (r *refresher) step(ctx context.Context) (time.Time, error) {
	if !r.store.IsLeader(leaderKey) {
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

// usersNeverFetched is stored as the fetch time of a directory that has units, but whose users have
// never been fetched.
var usersNeverFetched = time.Unix(0, 0)

func (r *refresher) refreshDirectory(ctx context.Context) error {
	old, err := r.directory.read(r.store.Read(ctx))
	if err != nil {
		return err
	}
	// Note the changed users first: the full fetch will cover them, but perhaps not those that change
	// while it runs.
	changed, err := r.store.Read(ctx).ChangedUsers(maxObjects)
	if err != nil {
		return err
	}
	began := time.Now()
	d, err := r.service.directory(ctx)
	switch {
	case err != nil && d != nil && (old.value == nil || old.Fetched.Equal(usersNeverFetched)):
		// With no good copy to keep, the units alone are better than nothing.
		return errors.Join(err, r.save(ctx, d, old.Version, usersNeverFetched, nil))
	case err != nil:
		return err
	case old.value != nil && len(old.value.Users) > 0 && len(d.Users) == 0:
		return errors.New("OrganisationHent no longer has any users, which is taken for a fault")
	}
	r.log.Info("refreshed the organisation", "units", len(d.Units), "users", len(d.Users))
	return r.save(ctx, d, old.Version, began, changed)
}

// refreshUsers reads users again. One that fails is kept for the next step, and holds up no other.
func (r *refresher) refreshUsers(ctx context.Context, current edition[*Directory], changed []store.ChangedUser) error {
	d := &Directory{Units: current.value.Units, Users: maps.Clone(current.value.Users)}
	var read []store.ChangedUser
	var failures []error
	for _, c := range changed {
		b, err := single[bruger](ctx, r.service, userQuery, c.ID)
		if err != nil {
			failures = append(failures, err)
			if len(failures) == failuresPerStep {
				break
			}
			continue
		}
		read = append(read, c)
		if b == nil {
			delete(d.Users, c.ID)
			continue
		}
		d.Users[c.ID] = b.user()
		for _, m := range d.Users[c.ID].Memberships {
			if _, known := d.Units[m.Unit]; !known && r.failures == 0 {
				r.next = job.Earliest(r.next, current.Fetched.Add(time.Minute)) // the unit may be new, so fetch the whole directory soon
			}
		}
	}
	if len(read) > 0 {
		failures = append(failures, r.save(ctx, d, current.Version, current.Fetched, read))
	}
	return cmp.Or(failures...)
}

// save stores a directory, and takes the covered users off the list of changed ones. It fails if
// another node has stored a directory meanwhile.
func (r *refresher) save(ctx context.Context, d *Directory, replaces int64, fetched time.Time, covered []store.ChangedUser) error {
	return r.store.Write(ctx, func(tx *store.Tx) error {
		err := store.SaveCopy(tx, r.directory.name, d, replaces, fetched)
		for i := 0; i < len(covered) && err == nil; i++ {
			err = tx.ForgetChangedUser(covered[i])
		}
		return err
	})
}
