package organisation

import (
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
)

// The UUIDs of roles, as KOMBIT's classification system (Fælleskommunalt Klassifikationssystem) has
// them.
const (
	RoleResponsible = "2a5f38d8-7092-4b3f-85cc-7e272c3c4bb0" // Ansvarlig
	RoleWorksIn     = "02e61900-33e0-407f-a2a7-22f70221f003" // Enhedsrolle
	RoleEmployedIn  = "57553824-5ed0-4a64-b8aa-7e801df264f6" // Ansat i
	RoleLeads       = "46c73630-f7ad-4000-9624-c06131cde671" // Lederrolle
	RoleEmail       = "5d13e891-162a-456b-abf2-fd9b864df96d"
)

// No query asks for "person", which holds the name and the CPR number.
const (
	stateFields = `tilstand { status fraTidspunkt tilTidspunkt }`
	userFields  = `uuid brugernavn ` + stateFields + ` adresser(rolle: ["` + RoleEmail + `"]) { adresseTekst }
		harMedlemskab(rolle: ["` + RoleWorksIn + `", "` + RoleEmployedIn + `", "` + RoleLeads + `"]) { funktionsTypeUuid start slut medlemAf { uuid } }`
	unitFields = `uuid enhedsnavn overordnetEnhed { uuid } opgaver { kleEmneNummer klassifikation { rolle } } ` + stateFields

	unitsQuery = `query Units($cvr: CVR!, $first: Int, $after: Cursor) { organisationEnhedListe(cvr: $cvr, status: AKTIV, first: $first, after: $after) {
		pageInfo { hasNextPage endCursor }
		edges { node { ` + unitFields + ` } } } }`
	usersQuery = `query Users($cvr: CVR!, $first: Int, $after: Cursor) { brugerListe(cvr: $cvr, status: AKTIV, first: $first, after: $after) {
		pageInfo { hasNextPage endCursor } edges { node { ` + userFields + ` } } } }`
	subjectsQuery = `query Subjects($cvr: CVR!, $first: Int, $after: Cursor) { organisationEnhedListe(cvr: $cvr, status: AKTIV, first: $first, after: $after) {
		pageInfo { hasNextPage endCursor } edges { node { uuid opgaver { uuid kleEmneNummer } } } } }`
	unitQuery = `query Unit($uuid: [UUID!]!) { organisationEnhed(uuid: $uuid) { ` + unitFields + ` } }`
	userQuery = `query User($uuid: [UUID!]!) { bruger(uuid: $uuid) { ` + userFields + ` } }`
)

// moment is a GraphQL DateTime. KOMBIT's may end in a time zone's name, or have no zone, which means
// Danish time.
type moment struct{ time time.Time }

func (m *moment) UnmarshalText(text []byte) (err error) {
	plain, _, _ := strings.Cut(string(text), "[")
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", time.DateOnly} {
		if m.time, err = time.ParseInLocation(layout, plain, memo.Denmark()); err == nil {
			m.time = m.time.UTC()
			if m.time.Year() > 9999 || m.time.Year() < 1 {
				m.time = time.Time{} // such a date means "no end", and JSON could not hold it
			}
			return nil
		}
	}
	return errors.New("a time is not in ISO 8601")
}

type tilstand struct {
	Status                     string
	FraTidspunkt, TilTidspunkt moment
}

// identity is the fields that units and users share.
type identity struct {
	UUID     string
	Tilstand said[tilstand]
}

func (i identity) id() string { return normalize(i.UUID) }

// state returns the record's state, or old if the answer does not give one.
func (i identity) state(old State) (_ State, fresh bool) {
	t := i.Tilstand.value
	if t.Status == "" {
		return old, false
	}
	return State{t.Status == "INAKTIV", Period{t.FraTidspunkt.time, t.TilTidspunkt.time}}, true
}

func (i identity) active() bool {
	state, _ := i.state(State{})
	return state.active(time.Now())
}

type enhed struct {
	identity
	Enhedsnavn      said[string]
	OverordnetEnhed said[struct{ UUID string }]
	Opgaver         said[[]said[opgave]]
}

type opgave struct {
	UUID           string
	KLEEmneNummer  string
	Klassifikation struct{ Rolle string }
}

// unit returns old with what the record says, apart from its tasks, and whether it says everything.
func (e enhed) unit(old Unit) (u Unit, fresh bool) {
	u = old
	u.State, fresh = e.state(old.State)
	if e.Enhedsnavn.ok {
		u.Name = e.Enhedsnavn.value
	}
	parent := normalize(e.OverordnetEnhed.value.UUID)
	parentSaid := parent != "" || e.OverordnetEnhed.null // the top unit's parent is null
	if parentSaid {
		u.Parent = parent
	}
	return u, fresh && e.Enhedsnavn.ok && parentSaid
}

// tasks returns the unit's tasks, with the old ones if the record may have left some out.
func (e enhed) tasks(old []string) (tasks []string, fresh bool) {
	listed, whole := elements(e.Opgaver)
	blanks := false
	for _, task := range listed {
		kle, role := strings.TrimRight(task.KLEEmneNummer, ".* "), normalize(task.Klassifikation.Rolle)
		if role == RoleResponsible && kleForm.MatchString(kle) {
			tasks = append(tasks, kle)
		}
		blanks = blanks || role == "" || role == RoleResponsible && kle == ""
	}
	return fill(tasks, old, itself, whole, blanks)
}

type bruger struct {
	identity
	Brugernavn    said[string]
	Adresser      said[[]said[struct{ AdresseTekst string }]]
	HarMedlemskab said[[]said[medlemskab]]
}

type medlemskab struct {
	FunktionsTypeUUID string
	Start, Slut       moment
	MedlemAf          struct{ UUID string }
}

// user returns old with what the record says, and whether it says everything.
func (b bruger) user(old User) (u User, fresh bool) {
	var handlesFresh, jobsFresh bool
	u.State, fresh = b.state(old.State)
	u.Handles, handlesFresh = b.handles(old.Handles)
	u.Memberships, jobsFresh = b.memberships(old.Memberships)
	return u, fresh && handlesFresh && jobsFresh
}

func (b bruger) handles(old []string) (_ []string, fresh bool) {
	addresses, whole := elements(b.Adresser)
	all := []string{normalize(b.Brugernavn.value)}
	for _, address := range addresses {
		all = append(all, normalize(address.AdresseTekst))
	}
	blanks := slices.Contains(all, "")
	return fill(slices.DeleteFunc(all, func(handle string) bool { return handle == "" }), old, itself, whole && b.Brugernavn.ok, blanks)
}

func (b bruger) memberships(old []Membership) (memberships []Membership, fresh bool) {
	listed, whole := elements(b.HarMedlemskab)
	for _, m := range listed {
		if role, unit := normalize(m.FunktionsTypeUUID), normalize(m.MedlemAf.UUID); unit != "" {
			memberships = append(memberships, Membership{Unit: unit, Period: Period{m.Start.time, m.Slut.time},
				Secondary: role == RoleEmployedIn || role == RoleLeads})
		}
	}
	return fill(memberships, old, Membership.unit, whole, len(memberships) < len(listed))
}

// fill adds the old values to those of a list that is not whole, or that has blank entries. The schema
// allows blanks, so they make the list stale only if an old value is missing from it.
func fill[T any](listed, old []T, key func(T) string, whole, blanks bool) (_ []T, fresh bool) {
	if whole && !blanks {
		return listed, true
	}
	all := union(listed, old, key)
	return all, whole && len(all) == len(listed)
}

// union returns a new list of the fresh values, and of the old ones whose keys are not among theirs.
func union[T any](fresh, old []T, key func(T) string) []T {
	all := slices.Clone(fresh)
	for _, v := range old {
		if !slices.ContainsFunc(fresh, func(f T) bool { return key(f) == key(v) }) {
			all = append(all, v)
		}
	}
	return all
}

func itself(s string) string { return s }
