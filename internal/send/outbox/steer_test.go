package outbox_test

import (
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/send/outbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestAnOperatorResendsRejectedLettersByBatchOrCode(t *testing.T) {
	const code = "sender.mandatory.message.not.allowed"
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.RefuseLetters, Code: code})
		single, elsewhere, mailing := w.Office.Send(), w.Other.Send(`"system": "jobcenter"`), w.Office.StartBatch("", NDJSON(3))
		held := w.Office.StartBatch("lookup=true&hold=true", LetterTo(sandbox.ExemptCPR))
		w.Pass(30 * time.Second)
		w.Office.BatchIs(mailing, lifecycle.Finished, store.Counts{Rejected: 3})
		w.Sandbox.ClearFaults()
		resend := func(c *Caller, query string) Answer { return c.Do("POST", "/v1/messages/resend?"+query, "") }
		resend(w.Office, "batch="+mailing).Is(403)
		resend(w.Operator, "").Refused(400, "say which")
		for _, c := range []struct {
			query  string
			queued int
		}{{"batch=" + mailing, 3}, {"errorCode=" + code, 1}, {"batch=" + held, 1}} {
			Equal(w, c.query, Decode[outbox.Resent](resend(w.Operator, c.query).Is(200)).Queued, c.queued)
		}
		w.Pass(0)
		w.Office.BatchIs(mailing, lifecycle.Sending, store.Counts{Sent: 3})
		w.Pass(30 * time.Second)
		w.Office.BatchIs(mailing, lifecycle.Finished, store.Counts{Completed: 3})
		w.Office.BatchIs(held, lifecycle.Held, store.Counts{Queued: 1})
		w.DeliveredOnce(single)
		Equal(w, "another system's letter", w.Other.Letter(elsewhere).Status, "rejected")
	})
}

func TestAnOperatorSettlesOnlyWhatIsUnknownAndItIsAudited(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		done := w.Office.Send()
		w.Pass(30 * time.Second)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		id := w.Office.Send()
		w.Pass(30 * time.Second)
		settle := func(c *Caller, id, body string) Answer { return c.Do("POST", "/v1/messages/"+id+"/settle", body) }
		const exempt = `{"status": "rejected", "errorCode": "recipient.is.exempt", "note": "Case 4711"}`
		settle(w.Office, id, exempt).Is(403)
		settle(w.Operator, done, exempt).Refused(409, "nothing to settle")
		settle(w.Operator, id, `{"status": "sent", "note": "x"}`).Refused(422, "must be completed")
		settle(w.Operator, id, `{"status": "completed"}`).Refused(422, "how the outcome is known")
		settle(w.Operator, id, `{"status": "completed", "note": "310290-1234 has it"}`).Refused(422, "CPR")
		settle(w.Operator, id, exempt).Is(200)
		Equal(w, "status", statuses(w.Office, id), "rejected recipient.is.exempt")
		Contains(w, "the audit trail", string(w.Operator.Get("/v1/events").Body), `"note":"Case 4711"`)
		w.Sandbox.ClearFaults()
		w.Pass(30 * time.Second)
		w.DeliveredOnce(id)
	})
}

func TestAResendSkipsALetterThatWasCancelledAfterItsRejection(t *testing.T) {
	const code = "sender.mandatory.message.not.allowed"
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.RefuseLetters, Code: code, Times: 1})
		id := w.Office.Send()
		w.Pass(30 * time.Second)
		w.Office.Do("DELETE", "/v1/messages/"+id, "").Refused(409, "rejected")
		resent := Decode[outbox.Resent](w.Operator.Do("POST", "/v1/messages/resend?errorCode="+code, "").Is(200))
		Equal(w, "skipped as cancelled", resent.Skipped["cancelled"], 1)
		w.Pass(30 * time.Second)
		Equal(w, "status", statuses(w.Office, id), "rejected "+code)
	})
}
