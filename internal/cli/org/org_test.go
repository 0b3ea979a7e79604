package org_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/cli/org"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/gateway"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

const day = 24 * time.Hour

// clerk uses the commands beside a running gateway. The clock starts on 1 January 2000.
type clerk struct {
	*World
	*org.Register
	// kombit changes the organisation as another system would.
	kombit *sf1500.Client
}

func run(t *testing.T, test func(clerk)) {
	setup := WithOrganisation()
	setup.Organisation = "refresh_interval: 24h"
	Run(t, setup, func(w *World) {
		config := w.LoadConfiguration()
		c := clerk{w, Must(org.Open(config, w.Network.DialContext)), Must(sf1500.New(config.Organisation, w.Network.DialContext))}
		defer c.Close()
		defer c.kombit.Close()
		w.Pass(time.Second)
		test(c)
	})
}

func on(text string) org.Moment { return Must(org.ParseMoment(text, time.Now())) }

func about(kle string) *memo.Message {
	m := Incoming()
	m.Header.ContentData = &memo.ContentData{KLE: &memo.KLEData{SubjectKey: kle, Version: "2026-05"}}
	return m
}

func (c clerk) assign(kle, unit, from string) *org.Plan {
	return Must(c.Assign(c.Context(), org.Assignment{KLE: kle, Unit: unit, From: on(from)}))
}

func (c clerk) tryApply(file string, prune bool) (*org.Plan, error) {
	return c.Apply(c.Context(), Must(org.ReadFile(strings.NewReader(file))), org.Moment{}, prune)
}

func (c clerk) apply(file string, prune bool) *org.Plan { return Must(c.tryApply(file, prune)) }

func (c clerk) tryExecute(p *org.Plan) error {
	outcome, err := c.Execute(c.Context(), p, org.Execution{By: "anna"})
	c.Pass(time.Second) // if the gateway met the command's lock, SQLite sleeps on this clock
	return errors.Join(err, outcome.NotRenewed)
}

// do checks a plan's changes, and makes them.
func (c clerk) do(p *org.Plan, changes ...string) {
	c.Helper()
	var got []string
	for _, step := range p.Steps {
		for _, change := range step.Changes {
			got = append(got, change.String())
		}
	}
	Equal(c.World, "the changes", strings.Join(got, "\n"), strings.Join(changes, "\n"))
	c.OK(c.tryExecute(p))
}

// has checks the names at the ends of an object's links of one kind, on a day.
func (c clerk) has(id, kind, at, names string) {
	c.Helper()
	var got []string
	for _, l := range Must(c.Show(c.Context(), id, on(at), org.Moment{})).Links {
		if l.Kind == kind {
			got = append(got, l.Name)
		}
	}
	Equal(c.World, kind+" on "+at, strings.Join(got, " "), names)
}

func (c clerk) explain(m *memo.Message, at, known string) string {
	e := Must(gateway.Explain(c.Context(), c.LoadConfiguration(), gateway.Question{At: on(at), Known: on(known)}, &m.Header, c.Network.DialContext))
	return e.Unit.Name + " " + e.Endpoint
}

func (c clerk) audited(action string) (notes []string) {
	config := c.LoadConfiguration()
	Must(store.Peek(c.Context(), store.SourceOf(config), config.Encryption.Secrets(), func(r store.Reader) error {
		for _, e := range slices.Backward(Must(r.AuditTrail(store.AuditFilter{View: store.View{Operator: true}, Action: action, Limit: 100}))) {
			notes = append(notes, e.UserName+": "+e.Note.String())
		}
		return nil
	}))
	return notes
}

// theirs returns another system's fact, from one day until another.
func theirs(f sf1500.Fact, from, until string) sf1500.Fact {
	f.From, f.To, f.Actor, f.ActorType = on(from).Start(), on(until).Start(), "urn:oio:it-system-uuid:other", "ItSystem"
	return f
}

func TestASubjectMovesThroughSOAPTheNextLetterFollowsAndLastWeekIsStillExplained(t *testing.T) {
	run(t, func(c clerk) {
		c.GoesTo(about("02.34.02"), sandbox.UnitBuilding, "esdh", "Byggesager is responsible for KLE 02.34")
		c.Stop()
		time.Sleep(7 * day)
		c.Start()
		c.Pass(time.Second)

		c.do(c.assign("02.34", sandbox.UnitDaycare, ""), "make Pladsanvisningen responsible for KLE 02.34", "end the responsibility of Byggesager for KLE 02.34")
		c.GoesTo(about("02.34.02"), sandbox.UnitDaycare, "job", "Pladsanvisningen is responsible for KLE 02.34")

		m := about("02.34.02")
		Equal(c.World, "last week", c.explain(m, "1/1-2000", ""), "Byggesager esdh")
		Equal(c.World, "today", c.explain(m, "today", ""), "Pladsanvisningen job")
		Equal(c.World, "today, as known yesterday", c.explain(m, "today", "yesterday"), "Byggesager esdh")
		c.has(sandbox.UnitBuilding, "task", "yesterday", "02.34")
		c.has(sandbox.UnitBuilding, "task", "today", "")
		c.has(sandbox.UnitDaycare, "task", "today", "02.34 27.03 28.03")
		c.do(c.assign("02.34", "pladsanvisningen", ""))
		Equal(c.World, "the audit trail", strings.Join(c.audited("organisation_change"), "\n"), "anna: make Pladsanvisningen responsible for KLE 02.34, with effect from 2000-01-08\n"+
			"anna: end the responsibility of Byggesager for KLE 02.34, with effect from 2000-01-08")
		c.SignIn("operator").Open("audit").Shows("Change to the organisation", "anna")
	})
}

func TestWithoutKlassifikationASubjectThatSomeUnitHasCanStillBeMoved(t *testing.T) {
	run(t, func(c clerk) {
		config := c.LoadConfiguration()
		config.Organisation.SOAP.ClassificationURL += "/absent"
		c.Register = Must(org.Open(config, c.Network.DialContext))
		defer c.Close()
		_, err := c.Assign(c.Context(), org.Assignment{KLE: "02.34", Unit: sandbox.UnitDaycare})
		Contains(c.World, "when it does not answer", fmt.Sprint(err), "without classification_url")

		config.Organisation.SOAP.ClassificationURL = ""
		c.do(c.assign("02.34", sandbox.UnitDaycare, ""), "make Pladsanvisningen responsible for KLE 02.34", "end the responsibility of Byggesager for KLE 02.34")
		c.GoesTo(about("02.34.02"), sandbox.UnitDaycare, "job", "")
		c.has(sandbox.UnitBuilding, "task", "yesterday", "02.34")
		_, err = c.Assign(c.Context(), org.Assignment{KLE: "32", Unit: sandbox.UnitDaycare})
		Contains(c.World, "a subject that no unit has", fmt.Sprint(err), "set organisation.soap.classification_url")
	})
}

func TestALetterToAUserIsExplainedByWhereTheyWorkedThen(t *testing.T) {
	run(t, func(c clerk) {
		c.Pass(time.Hour)
		c.MoveBuilder(sandbox.UnitDaycare)
		m := ForBuilder()
		m.Header.Recipient.Attention = &memo.AttentionData{Email: &memo.Email{Address: "Byg1@korsbaek.example"}}
		c.Sandbox.Inject(sandbox.Fault{Kind: sandbox.SOAPStatus, Times: 1})
		Equal(c.World, "before the move", c.explain(m, "2000-01-01 kl. 1.30", ""), "Byggesager esdh")
		Equal(c.World, "after it", c.explain(m, "today", ""), "Pladsanvisningen job")
		c.has(sandbox.UserBuilding, "unit", "yesterday", "Byggesager")
	})
}

func TestAssignKeepsWhatIsPlannedAndCanBeUndoneTheSameDay(t *testing.T) {
	run(t, func(c clerk) {
		c.do(c.assign("02.34", sandbox.UnitFamily, "1. februar 2000"), "make Børn og Familie responsible for KLE 02.34", "end the responsibility of Byggesager for KLE 02.34")
		const until = " responsible for KLE 02.34 until 2000-02-01, when Børn og Familie is planned to get it"
		c.do(c.assign("02.34", sandbox.UnitDaycare, ""), "make Pladsanvisningen"+until, "end the responsibility of Byggesager for KLE 02.34")
		c.do(c.assign("02.34", sandbox.UnitBuilding, ""), "make Byggesager"+until, "end the responsibility of Pladsanvisningen for KLE 02.34")
		c.GoesTo(about("02.34"), sandbox.UnitBuilding, "esdh", "")
		Equal(c.World, "in February", c.explain(about("02.34"), "2000-02-01", ""), "Børn og Familie job")

		shared := Must(c.Assign(c.Context(), org.Assignment{KLE: "02", Unit: "Borgerservice", Share: true}))
		Equal(c.World, "the notes", strings.Join(shared.Notes, "\n"), "Borgerservice and Teknik og Miljø will both have KLE 02; its post goes to the one that is deepest in the hierarchy\n"+
			"Byggesager keeps KLE 02.34, and so the post about that part of 02")
		c.do(shared, "make Borgerservice responsible for KLE 02")
		for reason, a := range map[string]org.Assignment{"KLE has no subject": {KLE: "02.99", Unit: "Byggesager"}, "has no unit": {KLE: "02", Unit: sandbox.UserBuilding},
			"does not rewrite history": {KLE: "02", Unit: "Byggesager", From: on("yesterday")}} {
			_, err := c.Assign(c.Context(), a)
			Contains(c.World, "the error", fmt.Sprint(err), reason)
		}
	})
}

func TestAssignSaysThatTheUnitIsPlannedToClose(t *testing.T) {
	run(t, func(c clerk) {
		c.OK(c.kombit.Update(c.Context(), sf1500.Unit, sandbox.UnitDaycare, sf1500.Facts{theirs(sf1500.Fact{Aspect: sf1500.State}, "1999-01-01", "2000-06-01"),
			theirs(sf1500.Fact{Aspect: sf1500.State, Inactive: true}, "2000-06-01", "")}, ""))
		Equal(c.World, "the notes", strings.Join(c.assign("02.34", sandbox.UnitDaycare, "").Notes, "\n"), "Pladsanvisningen is planned to close on 2000-06-01, and gets no post from then")
	})
}

func TestAnObjectWhoseMasterIsAnotherSystemIsChangedOnlyWhenToldToAndTheAuditSaysSo(t *testing.T) {
	run(t, func(c clerk) {
		c.Sandbox.Reorganise(func(m *sandbox.Municipality) { m.Units[5].Imported = true })
		p := c.assign("02.34", sandbox.UnitDaycare, "")
		Equal(c.World, "the error", errors.Is(c.tryExecute(p), org.ErrForeign), true)
		Equal(c.World, "writes", len(c.Calls(sandbox.OpOrganisationWrite)), 0)
		Must(c.Execute(c.Context(), p, org.Execution{OverrideMaster: true}))
		Contains(c.World, "the audit trail", c.audited("organisation_change")[1], "though another system is the master")
		Equal(c.World, "refused the next time too", c.assign("09", sandbox.UnitBuilding, "").Foreign(), true)
	})
}

const (
	newUnit        = "00000000-0000-4000-8000-0000000000e9"
	reorganisation = "UUID;Enhed;Overordnet;KLE;Bruger\n" +
		";Vand;Miljø;09.08;DAG1@korsbaek.example\n" +
		newUnit + ";Miljø;Teknik og Miljø;09, 07;\n" +
		sandbox.UnitBuilding + ";Byg;Miljø;02.00;bor1\n"
)

var reorganisationChanges = []string{"make the unit Miljø under Teknik og Miljø", "make Miljø responsible for KLE 09", "make Miljø responsible for KLE 07",
	"make Byg responsible for KLE 02.00", "rename the unit Byggesager to Byg", "move the unit Byg under Miljø",
	"make the unit Vand under Miljø", "make Vand responsible for KLE 09.08",
	"give Vand the member " + sandbox.UserDaycare + " (dag1)", "give Byg the member " + sandbox.UserBorgerservice + " (bor1)"}

func TestApplyAddsWhatTheFileHasAndRemovesOnlyWhenToldTo(t *testing.T) {
	run(t, func(c clerk) {
		c.do(c.apply(reorganisation, false), reorganisationChanges...)
		c.GoesTo(about("09.01"), newUnit, "esdh", "")
		c.has(sandbox.UnitBuilding, "task", "today", "02.00 02.34")
		c.has(sandbox.UnitBuilding, "user", "today", "bor1 byg1")
		c.has(sandbox.UnitBuilding, "parent", "yesterday", "Teknik og Miljø")
		c.has(sandbox.UserBuilding, "unit", "yesterday", "Byggesager")
		c.do(c.apply(reorganisation, false))
		c.do(c.apply("Enhed;Overordnet\nByg;Miljø", true))
		c.do(c.apply(reorganisation, true), "end the membership of Byg for "+sandbox.UserBuilding+" (byg1)", "end the responsibility of Byg for KLE 02.34")
		c.do(c.apply(reorganisation, true))
		c.has(sandbox.UnitTechnical, "task", "today", "02 07")
		c.do(c.apply("Enhed;KLE\nPladsanvisningen;", true), "end the responsibility of Pladsanvisningen for KLE 28.03")
		c.has(sandbox.UnitDaycare, "task", "today", "27.03") // it only executes that one
		Equal(c.World, "our own import counts as another's", c.assign("11", newUnit, "").Foreign(), false)
	})
}

func TestApplyFinishesTheWorkThoughEveryWriteLosesItsAnswer(t *testing.T) {
	run(t, func(c clerk) {
		c.Sandbox.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpOrganisationWrite})
		for left := len(c.apply(reorganisation, true).Steps); left > 0; left-- {
			p := c.apply(reorganisation, true)
			Equal(c.World, "steps left", len(p.Steps), left)
			Equal(c.World, "unconfirmed", errors.Is(c.tryExecute(p), sf1500.ErrUnconfirmed), true)
		}
		c.do(c.apply(reorganisation, true))
		Equal(c.World, "writes", len(c.Calls(sandbox.OpOrganisationWrite)), 7)
		Equal(c.World, "audited changes", len(c.audited("organisation_change")), len(reorganisationChanges)+2)
		c.GoesTo(about("02.34"), sandbox.UnitTechnical, "esdh", "")
	})
}

func TestNoFaultOfTheSOAPServicesLeavesASubjectWithNoUnit(t *testing.T) {
	run(t, func(c clerk) {
		from, to := sandbox.UnitBuilding, sandbox.UnitBorgerservice
		for _, kind := range append(sandbox.SOAPFaultKinds(), sandbox.Cut) {
			p := c.assign("02.34", to, "")
			c.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpOrganisationWrite, Times: 1})
			Contains(c.World, string(kind), fmt.Sprint(c.tryExecute(p)), "stopped at")
			Contains(c.World, "the reason meanwhile", c.Operator.Received(c.Deliver(about("02.34"))).Routing.Reason, "for KLE 02.34")
			c.OK(c.tryExecute(c.assign("02.34", to, "")))
			c.GoesTo(about("02.34"), to, "esdh", "")
			from, to = to, from
		}
	})
}

func TestAChangeKeepsTheFormerAndThePlannedAndWhatItDoesNotKnow(t *testing.T) {
	run(t, func(c clerk) {
		named := func(name, from, until string) sf1500.Fact {
			return theirs(sf1500.Fact{Aspect: sf1500.Attributes, Fields: map[sf1500.Field]string{sf1500.Key: "TM", sf1500.UnitName: name}}, from, until)
		}
		own := Must(c.kombit.Search(c.Context(), sf1500.Organisation, sf1500.Query{}))[0]
		function := Must(c.kombit.Create(c.Context(), sf1500.Function, sf1500.Facts{tie(sf1500.FunctionType, organisation.RoleWorksIn, "1999-01-01", ""),
			tie(sf1500.Units, sandbox.UnitTechnical, "1999-01-01", ""), tie(sf1500.Organisations, own, "1999-01-01", ""),
			tie(sf1500.Users, sandbox.UserBorgerservice, "1999-01-01", "1999-06-01"), tie(sf1500.Users, sandbox.UserBuilding, "1999-01-01", ""),
			tie(sf1500.Users, sandbox.UserDaycare, "2000-06-01", "")}, ""))
		c.OK(c.kombit.Update(c.Context(), sf1500.Unit, sandbox.UnitTechnical, sf1500.Facts{named("Teknik og Miljø", "1999-01-01", "2000-06-01"), named("Klima", "2000-06-01", "")}, ""))

		const file = "UUID;Navn;Bruger\n" + sandbox.UnitTechnical + ";Teknik;"
		stale := c.apply(file, true)
		c.Pass(time.Second)
		c.OK(c.kombit.Update(c.Context(), sf1500.Unit, sandbox.UnitTechnical, sf1500.Facts{tie("Enhedstype", function, "1999-01-01", "")}, ""))
		Contains(c.World, "a plan that is out of date", fmt.Sprint(c.tryExecute(stale)), "someone else has just changed")

		c.do(c.apply(file, true), "rename the unit Teknik og Miljø to Teknik", "end the membership of Teknik for "+sandbox.UserBuilding+" (byg1)")
		for at, want := range map[string][2]string{"1999-03-01": {"Teknik og Miljø", "bor1 byg1"}, "today": {"Teknik", ""}, "2000-06-01": {"Klima", "dag1"}} {
			c.has(sandbox.UnitBuilding, "parent", at, want[0])
			c.has(sandbox.UnitTechnical, "user", at, want[1])
		}
		unit := Must(c.kombit.Read(c.Context(), sf1500.Unit, sandbox.UnitTechnical, sf1500.When{}))
		Equal(c.World, "the key and the type", unit.Field(sf1500.Key)+unit.First("Enhedstype").Target, "TM"+function)
	})
}

func TestPruneEndsNoLeadersTie(t *testing.T) {
	run(t, func(c clerk) {
		c.change(sf1500.Function, c.buildersFunction(), tie(sf1500.FunctionType, organisation.RoleLeads, "2000-06-01", ""))
		planned := c.apply("Enhed;Bruger\nByggesager;", true)
		Contains(c.World, "the notes", fmt.Sprint(planned.Notes), "planned to get another type")
		c.do(planned)
		c.change(sf1500.Function, c.buildersFunction(), tie(sf1500.FunctionType, organisation.RoleLeads, "1999-06-01", ""))
		c.do(c.apply("Enhed;Bruger\nByggesager;", true))
		c.do(c.apply("Enhed;Bruger\nByggesager;byg1", true), "give Byggesager the member "+sandbox.UserBuilding+" (byg1)")
	})
}

func TestAFileChangesTheRoleOfNoTask(t *testing.T) {
	run(t, func(c clerk) {
		p := c.apply("Organisation ID;Opgave ID\n"+sandbox.UnitDaycare+";27.03\n"+sandbox.UnitDaycare+";28.03", true)
		Equal(c.World, "the notes", strings.Join(p.Notes, "\n"), "Pladsanvisningen has some of its tasks in another role than Ansvarlig, which stays so; postbud org assign makes it responsible for one")
		c.do(p)
		c.do(c.apply("Enhed;KLE\nByggesager;27.03", false), "make Byggesager responsible for KLE 27.03")
		_, err := c.tryApply("Enhed;KLE\nByggesager;02.34\nPladsanvisningen;27.03, 28.03", true)
		Contains(c.World, "a move to that unit", fmt.Sprint(err), "row 3: no unit would be responsible for 27.03")
		c.do(c.apply("Enhed;KLE\nByggesager;02.34", true), "end the responsibility of Byggesager for KLE 27.03")
		c.do(c.assign("27.03", sandbox.UnitDaycare, ""), "make Pladsanvisningen responsible for KLE 27.03")
		c.do(c.apply("Enhed;KLE\nPladsanvisningen;27.03, 28.03", true))
	})
}

func TestASubjectIsKnownByItsNumberWhicheverClassATaskNames(t *testing.T) {
	run(t, func(c clerk) {
		c.Sandbox.Reorganise(func(m *sandbox.Municipality) {
			for _, u := range []*sandbox.Unit{&m.Units[3], &m.Units[5]} {
				u.Responsible = append(u.Responsible, "02.34 (udgået)") // another class with the same number
			}
		})
		p := c.apply("Enhed;KLE\nByggesager;02.34", true)
		Contains(c.World, "the notes", fmt.Sprint(p.Notes), "Byggesager and Pladsanvisningen will both have KLE 02.34")
		c.do(p)
		c.do(c.assign("02.34", sandbox.UnitBorgerservice, ""), "make Borgerservice responsible for KLE 02.34",
			"end the responsibility of Pladsanvisningen for KLE 02.34", "end the responsibility of Byggesager for KLE 02.34")
		Equal(c.World, "the unit", c.explain(about("02.34"), "today", ""), "Borgerservice esdh")
	})
}

func TestApplyRefusesAMoveThatAPlannedOneTurnsIntoACircle(t *testing.T) {
	run(t, func(c clerk) {
		c.change(sf1500.Unit, sandbox.UnitFamily, tie(sf1500.Parent, sandbox.UnitBorgerservice, "2000-02-01", "2000-03-01"),
			tie(sf1500.Parent, sandbox.UnitBuilding, "2000-03-01", "2000-04-01"))
		_, err := c.tryApply("UUID;Overordnet\n"+sandbox.UnitTechnical+";Pladsanvisningen", false)
		Contains(c.World, "the error", fmt.Sprint(err), "would go in a circle on 2000-03-01")
		c.do(c.apply("UUID;Overordnet\n"+sandbox.UnitTechnical+";Pladsanvisningen\n"+sandbox.UnitBuilding+";Borgerservice", false),
			"move the unit Byggesager under Borgerservice", "move the unit Teknik og Miljø under Pladsanvisningen")
	})
}

func TestAGreatLossThatTheSOAPServicesDoNotShowIsNotBelieved(t *testing.T) {
	run(t, func(c clerk) {
		c.Sandbox.Inject(sandbox.Fault{Kind: sandbox.EmptyField, Field: "opgaver"})
		Contains(c.World, "a loss that is a fault", fmt.Sprint(c.tryExecute(c.apply("Enhed;KLE\nBorgerservice;23", true))), "taken for a fault")
		c.GoesTo(about("02.34"), sandbox.UnitBuilding, "esdh", "")
	})
}

func TestTheNextLetterFollowsAGreatPrune(t *testing.T) {
	run(t, func(c clerk) {
		c.OK(c.tryExecute(c.apply("Enhed;KLE;Bruger\nBorgerservice;;\nBørn og Familie;;\nPladsanvisningen;;\nByggesager;;", true)))
		c.GoesTo(about("02.34"), sandbox.UnitTechnical, "esdh", "")
		m := about("07")
		m.Header.Recipient.Attention = ForBuilder().Header.Recipient.Attention
		c.GoesTo(m, sandbox.UnitTechnical, "esdh", "")
	})
}

func TestTheAuditTrailSaysWhichChangesFailed(t *testing.T) {
	run(t, func(c clerk) {
		for _, kind := range []sandbox.FaultKind{sandbox.SOAPStatus, sandbox.LoseAnswer} {
			c.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpOrganisationWrite, Times: 1})
			Contains(c.World, "the error", fmt.Sprint(c.tryExecute(c.assign("32", sandbox.UnitDaycare, ""))), "stopped at")
		}
		const change = "anna: make Pladsanvisningen responsible for KLE 32, with effect from 2000-01-01"
		Equal(c.World, "the failures", strings.Join(c.audited("organisation_change_failed"), "\n"),
			change+", but the change was not made\n"+change+", but it is not known whether the change was made")
	})
}

func TestApplyRefusesAFileThatCanBeReadInTwoWays(t *testing.T) {
	run(t, func(c clerk) {
		for rows, reason := range map[string]string{
			";Bygesager;;02;":                      `row 2: the organisation has no unit "Bygesager"; to make it, give its parent too`,
			";Ny;Ukendt;;":                         `row 2: the parent: the organisation has no unit "Ukendt"`,
			";Byggesager;Borgerservice;;":          "give its UUID to move it",
			";A;B;;\n;B;A;;":                       "circle",
			";A;Byggesager;;\n;A;Borgerservice;;":  "row 3: \"A\" is under \"Byggesager\" in an earlier row",
			";Byggesager;;;\n;Byggesager;;02.99;":  "row 3: KLE has no subject 02.99",
			";Byggesager;;;ukendt":                 "no active user",
			newUnit + ";Ny;;;":                     "give its parent too",
			sandbox.UnitTechnical + ";;Byggesager": "circle",
		} {
			_, err := c.tryApply("UUID;Enhed;Overordnet;KLE;Bruger\n"+rows, true)
			Contains(c.World, rows, fmt.Sprint(err), reason)
		}
	})
}

func TestUnroutedListsTheSubjectsThatFoundNoUnit(t *testing.T) {
	run(t, func(c clerk) {
		for _, m := range []*memo.Message{about("32.03.12"), about("15.00"), about("32.03.12-G01"), about("02.34"), Incoming()} {
			c.Deliver(m)
		}
		c.do(c.assign("32", "Borgerservice", ""), "make Borgerservice responsible for KLE 32")
		u := Must(org.FindUnrouted(c.Context(), c.LoadConfiguration(), time.Time{}))
		var got []string
		for _, s := range u.Subjects {
			got = append(got, fmt.Sprint(s.KLE, " ", s.Letters, " ", s.Unit != nil))
		}
		Equal(c.World, "the subjects", fmt.Sprint(got, u.WithoutSubject), "[32.03.12 2 true 15.00 1 false] 1")
		Equal(c.World, "since tomorrow", len(Must(org.FindUnrouted(c.Context(), c.LoadConfiguration(), on("tomorrow").Start())).Subjects), 0)
	})
}

func TestTheUnitsAreFoundAlsoWithATokenThatMayNotReadTheHierarchy(t *testing.T) {
	run(t, func(c clerk) {
		read := func() string {
			return fmt.Sprint(Must(c.Directory(c.Context(), org.Moment{}, org.Moment{}, false)).Units)
		}
		whole := read()
		c.Sandbox.Inject(sandbox.Fault{Kind: sandbox.SOAPStatus, Code: "41", Times: 1})
		Equal(c.World, "the units", read(), whole)
		Contains(c.World, "the units", whole, "[02.34]")
	})
}
