package organisation

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

// The parts of a [Chart], which are fetched and stored separately.
const (
	PartExports       = "exports"
	PartDirectory     = "directory"
	PartContactPoints = "contact_points"
)

// Organisation keeps a chart up to date.
type Organisation struct {
	config *config.Organisation
	store  *store.Store
	log    *slog.Logger
	// Exactly one of service and exported is set: the directory comes from KOMBIT's service or from
	// CSV exports.
	service  *service
	exported *Directory
	// registry is the system that fetches contact points from Digital Post, or nil if no system
	// receives letters.
	registry *system.System
	// subscriber names the system that subscribes to their changes, if there is one. Only a sender may (5.9).
	subscriber string

	directory     stored[*Directory]
	contactPoints stored[map[string][]string]
	// pointsStale says whether the latest read of the contact points fell short.
	pointsStale stored[bool]
}

// New loads the certificate or reads the exports. It makes no call.
func New(c *config.Organisation, st *store.Store, systems []*system.System, dial system.Dialer, log *slog.Logger) (_ *Organisation, err error) {
	o := &Organisation{config: c, store: st, log: log}
	// Put the CVR number in the stored names, so that one authority's data is never used for another's
	// letters.
	o.directory.name, o.contactPoints.name = PartDirectory+" "+c.CVR, PartContactPoints+" "+c.CVR
	o.pointsStale.name = "stale " + o.contactPoints.name
	if i := slices.IndexFunc(systems, func(s *system.System) bool { return s.CVR == c.CVR && s.Receive != "" }); i >= 0 {
		o.registry = systems[i]
	}
	if i := slices.IndexFunc(systems, func(s *system.System) bool { return s.CVR == c.CVR && s.Send != "" && s.REST != nil }); i >= 0 && o.registry != nil {
		o.subscriber = systems[i].Name
	}
	if c.UnitsFile != "" {
		o.exported, err = readExports(c)
	} else {
		o.service, err = newService(c, dial)
	}
	if err != nil {
		return nil, fmt.Errorf("organisation: %w", err)
	}
	return o, nil
}

// Close closes idle connections.
func (o *Organisation) Close() {
	if o.service != nil {
		o.service.web.CloseIdleConnections()
	}
}

// stored caches a value that is kept in the store, and parses it again only when its version has
// changed.
type stored[T any] struct {
	name string
	last atomic.Pointer[edition[T]]
}

type edition[T any] struct {
	value T
	store.Stamp
}

// read returns the stored value with its version, or zero if nothing is stored.
func (s *stored[T]) read(r store.Reader) (e edition[T], err error) {
	stamp, err := r.Stamp(s.name)
	if err != nil || stamp.Version == 0 {
		return e, err
	} else if last := s.last.Load(); last != nil && last.Version == stamp.Version && last.Fetched.Equal(stamp.Fetched) {
		return *last, nil
	}
	if e.value, e.Stamp, err = store.ReadCopy[T](r, s.name); err == nil {
		s.last.Store(&e)
	}
	return e, err
}

// Chart returns the chart as it is stored.
func (o *Organisation) Chart(r store.Reader) (Chart, error) {
	points, err := o.contactPoints.read(r)
	if err != nil || o.exported != nil {
		return Chart{Directory: o.exported, ContactPoints: points.value}, err
	}
	directory, err := o.directory.read(r)
	return Chart{Directory: directory.value, ContactPoints: points.value, provisional: provisional(directory)}, err
}

// neverWhole is stored as the fetch time of a part that has never been read whole.
var neverWhole = time.Unix(0, 0)

// provisional reports whether letters should wait for a better directory than this.
func provisional(e edition[*Directory]) bool {
	return e.value == nil || e.Fetched.Equal(neverWhole) && !e.value.Settled
}

// Complete reports whether a chart has all that decides routing, apart from what is not worth waiting
// for: single records that keep failing, and contact points that the system may not read.
func (o *Organisation) Complete(c Chart) bool {
	return c.Directory != nil && !c.provisional && (o.registry == nil || c.ContactPoints != nil)
}

// Fetched returns when each part was last read whole, or zero. The exports are as old as the older file.
func (o *Organisation) Fetched(r store.Reader) (map[string]time.Time, error) {
	times := map[string]time.Time{}
	directory, directoryErr := r.Stamp(o.directory.name)
	points, pointsErr := r.Stamp(o.contactPoints.name)
	if o.service == nil {
		times[PartExports] = exportedAt(o.config)
	} else {
		times[PartDirectory] = directory.Fetched
	}
	if o.registry != nil {
		times[PartContactPoints] = points.Fetched
	}
	for part, t := range times {
		if t.Equal(neverWhole) {
			times[part] = time.Time{}
		}
	}
	return times, errors.Join(directoryErr, pointsErr)
}

// FetchDirectory reads the directory from its source, and stores nothing. With an error, it returns what could be read, or nil.
func (o *Organisation) FetchDirectory(ctx context.Context) (*Directory, error) {
	if o.service == nil {
		return o.exported, nil
	}
	d, read := o.service.read(ctx, nil, nil, losses{})
	return d, read.err()
}

// FetchSubjects reads the KLE numbers of the active units' tasks from OrganisationHent, by the UUIDs of the subjects.
func (o *Organisation) FetchSubjects(ctx context.Context) (map[string]string, error) {
	units, err := list[enhed](ctx, o.service, subjectsQuery)
	numbers := map[string]string{}
	for _, u := range units {
		tasks, _ := elements(u.Opgaver)
		for _, task := range tasks {
			if number := Subject(task.KLEEmneNummer); number != "" {
				numbers[normalize(task.UUID)] = number
			}
		}
	}
	return numbers, err
}

// FetchContactPoints reads the contact points' KLE subjects from Digital Post, and stores nothing.
// A point's subjects are nil if the answer has no list of codes for it.
func (o *Organisation) FetchContactPoints(ctx context.Context) (map[string][]string, error) {
	subjects := map[string][]string{}
	for q, more := (transport.ContactPointQuery{CVR: memo.ID(o.config.CVR), All: true, Size: 500}), o.registry != nil; more; q.Page++ {
		points, next, err := o.registry.REST.ContactPoints(ctx, q)
		if wire, ok := errors.AsType[*transport.Error](err); ok && wire.Reason == transport.Denied && q.All {
			q.All, q.Page = false, -1 // the system may not see hidden contact points; start again with the visible ones
			continue
		} else if err != nil {
			return nil, fmt.Errorf("reading the contact points: %w", err)
		} else if q.Page == 20 {
			return nil, errors.New("there are over 10,000 contact points, which is more than Digital Post pages through")
		}
		for _, p := range points {
			subjects[normalize(p.ID)] = p.KLE
		}
		more = next
	}
	return subjects, nil
}

// Reach asks the service for one unit and one user.
func (o *Organisation) Reach(ctx context.Context) error {
	first := variables{CVR: o.config.CVR, First: 1}
	if _, err := query[connection[enhed]](ctx, o.service, request{unitsQuery, first}); err != nil {
		return err
	} else if _, err := query[connection[bruger]](ctx, o.service, request{usersQuery, first}); err != nil {
		return fmt.Errorf("reading the users: %w", err)
	}
	return nil
}
