package organisation

import (
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

// Chart is the data from which [Chart.Place] finds a letter's unit.
type Chart struct {
	// Directory is nil until it has been fetched for the first time.
	Directory *Directory
	// ContactPoints are the KLE subjects of the municipality's own contact points, by their ids in lower case.
	ContactPoints map[string][]string
	// provisional is set while the first copy of the directory lacks something that decides routing.
	provisional bool
}

// Placement is the unit that a letter belongs to, and why. The reason names no person.
type Placement struct {
	// Unit is nil if there is none.
	Unit *store.Unit
	// Ancestry is the unit and its ancestors, nearest first.
	Ancestry []store.Unit
	Reason   note.Note
}

var leadingKLE = regexp.MustCompile(`^(\d\d(?:\.\d\d){0,2})(?:\D|$)`)

// Subject returns the KLE subject in a full journal key, such as 27.03.04-G01 or 27.03.04G01.
func Subject(key string) string {
	if found := leadingKLE.FindStringSubmatch(strings.TrimSpace(key)); found != nil {
		return found[1]
	}
	return ""
}

// Place finds a letter's unit: by the user that it is for, by its KLE subject, or by its contact point's.
func (c Chart) Place(h *memo.Header, now time.Time) Placement {
	d := c.Directory
	if d == nil {
		return Placement{Reason: note.NoOrganisation.With()}
	}
	names, passed := attention(h.Recipient.Attention), note.Note(nil)
	if unit := d.workplace(names, now); unit != "" {
		return d.placement(unit, note.UnitOfUser.With(d.Units[unit].Name), now)
	} else if len(names) > 0 {
		passed = note.UnknownUser.With()
	}
	own, contactPoints := c.Subjects(h)
	for i, subjects := range [][]string{own, contactPoints} {
		if unit, task, tied := d.responsible(subjects, now); unit != "" {
			reason := passed.Then([]note.Code{note.UnitOfSubject, note.UnitOfContactPoint}[i].With(d.Units[unit].Name, task))
			if tied {
				reason = reason.Then(note.UnitWinsTie.With())
			}
			return d.placement(unit, reason, now)
		}
	}
	if len(own)+len(contactPoints) == 0 {
		return Placement{Reason: passed.Then(note.NoSubject.With())}
	}
	return Placement{Reason: passed.Then(note.NoUnit.With())}
}

// Subjects returns a letter's own KLE subject, and its contact point's. One that is no KLE number is empty.
func (c Chart) Subjects(h *memo.Header) (own, contactPoints []string) {
	if data := h.ContentData; data != nil && data.KLE != nil {
		own = []string{Subject(data.KLE.SubjectKey)}
	}
	if point := h.Recipient.ContactPoint; point != nil {
		for _, code := range c.ContactPoints[normalize(point.ID)] {
			contactPoints = append(contactPoints, Subject(code))
		}
	}
	return own, contactPoints
}

func attention(a *memo.AttentionData) (names []string) {
	if a != nil && a.Person != nil {
		names = append(names, strings.TrimPrefix(normalize(string(a.Person.ID)), "urn:uuid:"))
	}
	if a != nil && a.Email != nil {
		names = append(names, normalize(a.Email.Address))
	}
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

func (d *Directory) placement(unit string, reason note.Note, now time.Time) Placement {
	p := Placement{Reason: reason}
	for _, id := range d.Ancestry(unit, now) {
		p.Ancestry = append(p.Ancestry, store.Unit{UUID: id, Name: d.Units[id].Name})
	}
	p.Unit = &p.Ancestry[0]
	return p
}
