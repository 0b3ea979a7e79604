package health_test

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/clamdtest"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestEachFaultOfEachCallShowsInTheOverviewAndClears(t *testing.T) {
	for _, o := range outages() {
		t.Run(o.name, func(t *testing.T) {
			Run(t, o.setup, func(w *World) { o.play(w, func(string) {}) })
		})
	}
}

func TestTheTableHasEveryFaultOfTheSandbox(t *testing.T) {
	all := outages()
	for _, kind := range sandbox.FaultKinds() {
		if !slices.ContainsFunc(all, func(o outage) bool { return strings.HasSuffix(o.name, "/"+string(kind)) }) {
			t.Errorf("no outage has the fault %s", kind)
		}
	}
}

// outage is one fault in one outside call.
type outage struct {
	name  string
	setup Setup
	// begin switches the fault on, and returns when a call has met it.
	begin func(w *World) (end func())
	// The overview names the fault by a concern of this kind or call, at the latest after the time within. If concern
	// is empty, the gateway gets its work done in spite of the fault, and must raise none.
	concern string
	within  time.Duration
}

// play checks the overview during an outage and after it. It calls seen at both points, with the concern that it expects.
func (o outage) play(w *World, seen func(concern string)) {
	end := o.begin(w)
	logged := len(w.Logged.String())
	w.Pass(o.within)
	got := w.Overview()
	if o.concern == "" && !settled(got) {
		w.Errorf("after %v: got %+v, want no concerns and no work left", o.within, got)
	} else if o.concern != "" && !slices.ContainsFunc(got.Concerns, o.isNamedBy) {
		w.Errorf("after %v: got the concerns %+v, want %q", o.within, got.Concerns, o.concern)
	}
	seen(o.concern)
	if o.concern != "" && strings.Contains(w.Logged.String()[logged:], "working again") {
		w.Error(`the log says "working again" during the outage`)
	}
	end()
	for deadline := time.Now().Add(20 * time.Minute); !settled(got); got = w.Overview() {
		if time.Now().After(deadline) {
			w.Fatalf("20 minutes after the outage: got %+v", got)
		}
		w.Pass(time.Minute)
	}
	seen("")
}

// settled reports whether there is no concern, and every letter has its receipt.
func settled(o health.Overview) bool {
	s := o.Systems[0]
	return len(o.Concerns)+s.Queued.Count+s.Awaiting+s.Unreceipted.Count == 0
}

func (o outage) isNamedBy(c health.Concern) bool { return c.Kind == o.concern || c.Call == o.concern }

// need makes the gateway need a kind of call. It calls strike just before.
type need func(w *World, strike func())

func letters(n int, fields ...string) need {
	return func(w *World, strike func()) {
		strike()
		w.Office.SendMany(n, fields...)
	}
}

func post(w *World, strike func()) {
	strike()
	w.Deliver(Incoming())
}

func timePassing(_ *World, strike func()) { strike() }

func lostReceipt(w *World, strike func()) {
	w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropReceipts, Times: 1})
	letters(1)(w, strike)
}

func restart(w *World, strike func()) {
	w.Stop()
	strike()
	w.Start()
}

func recall(w *World, strike func()) {
	id := w.Office.Send(fmt.Sprintf(`"urgent": true, "doNotDeliverUntilDate": %q`, memo.On(time.Now().AddDate(0, 0, 3))))
	w.Pass(time.Minute)
	request("DELETE", "/v1/messages/"+id, "")(w, strike)
}

func request(method, path, body string) need {
	return func(w *World, strike func()) {
		strike()
		repeat(w, func() { w.Office.Do(method, path, body) })
	}
}

// repeat does as a back office that tries again every 20 seconds, until the gateway stops.
func repeat(w *World, call func()) {
	var running sync.WaitGroup
	done, stop := make(chan struct{}), w.Stop
	running.Go(func() {
		for {
			call()
			select {
			case <-done:
				return
			case <-time.After(20 * time.Second):
			}
		}
	})
	w.Stop = func() {
		close(done)
		running.Wait()
		stop()
	}
}

// inSandbox returns the outage that a fault of the sandbox makes.
func inSandbox(setup Setup, provoke need, f sandbox.Fault, concern string, within time.Duration) outage {
	return outage{string(f.On) + "/" + string(f.Kind), setup, func(w *World) func() {
		var before int
		provoke(w, func() {
			before = len(w.Calls(f.On))
			w.Sandbox.Inject(f)
		})
		// A wrong host key ends the call before the sandbox lists it.
		for w.Pass(0); len(w.Calls(f.On)) == before && f.Kind != sandbox.WrongHostKey; w.Pass(time.Second) {
			if time.Since(w.Began) > 10*time.Minute {
				w.Fatal("the gateway never made the call")
			}
		}
		return w.Sandbox.ClearFaults
	}, concern, within}
}

type kinds = []sandbox.FaultKind

func outages() (all []outage) {
	var (
		// SFTP has no statuses and no bodies, so the other faults would repeat one of these.
		anyStep = kinds{sandbox.Cut, sandbox.LoseAnswer, sandbox.ServerError, sandbox.Forbidden, sandbox.Stall}
		anyCall = append(kinds{sandbox.TooManyRequests, sandbox.Unavailable, sandbox.UnavailableAfterWork, sandbox.BadRequest, sandbox.BadRequestNoCode,
			sandbox.Unauthorized, sandbox.SlowAnswer, sandbox.ProxyPage, sandbox.HalfBody, sandbox.StallBody}, anyStep...)

		slow       = kinds{sandbox.SlowAnswer}
		lostAnswer = kinds{sandbox.LoseAnswer, sandbox.UnavailableAfterWork}
		brokenBody = kinds{sandbox.HalfBody, sandbox.StallBody}

		urgentLetter     = letters(1, `"urgent": true`)
		rest, pull, sftp = Setup{}, Setup{Receive: "pull"}, Setup{SFTP: true, NoREST: true}
		impatient        = Setup{System: "overdue_after: 1m"}
		kombit           = Setup{Receive: "push", Organisation: "refresh_interval: 1h"}
		lookUp           = request("POST", LookupPath, LookupOf(Citizen))
	)
	for _, c := range []struct {
		on      sandbox.Operation
		call    system.Call
		setup   Setup
		provoke need
		faults  kinds
		// harmless are the faults in spite of which the work gets done, as when a receipt makes up for a lost answer.
		harmless kinds
	}{
		{sandbox.OpSend, system.Send, rest, urgentLetter, anyCall, slices.Concat(lostAnswer, brokenBody, slow)},
		{sandbox.OpSendBulk, system.Send, rest, letters(2), anyCall, slices.Concat(lostAnswer, brokenBody, slow)},
		{sandbox.OpListReceipts, system.ListReceipts, rest, timePassing, anyCall, slow},
		{sandbox.OpDeleteReceipt, system.DeleteReceipt, rest, letters(1), anyCall, brokenBody},
		{sandbox.OpRecall, system.Recall, rest, recall, anyCall, slices.Concat(lostAnswer, brokenBody, slow)},
		{sandbox.OpListEvents, system.EventLog, impatient, lostReceipt, anyCall, slow},
		{sandbox.OpContacts, system.LookUp, rest, lookUp, append(kinds{sandbox.DropContact}, anyCall...), slow},
		{sandbox.OpListContactPoints, system.SearchContactPoints, rest, request("GET", "/v1/contact-points", ""), anyCall, slow},
		{sandbox.OpListMemos, system.ListMemos, pull, timePassing, anyCall, slow},
		{sandbox.OpFetchMemo, system.FetchMemo, pull, post, slices.DeleteFunc(slices.Clone(anyCall), func(k sandbox.FaultKind) bool { return k == sandbox.HalfBody }), slow},
		{sandbox.OpReceipt, system.SendReceipt, pull, post, anyCall, slices.Concat(brokenBody, slow)},
		{sandbox.OpToken, system.KombitToken, kombit, restart, anyCall, slow},
		{sandbox.OpQuery, system.KombitQuery, kombit, restart, append(kinds{sandbox.PartialData}, anyCall...), slow},
		{sandbox.OpSFTPLogin, system.ListReceipts, sftp, restart, append(kinds{sandbox.WrongHostKey}, anyStep...), nil},
		{sandbox.OpSFTPCreate, system.Send, sftp, letters(1), anyStep, nil},
		{sandbox.OpSFTPWrite, system.Send, sftp, letters(1), anyStep, nil},
		{sandbox.OpSFTPClose, system.Send, sftp, letters(1), append(kinds{sandbox.TruncateFile}, anyStep...), nil},
		{sandbox.OpSFTPStat, system.Send, sftp, letters(1), anyStep, nil},
		{sandbox.OpSFTPMove, system.Send, sftp, letters(1), anyStep, kinds{sandbox.LoseAnswer}},
		{sandbox.OpSFTPList, system.ListReceipts, sftp, timePassing, anyStep, nil},
		{sandbox.OpSFTPRead, system.ReadReceipts, sftp, letters(1), anyStep, nil},
		{sandbox.OpSFTPRemove, system.DeleteReceipt, sftp, letters(1), anyStep, nil},
	} {
		for _, kind := range c.faults {
			concern := string(c.call)
			if slices.Contains(c.harmless, kind) {
				concern = ""
			}
			all = append(all, inSandbox(c.setup, c.provoke, sandbox.Fault{Kind: kind, On: c.on}, concern, time.Minute))
		}
	}

	// With these faults, the call itself goes well.
	type fault = sandbox.Fault
	return append(append(all,
		thenDismiss(inSandbox(pull, post, fault{Kind: sandbox.HalfBody, On: sandbox.OpFetchMemo}, "quarantine", time.Minute)),
		inSandbox(pull, secondPost, fault{Kind: sandbox.SameMemo, On: sandbox.OpFetchMemo}, "fetch_post", time.Minute),
		inSandbox(rest, letters(10), fault{Kind: sandbox.RefuseLetters, On: sandbox.OpSendBulk, Code: "recipient.is.closed"}, "rejections", time.Minute),
		inSandbox(rest, letters(10), fault{Kind: sandbox.RefuseLetters, On: sandbox.OpSendBulk}, "paused", time.Minute),
		inSandbox(rest, letters(2), fault{Kind: sandbox.FailArchive, On: sandbox.OpSendBulk}, "", time.Minute),
		inSandbox(rest, letters(2), fault{Kind: sandbox.FailArchiveNoCode, On: sandbox.OpSendBulk}, "", time.Minute),
		inSandbox(sftp, letters(2), fault{Kind: sandbox.FailFile, On: sandbox.OpSFTPMove}, "paused", time.Minute),
		inSandbox(rest, urgentLetter, fault{Kind: sandbox.ForeignReceipt, On: sandbox.OpSend}, "", time.Minute),
		inSandbox(rest, urgentLetter, fault{Kind: sandbox.DuplicateReceipts, On: sandbox.OpSend}, "", time.Minute),
		inSandbox(impatient, urgentLetter, fault{Kind: sandbox.DropReceipts, On: sandbox.OpSend}, "", 2*time.Minute),
		inSandbox(impatient, urgentLetter, fault{Kind: sandbox.HoldReceipts, On: sandbox.OpSend}, "overdue", 2*time.Minute),
		inSandbox(impatient, urgentLetter, fault{Kind: sandbox.DropLetters, On: sandbox.OpSend}, "overdue", 2*time.Minute),
		inSandbox(impatient, lostReceipt, fault{Kind: sandbox.StrayEvents, On: sandbox.OpListEvents}, "", time.Minute),
		inSandbox(impatient, lostReceipt, fault{Kind: sandbox.EmptyLog, On: sandbox.OpListEvents}, "overdue", time.Minute),
		inSandbox(impatient, lostReceipt, fault{Kind: sandbox.LaggingLog, On: sandbox.OpListEvents, LagSeconds: 3600}, "overdue", time.Minute),
	), outagesOfOthers()...)
}

// thenDismiss has an operator deal with the quarantine when an outage ends. Half a MeMo that comes twice is taken for the letter.
func thenDismiss(o outage) outage {
	begin := o.begin
	o.begin = func(w *World) func() {
		end := begin(w)
		return func() {
			end()
			w.SignIn("operator").Press("dismiss", w.Operator.InboxList("?status=quarantined")[0].ID).Is(303)
		}
	}
	return o
}

func secondPost(w *World, strike func()) {
	w.Deliver(Incoming())
	w.Pass(time.Minute)
	post(w, strike)
}

// outagesOfOthers returns the outages of the parties that the sandbox does not play.
func outagesOfOthers() (all []outage) {
	server := fmt.Sprintf("http://127.0.0.1:%d/", ESDHPort)
	part := base64.RawURLEncoding.EncodeToString
	token := part([]byte(`{"alg": "ES256", "kid": "new"}`)) + "." + part([]byte("{}")) + "." + part(make([]byte, 64))
	for _, c := range []struct {
		call    system.Call
		setup   Setup
		provoke func(*World)
	}{
		{system.Deliver, WithEndpoints("technical_schedule: {attempts: [10m], end: 1h}", ""), func(w *World) { w.Deliver(Incoming()) }},
		{system.Webhook, Setup{Clients: NarrowedClient("hooked", fmt.Sprintf("webhook: {url: %q, secret: %s, schedule: {attempts: [10m], end: 1h}}", server, strings.Repeat("A", 32)))},
			func(w *World) { w.Caller("hooked").Send(`"urgent": true`) }},
		{system.FetchKeys, Setup{Config: fmt.Sprintf("jwt: {issuer: https://idp.example, audience: postbud, jwks_url: %q}", server)},
			func(w *World) { repeat(w, func() { (&Caller{World: w, Token: token}).Get("/v1/inbox") }) }},
	} {
		for name, strike := range map[string]func(*BackOffice){"500": func(b *BackOffice) { b.Answers(500) }, "hang": (*BackOffice).Hangs} {
			all = append(all, outage{string(c.call) + "/" + name, c.setup, func(w *World) func() {
				b := w.BackOffice(ESDHPort, 200)
				strike(b)
				c.provoke(w)
				return func() {
					b.Does(func(w http.ResponseWriter, _ *http.Request) {
						fmt.Fprint(w, `{"keys": [{"kty": "oct", "kid": "old", "k": "AA"}]}`)
					})
				}
			}, string(c.call), time.Minute})
		}
	}
	const clamd = "127.0.0.1:3310"
	return append(all, outage{"virus_scan/down", Setup{Receive: "push", Config: "virus_scan: {clamd: '" + clamd + "'}"}, func(w *World) func() {
		w.Deliver(Incoming())
		return func() {
			l := Must(w.Network.Listen("tcp", clamd))
			w.Cleanup(func() { l.Close() })
			go clamdtest.Fake(l, "no letter has this")
		}
	}, string(system.Scan), time.Minute})
}
