package organisation

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"
)

// The pieces of a [Directory], each of which can be stale while the others are fresh.
const (
	pieceUnits = "units"
	pieceTasks = "tasks"
	pieceUsers = "users"
)

// maxLookups is how many of the records that have left a list are asked for one by one.
const maxLookups = 100

// reading is one read of the whole directory. It takes what the answers say, and the rest from the old directory.
type reading struct {
	*service
	old *Directory
	// expected is what a loss of values from the records is measured against. It is old, unless a second source gave it.
	expected *Directory
	losses   losses
	// faults has the first fault in each piece that is not wholly fresh.
	faults map[string]error
	// broad is set if more than single records are at fault.
	broad bool
}

// read returns the directory as it is now, or nil if there are no units, old or new. Old and expected may be nil.
func (s *service) read(ctx context.Context, old, expected *Directory, l losses) (*Directory, *reading) {
	r := &reading{service: s, old: cmp.Or(old, &Directory{}), expected: cmp.Or(expected, old, &Directory{}), losses: l, faults: map[string]error{}}
	d := &Directory{Units: r.units(ctx), Settled: r.old.Settled}
	if len(d.Units) == 0 {
		return nil, r
	}
	d.Users = r.users(ctx)
	d.Stale = slices.Sorted(maps.Keys(r.faults))
	return d, r
}

// err says why the directory is not wholly fresh, or is nil.
func (r *reading) err() (err error) {
	for _, piece := range slices.Sorted(maps.Keys(r.faults)) {
		err = errors.Join(err, fmt.Errorf("reading the %s: %w", piece, r.faults[piece]))
	}
	return err
}

func (r *reading) fault(piece string, broad bool, err error) {
	r.faults[piece], r.broad = cmp.Or(r.faults[piece], err), r.broad || broad
}

// faulty notes that n records of a piece lack a value.
func (r *reading) faulty(piece string, n, of int) {
	if n > 0 {
		r.fault(piece, mostOf(n, of), fmt.Errorf("OrganisationHent: %d of %d records have an error, a warning or a null in a field that is used", n, of))
	}
}

func mostOf(n, of int) bool { return n > 1 && 2*n > of }

// collapsed reports whether a count has fallen too far to be believed, and notes that as a fault.
func (r *reading) collapsed(piece, what string, was, is int) bool {
	if doubted := r.losses.doubt(what, was, is); !doubted && (is > 0 || was == 0) {
		return false
	}
	r.fault(piece, true, fmt.Errorf("OrganisationHent has %d %s where it had %d, which is taken for a fault", is, what, was))
	return true
}

// census returns the records of a list, and the old values of those that it may have left out by mistake.
// Since a list can be cut short with no sign, a record that has left it is asked for by its id.
func census[T interface {
	record
	active() bool
}, V any](ctx context.Context, r *reading, piece, listQuery, singleQuery string, old map[string]V) (records []T, kept map[string]V) {
	records, err := list[T](ctx, r.service, listQuery)
	kept = map[string]V{}
	maps.Copy(kept, old)
	for _, record := range records {
		delete(kept, record.id())
	}
	if err != nil {
		r.fault(piece, err != errHoles || len(records) == 0, err)
	}
	if err != nil && err != errHoles || r.collapsed(piece, piece, len(old), len(records)) {
		return records, kept
	}
	for i, id := range slices.Sorted(maps.Keys(kept)) {
		var record T
		result := empty
		if i < maxLookups {
			var failure error
			record, result, failure = single[T](ctx, r.service, singleQuery, id)
			if failure != nil {
				r.fault(piece, false, failure)
				break
			}
		}
		switch {
		case result == unclear || result == empty && err != nil:
			r.fault(piece, false, errHoles)
			continue
		case result == found && record.active():
			records = append(records, record)
			err = errHoles // the list has proved short, so the others' absence from it says nothing
		}
		delete(kept, id)
	}
	return records, kept
}

// units reads the active units, and the closed ones that stand above them: closing a unit
// does not end its children's relations to it (2.5).
func (r *reading) units(ctx context.Context) map[string]Unit {
	records, units := census[enhed](ctx, r, pieceUnits, unitsQuery, unitQuery, r.old.Units)
	if len(records) == 0 {
		r.fault(pieceUnits, true, errors.New("OrganisationHent has no units for this CVR number; check organisation.cvr"))
	}
	asked, stale, staleTasks := map[string]bool{"": true}, 0, map[string]bool{}
	for _, e := range records {
		asked[e.id()] = true
	}
	for i := 0; i < len(records); i++ { // records grows by the parents that are not in it
		id := records[i].id()
		u, fresh := records[i].unit(r.old.Units[id])
		if !fresh {
			stale++
		}
		u.Tasks, fresh = records[i].tasks(r.old.Units[id].Tasks)
		if !fresh {
			staleTasks[id] = true
		}
		units[id] = u
		if _, kept := units[u.Parent]; kept || asked[u.Parent] {
			continue
		}
		asked[u.Parent] = true
		if len(asked) > maxObjects {
			r.fault(pieceUnits, true, fmt.Errorf("OrganisationHent: its hierarchy goes past %d units", maxObjects))
			continue
		}
		switch above, result, err := single[enhed](ctx, r.service, unitQuery, u.Parent); result {
		case found:
			records = append(records, above)
		case unclear, empty:
			r.fault(pieceUnits, false, cmp.Or(err, errHoles))
			for id := u.Parent; ; id = units[id].Parent {
				old, known := r.old.Units[id]
				if _, present := units[id]; present || !known {
					break
				}
				units[id] = old
			}
		}
	}
	r.faulty(pieceUnits, stale, len(records))
	r.faulty(pieceTasks, len(staleTasks), len(records))
	r.dropMovedTasks(units, staleTasks)
	restore(r, pieceUnits, "parents", r.expected.Units, r.old.Units, units, func(u Unit) int { return min(len(u.Parent), 1) },
		func(u *Unit, old Unit) { u.Parent = cmp.Or(u.Parent, old.Parent) })
	restore(r, pieceTasks, "tasks", r.expected.Units, r.old.Units, units, func(u Unit) int { return len(u.Tasks) },
		func(u *Unit, old Unit) { u.Tasks = union(u.Tasks, old.Tasks, itself) })
	return units
}

// dropMovedTasks takes from the units whose tasks are stale those that another unit has just been given.
func (r *reading) dropMovedTasks(units map[string]Unit, stale map[string]bool) {
	given := map[string]bool{}
	for id, u := range units {
		for _, task := range u.Tasks {
			given[task] = given[task] || !slices.Contains(r.old.Units[id].Tasks, task)
		}
	}
	for id := range stale {
		u := units[id]
		u.Tasks = slices.DeleteFunc(u.Tasks, func(task string) bool { return given[task] && slices.Contains(r.old.Units[id].Tasks, task) })
		units[id] = u
	}
}

// users reads the active users.
func (r *reading) users(ctx context.Context) map[string]User {
	records, users := census[bruger](ctx, r, pieceUsers, usersQuery, userQuery, r.old.Users)
	stale := 0
	for _, b := range records {
		u, fresh := b.user(r.old.Users[b.id()])
		if !fresh {
			stale++
		}
		users[b.id()] = u
	}
	r.faulty(pieceUsers, stale, len(records))
	restore(r, pieceUsers, "jobs", r.expected.Users, r.old.Users, users, func(u User) int { return len(u.Memberships) },
		func(u *User, old User) { u.Memberships = union(u.Memberships, old.Memberships, Membership.unit) })
	restore(r, pieceUsers, "e-mail addresses", r.expected.Users, r.old.Users, users, func(u User) int { return max(len(u.Handles)-1, 0) },
		func(u *User, old User) { u.Handles = union(u.Handles, old.Handles, itself) })
	return users
}

// restore puts a field's old values back if the records together have lost too many of them.
func restore[V any](r *reading, piece, what string, expected, old, fresh map[string]V, count func(V) int, putBack func(fresh *V, old V)) {
	was, is := 0, 0
	for id, v := range fresh {
		was, is = was+count(expected[id]), is+count(v)
	}
	if r.collapsed(piece, what, was, is) {
		for id, v := range fresh {
			putBack(&v, old[id])
			fresh[id] = v
		}
	}
}

// believeAfter is how long a source must go on showing a great loss before the loss is believed.
const believeAfter = 24 * time.Hour

// losses holds, for each kind of value, since when its source has shown under half of what the copy has.
type losses map[string]time.Time

func halved(was, is int) bool { return 2*is < was }

// doubt reports whether a count has more than halved, and has not yet stayed so for [believeAfter].
func (l losses) doubt(what string, was, is int) bool {
	if !halved(was, is) {
		delete(l, what)
		return false
	}
	l[what] = cmp.Or(l[what], time.Now())
	if time.Since(l[what]) < believeAfter {
		return true
	}
	if is > 0 {
		delete(l, what) // a further loss waits its own time
	}
	return false
}
