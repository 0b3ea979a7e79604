package outbox_test

import (
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/receipts"
)

var impatient = Setup{System: "overdue_after: 1m"}

func TestLostReceiptsAreSettledFromTheEventLog(t *testing.T) {
	Run(t, impatient, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropReceipts})
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpSendBulk, Times: 1}) // so each is also logged as a duplicate
		ids, exempt := w.Office.SendMany(30), w.Office.Post(LetterTo(sandbox.ExemptCPR))
		w.Pass(time.Minute)
		Equal(w, "before its time", w.Office.Letter(ids[0]).Overdue, false)
		w.Pass(time.Minute)
		w.DeliveredOnce(ids...)
		Equal(w, "timeline", w.Office.Letter(ids[0]).Timeline(), "queued attempt_failed sent overdue completed")
		l := w.Office.Letter(exempt)
		Equal(w, "verdict", l.Status+" "+l.ErrorCode, "rejected recipient.is.exempt")
		Contains(w, "the first arrival's message", l.ErrorMessage, "exempt")
		Equal(w, "searches", len(w.Calls(sandbox.OpListEvents)), 2)
	})
}

func TestALetterThatTheEventLogLacksIsSentOnceMore(t *testing.T) {
	Run(t, impatient, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropLetters, Times: 1})
		found := w.Office.Send()
		w.Pass(2 * time.Minute)
		w.DeliveredOnce(found)

		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropLetters})
		lost := w.Office.Send()
		w.Pass(time.Hour)
		l := w.Office.Letter(lost)
		Equal(w, "timeline", l.Timeline(), "queued sent overdue attempt_failed sent overdue")
		Equal(w, "flagged", l.Overdue, true)
	})
}

func TestAnEventLogThatFailsSettlesNothingAndPausesNothing(t *testing.T) {
	Run(t, impatient, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropReceipts, Times: 1})
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpListEvents})
		id := w.Office.Send()
		w.Pass(5 * time.Minute)
		if l := w.Office.Letter(id); l.Timeline() != "queued sent overdue" || !l.Overdue || l.SystemPaused != nil {
			w.Errorf("got %+v", l)
		}
		w.Sandbox.ClearFaults()
		w.Pass(2 * time.Minute)
		w.DeliveredOnce(id)
		Equal(w, "still flagged", w.Office.Letter(id).Overdue, false)
	})
}

func TestAnotherLettersSuccessInTheEventLogCompletesNothing(t *testing.T) {
	Run(t, impatient, func(w *World) {
		restore, m := w.BackUp(), Message(uuid.NewString())
		w.Office.Post(XMLOf(m))
		w.Pass(time.Hour)
		restore()
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropReceipts})
		m.Header.Label = "Et andet brev"
		id := w.Office.Post(XMLOf(m))
		w.Pass(10 * time.Minute)
		Equal(w, "timeline", w.Office.Letter(id).Timeline(), "queued sent overdue rejected")
		Equal(w, "code", w.Office.Letter(id).ErrorCode, receipts.UUIDNotUnique)
	})
}

func TestAnSFTPSystemWithNoRESTOnlyFlagsItsOverdueLetters(t *testing.T) {
	Run(t, Setup{SFTP: true, NoREST: true, System: "overdue_after: 1m"}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		id := w.Office.Send()
		w.Pass(2 * time.Minute)
		Equal(w, "flagged", w.Office.Letter(id).Overdue, true)
		w.Sandbox.ClearFaults()
		w.Pass(30 * time.Second)
		Equal(w, "timeline", w.Office.Letter(id).Timeline(), "queued sent overdue completed")
	})
}

func TestRestoringAnOldBackupSendsNobodyASecondLetter(t *testing.T) {
	Run(t, impatient, func(w *World) {
		queued := w.Office.SendMany(3)
		restore := w.BackUp()
		handIn := func() (string, string) {
			return w.Office.Post(LetterTo(Citizen), "Idempotency-Key", "sag-7"), w.Office.StartBatch("", NDJSON(2), "Idempotency-Key", "april")
		}
		first, _ := handIn()
		w.Pass(time.Minute)
		Equal(w, "receipts left for the restored gateway", w.Sandbox.WaitingReceipts(Borgerservice.Name), 0)

		restore()
		again, mailing := handIn()
		Equal(w, "the repeat's id", again, first)
		w.Pass(3 * time.Minute)
		for _, id := range append(queued, again) {
			Equal(w, "status", w.Office.Letter(id).Status, "completed")
		}
		w.Office.BatchIs(mailing, lifecycle.Finished, store.Counts{Completed: 2})
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 6)
	})
}
