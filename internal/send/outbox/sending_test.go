package outbox_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/receipts"
)

func TestAnOperatorsPauseOutlastsARestartAndLosesNothing(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Operator.Do("POST", "/v1/systems/borgerservice/pause", "").Is(200)
		id, elsewhere := w.Office.Send(`"urgent": true`), w.Other.Send(`"system": "jobcenter"`)
		w.Restart()
		w.Pass(10 * time.Minute)
		Equal(w, "statuses", w.Office.Letter(id).Status+" "+w.Other.Letter(elsewhere).Status, "queued completed")
		w.MetricsAre("system_paused{SYS} 1")
		w.Operator.Do("POST", "/v1/systems/borgerservice/resume", "").Is(200)
		w.Pass(20 * time.Second)
		w.DeliveredOnce(id)
		w.Operator.Do("POST", "/v1/messages/"+id+"/retry", "").Refused(409, "can be retried")
	})
}

func TestRetryMakesTheNextAttemptNow(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpSend})
		id := w.Office.Send(`"urgent": true`)
		w.Pass(2 * time.Minute)
		w.Sandbox.ClearFaults()
		w.Operator.Do("POST", "/v1/messages/"+id+"/retry", "").Is(200)
		w.Pass(0)
		Equal(w, "status", w.Office.Letter(id).Status, "sent")
	})
}

func TestLettersGatherInABulkAndCompleteOnTheirReceipts(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HoldReceipts})
		ids := w.Office.SendMany(3)
		w.Pass(time.Hour)
		bulks := w.Calls(sandbox.OpSendBulk)
		if len(bulks) != 1 || bulks[0].Letters != 3 || !strings.HasPrefix(bulks[0].ContentType, "multipart/form-data") {
			w.Fatalf("sent as %+v", bulks)
		}
		l := w.Office.Letter(ids[0])
		Equal(w, "with no receipt", l.Status, "sent")
		Equal(w, "traceparent", l.Events[1].Traceparent, bulks[0].Traceparent)

		w.Sandbox.ClearFaults()
		w.Pass(time.Minute)
		w.DeliveredOnce(ids...)
		Equal(w, "timeline", w.Office.Letter(ids[0]).Timeline(), "queued sent completed")
		Equal(w, "receipts left at Digital Post", w.Sandbox.WaitingReceipts(Borgerservice.Name), 0)
	})
}

func TestUrgentLetterLeavesAtOnceWhileBulksHang(t *testing.T) {
	Run(t, Setup{System: "bulk: {max_letters: 2}"}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Stall, On: sandbox.OpSendBulk})
		waiting := w.Office.SendMany(6)
		w.Pass(10 * time.Second)
		id := w.Office.Send(`"urgent": true`)
		w.Pass(0)
		Equal(w, "status", w.Office.Letter(id).Status, "sent")
		Equal(w, "calls to /memos/", len(w.Calls(sandbox.OpSend)), 1)
		w.Sandbox.ClearFaults()
		w.Pass(10 * time.Minute)
		w.DeliveredOnce(append(waiting, id)...)
	})
}

func TestEveryFaultEndsInExactlyOneDelivery(t *testing.T) {
	for _, kind := range []sandbox.FaultKind{sandbox.LoseAnswer, sandbox.TooManyRequests, sandbox.ServerError, sandbox.Stall,
		sandbox.SlowAnswer, sandbox.DuplicateReceipts, sandbox.Unauthorized, sandbox.Forbidden} {
		for _, delay := range []time.Duration{0, time.Minute} {
			t.Run(fmt.Sprint(kind, "/", delay), func(t *testing.T) {
				Run(t, Setup{Options: sandbox.Options{ReceiptDelay: delay}}, func(w *World) {
					w.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpSend, Times: 2})
					w.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpSendBulk, Times: 2})
					ids := append(w.Office.SendMany(2), w.Office.Send(`"urgent": true`), w.Office.Post(XMLOf(Message(uuid.NewString()))))
					w.Pass(25 * time.Minute)
					w.DeliveredOnce(ids...)
					Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), len(ids))
					for _, left := range w.Sandbox.Faults() {
						Equal(w, "the fault was met", left.Times < 2, true)
					}
				})
			})
		}
	}
}

func TestDuplicateReceiptOfAResendIsNotARejection(t *testing.T) {
	Run(t, Setup{System: "poll_interval: 1m"}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpSend, Times: 1})
		id := w.Office.Send(`"urgent": true`, `"id": "`+uuid.NewString()+`"`)
		w.Pass(2 * time.Minute)
		there, _ := w.Sandbox.Letter(id)
		Equal(w, "arrivals", there.Arrivals, 2)
		Equal(w, "timeline", w.Office.Letter(id).Timeline(), "queued attempt_failed sent completed receipt")
		w.DeliveredOnce(id)
	})
}

func TestCallersUUIDThatWasUsedElsewhereIsRejected(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		forget, id := w.BackUp(), uuid.NewString()
		w.Office.Post(XMLOf(Message(id)))
		w.Pass(time.Minute)
		forget()
		w.Office.Send(`"id": "` + id + `"`)
		w.Pass(time.Minute)
		l := w.Office.Letter(id)
		Equal(w, "verdict", l.Status+" "+l.ErrorCode, "rejected "+receipts.UUIDNotUnique)
	})
}

func TestRejectionGivesTheCodeAndWhatToDo(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		exempt, mandatory := w.Office.Post(LetterTo(sandbox.ExemptCPR)), w.Operator.Post(LetterTo(sandbox.ExemptCPR, `"mandatory": true`))
		w.Pass(time.Minute)
		l := w.Office.Letter(exempt)
		Equal(w, "verdict", l.Status+" "+l.ErrorCode, "rejected recipient.is.exempt")
		Contains(w, "Digital Post's words", l.ErrorMessage, sandbox.ExemptCPR)
		if l.Explanation.Remedy == "" || strings.Contains(fmt.Sprint(l.Events), sandbox.ExemptCPR) {
			w.Errorf("no remedy, or a CPR number in an event: %+v", l)
		}
		w.DeliveredOnce(mandatory)
	})
}

func TestOneBadLetterDoesNotHoldItsBulk(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		ids := w.Office.SendMany(20)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.FailArchive, Letter: ids[7]})
		w.Pass(10 * time.Minute)
		// At last it goes alone, with no archive to fail.
		w.DeliveredOnce(ids...)
		sizes := w.Calls(sandbox.OpSendBulk)
		Equal(w, "the first bulks", fmt.Sprint(sizes[0].Letters, sizes[1].Letters <= 3), "20 true")
	})
}

func TestLetterThatAlwaysMeetsAServerErrorIsSingledOut(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		ids := w.Office.SendMany(8)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, Letter: ids[0]})
		w.Pass(30 * time.Minute)
		w.DeliveredOnce(ids[1:]...)
		Equal(w, "the bad one", w.Office.Letter(ids[0]).Status, "queued")
	})
}

func TestDenialPausesOneSystemAndSaysWhy(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unauthorized, On: sandbox.OpSend, Times: 1})
		id := w.Office.Send(`"urgent": true`)
		w.Pass(0)
		elsewhere := w.Other.Send(`"system": "jobcenter"`)
		w.Pass(4 * time.Minute)
		l := w.Office.Letter(id)
		if l.Status != "queued" || l.SystemPaused == nil || len(w.Calls(sandbox.OpSend)) != 1 {
			w.Fatalf("not paused: %+v", l)
		}
		Contains(w, "reason", l.SystemPaused.Reason, "API key")
		Contains(w, "systems", string(w.Office.Get("/v1/systems").Body), "IP address")
		Equal(w, "the other system's letter", w.Other.Letter(elsewhere).Status, "completed")
		w.Pass(2 * time.Minute)
		w.DeliveredOnce(id)
	})
}

func TestSendingKeepsWithinTheRateLimit(t *testing.T) {
	Run(t, Setup{Options: sandbox.Options{Burst: 6, Rate: 3}}, func(w *World) {
		ids := w.Office.SendMany(30, `"urgent": true`)
		w.Pass(time.Minute)
		w.DeliveredOnce(ids...)
		for _, r := range w.Sandbox.Requests() {
			if r.Status == 429 {
				w.Fatalf("throttled: %+v", r)
			}
		}
	})
}

func TestOutageBacksOffAndLosesNothing(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Line.Cut(true)
		ids := w.Office.SendMany(3)
		w.Pass(time.Hour)
		if n := len(w.Office.Letter(ids[0]).Events); n < 10 || n > 40 {
			w.Errorf("%d attempts in an hour", n)
		}
		w.Office.Do("DELETE", "/v1/messages/"+ids[2], "").Is(200) // none of them left
		w.Line.Cut(false)
		w.Pass(10 * time.Minute)
		w.DeliveredOnce(ids[:2]...)
		Equal(w, "letters at Digital Post", len(w.Sandbox.Letters()), 2)
	})
}

func TestRestartAndCrashCarryOn(t *testing.T) {
	for name, fault := range map[string]sandbox.Fault{
		"before the work":    {Kind: sandbox.Stall, On: sandbox.OpSendBulk},
		"before the answer":  {Kind: sandbox.SlowAnswer, On: sandbox.OpSendBulk},
		"before the receipt": {Kind: sandbox.HoldReceipts},
		"before the delete":  {Kind: sandbox.Stall, On: sandbox.OpDeleteReceipt},
	} {
		for how, interrupt := range map[string]func(*World){"restart": (*World).Restart, "crash": (*World).Crash} {
			t.Run(how+" "+name, func(t *testing.T) {
				Run(t, Setup{System: "poll_interval: 3s"}, func(w *World) {
					w.Sandbox.Inject(fault)
					ids := w.Office.SendMany(3)
					w.Pass(2500 * time.Millisecond)
					if fault.On == sandbox.OpDeleteReceipt {
						w.Pass(time.Second)
					}
					ids = append(ids, w.Office.Send())
					w.Sandbox.ClearFaults()
					interrupt(w)
					w.Pass(2 * time.Minute)
					w.DeliveredOnce(ids...)
					Equal(w, "receipts left", w.Sandbox.WaitingReceipts(Borgerservice.Name), 0)
				})
			})
		}
	}
}

func TestReceiptsArePolledWhileSendsUseUpTheRateLimit(t *testing.T) {
	Run(t, Setup{Options: sandbox.Options{Burst: 6, Rate: 2}, System: "poll_interval: 2s\nbulk: {max_letters: 1}"}, func(w *World) {
		ids := w.Office.SendMany(70)
		w.Pass(30 * time.Second)
		Equal(w, "the last", w.Office.Letter(ids[69]).Status, "queued")
		w.DeliveredOnce(ids[:15]...)
	})
}
