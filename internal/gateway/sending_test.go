package gateway

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

func (c *caller) sendMany(n int, fields ...string) (ids []string) {
	c.Helper()
	for range n {
		ids = append(ids, c.send(fields...))
	}
	return ids
}

func TestLettersGatherInABulkAndCompleteOnTheirReceipts(t *testing.T) {
	run(t, setup{}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		ids := w.office.sendMany(3)
		w.pass(time.Hour)
		bulks := w.calls(sandbox.OpSendBulk)
		if len(bulks) != 1 || bulks[0].Letters != 3 || bulks[0].ContentType != "application/x-lzma" {
			w.Fatalf("sent as %+v", bulks)
		}
		l := w.office.letter(ids[0])
		equal(w, "with no receipt", l.Status, "sent")
		equal(w, "traceparent", l.Events[1].Traceparent, bulks[0].Traceparent)

		w.box.ClearFaults()
		w.pass(time.Minute)
		w.deliveredOnce(ids...)
		equal(w, "timeline", w.office.letter(ids[0]).timeline(), "queued sent completed")
		equal(w, "receipts left at Digital Post", w.box.WaitingReceipts(borgerservice.Name), 0)
	})
}

func TestUrgentLetterLeavesAtOnceWhileBulksHang(t *testing.T) {
	run(t, setup{system: "bulk: {max_letters: 2}"}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.Stall, On: sandbox.OpSendBulk})
		waiting := w.office.sendMany(6)
		w.pass(10 * time.Second)
		id := w.office.send(`"urgent": true`)
		w.pass(0)
		equal(w, "status", w.office.letter(id).Status, "sent")
		equal(w, "calls to /memos/", len(w.calls(sandbox.OpSend)), 1)
		w.box.ClearFaults()
		w.pass(10 * time.Minute)
		w.deliveredOnce(append(waiting, id)...)
	})
}

func TestEveryFaultEndsInExactlyOneDelivery(t *testing.T) {
	for _, kind := range []sandbox.FaultKind{sandbox.LoseAnswer, sandbox.TooManyRequests, sandbox.ServerError, sandbox.Stall,
		sandbox.SlowAnswer, sandbox.DuplicateReceipts, sandbox.Unauthorized, sandbox.Forbidden} {
		for _, delay := range []time.Duration{0, time.Minute} {
			t.Run(fmt.Sprint(kind, "/", delay), func(t *testing.T) {
				run(t, setup{sandbox: sandbox.Options{ReceiptDelay: delay}}, func(w *world) {
					w.box.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpSend, Times: 2})
					w.box.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpSendBulk, Times: 2})
					ids := append(w.office.sendMany(2), w.office.send(`"urgent": true`), w.office.post(xmlOf(message(uuid.NewString()))))
					w.pass(20 * time.Minute)
					w.deliveredOnce(ids...)
					equal(w, "letters at Digital Post", len(w.box.Letters()), len(ids))
					for _, left := range w.box.Faults() {
						equal(w, "the fault was met", left.Times < 2, true)
					}
				})
			})
		}
	}
}

func TestDuplicateReceiptOfAResendIsNotARejection(t *testing.T) {
	run(t, setup{system: "poll_interval: 1m"}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpSend, Times: 1})
		id := w.office.send(`"urgent": true`, `"id": "`+uuid.NewString()+`"`)
		w.pass(2 * time.Minute)
		there, _ := w.box.Letter(id)
		equal(w, "arrivals", there.Arrivals, 2)
		equal(w, "timeline", w.office.letter(id).timeline(), "queued attempt_failed sent completed receipt")
		w.deliveredOnce(id)
	})
}

func TestCallersUUIDThatWasUsedElsewhereIsRejected(t *testing.T) {
	run(t, setup{}, func(w *world) {
		forget, id := w.backUp(), uuid.NewString()
		w.office.post(xmlOf(message(id)))
		w.pass(time.Minute)
		forget()
		w.office.send(`"id": "` + id + `"`)
		w.pass(time.Minute)
		l := w.office.letter(id)
		equal(w, "verdict", l.Status+" "+l.ErrorCode, "rejected "+receipts.UUIDNotUnique)
	})
}

func TestRejectionGivesTheCodeAndWhatToDo(t *testing.T) {
	run(t, setup{}, func(w *world) {
		exempt, mandatory := w.office.post(letterTo(sandbox.ExemptCPR)), w.operator.post(letterTo(sandbox.ExemptCPR, `"mandatory": true`))
		w.pass(time.Minute)
		l := w.office.letter(exempt)
		equal(w, "verdict", l.Status+" "+l.ErrorCode, "rejected recipient.is.exempt")
		contains(w, "Digital Post's words", l.ErrorMessage, sandbox.ExemptCPR)
		if l.Explanation.Remedy == "" || strings.Contains(fmt.Sprint(l.Events), sandbox.ExemptCPR) {
			w.Errorf("no remedy, or a CPR number in an event: %+v", l)
		}
		w.deliveredOnce(mandatory)
	})
}

func TestOneBadLetterDoesNotHoldItsBulk(t *testing.T) {
	run(t, setup{}, func(w *world) {
		ids := w.office.sendMany(20)
		w.box.Inject(sandbox.Fault{Kind: sandbox.FailArchive, Letter: ids[7]})
		w.pass(10 * time.Minute)
		// At last it goes alone, with no archive to fail.
		w.deliveredOnce(ids...)
		sizes := w.calls(sandbox.OpSendBulk)
		equal(w, "the first bulks", fmt.Sprint(sizes[0].Letters, sizes[1].Letters <= 3), "20 true")
	})
}

func TestLetterThatAlwaysMeetsAServerErrorIsSingledOut(t *testing.T) {
	run(t, setup{}, func(w *world) {
		ids := w.office.sendMany(8)
		w.box.Inject(sandbox.Fault{Kind: sandbox.ServerError, Letter: ids[0]})
		w.pass(30 * time.Minute)
		w.deliveredOnce(ids[1:]...)
		equal(w, "the bad one", w.office.letter(ids[0]).Status, "queued")
	})
}

func TestDenialPausesOneSystemAndSaysWhy(t *testing.T) {
	run(t, setup{}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.Unauthorized, On: sandbox.OpSend, Times: 1})
		id := w.office.send(`"urgent": true`)
		w.pass(0)
		elsewhere := w.other.send(`"system": "jobcenter"`)
		w.pass(4 * time.Minute)
		l := w.office.letter(id)
		if l.Status != "queued" || l.SystemPaused == nil || len(w.calls(sandbox.OpSend)) != 1 {
			w.Fatalf("not paused: %+v", l)
		}
		contains(w, "reason", l.SystemPaused.Reason, "API key")
		contains(w, "systems", string(w.office.get("/v1/systems").body), "IP address")
		equal(w, "the other system's letter", w.other.letter(elsewhere).Status, "completed")
		w.pass(2 * time.Minute)
		w.deliveredOnce(id)
	})
}

func TestSendingKeepsWithinTheRateLimit(t *testing.T) {
	run(t, setup{sandbox: sandbox.Options{Burst: 6, Rate: 3}}, func(w *world) {
		ids := w.office.sendMany(30, `"urgent": true`)
		w.pass(time.Minute)
		w.deliveredOnce(ids...)
		for _, r := range w.box.Requests() {
			if r.Status == 429 {
				w.Fatalf("throttled: %+v", r)
			}
		}
	})
}

func TestOutageBacksOffAndLosesNothing(t *testing.T) {
	run(t, setup{}, func(w *world) {
		w.line.cut(true)
		ids := w.office.sendMany(3)
		w.pass(time.Hour)
		if n := len(w.office.letter(ids[0]).Events); n < 10 || n > 40 {
			w.Errorf("%d attempts in an hour", n)
		}
		w.office.do("DELETE", "/v1/messages/"+ids[2], "").is(200) // none of them left
		w.line.cut(false)
		w.pass(10 * time.Minute)
		w.deliveredOnce(ids[:2]...)
		equal(w, "letters at Digital Post", len(w.box.Letters()), 2)
	})
}

func TestRestartAndCrashCarryOn(t *testing.T) {
	for name, fault := range map[string]sandbox.Fault{
		"before the work":    {Kind: sandbox.Stall, On: sandbox.OpSendBulk},
		"before the answer":  {Kind: sandbox.SlowAnswer, On: sandbox.OpSendBulk},
		"before the receipt": {Kind: sandbox.HoldReceipts},
		"before the delete":  {Kind: sandbox.Stall, On: sandbox.OpDeleteReceipt},
	} {
		for how, interrupt := range map[string]func(*world){"restart": (*world).restart, "crash": (*world).crash} {
			t.Run(how+" "+name, func(t *testing.T) {
				run(t, setup{system: "poll_interval: 3s"}, func(w *world) {
					w.box.Inject(fault)
					ids := w.office.sendMany(3)
					w.pass(2500 * time.Millisecond)
					if fault.On == sandbox.OpDeleteReceipt {
						w.pass(time.Second)
					}
					ids = append(ids, w.office.send())
					w.box.ClearFaults()
					interrupt(w)
					w.pass(2 * time.Minute)
					w.deliveredOnce(ids...)
					equal(w, "receipts left", w.box.WaitingReceipts(borgerservice.Name), 0)
				})
			})
		}
	}
}

func TestCancelAndRecall(t *testing.T) {
	run(t, setup{}, func(w *world) {
		later := fmt.Sprintf(`"doNotDeliverUntilDate": %q`, memo.On(time.Now().AddDate(0, 0, 3)))
		cancelled, delivered, held := w.office.send(), w.office.send(), w.office.send(later)
		withdraw := func(id string) answer { return w.office.do("DELETE", "/v1/messages/"+id, "") }
		equal(w, "cancel", decode[letter](withdraw(cancelled).is(200)).Status, "cancelled")
		w.pass(time.Minute)
		if _, arrived := w.box.Letter(cancelled); arrived {
			w.Error("a cancelled letter was sent")
		}
		withdraw(delivered).refused(409, "has been sent")

		w.box.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpRecall, Times: 1})
		withdraw(held).refused(502, "not confirmed")
		for range 2 {
			equal(w, "recall", decode[letter](withdraw(held).is(200)).Status, "recalled")
		}
		there, _ := w.box.Letter(held)
		equal(w, "recalled at Digital Post", there.Recalled, true)
	})
}

func TestLetterThatMayHaveArrivedCannotBeCancelled(t *testing.T) {
	run(t, setup{}, func(w *world) {
		w.box.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpSend, Times: 1})
		id := w.office.send(`"urgent": true`)
		w.pass(0)
		w.office.do("DELETE", "/v1/messages/"+id, "").refused(409, "may have reached")
	})
}

func TestReceiptsArePolledWhileSendsUseUpTheRateLimit(t *testing.T) {
	run(t, setup{sandbox: sandbox.Options{Burst: 6, Rate: 2}, system: "poll_interval: 2s\nbulk: {max_letters: 1}"}, func(w *world) {
		ids := w.office.sendMany(70)
		w.pass(30 * time.Second)
		equal(w, "the last", w.office.letter(ids[69]).Status, "queued")
		w.deliveredOnce(ids[:15]...)
	})
}

func TestSystemWithQueuedLettersCannotBeDropped(t *testing.T) {
	run(t, setup{}, func(w *world) {
		w.other.send(`"system": "jobcenter"`)
		w.stop()
		c := *w.gateway.parts.Load().config
		c.Systems = c.Systems[:1]
		_, err := Open(w.Context(), &c, w.network, w.gateway.log)
		contains(w, "error", fmt.Sprint(err), `"jobcenter" has queued letters`)
	})
}
