package sf1500

import (
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/kombit/wss"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/memnet"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type rig struct {
	*testing.T
	*Client
	box          *sandbox.Sandbox
	organisation *config.Organisation
}

func start(t *testing.T) *rig {
	network, dir := new(memnet.Network), t.TempDir()
	box := must(sandbox.Start(sandbox.Options{Dir: dir, Organisation: true, SmallKeys: true, Listen: network.Listen, Dial: network.DialContext}))
	t.Cleanup(func() { box.Close() })
	host, c := "https://"+must(url.Parse(box.TokenURL())).Host, box.Credentials(sandbox.DefaultSystem().Name)
	o := &config.Organisation{CVR: sandbox.DefaultSystem().CVR, CAFile: config.Path(c.CAFile), KeyPair: config.KeyPair{CertFile: config.Path(c.CertFile), KeyFile: config.Path(c.KeyFile)},
		SOAP: &config.OrganisationSOAP{URL: host + "/", ClassificationURL: host, TokenURL: host + "/runtime/services/kombittrust/14/certificatemixed",
			SigningCerts: []config.Path{config.Path(filepath.Join(dir, "kombit-signing.pem"))}}}
	client := must(New(o, network.DialContext))
	t.Cleanup(client.Close)
	return &rig{t, client, box, o}
}

func run(t *testing.T, test func(*rig)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) { test(start(t)) })
}

func (r *rig) equal(what string, got, want any) {
	r.Helper()
	if !reflect.DeepEqual(got, want) {
		r.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func (r *rig) calls(op sandbox.Operation) int {
	return len(slices.DeleteFunc(r.box.Requests(), func(c sandbox.Request) bool { return c.Operation != op }))
}

const (
	someone = "00000000-0000-4000-8000-0000000000f0"
	awkward = "Æble & <pære>\r\n\t\"to\""
)

var longAgo = must(readTime("1999-01-01T00:00:00+01:00"))

// everything returns facts with each of a kind's fields and relations.
func everything(k *Kind) Facts {
	fields := map[Field]string{}
	for _, name := range k.fields {
		fields[name] = awkward
	}
	if k == Person {
		fields["CPR-NummerTekst"] = "3102901234"
	}
	facts := Facts{{Aspect: Attributes, Fields: fields}}
	if k.relations != nil {
		facts = append(facts, Fact{Aspect: State, Inactive: true})
	}
	for _, a := range k.relations {
		f := Fact{Aspect: a, Target: someone}
		if a == Tasks || a == Addresses {
			f.Target, f.Role, f.Type, f.Index = "urn:oio:example:1", Labelled{someone, awkward}, Labelled{ID: TaskType}, "1"
		}
		facts = append(facts, f)
	}
	for i := range facts {
		facts[i].From, facts[i].Actor, facts[i].ActorType, facts[i].Note = longAgo, "urn:oio:it-system-uuid:"+someone, "ItSystem", awkward
	}
	return facts
}

// useEveryOperation takes an object of each kind through its life, and checks what each read gives.
func (r *rig) useEveryOperation() {
	ctx, open := r.Context(), When{&Period{}, &Period{}}
	for i, k := range []*Kind{Unit, User, Function, Address, Person} {
		facts := everything(k)
		backwards := slices.Clone(facts)
		slices.Reverse(backwards)
		id := must(r.Create(ctx, k, backwards, awkward))
		delete(facts[0].Fields, "CPR-NummerTekst") // the service keeps it to itself
		made := must(r.Read(ctx, k, id, When{}))
		r.equal(k.element+" as it is read back", made.Registration, Registration{made.Time, Created, made.By, awkward, facts})
		r.equal("a search", must(r.Search(ctx, k, Query{When: open, Like: append(Facts{{Aspect: Attributes, Fields: map[Field]string{Key: "Æble*"}}}, facts[1:]...)})), []string{id})

		facts[0].Fields[Key] = "new"
		must(0, r.Update(ctx, k, id, facts[:1], ""))
		must(0, r.Passivate(ctx, k, id, "no longer kept"))
		r.equal("a change to a passive object", Code(49).Is(r.Update(ctx, k, id, facts, "")), true)
		r.equal("the passive objects", must(r.Search(ctx, k, Query{Lifecycle: Passive})), []string{id})
		must(0, r.Import(ctx, Object{Kind: k, UUID: id, Registration: Registration{time.Now(), Imported, "CN=Someone", "", facts}}))
		must(0, r.Delete(ctx, k, id, ""))
		log := must(r.List(ctx, k, []string{id, someone}, open))[0]
		var lives []Lifecycle
		for _, earlier := range log.Earlier {
			lives = append(lives, earlier.Lifecycle)
		}
		r.equal("its life", append(lives, log.Lifecycle), []Lifecycle{Created, Created, Passive, Imported, Deleted})
		r.equal("its last facts", slices.SortedFunc(slices.Values(log.Facts), byAspect), slices.SortedFunc(slices.Values(facts), byAspect))

		copied := Object{Kind: k, UUID: fmt.Sprint(someone[:35], i+1), Earlier: []Registration{{longAgo, Created, someone, "first", facts}},
			Registration: Registration{time.Now().Add(-time.Hour), Created, someone, "second", facts}}
		must(0, r.Import(ctx, copied))
		r.equal("an import as first known", must(r.Read(ctx, k, copied.UUID, When{Known: Instant(longAgo)})).Note, "first")
	}
	r.equal("the units named B…", len(must(r.Hierarchy(ctx, When{Instant(longAgo), Instant(longAgo)}, "B*"))), 3)
	company := must(r.Find(ctx, Company, Query{Like: Facts{{Aspect: Attributes, Fields: map[Field]string{CVR: r.organisation.CVR}}}}))[0]
	r.equal("the organisation", must(r.Find(ctx, Organisation, Query{Like: Facts{{Aspect: RegisteredAs, Target: company.UUID}}}))[0].Field(OrganisationName), "Korsbæk Kommune")
}

func byAspect(a, b Fact) int { return strings.Compare(string(a.Aspect), string(b.Aspect)) }

func TestEveryKindOfObjectTakesEveryOperation(t *testing.T) { run(t, (*rig).useEveryOperation) }

func TestTheTwoTimeAxesAreIndependent(t *testing.T) {
	run(t, func(r *rig) {
		ctx, began := r.Context(), time.Now()
		time.Sleep(48 * time.Hour)
		renamed := everything(Unit)[0] // with effect from yesterday
		renamed.From, renamed.Fields = began.Add(24*time.Hour), map[Field]string{UnitName: "Byg"}
		must(0, r.Update(ctx, Unit, sandbox.UnitBuilding, Facts{renamed}, ""))
		yesterday := Instant(began.Add(30 * time.Hour))
		name := func(when When) string { return must(r.Read(ctx, Unit, sandbox.UnitBuilding, when)).Field(UnitName) }
		r.equal("the names", []string{name(When{}), name(When{Valid: Instant(began)}), name(When{Valid: yesterday}), name(When{yesterday, yesterday})},
			[]string{"Byg", "Byggesager", "Byg", "Byggesager"})
		r.equal("the names in its history", len(must(r.Read(ctx, Unit, sandbox.UnitBuilding, When{Valid: &Period{}})).Of(Attributes)), 2)
		r.equal("a search as known yesterday", len(must(r.Search(ctx, Unit, Query{When: When{Known: yesterday}, Like: Facts{renamed}}))), 0)
		_, err := r.Read(ctx, Unit, sandbox.UnitBuilding, When{Valid: &Period{time.Now(), began}})
		r.equal("a period that ends before it begins", Code(47).Is(err), true)
	})
}

func TestReadsGiveEveryPage(t *testing.T) {
	run(t, func(r *rig) {
		r.box.Reorganise(func(m *sandbox.Municipality) {
			for i := range objectsPerPage {
				m.Units = append(m.Units, sandbox.Unit{UUID: fmt.Sprintf("00000000-0000-4000-8001-%012d", i), Name: "Team", Parent: sandbox.UnitKorsbaek})
			}
		})
		r.equal("units found", len(must(r.Find(r.Context(), Unit, Query{}))), objectsPerPage+6)
		r.equal("units in the hierarchy", len(must(r.Hierarchy(r.Context(), When{}, ""))), objectsPerPage+6)
	})
}

func TestAPageOfUnitsWithNoRegistrationDoesNotEndTheHierarchy(t *testing.T) {
	run(t, func(r *rig) {
		r.box.Reorganise(func(m *sandbox.Municipality) {
			for i := range 4 {
				m.Units[i].Faulty = true
			}
		})
		r.equal("units in the hierarchy", len(must(r.Hierarchy(r.Context(), When{}, ""))), 2)
	})
}

func TestPagesShrinkWhenTooLargeAndMayNotGoInACircle(t *testing.T) {
	all := strings.Split("abcdefg", "")
	got, err := paged(8, strings.ToLower, func(first, size int) ([]string, error) {
		if size > 2 {
			return nil, wss.ErrTooLarge
		}
		return all[first:min(first+size, len(all))], nil
	})
	if err != nil || !slices.Equal(got, all) {
		t.Errorf("got %q, %v", got, err)
	}
	if got, err := paged(2, strings.ToLower, func(int, int) ([]string, error) { return all[:2], nil }); err == nil {
		t.Errorf("a service that always gives the first page gave %q", got)
	}
}

func TestAWriteIsMadeAtMostOnceAndItsErrorSaysWhetherItMayHaveBeen(t *testing.T) {
	run(t, func(r *rig) {
		count := func() int { return len(must(r.Search(r.Context(), Address, Query{}))) }
		for _, c := range []struct {
			fault       sandbox.Fault
			made        int
			unconfirmed bool
			reason      string
		}{
			{sandbox.Fault{Kind: sandbox.LoseAnswer}, 1, true, "no answer came"},
			{sandbox.Fault{Kind: sandbox.Stall}, 0, true, "no answer came"},
			{sandbox.Fault{Kind: sandbox.UnavailableAfterWork}, 1, true, "it answered 503"},
			{sandbox.Fault{Kind: sandbox.ProxyPage}, 0, true, "cannot be read"},
			{sandbox.Fault{Kind: sandbox.HalfBody}, 1, true, "not well-formed"},
			{sandbox.Fault{Kind: sandbox.BadSignature}, 1, true, "Body has been changed"},
			{sandbox.Fault{Kind: sandbox.WrongSigner}, 1, true, "not among signing_certs"},
			{sandbox.Fault{Kind: sandbox.StaleAnswer}, 1, true, "clock"},
			{sandbox.Fault{Kind: sandbox.OtherAnswer}, 1, true, "another request"},
			{sandbox.Fault{Kind: sandbox.SOAPStatus}, 0, false, "unavailable"},
			{sandbox.Fault{Kind: sandbox.SOAPStatus, Code: "41"}, 0, false, "Rediger Organisation"},
			{sandbox.Fault{Kind: sandbox.SOAPStatus, Code: "21"}, 0, true, "before"},
			{sandbox.Fault{Kind: sandbox.ExpireTokens}, 1, false, "<nil>"},
		} {
			before := count()
			c.fault.On, c.fault.Times = sandbox.OpOrganisationWrite, 1
			r.box.Inject(c.fault)
			_, err := r.Create(r.Context(), Address, everything(Address), "")
			if made := count() - before; made != c.made || errors.Is(err, ErrUnconfirmed) != c.unconfirmed || !strings.Contains(fmt.Sprint(err), c.reason) {
				r.Errorf("%+v: made %d, with the error %v", c.fault, made, err)
			}
		}
	})
}

func TestAReadOutlastsAShortOutageAndItsToken(t *testing.T) {
	run(t, func(r *rig) {
		read := func() error {
			_, err := r.Read(r.Context(), Unit, sandbox.UnitBuilding, When{})
			return err
		}
		for _, f := range []sandbox.Fault{{Kind: sandbox.Cut, On: sandbox.OpWSTrust}, {Kind: sandbox.SOAPStatus}, {Kind: sandbox.ServerError}} {
			f.Times = readTries - 1
			r.box.Inject(f)
			r.equal("after "+string(f.Kind), read(), nil)
		}
		tokens := r.calls(sandbox.OpWSTrust)
		time.Sleep(9 * time.Hour)
		r.equal("after the token's end", errors.Join(read(), read()), nil)
		r.equal("new tokens", r.calls(sandbox.OpWSTrust)-tokens, 1)
		r.box.Inject(sandbox.Fault{Kind: sandbox.SOAPStatus})
		r.equal("a lasting outage", unavailable.Is(read()), true)
	})
}
