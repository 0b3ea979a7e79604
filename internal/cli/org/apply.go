package org

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/kombit/sf1500"
)

// Apply plans to give the organisation what a file has. With prune, the file's units also lose the tasks and members that
// it does not give them, if it has a column for those. Other units are never changed, and no unit is closed.
func (r *Register) Apply(ctx context.Context, f *File, from Moment, prune bool) (*Plan, error) {
	p, err := r.newPlanner(ctx, from)
	if err != nil {
		return nil, err
	}
	if len(f.Ignored) > 0 {
		p.notef("the columns %q are not read", f.Ignored)
	}
	units, err := p.placeRows(ctx, f.rows)
	if err != nil {
		return nil, err
	}
	if f.has(taskColumn) {
		if err := p.applyTasks(ctx, f.rows, units, prune); err != nil {
			return nil, err
		}
	}
	if err := p.addGains(ctx); err != nil {
		return nil, err
	}
	if f.has(userColumn) {
		if err := p.applyMembers(ctx, f.rows, units, prune); err != nil {
			return nil, err
		}
	}
	p.addLosses()
	return &p.Plan, nil
}

func (r row) wrong(err error) error { return fmt.Errorf("row %d: %w", r.n, err) }

// placeRows returns each row's unit, with the name and the parent that the file gives it. All units get their names first,
// so that a row may name one further down.
func (p *planner) placeRows(ctx context.Context, rows []row) ([]*unit, error) {
	names := map[string]string{}
	for _, r := range rows {
		if r.id == "" || r.name == "" {
			continue
		} else if earlier := names[r.id]; earlier != "" && textfile.Fold(earlier) != textfile.Fold(r.name) {
			return nil, r.wrong(fmt.Errorf("the unit is named %q in an earlier row", earlier))
		} else if earlier != "" {
			continue
		}
		names[r.id] = r.name
		if err := p.nameUnit(ctx, r); err != nil {
			return nil, r.wrong(err)
		}
	}
	for _, r := range rows {
		if r.id == "" && r.parent != "" && len(p.named(r.name)) == 0 {
			p.units = append(p.units, new(unit).withName(r.name))
		}
	}
	units, parents := make([]*unit, len(rows)), map[*unit]*unit{}
	for i, r := range rows {
		u, parent, err := p.placeRow(r)
		if err != nil {
			return nil, r.wrong(err)
		} else if parent != nil && parents[u] != nil && parents[u] != parent {
			return nil, r.wrong(fmt.Errorf("%q is under %q in an earlier row; if these are two units, give each a UUID", u.name, parents[u].name))
		} else if parent != nil {
			parents[u] = parent
		}
		units[i] = u
	}
	for i, u := range units {
		if parents[u] != nil {
			u.parent = parents[u]
		} else if !u.exists {
			return nil, rows[i].wrong(fmt.Errorf("the organisation has no unit %s; to make it, give its parent too", u.UUID))
		}
	}
	return units, nil
}

// nameUnit gives the unit with a row's UUID the row's name, or adds that unit.
func (p *planner) nameUnit(ctx context.Context, r row) error {
	if u := p.withUUID(r.id); u != nil {
		if textfile.OneLine(u.name) != r.name {
			u.withName(r.name)
		}
		return nil
	}
	switch o, err := p.client.Read(ctx, sf1500.Unit, r.id, always); {
	case err == nil && isLive(o):
		return fmt.Errorf("the unit %s does not belong to this organisation", r.id)
	case err == nil:
		return fmt.Errorf("the unit %s has the life cycle %s; remove the row, or give it a new UUID", r.id, o.Lifecycle)
	case !sf1500.NotFound.Is(err):
		return err
	}
	p.units = append(p.units, (&unit{Object: sf1500.Object{UUID: r.id}}).withName(r.name))
	return nil
}

// placeRow returns a row's unit, and its parent if the row gives one. A unit with no UUID is known by its name and its
// parent, so such a row cannot move it.
func (p *planner) placeRow(r row) (u, parent *unit, err error) {
	if r.parent != "" {
		if parent, err = p.find(r.parent); err != nil {
			return nil, nil, fmt.Errorf("the parent: %w", err)
		}
	}
	if r.id != "" {
		u, err = p.find(r.id)
		return u, parent, err
	}
	found := p.named(r.name)
	if len(found) == 0 {
		return nil, nil, fmt.Errorf("the organisation has no unit %q; to make it, give its parent too", r.name)
	}
	found = slices.DeleteFunc(found, func(u *unit) bool { return parent != nil && u.exists && p.isOpen(u) && u.parent != parent })
	if len(found) == 0 {
		return nil, nil, errors.New("a unit of that name is under another parent; give its UUID to move it, or a new UUID to make one more")
	}
	u, err = p.oneOpen(found, r.name)
	return u, parent, err
}

func (p *planner) applyTasks(ctx context.Context, rows []row, units []*unit, prune bool) error {
	if err := p.learnAllNumbers(ctx); err != nil {
		return err
	}
	classes, wanted := map[string]string{}, map[*unit][]string{}
	inOtherRole := map[string]row{}
	for i, r := range rows {
		u := units[i]
		for _, number := range r.tasks {
			wanted[u] = append(wanted[u], number)
			// A task that the unit has needs no search, and may be for a subject that has since been withdrawn.
			if p.holds(u, number) {
				continue
			} else if slices.ContainsFunc(u.At(p.at).Of(sf1500.Tasks), func(f sf1500.Fact) bool { return p.numbers[f.Target] == number }) {
				p.notef("%s has some of its tasks in another role than Ansvarlig, which stays so; postbud org assign makes it responsible for one", u.name)
				inOtherRole[number] = r
				continue
			} else if classes[number] == "" {
				class, err := p.class(ctx, number)
				if err != nil {
					return r.wrong(err)
				}
				classes[number] = class
			}
			p.give(u, classes[number])
		}
	}
	for _, u := range distinct(units) {
		unlisted := map[string]bool{}
		for _, f := range u.At(p.at) {
			if number := p.numbers[f.Target]; isResponsible(f) && number != "" && !slices.Contains(wanted[u], number) {
				unlisted[number] = true
			}
		}
		if prune {
			u.losses = slices.Sorted(maps.Keys(unlisted))
		} else if len(unlisted) > 0 {
			p.notef("%s keeps tasks that the file does not give it (%d); --prune ends them", u.name, len(unlisted))
		}
	}
	for _, u := range distinct(units) {
		for _, number := range u.losses {
			if r, listed := inOtherRole[number]; listed && !slices.ContainsFunc(p.units, func(u *unit) bool { return p.willHold(u, number) }) {
				return r.wrong(fmt.Errorf("no unit would be responsible for %s, since this one has it in another role; first move it with postbud org assign", number))
			}
		}
		for _, number := range wanted[u] {
			if p.willHold(u, number) {
				p.noteRivals(u, number)
			}
		}
	}
	return nil
}

// distinct returns each unit once, in the order of its first row.
func distinct(units []*unit) []*unit {
	seen := map[*unit]bool{}
	return slices.DeleteFunc(slices.Clone(units), func(u *unit) bool {
		again := seen[u]
		seen[u] = true
		return again
	})
}
