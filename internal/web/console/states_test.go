package console_test

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/clamdtest"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/memo"
)

const (
	clamdAddress = "127.0.0.1:3310"
	virus        = "a made-up virus"
	withClamd    = "virus_scan: {clamd: \"" + clamdAddress + "\"}\n"
)

// colleagues are a client whose letters need approval, and one that approves.
var colleagues = NarrowedClient("clerks", "approval: required") + ClientWith("heads", "borgerservice", "read", "approve")

// userWith returns the client user with a set of scopes, in which the word approval stands for approval: required.
func userWith(set string) string {
	scopes := slices.DeleteFunc(strings.Fields(set), func(word string) bool { return word == "approval" })
	keys := fmt.Sprintf("rate_limit: 100000, scopes: [%s]", strings.Join(scopes, ", "))
	if strings.Contains(set, "approval") {
		keys += ", approval: required"
	}
	return NarrowedClient("user", keys)
}

func setupForEveryState() Setup {
	return Setup{Receive: "push", PushReceipts: true, Paper: true, Clients: userWith("send read inbox operate read_content") + colleagues,
		Config: withClamd + fmt.Sprintf(`retention: {content: 24h}
endpoints: [{name: job, url: "http://127.0.0.1:%d/memos", systems: [borgerservice]}]
routes: [{message_code: JOB, endpoint: job}]
`, JobPort)}
}

// makeEveryState gives the client user letters, batches and post in each state that a page tells apart. The result ends it.
func makeEveryState(w *World) (end func()) {
	user, clerks, heads := w.Caller("user"), w.Caller("clerks"), w.Caller("heads")
	clamd := Must(w.Network.Listen("tcp", clamdAddress))
	go clamdtest.Fake(clamd, virus)
	exempt := func(fields ...string) string {
		id := user.Post(LetterTo(sandbox.ExemptCPR, append(fields, `"urgent": true`)...))
		w.Pass(10 * time.Second)
		return id
	}
	during := func(f sandbox.Fault, do func()) {
		w.Sandbox.Inject(f)
		do()
		w.Sandbox.EndFault(f.Kind)
	}
	settle := func(id, status string) {
		user.Do("POST", "/v1/messages/"+id+"/paper/settle", fmt.Sprintf(`{"status": %q}`, status)).Is(200)
	}

	// These lose their content to retention.
	user.StartBatch("reference=old", NDJSON(1))
	exempt(PostalAddress)
	user.Do("POST", "/v1/inbox/"+w.Deliver(Incoming())+"/receipt", "").Is(200)
	w.Pass(50 * time.Hour)

	// Sent letters, and a thread.
	question := user.Send(`"reply": true`)
	later := fmt.Sprintf(`"doNotDeliverUntilDate": %q`, memo.On(time.Now().AddDate(0, 0, 9)))
	recalled := user.SendMany(2, later)[0]
	user.Post(LetterTo(sandbox.ClosedCPR))
	user.Post(fmt.Sprintf(`{"messageType": "NEMSMS", "recipient": {"cpr": %q}, "subject": "Husk", "notification": "Husk din tid"}`, Citizen))
	user.Do("DELETE", "/v1/messages/"+user.Send(), "").Is(200)
	othersQuestion := w.Office.Send(`"reply": true`)
	w.Pass(time.Minute)
	user.Do("DELETE", "/v1/messages/"+recalled, "").Is(200)
	answer := Must(w.Sandbox.Reply(question))
	Must(w.Sandbox.Reply(othersQuestion))
	w.Pass(0)
	user.Do("POST", "/v1/inbox/"+answer+"/reply", `{"documents": [{"filename": "svar.txt", "content": "SmE="}]}`).Is(202)

	// Paper: posted, failed, sent, unknown, needed and handled, and with no print service printed and queued.
	exempt(PostalAddress)
	settle(exempt(PostalAddress), "failed")
	during(sandbox.Fault{Kind: sandbox.DropEvents, On: sandbox.OpSendPaper}, func() { exempt(PostalAddress) })
	during(sandbox.Fault{Kind: sandbox.Cut, On: sandbox.OpSendPaper}, func() { exempt(PostalAddress) })
	settle(exempt(), "handled")
	w.Paper = false
	w.Restart()
	exempt(PostalAddress)
	user.Do("POST", "/v1/print-files", "").Is(201)
	mixed := LetterTo(sandbox.ExemptCPR) + "\n" + LetterTo(sandbox.ExemptCPR, PostalAddress) + "\n"
	user.StartBatch("reference=finished", mixed)
	approved := Decode[api.Letter](clerks.Do("POST", "/v1/messages", LetterTo(sandbox.ExemptCPR)))
	heads.Do("POST", "/v1/batches/"+approved.BatchID+"/release", "").Is(200)

	// Batches that wait, or are cancelled.
	user.StartBatch("reference=held&hold=true&lookup=true&mode=valid-only", "{}\n"+NDJSON(1)+mixed)
	user.Do("DELETE", "/v1/batches/"+user.StartBatch("reference=cancelled&hold=true", NDJSON(1)), "").Is(200)
	w.Office.StartBatch("reference=others&hold=true", NDJSON(1))
	heads.Do("POST", "/v1/batches/"+w.Office.StartBatch("reference=released&hold=true", NDJSON(1))+"/release", "").Is(200)
	clerks.Send()
	w.Pass(time.Minute)

	// Post that is taken, on its way, in quarantine or unreadable, and at last some that waits for the scanner.
	user.Do("POST", "/v1/inbox/"+w.Deliver(WithAttachment(Incoming(), "ark.csv", "text/csv", "a;b"))+"/receipt", "").Is(200)
	w.BackOffice(JobPort, 500)
	w.Deliver(JobLetter())
	w.Deliver(WithAttachment(Incoming(), "virus.txt", "text/plain", virus))
	w.Arrive("this is no MeMo")
	clamd.Close()
	w.Deliver(Incoming())

	// What is still under way. The faults keep it so, though the clock moves a little at each restart.
	w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
	w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.EmptyLog})
	user.StartBatch("reference=sending", NDJSON(1))
	w.Pass(3 * time.Hour)
	w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpContacts})
	user.StartBatch("reference=checking&lookup=true", NDJSON(1))
	clerks.StartBatch("lookup=true", NDJSON(1))
	w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpSend})
	w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpSendBulk})
	user.Send(`"urgent": true`)
	user.Send()
	w.Pass(0)
	return w.Sandbox.ClearFaults
}
