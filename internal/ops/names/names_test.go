package names_test

import (
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/gateway"
	"github.com/postbud/postbud/internal/ops/doctor"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// replace makes the world's configuration differ from the usual by pairs of old and new text.
func replace(w *World, pairs ...string) { w.Edit = strings.NewReplacer(pairs...).Replace }

// renameSystem gives borgerservice another name, and more keys.
func renameSystem(w *World, name, keys string) {
	replace(w, "- name: borgerservice\n", "- name: "+name+"\n    "+keys+"\n", "[borgerservice", "["+name)
}

// dropJobcenter removes the second system.
func dropJobcenter(w *World) {
	w.Edit = func(text string) string {
		return regexp.MustCompile(`  - name: jobcenter\n(    .*\n)+|, jobcenter`).ReplaceAllString(text, "")
	}
}

func reload(w *World) {
	signals := make(chan os.Signal)
	go w.Gateway.Watch(w.Context(), w.WriteConfiguration(), signals)
	signals <- os.Interrupt
	w.Pass(time.Second)
}

// refused stops the gateway, and checks that it does not start again and that the doctor says the same.
func refused(w *World, words ...string) {
	w.Helper()
	w.Stop()
	_, err := gateway.Open(w.Context(), w.LoadConfiguration(), w.Network, slog.New(slog.DiscardHandler))
	findings := doctor.Examine(w.Context(), w.LoadConfiguration(), w.Network.DialContext)
	for _, want := range words {
		Contains(w, "the refusal", fmt.Sprint(err), want)
		Contains(w, "the doctor's findings", fmt.Sprint(findings), want)
	}
}

func TestNamesARenamedSystemKeepsItsLettersBatchesPostAndCallbackAddress(t *testing.T) {
	Run(t, Setup{Receive: "push", PushReceipts: true, System: "bulk: {wait: 20s}"}, func(w *World) {
		post := w.Deliver(Incoming())
		batch := w.Office.StartBatch("hold=true", NDJSON(2))
		id := w.Office.Send()
		renameSystem(w, "borger", "")
		refused(w, `system "borgerservice" is not in the configuration, and has 3 unfinished letters, 1 unfinished batch, 1 untaken received letter`,
			"formerly: [borgerservice]", "{system: borgerservice} under retired")

		renameSystem(w, "borger", "formerly: [borgerservice]")
		w.Start()
		w.Office.Upload("hold=true", NDJSON(2)).Shows(batch)
		w.Office.Do("POST", "/v1/batches/"+batch+"/release", "").Is(200)
		w.Pass(time.Minute)
		w.DeliveredOnce(id) // by a receipt that is pushed to the old address
		w.Office.BatchIs(batch, lifecycle.Finished, store.Counts{Completed: 2})
		Equal(w, "system", w.Office.Letter(id).System, "borger")
		w.ReceivedIs(post, "mailbox")
		w.Restart()
		w.ConcernsAre("")
	})
}

func TestNamesARepeatIsARepeatThroughAChainOfRenames(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		letter := LetterTo(Citizen, `"system": "borgerservice"`)
		id := w.Office.Post(letter, "Idempotency-Key", "k")
		replace(w, "name: office,", "name: b, formerly: office,")
		w.Restart()
		w.Office.Do("POST", "/v1/messages", letter, "Idempotency-Key", "k").Is(202).Shows(id)
		replace(w, "name: office,", "name: c, formerly: b,", "- name: borgerservice\n", "- name: borger\n    formerly: borgerservice\n", "[borgerservice", "[borger")
		w.Restart()
		w.Office.Do("POST", "/v1/messages", letter, "Idempotency-Key", "k").Is(202).Shows(id)
		Equal(w, "events", len(w.Office.FeedOf("letter.queued")), 1)
	})
}

func TestARestoredStoreGivesARenamedClientTheSameUUID(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		restore := w.BackUp()
		id := w.Office.Post(LetterTo(Citizen), "Idempotency-Key", "k")
		replace(w, "name: office,", "name: c, formerly: [office, b],", "- name: borgerservice\n", "- name: borger\n    formerly: borgerservice\n", "[borgerservice", "[borger")
		restore()
		Equal(w, "id", w.Office.Post(LetterTo(Citizen), "Idempotency-Key", "k"), id)
	})
}

func TestNamesAnOldNameThatIsUsedAgainInheritsNothing(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		id := w.Office.Post(LetterTo(Citizen), "Idempotency-Key", "k")
		replace(w, "name: office,", "name: b, formerly: office,")
		w.Restart()
		replace(w, "name: office,", "name: b,", "name: operator,", "name: office,", "operate, ", "")
		w.Restart()
		w.Operator.Get("/v1/messages/" + id).Is(404)
		second := w.Operator.Post(LetterTo(Citizen), "Idempotency-Key", "k")
		Equal(w, "the same UUID", second == id, false)
		w.Office.Do("POST", "/v1/messages", LetterTo(Citizen), "Idempotency-Key", "k").Is(202).Shows(id)
	})
}

func TestNamesTwoClientsMergeThoughBothHaveUsedAKey(t *testing.T) {
	Run(t, Setup{Clients: ClientWith("old", "borgerservice", "send", "read")}, func(w *World) {
		moved := w.Caller("old").Post(LetterTo(Citizen, `"reference": "old"`), "Idempotency-Key", "k")
		own := w.Office.Post(LetterTo(Citizen), "Idempotency-Key", "k")
		w.Clients = ""
		replace(w, "name: office,", "name: office, formerly: old,")
		reload(w)
		w.Pass(time.Minute)
		w.DeliveredOnce(moved, own)
		Equal(w, "reference", w.Office.Letter(moved).Reference, "old")
		w.Office.Do("POST", "/v1/messages", LetterTo(Citizen, `"reference": "old"`), "Idempotency-Key", "k").Is(409)
	})
}

func TestNamesAReloadThatWouldStrandLettersIsRefusedAndRenamesNothing(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		batch := w.Office.StartBatch("hold=true", NDJSON(1))
		replace(w, "name: office,", "name: b,", "- name: borgerservice\n", "- name: borger\n    formerly: borgerservice\n", "[borgerservice", "[borger")
		reload(w)
		Contains(w, "the log", w.Logged.String(), `client \"office\" is not in the configuration, and has 1 unfinished letter, 1 unfinished batch`)
		w.Office.Get("/v1/batches/" + batch).Is(200).Shows(`"borgerservice"`)
	})
}

func TestNamesASystemCannotTakeOverAnotherAuthoritysLetters(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		dropJobcenter(w)
		w.System = "formerly: jobcenter"
		refused(w, `system "jobcenter" had the CVR number 87654321`)
	})
}

func TestNamesASystemGetsAnotherCVRNumberOnlyOnceItsPostIsTaken(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		id := w.Deliver(Incoming())
		replace(w, Borgerservice.CVR, "11223344")
		refused(w, "had the CVR number "+Borgerservice.CVR+", and has 1 untaken received letter")
		replace(w)
		w.Start()
		w.Office.Do("POST", "/v1/inbox/"+id+"/receipt", "").Is(200)
		replace(w, Borgerservice.CVR, "11223344")
		w.Restart()
		w.ReceivedIs(id, "taken")
	})
}

func TestNamesALetterThatIsStoredUnderTheOldNameAfterAReloadIsPickedUp(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		finish := w.Office.BeginPost(LetterTo(Citizen))
		renameSystem(w, "borger", "formerly: borgerservice")
		reload(w)
		id := finish()
		Equal(w, "system at first", w.Office.Letter(id).System, "borgerservice")
		w.Pass(time.Minute)
		w.DeliveredOnce(id)
	})
}

func TestNamesALetterThatIsStoredUnderARemovedNameAfterAReloadIsAConcern(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		finish := w.Office.BeginPost(LetterTo(Citizen))
		renameSystem(w, "borger", "")
		reload(w)
		finish()
		w.ConcernsAre("critical stranded")
	})
}

func TestNamesARetiredSystemCancelsWhatNeverLeftAndShowsTheRestToItsOperators(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		post := w.Deliver(Incoming())
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropReceipts})
		sent := w.Office.Send(`"urgent": true`)
		w.Pass(time.Second)
		batch := w.Office.StartBatch("hold=true", NDJSON(2))
		queued := w.Office.Send()
		renameSystem(w, "borger", "")
		w.Clients = ClientWith("stranger", "jobcenter", "read", "inbox", "operate")
		w.Config = "retired: [{system: borgerservice}]"
		w.Restart()
		w.Pass(time.Second)

		Equal(w, "the queued letter", w.Operator.Letter(queued).Status, "cancelled")
		w.Operator.BatchIs(batch, lifecycle.BatchCancelled, store.Counts{Cancelled: 2})
		Equal(w, "the sent letter", w.Operator.Letter(sent).Status, "sent")
		Equal(w, "the post", w.Operator.Received(post).Status, "mailbox")
		Contains(w, "the concern", w.ConcernsAre("warning retired").Concerns[0].Text, "1 unfinished letter, 1 untaken received letter")
		w.MetricsAre("leftovers 2")
		w.Caller("stranger").Get("/v1/messages/" + sent).Is(404)
		w.Caller("stranger").Get("/v1/inbox/" + post).Is(404)
		w.Office.Get("/v1/inbox/" + post).Is(404)

		w.Operator.Do("POST", "/v1/messages/"+sent+"/settle", `{"status": "completed", "note": "Sag 17"}`).Is(200)
		w.Operator.ReceiptLikeDigitalPost(post, ReceiptCompleted).Is(200)
		w.ConcernsAre("")
		w.Config = ""
		w.Restart()
		Equal(w, "the post once its system is forgotten", w.Operator.Received(post).Status, "taken")
	})
}

func TestNamesTheLastSystemOfAnAuthorityIsRetiredOnlyToANamedOperator(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		id := w.Other.Send(`"system": "jobcenter"`)
		dropJobcenter(w)
		w.Config = "retired: [{system: jobcenter}]"
		refused(w, "no operator would see")
		w.Config = "retired: [{system: jobcenter, operators: [operator]}]"
		w.Start()
		w.Pass(time.Second)
		Equal(w, "status", w.Operator.Letter(id).Status, "cancelled")
	})
}

func TestNamesASystemThatNoLongerSendsMustLetGoOfItsQueue(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		post := w.Deliver(Incoming())
		batch := w.Office.StartBatch("hold=true", NDJSON(1))
		w.Edit = func(text string) string { return strings.Replace(text, "    send: rest\n", "", 1) }
		refused(w, `system "borgerservice" no longer sends`, "Put send back")
		w.Config = "retired: [{system: borgerservice}]"
		w.Start()
		w.Pass(time.Second)
		w.Office.BatchIs(batch, lifecycle.BatchCancelled, store.Counts{Cancelled: 1})
		w.ReceivedIs(post, "mailbox")
	})
}

func TestNamesPostUnderWayFollowsARenamedEndpoint(t *testing.T) {
	Run(t, WithEndpoints("", "technical_schedule: {attempts: [20s], end: 1h}"), func(w *World) {
		id := w.Deliver(JobLetter()) // nothing listens there yet
		replace(w, "name: job,", "name: work,", "endpoint: job}", "endpoint: work}")
		refused(w, `endpoint "job" is not in the configuration, and has 1 untaken received letter`)
		replace(w, "name: job,", "name: work, formerly: job,", "endpoint: job}", "endpoint: work}")
		w.Clients = NarrowedClient("worker", "endpoints: [work]")
		w.Start()
		w.BackOffice(JobPort, 200)
		w.Pass(time.Minute)
		got := w.Caller("worker").Received(id)
		Equal(w, "status and route", got.Status+" "+got.Routing.Endpoint, "taken work")
	})
}

func TestNamesPostOfARetiredEndpointWaitsInTheMailbox(t *testing.T) {
	Run(t, WithEndpoints("", ""), func(w *World) {
		id := w.Deliver(JobLetter()) // nothing listens there
		w.Config, _, _ = strings.Cut(w.Config, "  - {name: job")
		w.Config += "retired: [{endpoint: job}]"
		reload(w)
		w.ReceivedIs(id, "mailbox")
		w.ConcernsAre("warning retired")
		w.BackOffice(ESDHPort, 200)
		w.Operator.Do("POST", "/v1/inbox/"+id+"/retry", "").Is(200)
		w.Pass(time.Second)
		w.ReceivedIs(id, "taken")
		w.ConcernsAre("")
	})
}

func TestNamesAWebhookGetsItsWaitingCallsUnderItsClientsNewName(t *testing.T) {
	hook := fmt.Sprintf(`webhook: {url: "http://127.0.0.1:%d/", secret: %s, schedule: {attempts: [40s], end: 1h}}`, HookPort, strings.Repeat("A", 32))
	Run(t, Setup{Clients: NarrowedClient("hooked", hook)}, func(w *World) {
		id := w.Caller("hooked").Send()
		w.Pass(30 * time.Second) // nothing listens yet
		replace(w, "name: hooked,", "name: b, formerly: hooked,")
		w.Restart()
		server := w.BackOffice(HookPort, 200)
		w.Pass(time.Minute)
		Contains(w, "the call", string(server.OnlyVisit().Body), id)
	})
}

func TestALetterThatWasUnderWayWhenItsSystemWasRetiredCanBeSettled(t *testing.T) {
	Run(t, Setup{PushReceipts: true}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropReceipts})
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.SlowAnswer, On: sandbox.OpSend})
		id := w.Office.Send(`"urgent": true`)
		renameSystem(w, "borger", "")
		w.Config = "retired: [{system: borgerservice}]"
		w.Crash()
		w.Pass(time.Minute)
		Equal(w, "status", w.Operator.Letter(id).Status, "queued")
		w.ConcernsAre("warning retired")
		w.Operator.Do("POST", "/v1/messages/"+id+"/settle", `{"status": "completed", "note": "Sag 17"}`).Is(200)
	})
}

func TestNamesARetiredSystemGivesUpItsOwedReceiptsOpenly(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		w.Line.Cut(true)
		id := w.Deliver(Incoming())
		renameSystem(w, "borger", "")
		refused(w, "1 receipt owed to Digital Post")
		w.Config = "retired: [{system: borgerservice}]"
		w.Start()
		w.Pass(time.Second)
		Contains(w, "the timeline", fmt.Sprint(w.Operator.Received(id).Events), "inbox.receipt_dropped")
		Contains(w, "the concern", w.ConcernsAre("warning retired").Concerns[0].Text, "has 1 untaken received letter")
	})
}

func TestNamesARetiredClientsLettersAreStillSent(t *testing.T) {
	Run(t, Setup{Clients: ClientWith("old", "borgerservice", "send")}, func(w *World) {
		id, batch := w.Caller("old").Send(), w.Caller("old").StartBatch("hold=true", NDJSON(1))
		w.Clients, w.Config = "", "retired: [{client: old}]"
		w.Restart()
		w.Pass(time.Minute)
		w.DeliveredOnce(id)
		w.ConcernsAre("notice held")
		w.Operator.Do("POST", "/v1/batches/"+batch+"/release", "").Is(403)
	})
}
