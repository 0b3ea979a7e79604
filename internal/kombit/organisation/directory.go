// Package organisation knows the municipality's units, their KLE tasks and who works in
// them, from Fælleskommunalt Organisationssystem. It only reads.
//
// The failure model:
//
//   - A letter's unit is found in a stored copy of the organisation, so no letter waits for KOMBIT.
//   - A read changes only what its answers say. A value with an error or a warning on it, a null list
//     and a sudden great loss say nothing: the last good value stays, and is marked as stale.
//   - An event only says which user to read again, so duplicates and order do not matter.
//     It is stored before it is answered.
//   - Deletions, and planned changes that take effect, send no event. The timer finds them.
package organisation

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Directory is the organisation at one time. Its keys are UUIDs in lower case. It is not changed once it is in use.
type Directory struct {
	Units map[string]Unit `json:"units"`
	Users map[string]User `json:"users"`
	// Stale names the pieces that the latest read did not give in full.
	Stale []string `json:"stale,omitempty"`
	// Settled is set when a directory that has never been read whole lacks only some records that keep
	// failing. Letters do not wait for those.
	Settled bool `json:"settled,omitempty"`
}

// Unit is a department or an office. KOMBIT calls it an OrganisationEnhed.
type Unit struct {
	Name   string `json:"name"`
	Parent string `json:"parent,omitempty"`
	State  State  `json:"state,omitzero"`
	// Tasks are the KLE subjects whose letters the unit is responsible for: KOMBIT's role Ansvarlig
	// (4.1.3.2).
	Tasks []string `json:"tasks,omitempty"`
}

// User is a member of staff, KOMBIT's Bruger. Neither name nor CPR number is kept.
type User struct {
	// Handles are its user name and e-mail addresses, in lower case.
	Handles     []string     `json:"handles"`
	State       State        `json:"state,omitzero"`
	Memberships []Membership `json:"memberships,omitempty"`
}

// Membership ties a user to a unit for a period.
type Membership struct {
	Unit string `json:"unit"`
	Period
	// Secondary is set for one who is only employed in the unit, or leads it.
	Secondary bool `json:"secondary,omitempty"`
}

func (m Membership) unit() string { return m.Unit }

// Period includes its start and not its end (2.6). A zero time is no limit.
type Period struct {
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
}

func (p Period) holds(t time.Time) bool {
	return !t.Before(p.From) && (p.To.IsZero() || t.Before(p.To))
}

// State says whether a unit or user is active in a period. KOMBIT calls it a Tilstand. The zero value
// means that none is given, which counts as active (2.5).
type State struct {
	Inactive bool `json:"inactive,omitempty"`
	Period
}

// active reports whether the unit or user is active at t. Outside its period a state means the
// opposite: a user who is inactive from Friday is active today.
func (s State) active(t time.Time) bool { return s.holds(t) != s.Inactive }

// Open reports whether a unit is known and active.
func (d *Directory) Open(unit string, t time.Time) bool {
	u, known := d.Units[unit]
	return known && u.State.active(t)
}

// Ancestry returns a unit and its ancestors, nearest first, without those that have closed.
func (d *Directory) Ancestry(unit string, t time.Time) (units []string) {
	// Stop at a unit seen before, since KOMBIT's data may have a cycle.
	for seen := map[string]bool{"": true}; !seen[unit]; unit = d.Units[unit].Parent {
		seen[unit] = true
		if d.Open(unit, t) {
			units = append(units, unit)
		}
	}
	return units
}

// workplace returns the unit of the active user whose id or handle is among names. If the user has
// several units, a main membership wins over a secondary one, and then the one that began last. A
// handle that several active users share matches none of them.
func (d *Directory) workplace(names []string, t time.Time) (unit string) {
	for _, name := range names {
		var named []User
		for id, u := range d.Users {
			if (id == name || slices.Contains(u.Handles, name)) && u.State.active(t) {
				named = append(named, u)
			}
		}
		if len(named) != 1 {
			continue
		}
		current := slices.DeleteFunc(slices.Clone(named[0].Memberships), func(m Membership) bool { return !m.holds(t) || !d.Open(m.Unit, t) })
		if slices.ContainsFunc(current, func(m Membership) bool { return !m.Secondary }) {
			current = slices.DeleteFunc(current, func(m Membership) bool { return m.Secondary })
		}
		if len(current) > 0 {
			return slices.MinFunc(current, func(a, b Membership) int { return cmp.Or(b.From.Compare(a.From), cmp.Compare(a.Unit, b.Unit)) }).Unit
		}
	}
	return ""
}

// responsible returns the unit with the most specific task that covers one of some
// subjects. A tie goes to the unit that is deepest in the hierarchy, and then to the lowest UUID.
func (d *Directory) responsible(subjects []string, t time.Time) (unit, task string, tied bool) {
	for _, id := range slices.Sorted(maps.Keys(d.Units)) {
		for _, own := range d.Units[id].Tasks {
			if len(own) < len(task) || !d.Open(id, t) || !slices.ContainsFunc(subjects, func(s string) bool { return Covers(own, s) }) {
				continue
			}
			tied = len(own) == len(task) && (tied || id != unit)
			if !tied || len(d.Ancestry(id, t)) > len(d.Ancestry(unit, t)) {
				unit, task = id, own
			}
		}
	}
	return unit, task, tied
}

// Covers reports whether a KLE or FORM key is prefix itself or lies under it: 00.01 covers 00.01.00,
// and not 00.010.
func Covers(prefix, key string) bool {
	return strings.HasPrefix(key+".", strings.TrimSuffix(prefix, ".")+".")
}

var kleForm = regexp.MustCompile(`^\d\d(\.\d\d){0,2}$`)

func normalize(s string) string { return strings.ToLower(strings.TrimSpace(s)) }
