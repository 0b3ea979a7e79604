package organisation

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
)

// Classes in Fælleskommunalt Klassifikationssystem.
const (
	roleResponsible = "2a5f38d8-7092-4b3f-85cc-7e272c3c4bb0" // Ansvarlig
	roleWorksIn     = "02e61900-33e0-407f-a2a7-22f70221f003" // Enhedsrolle
	roleEmail       = "5d13e891-162a-456b-abf2-fd9b864df96d"
)

// No query asks for "person", which holds the name and the CPR number.
const (
	stateFields = `tilstand { status fraTidspunkt tilTidspunkt }`
	userFields  = `uuid brugernavn ` + stateFields + ` adresser(rolle: ["` + roleEmail + `"]) { adresseTekst }
		harMedlemskab(rolle: ["` + roleWorksIn + `"]) { start slut medlemAf { uuid } }`

	unitsQuery = `query Units($cvr: CVR!, $first: Int, $after: Cursor) { organisationEnhedListe(cvr: $cvr, status: AKTIV, first: $first, after: $after) {
		pageInfo { hasNextPage endCursor }
		edges { node { uuid enhedsnavn overordnetEnhed { uuid } ` + stateFields + ` opgaver { kleEmneNummer klassifikation { rolle } } } } } }`
	usersQuery = `query Users($cvr: CVR!, $first: Int, $after: Cursor) { brugerListe(cvr: $cvr, status: AKTIV, first: $first, after: $after) {
		pageInfo { hasNextPage endCursor } edges { node { ` + userFields + ` } } } }`
	userQuery = `query User($uuid: [UUID!]!) { bruger(uuid: $uuid) { ` + userFields + ` } }`
)

const (
	pageSize = 500
	// maxObjects ends a list that never does.
	maxObjects = 200_000
)

// moment is a DateTime. KOMBIT's may end in a zone's name, or have no zone and be Danish.
type moment struct{ time time.Time }

func (m *moment) UnmarshalText(text []byte) (err error) {
	plain, _, _ := strings.Cut(string(text), "[")
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05", time.DateOnly} {
		if m.time, err = time.ParseInLocation(layout, plain, memo.Denmark()); err == nil {
			m.time = m.time.UTC()
			if m.time.Year() > 9999 || m.time.Year() < 1 {
				m.time = time.Time{} // for ever, and past what JSON can hold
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
	u := Unit{Name: e.Enhedsnavn, Parent: normal(e.OverordnetEnhed.UUID), State: e.Tilstand.state()}
	for _, task := range e.Opgaver {
		if kle := strings.TrimRight(task.KLEEmneNummer, ".* "); normal(task.Klassifikation.Rolle) == roleResponsible && kleForm.MatchString(kle) {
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
		Start, Slut moment
		MedlemAf    struct{ UUID string }
	}
}

func (b bruger) user() User {
	u := User{Handles: []string{normal(b.Brugernavn)}, State: b.Tilstand.state()}
	for _, address := range b.Adresser {
		u.Handles = append(u.Handles, normal(address.AdresseTekst))
	}
	for _, m := range b.HarMedlemskab {
		u.Memberships = append(u.Memberships, Membership{normal(m.MedlemAf.UUID), Period{m.Start.time, m.Slut.time}})
	}
	return u
}

type connection[T any] struct {
	PageInfo *struct {
		HasNextPage bool
		EndCursor   string
	}
	Edges []struct{ Node *T }
}

// list reads every page of a list. A page that takes the service too long is asked for again at half its size.
func list[T any](ctx context.Context, s *service, text string) (nodes []T, err error) {
	seen := map[string]bool{"": true}
	for v := (variables{CVR: s.CVR, First: pageSize}); ; {
		page, err := query[connection[T]](ctx, s, request{text, v})
		if errors.Is(err, statusError(http.StatusRequestTimeout)) && v.First > 1 {
			v.First /= 2
			continue
		} else if err != nil {
			return nil, err
		}
		if page.PageInfo == nil || page.Edges == nil || slices.ContainsFunc(page.Edges, func(e struct{ Node *T }) bool { return e.Node == nil }) {
			return nil, errors.New("OrganisationHent: a page has holes in it")
		}
		for _, edge := range page.Edges {
			nodes = append(nodes, *edge.Node)
		}
		if v.After = page.PageInfo.EndCursor; !page.PageInfo.HasNextPage {
			return nodes, nil
		} else if seen[v.After] || len(nodes)+len(seen) > maxObjects {
			return nil, fmt.Errorf("OrganisationHent: its cursors go in a circle, or past %d objects", maxObjects)
		}
		seen[v.After] = true
	}
}

// directory reads the whole organisation.
func (s *service) directory(ctx context.Context) (*Directory, error) {
	units, err := list[enhed](ctx, s, unitsQuery)
	if err != nil {
		return nil, err
	} else if len(units) == 0 {
		return nil, errors.New("OrganisationHent has no units for this CVR number; check organisation.cvr")
	}
	users, err := list[bruger](ctx, s, usersQuery)
	if err != nil {
		return nil, err
	}
	d := &Directory{Units: map[string]Unit{}, Users: map[string]User{}}
	for _, e := range units {
		d.Units[normal(e.UUID)] = e.unit()
	}
	for _, b := range users {
		d.Users[normal(b.UUID)] = b.user()
	}
	return d, nil
}

// user reads one user, and returns nil if there is none.
func (s *service) user(ctx context.Context, id string) (*User, error) {
	found, err := query[[]*bruger](ctx, s, request{userQuery, variables{UUID: []string{id}}})
	if e, ok := errors.AsType[queryError](err); ok && e.Classification == "NotFound" {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	for _, b := range *found {
		if b != nil && normal(b.UUID) == id {
			return new(b.user()), nil
		}
	}
	return nil, nil
}
