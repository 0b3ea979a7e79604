package gateway

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/memo"
)

// withOrganisation routes Børn og Familie to job, and leaves the rest to the default endpoint, esdh.
func withOrganisation() setup {
	s := withEndpoints("", "")
	s.organisation = "refresh_interval: 1h"
	s.config += fmt.Sprintf("  - {unit: %s, endpoint: job}\nencryption: {keys: [{key: %s=}]}\n", strings.ToUpper(sandbox.UnitFamily), strings.Repeat("A", 43))
	return s
}

// forBuilder returns a letter about KLE 23.01, to the attention of the user who starts in Byggesager.
func forBuilder() *memo.Message {
	m := incoming()
	m.Header.Recipient.Attention = &memo.AttentionData{Person: &memo.AttentionPerson{ID: "BYG1"}}
	m.Header.ContentData = &memo.ContentData{KLE: &memo.KLEData{SubjectKey: "23.01.00", Version: "2026-05"}}
	return m
}

// goesTo delivers a letter, and checks its unit, its endpoint and some words of the reason.
func (w *world) goesTo(m *memo.Message, unit, endpoint, words string) {
	w.Helper()
	id := w.deliver(m)
	r := w.operator.received(id).Routing
	equal(w, "unit and endpoint", r.Unit.UUID+" "+r.Endpoint, unit+" "+endpoint)
	contains(w, "the reason", r.Reason, words)
}

func (w *world) changeBuilder(change func(*sandbox.User)) {
	w.box.Reorganise(func(m *sandbox.Municipality) { change(m.User(sandbox.UserBuilding)) })
}

func (w *world) moveBuilder(unit string) {
	w.changeBuilder(func(u *sandbox.User) { u.Jobs = []sandbox.Job{{Unit: unit}} })
}

func builderEvent(kind string) []byte {
	return sandbox.UserEvent(kind, sandbox.UserBuilding, borgerservice.CVR)
}

func (w *world) push(event []byte, status int) []byte {
	w.Helper()
	output, err := w.box.PushEvent(event)
	w.ok(err)
	contains(w, "the answer", string(output), fmt.Sprintf("<StatusKode>%d<", status))
	w.pass(time.Second)
	return output
}

func TestOrganisationALetterFollowsAUserWhoMoves(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		job := w.backOffice(jobPort, 200)
		w.goesTo(forBuilder(), sandbox.UnitBuilding, "esdh", "a user who works in Byggesager")
		w.moveBuilder(sandbox.UnitDaycare)
		w.goesTo(forBuilder(), sandbox.UnitBuilding, "esdh", "")
		w.push(builderEvent("BrugerTilknyttetOrgEnhed"), 20)
		m := forBuilder()
		w.goesTo(m, sandbox.UnitDaycare, "job", "fits Børn og Familie, the nearest unit above")
		contains(w, "what the endpoint got", string(job.onlyVisit().body), m.Header.UUID)
		w.signIn("operator").open("inbox/"+m.Header.UUID).shows("Pladsanvisningen", "the nearest unit above")
	})
}

func TestOrganisationALetterToADeactivatedUserGoesByKLE(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		w.changeBuilder(func(u *sandbox.User) { u.Inactive = true })
		w.push(builderEvent("BrugerNedlagt"), 20)
		w.goesTo(forBuilder(), sandbox.UnitBorgerservice, "esdh", "no active user with a unit; Borgerservice is responsible for KLE 23")
	})
}

func TestOrganisationALeaderBelowAClosedUnitStillFindsTheRouteAbove(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		const closed, below = "00000000-0000-4000-8000-0000000000e8", "00000000-0000-4000-8000-0000000000e9"
		w.box.Reorganise(func(m *sandbox.Municipality) {
			m.Units = append(m.Units, sandbox.Unit{UUID: closed, Name: "Lukket", Parent: sandbox.UnitFamily, Inactive: true, Responsible: []string{"23.01"}},
				sandbox.Unit{UUID: below, Name: "Under", Parent: closed})
			m.User(sandbox.UserBuilding).Jobs = []sandbox.Job{{Unit: closed}, {Unit: below, Leads: true}}
		})
		w.restart()
		w.goesTo(forBuilder(), below, "job", "fits Børn og Familie")
	})
}

func TestOrganisationPlacesByTaskRoleAndContactPoint(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		for _, c := range []struct{ kle, point, unit, endpoint, words string }{
			{"27.03.04", sandbox.PointBuilding, sandbox.UnitFamily, "job", "covers its subject"}, // Pladsanvisningen only executes it
			{"", strings.ToUpper(sandbox.PointBuilding), sandbox.UnitBuilding, "esdh", "covers its contact point"},
			{"99.01", sandbox.PointHidden, sandbox.UnitDaycare, "job", "covers its contact point"},
			{"", sandbox.PointOther, "", "esdh", "no KLE subject"},
		} {
			m := incoming()
			m.Header.Recipient.ContactPoint = (&memo.ContactPoint{ID: c.point})
			if c.kle != "" {
				m.Header.ContentData = &memo.ContentData{KLE: &memo.KLEData{SubjectKey: c.kle, Version: "2026-05"}}
			}
			w.goesTo(m, c.unit, c.endpoint, c.words)
		}
		m := forBuilder()
		w.box.Deliver(jobcenter.Name, []byte(xmlOf(m)))
		w.pass(0)
		equal(w, "the unit of another authority's letter", w.other.received(m.Header.UUID).Routing.Unit.UUID, "")
	})
}

func TestOrganisationEveryEventTypeLeadsToThePresentStateInAnyOrder(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		for i, kind := range slices.Sorted(maps.Keys(sandbox.UserEvents)) {
			unit, event := []string{sandbox.UnitTechnical, sandbox.UnitBorgerservice}[i%2], builderEvent(kind)
			w.moveBuilder(unit)
			w.push(event, 20)
			w.goesTo(forBuilder(), unit, "esdh", "a user who works in")
			w.push(event, 20)
			w.goesTo(forBuilder(), unit, "esdh", "a user who works in")
		}
		w.box.Reorganise(func(m *sandbox.Municipality) { m.Users = m.Users[1:] })
		w.push(builderEvent("BrugerOprettet"), 20) // late, and about one who is gone
		w.goesTo(forBuilder(), sandbox.UnitBorgerservice, "esdh", "KLE 23")
		equal(w, "tokens", len(w.calls(sandbox.OpToken)), 1)
	})
}

func TestOrganisationPassesOverStrangeEventsAndKeepsEachCallersPinsApart(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		queries := len(w.calls(sandbox.OpQuery))
		w.push(sandbox.UserEvent("BrugerÆndret", sandbox.UserBuilding, jobcenter.CVR), 20)
		w.push(bytes.Replace(builderEvent("BrugerÆndret"), []byte("94ef3c82"), []byte("c8673551"), 1), 20)
		w.push([]byte("<ModtagBeskedInput>"), 40)
		w.push(bytes.ReplaceAll(builderEvent("BrugerÆndret"), []byte(sandbox.UserBuilding), []byte(`"] }`)), 40)
		equal(w, "queries", len(w.calls(sandbox.OpQuery)), queries)

		// With the two callers' certificates swapped, both get through the handshake and no further.
		c := w.box.Credentials(borgerservice.Name)
		digitalPost, beskedfordeler := must(os.ReadFile(c.CallerCertFile)), must(os.ReadFile(c.BeskedfordelerCertFile))
		w.ok(os.WriteFile(c.CallerCertFile, beskedfordeler, 0o600))
		w.ok(os.WriteFile(c.BeskedfordelerCertFile, digitalPost, 0o600))
		w.restart()
		_, err := w.box.PushEvent(builderEvent("BrugerÆndret"))
		contains(w, "the event", fmt.Sprint(err), "403")
		w.operator.get("/v1/inbox/" + w.deliver(incoming())).is(404)
	})
}

func TestOrganisationTheTimerFindsWhatSendsNoEvent(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		move := time.Now().Add(30 * time.Minute)
		w.changeBuilder(func(u *sandbox.User) {
			u.Jobs = []sandbox.Job{{Unit: sandbox.UnitBuilding, To: move}, {Unit: sandbox.UnitFamily, From: move}}
		})
		w.push(builderEvent("BrugerPlanlagtTilknyttetOrgEnhed"), 20)
		w.pass(time.Until(move) - time.Second)
		w.goesTo(forBuilder(), sandbox.UnitBuilding, "esdh", "")
		w.pass(time.Second)
		w.goesTo(forBuilder(), sandbox.UnitBorgerservice, "esdh", "KLE 23") // the end is known, and the new start is not
		w.pass(31 * time.Minute)
		w.goesTo(forBuilder(), sandbox.UnitFamily, "job", "")
		w.box.Reorganise(func(m *sandbox.Municipality) { m.Users = m.Users[1:] })
		w.pass(time.Hour)
		w.goesTo(forBuilder(), sandbox.UnitBorgerservice, "esdh", "KLE 23")
	})
}

func TestOrganisationAUsersNewUnitIsFetchedSoon(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		const unit = "00000000-0000-4000-8000-0000000000e9"
		w.box.Reorganise(func(m *sandbox.Municipality) {
			m.Units = append(m.Units, sandbox.Unit{UUID: unit, Name: "Ny", Parent: sandbox.UnitFamily})
		})
		w.moveBuilder(unit)
		w.push(builderEvent("BrugerTilknyttetOrgEnhed"), 20)
		w.pass(time.Minute)
		w.goesTo(forBuilder(), unit, "job", "")
	})
}

func TestOrganisationAGoodCopyOutlastsEveryFaultAndARestart(t *testing.T) {
	for _, fault := range []sandbox.Fault{{Kind: sandbox.PartialData}, {Kind: sandbox.Stall, On: sandbox.OpQuery}, {Kind: sandbox.Cut, On: sandbox.OpQuery},
		{Kind: sandbox.Unauthorized, On: sandbox.OpQuery}, {Kind: sandbox.ServerError, On: sandbox.OpToken}} {
		t.Run(string(fault.Kind), func(t *testing.T) {
			run(t, withOrganisation(), func(w *world) {
				w.backOffice(esdhPort, 200)
				w.box.Inject(fault)
				w.moveBuilder(sandbox.UnitTechnical)
				w.restart()
				w.goesTo(forBuilder(), sandbox.UnitBuilding, "esdh", "")
				w.pass(time.Until(w.began.Add(8 * time.Hour)))
				w.goesTo(forBuilder(), sandbox.UnitBuilding, "esdh", "")
				w.metricsAre(`organisation_age_seconds{part="directory"} 28800`)
				w.concernsAre("warning organisation")
				equal(w, "log lines", strings.Count(w.log.String(), "was not refreshed"), 1)
				w.box.ClearFaults()
				w.pass(13 * time.Minute)
				w.goesTo(forBuilder(), sandbox.UnitTechnical, "esdh", "")
			})
		})
	}
}

func TestOrganisationIsNotEmptiedByItsSource(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		for _, empty := range []func(*sandbox.Municipality){func(m *sandbox.Municipality) { m.Users = nil }, func(m *sandbox.Municipality) { m.Units = nil }} {
			w.box.Reorganise(empty)
			w.pass(2 * time.Hour)
			w.goesTo(forBuilder(), sandbox.UnitBuilding, "esdh", "")
		}
	})
}

func TestOrganisationAnAnsweredEventIsActedOnAfterAnOutage(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpQuery, Times: 3})
		w.moveBuilder(sandbox.UnitTechnical)
		w.push(builderEvent("BrugerÆndret"), 20)
		w.pass(time.Minute)
		w.goesTo(forBuilder(), sandbox.UnitTechnical, "esdh", "")
	})
}

func TestOrganisationAFaultyUserHoldsUpNoOtherAndIsReadOnceMended(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		w.moveBuilder(sandbox.UnitTechnical)
		w.changeBuilder(func(u *sandbox.User) { u.Faulty = true })
		w.box.Reorganise(func(m *sandbox.Municipality) { m.User(sandbox.UserDaycare).Jobs[0].Unit = sandbox.UnitBuilding })
		w.push(builderEvent("BrugerÆndret"), 20)
		w.push(sandbox.UserEvent("BrugerÆndret", sandbox.UserDaycare, borgerservice.CVR), 20)
		w.pass(10 * time.Second)
		m := forBuilder()
		m.Header.Recipient.Attention.Person.ID = "dag1"
		w.goesTo(m, sandbox.UnitBuilding, "esdh", "")
		w.changeBuilder(func(u *sandbox.User) { u.Faulty = false })
		w.pass(time.Minute)
		w.goesTo(forBuilder(), sandbox.UnitTechnical, "esdh", "")
	})
}

// forgetOrganisation runs the gateway without its organisation, which removes the copy, and then with it again.
func (w *world) forgetOrganisation() {
	with := w.setup
	w.setup.organisation, w.config = "", withEndpoints("", "").config+w.config[strings.Index(w.config, "encryption:"):]
	w.restart()
	w.setup = with
	w.restart()
}

func TestOrganisationPostFlowsBeforeThereIsACopy(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.Stall, On: sandbox.OpToken})
		w.forgetOrganisation()
		esdh := w.backOffice(esdhPort, 200)
		w.goesTo(forBuilder(), "", "esdh", "no copy of the organisation yet")
		equal(w, "letters at the endpoint", len(esdh.visited()), 1)
	})
}

func TestOrganisationPostGoesByKLEWhileTheUsersHaveNeverBeenRead(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		w.backOffice(esdhPort, 200)
		w.changeBuilder(func(u *sandbox.User) { u.Faulty = true })
		w.forgetOrganisation()
		w.goesTo(forBuilder(), sandbox.UnitBorgerservice, "esdh", "KLE 23")
		w.pass(16 * time.Minute)
		w.concernsAre("warning organisation")
		w.changeBuilder(func(u *sandbox.User) { u.Faulty = false })
		w.pass(13 * time.Minute)
		w.goesTo(forBuilder(), sandbox.UnitBuilding, "esdh", "")
		w.concernsAre("")
	})
}

func TestOrganisationKeepsHiddenContactPointsThroughARefusal(t *testing.T) {
	run(t, withOrganisation(), func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpListContactPoints, Times: 1})
		w.restart()
		m := incoming()
		m.Header.Recipient.ContactPoint = &memo.ContactPoint{ID: sandbox.PointHidden}
		w.goesTo(m, sandbox.UnitDaycare, "job", "covers its contact point")
	})
}

func TestSearchForContactPointsFindsAnotherAuthoritysOffice(t *testing.T) {
	run(t, setup{}, func(w *world) {
		type point struct{ ID, Name, CVR, Authority string }
		find := func(query string) (items[point], string) {
			page, names := decode[items[point]](w.office.get("/v1/contact-points?"+query).is(200)), []string{}
			for _, p := range page.Items {
				names = append(names, p.Authority+": "+p.Name)
			}
			return page, strings.Join(names, ", ")
		}
		for query, want := range map[string]string{
			"q=byg":                    "Korsbæk Kommune: Byggetilladelse, Region Korsbæk: Byggeri og jordforurening",
			"q=byg&limit=1&cursor=1":   "Region Korsbæk: Byggeri og jordforurening",
			"q=r%C3%B8&cvr=DK00000020": "Region Korsbæk: Røntgenafdelingen",
			"q=Andet,byg":              "",
			"q=vente":                  "",
			"cvr=99999999":             "",
		} {
			_, got := find(query)
			equal(w, query, got, want)
		}
		page, _ := find("cvr=" + sandbox.RegionCVR + "&limit=1")
		equal(w, "next", page.Next, "1")
		id := w.office.post(strings.Replace(letterTo(citizen), `"cpr": "`+citizen+`"`,
			fmt.Sprintf(`"cvr": %q, "contactPoint": {"contactPointID": %q}`, page.Items[0].CVR, page.Items[0].ID), 1))
		w.office.get("/v1/contact-points?cvr=*").refused(400, "8 digits")
		w.box.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpListContactPoints})
		w.office.get("/v1/contact-points").is(502)
		w.pass(time.Minute)
		w.deliveredOnce(id)
	})
}

func TestOrganisationExportsGrowOld(t *testing.T) {
	units, tasks := filepath.Join(t.TempDir(), "units.csv"), filepath.Join(t.TempDir(), "tasks.csv")
	must(0, os.WriteFile(units, []byte("Organisation ID;Navn;Forældre\n"+sandbox.UnitFamily+";Familie;\n"), 0o600))
	must(0, os.WriteFile(tasks, []byte("Organisation ID;Opgave ID\n"+sandbox.UnitFamily+";27\n"), 0o600))
	run(t, setup{pushReceipts: true, config: fmt.Sprintf("organisation: {cvr: %q, units_file: %q, tasks_file: %q}", borgerservice.CVR, units, tasks)}, func(w *world) {
		w.ok(os.Chtimes(tasks, time.Now(), time.Now().AddDate(0, 0, -90)))
		w.concernsAre("")
		w.pass(time.Second)
		w.concernsAre("warning organisation")
		w.metricsAre(`organisation_age_seconds{part="exports"} 7.776001e+06`)
	})
}
