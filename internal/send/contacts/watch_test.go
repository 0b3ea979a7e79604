package contacts_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/send/contacts"
	. "github.com/postbud/postbud/internal/testkit/world"
)

const watchesPath = "/v1/contacts/watches"

func watchesOf(c *Caller) int {
	return len(Decode[Items[struct{}]](c.Get(watchesPath + "?limit=1000").Is(200)).Items)
}

func bulkOf(from, n int) string {
	items := make([]string, n)
	for i := range items {
		items[i] = fmt.Sprintf(`{"cpr": "31029%05d", "reference": "sag-%[1]d"}`, from+i)
	}
	return `{"items": [` + strings.Join(items, ",") + `]}`
}

func TestEachWatcherAloneIsToldOfAChangeOnce(t *testing.T) {
	s := WithWatchers()
	s.Clients += NarrowedClient("hooked", fmt.Sprintf(`scopes: [contacts], webhook: {url: "http://127.0.0.1:%d/", secret: %s}`, ESDHPort, strings.Repeat("A", 32))) +
		ClientWith("boss", "borgerservice", "read", "operate", "contacts")
	Run(t, s, func(w *World) {
		hook, watcher, rival := w.BackOffice(ESDHPort, 200), w.Caller("watcher"), w.Caller("rival")
		watcher.Watch(Citizen, "a")
		watcher.Watch(Citizen, "b")
		w.Caller("hooked").Watch(Citizen, "h")
		id := rival.Watch(Citizen, "r")
		w.Pass(2 * time.Second)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DoubleNotifications, Times: 1})
		w.SetStatus(Citizen, "EXEMPT")
		w.Pass(time.Second)
		Equal(w, "fetches, for two notifications", len(w.Calls(sandbox.OpFetchContact)), 2)
		Equal(w, "webhook calls", len(hook.Visited()), 1)

		watcher.Do("DELETE", watchesPath+"/"+id, "").Is(404)
		rival.Do("DELETE", watchesPath+"/"+id, "").Is(204)
		w.SetStatus(Citizen, "CLOSED")
		watcher.ChangesAre("a registered>exempt+sms", "b registered>exempt+sms", "a exempt>closed", "b exempt>closed")
		rival.ChangesAre("r registered>exempt+sms")
		w.Caller("boss").ChangesAre()
		w.Office.ChangesAre()
		Equal(w, "watches", [3]int{watchesOf(watcher), watchesOf(rival), watchesOf(w.Caller("boss"))}, [3]int{2, 0, 0})
	})
}

func TestAWatchIsMadeOnceAndOnlyFromASoundRequest(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		c := w.Caller("watcher")
		id := c.Watch(Citizen, "a")
		Contains(w, "a repeat", string(c.Do("POST", watchesPath, "\ufeff"+`{"cpr": "310290-1234", "reference": "a"}`).Is(200).Body), id)
		c.Do("POST", watchesPath, `{"reference": "a"}`).Refused(422, "give either cpr")
		c.Do("POST", watchesPath, `{"cvr": "00000010", "reference": "a\nb"}`).Refused(422, "one line")
		c.Do("POST", watchesPath+"/bulk", `{"items": [{"cvr": "00000010"}, {"cpr": "1"}]}`).Refused(422, "items[1].cpr")
		c.Do("POST", watchesPath+"/bulk", `{"items": [{"cvr": "00000010"}, {"cpr": 3102901234}]}`).Refused(422, "items[1].cpr")
		c.Do("POST", watchesPath+"/bulk", bulkOf(0, 1001)).Refused(413, "at most 1000")
		c.Do("POST", watchesPath+"/bulk", strings.ReplaceAll(bulkOf(0, 101), `"cpr": "31029`, `"cpr": "3102900000", "reference": "`)).Refused(409, "at most 100 references")
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpContacts})
		c.Do("POST", watchesPath, `{"cvr": "00000010"}`).Refused(502, "nothing was changed")
		Equal(w, "watches", watchesOf(c), 1)
	})
}

func TestASystemHasALimitOfWatches(t *testing.T) {
	contacts.LimitWatches(t, 3)
	t.Run("of 3", func(t *testing.T) { // Run makes its test parallel, and no other may meet the lower limit
		s := WithWatchers()
		s.Clients += ClientWith("neighbour", "jobcenter", "contacts")
		Run(t, s, func(w *World) {
			c, rival := w.Caller("watcher"), w.Caller("rival")
			c.Do("POST", watchesPath+"/bulk", bulkOf(0, 2)).Is(201)
			c.Do("POST", watchesPath+"/bulk", bulkOf(2, 2)).Refused(409, "at most 3 watches")
			Equal(w, "watches after a refused call", watchesOf(c), 2)
			last := rival.Watch(Citizen, "r")
			c.Do("POST", watchesPath+"/bulk", bulkOf(2, 1)).Refused(409, "at most 3 watches")
			c.Do("POST", watchesPath+"/bulk", bulkOf(0, 2)).Is(200)
			w.Caller("neighbour").Watch(Citizen, "n")
			rival.Do("DELETE", watchesPath+"/"+last, "").Is(204)
			c.Do("POST", watchesPath+"/bulk", bulkOf(2, 1)).Is(201)
		})
	})
}

func TestANotificationIsOnlyAReasonToLook(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		c := w.Caller("watcher")
		c.Watch(Citizen, "a")
		notify := func(body string) Answer {
			defer w.Pass(time.Second)
			return w.AsDigitalPost(CallbackRequest("borgerservice/contacts", "application/json", body))
		}
		id := sandbox.ContactID(Citizen)
		notify(`{"id": "` + id + `", "version": 99, "mailboxSubscription": {"publicRegistrationStatus": "CLOSED"}}`).Is(200)
		notify(`{"id": "` + sandbox.ContactID(sandbox.ExemptCPR) + `"}`).Is(200)
		notify(`{"id": "../memos"}`).Refused(400, "UUID")
		Equal(w, "fetches", len(w.Calls(sandbox.OpFetchContact)), 1)
		c.ChangesAre()

		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropNotifications})
		w.SetStatus(Citizen, "EXEMPT")
		notify("{\n\"id\": \"" + strings.ToUpper(id) + "\"\n\"version\": \"0\"\n}").Is(200) // with no comma, as in the guide
		c.ChangesAre("a registered>exempt+sms")
	})
}

func TestTheTimerAloneFindsContactsThatChangeAppearAndDisappear(t *testing.T) {
	s := WithWatchers()
	s.Callback, s.System = "", "watch_interval: 10s"
	Run(t, s, func(w *World) {
		c := w.Caller("watcher")
		c.Watch(Citizen, "known")
		c.Watch(sandbox.UnknownCPR, "new")
		for _, change := range [][2]string{{Citizen, "EXEMPT"}, {sandbox.UnknownCPR, "REGISTERED"}, {Citizen, ""}} {
			w.SetStatus(change[0], change[1])
			w.Pass(10 * time.Second)
		}
		w.Pass(time.Minute)
		c.ChangesAre("known registered>exempt+sms", "new unknown>registered", "known exempt>unknown")
		Equal(w, "calls about subscriptions", len(w.Calls(sandbox.OpListSubscriptions)), 0)
		w.ConcernsAre("")
	})
}

func TestNeitherALaggingSearchNorAnOutageGivesAFalseChange(t *testing.T) {
	s := WithWatchers()
	s.System = "watch_interval: 10s"
	Run(t, s, func(w *World) {
		c := w.Caller("watcher")
		c.Watch(Citizen, "a")
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.StaleSearch})
		w.Pass(2 * time.Second)
		w.SetStatus(Citizen, "EXEMPT")
		w.Pass(30 * time.Second)
		w.SetStatus(Citizen, "") // the search still has it
		w.Pass(10 * time.Second)
		c.ChangesAre("a registered>exempt+sms")

		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpFetchContact})
		w.SetStatus(Citizen, "CLOSED")
		w.Pass(10 * time.Second)
		w.Stop()
		w.Sandbox.ClearFaults()
		w.Start()
		w.Pass(time.Minute)
		c.ChangesAre("a registered>exempt+sms", "a exempt>closed")
	})
}

func TestAContactWithAnUndocumentedStatusHoldsUpNoOtherWatch(t *testing.T) {
	s := WithWatchers()
	s.Callback, s.System = "", "watch_interval: 10s"
	Run(t, s, func(w *World) {
		c := w.Caller("watcher")
		c.Watch(sandbox.ExemptCPR, "odd")
		c.Watch(Citizen, "sound")
		w.SetStatus(sandbox.ExemptCPR, "SUSPENDED")
		w.SetStatus(Citizen, "EXEMPT")
		w.Pass(5 * time.Minute)
		c.ChangesAre("sound registered>exempt+sms")
		Contains(w, "the log", w.Logged.String(), "publicRegistrationStatus")
		c.Do("POST", watchesPath, `{"cpr": "`+sandbox.ExemptCPR+`"}`).Refused(502, "publicRegistrationStatus")
		w.Office.Do("POST", LookupPath, LookupOf(sandbox.ExemptCPR)).Refused(502, "publicRegistrationStatus")

		unreadable := func(c health.Concern) bool { return c.Kind == "watches_unreadable" }
		w.Pass(10 * time.Minute)
		Equal(w, "it is on the overview", slices.ContainsFunc(w.Overview().Concerns, unreadable), true)
		w.SetStatus(sandbox.ExemptCPR, "EXEMPT")
		w.Pass(2 * time.Minute)
		Equal(w, "it is there once it can be read", slices.ContainsFunc(w.Overview().Concerns, unreadable), false)
	})
}

func TestADamagedWatchIsShownAndHoldsUpNoOther(t *testing.T) {
	for name, callback := range map[string]string{"with notifications": PublicURL, "on the timer": ""} {
		t.Run(name, func(t *testing.T) {
			s := WithWatchers()
			s.Callback = callback
			if callback == "" {
				s.System = "watch_interval: 10s"
			}
			Run(t, s, func(w *World) {
				c := w.Caller("watcher")
				damaged := c.Watch(Citizen, "damaged")
				c.Watch(Citizen, "same")
				c.Watch(sandbox.ExemptCPR, "other")
				w.Damage("watches", "watched")
				w.Pass(2 * time.Second)
				w.SetStatus(Citizen, "EXEMPT")
				w.Pass(10 * time.Second)
				w.SetStatus(sandbox.ExemptCPR, "CLOSED")
				w.Pass(10 * time.Second)
				c.ChangesAre("same registered>exempt+sms", "other exempt>closed")
				w.ConcernsAre("warning watches_damaged")
				Contains(w, "the log", w.Logged.String(), damaged)

				type item struct {
					ID      string
					Damaged bool
				}
				listed := Decode[Items[item]](c.Get(watchesPath).Is(200)).Items
				Equal(w, "the first two", [2]item(listed), [2]item{{damaged, true}, {listed[1].ID, false}})
				c.Watch(Citizen, "damaged")
				c.Do("DELETE", watchesPath+"/"+damaged, "").Is(204)
				w.ConcernsAre("")
			})
		})
	}
}

func TestWhatIsDamagedButCanBeFoundAgainIsMadeAnew(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		c := w.Caller("watcher")
		c.Watch(Citizen, "a")
		w.Pass(2 * time.Second)
		w.Damage("watches", "contact")
		w.Damage("watches", "party")
		w.Damage("subscriptions", "claim")
		c.Watch(sandbox.ExemptCPR, "b")
		w.Pass(2 * time.Second)
		w.SetStatus(sandbox.ExemptCPR, "CLOSED")
		w.Pass(2 * time.Minute)
		w.SetStatus(Citizen, "EXEMPT")
		c.ChangesAre("b exempt>closed", "a registered>exempt+sms")
		Equal(w, "fetches: one for each change, and one to mend", len(w.Calls(sandbox.OpFetchContact)), 3)
		w.ConcernsAre("")
	})
}

func TestManyWatchesShareSearchesAndKeepWithinTheRateLimit(t *testing.T) {
	s := WithWatchers()
	s.Options.Burst, s.Options.Rate = 6, 3
	Run(t, s, func(w *World) {
		c := w.Caller("watcher")
		c.Do("POST", watchesPath+"/bulk", bulkOf(0, 1000)).Is(201)
		c.Do("POST", watchesPath+"/bulk", bulkOf(1000, 200)).Is(201)
		w.Pass(5 * time.Second)
		var want []string
		for i := range 30 {
			w.Sandbox.ChangeContact(fmt.Sprintf("31029%05d", i), func(c *sandbox.Contact) { c.Status = "CLOSED" })
			w.Pass(time.Millisecond)
			want = append(want, fmt.Sprintf("sag-%d registered>closed", i))
		}
		id := w.Office.Send(`"urgent": true`)
		w.Pass(time.Second)
		_, arrived := w.Sandbox.Letter(id)
		Equal(w, "a letter goes first", arrived && len(w.Calls(sandbox.OpFetchContact)) < 10, true)
		w.Pass(125 * time.Second)
		c.ChangesAre(want...)
		Equal(w, "searches", len(w.Calls(sandbox.OpContacts)), 2+2)
		for _, r := range w.Sandbox.Requests() {
			Equal(w, "throttled", r.Status == 429, false)
		}
	})
}

func TestWatchesFollowTheirClientsNameAndRights(t *testing.T) {
	Run(t, WithWatchers(), func(w *World) {
		w.Caller("watcher").Watch(Citizen, "a")
		w.Caller("rival").Watch(sandbox.ExemptCPR, "r")
		subscribed := func() int {
			w.Restart()
			w.Pass(3 * time.Second)
			return len(w.Sandbox.Subscription("borgerservice", sandbox.ContactChanges).Members)
		}
		w.Clients = NarrowedClient("heir", "scopes: [send], formerly: [watcher]")
		Equal(w, "members with no right", subscribed(), 0)
		w.ConcernsAre("notice watches_dormant, notice watches_dormant")
		w.SetStatus(Citizen, "EXEMPT")

		w.Clients, w.Config = NarrowedClient("heir", "scopes: [contacts], formerly: [watcher]"), "retired: [{client: rival}]"
		Equal(w, "members with the right back", subscribed(), 1)
		w.Caller("heir").ChangesAre("a registered>exempt+sms")
		w.ConcernsAre("")
	})
}

func TestRetentionRemovesOnlyDormantWatches(t *testing.T) {
	s := WithWatchers()
	s.System, s.Config = "watch_interval: 24h", "retention: {content: 14d, metadata: 14d}"
	Run(t, s, func(w *World) {
		w.Caller("watcher").Watch(Citizen, "a")
		w.Caller("rival").Watch(Citizen, "r")
		w.Clients = ClientWith("watcher", "borgerservice", "contacts")
		w.Restart()
		w.Stop()
		w.Pass(15 * 24 * time.Hour)
		w.Clients += ClientWith("rival", "borgerservice", "read")
		w.Start()
		w.Clients = s.Clients
		w.Restart()
		Equal(w, "watches", [2]int{watchesOf(w.Caller("watcher")), watchesOf(w.Caller("rival"))}, [2]int{1, 0})
	})
}

func TestWatchesAreSealedAndOutliveTheirKey(t *testing.T) {
	keys := func(letters ...string) string {
		for i, letter := range letters {
			letters[i] = "{key: " + strings.Repeat(letter, 42) + "A=}"
		}
		return "encryption: {keys: [" + strings.Join(letters, ", ") + "]}"
	}
	s := WithWatchers()
	s.Config = keys("A")
	Run(t, s, func(w *World) {
		c := w.Caller("watcher")
		c.Watch(Citizen, "børnesag")
		w.Pass(2 * time.Second)
		c.SignUp(Citizen, `20304050`).Is(200)
		w.Pass(time.Second)
		for _, file := range Must(filepath.Glob(filepath.Join(w.Dir, "data", "postbud.db*"))) {
			for _, private := range []string{Citizen, "børnesag", "20304050", sandbox.ContactID(Citizen), "registered"} {
				Equal(w, file+" holds "+private, strings.Contains(string(Must(os.ReadFile(file))), private), false)
			}
		}
		for _, config := range []string{keys("B", "A"), keys("B")} {
			w.Config = config
			w.Restart()
			w.Pass(time.Second)
		}
		w.SetStatus(Citizen, "EXEMPT")
		c.ChangesAre("børnesag registered>registered", "børnesag registered>exempt")
		c.Do("POST", watchesPath, `{"cpr": "`+Citizen+`", "reference": "børnesag"}`).Is(200)
		Equal(w, "errors in the log", strings.Contains(w.Logged.String(), `"ERROR"`), false)
	})
}
