package sandbox

import (
	"reflect"
	"slices"
	"time"

	"github.com/beevik/etree"
	"github.com/google/uuid"
)

const (
	organisationUUID = "00000000-0000-4000-8000-000000000001"
	companyUUID      = "00000000-0000-4000-8000-000000000002"
	// masterSystem is the author of all that did not come by SOAP.
	masterSystem = "urn:oio:it-system-uuid:00000000-0000-4000-8000-0000000000a0"
	roleEmail    = "5d13e891-162a-456b-abf2-fd9b864df96d"
	typeClass    = "9870b51e-3bc0-4f98-8827-eba991dd89a9"
	typeAddress  = "00000000-0000-4000-8000-00000000000a" // made up
)

// founded is when the municipality's first facts took effect and were registered. It is before testing/synctest's clock starts.
var founded = time.Date(1994, time.December, 31, 23, 0, 0, 0, time.UTC)

func newRegister(cvr string, m Municipality) *register {
	r := &register{objects: map[string]*object{}, ordered: map[string][]*object{}}
	r.settle(companies, companyUUID, founded, "Opstaaet", branch(spaceOf(companies), "Egenskab", leaf(stsSpace, "CVR-NummerTekst", cvr)))
	r.settle(organisations, organisationUUID, founded, "Opstaaet", named(organisations, "OrganisationNavn", "Korsbæk Kommune"), validity(false),
		relation("Overordnet", UnitKorsbaek), relation("Virksomhed", companyUUID))
	r.reorganise(Municipality{}, m, founded)
	return r
}

// present returns a service's objects that exist at t.
func (r *register) present(service string, t time.Time) []*object {
	return slices.DeleteFunc(slices.Clone(r.ordered[service]), func(o *object) bool { return !o.latest().live() || len(o.holding("Egenskab", t)) == 0 })
}

// text returns an attribute of a service's object, or "".
func (r *register) text(service, id, name string, t time.Time) string {
	if o := r.find(service, id); o != nil {
		return o.first("Egenskab", t).texts[name]
	}
	return ""
}

func (o *object) inactive(t time.Time) bool {
	return o.first("Gyldighed", t).texts["GyldighedStatusKode"] == "Inaktiv"
}

// municipality returns the units and users as they are at t.
func (r *register) municipality(t time.Time) (m Municipality) {
	for _, o := range r.present(units, t) {
		u := Unit{UUID: o.uuid, Name: r.text(units, o.uuid, "EnhedNavn", t), Parent: o.first("Overordnet", t).target(),
			Inactive: o.inactive(t), Imported: o.latest().lifecycle == "Importeret", Faulty: o.faulty}
		for _, task := range o.holding("Opgaver", t) {
			number := r.text(classes, task.target(), "BrugervendtNoegleTekst", t)
			switch task.role() {
			case roleResponsible:
				u.Responsible = append(u.Responsible, number)
			case roleExecuting:
				u.Executing = append(u.Executing, number)
			}
		}
		m.Units = append(m.Units, u)
	}
	jobs := map[string][]Job{}
	r.eachJob(t, func(_ *object, tie fact, j Job) { jobs[tie.target()] = append(jobs[tie.target()], j) })
	for _, o := range r.present(users, t) {
		u := User{UUID: o.uuid, Name: r.text(users, o.uuid, "BrugerNavn", t), Inactive: o.inactive(t), Jobs: jobs[o.uuid], Faulty: o.faulty}
		for _, address := range o.holding("Adresser", t) {
			if address.role() == roleEmail {
				u.emails = append(u.emails, r.text(addresses, address.target(), "AdresseTekst", t))
			}
		}
		m.Users = append(m.Users, u)
	}
	return m
}

// eachJob visits the jobs that have not ended by t, each with its function and that function's relation to the user.
func (r *register) eachJob(t time.Time, visit func(function *object, tie fact, j Job)) {
	for _, o := range r.ordered[functions] {
		for _, tie := range o.latest().facts {
			during := slices.MaxFunc([]time.Time{t, tie.from}, time.Time.Compare)
			role := o.first("Funktionstype", during).target()
			if !o.latest().live() || tie.name() != "TilknyttedeBrugere" || !tie.meets(span{from: t}) || o.inactive(during) || role != roleMember && role != roleLeader {
				continue
			}
			for _, unit := range o.holding("TilknyttedeEnheder", during) {
				visit(o, tie, Job{Unit: unit.target(), From: tie.from, To: tie.to, Leads: role == roleLeader})
			}
		}
	}
}

// reorganise registers the difference between two municipalities, with effect from now. What is left out is deleted.
func (r *register) reorganise(before, after Municipality, now time.Time) {
	now = now.Truncate(time.Millisecond)
	oldUnits, oldUsers := map[string]Unit{}, map[string]User{}
	for _, u := range before.Units {
		oldUnits[u.UUID] = u
	}
	for _, u := range before.Users {
		oldUsers[u.UUID] = u
	}
	for _, u := range after.Units {
		if !reflect.DeepEqual(u, oldUnits[u.UUID]) {
			r.settleUnit(u, now)
		}
		delete(oldUnits, u.UUID)
	}
	for _, u := range after.Users {
		if !reflect.DeepEqual(u, oldUsers[u.UUID]) {
			r.settleUser(u, now)
		}
		delete(oldUsers, u.UUID)
	}
	for _, o := range r.objects {
		if oldUnits[o.uuid].UUID != "" || oldUsers[o.uuid].UUID != "" {
			r.record(o.service, o.uuid, registration{at: now, lifecycle: "Slettet", facts: o.latest().facts})
		}
	}
}

func named(service, field, name string) *etree.Element {
	return branch(spaceOf(service), "Egenskab", leaf(sagdok, field, name))
}

func validity(inactive bool) *etree.Element {
	code := "Aktiv"
	if inactive {
		code = "Inaktiv"
	}
	return branch(commonSpace, "Gyldighed", leaf(commonSpace, "GyldighedStatusKode", code))
}

func keyed(name, target, role, class string) *etree.Element {
	return relation(name, target, reference("Rolle", role), reference("Type", class), leaf(sagdok, "Indeks", uuid.NewString()))
}

func (r *register) settleUnit(u Unit, now time.Time) {
	values, lifecycle := []*etree.Element{named(units, "EnhedNavn", u.Name), validity(u.Inactive), relation("Tilhoerer", organisationUUID)}, "Opstaaet"
	if u.Parent != "" {
		values = append(values, relation("Overordnet", u.Parent))
	}
	for _, number := range u.Responsible {
		values = append(values, keyed("Opgaver", r.class(number), roleResponsible, typeClass))
	}
	for _, number := range u.Executing {
		values = append(values, keyed("Opgaver", r.class(number), roleExecuting, typeClass))
	}
	if u.Imported {
		lifecycle = "Importeret"
	}
	r.settle(units, u.UUID, now, lifecycle, values...).faulty = u.Faulty
}

func (r *register) settleUser(u User, now time.Time) {
	address, person := uuid.NewSHA1(uuid.Nil, []byte("address "+u.UUID)).String(), uuid.NewSHA1(uuid.Nil, []byte("person "+u.UUID)).String()
	r.settle(addresses, address, now, "Importeret", branch(spaceOf(addresses), "Egenskab", leaf(stsSpace, "AdresseTekst", u.Name+"@korsbaek.example")))
	r.settle(persons, person, now, "Importeret", branch(spaceOf(persons), "Egenskab", leaf(spaceOf(persons), "NavnTekst", "Medarbejder "+u.Name)))
	r.settle(users, u.UUID, now, "Importeret", named(users, "BrugerNavn", u.Name), validity(u.Inactive), keyed("Adresser", address, roleEmail, typeAddress),
		relation("Tilhoerer", organisationUUID), relation("TilknyttedePersoner", person)).faulty = u.Faulty
	added := slices.Clone(u.Jobs)
	r.eachJob(now, func(function *object, tie fact, j Job) {
		if tie.target() != u.UUID {
			return
		} else if i := slices.Index(added, j); i >= 0 {
			added = slices.Delete(added, i, i+1)
			return
		}
		last := function.latest()
		r.record(functions, function.uuid, registration{at: now, lifecycle: last.lifecycle, facts: ended(last.facts, now, tie.repeats)})
	})
	for _, j := range added {
		role, period := roleMember, span{j.From, j.To}
		if j.Leads {
			role = roleLeader
		}
		if j.From.IsZero() {
			period.from = now
		}
		r.record(functions, uuid.NewString(), registration{at: now, lifecycle: "Opstaaet", facts: authored(period, named(functions, "FunktionNavn", "Medarbejder"), validity(false),
			relation("Funktionstype", role), relation("TilknyttedeBrugere", u.UUID), relation("TilknyttedeEnheder", j.Unit), relation("TilknyttedeOrganisationer", organisationUUID))})
	}
}

func authored(period span, values ...*etree.Element) (facts []fact) {
	for _, value := range values {
		facts = append(facts, newFact(value, period, reference("AktoerRef", masterSystem), leaf(sagdok, "AktoerTypeKode", "ItSystem")))
	}
	return facts
}

// ended returns facts of which the chosen ones have no effect from now on.
func ended(facts []fact, now time.Time, chosen func(fact) bool) (kept []fact) {
	for _, f := range facts {
		ends := f.meets(span{from: now}) && chosen(f)
		if ends {
			f.to = now
		}
		if !ends || f.from.Before(now) {
			kept = append(kept, f)
		}
	}
	return kept
}

// settle registers that an object has these values from now on, and no others.
func (r *register) settle(service, id string, now time.Time, lifecycle string, values ...*etree.Element) *object {
	var facts []fact
	added := authored(span{from: now}, values...)
	if o := r.find(service, id); o != nil {
		facts = ended(o.latest().facts, now, func(old fact) bool {
			i := slices.IndexFunc(added, old.repeats)
			if i < 0 || old.from.After(now) || !old.to.IsZero() {
				return true
			}
			added = slices.Delete(added, i, i+1)
			return false
		})
	}
	return r.record(service, id, registration{at: now, lifecycle: lifecycle, facts: append(facts, added...)})
}
