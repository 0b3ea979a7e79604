package sf1500

import (
	"slices"
	"time"
)

// Kind is a type of object, and so the service that holds it.
type Kind struct {
	// element is the type's name in the schemas. In lower case it names the service.
	element string
	// fields and relations are in the schema's order.
	fields    []Field
	relations []Aspect
	// classification is set for a type that Klassifikation holds, and not Organisation.
	classification bool
}

func (k *Kind) String() string { return k.element }

// The kinds of object.
var (
	Unit = &Kind{element: "OrganisationEnhed", fields: []Field{Key, UnitName}, relations: slices.Concat([]Aspect{Addresses, "Ansatte", "Branche", "Enhedstype",
		Tasks, Parent, "Produktionsenhed", "Skatteenhed", BelongsTo, Users, Units, "TilknyttedeFunktioner"}, lastRelations)}
	User = &Kind{element: "Bruger", fields: []Field{Key, UserName, "BrugerTypeTekst"}, relations: slices.Concat([]Aspect{Addresses, "BrugerTyper",
		"TilknyttedeOpgaver", BelongsTo, Units, "TilknyttedeFunktioner"}, lastRelations)}
	// A Function ties users to a unit.
	Function = &Kind{element: "OrganisationFunktion", fields: []Field{Key, FunctionName}, relations: slices.Concat([]Aspect{Addresses, FunctionType,
		"TilknyttedeOpgaver", Users, Units}, lastRelations)}
	Address      = &Kind{element: "Adresse", fields: []Field{Key, AddressText}}
	Person       = &Kind{element: "Person", fields: []Field{Key, "CPR-NummerTekst", PersonName}}
	Organisation = &Kind{element: "Organisation", fields: []Field{Key, OrganisationName}, relations: slices.Concat([]Aspect{Addresses, "Ansatte", "Branche",
		"Organisationstype", "Myndighed", "Myndighedstype", "TilknyttedeOpgaver", Parent, "Produktionsenhed", "Skatteenhed", BelongsTo, Users, Units,
		"TilknyttedeFunktioner"}, lastRelations, []Aspect{RegisteredAs, "Virksomhedstype"})}
	// A Company holds an organisation's CVR number.
	Company = &Kind{element: "Virksomhed", fields: []Field{Key, CVR}}
	// A Class is a KLE subject, among much else. Its [Key] is then the KLE number.
	Class = &Kind{element: "Klasse", fields: []Field{Key}, relations: []Aspect{Facet}, classification: true}

	lastRelations = []Aspect{"TilknyttedeInteressefaellesskaber", Organisations, Persons, "TilknyttedeItSystemer"}
)

// Field names one of an object's attributes.
type Field string

// The fields that Postbud uses.
const (
	Key              Field = "BrugervendtNoegleTekst"
	UnitName         Field = "EnhedNavn"
	UserName         Field = "BrugerNavn"
	FunctionName     Field = "FunktionNavn"
	AddressText      Field = "AdresseTekst"
	PersonName       Field = "NavnTekst"
	OrganisationName Field = "OrganisationNavn"
	CVR              Field = "CVR-NummerTekst"
)

// Aspect is what a [Fact] is about: the attributes, the state, or a relation.
type Aspect string

// The aspects that Postbud uses. All but the first two are relations.
const (
	Attributes    Aspect = "Egenskab"
	State         Aspect = "Gyldighed"
	Addresses     Aspect = "Adresser"
	Tasks         Aspect = "Opgaver"
	Parent        Aspect = "Overordnet"
	BelongsTo     Aspect = "Tilhoerer"
	FunctionType  Aspect = "Funktionstype"
	Users         Aspect = "TilknyttedeBrugere"
	Units         Aspect = "TilknyttedeEnheder"
	Organisations Aspect = "TilknyttedeOrganisationer"
	Persons       Aspect = "TilknyttedePersoner"
	RegisteredAs  Aspect = "Virksomhed"
	Facet         Aspect = "Facet"
)

// Lifecycle is the status of an object's data (2.2.3).
type Lifecycle string

// The life cycles.
const (
	// Created means that the service is the object's master, and Imported that another system is.
	Created  Lifecycle = "Opstaaet"
	Imported Lifecycle = "Importeret"
	Passive  Lifecycle = "Passiveret"
	Deleted  Lifecycle = "Slettet"
)

// Period includes its start and not its end (2.6). A zero time is no limit.
type Period struct{ From, To time.Time }

// Holds reports whether t lies in the period.
func (p Period) Holds(t time.Time) bool {
	return !t.Before(p.From) && (p.To.IsZero() || t.Before(p.To))
}

// Overlap returns the part that two periods have in common. They must have one.
func (p Period) Overlap(other Period) Period {
	if other.From.After(p.From) {
		p.From = other.From
	}
	if !other.To.IsZero() && p.Holds(other.To) {
		p.To = other.To
	}
	return p
}

// Instant returns the filter for one instant, or nil, which means now, for the zero time.
func Instant(t time.Time) *Period {
	if t.IsZero() {
		return nil
	}
	return &Period{t, t}
}

// When filters a read on the two time axes (5.4). A nil period means now, and one with equal ends means that instant.
type When struct {
	// Valid is when the facts are in effect: Virkning.
	Valid *Period
	// Known is when the service held them: Registrering.
	Known *Period
}

// Fact is one thing that holds of an object for a period. A reference in it is a UUID in lower case, or a URN.
type Fact struct {
	Aspect Aspect
	Period
	// Actor answers for the fact. ActorType is Bruger or ItSystem.
	Actor, ActorType, Note string

	// Fields are set for [Attributes], Inactive for [State], and Target for a relation.
	Fields   map[Field]string
	Inactive bool
	Target   string
	// Role, Type and Index together tell an object's addresses apart, and its tasks.
	Role, Type Labelled
	Index      string
}

// Labelled is a reference to a class, with a text for people.
type Labelled struct{ ID, Label string }

// Facts are what a registration says, or a part of it.
type Facts []Fact

// Of returns the facts about an aspect.
func (facts Facts) Of(a Aspect) Facts {
	return slices.DeleteFunc(slices.Clone(facts), func(f Fact) bool { return f.Aspect != a })
}

// At returns the facts that hold at t.
func (facts Facts) At(t time.Time) Facts {
	return slices.DeleteFunc(slices.Clone(facts), func(f Fact) bool { return !f.Holds(t) })
}

// First returns the first fact about an aspect, or a zero one.
func (facts Facts) First(a Aspect) Fact {
	if i := slices.IndexFunc(facts, func(f Fact) bool { return f.Aspect == a }); i >= 0 {
		return facts[i]
	}
	return Fact{}
}

// Field returns an attribute from the first fact that has attributes.
func (facts Facts) Field(name Field) string { return facts.First(Attributes).Fields[name] }

// Registration is an object as it was recorded at one time.
type Registration struct {
	Time      time.Time
	Lifecycle Lifecycle
	By, Note  string
	Facts
}

// Object is a unit, a user or the like. Its [Registration] is the latest of those that a read gave.
type Object struct {
	Kind *Kind
	UUID string
	Registration
	// Earlier are the other registrations, oldest first.
	Earlier []Registration
}

// UUIDs from Klassifikation.
const (
	// TaskType is the [Fact.Type] of a task: the class "Klasse".
	TaskType = "9870b51e-3bc0-4f98-8827-eba991dd89a9"
	// KLEFacet is the [Facet] of KLE's subjects: "KLE Emneplan".
	KLEFacet = "00000c7e-face-4001-8000-000000000000"
)
