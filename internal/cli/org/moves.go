package org

import (
	"context"
	"fmt"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/kombit/sf1500"
)

// moves reports whether the plan gives a unit a new parent, which it then keeps.
func (u *unit) moves() bool {
	return u.parent != nil && (!u.parent.exists || u.parent.UUID != u.oldParent.Target)
}

// depth returns how many units are above one. It stops counting in a circle.
func (p *planner) depth(u *unit) (n int) {
	for ; u.parent != nil && n <= len(p.units); u = u.parent {
		n++
	}
	return n
}

// checkMove refuses a move that might erase a planned one, or that makes a circle on the day or after a planned move.
func (p *planner) checkMove(ctx context.Context, u *unit) error {
	if !u.moves() {
		return nil
	} else if end := u.oldParent.To; !end.IsZero() && end.Year() < farYear {
		return fmt.Errorf("%q has a move planned for %s, which another move might erase; move it in KOMBIT's own pages", u.name, danishDay(end))
	}
	for t := p.at; !t.IsZero() && t.Year() < farYear; {
		var next time.Time
		seen := map[*unit]bool{}
		for above := u; above != nil; {
			if seen[above] {
				return fmt.Errorf("the units above %q would go in a circle on %s", u.name, danishDay(t))
			}
			seen[above] = true
			parent, until, err := p.parentAt(ctx, above, t)
			if err != nil {
				return err
			}
			above, next = parent, job.Earliest(next, until)
		}
		t = next
	}
	return nil
}

// parentAt returns the parent that a unit will have at t, or nil, and when that next changes, or zero.
func (p *planner) parentAt(ctx context.Context, u *unit, t time.Time) (parent *unit, until time.Time, err error) {
	if u.moves() {
		return u.parent, until, nil
	}
	tie := u.oldParent
	if t.After(p.at) {
		o, err := p.client.Read(ctx, sf1500.Unit, u.UUID, sf1500.When{Valid: sf1500.Instant(t)})
		if err != nil && !sf1500.NotFound.Is(err) {
			return nil, until, err
		}
		tie = o.First(sf1500.Parent)
	}
	for _, change := range []time.Time{tie.To, u.First(sf1500.Parent).From} {
		if change.After(t) {
			until = job.Earliest(until, change)
		}
	}
	return p.withUUID(tie.Target), until, nil
}
