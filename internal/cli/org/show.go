package org

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
)

// Record is an object at one time. It never has a CPR number.
type Record struct {
	UUID string `json:"uuid"`
	// Kind is unit, user, function, address, person or organisation.
	Kind   string `json:"kind"`
	Name   string `json:"name"`
	Active bool   `json:"active"`
	// Lifecycle is KOMBIT's: Opstaaet, Importeret if another system is the master, Passiveret or Slettet.
	Lifecycle  sf1500.Lifecycle `json:"lifecycle"`
	Registered time.Time        `json:"registered"`
	Links      []Link           `json:"links"`
}

// Link is a relation to another object.
type Link struct {
	// Kind is parent, task, address, person, unit or user.
	Kind string `json:"kind"`
	UUID string `json:"uuid"`
	// Name is empty if the other object cannot be read. A task's is its KLE number.
	Name string    `json:"name,omitempty"`
	Role string    `json:"role,omitempty"`
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
}

// During says when the link holds.
func (l Link) During() (text string) {
	if !l.From.IsZero() {
		text = "from " + danishDay(l.From)
	}
	if !l.To.IsZero() {
		text += " until " + danishDay(l.To)
	}
	return strings.TrimSpace(text)
}

// shownKind is a kind of object with its word, and the field that names one.
type shownKind struct {
	*sf1500.Kind
	word string
	name sf1500.Field
}

var (
	unitKind    = shownKind{sf1500.Unit, "unit", sf1500.UnitName}
	userKind    = shownKind{sf1500.User, "user", sf1500.UserName}
	addressKind = shownKind{sf1500.Address, "address", sf1500.AddressText}
	personKind  = shownKind{sf1500.Person, "person", sf1500.PersonName}
	shownKinds  = []shownKind{unitKind, userKind, {sf1500.Function, "function", sf1500.FunctionName}, addressKind, personKind,
		{sf1500.Organisation, "organisation", sf1500.OrganisationName}}

	shownLinks = []struct {
		sf1500.Aspect
		word string
		to   shownKind
	}{{sf1500.Parent, "parent", unitKind}, {sf1500.Tasks, "task", shownKind{}}, {sf1500.Addresses, "address", addressKind},
		{sf1500.Persons, "person", personKind}, {sf1500.Units, "unit", unitKind}, {sf1500.Users, "user", userKind}}
)

// Show returns an object of any kind as it was at one time, as that was known at another.
func (r *Register) Show(ctx context.Context, id string, at, known Moment) (Record, error) {
	when := snapshot(at, known)
	for _, k := range shownKinds {
		o, err := r.client.Read(ctx, k.Kind, id, when)
		if sf1500.NotFound.Is(err) {
			continue
		} else if err != nil {
			return Record{}, err
		}
		record := Record{UUID: id, Kind: k.word, Name: o.Field(k.name), Active: !o.First(sf1500.State).Inactive, Lifecycle: o.Lifecycle, Registered: o.Time}
		memberships, err := r.memberships(ctx, o, when)
		if err != nil {
			return record, err
		}
		o.Facts = append(o.Facts, memberships...)
		record.Links, err = r.links(ctx, o, when)
		return record, err
	}
	return Record{}, fmt.Errorf("KOMBIT has no unit, user, function, address or person %s at %s; or the service agreement does not cover it", id, Describe(at, known, time.Now()))
}

// memberships returns a unit's users or a user's units, each with its function's type as its role.
func (r *Register) memberships(ctx context.Context, o sf1500.Object, when sf1500.When) (ties sf1500.Facts, err error) {
	own := map[*sf1500.Kind]sf1500.Aspect{sf1500.Unit: sf1500.Units, sf1500.User: sf1500.Users}[o.Kind]
	if own == "" {
		return nil, nil
	}
	functions, err := r.findThen(ctx, sf1500.Function, when, relation(own, o.UUID))
	for _, m := range membershipsIn(functions) {
		role := sf1500.Labelled{ID: m.role}
		switch o.UUID {
		case m.unit:
			ties = append(ties, sf1500.Fact{Aspect: sf1500.Users, Target: m.user, Role: role, Period: m.Period})
		case m.user:
			ties = append(ties, sf1500.Fact{Aspect: sf1500.Units, Target: m.unit, Role: role, Period: m.Period})
		}
	}
	return ties, err
}

func (r *Register) links(ctx context.Context, o sf1500.Object, when sf1500.When) ([]Link, error) {
	if err := r.learnNumbers(ctx, o); err != nil {
		return nil, err
	}
	links := []Link{}
	for _, shown := range shownLinks {
		names, err := r.numbers, error(nil)
		if shown.Aspect != sf1500.Tasks {
			names, err = r.texts(ctx, shown.to.Kind, shown.to.name, targets([]sf1500.Object{o}, shown.Aspect), when)
		}
		if err != nil {
			return nil, err
		}
		first := len(links)
		for _, f := range o.Of(shown.Aspect) {
			role := map[string]string{organisation.RoleResponsible: "responsible", organisation.RoleEmail: "e-mail"}[f.Role.ID]
			links = append(links, Link{shown.word, f.Target, names[f.Target], cmp.Or(role, membershipRoles[f.Role.ID], f.Role.Label, f.Role.ID), f.From, f.To})
		}
		slices.SortStableFunc(links[first:], func(a, b Link) int { return cmp.Compare(a.Name, b.Name) })
	}
	return links, nil
}
