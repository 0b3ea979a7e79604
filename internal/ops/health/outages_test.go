package health_test

import (
	"encoding/base64"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/amqptest"
	"github.com/postbud/postbud/internal/testkit/clamdtest"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

// table has each outside call with each fault that can strike it.
func table() map[string]row {
	type kinds = []sandbox.FaultKind
	type fault = sandbox.Fault
	var (
		// SFTP has no statuses and no bodies, so the other faults would repeat one of these.
		anyStep = kinds{sandbox.Cut, sandbox.LoseAnswer, sandbox.ServerError, sandbox.Forbidden, sandbox.Stall, sandbox.SlowAnswer}
		anyCall = append(kinds{sandbox.TooManyRequests, sandbox.Unavailable, sandbox.UnavailableAfterWork, sandbox.BadRequest,
			sandbox.BadRequestNoCode, sandbox.Unauthorized, sandbox.ProxyPage, sandbox.HalfBody, sandbox.StallBody}, anyStep...)
		slow       = kinds{sandbox.SlowAnswer}
		brokenBody = kinds{sandbox.HalfBody, sandbox.StallBody}
		afterWork  = slices.Concat(slow, brokenBody, kinds{sandbox.LoseAnswer, sandbox.UnavailableAfterWork})

		// Only the rows that need polls have them, since they take most of the time.
		polling, quiet = Setup{PollInterval: 30 * time.Second}, Setup{PushReceipts: true}
		pull           = Setup{Receive: "pull", PushReceipts: true, PollInterval: 30 * time.Second}
		sftp           = Setup{SFTP: true, NoREST: true, PollInterval: 10 * time.Second}
		impatient      = Setup{PushReceipts: true, System: "overdue_after: 1m"}
		kombit         = Setup{Receive: "push", PushReceipts: true, Organisation: "refresh_interval: 1h"}
		paper          = Setup{PushReceipts: true, Paper: true}
		urgentLetters  = letters(2, `"urgent": true`)
	)
	rows := rowsOfOthers()
	for _, c := range []struct {
		on      sandbox.Operation
		call    system.Call
		setup   Setup
		provoke need
		faults  kinds
		// harmless are the faults in spite of which the work gets done, as when a receipt makes up for a lost answer.
		harmless kinds
	}{
		{sandbox.OpSend, system.Send, quiet, urgentLetters, anyCall, afterWork},
		{sandbox.OpSendBulk, system.Send, quiet, letters(2), anyCall, afterWork},
		{sandbox.OpListReceipts, system.ListReceipts, polling, timePassing, anyCall, slow},
		{sandbox.OpDeleteReceipt, system.DeleteReceipt, polling, letters(1), anyCall, slices.Concat(slow, brokenBody)},
		{sandbox.OpRecall, system.Recall, quiet, recall, anyCall, afterWork},
		{sandbox.OpListEvents, system.EventLog, impatient, lostReceipt, anyCall, slow},
		{sandbox.OpContacts, system.LookUp, quiet, request("POST", LookupPath, LookupOf(Citizen)), append(kinds{sandbox.DropContact}, anyCall...), slow},
		{sandbox.OpListContactPoints, system.SearchContactPoints, quiet, request("GET", "/v1/contact-points", ""), anyCall, slow},
		{sandbox.OpListMemos, system.ListMemos, pull, timePassing, anyCall, slow},
		{sandbox.OpFetchMemo, system.FetchMemo, pull, post, append(slices.Clone(anyCall), sandbox.SameMemo), slow},
		{sandbox.OpReceipt, system.SendReceipt, Setup{Receive: "push", PushReceipts: true}, post, anyCall, slices.Concat(slow, brokenBody)},
		{sandbox.OpToken, system.KombitToken, kombit, restart, anyCall, slow},
		{sandbox.OpQuery, system.KombitQuery, kombit, restart, append(kinds{sandbox.PartialData}, anyCall...), slow},
		{sandbox.OpAssertion, system.KombitAssertion, paper, signInToPrint, anyCall, slow},
		{sandbox.OpPaperToken, system.PaperToken, paper, signInToPrint, anyCall, slow},
		{sandbox.OpSendPaper, system.SendPaper, paper, onPaper(2), append(kinds{sandbox.RefusePaper}, anyCall...), slow},
		{sandbox.OpSFTPLogin, system.ListReceipts, sftp, restart, append(kinds{sandbox.WrongHostKey}, anyStep...), slow},
		{sandbox.OpSFTPCreate, system.Send, sftp, letters(1), anyStep, slow},
		{sandbox.OpSFTPWrite, system.Send, sftp, letters(1), anyStep, slow},
		{sandbox.OpSFTPClose, system.Send, sftp, letters(1), append(kinds{sandbox.TruncateFile}, anyStep...), slow},
		{sandbox.OpSFTPStat, system.Send, sftp, letters(1), anyStep, slow},
		{sandbox.OpSFTPMove, system.Send, sftp, letters(1), anyStep, afterWork},
		{sandbox.OpSFTPList, system.ListReceipts, sftp, timePassing, anyStep, slow},
		{sandbox.OpSFTPRead, system.ReadReceipts, sftp, letters(1), anyStep, slow},
		{sandbox.OpSFTPRemove, system.DeleteReceipt, sftp, letters(1), anyStep, slow},
	} {
		r := row{setup: c.setup}
		for _, kind := range c.faults {
			o := inSandbox(c.provoke, fault{Kind: kind, On: c.on}, string(c.call))
			if slices.Contains(c.harmless, kind) {
				o.concern = ""
			} else if c.call == system.FetchMemo && kind == sandbox.HalfBody {
				o.concern = "quarantine" // half a MeMo that comes twice is taken for the letter
				o = endedByHand(o, dismiss)
			}
			if c.setup.Paper {
				o = endedByHand(o, clearPaper)
			}
			r.outages = append(r.outages, o)
		}
		rows[string(c.on)] = r
	}

	maps.Copy(rows, rowsOfQueues())
	maps.Copy(rows, rowsOfContacts())

	following := row{setup: quiet}
	for _, kind := range anyCall {
		o := inSandbox(legalNotification, fault{Kind: kind, On: sandbox.OpListEvents}, string(system.FollowUp))
		if slices.Contains(slow, kind) {
			o.concern = ""
		}
		following.outages = append(following.outages, o)
	}
	rows["following"] = following

	// With these faults, the call itself goes well.
	rows["text messages"] = row{quiet, []outage{ // the outcome is on the letter, and is its client's to act on
		inSandbox(textMessage, fault{Kind: sandbox.FailSMS, On: sandbox.OpSend}, ""),
		inSandbox(textMessage, fault{Kind: sandbox.RejectSMS, On: sandbox.OpSend}, ""),
		inSandbox(textMessage, fault{Kind: sandbox.SilentSMS, On: sandbox.OpSend}, ""),
	}}
	rows["verdicts"] = row{quiet, []outage{
		inSandbox(urgentLetters, fault{Kind: sandbox.ForeignReceipt, On: sandbox.OpSend}, ""),
		inSandbox(urgentLetters, fault{Kind: sandbox.DuplicateReceipts, On: sandbox.OpSend}, ""),
		inSandbox(letters(2), fault{Kind: sandbox.FailArchive, On: sandbox.OpSendBulk}, ""), // they go one by one instead
		inSandbox(letters(2), fault{Kind: sandbox.FailArchiveNoCode, On: sandbox.OpSendBulk}, ""),
		inSandbox(letters(12), fault{Kind: sandbox.RefuseLetters, On: sandbox.OpSendBulk, Code: "recipient.is.closed"}, "rejections"),
		inSandbox(letters(2), fault{Kind: sandbox.RefuseLetters, On: sandbox.OpSendBulk, Code: "sender.system.is.deactivated"}, "paused"),
	}}
	rows["sftp-verdicts"] = row{sftp, []outage{inSandbox(letters(2), fault{Kind: sandbox.FailFile, On: sandbox.OpSFTPMove}, string(system.Unpack))}}
	rows["evidence"] = row{impatient, []outage{
		inSandbox(urgentLetters, fault{Kind: sandbox.DropReceipts, On: sandbox.OpSend}, ""), // the event log makes up for them
		inSandbox(urgentLetters, fault{Kind: sandbox.HoldReceipts, On: sandbox.OpSend}, ""),
		inSandbox(lostReceipt, fault{Kind: sandbox.StrayEvents, On: sandbox.OpListEvents}, ""),
		inSandbox(lostReceipt, fault{Kind: sandbox.EmptyLog, On: sandbox.OpListEvents}, "overdue"),
		inSandbox(lostReceipt, fault{Kind: sandbox.LaggingLog, On: sandbox.OpListEvents, LagSeconds: 3600}, "overdue"),
		endedByHand(inSandbox(lostLetter, fault{Kind: sandbox.DropLetters, On: sandbox.OpSend}, "overdue"), settle),
	}}
	rows["organisation"] = row{kombit, []outage{
		inSandbox(restart, fault{Kind: sandbox.WarnField, On: sandbox.OpQuery, Field: "opgaver"}, "organisation"),
		inSandbox(restart, fault{Kind: sandbox.NullField, On: sandbox.OpQuery, Field: "opgaver"}, "organisation"),
		inSandbox(restart, fault{Kind: sandbox.EmptyField, On: sandbox.OpQuery, Field: "opgaver"}, "organisation"),
		inSandbox(restart, fault{Kind: sandbox.ShortList, On: sandbox.OpQuery}, ""), // the missing records are read one by one
	}}
	printing := row{setup: paper}
	for _, c := range []struct {
		kind    sandbox.FaultKind
		concern string
	}{
		{sandbox.FailPrint, "paper_failed"}, {sandbox.ExpireTokens, string(system.SendPaper)},
		{sandbox.ReverseEvents, ""}, {sandbox.DoubleEvents, ""}, {sandbox.EarlyEvents, ""},
		{sandbox.NeverPosted, ""}, {sandbox.DropEvents, ""}, // the print service has the letter, and not all providers tell more
	} {
		printing.outages = append(printing.outages, endedByHand(inSandbox(onPaper(1), fault{Kind: c.kind, On: sandbox.OpSendPaper}, c.concern), clearPaper))
	}
	rows["printing"] = printing
	return rows
}

// inSandbox returns the outage that a fault of the sandbox makes.
func inSandbox(provoke need, f sandbox.Fault, concern string) outage {
	return outage{string(f.Kind), func(t *trial) func() {
		calls := func() int { // the operator does not see the other system
			return len(slices.DeleteFunc(t.Calls(f.On), func(r sandbox.Request) bool { return r.System == Jobcenter.Name }))
		}
		var before int
		provoke(t, func() {
			before = calls()
			t.Sandbox.Inject(f)
		})
		// The sandbox lists neither a login that a wrong host key ends, nor a packet that it has written.
		unlisted := f.Kind == sandbox.WrongHostKey || f.On == sandbox.OpSFTPWrite && f.Kind == sandbox.SlowAnswer
		t.await(func() bool { return calls() > before || unlisted })
		return t.Sandbox.ClearFaults
	}, concern}
}

// endedByHand is for a fault that leaves a letter for an operator to deal with.
func endedByHand(o outage, deal func(*trial)) outage {
	return outage{o.name, func(t *trial) func() {
		end := o.begin(t)
		return func() {
			end()
			deal(t)
		}
	}, o.concern}
}

func dismiss(t *trial) {
	t.SignIn("operator").Press("dismiss", t.Operator.InboxList("?status=quarantined")[0].ID).Is(303)
}

func settle(t *trial) {
	id := Decode[Items[Letter]](t.Operator.Get("/v1/messages?status=sent").Is(200)).Items[0].ID
	t.Operator.Do("POST", "/v1/messages/"+id+"/settle", `{"status": "rejected", "note": "The service desk has no trace of it"}`).Is(200)
}

// clearPaper sees that paper flows again. It then marks the letters that failed or are unknown as handled.
func clearPaper(t *trial) {
	id := t.Office.Post(toExempt)
	t.Office.SendMany(4) // as in real post, most recipients are not exempt
	t.await(func() bool { return t.Sandbox.Prints(id) == 1 })
	for _, status := range []string{"failed", "unknown"} {
		t.Operator.Do("POST", "/v1/paper/settle?paper="+status, `{"status": "handled"}`).Is(200)
	}
}

// need makes the gateway need a kind of call. It calls strike just before.
type need func(t *trial, strike func())

func timePassing(_ *trial, strike func()) { strike() }

func letters(n int, fields ...string) need {
	return func(t *trial, strike func()) {
		strike()
		t.Office.SendMany(n, fields...)
	}
}

func legalNotification(t *trial, strike func()) {
	strike()
	t.Operator.Send(`"legalNotification": true`)
}

func textMessage(t *trial, strike func()) {
	strike()
	t.Office.Post(SMSTo(Citizen, `"urgent": true`))
}

var toExempt = LetterTo(sandbox.ExemptCPR, PostalAddress, `"urgent": true`)

func onPaper(n int) need {
	return func(t *trial, strike func()) {
		strike()
		for range n {
			t.Office.Post(toExempt)
		}
	}
}

// signInToPrint restarts the gateway first, so that it has no token.
func signInToPrint(t *trial, strike func()) {
	t.Restart()
	onPaper(1)(t, strike)
}

func post(t *trial, strike func()) {
	strike()
	t.Deliver(Incoming())
}

func lostReceipt(t *trial, strike func()) {
	t.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropReceipts, Times: 1})
	letters(1)(t, strike)
}

// lostLetter waits out a letter's first attempt, since the gateway sends it once more before it stays overdue.
func lostLetter(t *trial, strike func()) {
	letters(1, `"urgent": true`)(t, strike)
	t.Pass(time.Minute)
}

func restart(t *trial, strike func()) {
	t.Stop()
	strike()
	t.Start()
}

func recall(t *trial, strike func()) {
	id := t.Office.Send(fmt.Sprintf(`"urgent": true, "doNotDeliverUntilDate": %q`, memo.On(time.Now().AddDate(0, 0, 3))))
	t.Pass(time.Minute)
	request("DELETE", "/v1/messages/"+id, "")(t, strike)
}

func request(method, path, body string) need {
	return func(t *trial, strike func()) {
		strike()
		t.repeat(func() { t.Office.Do(method, path, body) })
	}
}

// rowsOfOthers returns the rows of the parties that the sandbox does not play.
func rowsOfOthers() map[string]row {
	const clamd, schedule = "127.0.0.1:3310", "{attempts: [10m], end: 1h}"
	server, part := fmt.Sprintf("http://127.0.0.1:%d/", ESDHPort), base64.RawURLEncoding.EncodeToString
	token := part([]byte(`{"alg": "ES256", "kid": "new"}`)) + "." + part([]byte("{}")) + "." + part(make([]byte, 64))
	hooked := NarrowedClient("hooked", fmt.Sprintf("webhook: {url: %q, secret: %s, schedule: %s}", server, strings.Repeat("A", 32), schedule))
	sound := func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprint(w, `{"keys": [{"kty": "oct", "kid": "old", "k": "AA"}]}`)
	}

	rows := map[string]row{"virus_scan": {Setup{Receive: "push", PushReceipts: true, Config: "virus_scan: {clamd: '" + clamd + "'}"},
		[]outage{{"down", func(t *trial) func() {
			t.Deliver(Incoming())
			return func() {
				l := Must(t.Network.Listen("tcp", clamd))
				t.Cleanup(func() { l.Close() })
				go clamdtest.Fake(l, "no letter has this")
			}
		}, string(system.Scan)}}}}
	for _, c := range []struct {
		call    system.Call
		setup   Setup
		provoke func(*trial)
	}{
		{system.Deliver, WithEndpoints("technical_schedule: "+schedule, ""), func(t *trial) { t.Deliver(Incoming()) }},
		{system.Webhook, Setup{PushReceipts: true, Clients: hooked}, func(t *trial) { t.Caller("hooked").Send() }},
		{system.FetchKeys, Setup{PushReceipts: true, Config: fmt.Sprintf("jwt: {issuer: https://idp.example, audience: postbud, jwks_url: %q}", server)},
			func(t *trial) { t.repeat(func() { (&Caller{World: t.World, Token: token}).Get("/v1/inbox") }) }},
	} {
		for name, strike := range map[string]func(*BackOffice){"500": func(b *BackOffice) { b.Answers(500) }, "hang": (*BackOffice).Hangs} {
			rows[string(c.call)+"-"+name] = row{c.setup, []outage{{name, func(t *trial) func() {
				b := t.BackOffice(ESDHPort, 200)
				strike(b)
				c.provoke(t)
				t.await(func() bool { return len(b.Visited()) > 0 })
				return func() { b.Does(sound) }
			}, string(c.call)}}}
		}
	}
	return rows
}

// rowsOfQueues returns the rows of Beskedfordeler's queues.
func rowsOfQueues() map[string]row {
	// The first outage of a row starts the broker, and gives the gateway its queue.
	outages := func(call system.Call, section func(*World) *string, faults ...amqptest.Fault) (all []outage) {
		var broker *amqptest.Broker
		for i, fault := range faults {
			all = append(all, outage{string(fault), func(t *trial) func() {
				if i == 0 {
					broker, *section(t.World) = t.Broker()
					t.Restart()
				}
				t.Pass(time.Minute)
				broker.Fail(fault)
				if fault == amqptest.RefuseToken {
					t.Restart() // a connection that is open stays so
				} else if fault == amqptest.Silent {
					t.Pass(45 * time.Second) // until then, it is only quiet
				}
				return func() { broker.Fail("") }
			}, string(call)})
		}
		return all
	}
	return map[string]row{
		string(system.PaperQueue): {Setup{Paper: true, PushReceipts: true}, outages(system.PaperQueue, func(w *World) *string { return &w.PaperKeys },
			amqptest.Down, amqptest.Silent, amqptest.RefuseToken, amqptest.NoQueue, amqptest.Cancel)},
		string(system.OrganisationQueue): {Setup{Receive: "push", PushReceipts: true, Organisation: "refresh_interval: 1h"},
			outages(system.OrganisationQueue, func(w *World) *string { return &w.Organisation }, amqptest.Down)},
	}
}
