package sandbox

import (
	"fmt"
	"slices"
	"time"
)

// The units of Korsbæk Kommune, which is fictional.
const (
	UnitKorsbaek      = "00000000-0000-4000-8000-0000000000e0"
	UnitBorgerservice = "00000000-0000-4000-8000-0000000000e1"
	UnitFamily        = "00000000-0000-4000-8000-0000000000e2"
	UnitDaycare       = "00000000-0000-4000-8000-0000000000e3" // under UnitFamily
	UnitTechnical     = "00000000-0000-4000-8000-0000000000e4"
	UnitBuilding      = "00000000-0000-4000-8000-0000000000e5" // under UnitTechnical
)

// The users of Korsbæk Kommune.
const (
	UserBuilding      = "00000000-0000-4000-8000-0000000000b1" // byg1
	UserDaycare       = "00000000-0000-4000-8000-0000000000b2" // dag1
	UserBorgerservice = "00000000-0000-4000-8000-0000000000b3" // bor1
)

// The roles of a unit in a KLE task, and of a user in a unit.
const (
	roleResponsible = "2a5f38d8-7092-4b3f-85cc-7e272c3c4bb0" // Ansvarlig
	roleExecuting   = "00000000-0000-4000-8000-00000000000d" // Udførende; made up, as KOMBIT's documents give no UUID
	roleMember      = "02e61900-33e0-407f-a2a7-22f70221f003" // Enhedsrolle
	roleLeader      = "46c73630-f7ad-4000-9624-c06131cde671" // Lederrolle
)

// Unit is a unit in the sandbox's Fælleskommunalt Organisationssystem.
type Unit struct {
	UUID   string `json:"uuid"`
	Name   string `json:"name"`
	Parent string `json:"parent,omitempty"`
	// Responsible and Executing are its KLE tasks with the roles Ansvarlig and Udførende.
	Responsible []string `json:"responsible,omitempty"`
	Executing   []string `json:"executing,omitempty"`
	Inactive    bool     `json:"inactive,omitempty"`
	// Imported says that another system is its master.
	Imported bool `json:"imported,omitempty"`
	// Faulty is as for a [User]. FremsoegObjekthierarki gives the unit with no registration.
	Faulty bool `json:"faulty,omitempty"`
}

// User is a user in the sandbox's Fælleskommunalt Organisationssystem. Unless SOAP changes it, its e-mail
// address is its name at korsbaek.example.
type User struct {
	UUID     string `json:"uuid"`
	Name     string `json:"name"`
	Inactive bool   `json:"inactive,omitempty"`
	Jobs     []Job  `json:"jobs"`
	// Faulty puts a null and an error in the user's place in each answer, as bad data in KOMBIT's register does.
	Faulty bool `json:"faulty,omitempty"`

	emails []string
}

// Job is a user's work in a unit. As in the real service, only current jobs are shown.
type Job struct {
	Unit string    `json:"unit"`
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`
	// Leads makes it a Lederrolle, and not an Enhedsrolle.
	Leads bool `json:"leads,omitempty"`
}

// Municipality is the organisation of the first system's CVR number.
type Municipality struct {
	Units []Unit `json:"units"`
	Users []User `json:"users"`
}

func korsbaek() Municipality {
	return Municipality{
		Units: []Unit{
			{UUID: UnitKorsbaek, Name: "Korsbæk Kommune"},
			{UUID: UnitBorgerservice, Name: "Borgerservice", Parent: UnitKorsbaek, Responsible: []string{"00", "23"}},
			{UUID: UnitFamily, Name: "Børn og Familie", Parent: UnitKorsbaek, Responsible: []string{"27", "28"}},
			{UUID: UnitDaycare, Name: "Pladsanvisningen", Parent: UnitFamily, Responsible: []string{"28.03"}, Executing: []string{"27.03"}},
			{UUID: UnitTechnical, Name: "Teknik og Miljø", Parent: UnitKorsbaek, Responsible: []string{"02", "07"}},
			{UUID: UnitBuilding, Name: "Byggesager", Parent: UnitTechnical, Responsible: []string{"02.34"}},
		},
		Users: []User{
			{UUID: UserBuilding, Name: "byg1", Jobs: []Job{{Unit: UnitBuilding}}},
			{UUID: UserDaycare, Name: "dag1", Jobs: []Job{{Unit: UnitDaycare}}},
			{UUID: UserBorgerservice, Name: "bor1", Jobs: []Job{{Unit: UnitBorgerservice}}},
		},
	}
}

// Reorganise changes the municipality from now on, and sends no event.
func (s *Sandbox) Reorganise(change func(*Municipality)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	changed := s.register.municipality(now)
	change(&changed)
	s.register.reorganise(s.register.municipality(now), changed, now)
}

// User returns the user with an id. It panics if there is none.
func (m *Municipality) User(id string) *User {
	i := slices.IndexFunc(m.Users, func(u User) bool { return u.UUID == id })
	if i < 0 {
		panic(fmt.Sprintf("sandbox: there is no user %q", id))
	}
	return &m.Users[i]
}

// faulty returns the UUIDs of the faulty units and users.
func (m *Municipality) faulty() (ids []string) {
	for _, u := range m.Units {
		if u.Faulty {
			ids = append(ids, u.UUID)
		}
	}
	for _, u := range m.Users {
		if u.Faulty {
			ids = append(ids, u.UUID)
		}
	}
	return ids
}

// node is a GraphQL object, by its fields' names.
type node = map[string]any

func dateTime(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return t.Format("2006-01-02T15:04:05.000-07:00")
}

func state(inactive bool) node {
	status := "AKTIV"
	if inactive {
		status = "INAKTIV"
	}
	return node{"status": status,
		"fraTidspunkt": "1970-01-01T01:00:00.000+01:00", "tilTidspunkt": "3197-09-14T00:00:00.000+01:00"}
}

func (u Unit) node() node {
	n, tasks := node{"uuid": u.UUID, "enhedsnavn": u.Name, "tilstand": state(u.Inactive), "overordnetEnhed": nil}, []node{}
	if u.Parent != "" {
		n["overordnetEnhed"] = node{"uuid": u.Parent}
	}
	addTasks := func(role string, kleNumbers []string) {
		for _, kle := range kleNumbers {
			tasks = append(tasks, node{"uuid": classID(kle), "kleEmneNummer": kle, "klassifikation": node{"rolle": role}})
		}
	}
	addTasks(roleResponsible, u.Responsible)
	addTasks(roleExecuting, u.Executing)
	n["opgaver"] = tasks
	return n
}

func (u User) node(now time.Time) node {
	jobs := []node{}
	for _, j := range u.Jobs {
		if !now.Before(j.From) && (j.To.IsZero() || now.Before(j.To)) {
			role := roleMember
			if j.Leads {
				role = roleLeader
			}
			jobs = append(jobs, node{"funktionsTypeUuid": role, "start": dateTime(j.From), "slut": dateTime(j.To), "medlemAf": node{"uuid": j.Unit}})
		}
	}
	emails := []node{}
	for _, email := range u.emails {
		emails = append(emails, node{"adresseTekst": email})
	}
	return node{"uuid": u.UUID, "brugernavn": u.Name, "tilstand": state(u.Inactive), "harMedlemskab": jobs, "adresser": emails}
}
