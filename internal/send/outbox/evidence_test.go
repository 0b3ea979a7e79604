package outbox_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestARefusedResendDoesNotRejectALetterThatArrived(t *testing.T) {
	for _, kind := range []sandbox.FaultKind{sandbox.RefuseLetters, sandbox.BadRequest} {
		t.Run(string(kind), func(t *testing.T) {
			Run(t, Setup{}, func(w *World) {
				w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpSend, Times: 1})
				w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropReceipts, Times: 1})
				id := w.Office.Send(`"urgent": true`)
				w.Pass(0)
				w.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpSend, Code: "do.not.deliver.until.date.too.early"})
				w.Pass(time.Minute)
				w.DeliveredOnce(id)
				Equal(w, "ever rejected", strings.Contains(w.Office.Letter(id).Timeline(), "rejected"), false)
			})
		})
	}
}

func TestAnotherMessagesReceiptCompletesNothing(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ForeignReceipt})
		id := w.Office.Post(XMLOf(Message(uuid.NewString())))
		w.Pass(time.Minute)
		Equal(w, "timeline", w.Office.Letter(id).Timeline(), "queued sent receipt rejected")
	})
}

func TestCallersUUIDsThatLeftAfterAPlainCopyEndCompleted(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		single, inBatch := uuid.NewString(), uuid.NewString()
		w.Office.Send(`"id": "` + single + `"`)
		held := w.Office.StartBatch("hold=true", NDJSON(1, `"id": "`+inBatch+`"`))
		restore := w.BackUp()
		for _, then := range []func(){restore, func() {}} {
			w.Office.Do("POST", "/v1/batches/"+held+"/release", "").Is(200)
			w.Pass(time.Minute)
			w.DeliveredOnce(single, inBatch)
			then()
		}
	})
}

func TestAKeyThatIsUsedAgainAfterRetentionShowsARepeat(t *testing.T) {
	Run(t, pushed, func(w *World) {
		forget := w.BackUp()
		id := w.Office.Post(LetterTo(Citizen), "Idempotency-Key", "sag-7")
		w.Pass(time.Minute)
		type dated struct {
			Status   string
			JudgedAt time.Time
			Repeat   bool
		}
		first := Decode[dated](w.Office.Get("/v1/messages/" + id))
		w.Stop()
		w.Pass(500 * 24 * time.Hour)
		forget()
		Equal(w, "the id", w.Office.Post(LetterTo(Citizen), "Idempotency-Key", "sag-7"), id)
		w.Pass(time.Minute)
		again := Decode[dated](w.Office.Get("/v1/messages/" + id))
		if first.Repeat || again.Status != "completed" || !again.Repeat || again.JudgedAt.Sub(first.JudgedAt).Abs() > time.Second {
			w.Errorf("first %+v, then %+v", first, again)
		}
	})
}

func TestABatchThatIsCancelledInAnOutageIsNotDelivered(t *testing.T) {
	for kind, want := range map[sandbox.FaultKind]store.Counts{sandbox.Unavailable: {Cancelled: 5}, sandbox.UnavailableAfterWork: {Completed: 5}} {
		t.Run(string(kind), func(t *testing.T) {
			Run(t, impatient, func(w *World) {
				w.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpSendBulk})
				id := w.Office.StartBatch("", NDJSON(5))
				w.Pass(5 * time.Second)
				w.Office.Do("DELETE", "/v1/batches/"+id, "").Is(200)
				w.Office.BatchIs(id, lifecycle.BatchCancelled, store.Counts{Queued: 5})
				Contains(w, "the batch", string(w.Office.Get("/v1/batches/"+id).Body), "5 of the letters may have reached Digital Post")
				uploads := len(w.Calls(sandbox.OpSendBulk))
				w.Sandbox.ClearFaults()
				w.Pass(2 * time.Minute)
				w.Office.BatchIs(id, lifecycle.BatchCancelled, want)
				Equal(w, "uploads", len(w.Calls(sandbox.OpSendBulk)), uploads)
			})
		})
	}
}

func TestARecallThatMeets503AndThenARefusalIsNoRecall(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		id := w.Office.Send(fmt.Sprintf(`"doNotDeliverUntilDate": %q`, memo.On(time.Now().AddDate(0, 0, 3))))
		w.Pass(time.Minute)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpRecall, Times: 1})
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.BadRequest, On: sandbox.OpRecall})
		w.Office.Do("DELETE", "/v1/messages/"+id, "").Is(502)
		w.Office.Do("DELETE", "/v1/messages/"+id, "").Is(409)
		w.DeliveredOnce(id)
		Contains(w, "the letter", string(w.Office.Get("/v1/messages/"+id).Body), `"recallUnconfirmed":true`)
	})
}

func TestTheReportOfABatchThatRepeatsAForgottenOneSaysThatNothingNewWasDelivered(t *testing.T) {
	Run(t, pushed, func(w *World) {
		forget, delivered := w.BackUp(), memo.On(time.Now())
		upload := func() string {
			b := w.Office.Do("POST", "/v1/batches", NDJSON(1), "Content-Type", "application/x-ndjson", "Idempotency-Key", "marts").Is(202)
			w.Pass(time.Minute)
			return string(w.Office.Get("/v1/batches/" + Decode[struct{ ID string }](b).ID + "/report").Body)
		}
		Contains(w, "the first report", upload(), ";completed;no;;\r\n")
		w.Stop()
		w.Pass(40 * 24 * time.Hour)
		forget()
		Contains(w, "the second report", upload(), "on "+string(delivered)+", before this hand-in, and nothing new was delivered")
	})
}
