package organisation_test

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestOrganisationEveryEventTypeLeadsToThePresentStateInAnyOrder(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		for i, kind := range slices.Sorted(maps.Keys(sandbox.UserEvents)) {
			unit, event := []string{sandbox.UnitTechnical, sandbox.UnitBorgerservice}[i%2], BuilderEvent(kind)
			w.MoveBuilder(unit)
			w.Push(event, 20)
			w.GoesTo(ForBuilder(), unit, "esdh", "a user who works in")
			w.Push(event, 20)
			w.GoesTo(ForBuilder(), unit, "esdh", "a user who works in")
		}
		w.Sandbox.Reorganise(func(m *sandbox.Municipality) { m.Users = m.Users[1:] })
		w.Push(BuilderEvent("BrugerOprettet"), 20) // late, and about one who is gone
		w.GoesTo(ForBuilder(), sandbox.UnitBorgerservice, "esdh", "KLE 23")
		Equal(w, "tokens", len(w.Calls(sandbox.OpToken)), 1)
	})
}

func TestOrganisationPassesOverStrangeEventsAndKeepsEachCallersPinsApart(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		queries := len(w.Calls(sandbox.OpQuery))
		w.Push(sandbox.UserEvent("BrugerÆndret", sandbox.UserBuilding, Jobcenter.CVR), 20)
		w.Push(bytes.Replace(BuilderEvent("BrugerÆndret"), []byte("94ef3c82"), []byte("c8673551"), 1), 20)
		w.Push([]byte("<ModtagBeskedInput>"), 40)
		w.Push(bytes.ReplaceAll(BuilderEvent("BrugerÆndret"), []byte(sandbox.UserBuilding), []byte(`"] }`)), 40)
		Equal(w, "queries", len(w.Calls(sandbox.OpQuery)), queries)

		// With the two callers' certificates swapped, both get through the handshake and no further.
		c := w.Sandbox.Credentials(Borgerservice.Name)
		digitalPost, beskedfordeler := Must(os.ReadFile(c.CallerCertFile)), Must(os.ReadFile(c.BeskedfordelerCertFile))
		w.OK(os.WriteFile(c.CallerCertFile, beskedfordeler, 0o600))
		w.OK(os.WriteFile(c.BeskedfordelerCertFile, digitalPost, 0o600))
		w.Restart()
		_, err := w.Sandbox.PushEvent(BuilderEvent("BrugerÆndret"))
		Contains(w, "the event", fmt.Sprint(err), "403")
		w.Operator.Get("/v1/inbox/" + w.Deliver(Incoming())).Is(404)
	})
}

func TestOrganisationTheTimerFindsWhatSendsNoEvent(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		move := time.Now().Add(30 * time.Minute)
		w.ChangeBuilder(func(u *sandbox.User) {
			u.Jobs = []sandbox.Job{{Unit: sandbox.UnitBuilding, To: move}, {Unit: sandbox.UnitFamily, From: move}}
		})
		w.Push(BuilderEvent("BrugerPlanlagtTilknyttetOrgEnhed"), 20)
		w.Pass(time.Until(move) - time.Second)
		w.GoesTo(ForBuilder(), sandbox.UnitBuilding, "esdh", "")
		w.Pass(time.Second)
		w.GoesTo(ForBuilder(), sandbox.UnitBorgerservice, "esdh", "KLE 23") // the end is known, and the new start is not
		w.Pass(31 * time.Minute)
		w.GoesTo(ForBuilder(), sandbox.UnitFamily, "job", "")
		w.Sandbox.Reorganise(func(m *sandbox.Municipality) { m.Users = m.Users[1:] })
		w.Pass(time.Hour)
		w.GoesTo(ForBuilder(), sandbox.UnitBorgerservice, "esdh", "KLE 23")
	})
}

func TestOrganisationAUsersNewUnitIsFetchedSoon(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		const unit = "00000000-0000-4000-8000-0000000000e9"
		w.Sandbox.Reorganise(func(m *sandbox.Municipality) {
			m.Units = append(m.Units, sandbox.Unit{UUID: unit, Name: "Ny", Parent: sandbox.UnitFamily})
		})
		w.MoveBuilder(unit)
		w.Push(BuilderEvent("BrugerTilknyttetOrgEnhed"), 20)
		w.Pass(time.Minute)
		w.GoesTo(ForBuilder(), unit, "job", "")
	})
}

func TestOrganisationAGoodCopyOutlastsEveryFaultAndARestart(t *testing.T) {
	for _, fault := range []sandbox.Fault{{Kind: sandbox.PartialData}, {Kind: sandbox.Stall, On: sandbox.OpQuery}, {Kind: sandbox.Cut, On: sandbox.OpQuery},
		{Kind: sandbox.Unauthorized, On: sandbox.OpQuery}, {Kind: sandbox.ServerError, On: sandbox.OpToken}} {
		t.Run(string(fault.Kind), func(t *testing.T) {
			Run(t, WithOrganisation(), func(w *World) {
				w.BackOffice(ESDHPort, 200)
				w.Sandbox.Inject(fault)
				w.MoveBuilder(sandbox.UnitTechnical)
				w.Restart()
				w.GoesTo(ForBuilder(), sandbox.UnitBuilding, "esdh", "")
				w.Pass(time.Until(w.Began.Add(8 * time.Hour)))
				w.GoesTo(ForBuilder(), sandbox.UnitBuilding, "esdh", "")
				w.MetricsAre(`organisation_age_seconds{part="directory"} 28800`)
				w.ConcernsAre("warning call, warning organisation")
				Equal(w, "log lines", strings.Count(w.Logged.String(), "was not refreshed"), 1)
				w.Sandbox.ClearFaults()
				w.Pass(13 * time.Minute)
				w.GoesTo(ForBuilder(), sandbox.UnitTechnical, "esdh", "")
			})
		})
	}
}

func TestOrganisationIsNotEmptiedByItsSource(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		for _, empty := range []func(*sandbox.Municipality){func(m *sandbox.Municipality) { m.Users = nil }, func(m *sandbox.Municipality) { m.Units = nil }} {
			w.Sandbox.Reorganise(empty)
			w.Pass(2 * time.Hour)
			w.GoesTo(ForBuilder(), sandbox.UnitBuilding, "esdh", "")
		}
	})
}

func TestOrganisationAnAnsweredEventIsActedOnAfterAnOutage(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpQuery, Times: 3})
		w.MoveBuilder(sandbox.UnitTechnical)
		w.Push(BuilderEvent("BrugerÆndret"), 20)
		w.Pass(time.Minute)
		w.GoesTo(ForBuilder(), sandbox.UnitTechnical, "esdh", "")
	})
}

func TestOrganisationAFaultyUserHoldsUpNoOtherAndIsReadOnceMended(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		w.MoveBuilder(sandbox.UnitTechnical)
		w.ChangeBuilder(func(u *sandbox.User) { u.Faulty = true })
		w.Sandbox.Reorganise(func(m *sandbox.Municipality) { m.User(sandbox.UserDaycare).Jobs[0].Unit = sandbox.UnitBuilding })
		w.Push(BuilderEvent("BrugerÆndret"), 20)
		w.Push(sandbox.UserEvent("BrugerÆndret", sandbox.UserDaycare, Borgerservice.CVR), 20)
		w.Pass(10 * time.Second)
		m := ForBuilder()
		m.Header.Recipient.Attention.Person.ID = "dag1"
		w.GoesTo(m, sandbox.UnitBuilding, "esdh", "")
		w.ChangeBuilder(func(u *sandbox.User) { u.Faulty = false })
		w.Pass(time.Minute)
		w.GoesTo(ForBuilder(), sandbox.UnitTechnical, "esdh", "")
	})
}

// forgetOrganisation runs the gateway without its organisation, which removes the copy, and then with it again.
func forgetOrganisation(w *World) {
	with := w.Setup
	w.Setup.Organisation, w.Config = "", WithEndpoints("", "").Config+w.Config[strings.Index(w.Config, "encryption:"):]
	w.Restart()
	w.Setup = with
	w.Restart()
}

func TestOrganisationPostFlowsBeforeThereIsACopy(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Stall, On: sandbox.OpToken})
		forgetOrganisation(w)
		esdh := w.BackOffice(ESDHPort, 200)
		w.GoesTo(ForBuilder(), "", "esdh", "no copy of the organisation yet")
		w.Pass(2*time.Minute + time.Second)
		Equal(w, "letters at the endpoint", len(esdh.Visited()), 1)
	})
}

func TestOrganisationPostGoesByKLEWhileTheUsersHaveNeverBeenRead(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		w.BackOffice(ESDHPort, 200)
		w.ChangeBuilder(func(u *sandbox.User) { u.Faulty = true })
		forgetOrganisation(w)
		w.GoesTo(ForBuilder(), sandbox.UnitBorgerservice, "esdh", "KLE 23")
		w.Pass(16 * time.Minute)
		w.ConcernsAre("warning organisation")
		w.ChangeBuilder(func(u *sandbox.User) { u.Faulty = false })
		w.Pass(13 * time.Minute)
		w.GoesTo(ForBuilder(), sandbox.UnitBuilding, "esdh", "")
		w.ConcernsAre("")
	})
}

func TestOrganisationKeepsHiddenContactPointsThroughARefusal(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpListContactPoints, Times: 1})
		w.Restart()
		m := Incoming()
		m.Header.Recipient.ContactPoint = &memo.ContactPoint{ID: sandbox.PointHidden}
		w.GoesTo(m, sandbox.UnitDaycare, "job", "covers its contact point")
	})
}
