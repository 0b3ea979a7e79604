package org

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
)

func snapshot(at, known Moment) sf1500.When {
	now := time.Now()
	return sf1500.When{Valid: sf1500.Instant(at.Valid(now)), Known: sf1500.Instant(known.Known(now))}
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
		return r.all(ctx, sf1500.Unit, when)
	}
	return slices.DeleteFunc(units, func(o sf1500.Object) bool { return o.First(sf1500.BelongsTo).Target != own }), err
}

// membershipRoles name the types of function that tie a user to a unit.
var membershipRoles = map[string]string{organisation.RoleWorksIn: "member", organisation.RoleEmployedIn: "employed", organisation.RoleLeads: "leader"}

func (r *Register) addUsers(ctx context.Context, d *organisation.Directory, when sf1500.When) error {
	users, err := r.all(ctx, sf1500.User, when)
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
	functions, err := r.all(ctx, sf1500.Function, when)
	for _, f := range functions {
		role := f.First(sf1500.FunctionType).Target
		for _, tie := range f.Of(sf1500.Users) {
			u, known := d.Users[tie.Target]
			if !known || membershipRoles[role] == "" || f.First(sf1500.State).Inactive {
				continue
			}
			for _, unit := range f.Of(sf1500.Units) {
				u.Memberships = append(u.Memberships, organisation.Membership{Unit: unit.Target, Period: organisation.Period(tie.Period), Secondary: role != organisation.RoleWorksIn})
			}
			d.Users[tie.Target] = u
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
