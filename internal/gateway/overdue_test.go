package gateway

import (
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
)

var impatient = setup{system: "overdue_after: 1m"}

func TestLostReceiptsAreSettledFromTheEventLog(t *testing.T) {
	run(t, impatient, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.DropReceipts})
		w.box.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpSendBulk, Times: 1}) // so each is also logged as a duplicate
		ids, exempt := w.office.sendMany(30), w.office.post(letterTo(sandbox.ExemptCPR))
		w.pass(time.Minute)
		equal(w, "before its time", w.office.letter(ids[0]).Overdue, false)
		w.pass(time.Minute)
		w.deliveredOnce(ids...)
		equal(w, "timeline", w.office.letter(ids[0]).timeline(), "queued attempt_failed sent overdue completed")
		l := w.office.letter(exempt)
		equal(w, "verdict", l.Status+" "+l.ErrorCode, "rejected refused.in.event.log")
		contains(w, "the first arrival's message", l.ErrorMessage, "exempt")
		equal(w, "searches", len(w.calls(sandbox.OpListEvents)), 2)
	})
}

func TestALetterThatTheEventLogLacksIsSentOnceMore(t *testing.T) {
	run(t, impatient, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.DropLetters, Times: 1})
		found := w.office.send()
		w.pass(2 * time.Minute)
		w.deliveredOnce(found)

		w.box.Inject(sandbox.Fault{Kind: sandbox.DropLetters})
		lost := w.office.send()
		w.pass(time.Hour)
		l := w.office.letter(lost)
		equal(w, "timeline", l.timeline(), "queued sent overdue attempt_failed sent overdue")
		equal(w, "flagged", l.Overdue, true)
	})
}

func TestAnEventLogThatFailsSettlesNothingAndPausesNothing(t *testing.T) {
	run(t, impatient, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.DropReceipts, Times: 1})
		w.box.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpListEvents})
		id := w.office.send()
		w.pass(5 * time.Minute)
		if l := w.office.letter(id); l.timeline() != "queued sent overdue" || !l.Overdue || l.SystemPaused != nil {
			w.Errorf("got %+v", l)
		}
		w.box.ClearFaults()
		w.pass(2 * time.Minute)
		w.deliveredOnce(id)
		equal(w, "still flagged", w.office.letter(id).Overdue, false)
	})
}

func TestAnotherLettersSuccessInTheEventLogCompletesNothing(t *testing.T) {
	run(t, impatient, func(w *world) {
		restore, m := w.backUp(), message(uuid.NewString())
		w.office.post(xmlOf(m))
		w.pass(time.Hour)
		restore()
		w.box.Inject(sandbox.Fault{Kind: sandbox.DropReceipts})
		m.Header.Label = "Et andet brev"
		id := w.office.post(xmlOf(m))
		w.pass(10 * time.Minute)
		equal(w, "timeline", w.office.letter(id).timeline(), "queued sent overdue")
	})
}

func TestAnSFTPSystemWithNoRESTOnlyFlagsItsOverdueLetters(t *testing.T) {
	run(t, setup{sftp: true, noREST: true, system: "overdue_after: 1m"}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		id := w.office.send()
		w.pass(2 * time.Minute)
		equal(w, "flagged", w.office.letter(id).Overdue, true)
		w.box.ClearFaults()
		w.pass(30 * time.Second)
		equal(w, "timeline", w.office.letter(id).timeline(), "queued sent overdue completed")
	})
}

func TestRestoringAnOldBackupSendsNobodyASecondLetter(t *testing.T) {
	run(t, impatient, func(w *world) {
		queued := w.office.sendMany(3)
		restore := w.backUp()
		handIn := func() (string, string) {
			return w.office.post(letterTo(citizen), "Idempotency-Key", "sag-7"), w.office.startBatch("", ndjson(2), "Idempotency-Key", "april")
		}
		first, _ := handIn()
		w.pass(time.Minute)
		equal(w, "receipts left for the restored gateway", w.box.WaitingReceipts(borgerservice.Name), 0)

		restore()
		again, mailing := handIn()
		equal(w, "the repeat's id", again, first)
		w.pass(3 * time.Minute)
		for _, id := range append(queued, again) {
			equal(w, "status", w.office.letter(id).Status, "completed")
		}
		w.office.batchIs(mailing, store.Finished, store.Counts{Completed: 2})
		equal(w, "letters at Digital Post", len(w.box.Letters()), 6)
	})
}
