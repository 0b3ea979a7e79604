package org

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
)

// staff is the active users on a plan's day.
type staff struct {
	// names has user names by UUID, and byHandle UUIDs by UUID, user name or e-mail address.
	names    map[string]string
	byHandle map[string][]string
}

func (p *planner) staff(ctx context.Context, rows []row) (staff, error) {
	when, s := sf1500.When{Valid: sf1500.Instant(p.at)}, staff{map[string]string{}, map[string][]string{}}
	users, err := p.all(ctx, sf1500.User, when)
	if err != nil {
		return s, err
	}
	for _, o := range users {
		s.names[o.UUID] = o.Field(sf1500.UserName)
	}
	users = slices.DeleteFunc(users, func(o sf1500.Object) bool { return o.First(sf1500.State).Inactive })
	if !slices.ContainsFunc(rows, func(r row) bool { return strings.Contains(strings.Join(r.users, ""), "@") }) {
		for i := range users {
			users[i].Facts = users[i].Of(sf1500.Attributes) // so that no address is read
		}
	}
	handles, err := p.handles(ctx, users, when)
	for _, o := range users {
		for _, handle := range slices.Compact(slices.Sorted(slices.Values(append(handles[o.UUID], o.UUID)))) {
			s.byHandle[textfile.Fold(handle)] = append(s.byHandle[textfile.Fold(handle)], o.UUID)
		}
	}
	return s, err
}

func (s staff) find(handle string) (string, error) {
	found := s.byHandle[textfile.Fold(handle)]
	if id, isUUID := ParseUUID(handle); isUUID {
		found = s.byHandle[id]
	}
	if len(found) == 0 {
		return "", fmt.Errorf("no active user has the user name, e-mail address or UUID %.100q; Postbud makes no users", handle)
	} else if len(found) > 1 {
		return "", fmt.Errorf("%d active users go by %q; give the UUID of the one that is meant", len(found), handle)
	}
	return found[0], nil
}

// applyMembers adds the steps for memberships: functions of the type Enhedsrolle. Leaders and other functions stay as they are.
func (p *planner) applyMembers(ctx context.Context, rows []row, units []*unit, prune bool) error {
	s, err := p.staff(ctx, rows)
	if err != nil {
		return err
	}
	wanted := map[*unit][]string{}
	for i, r := range rows {
		for _, handle := range r.users {
			if textfile.Trim(handle) == "" {
				continue
			}
			user, err := s.find(textfile.Trim(handle))
			if err != nil {
				return r.wrong(err)
			} else if !slices.Contains(wanted[units[i]], user) {
				wanted[units[i]] = append(wanted[units[i]], user)
			}
		}
	}
	functions := map[*unit][]sf1500.Object{}
	for _, u := range distinct(units) {
		if u.exists {
			like := sf1500.Facts{relation(sf1500.FunctionType, organisation.RoleWorksIn), relation(sf1500.Units, u.UUID)}
			if functions[u], err = p.client.Find(ctx, sf1500.Function, sf1500.Query{When: always, Like: like}); err != nil {
				return err
			}
		}
		for _, user := range wanted[u] {
			p.addMember(u, functions[u], user, s.names[user])
		}
	}
	for _, u := range distinct(units) {
		for _, function := range functions[u] {
			p.endMembers(u, function, wanted[u], s, prune)
		}
	}
	return nil
}

// ties reports whether a function makes its users members of a unit at t.
func ties(function sf1500.Object, u *unit, t time.Time) bool {
	facts := function.At(t)
	return facts.First(sf1500.FunctionType).Target == organisation.RoleWorksIn && !facts.First(sf1500.State).Inactive &&
		slices.ContainsFunc(facts.Of(sf1500.Units), func(f sf1500.Fact) bool { return f.Target == u.UUID })
}

// addMember gives a user a function of their own in a unit, unless they are a member. It lasts until any planned membership begins.
func (p *planner) addMember(u *unit, functions []sf1500.Object, user, name string) {
	var until time.Time
	for _, function := range functions {
		for _, tie := range function.Of(sf1500.Users) {
			switch {
			case tie.Target != user:
			case tie.Holds(p.at) && ties(function, u, p.at):
				return
			case p.isPlanned(tie) && ties(function, u, tie.From) && (until.IsZero() || tie.From.Before(until)):
				until = tie.From
			}
		}
	}
	p.Steps = append(p.Steps, Step{Changes: []Change{{note.MemberAdded.With(u.name, user), name}}, write: func(ctx context.Context) error {
		facts := p.beginAll(attributes(sf1500.FunctionName, "Medarbejder"), relation(sf1500.FunctionType, organisation.RoleWorksIn),
			relation(sf1500.Units, u.UUID), relation(sf1500.Organisations, p.own))
		_, err := p.client.Create(ctx, sf1500.Function, append(facts, p.begin(relation(sf1500.Users, user), until)), authorsNote)
		return err
	}})
}

// endMembers ends the ties of a function's users who are not wanted. The service replaces all of its users with those
// that are sent (5.1.6.4), so the former and the planned ones are sent too.
func (p *planner) endMembers(u *unit, function sf1500.Object, wanted []string, s staff, prune bool) {
	users := function.Of(sf1500.Users)
	var changes []Change
	for i, tie := range users {
		if tie.Holds(p.at) && ties(function, u, p.at) && !slices.Contains(wanted, tie.Target) {
			users[i], changes = p.end(tie), append(changes, Change{note.MemberEnded.With(u.name, tie.Target), s.names[tie.Target]})
		}
	}
	shared := slices.ContainsFunc(function.Of(sf1500.Units), func(f sf1500.Fact) bool { return f.Target != u.UUID && (f.Holds(p.at) || p.isPlanned(f)) })
	// The schema has room for one type, so a history with a planned type may lack the one that holds on the day.
	retyped := slices.ContainsFunc(function.Of(sf1500.FunctionType), func(f sf1500.Fact) bool { return f.Target != organisation.RoleWorksIn && p.isPlanned(f) })
	switch {
	case prune && retyped:
		p.notef("%s keeps the members of the function %s, since that is planned to get another type; change it in KOMBIT's own pages", u.name, function.UUID)
	case len(changes) == 0:
	case !prune:
		p.notef("%s keeps members that the file does not give it; --prune ends their memberships", u.name)
	case shared:
		p.notef("%s keeps the members of the function %s, since that ties them to another unit too; change it in KOMBIT's own pages", u.name, function.UUID)
	default:
		p.update(function, changes, func() sf1500.Facts { return users })
	}
}
