package api_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/send/batch"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/internal/web/api"
)

const required = ", approval: required"

// fourEyes has the client clerks, whose letters need approval and who can approve too, and heads, who only approve.
// Each has a token of its own, and a role for JWTs.
func fourEyes(s Setup) Setup {
	s.PushReceipts = true
	s.Clients += NarrowedClient("clerks", "jwt: {claim: roles, value: clerks}, scopes: [send, read, inbox, approve]"+required) +
		NarrowedClient("heads", "jwt: {claim: roles, value: heads}, scopes: [read, approve]")
	return withProvider(s)
}

func release(c *Caller, id string) Answer { return c.Do("POST", "/v1/batches/"+id+"/release", "") }

func nothingLeft(w *World) {
	w.Helper()
	w.Pass(time.Minute)
	Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 0)
}

func TestOnlySomeoneOtherThanTheSenderReleases(t *testing.T) {
	Run(t, fourEyes(Setup{}), func(w *World) {
		p := startProvider(w)
		as := func(who string) *Caller {
			user, client, named := strings.Cut(who, " in ")
			if !named {
				return w.Caller(who)
			}
			return &Caller{World: w, Token: p.tokenOf(user, client)}
		}
		for i, c := range []struct {
			sender, releaser string
			status           int
		}{
			{"anna in clerks", "anna in clerks", 403},
			{"anna in clerks", "anna in heads", 403},
			{"anna in clerks", "clerks", 403},
			{"clerks", "clerks", 403},
			{"clerks", "bo in clerks", 403},
			{"clerks", "operator", 403},
			{"clerks", "office", 404},
			{"anna in clerks", "bo in clerks", 200},
			{"anna in clerks", "bo in heads", 200},
			{"anna in clerks", "heads", 200},
			{"clerks", "heads", 200},
			{"office", "heads", 200},
			{"office", "office", 200},
		} {
			id := as(c.sender).StartBatch(fmt.Sprint("hold=true&reference=", i), NDJSON(1))
			what, shown := c.sender+", released by "+c.releaser, as(c.releaser).Get("/v1/batches/"+id)
			Equal(w, what+", is offered", shown.Status == 200 && Decode[batch.View](shown).MayRelease(), c.status == 200)
			Equal(w, what, release(as(c.releaser), id).Status, c.status)
		}
		w.Pass(time.Minute)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 6)
	})
}

func TestEveryKindOfLetterWaitsForApprovalAndIsSentOnce(t *testing.T) {
	Run(t, fourEyes(Setup{Receive: "push"}), func(w *World) {
		clerks, heads := w.Caller("clerks"), w.Caller("heads")
		urgent := clerks.Post(LetterTo(Citizen, `"urgent": true`), "Idempotency-Key", "once")
		reply := clerks.Do("POST", "/v1/inbox/"+w.Deliver(Incoming())+"/reply", `{"documents": [{"filename": "svar.txt", "content": "SmE="}]}`).Is(202)
		ids := []string{urgent, Decode[Letter](reply).ID, clerks.Post(XMLOf(Message(uuid.NewString())))}
		clerks.StartBatch("hold=false", NDJSON(1))
		clerks.StartBatch("", TarLZMA(Message(uuid.NewString())))
		clerks.StartBatch("lookup=true", NDJSON(2))
		again := Decode[api.Letter](clerks.Do("POST", "/v1/messages", LetterTo(Citizen, `"urgent": true`), "Idempotency-Key", "once").Is(202))
		Equal(w, "a repeat", fmt.Sprint(again.ID, again.Status, again.AwaitsApproval), fmt.Sprint(urgent, lifecycle.Queued, true))
		w.Operator.Do("POST", "/v1/messages/"+urgent+"/retry", "").Is(409)
		w.Restart()
		nothingLeft(w)

		Equal(w, "the approver is told", len(heads.FeedOf("batch.held")), 6)
		release(heads, again.BatchID).Is(200)
		w.Pass(0)
		Equal(w, "the urgent letter leaves at once", len(w.Sandbox.Letters()), 1)
		for _, b := range Decode[Items[batch.View]](heads.Get("/v1/batches?status=held")).Items {
			release(heads, b.ID).Is(200)
		}
		w.Pass(time.Minute)
		w.DeliveredOnce(ids...)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 7)
	})
}

func TestWhatWaitsForApprovalCanBeCancelledOrTurnedDown(t *testing.T) {
	Run(t, fourEyes(Setup{}), func(w *World) {
		clerks, heads := w.Caller("clerks"), w.Caller("heads")
		cancelled := Decode[api.Letter](clerks.Do("DELETE", "/v1/messages/"+clerks.Send(), "").Is(200))
		clerks.BatchIs(cancelled.BatchID, lifecycle.BatchCancelled, store.Counts{Cancelled: 1})

		id := clerks.StartBatch("lookup=true", NDJSON(1)+LetterTo(sandbox.ExemptCPR, PostalAddress))
		w.Pass(time.Second)
		Equal(w, "letters that the approver sees go on paper", Decode[batch.View](heads.Get("/v1/batches/"+id)).PaperQueued(), 1)
		heads.Do("DELETE", "/v1/batches/"+id, "").Is(200).Shows("turned down by heads")
		release(heads, id).Is(409)
		w.Operator.Do("POST", "/v1/messages/resend?batch="+id, "").Is(200).Shows(`"queued":0`)
		nothingLeft(w)

		released := clerks.StartBatch("", NDJSON(2))
		release(heads, released).Is(200)
		heads.Do("DELETE", "/v1/batches/"+released, "").Is(403)
		heads.Get("/v1/batches/" + w.Office.StartBatch("", NDJSON(1))).Is(404)
	})
}

func TestNoChangeOfTheConfigurationLetsAWaitingBatchOut(t *testing.T) {
	Run(t, fourEyes(Setup{}), func(w *World) {
		clerks, heads, with := w.Caller("clerks"), w.Caller("heads"), w.Clients
		configure := func(clients string) {
			w.Clients = clients
			w.Restart()
		}
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpContacts})
		underTheRule, lookedUp := clerks.StartBatch("", NDJSON(1)), clerks.StartBatch("lookup=true", NDJSON(2))
		release(clerks, lookedUp).Is(403)
		release(heads, lookedUp).Refused(409, "looked up")

		configure(strings.Replace(with, required, "", 1))
		release(clerks, underTheRule).Is(403)
		heldBefore, checkingBefore := clerks.StartBatch("hold=true", NDJSON(3)), clerks.StartBatch("lookup=true", NDJSON(4))

		configure(strings.Replace(with, "name: clerks,", "name: renamed, formerly: clerks,", 1))
		w.Sandbox.ClearFaults()
		nothingLeft(w)
		for _, id := range []string{underTheRule, lookedUp, heldBefore, checkingBefore} {
			release(clerks, id).Refused(403, "other than the sender")
			release(heads, id).Is(200)
		}
		w.Pass(time.Minute)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 10)
	})
}

func TestTheSenderCannotRedirectOrResendPastTheApprover(t *testing.T) {
	s := fourEyes(Setup{})
	with := s.Clients
	s.Clients = strings.Replace(with, required, "", 1)
	Run(t, s, func(w *World) {
		clerks, heads := w.Caller("clerks"), w.Caller("heads")
		clerks.Post(LetterTo(sandbox.ExemptCPR))
		w.Pass(time.Minute)
		w.Clients = with
		w.Restart()
		w.Operator.Do("POST", "/v1/messages/resend?errorCode=recipient.is.exempt", "").Is(200).Shows(`"forbidden":1`)

		l := Decode[api.Letter](clerks.Do("POST", "/v1/messages", LetterTo(sandbox.ExemptCPR)))
		path, address := "/v1/messages/"+l.ID+"/paper", strings.TrimPrefix(PostalAddress, `"paper": `)
		clerks.Do("POST", path, address).Is(403)
		release(heads, l.BatchID).Is(200)
		w.Pass(time.Minute)
		clerks.Do("POST", path, address).Is(403)
		w.Operator.Do("POST", path, address).Is(403)
		Equal(w, "with the approver's address", Decode[Letter](heads.Do("POST", path, address).Is(200)).Paper.Status, "queued")
	})
}

func TestAHeldLetterIsReadOnlyByItsSenderAndItsApprovers(t *testing.T) {
	s := fourEyes(Setup{Clients: NarrowedClient("juniors", "jwt: {claim: roles, value: juniors}"+required)})
	Run(t, s, func(w *World) {
		p, heads := startProvider(w), w.Caller("heads")
		anna := &Caller{World: w, Token: p.tokenOf("anna", "juniors")}
		bo := &Caller{World: w, Token: p.tokenOf("bo", "juniors")}
		l := Decode[api.Letter](anna.Do("POST", "/v1/messages", LetterTo(Citizen)))
		Equal(w, "the sender", Decode[batch.View](heads.Get("/v1/batches/"+l.BatchID)).User, "anna")
		file := "/v1/messages/" + l.ID + "/files/0"
		for c, status := range map[*Caller]int{anna: 200, heads: 200, bo: 403, w.Operator: 403, w.Office: 404} {
			c.Get(file).Is(status)
		}
		release(heads, l.BatchID).Is(200)
		anna.Get(file).Is(403)
		heads.Get(file).Is(403)
	})
}

func TestAnApproversReadContentDoesNotReachAnotherClientsSentLetters(t *testing.T) {
	Run(t, fourEyes(Setup{Clients: ClientWith("lawyers", "borgerservice", "read", "read_content", "approve")}), func(w *World) {
		lawyers := w.Caller("lawyers")
		l := Decode[api.Letter](w.Caller("clerks").Do("POST", "/v1/messages", LetterTo(Citizen)))
		path := "/v1/messages/" + l.ID
		lawyers.Get(path + "/memo").Is(200)
		release(lawyers, l.BatchID).Is(200)
		w.Pass(time.Minute)
		for _, part := range []string{"/memo", "/files", "/files/0", "/proof"} {
			Equal(w, part, lawyers.Get(path+part).Status, 403)
		}
		seen := Decode[api.Letter](lawyers.Get(path).Is(200))
		Equal(w, "the content or the proof is offered", seen.Allows("content") || seen.Allows("proof"), false)
	})
}
