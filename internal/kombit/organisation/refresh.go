package organisation

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"math/rand/v2"
	"slices"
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
	// settleAfter is how many reads may fail before letters stop waiting for the single bad records of a first copy.
	settleAfter = 3
)

var refetch = retry.Backoff{First: 10 * time.Second, Max: 10 * time.Minute}

// Jobs returns the background work. Each part is fetched at the start, and then on the timer.
func (o *Organisation) Jobs() (jobs []job.Job) {
	if o.service != nil {
		r := &refresher{Organisation: o, losses: losses{}}
		jobs = append(jobs, system.LeaderJob(o.store, leaderKey, o.log),
			job.Job{Name: "organisation", Log: o.log, Step: r.step, Wake: o.store.Watcher(store.ChangedUsers)})
	}
	if o.registry != nil {
		r := &pointsRefresher{Organisation: o, losses: losses{}}
		jobs = append(jobs, o.registry.Job("contact points", system.SearchContactPoints, store.ChangedContactPoints, r.step))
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
		used = append(used, o.contactPoints.name, o.pointsStale.name)
	}
	return job.Job{Name: "organisation", Log: log, Step: func(ctx context.Context) (time.Time, error) {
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
	// began is when the first of the failed reads began, or the present read if the last one worked.
	began time.Time
	// awaited is set by the refresh while letters wait for this part's first copy.
	awaited bool
	// logged is set once a failure is in the log. The refresh clears it when the fault is a new one.
	logged bool
}

func (t *timer) run(ctx context.Context, o *Organisation, part string, refresh func(context.Context) error) {
	if time.Now().Before(t.next) {
		return
	}
	if t.failures == 0 {
		t.began = time.Now()
	}
	wait, err := o.config.RefreshInterval, refresh(ctx)
	t.failures++
	if err == nil {
		t.failures, t.logged = 0, false
	} else if t.awaited {
		// Try often at first, so that letters get the good of their wait, and less often as the fault lasts.
		wait = min(wait, refetch.Max, max(time.Second, time.Since(t.began)/8))
	} else {
		wait = min(wait, refetch.Delay(t.failures, rand.Float64()))
	}
	if err != nil && !t.logged && ctx.Err() == nil {
		t.logged = true
		o.log.Error("the organisation was not refreshed; post is placed by the last copy", "part", part, "error", err)
	}
	t.next = time.Now().Add(wait)
}

// refresher fetches both the whole directory and single changed users. One job does both, so that
// neither overwrites the other with older data.
type refresher struct {
	*Organisation
	timer
	losses losses
	// expected is as for a [reading].
	expected *Directory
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

// Renew reads the whole directory now, and stores it. A gateway that shares the store places its next letter by that.
// A great loss is believed at once if the directory from a second source has it too. That is asked only then.
func (o *Organisation) Renew(ctx context.Context, secondSource func() (*Directory, error)) (err error) {
	var expected *Directory
	for range 4 {
		r := &refresher{Organisation: o, losses: losses{}, expected: expected}
		err = r.refreshDirectory(ctx)
		if len(r.losses) > 0 && expected == nil {
			d, failure := secondSource()
			if failure != nil {
				return errors.Join(err, failure)
			}
			expected = d
		} else if !errors.Is(err, store.ErrReplaced) {
			break
		}
	}
	return err
}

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
	if wait := r.config.FirstCopyWait; provisional(old) && began.Sub(r.began) < wait {
		r.service.hurry = min(max(wait/4, 10*time.Second), callLimit) // one stalled call must not use up the letters' wait
	}
	d, read := r.service.read(ctx, old.value, r.expected, r.losses)
	r.service.hurry, r.awaited = 0, provisional(old)
	if d == nil {
		return read.err()
	} else if read.err() == nil {
		r.log.Info("refreshed the organisation", "units", len(d.Units), "users", len(d.Users))
		return r.save(ctx, d, old.Version, began, changed)
	}
	if old.value != nil && !slices.Equal(d.Stale, old.value.Stale) {
		r.logged = false
	}
	if provisional(old) && !read.broad && r.failures+1 >= settleAfter {
		d.Settled, r.awaited = true, false
	}
	return errors.Join(read.err(), r.save(ctx, d, old.Version, cmp.Or(old.Fetched, neverWhole), nil))
}

// refreshUsers reads users again. One that gets no answer is kept for the next step. One whose answer
// falls short is left to the next read of the whole directory. Neither holds up another.
func (r *refresher) refreshUsers(ctx context.Context, current edition[*Directory], changed []store.ChangedUser) error {
	d := *current.value
	d.Users = map[string]User{}
	maps.Copy(d.Users, current.value.Users)
	readAllBy := func(t time.Time) {
		if r.failures == 0 { // otherwise the timer is already trying again
			r.next = job.Earliest(r.next, t)
		}
	}
	var read []store.ChangedUser
	var failures []error
	for _, c := range changed {
		b, result, err := single[bruger](ctx, r.service, userQuery, c.ID)
		if err != nil {
			failures = append(failures, err)
			if len(failures) == failuresPerStep {
				break
			}
			continue
		}
		read = append(read, c)
		fresh := false
		switch result {
		case gone:
			delete(d.Users, c.ID)
			continue
		case found:
			d.Users[c.ID], fresh = b.user(d.Users[c.ID])
		}
		if !fresh {
			d.Stale = union(d.Stale, []string{pieceUsers}, itself)
			readAllBy(time.Now().Add(refetch.First))
		}
		for _, m := range d.Users[c.ID].Memberships {
			if _, known := d.Units[m.Unit]; !known { // the unit may be new
				readAllBy(current.Fetched.Add(time.Minute))
			}
		}
	}
	if len(read) > 0 {
		failures = append(failures, r.save(ctx, &d, current.Version, current.Fetched, read))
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
