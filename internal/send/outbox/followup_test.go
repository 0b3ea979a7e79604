package outbox_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

const legalNotification, oneDay = `"legalNotification": true`, 24 * time.Hour

// unpolled lets days pass quickly.
var unpolled = Setup{PushReceipts: true}

// stayDown stops the gateway for a time, and lets it run for a minute afterwards.
func stayDown(w *World, d time.Duration) {
	w.Stop()
	w.Pass(d)
	w.Start()
	w.Pass(time.Minute)
}

func outcomeIs(w *World, id, want string) Letter {
	w.Helper()
	l := w.Operator.Letter(id)
	Equal(w, "status and outcome", l.Status+" "+l.FollowUp.Outcome, "completed "+want)
	return l
}

func TestALegalNotificationIsFollowedUntilItIsServed(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		id := w.Operator.Send(legalNotification)
		w.Pass(time.Minute)
		l := outcomeIs(w, id, "awaited")
		Equal(w, "days that it is followed", time.Until(l.FollowUp.FollowedUntil).Round(oneDay), 90*oneDay)
		opened := time.Now()
		w.OK(w.Sandbox.Open(id))
		w.Pass(time.Second)
		w.OK(w.Sandbox.Open(id))
		w.Pass(30 * time.Second)
		l = outcomeIs(w, id, "served")
		Equal(w, "time of service", l.FollowUp.OutcomeAt.Equal(opened), true)
		Equal(w, "timeline", l.Timeline(), "queued sent completed served")
		w.SignIn("operator").Open("letters/"+id).Shows("The legal notification has been served.", "Served on the recipient", "Time of the outcome")
		calls := len(w.Calls(sandbox.OpListEvents))
		w.Pass(time.Minute)
		Equal(w, "searches after that", len(w.Calls(sandbox.OpListEvents)), calls)
	})
}

func TestAnOrdinaryLetterIsNotFollowed(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		id := w.Office.Send()
		w.Pass(time.Minute)
		outcomeIs(w, id, "")
		Equal(w, "searches", len(w.Calls(sandbox.OpListEvents)), 0)
	})
}

func TestANemSMSCanFailAfterItsReceiptAndAfterItWasSent(t *testing.T) {
	for _, kind := range []sandbox.FaultKind{sandbox.StrayEvents, sandbox.DoubleEvents, sandbox.ReverseEvents} {
		t.Run(string(kind), func(t *testing.T) {
			Run(t, unpolled, func(w *World) {
				sent, failed, rejected := w.Office.Post(SMSTo(Citizen)), w.Office.Post(SMSTo(sandbox.DeadPhoneCPR)), w.Office.Post(SMSTo(Citizen))
				w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.RejectSMS, Letter: rejected})
				w.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpListEvents})
				w.Pass(2 * time.Minute)
				Equal(w, "sent", outcomeIs(w, sent, "sent").Timeline(), "queued sent completed sms_sent")
				Equal(w, "failed", outcomeIs(w, failed, "failed").Timeline(), "queued sent completed sms_failed")
				Equal(w, "rejected", outcomeIs(w, rejected, "failed").Timeline(), "queued sent completed sms_sent sms_failed")
			})
		})
	}
}

func TestManyNemSMSAreFollowedByThePageWhileOverdueLettersAreSettled(t *testing.T) {
	Run(t, Setup{PushReceipts: true, System: "overdue_after: 1m"}, func(w *World) {
		const n = 1100
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropReceipts, Times: 1})
		overdue := w.Office.Send(`"urgent": true`)
		w.Pass(30 * time.Second)
		batch := w.Office.StartBatch("", strings.Repeat(SMSTo(Citizen)+"\n", n)+SMSTo(sandbox.DeadPhoneCPR))
		w.Pass(time.Minute)
		w.DeliveredOnce(overdue)
		report := string(w.Office.Get("/v1/batches/" + batch + "/report").Is(200).Body)
		Contains(w, "header", report, "errorCode;reason;outcome;outcomeAt\r\n")
		Equal(w, "sent", strings.Count(report, ";completed;no;;;sent;2000-01-01T00:00:"), n)
		Equal(w, "failed", strings.Count(report, ";completed;no;;;failed;2000-01-01T00:00:"), 1)
		if calls := len(w.Calls(sandbox.OpListEvents)); calls > 25 {
			w.Errorf("%d searches", calls)
		}
	})
}

func TestAnEntryThatTheLogShowsLateIsFound(t *testing.T) {
	Run(t, unpolled, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.LaggingLog, LagSeconds: 1800})
		id := w.Office.Post(SMSTo(sandbox.DeadPhoneCPR))
		w.Pass(29 * time.Minute)
		outcomeIs(w, id, "awaited")
		w.Pass(15 * time.Minute)
		outcomeIs(w, id, "failed")
	})
}

func TestAnOutageLongerThanASearchLosesNoOutcome(t *testing.T) {
	Run(t, Setup{PushReceipts: true, Config: "retention: {content: 14d, metadata: 14d}"}, func(w *World) {
		early, late, never := w.Operator.Send(legalNotification), w.Operator.Send(legalNotification), w.Operator.Send(legalNotification)
		w.Pass(time.Minute)
		w.Stop()
		w.OK(w.Sandbox.Open(early))
		w.Pass(89 * oneDay)
		w.OK(w.Sandbox.Open(late))
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpListEvents, Times: 2})
		stayDown(w, 120*oneDay)
		outcomeIs(w, early, "served")
		outcomeIs(w, late, "served")
		l := outcomeIs(w, never, "unknown")
		Equal(w, "timeline", l.Timeline(), "queued sent completed outcome_unknown")
		Contains(w, "note", l.Events[3].Note, "had nothing on it")
		stayDown(w, 15*oneDay)
		w.Operator.Get("/v1/messages/" + never).Is(404)
	})
}

func TestARestoreFindsAnOutcomeAgain(t *testing.T) {
	Run(t, unpolled, func(w *World) {
		id := w.Operator.Send(legalNotification)
		w.Pass(time.Minute)
		restore := w.BackUp()
		w.OK(w.Sandbox.Open(id))
		w.Pass(time.Hour)
		restore()
		w.Pass(time.Minute)
		outcomeIs(w, id, "served")
	})
}

func TestASystemThatMayNotReadTheLogSaysSoAndGoesOnSending(t *testing.T) {
	Run(t, unpolled, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpListEvents})
		id := w.Office.Post(SMSTo(Citizen))
		w.Pass(time.Minute)
		stayDown(w, 3*oneDay)
		other := w.Office.Send()
		w.Pass(23 * time.Hour)
		w.DeliveredOnce(other)
		outcomeIs(w, id, "awaited")
		Contains(w, "concern", fmt.Sprint(w.Overview().Concerns), "Following legal notifications and NemSMS for borgerservice keeps failing")
		w.Pass(2 * time.Hour)
		Contains(w, "note", outcomeIs(w, id, "unknown").Events[3].Note, "could not be read")
		w.ConcernsAre("")
	})
}

func TestASystemWithOnlySFTPSaysAtOnceThatTheOutcomeIsNotKnown(t *testing.T) {
	Run(t, Setup{SFTP: true, NoREST: true}, func(w *World) {
		id := w.Office.Post(SMSTo(Citizen))
		w.Pass(2 * time.Minute)
		events := outcomeIs(w, id, "unknown").Events
		Contains(w, "note", events[len(events)-1].Note, "only SFTP")
	})
}

func TestTheLettersOfASystemThatNoLongerSendsAreLetGo(t *testing.T) {
	Run(t, Setup{PushReceipts: true, Receive: "push"}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.SilentSMS})
		id := w.Office.Post(SMSTo(Citizen))
		w.Pass(time.Minute)
		w.Edit = func(yaml string) string {
			return strings.Replace(strings.Replace(yaml, "send: rest", "", 1), "receipts: push", "", 1)
		}
		stayDown(w, 5*oneDay)
		Contains(w, "note", outcomeIs(w, id, "unknown").Events[3].Note, "no longer sends")
	})
}

func TestADelayedNemSMSIsFollowedFromItsDateUnlessItIsRecalled(t *testing.T) {
	Run(t, unpolled, func(w *World) {
		date := fmt.Sprintf(`"doNotDeliverUntilDate": %q`, memo.On(time.Now().Add(5*oneDay)))
		kept, recalled := w.Office.Post(SMSTo(Citizen, date)), w.Office.Post(SMSTo(Citizen, date))
		w.Pass(time.Minute)
		w.Office.Do("DELETE", "/v1/messages/"+recalled, "").Is(200)
		stayDown(w, 4*oneDay+20*time.Hour)
		outcomeIs(w, kept, "awaited")
		Equal(w, "searches before the date", len(w.Calls(sandbox.OpListEvents)), 0)
		w.Pass(4 * time.Hour)
		outcomeIs(w, kept, "sent")
		Equal(w, "the recalled one's outcome", w.Office.Letter(recalled).FollowUp.Outcome, "")
	})
}

func TestAnotherMessageWithTheSameUUIDGivesNoOutcome(t *testing.T) {
	Run(t, unpolled, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.SilentSMS})
		id := w.Office.Post(SMSTo(Citizen, fmt.Sprintf(`"id": %q`, uuid.NewString())))
		w.Pass(30 * time.Second)
		w.Sandbox.LogSMS(Borgerservice.Name, id, sandbox.RegionCVR, Citizen)
		w.Sandbox.LogSMS(Borgerservice.Name, id, memo.ID(Borgerservice.CVR), sandbox.ExemptCPR)
		w.Pass(30 * time.Second)
		outcomeIs(w, id, "awaited")
		w.Sandbox.LogSMS(Borgerservice.Name, id, memo.ID(Borgerservice.CVR), Citizen)
		w.Pass(30 * time.Second)
		outcomeIs(w, id, "sent")
	})
}
