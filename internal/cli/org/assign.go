package org

import (
	"context"
	"slices"

	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
)

// Assignment makes a unit responsible for a KLE subject.
type Assignment struct {
	// KLE is as [ParseKLE] returns it. Unit is a UUID or a name.
	KLE, Unit string
	From      Moment
	// Share leaves the task with the units that have it. Otherwise they lose it.
	Share bool
}

// Assign plans an assignment. Tasks for a wider or a narrower subject stay where they are.
func (r *Register) Assign(ctx context.Context, a Assignment) (*Plan, error) {
	p, err := r.newPlanner(ctx, a.From)
	if err != nil {
		return nil, err
	}
	target, err := p.find(a.Unit)
	if err != nil {
		return nil, err
	}
	if err := p.learnAllNumbers(ctx); err != nil {
		return nil, err
	}
	class, err := r.class(ctx, a.KLE)
	if err != nil {
		return nil, err
	}
	p.give(target, class)
	for _, u := range p.units {
		if u != target && p.isOpen(u) && p.holds(u, a.KLE) && !a.Share {
			u.losses = []string{a.KLE}
		}
	}
	p.noteRivals(target, a.KLE)
	p.noteNarrower(target, a.KLE)
	if err := p.addGains(ctx); err != nil {
		return nil, err
	}
	p.addLosses()
	return &p.Plan, nil
}

func (p *planner) learnAllNumbers(ctx context.Context) error {
	var all []sf1500.Object
	for _, u := range p.units {
		all = append(all, u.Object)
	}
	return p.learnNumbers(ctx, all...)
}

// noteRivals notes the other units that will have the same task as one, and what is planned for it.
func (p *planner) noteRivals(u *unit, number string) {
	present, _ := p.tasks(u, number)
	for _, f := range present {
		if !f.To.IsZero() && f.To.Year() < farYear {
			p.notef("%s has KLE %s only until %s, which stays so", u.name, number, danishDay(f.To))
		}
	}
	for _, state := range u.Of(sf1500.State) {
		if state.Inactive && p.isPlanned(state) {
			p.notef("%s is planned to close on %s, and gets no post from then", u.name, danishDay(state.From))
		}
	}
	for _, other := range p.units {
		if other != u && p.isOpen(other) && p.willHold(other, number) {
			names := slices.Sorted(slices.Values([]string{u.name, other.name}))
			p.notef("%s and %s will both have KLE %s; its post goes to the one that is deepest in the hierarchy", names[0], names[1], number)
		}
	}
}

// noteNarrower notes the parts of a subject whose post will still go to other units.
func (p *planner) noteNarrower(target *unit, kle string) {
	for _, u := range p.units {
		for _, f := range u.At(p.at) {
			if number := p.numbers[f.Target]; u != target && p.isOpen(u) && isResponsible(f) && number != kle && organisation.Covers(kle, number) {
				p.notef("%s keeps KLE %s, and so the post about that part of %s", u.name, number, kle)
			}
		}
	}
}
