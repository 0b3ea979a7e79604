package subscription_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

const (
	ownURL   = CallbackURL + "/digital-post/borgerservice/contacts"
	takeOver = "/v1/systems/borgerservice/subscriptions/take-over?kind=contacts"
	second   = "3102900002"
	third    = "3102900003"
)

func present(w *World) sandbox.Subscription {
	return w.Sandbox.Subscription("borgerservice", sandbox.ContactChanges)
}

// becomes checks, a few seconds on, where the subscription to contacts points and whom it covers.
func becomes(w *World, url string, numbers ...string) {
	w.Helper()
	w.Pass(5 * time.Second)
	var ids []string
	for _, number := range numbers {
		ids = append(ids, sandbox.ContactID(number))
	}
	slices.Sort(ids)
	Equal(w, "the subscription", fmt.Sprint(present(w).URL, present(w).Members), fmt.Sprint(url, ids))
}

func unwatch(w *World, id string) {
	w.Caller("watcher").Do("DELETE", "/v1/contacts/watches/"+id, "").Is(204)
}

func TestTheSubscriptionComesAndGoesWithTheWatches(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		c := w.Caller("watcher")
		Equal(w, "calls with no watch", len(w.Calls(sandbox.OpListSubscriptions)), 0)
		first, again, other := c.Watch(Citizen, "a"), c.Watch(Citizen, "b"), c.Watch(second, "")
		c.Watch(sandbox.UnknownCPR, "")
		becomes(w, ownURL, Citizen, second)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.EditConflict, Times: 1})
		unwatch(w, first)
		unwatch(w, other)
		becomes(w, ownURL, Citizen)
		writes := len(w.Calls(sandbox.OpWriteSubscription))
		w.Restart()
		Equal(w, "writes with nothing to change", len(w.Calls(sandbox.OpWriteSubscription)), writes)
		unwatch(w, again)
		becomes(w, "")
		w.ConcernsAre("")
	})
}

func TestItsOwnSubscriptionIsKnownAfterALostAnswerAndANewAddress(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpWriteSubscription})
		w.Caller("watcher").Watch(Citizen, "")
		w.Pass(0)
		// Each start follows a write whose answer was lost.
		for _, address := range []string{"https://localhost:8443", CallbackURL} {
			w.Callback = "public_url: " + address
			w.Restart()
			Equal(w, "the address", present(w).URL, address+"/digital-post/borgerservice/contacts")
		}
		w.Sandbox.ClearFaults()
		w.Edit = func(yaml string) string {
			return strings.NewReplacer("name: borgerservice", "name: bøger\n    formerly: [borgerservice]", "[borgerservice", "[bøger").Replace(yaml)
		}
		w.Restart()
		becomes(w, CallbackURL+"/digital-post/b%C3%B8ger/contacts", Citizen)
		w.SetStatus(Citizen, "EXEMPT")
		w.Caller("watcher").ChangesAre(" registered>exempt+sms")
		w.Callback = ""
		w.Restart()
		becomes(w, "")
		w.ConcernsAre("")
	})
}

func TestAForeignSubscriptionIsLeftAloneUntilAnOperatorSaysOtherwise(t *testing.T) {
	s := WithWatchers()
	s.System = "watch_interval: 10s"
	Run(t, s, func(w *World) {
		const theirs = "https://localhost:1/digital-post/borgerservice/contacts?key=hemmelig" // as another Postbud's might be
		w.Sandbox.Subscribe("borgerservice", sandbox.ContactChanges, sandbox.Subscription{URL: theirs, Members: []string{sandbox.ContactID(second)}, Operations: []string{"ALL_COMPANIES"}})
		w.Operator.Do("POST", takeOver, "").Refused(409, "nothing to take over")
		w.Caller("watcher").Watch(Citizen, "a")
		becomes(w, theirs, second)
		concern := w.ConcernsAre("warning subscription_foreign").Concerns[0]
		Contains(w, "the text", concern.Text, "It notifies localhost:1.")
		Contains(w, "the remedy", concern.Remedy, takeOver)
		w.MetricsAre(`subscription_foreign{kind="contacts",SYS} 1`)
		w.SetStatus(Citizen, "EXEMPT")
		w.Pass(10 * time.Second)
		w.Caller("watcher").ChangesAre("a registered>exempt+sms")

		w.Operator.Do("POST", takeOver, "").Is(202)
		becomes(w, ownURL, Citizen)
		Equal(w, "operations", len(present(w).Operations), 0)
		Equal(w, "audited", len(w.Operator.FeedOf("audit.subscription_take_over")), 2)
		w.ConcernsAre("")

		// The leave was for once.
		w.Sandbox.Subscribe("borgerservice", sandbox.ContactChanges, sandbox.Subscription{URL: theirs})
		w.Restart()
		becomes(w, theirs)
		w.ConcernsAre("warning subscription_foreign")
	})
}

func TestWhatOthersAddIsKeptAndWhatTheyRemoveIsPutBack(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		id := w.Caller("watcher").Watch(Citizen, "")
		becomes(w, ownURL, Citizen)
		w.Sandbox.Subscribe("borgerservice", sandbox.ContactChanges, sandbox.Subscription{URL: ownURL, Members: []string{sandbox.ContactID(second)}, Operations: []string{"NEW_CITIZENS"}})
		alsoTheirs := w.Caller("watcher").Watch(second, "")
		becomes(w, ownURL, Citizen, second)
		unwatch(w, id)
		unwatch(w, alsoTheirs)
		becomes(w, ownURL, second)
		Equal(w, "operations", fmt.Sprint(present(w).Operations), "[NEW_CITIZENS]")
		Contains(w, "the text", w.ConcernsAre("notice subscription_added").Concerns[0].Text, ": 2.")
		w.Operator.Do("POST", takeOver, "").Is(202)
		becomes(w, "")
		w.ConcernsAre("")
	})
}

func TestItsOwnSubscriptionIsKnownAfterARestoreFromBeforeIt(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		restore := w.BackUp()
		w.Caller("watcher").Watch(second, "")
		becomes(w, ownURL, second)
		restore()
		w.Caller("watcher").Watch(third, "")
		becomes(w, ownURL, second, third)
		w.ConcernsAre("notice subscription_added")
	})
}

func TestTheSubscriptionOfARemovedSystemIsShownUntilItIsRetired(t *testing.T) {
	s := WithWatchers()
	twin := sandbox.System{Name: "jobcenter", CVR: Borgerservice.CVR, PushReceipts: true}
	s.Options.Systems, s.Clients = []sandbox.System{Borgerservice, twin}, ClientWith("watcher", "jobcenter", "contacts")
	Run(t, s, func(w *World) {
		w.Caller("watcher").Watch(Citizen, "")
		w.Pass(2 * time.Second)
		w.Options.Systems, w.Clients = w.Options.Systems[:1], ""
		w.Edit = strings.NewReplacer(", jobcenter", "").Replace
		w.Restart()
		w.ConcernsAre("notice subscription_left, notice watches_dormant")
		w.Config = "retired: [{system: jobcenter}]"
		w.Restart()
		w.ConcernsAre("")
	})
}

func toBuildingPoint() *memo.Message {
	m := Incoming()
	m.Header.Recipient.ContactPoint = &memo.ContactPoint{ID: sandbox.PointBuilding}
	return m
}

func TestPostFollowsAChangedContactPointAtOnce(t *testing.T) {
	s := WithOrganisation()
	s.Callback = PublicURL
	Run(t, s, func(w *World) {
		members := func() string {
			return fmt.Sprint(w.Sandbox.Subscription("borgerservice", sandbox.ContactPointChanges).Members)
		}
		w.Pass(5 * time.Second)
		Equal(w, "members", members(), "["+Borgerservice.CVR+"]")
		w.GoesTo(toBuildingPoint(), sandbox.UnitBuilding, "esdh", "its contact point")
		reads := len(w.Calls(sandbox.OpListContactPoints))
		for range 20 {
			w.Sandbox.ClassifyContactPoint(sandbox.PointBuilding, "28.03.00")
			w.Pass(50 * time.Millisecond)
		}
		w.GoesTo(toBuildingPoint(), sandbox.UnitDaycare, "job", "its contact point")
		w.Pass(5 * time.Second)
		Equal(w, "reads for a burst", len(w.Calls(sandbox.OpListContactPoints))-reads, 2)

		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.StaleSearch, Times: 1})
		w.Sandbox.ClassifyContactPoint(sandbox.PointBuilding, "27.03.00")
		w.Pass(61 * time.Second)
		w.GoesTo(toBuildingPoint(), sandbox.UnitFamily, "job", "its contact point")

		w.Callback = ""
		w.Restart()
		Equal(w, "members with no public_url", members(), "[]")
		calls := len(w.Calls(sandbox.OpListSubscriptions))
		w.Restart()
		Equal(w, "calls after that", len(w.Calls(sandbox.OpListSubscriptions)), calls)
		w.Callback = "public_url: https://localhost:8443"
		w.Restart()
		Equal(w, "members with another", members(), "["+Borgerservice.CVR+"]")
	})
}
