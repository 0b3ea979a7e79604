package gateway_test

import (
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestOrganisationALetterFollowsAUserWhoMoves(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		job := w.BackOffice(JobPort, 200)
		w.GoesTo(ForBuilder(), sandbox.UnitBuilding, "esdh", "a user who works in Byggesager")
		w.MoveBuilder(sandbox.UnitDaycare)
		w.GoesTo(ForBuilder(), sandbox.UnitBuilding, "esdh", "")
		w.Push(BuilderEvent("BrugerTilknyttetOrgEnhed"), 20)
		m := ForBuilder()
		w.GoesTo(m, sandbox.UnitDaycare, "job", "fits Børn og Familie, the nearest unit above")
		Contains(w, "what the endpoint got", string(job.OnlyVisit().Body), m.Header.UUID)
		w.SignIn("operator").Open("inbox/"+m.Header.UUID).Shows("Pladsanvisningen", "the nearest unit above")
	})
}

func TestOrganisationALetterToADeactivatedUserGoesByKLE(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		w.ChangeBuilder(func(u *sandbox.User) { u.Inactive = true })
		w.Push(BuilderEvent("BrugerNedlagt"), 20)
		w.GoesTo(ForBuilder(), sandbox.UnitBorgerservice, "esdh", "no active user with a unit; Borgerservice is responsible for KLE 23")
	})
}

func TestOrganisationALeaderBelowAClosedUnitStillFindsTheRouteAbove(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		const closed, below = "00000000-0000-4000-8000-0000000000e8", "00000000-0000-4000-8000-0000000000e9"
		w.Sandbox.Reorganise(func(m *sandbox.Municipality) {
			m.Units = append(m.Units, sandbox.Unit{UUID: closed, Name: "Lukket", Parent: sandbox.UnitFamily, Inactive: true, Responsible: []string{"23.01"}},
				sandbox.Unit{UUID: below, Name: "Under", Parent: closed})
			m.User(sandbox.UserBuilding).Jobs = []sandbox.Job{{Unit: closed}, {Unit: below, Leads: true}}
		})
		w.Restart()
		w.GoesTo(ForBuilder(), below, "job", "fits Børn og Familie")
	})
}

func TestOrganisationPlacesByTaskRoleAndContactPoint(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		for _, c := range []struct{ kle, point, unit, endpoint, words string }{
			{"27.03.04", sandbox.PointBuilding, sandbox.UnitFamily, "job", "covers its subject"}, // Pladsanvisningen only executes it
			{"", strings.ToUpper(sandbox.PointBuilding), sandbox.UnitBuilding, "esdh", "covers its contact point"},
			{"99.01", sandbox.PointHidden, sandbox.UnitDaycare, "job", "covers its contact point"},
			{"", sandbox.PointOther, "", "esdh", "no KLE subject"},
		} {
			m := Incoming()
			m.Header.Recipient.ContactPoint = (&memo.ContactPoint{ID: c.point})
			if c.kle != "" {
				m.Header.ContentData = &memo.ContentData{KLE: &memo.KLEData{SubjectKey: c.kle, Version: "2026-05"}}
			}
			w.GoesTo(m, c.unit, c.endpoint, c.words)
		}
		m := ForBuilder()
		w.Sandbox.Deliver(Jobcenter.Name, []byte(XMLOf(m)))
		w.Pass(0)
		Equal(w, "the unit of another authority's letter", w.Other.Received(m.Header.UUID).Routing.Unit.UUID, "")
	})
}
