package organisation_test

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func about(subject string) *memo.Message {
	m := Incoming()
	m.Header.ContentData = &memo.ContentData{KLE: &memo.KLEData{SubjectKey: subject, Version: "2026-05"}}
	return m
}

func TestOrganisationKeepsWhatAnAnswerDoesNotSay(t *testing.T) {
	warn, null, empty := sandbox.WarnField, sandbox.NullField, sandbox.EmptyField
	Run(t, WithOrganisation(), func(w *World) {
		w.BackOffice(ESDHPort, 200)
		w.BackOffice(JobPort, 200)
		for _, c := range []struct {
			kind         sandbox.FaultKind
			field, stale string
		}{
			{warn, "opgaver", "tasks"}, {null, "opgaver", "tasks"}, {empty, "opgaver", "tasks"}, {warn, "kleEmneNummer", "tasks"}, {null, "klassifikation", "tasks"},
			{warn, "overordnetEnhed", "units"}, {null, "overordnetEnhed", "units"}, {warn, "organisationEnhedListe", "units"},
			{warn, "harMedlemskab", "users"}, {empty, "harMedlemskab", "users"}, {null, "medlemAf", "users"}, {warn, "brugernavn", "users"}, {empty, "adresser", "users"},
			{warn, "tilstand", "units and users"}, {empty, "edges", "units and users"}, {null, "hasNextPage", "units and users"}, {null, "node", "units and users"},
			{null, "contactPointCodes", "KLE subjects"}, {empty, "contactPointCodes", "KLE subjects"},
		} {
			t.Log(c)
			w.Sandbox.Inject(sandbox.Fault{Kind: c.kind, Field: c.field})
			w.Restart()
			w.GoesTo(ForBuilder(), sandbox.UnitBuilding, "esdh", "")
			m := Incoming()
			m.Header.Recipient.ContactPoint = &memo.ContactPoint{ID: sandbox.PointHidden}
			w.GoesTo(m, sandbox.UnitDaycare, "job", "the nearest unit above")
			Contains(w, "the concern", w.ConcernsAre("warning organisation").Concerns[0].Text, "has stale "+c.stale+":")
			w.Sandbox.ClearFaults()
			w.Pass(time.Minute)
			w.ConcernsAre("")
		}
	})
}

func TestOrganisationAListThatEndsEarlyLosesNoRecord(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ShortList})
		w.Restart()
		w.GoesTo(about("02.34.02"), sandbox.UnitBuilding, "esdh", "")
		m := ForBuilder()
		m.Header.Recipient.Attention.Person.ID = "bor1"
		w.GoesTo(m, sandbox.UnitBorgerservice, "esdh", "a user who works in")
	})
}

func TestOrganisationBadRecordsKeepNoOthersOut(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		w.MoveBuilder(sandbox.UnitTechnical)
		w.Sandbox.Reorganise(func(m *sandbox.Municipality) {
			m.User(sandbox.UserDaycare).Faulty, m.Units[3].Faulty = true, true
			m.Units[2].Responsible = []string{"27", "28", "32"}
			m.Units[5].Inactive = true
		})
		w.Restart()
		w.GoesTo(ForBuilder(), sandbox.UnitTechnical, "esdh", "")
		w.GoesTo(about("32.01"), sandbox.UnitFamily, "job", "")
		w.GoesTo(about("02.34"), sandbox.UnitTechnical, "esdh", "")
		m := ForBuilder()
		m.Header.Recipient.Attention.Person.ID = "dag1"
		w.GoesTo(m, sandbox.UnitDaycare, "job", "")
		w.MetricsAre(`organisation_stale{part="directory"} 1`)

		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.NullField, Field: "organisationEnhedListe"})
		w.MoveBuilder(sandbox.UnitFamily)
		w.Restart()
		w.GoesTo(ForBuilder(), sandbox.UnitFamily, "job", "")
	})
}

func TestOrganisationAGreatLossIsBelievedAfterADay(t *testing.T) {
	s := WithOrganisation()
	s.PollInterval = time.Hour
	Run(t, s, func(w *World) {
		w.Sandbox.Reorganise(func(m *sandbox.Municipality) { m.Users = m.Users[2:] })
		w.Restart()
		w.Pass(23 * time.Hour)
		w.GoesTo(ForBuilder(), sandbox.UnitBuilding, "esdh", "")
		w.Pass(2 * time.Hour)
		w.GoesTo(ForBuilder(), sandbox.UnitBorgerservice, "esdh", "KLE 23")
	})
}

func TestOrganisationAnEventsShortAnswerKeepsTheUser(t *testing.T) {
	for _, field := range []string{"harMedlemskab", "bruger"} {
		t.Run(field, func(t *testing.T) {
			Run(t, WithOrganisation(), func(w *World) {
				w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.WarnField, Field: field, On: sandbox.OpQuery, Times: 1})
				w.MoveBuilder(sandbox.UnitTechnical)
				w.Push(BuilderEvent("BrugerÆndret"), 20)
				w.ConcernsAre("warning organisation")
				w.GoesTo(ForBuilder(), sandbox.UnitBuilding, "esdh", "")
				w.Pass(15 * time.Second)
				w.GoesTo(ForBuilder(), sandbox.UnitTechnical, "esdh", "")
				w.ConcernsAre("")
			})
		})
	}
}

func TestOrganisationPostWaitsForWhatAFirstCopyLacks(t *testing.T) {
	for _, fault := range []sandbox.Fault{{Kind: sandbox.WarnField, Field: "opgaver"}, {Kind: sandbox.NullField, Field: "brugerListe"},
		{Kind: sandbox.Stall, On: sandbox.OpQuery}, {Kind: sandbox.ServerError, On: sandbox.OpListContactPoints}} {
		t.Run(string(fault.Kind), func(t *testing.T) {
			Run(t, WithOrganisation(), func(w *World) {
				job := w.BackOffice(JobPort, 200)
				w.Sandbox.Inject(fault)
				forgetOrganisation(w)
				w.Deliver(about("27.03"))
				w.Pass(80 * time.Second)
				Equal(w, "letters during the fault", len(job.Visited()), 0)
				w.Sandbox.ClearFaults()
				w.Pass(38 * time.Second)
				Equal(w, "letters after it", len(job.Visited()), 1)
			})
		})
	}
}

func TestOrganisationPostDoesNotWaitForABadRecordOrForbiddenContactPoints(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		job := w.BackOffice(JobPort, 200)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpListContactPoints})
		w.Sandbox.Reorganise(func(m *sandbox.Municipality) { m.Users[0].Faulty, m.Units[5].Faulty = true, true })
		forgetOrganisation(w)
		w.Deliver(about("27.03"))
		w.Pass(10 * time.Second)
		Equal(w, "letters", len(job.Visited()), 1)
	})
}

func TestOrganisationARouteToAUnitThatHasEndedIsAConcern(t *testing.T) {
	Run(t, WithOrganisation(), func(w *World) {
		for lost, concerns := range []string{"", "warning route"} {
			w.Sandbox.Reorganise(func(m *sandbox.Municipality) { m.Units[2].Inactive = lost == 1 })
			w.Restart()
			w.Pass(time.Second)
			w.ConcernsAre(concerns)
			w.MetricsAre(fmt.Sprint("organisation_lost_routes ", lost))
		}
	})
}

func TestOrganisationAnExportThatIsCutShortIsNotLoaded(t *testing.T) {
	units, tasks := filepath.Join(t.TempDir(), "units.csv"), filepath.Join(t.TempDir(), "tasks.csv")
	const start = "Organisation ID;Opgave ID\n" + sandbox.UnitFamily + ";27\n"
	Must(0, os.WriteFile(units, []byte("Organisation ID;Navn;Forældre\n"+sandbox.UnitFamily+";Familie;\n"), 0o600))
	Must(0, os.WriteFile(tasks, []byte(start+sandbox.UnitFamily+";28\n"+sandbox.UnitFamily+";29\n"), 0o600))
	setup := WithEndpoints("", "")
	setup.Config += fmt.Sprintf("organisation: {cvr: %q, units_file: %q, tasks_file: %q}\n", Borgerservice.CVR, units, tasks)
	Run(t, setup, func(w *World) {
		go w.Gateway.Watch(w.Context(), w.WriteConfiguration(), nil)
		w.Pass(0)
		w.OK(os.WriteFile(tasks, []byte(start), 0o600))
		w.Pass(time.Minute)
		Contains(w, "the log", w.Logged.String(), "1 tasks, where they had 1 and 3")
		w.GoesTo(about("29.01"), sandbox.UnitFamily, "esdh", "")
	})
}
