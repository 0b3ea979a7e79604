package sandbox

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/postbud/postbud/memo"
)

const (
	// maxRequestedObjects is the most that a request may ask for, and maxReturnedObjects the most that a page of a
	// search holds, so that a client has to page.
	maxRequestedObjects = 500
	maxReturnedObjects  = 4
)

var notFound = &status{44, "Det forespurgte forretningsobjekt ikke fundet"}

// readSpan reads the period between two elements, and reports whether it is sound. With neither element, it is otherwise.
func readSpan(e *etree.Element, from, to string, otherwise span) (s span, ok bool) {
	if e.FindElement(from) == nil && e.FindElement(to) == nil {
		return otherwise, true
	}
	ok = true
	for path, t := range map[string]*time.Time{from: &s.from, to: &s.to} {
		if text := textAt(e, path+"/TidsstempelDatoTid"); text != "" {
			parsed, err := time.Parse(time.RFC3339, text)
			*t, ok = parsed, ok && err == nil
		}
	}
	return s, ok && (s.to.IsZero() || !s.to.Before(s.from))
}

// view is a read's filters on the two time axes (5.4).
type view struct{ valid, known span }

// of returns the registrations of an object that the view shows, each with the facts that it shows.
func (v view) of(o *object) (shown []registration) {
	for i, r := range o.registrations {
		current := span{from: r.at}
		if i+1 < len(o.registrations) {
			current.to = o.registrations[i+1].at
		}
		r.facts = slices.DeleteFunc(slices.Clone(r.facts), func(f fact) bool { return !f.meets(v.valid) })
		if current.meets(v.known) && len(r.facts) > 0 {
			shown = append(shown, r)
		}
	}
	return shown
}

// read does Laes, List, Soeg or FremsoegObjekthierarki.
func (r *register) read(service string, input *etree.Element, now time.Time) ([]*etree.Element, *status) {
	paths := [4]string{"SoegVirkning/FraTidspunkt", "SoegVirkning/TilTidspunkt", "SoegRegistrering/FraTidspunkt", "SoegRegistrering/TilTidspunkt"}
	ids := input.SelectElements("UUIDIdentifikator")
	if len(ids) > 0 {
		paths = [4]string{"VirkningFraFilter", "VirkningTilFilter", "RegistreringFraFilter", "RegistreringTilFilter"}
	}
	valid, validOK := readSpan(input, paths[0], paths[1], instant(now))
	known, knownOK := readSpan(input, paths[2], paths[3], instant(now))
	switch v := (view{valid, known}); {
	case !knownOK:
		return nil, &status{46, "Registreringsinterval ikke gyldigt"}
	case !validOK:
		return nil, &status{47, "Virkningsinterval ikke gyldigt"}
	case input.Tag == "SoegInput":
		found, refused := r.search(service, input, input.FindElements("*/*"), v)
		list := branch(sagdok, "IdListe")
		for _, o := range found {
			list.AddChild(leaf(sagdok, "UUIDIdentifikator", o.uuid))
		}
		return []*etree.Element{list}, refused
	case input.Tag == "FremsoegObjekthierarkiInput":
		return r.hierarchy(input, v)
	default:
		return r.list(service, ids, v)
	}
}

// list gives 44 if any of the objects is missing.
func (r *register) list(service string, ids []*etree.Element, v view) (snapshots []*etree.Element, _ *status) {
	if len(ids) == 0 || len(ids) > maxRequestedObjects {
		return nil, &status{48, "Name from 1 to 500 objects"}
	}
	for _, id := range ids {
		o := r.find(service, id.Text())
		if o == nil || len(v.of(o)) == 0 {
			return nil, notFound
		}
		snapshots = append(snapshots, o.snapshot(spaceOf(service), v))
	}
	return snapshots, nil
}

func (r *register) hierarchy(input *etree.Element, v view) (lists []*etree.Element, _ *status) {
	var criteria []*etree.Element
	if named := input.SelectElement("OrganisationEnhedSoegEgenskab"); named != nil {
		criteria = append(criteria, branch(sagdok, "Egenskab", named.ChildElements()...))
	}
	found, refused := r.search(units, input, criteria, v)
	space := spaceOf("organisationsystem")
	for _, name := range []string{"Organisationer", "OrganisationEnheder", "OrganisationFunktioner", "Brugere", "Interessefaellesskaber", "ItSystemer"} {
		lists = append(lists, branch(space, name))
	}
	for _, o := range found {
		if o.faulty {
			o = &object{service: o.service, uuid: o.uuid}
		}
		lists[1].AddChild(o.snapshot(space, v))
	}
	if refused == nil {
		lists[0].AddChild(r.objects[organisationUUID].snapshot(space, v))
	}
	return lists, refused
}

// search returns a page of the objects that fit all criteria. Elements that are no facts do not count among those.
func (r *register) search(service string, input *etree.Element, criteria []*etree.Element, v view) (found []*object, _ *status) {
	first, _ := strconv.Atoi(textAt(input, "FoersteResultatReference"))
	size, err := strconv.Atoi(textAt(input, "MaksimalAntalKvantitet"))
	if err != nil {
		size = maxRequestedObjects
	}
	if first < 0 || size < 0 || size > maxRequestedObjects {
		return nil, &status{48, "Antallet af forekomster der kan returneres skal være mellem 0 og 500"}
	}
	if number := textAt(input, "AttributListe/Egenskab/BrugervendtNoegleTekst"); service == classes && kleNumber.MatchString(number) {
		r.class(number)
	}
	var tests []func(fact) bool
	for _, e := range criteria {
		if e.Parent() == nil || strings.HasSuffix(e.Parent().Tag, "Liste") {
			tests = append(tests, fits(newFact(withoutEffect(e), span{})))
		}
	}
	lifecycle := textAt(input, "SoegRegistrering/LivscyklusKode")
	for _, o := range r.ordered[service] {
		if slices.ContainsFunc(v.of(o), func(shown registration) bool {
			fails := func(test func(fact) bool) bool { return !slices.ContainsFunc(shown.facts, test) }
			return (shown.lifecycle == lifecycle || lifecycle == "" && shown.live()) && !slices.ContainsFunc(tests, fails)
		}) {
			found = append(found, o)
		}
	}
	found = found[min(first, len(found)):]
	if len(found) == 0 {
		return nil, notFound
	}
	return found[:min(len(found), size, maxReturnedObjects)], nil
}

// fits returns a test of whether a fact has all of a criterion's texts, in which * stands for any text.
func fits(criterion fact) func(fact) bool {
	patterns := map[string]*regexp.Regexp{}
	for path, text := range criterion.texts {
		patterns[path] = regexp.MustCompile("(?is)^" + strings.ReplaceAll(regexp.QuoteMeta(text), `\*`, ".*") + "$")
	}
	return func(f fact) bool {
		for path, pattern := range patterns {
			if !pattern.MatchString(f.texts[path]) {
				return false
			}
		}
		return f.name() == criterion.name()
	}
}

// relationOrder is the order that the schemas have in common.
var relationOrder = strings.Fields(`Adresser Ansatte Branche Enhedstype BrugerTyper Funktionstype Opgaver TilknyttedeOpgaver Overordnet Produktionsenhed
	Skatteenhed Tilhoerer TilknyttedeBrugere TilknyttedeEnheder TilknyttedeFunktioner TilknyttedeInteressefaellesskaber TilknyttedeOrganisationer
	TilknyttedePersoner TilknyttedeItSystemer Virksomhed Facet`)

// snapshot returns a FiltreretOejebliksbillede in a namespace.
func (o *object) snapshot(outer string, v view) *etree.Element {
	space := spaceOf(o.service)
	snapshot := branch(outer, "FiltreretOejebliksbillede", branch(space, "ObjektType", leaf(sagdok, "UUIDIdentifikator", o.uuid)))
	for _, r := range v.of(o) {
		attributes, states, relations := branch(space, "AttributListe"), branch(space, "TilstandListe"), branch(space, "RelationListe")
		slices.SortStableFunc(r.facts, func(a, b fact) int {
			return slices.Index(relationOrder, a.name()) - slices.Index(relationOrder, b.name())
		})
		for _, f := range r.facts {
			later := func(other fact) bool { return other.name() == f.name() && other.from.After(f.from) }
			switch {
			case f.name() == "Egenskab":
				attributes.AddChild(f.element())
			case f.name() == "Gyldighed":
				states.AddChild(f.element())
			case !f.isSingle() || !slices.ContainsFunc(r.facts, later): // the schema has room for one parent, also in a history
				relations.AddChild(f.element())
			}
		}
		snapshot.AddChild(branch(space, "Registrering", leaf(sagdok, "NoteTekst", r.note), leaf(sagdok, "Tidspunkt", danishTime(r.at)),
			leaf(sagdok, "LivscyklusKode", r.lifecycle), reference("BrugerRef", "CN=Postbud sandbox"), attributes, states, relations))
	}
	return snapshot
}

func danishTime(t time.Time) string {
	return t.In(memo.Denmark()).Format("2006-01-02T15:04:05.000-07:00")
}

func (f fact) element() *etree.Element {
	limit := func(name string, t time.Time) *etree.Element {
		if t.IsZero() {
			return branch(sagdok, name, leaf(sagdok, "GraenseIndikator", "true"))
		}
		return branch(sagdok, name, leaf(sagdok, "TidsstempelDatoTid", danishTime(t)))
	}
	e := f.value.Copy()
	e.InsertChildAt(0, branch(sagdok, "Virkning", append([]*etree.Element{limit("FraTidspunkt", f.from), limit("TilTidspunkt", f.to)}, f.author...)...))
	for _, secret := range e.SelectElements("CPR-NummerTekst") { // no token has SeCPRnummer (5.1.1.3)
		e.RemoveChild(secret)
	}
	return e
}
