package delivery_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestRoutesWithNoDefaultLeaveTheRestInTheMailbox(t *testing.T) {
	s := WithEndpoints("", "")
	s.Config = strings.Replace(s.Config, "default: true,", "", 1)
	Run(t, s, func(w *World) {
		esdh := w.BackOffice(ESDHPort, 200)
		unrouted, failing := w.Deliver(Incoming()), w.Deliver(JobLetter())
		w.ReceivedIs(unrouted, "mailbox")
		w.Operator.Do("POST", "/v1/inbox/"+unrouted+"/retry", "").Refused(409, "no endpoint")
		w.Pass(7 * 24 * time.Hour)
		w.ReceivedIs(failing, "mailbox")
		Equal(w, "pushes", len(esdh.Visited()), 0)
	})
}

// The attempts of 10.11, from a letter's arrival.
var (
	technicalFlow  = InHours(0, 1./6, 8, 16, 24, 48, 72, 96, 120, 144)
	businessFlow   = InHours(0, 8, 16, 24, 48, 72, 96, 120, 144)
	redirectedFlow = InHours(168, 168+1./6, 168+25)
)

func TestScheduleRunsNineDaysToTheMailbox(t *testing.T) {
	for name, flow := range map[string]struct {
		status   int
		attempts []time.Duration
	}{"technical": {503, technicalFlow}, "business": {200, businessFlow}} {
		t.Run(name, func(t *testing.T) {
			Run(t, WithEndpoints("await_receipt: true", "await_receipt: true"), func(w *World) {
				esdh, job := w.BackOffice(ESDHPort, flow.status), w.BackOffice(JobPort, flow.status)
				id := w.Deliver(JobLetter())
				w.Office.ReceiptLikeDigitalPost(id, `"receiptStatus": "INVALID", "errorCode": "memo.invalid", "errorMessage": "no"`).Is(200)
				w.Pass(30 * time.Hour)
				w.Restart()
				w.Pass(12 * 24 * time.Hour)
				job.PushedAt(id, flow.attempts...)
				esdh.PushedAt(id, redirectedFlow...)
				job.ToldAt("inbox.refused", 0)
				job.ToldAt("inbox.redirected", InHours(168, 216)...)
				job.ToldAt("endpoint.warning", InHours(48, 120)...)
				job.ToldAt("endpoint.deactivated", InHours(168)...)
				Equal(w, "the default was deactivated", w.TargetState("endpoints", "esdh").DeactivatedAt, time.Time{})
				w.ReceivedIs(id, "mailbox")
				Equal(w, "the bytes in the mailbox", string(w.Office.Get("/v1/inbox/"+id+"/memo").Is(200).Body), string(job.Visited()[0].Body))
			})
		})
	}
}

func TestScheduleOfTheDefaultEndpointEndsInTheMailboxOnDaySeven(t *testing.T) {
	Run(t, WithEndpoints("", ""), func(w *World) {
		esdh := w.BackOffice(ESDHPort, 404)
		id := w.Deliver(Incoming())
		w.Pass(10 * 24 * time.Hour)
		esdh.PushedAt(id, technicalFlow...)
		esdh.ToldAt("inbox.redirected", InHours(168)...)
		w.ReceivedIs(id, "mailbox")

		late := w.Deliver(Incoming())
		w.ReceivedIs(late, "mailbox")
		esdh.Answers(200)
		w.Operator.Do("POST", "/v1/endpoints/esdh/reactivate", "").Is(200)
		w.Pass(0)
		esdh.PushedAt(late, InHours(240)...)
		w.ReceivedIs(id, "taken")
	})
}

func TestScheduleTurnsFromTechnicalToBusinessAndKeepsItsStart(t *testing.T) {
	Run(t, WithEndpoints("", "await_receipt: true"), func(w *World) {
		esdh, job := w.BackOffice(ESDHPort, 200), w.BackOffice(JobPort, 500)
		id := w.Deliver(JobLetter())
		job.Answers(202)
		w.Pass(9 * 24 * time.Hour)
		job.PushedAt(id, technicalFlow...)
		esdh.PushedAt(id, InHours(168)...)
		w.ReceivedIs(id, "taken")
	})
}

func TestScheduleWarnsOnlyOfTheEarliestFailureAndThenDeactivates(t *testing.T) {
	Run(t, WithEndpoints("", ""), func(w *World) {
		esdh, job := w.BackOffice(ESDHPort, 200), w.BackOffice(JobPort, 500)
		w.Deliver(JobLetter())
		w.Pass(24 * time.Hour)
		second := w.Deliver(JobLetter())
		Equal(w, "failing since", w.TargetState("endpoints", "job").FailingSince.Sub(job.Began), 0)
		w.Pass(8 * 24 * time.Hour)
		job.ToldAt("endpoint.warning", InHours(48, 120)...)
		job.ToldAt("endpoint.deactivated", InHours(168)...)
		esdh.PushedAt(second, InHours(192)...)
		Equal(w, "warnings to others than operators", len(w.Office.FeedOf("endpoint.")), 0)

		w.Restart()
		passing := w.Deliver(JobLetter())
		job.PushedAt(passing)
		esdh.PushedAt(passing, InHours(216)...)

		w.Operator.Do("POST", "/v1/endpoints/job/reactivate", "").Is(200)
		job.PushedAt(w.Deliver(JobLetter()), InHours(216)...)
		w.Pass(3 * 24 * time.Hour)
		job.ToldAt("endpoint.reactivated", InHours(216)...)
		job.ToldAt("endpoint.warning", InHours(48, 120, 216+48)...)
	})
}

func TestScheduleDeactivatesOnlyWithNoFullSuccessInSevenDays(t *testing.T) {
	for name, c := range map[string]struct {
		successFirst, receipted, deactivated bool
	}{
		"a success meanwhile":   {false, true, false},
		"a 2xx with no receipt": {false, false, true},
		"a success before":      {true, true, true},
	} {
		t.Run(name, func(t *testing.T) {
			Run(t, WithEndpoints("", "await_receipt: true"), func(w *World) {
				w.BackOffice(ESDHPort, 200)
				w.BackOffice(JobPort, 200)
				if !c.successFirst {
					w.Deliver(JobLetter())
					w.Pass(time.Minute)
				}
				id := w.Deliver(JobLetter())
				if c.receipted {
					w.Office.ReceiptLikeDigitalPost(id, ReceiptCompleted).Is(200)
				}
				if c.successFirst {
					w.Pass(time.Minute)
					w.Deliver(JobLetter())
				}
				w.Pass(7 * 24 * time.Hour)
				Equal(w, "the letter went on", w.Operator.FeedOf("inbox.redirected")[0].Endpoint, "esdh")
				Equal(w, "deactivated", !w.TargetState("endpoints", "job").DeactivatedAt.IsZero(), c.deactivated)
			})
		})
	}
}

func TestSchedulesCanBeOverridden(t *testing.T) {
	Run(t, WithEndpoints("redirected_schedule: {attempts: [30m], end: 1h}",
		"await_receipt: true, technical_schedule: {attempts: [1h, 2h], end: 3h}, business_schedule: {attempts: [4h], end: 5h}, warn_after: [90m], deactivate_after: 24h"),
		func(w *World) {
			esdh, job := w.BackOffice(ESDHPort, 500), w.BackOffice(JobPort, 500)
			refused := w.Deliver(JobLetter())
			w.Pass(20 * time.Hour)
			job.Answers(200)
			unreceipted := w.Deliver(JobLetter())
			w.Pass(20 * time.Hour)
			job.PushedAt(refused, InHours(0, 1, 2)...)
			esdh.PushedAt(refused, InHours(3, 3.5)...)
			job.PushedAt(unreceipted, InHours(20, 24)...)
			job.ToldAt("inbox.redirected", InHours(3, 4, 25, 26)...)
			job.ToldAt("endpoint.warning", InHours(1.5, 21.5)...)
			// At the first redirect it had not yet had 24 hours in which to succeed.
			job.ToldAt("endpoint.deactivated", InHours(25)...)
		})
}

func TestScheduleLeavesTimeForTheReceiptOfItsLastAttempt(t *testing.T) {
	Run(t, WithEndpoints("await_receipt: true, business_schedule: {attempts: [1h], end: 1h}", ""), func(w *World) {
		esdh := w.BackOffice(ESDHPort, 200)
		w.Deliver(Incoming())
		w.Pass(2 * time.Hour)
		esdh.ToldAt("inbox.redirected", 70*time.Minute)
	})
}

func TestScheduleIsNotMovedByARetryNow(t *testing.T) {
	Run(t, WithEndpoints("", ""), func(w *World) {
		esdh := w.BackOffice(ESDHPort, 500)
		id := w.Deliver(Incoming())
		w.Pass(time.Hour)
		w.Operator.Do("POST", "/v1/inbox/"+id+"/retry", "").Is(200)
		w.Pass(time.Hour)
		state := w.TargetState("endpoints", "esdh")
		Equal(w, "waiting", state.Waiting, 1)
		Equal(w, "the next attempt", state.NextAttempt.Sub(esdh.Began), 8*time.Hour)
		w.Pass(7 * time.Hour)
		esdh.Answers(200)
		w.Operator.Do("POST", "/v1/endpoints/esdh/retry", "").Is(200)
		w.Pass(24 * time.Hour)
		esdh.PushedAt(id, InHours(0, 1./6, 1, 8, 9)...)
		w.Operator.Do("POST", "/v1/inbox/"+id+"/retry", "").Refused(409, "has been taken")
	})
}

func TestScheduleKeepsASuccessThatARetryOvertook(t *testing.T) {
	Run(t, WithEndpoints("", ""), func(w *World) {
		esdh := w.BackOffice(ESDHPort, 200)
		esdh.Does(func(http.ResponseWriter, *http.Request) { time.Sleep(2 * time.Second) })
		id := w.Deliver(Incoming())
		esdh.Answers(409) // it has the letter already
		w.Operator.Do("POST", "/v1/endpoints/esdh/retry", "").Is(200)
		w.Pass(time.Hour)
		esdh.ToldAt("inbox.taken", 2*time.Second)
		esdh.PushedAt(id, 0, 0)
	})
}

func TestScheduleCollapsesWhatDowntimeMissedIntoOneAttempt(t *testing.T) {
	for name, c := range map[string]struct {
		down                   time.Duration
		job, esdh, warningsDue []time.Duration
	}{
		"for days":     {75 * time.Hour, InHours(0, 75, 96, 120, 144), redirectedFlow, InHours(75, 120)},
		"past the end": {200 * time.Hour, InHours(0, 200), InHours(200, 200+1./6, 225), nil},
	} {
		t.Run(name, func(t *testing.T) {
			Run(t, WithEndpoints("", ""), func(w *World) {
				esdh, job := w.BackOffice(ESDHPort, 500), w.BackOffice(JobPort, 500)
				id := w.Deliver(JobLetter())
				w.Stop()
				w.Pass(c.down)
				w.Start()
				w.Pass(10 * 24 * time.Hour)
				job.PushedAt(id, c.job...)
				esdh.PushedAt(id, c.esdh...)
				if c.warningsDue != nil {
					job.ToldAt("endpoint.warning", c.warningsDue...)
				}
				w.ReceivedIs(id, "mailbox")
			})
		})
	}
}

func TestScheduleRepeatsAnAttemptThatACrashCutShort(t *testing.T) {
	Run(t, WithEndpoints("", ""), func(w *World) {
		esdh := w.BackOffice(ESDHPort, 200)
		esdh.Hangs()
		id := w.Deliver(Incoming())
		esdh.Answers(200)
		w.Crash()
		w.Pass(time.Hour)
		esdh.PushedAt(id, 0, 20*time.Second)
		w.ReceivedIs(id, "taken")
	})
}
