package org

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
	"github.com/postbud/postbud/memo"
)

// Plan is the changes that would bring the organisation to what is wanted.
type Plan struct {
	// Day is the start of the day on which they take effect.
	Day time.Time
	// Steps are in the order in which they are made.
	Steps []Step
	// Notes are what the plan leaves alone, and its reader should know of.
	Notes []string
}

// Step is one write.
type Step struct {
	Changes []Change
	// Foreign is set if the object's master is another system, which may undo the change.
	Foreign bool

	// changed is the object as it was read. It has no UUID if the step makes it.
	changed sf1500.Object
	write   func(context.Context) error
}

// Change is one thing that a step does.
type Change struct {
	// What names a user only by UUID, as it goes in the audit trail. User is then the name.
	What note.Note
	User string
}

func (c Change) String() string {
	if c.User != "" {
		return fmt.Sprintf("%s (%s)", c.What, c.User)
	}
	return c.What.String()
}

// unit is a unit as it is, and as it is wanted.
type unit struct {
	// Object is its whole history. Its UUID is empty until the service has given a new unit one.
	sf1500.Object
	// exists is false for a unit to make. oldParent is the relation that holds on the plan's day.
	exists    bool
	oldParent sf1500.Fact

	// folded is the name in the form for comparing.
	name, folded string
	parent       *unit
	// gains are tasks, by the UUIDs of their classes. losses are KLE numbers.
	gains, losses []string
}

func (u *unit) withName(name string) *unit {
	u.name, u.folded = name, textfile.Fold(name)
	return u
}

// planner makes a plan. A change lasts from the plan's day until the next change that was already planned.
type planner struct {
	*Register
	Plan
	// at is the instant of that day at which a fact counts as present. One that begins later is planned.
	at    time.Time
	actor string
	units []*unit
}

const (
	// shortest is how long a fact lasts that is ended on the day it began. A period cannot be empty, nor a fact removed.
	shortest = time.Second
	// farYear is from when an end is taken to mean none, as some systems write it.
	farYear = 3000
	// authorsNote is the note on each registration.
	authorsNote = "Postbud"
)

func (r *Register) newPlanner(ctx context.Context, from Moment) (*planner, error) {
	now, itSystem := time.Now(), r.config.Organisation.SOAP.ITSystem
	p := &planner{Register: r, Plan: Plan{Day: startOfDay(from.Valid(now))}, at: from.Valid(now), actor: "urn:oio:it-system-uuid:" + itSystem}
	switch {
	case itSystem == "":
		return nil, errors.New("a change must name its author; set organisation.soap.it_system to the gateway's UUID in KOMBIT's Administrationsmodul")
	case !from.time.IsZero() && !from.wholeDay:
		return nil, errors.New("a change takes effect at the start of a day; give the day with no time")
	case p.Day.Before(startOfDay(now)):
		return nil, errors.New("the day has passed, and Postbud does not rewrite history; give today or a later day")
	}
	histories, err := r.all(ctx, sf1500.Unit, always)
	if err != nil {
		return nil, err
	}
	// The schema has room for one parent, so a history may lack the one that holds on the day.
	present, err := r.all(ctx, sf1500.Unit, sf1500.When{Valid: sf1500.Instant(p.at)})
	if err != nil {
		return nil, err
	}
	for _, o := range histories {
		p.units = append(p.units, (&unit{Object: o, exists: true}).withName(cmp.Or(o.At(p.at).Field(sf1500.UnitName), o.Field(sf1500.UnitName))))
	}
	for _, o := range present {
		if u := p.withUUID(o.UUID); u != nil {
			u.oldParent = o.First(sf1500.Parent)
			u.parent = p.withUUID(u.oldParent.Target)
		}
	}
	return p, nil
}

// withUUID returns a unit, or nil.
func (p *planner) withUUID(id string) *unit {
	if i := slices.IndexFunc(p.units, func(u *unit) bool { return u.UUID == id && id != "" }); i >= 0 {
		return p.units[i]
	}
	return nil
}

// named returns the units of a name. Closed ones count only if there are no others.
func (p *planner) named(name string) (units []*unit) {
	name = textfile.Fold(name)
	units = slices.DeleteFunc(slices.Clone(p.units), func(u *unit) bool { return u.folded != name })
	if open := slices.DeleteFunc(slices.Clone(units), func(u *unit) bool { return !p.isOpen(u) }); len(open) > 0 {
		return open
	}
	return units
}

func (p *planner) isOpen(u *unit) bool {
	present := u.At(p.at)
	return !u.exists || len(present.Of(sf1500.Attributes)) > 0 && !present.First(sf1500.State).Inactive
}

// find returns the one open unit with a UUID or a name.
func (p *planner) find(reference string) (*unit, error) {
	found := p.named(reference)
	if id, isUUID := ParseUUID(reference); isUUID && p.withUUID(id) != nil {
		found = []*unit{p.withUUID(id)}
	}
	return p.oneOpen(found, reference)
}

func (p *planner) oneOpen(found []*unit, reference string) (*unit, error) {
	switch {
	case len(found) == 0:
		return nil, fmt.Errorf("the organisation has no unit %.200q", reference)
	case len(found) > 1:
		return nil, fmt.Errorf("%d units are named %q; give the UUID of the one that is meant", len(found), reference)
	case !p.isOpen(found[0]):
		return nil, fmt.Errorf("the unit %q is closed on %s, or has not begun; it gets no post then", found[0].name, memo.On(p.Day))
	}
	return found[0], nil
}

// tasks returns the facts by which a unit is responsible for a KLE number on the day, and those by which it will be
// later. Routing goes by the number, which a withdrawn class may share with a present one.
func (p *planner) tasks(u *unit, number string) (present, planned sf1500.Facts) {
	for _, f := range u.Facts {
		switch {
		case !isResponsible(f) || p.numbers[f.Target] != number:
		case f.Holds(p.at):
			present = append(present, f)
		case p.isPlanned(f):
			planned = append(planned, f)
		}
	}
	return present, planned
}

func (p *planner) isPlanned(f sf1500.Fact) bool {
	return f.From.After(p.at) && (f.To.IsZero() || f.To.Sub(f.From) > shortest)
}

func (p *planner) holds(u *unit, number string) bool {
	present, _ := p.tasks(u, number)
	return len(present) > 0
}

// willHold is [planner.holds] once the plan is carried out.
func (p *planner) willHold(u *unit, number string) bool {
	return p.holds(u, number) && !slices.Contains(u.losses, number) || slices.ContainsFunc(u.gains, func(class string) bool { return p.numbers[class] == number })
}

// give has a unit gain a task, unless it has one for that very class.
func (p *planner) give(u *unit, class string) {
	present, _ := p.tasks(u, p.numbers[class])
	if !slices.ContainsFunc(present, func(f sf1500.Fact) bool { return f.Target == class }) && !slices.Contains(u.gains, class) {
		u.gains = append(u.gains, class)
	}
}

// begin returns a fact of ours that holds from the day until a time, which may be zero.
func (p *planner) begin(f sf1500.Fact, until time.Time) sf1500.Fact {
	f.Period, f.Actor, f.ActorType, f.Note = sf1500.Period{From: p.Day, To: until}, p.actor, "ItSystem", ""
	return f
}

// end returns a fact that no longer holds on the day. It keeps its author, unless it has none.
func (p *planner) end(f sf1500.Fact) sf1500.Fact {
	f.To = p.Day
	if !f.From.Before(p.Day) {
		f.To = f.From.Add(shortest)
	}
	f.Actor, f.ActorType = cmp.Or(f.Actor, p.actor), cmp.Or(f.ActorType, "ItSystem")
	return f
}

// isForeign reports whether another system is an object's master. Postbud writes a state only when it makes an
// object, so that tells its own imports apart. A life cycle that is missing or unknown counts as an import.
func (p *planner) isForeign(o sf1500.Object) bool {
	states := o.Of(sf1500.State)
	return o.Lifecycle != sf1500.Created && (len(states) == 0 || slices.ContainsFunc(states, func(f sf1500.Fact) bool { return f.Actor != p.actor }))
}

// update adds a Ret, if it changes anything. Facts is called at the write, when new units have their UUIDs.
func (p *planner) update(o sf1500.Object, changes []Change, facts func() sf1500.Facts) {
	if len(changes) > 0 {
		p.Steps = append(p.Steps, Step{Changes: changes, Foreign: p.isForeign(o), changed: o, write: func(ctx context.Context) error {
			return p.client.Update(ctx, o.Kind, o.UUID, facts(), authorsNote)
		}})
	}
}

func (p *planner) notef(format string, values ...any) {
	if text := fmt.Sprintf(format, values...); !slices.Contains(p.Notes, text) {
		p.Notes = append(p.Notes, text)
	}
}

// addGains adds the steps that make, rename and move units and give them tasks, from the top of the hierarchy down.
func (p *planner) addGains(ctx context.Context) error {
	slices.SortStableFunc(p.units, func(a, b *unit) int { return p.depth(a) - p.depth(b) })
	for _, u := range p.units {
		moves := u.moves()
		if err := p.checkMove(ctx, u); err != nil {
			return err
		}
		facts, changes := p.gainedTasks(u)
		if !u.exists {
			p.addUnit(u, facts, changes)
			continue
		}
		if old := u.At(p.at).Field(sf1500.UnitName); p.isOpen(u) && old != u.name {
			facts, changes = append(facts, p.renamed(u)...), append(changes, Change{What: note.UnitRenamed.With(old, u.name)})
		}
		if moves {
			changes = append(changes, Change{What: note.UnitMoved.With(u.name, u.parent.name)})
		}
		p.update(u.Object, changes, func() sf1500.Facts {
			if moves {
				return append(facts, p.begin(relation(sf1500.Parent, u.parent.UUID), time.Time{}))
			}
			return facts
		})
	}
	return nil
}

// gainedTasks returns a unit's new tasks. Each lasts until some unit is planned to get it.
func (p *planner) gainedTasks(u *unit) (facts sf1500.Facts, changes []Change) {
	for _, class := range u.gains {
		var until time.Time
		what := note.TaskGiven.With(u.name, p.numbers[class])
		for _, other := range p.units {
			_, planned := p.tasks(other, p.numbers[class])
			for _, f := range planned {
				if until.IsZero() || f.From.Before(until) {
					until, what = f.From, note.TaskGivenUntil.With(u.name, p.numbers[class], danishDay(f.From), other.name)
				}
			}
		}
		task := sf1500.Fact{Aspect: sf1500.Tasks, Target: class, Role: sf1500.Labelled{ID: organisation.RoleResponsible}, Type: sf1500.Labelled{ID: sf1500.TaskType}, Index: uuid.NewString()}
		facts, changes = append(facts, p.begin(task, until)), append(changes, Change{What: what})
	}
	return facts, changes
}

// renamed returns all of a unit's attributes, past and planned too, with the new name from the day.
func (p *planner) renamed(u *unit) (facts sf1500.Facts) {
	for _, f := range u.Of(sf1500.Attributes) {
		if !f.Holds(p.at) {
			facts = append(facts, f)
			continue
		} else if f.From.Before(p.Day) {
			facts = append(facts, p.end(f))
		}
		next := p.begin(f, f.To)
		next.From, next.Fields = slices.MaxFunc([]time.Time{p.Day, f.From}, time.Time.Compare), maps.Clone(f.Fields)
		next.Fields[sf1500.UnitName] = u.name
		facts = append(facts, next)
	}
	return facts
}

// addUnit adds the step that makes a unit: by Importer if it must have a certain UUID, and otherwise by Opret.
func (p *planner) addUnit(u *unit, tasks sf1500.Facts, changes []Change) {
	changes = append([]Change{{What: note.UnitMade.With(u.name, u.parent.name)}}, changes...)
	p.Steps = append(p.Steps, Step{Changes: changes, write: func(ctx context.Context) (err error) {
		facts := append(p.beginAll(attributes(sf1500.UnitName, u.name), relation(sf1500.Parent, u.parent.UUID), relation(sf1500.BelongsTo, p.own)), tasks...)
		if u.UUID == "" {
			u.UUID, err = p.client.Create(ctx, sf1500.Unit, facts, authorsNote)
			return err
		}
		// The registration is dated a little back, since the service refuses one that its own clock has not reached.
		return p.client.Import(ctx, sf1500.Object{Kind: sf1500.Unit, UUID: u.UUID,
			Registration: sf1500.Registration{Time: time.Now().Add(-time.Minute), Lifecycle: sf1500.Imported, By: p.actor, Note: authorsNote, Facts: facts}})
	}})
}

// beginAll returns the facts of a new object, which is active from the day.
func (p *planner) beginAll(facts ...sf1500.Fact) sf1500.Facts {
	facts = append(facts, sf1500.Fact{Aspect: sf1500.State})
	for i, f := range facts {
		facts[i] = p.begin(f, time.Time{})
	}
	return facts
}

// addLosses adds the steps that end tasks. Only those are sent, since the service leaves a unit's other tasks alone (5.1.6.3).
func (p *planner) addLosses() {
	for _, u := range p.units {
		var facts sf1500.Facts
		var changes []Change
		for _, number := range u.losses {
			present, planned := p.tasks(u, number)
			for _, f := range present {
				facts = append(facts, p.end(f))
			}
			changes = append(changes, Change{What: note.TaskEnded.With(u.name, number)})
			for _, f := range planned {
				p.notef("%s is planned to get KLE %s again on %s, which stays so", u.name, number, danishDay(f.From))
			}
		}
		p.update(u.Object, changes, func() sf1500.Facts { return facts })
	}
}
