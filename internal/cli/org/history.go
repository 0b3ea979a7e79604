package org

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
)

func snapshot(at, known Moment) sf1500.When {
	now := time.Now()
	when := sf1500.When{Known: sf1500.Instant(known.Known(now))}
	if t := at.Valid(now); !t.Equal(now) {
		when.Valid = sf1500.Instant(t)
	}
	return when
}

// findThen returns the objects that had a fact at a snapshot's time, also those that have been removed since.
func (r *Register) findThen(ctx context.Context, k *sf1500.Kind, when sf1500.When, like sf1500.Fact) ([]sf1500.Object, error) {
	live, err := r.client.Find(ctx, k, sf1500.Query{When: when, Like: sf1500.Facts{like}})
	if err != nil {
		return nil, err
	}
	removed, err := r.removedSince(ctx, k, when, like)
	return append(live, removed...), err
}

// removedSince returns the objects that had a fact at a snapshot's time, and were passivated or deleted after it.
// A search gives those only when asked (5.1.3.1).
func (r *Register) removedSince(ctx context.Context, k *sf1500.Kind, when sf1500.When, like sf1500.Fact) (removed []sf1500.Object, err error) {
	if when.Valid == nil {
		return nil, nil
	}
	later := map[string]sf1500.Object{}
	for _, lifecycle := range []sf1500.Lifecycle{sf1500.Passive, sf1500.Deleted} {
		found, err := r.client.Find(ctx, k, sf1500.Query{When: when, Lifecycle: lifecycle, Like: sf1500.Facts{like}})
		if err != nil {
			return nil, err
		}
		for _, o := range found {
			if !isLive(o) && o.Time.After(when.Valid.From) {
				later[o.UUID] = o
			}
		}
	}
	// One that was deleted later may have been passive already.
	asKnownThen, err := r.client.List(ctx, k, slices.Collect(maps.Keys(later)), sf1500.When{Valid: when.Valid, Known: when.Valid})
	for _, o := range asKnownThen {
		if isLive(o) {
			removed = append(removed, later[o.UUID])
		}
	}
	return removed, err
}

// Directory returns what routing would have used at one time, as it was known at another. Users take many more
// calls than units, so they are read only if asked for.
func (r *Register) Directory(ctx context.Context, at, known Moment, withUsers bool) (*organisation.Directory, error) {
	when := snapshot(at, known)
	units, err := r.units(ctx, when)
	if err != nil {
		return nil, err
	} else if len(units) == 0 {
		return nil, fmt.Errorf("the organisation had no units at %s", Describe(at, known, time.Now()))
	} else if err := r.learnNumbers(ctx, units...); err != nil {
		return nil, err
	}
	d := &organisation.Directory{Units: map[string]organisation.Unit{}, Users: map[string]organisation.User{}}
	for _, o := range units {
		u := organisation.Unit{Name: o.Field(sf1500.UnitName), Parent: o.First(sf1500.Parent).Target, State: stateOf(o)}
		for _, f := range o.Facts {
			if isResponsible(f) && r.numbers[f.Target] != "" {
				u.Tasks = append(u.Tasks, r.numbers[f.Target])
			} else if isResponsible(f) {
				u.Tasks = append(u.Tasks, f.Target) // it covers no subject, but counts as a task
				d.Stale = append(d.Stale, fmt.Sprintf("%s has a task whose KLE number is not known, %s", u.Name, f.Target))
			}
		}
		d.Units[o.UUID] = u
	}
	if withUsers {
		err = r.addUsers(ctx, d, when)
	}
	return d, err
}

func stateOf(o sf1500.Object) organisation.State {
	return organisation.State{Inactive: o.First(sf1500.State).Inactive}
}

// units reads the hierarchy or, with a token that may not, searches for the units.
func (r *Register) units(ctx context.Context, when sf1500.When) ([]sf1500.Object, error) {
	own, err := r.organisation(ctx)
	if err != nil {
		return nil, err
	}
	units, err := r.client.Hierarchy(ctx, when, "")
	if sf1500.NotAuthorised.Is(err) {
		return r.findThen(ctx, sf1500.Unit, when, ownedBy(sf1500.Unit, own))
	} else if err != nil {
		return nil, err
	}
	units = slices.DeleteFunc(units, func(o sf1500.Object) bool { return o.First(sf1500.BelongsTo).Target != own })
	removed, err := r.removedSince(ctx, sf1500.Unit, when, ownedBy(sf1500.Unit, own))
	return append(units, removed...), err
}

// membershipRoles name the types of function that tie a user to a unit.
var membershipRoles = map[string]string{organisation.RoleWorksIn: "member", organisation.RoleEmployedIn: "employed", organisation.RoleLeads: "leader"}

// membership ties a user to a unit, in the role that is its function's type.
type membership struct {
	user, unit, role string
	sf1500.Period
}

// membershipsIn returns the memberships in a snapshot of functions. Each lasts while its function has the user, the unit and the type.
func membershipsIn(functions []sf1500.Object) (all []membership) {
	for _, f := range functions {
		role := f.First(sf1500.FunctionType)
		if membershipRoles[role.Target] == "" || f.First(sf1500.State).Inactive {
			continue
		}
		for _, user := range f.Of(sf1500.Users) {
			for _, unit := range f.Of(sf1500.Units) {
				all = append(all, membership{user.Target, unit.Target, role.Target, user.Overlap(unit.Period).Overlap(role.Period)})
			}
		}
	}
	return all
}

func (r *Register) addUsers(ctx context.Context, d *organisation.Directory, when sf1500.When) error {
	users, err := r.findThen(ctx, sf1500.User, when, ownedBy(sf1500.User, r.own))
	if err != nil {
		return err
	}
	handles, err := r.handles(ctx, users, when)
	if err != nil {
		return err
	}
	for _, o := range users {
		d.Users[o.UUID] = organisation.User{Handles: handles[o.UUID], State: stateOf(o)}
	}
	functions, err := r.findThen(ctx, sf1500.Function, when, ownedBy(sf1500.Function, r.own))
	for _, m := range membershipsIn(functions) {
		if u, known := d.Users[m.user]; known {
			u.Memberships = append(u.Memberships, organisation.Membership{Unit: m.unit, Period: organisation.Period(m.Period), Secondary: m.role != organisation.RoleWorksIn})
			d.Users[m.user] = u
		}
	}
	return err
}

// handles returns each user's name and e-mail addresses, in lower case.
func (r *Register) handles(ctx context.Context, users []sf1500.Object, when sf1500.When) (map[string][]string, error) {
	users = slices.Clone(users)
	handles := map[string][]string{}
	for i, o := range users {
		handles[o.UUID] = []string{strings.ToLower(strings.TrimSpace(o.Field(sf1500.UserName)))}
		users[i].Facts = slices.DeleteFunc(o.Of(sf1500.Addresses), func(f sf1500.Fact) bool { return f.Role.ID != organisation.RoleEmail })
	}
	emails, err := r.texts(ctx, sf1500.Address, sf1500.AddressText, targets(users, sf1500.Addresses), when)
	for _, o := range users {
		for _, f := range o.Facts {
			handles[o.UUID] = append(handles[o.UUID], strings.ToLower(strings.TrimSpace(emails[f.Target])))
		}
	}
	return handles, err
}
