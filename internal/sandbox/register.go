package sandbox

import (
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"
	"github.com/google/uuid"

	"github.com/postbud/postbud/memo"
)

// The services, each of which holds one type of object.
const (
	units         = "organisationenhed"
	users         = "bruger"
	functions     = "organisationfunktion"
	addresses     = "adresse"
	persons       = "person"
	organisations = "organisation"
	companies     = "virksomhed"
	classes       = "klasse"
)

var services = []string{units, users, functions, addresses, persons, organisations, companies, classes}

const (
	sagdok      = "urn:oio:sagdok:3.0.0"
	commonSpace = "http://stoettesystemerne.dk/organisation/6/"
	stsSpace    = "urn:oio:sts:6"
)

func spaceOf(service string) string {
	if service == classes {
		return "http://stoettesystemerne.dk/klassifikation/klasse/7/"
	}
	return "http://stoettesystemerne.dk/organisation/" + service + "/6/"
}

// register is the organisation with both of its histories: what held when, and what was known when.
// The SOAP services read and write it, and OrganisationHent shows it as it is now.
type register struct {
	objects map[string]*object
	// ordered has each service's objects, oldest first.
	ordered map[string][]*object
}

type object struct {
	service, uuid string
	// registrations are oldest first, and each holds the whole object.
	registrations []registration
	faulty        bool
}

type registration struct {
	at              time.Time
	lifecycle, note string
	facts           []fact
}

func (r registration) live() bool { return r.lifecycle == "Opstaaet" || r.lifecycle == "Importeret" }

// span includes its start and not its end, unless they are equal. A zero time is no limit.
type span struct{ from, to time.Time }

func instant(t time.Time) span { return span{t, t} }

// meets reports whether a period has a moment in common with a filter.
func (s span) meets(filter span) bool {
	begun := filter.to.IsZero() || s.from.Before(filter.to) || s.from.Equal(filter.from)
	return begun && (s.to.IsZero() || filter.from.Before(s.to))
}

// fact is an Egenskab, a Gyldighed or a relation. Its elements are never changed.
type fact struct {
	// value is the element without its Virkning, and author what the Virkning has besides the period.
	value  *etree.Element
	author []*etree.Element
	span
	// texts has the value's texts by their paths, such as "Rolle/UUIDIdentifikator".
	texts map[string]string
}

func newFact(value *etree.Element, period span, author ...*etree.Element) fact {
	f := fact{value: value, author: author, span: period, texts: map[string]string{}}
	for _, e := range value.ChildElements() {
		if len(e.ChildElements()) == 0 {
			f.texts[e.Tag] = e.Text()
		}
		for _, inner := range e.ChildElements() {
			f.texts[e.Tag+"/"+inner.Tag] = inner.Text()
		}
	}
	return f
}

func (f fact) name() string   { return f.value.Tag }
func (f fact) target() string { return strings.ToLower(f.texts["ReferenceID/UUIDIdentifikator"]) }
func (f fact) role() string   { return strings.ToLower(f.texts["Rolle/UUIDIdentifikator"]) }

// key tells an object's addresses apart, and its tasks (5.1.6.3). Other facts have none.
func (f fact) key() string {
	return f.role() + f.texts["Type/UUIDIdentifikator"] + f.texts["Indeks"]
}

// repeats reports whether two facts say the same, whatever their periods and indexes.
func (f fact) repeats(other fact) bool {
	a, b := maps.Clone(f.texts), maps.Clone(other.texts)
	delete(a, "Indeks")
	delete(b, "Indeks")
	return f.name() == other.name() && maps.Equal(a, b)
}

// isSingle reports whether an object has only one such fact at a time.
func (f fact) isSingle() bool {
	return f.key() == "" && !strings.HasPrefix(f.name(), "Tilknyttede") && f.name() != "Ansatte" && f.name() != "BrugerTyper"
}

func (o *object) latest() registration { return o.registrations[len(o.registrations)-1] }

// holding returns the facts of a name that hold at t, as is known now.
func (o *object) holding(name string, t time.Time) []fact {
	return slices.DeleteFunc(slices.Clone(o.latest().facts), func(f fact) bool { return f.name() != name || !f.meets(instant(t)) })
}

// first returns the first of [object.holding], or a fact with no texts.
func (o *object) first(name string, t time.Time) fact {
	return append(o.holding(name, t), fact{})[0]
}

// find returns a service's object, or nil.
func (r *register) find(service, id string) *object {
	if o := r.objects[strings.ToLower(id)]; o != nil && o.service == service {
		return o
	}
	return nil
}

// record adds a registration, and the object too if it is new.
func (r *register) record(service, id string, next registration) *object {
	o := r.find(service, id)
	if o == nil {
		o = &object{service: service, uuid: strings.ToLower(id)}
		r.objects[o.uuid], r.ordered[service] = o, append(r.ordered[service], o)
	}
	next.at = next.at.Truncate(time.Millisecond) // as exact as it is shown
	o.registrations = append(o.registrations, next)
	return o
}

func reference(name, id string) *etree.Element {
	if memo.IsUUID(id) {
		return branch(sagdok, name, leaf(sagdok, "UUIDIdentifikator", id))
	}
	return branch(sagdok, name, leaf(sagdok, "URNIdentifikator", id))
}

func relation(name, target string, more ...*etree.Element) *etree.Element {
	return branch(sagdok, name, append([]*etree.Element{reference("ReferenceID", target)}, more...)...)
}

// kleNumber is a subject that the sandbox's Klassifikation has: any whose last part is not 99, and the main group 99.
var kleNumber = regexp.MustCompile(`^\d\d((\.\d\d)?\.([0-8]\d|9[0-8]))?$`)

func classID(number string) string { return uuid.NewSHA1(uuid.Nil, []byte("KLE "+number)).String() }

// class returns the UUID of a KLE subject, which is made when it is first asked for.
func (r *register) class(number string) string {
	id := classID(number)
	if r.objects[id] == nil {
		r.settle(classes, id, founded, "Opstaaet", branch(spaceOf(classes), "Egenskab", leaf(sagdok, "BrugervendtNoegleTekst", number)),
			relation("Facet", "00000c7e-face-4001-8000-000000000000"))
	}
	return id
}
