package organisation

import (
	"errors"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
)

// The UUIDs of roles, as KOMBIT's classification system (Fælleskommunalt Klassifikationssystem) has
// them.
const (
	roleResponsible = "2a5f38d8-7092-4b3f-85cc-7e272c3c4bb0" // Ansvarlig
	roleWorksIn     = "02e61900-33e0-407f-a2a7-22f70221f003" // Enhedsrolle
	roleEmployedIn  = "57553824-5ed0-4a64-b8aa-7e801df264f6" // Ansat i
	roleLeads       = "46c73630-f7ad-4000-9624-c06131cde671" // Lederrolle
	roleEmail       = "5d13e891-162a-456b-abf2-fd9b864df96d"
)

// No query asks for "person", which holds the name and the CPR number.
const (
	stateFields = `tilstand { status fraTidspunkt tilTidspunkt }`
	userFields  = `uuid brugernavn ` + stateFields + ` adresser(rolle: ["` + roleEmail + `"]) { adresseTekst }
		harMedlemskab(rolle: ["` + roleWorksIn + `", "` + roleEmployedIn + `", "` + roleLeads + `"]) { funktionsTypeUuid start slut medlemAf { uuid } }`
	unitFields = `uuid enhedsnavn overordnetEnhed { uuid } ` + stateFields

	unitsQuery = `query Units($cvr: CVR!, $first: Int, $after: Cursor) { organisationEnhedListe(cvr: $cvr, status: AKTIV, first: $first, after: $after) {
		pageInfo { hasNextPage endCursor }
		edges { node { ` + unitFields + ` opgaver { kleEmneNummer klassifikation { rolle } } } } } }`
	usersQuery = `query Users($cvr: CVR!, $first: Int, $after: Cursor) { brugerListe(cvr: $cvr, status: AKTIV, first: $first, after: $after) {
		pageInfo { hasNextPage endCursor } edges { node { ` + userFields + ` } } } }`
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

func (t tilstand) state() State {
	return State{t.Status == "INAKTIV", Period{t.FraTidspunkt.time, t.TilTidspunkt.time}}
}

type enhed struct {
	UUID, Enhedsnavn string
	OverordnetEnhed  struct{ UUID string }
	Tilstand         tilstand
	Opgaver          []struct {
		KLEEmneNummer  string
		Klassifikation struct{ Rolle string }
	}
}

func (e enhed) unit() Unit {
	u := Unit{Name: e.Enhedsnavn, Parent: normalize(e.OverordnetEnhed.UUID), State: e.Tilstand.state()}
	for _, task := range e.Opgaver {
		if kle := strings.TrimRight(task.KLEEmneNummer, ".* "); normalize(task.Klassifikation.Rolle) == roleResponsible && kleForm.MatchString(kle) {
			u.Tasks = append(u.Tasks, kle)
		}
	}
	return u
}

type bruger struct {
	UUID, Brugernavn string
	Tilstand         tilstand
	Adresser         []struct{ AdresseTekst string }
	HarMedlemskab    []struct {
		FunktionsTypeUUID string
		Start, Slut       moment
		MedlemAf          struct{ UUID string }
	}
}

func (b bruger) user() User {
	u := User{Handles: []string{normalize(b.Brugernavn)}, State: b.Tilstand.state()}
	for _, address := range b.Adresser {
		u.Handles = append(u.Handles, normalize(address.AdresseTekst))
	}
	for _, m := range b.HarMedlemskab {
		role := normalize(m.FunktionsTypeUUID)
		u.Memberships = append(u.Memberships, Membership{Unit: normalize(m.MedlemAf.UUID), Period: Period{m.Start.time, m.Slut.time},
			Secondary: role == roleEmployedIn || role == roleLeads})
	}
	return u
}
