package organisation

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/transport"
)

// pointsRefresher keeps the copy of the contact points up to date.
type pointsRefresher struct {
	*Organisation
	timer
	losses losses
	// change is the last change that has been told of, and toldAt when that was seen here.
	change string
	toldAt time.Time
	// readAt is when the last read began.
	readAt time.Time
}

const (
	// pointsRest is the least time between two reads, so that a burst of notifications gives few.
	pointsRest = 2 * time.Second
	// searchLag is how long after a change the points are read once more, since the search may lag (3.3.1).
	searchLag = time.Minute
)

// SubscribedAuthorities returns the CVR numbers whose contact points a system is to subscribe to. The organisation may be nil.
func (o *Organisation) SubscribedAuthorities(_ store.Reader, system string) ([]string, error) {
	if o == nil || o.subscriber != system {
		return nil, nil
	}
	return []string{o.config.CVR}, nil
}

// step reads the contact points on the timer, and when Digital Post has told of a change.
func (r *pointsRefresher) step(ctx context.Context) (time.Time, error) {
	change, err := r.store.Read(ctx).LastContactPointChange()
	if err != nil {
		return time.Time{}, err
	}
	if change != r.change && !r.next.IsZero() {
		r.toldAt, r.next = time.Now(), job.Earliest(r.next, r.readAt.Add(pointsRest))
	}
	r.change = change
	r.run(ctx, r.Organisation, PartContactPoints, r.refresh)
	if settled := r.toldAt.Add(searchLag); r.readAt.Before(settled) && !r.toldAt.IsZero() {
		r.next = job.Earliest(r.next, settled)
	}
	return r.next, nil
}

func (r *pointsRefresher) refresh(ctx context.Context) error {
	r.readAt = time.Now()
	old, oldErr := r.contactPoints.read(r.store.Read(ctx))
	stale, staleErr := r.pointsStale.read(r.store.Read(ctx))
	if err := errors.Join(oldErr, staleErr); err != nil {
		return err
	}
	fetched := time.Now()
	call, end := r.registry.Begin(ctx, system.SearchContactPoints, "")
	fresh, err := r.FetchContactPoints(call)
	wire, fromRegistry := errors.AsType[*transport.Error](err)
	denied := fromRegistry && wire.Reason == transport.Denied
	err = end(err)
	// After a denial an empty copy is stored, so that letters do not wait for what the system may not read.
	r.awaited = old.value == nil && !denied
	if err != nil && r.awaited {
		return err
	}
	points := map[string][]string{}
	maps.Copy(points, old.value)
	if err == nil {
		err = r.update(points, fresh)
	}
	if err != nil {
		fetched = cmp.Or(old.Fetched, neverWhole)
	}
	return errors.Join(err, r.store.Write(ctx, func(tx *store.Tx) error {
		if err := store.SaveCopy(tx, r.pointsStale.name, err != nil && len(old.value) > 0, stale.Version, tx.Now); err != nil {
			return err
		}
		return store.SaveCopy(tx, r.contactPoints.name, points, old.Version, fetched)
	}))
}

// update puts into points what fresh says, and returns an error if it had to keep old subjects.
//
// It removes no point. The registry's search may lag (3.3.1) or leave out hidden ones, and keeping one
// that is gone does no harm, since no letter comes to it.
func (r *pointsRefresher) update(points, fresh map[string][]string) (err error) {
	if len(fresh) == 0 && len(points) > 0 {
		return errors.New("the registry no longer has any contact points, which is taken for a fault")
	}
	was, is := 0, 0
	for id, subjects := range fresh {
		was, is = was+len(points[id]), is+len(subjects)
	}
	collapsed := r.losses.doubt("subjects", was, is)
	for id, subjects := range fresh {
		if unlisted := r.losses.doubt(id, len(points[id]), len(subjects)) && subjects == nil; unlisted || collapsed {
			subjects = union(subjects, points[id], itself)
			err = errors.New("contact points have lost their KLE subjects, which is taken for a fault")
		}
		points[id] = subjects
	}
	return err
}
