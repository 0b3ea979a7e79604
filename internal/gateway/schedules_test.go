package gateway

import (
	"net/http"
	"strings"
	"testing"
	"time"
)

func inHours(offsets ...float64) (durations []time.Duration) {
	for _, h := range offsets {
		durations = append(durations, time.Duration(h*float64(time.Hour)).Round(time.Second))
	}
	return durations
}

// The attempts of 10.11, from a letter's arrival.
var (
	technicalFlow  = inHours(0, 1./6, 8, 16, 24, 48, 72, 96, 120, 144)
	businessFlow   = inHours(0, 8, 16, 24, 48, 72, 96, 120, 144)
	redirectedFlow = inHours(168, 168+1./6, 168+25)
)

func TestScheduleRunsNineDaysToTheMailbox(t *testing.T) {
	for name, flow := range map[string]struct {
		status   int
		attempts []time.Duration
	}{"technical": {503, technicalFlow}, "business": {200, businessFlow}} {
		t.Run(name, func(t *testing.T) {
			run(t, withEndpoints("await_receipt: true", "await_receipt: true"), func(w *world) {
				esdh, job := w.backOffice(esdhPort, flow.status), w.backOffice(jobPort, flow.status)
				id := w.deliver(jobLetter())
				w.office.receiptLikeDigitalPost(id, `"receiptStatus": "INVALID", "errorCode": "memo.invalid", "errorMessage": "no"`).is(200)
				w.pass(30 * time.Hour)
				w.restart()
				w.pass(12 * 24 * time.Hour)
				job.pushedAt(id, flow.attempts...)
				esdh.pushedAt(id, redirectedFlow...)
				job.toldAt("inbox.refused", 0)
				job.toldAt("inbox.redirected", inHours(168, 216)...)
				job.toldAt("endpoint.warning", inHours(48, 120)...)
				job.toldAt("endpoint.deactivated", inHours(168)...)
				equal(w, "the default was deactivated", w.targetState("endpoints", "esdh").DeactivatedAt, time.Time{})
				w.postIs(id, "mailbox")
				equal(w, "the bytes in the mailbox", string(w.office.get("/v1/inbox/"+id+"/memo").is(200).body), string(job.visited()[0].body))
			})
		})
	}
}

func TestScheduleOfTheDefaultEndpointEndsInTheMailboxOnDaySeven(t *testing.T) {
	run(t, withEndpoints("", ""), func(w *world) {
		esdh := w.backOffice(esdhPort, 404)
		id := w.deliver(incoming())
		w.pass(10 * 24 * time.Hour)
		esdh.pushedAt(id, technicalFlow...)
		esdh.toldAt("inbox.redirected", inHours(168)...)
		w.postIs(id, "mailbox")

		late := w.deliver(incoming())
		w.postIs(late, "mailbox")
		esdh.answers(200)
		w.operator.do("POST", "/v1/endpoints/esdh/reactivate", "").is(200)
		w.pass(0)
		esdh.pushedAt(late, inHours(240)...)
		w.postIs(id, "taken")
	})
}

func TestScheduleTurnsFromTechnicalToBusinessAndKeepsItsStart(t *testing.T) {
	run(t, withEndpoints("", "await_receipt: true"), func(w *world) {
		esdh, job := w.backOffice(esdhPort, 200), w.backOffice(jobPort, 500)
		id := w.deliver(jobLetter())
		job.answers(202)
		w.pass(9 * 24 * time.Hour)
		job.pushedAt(id, technicalFlow...)
		esdh.pushedAt(id, inHours(168)...)
		w.postIs(id, "taken")
	})
}

func TestScheduleWarnsOnlyOfTheEarliestFailureAndThenDeactivates(t *testing.T) {
	run(t, withEndpoints("", ""), func(w *world) {
		esdh, job := w.backOffice(esdhPort, 200), w.backOffice(jobPort, 500)
		w.deliver(jobLetter())
		w.pass(24 * time.Hour)
		second := w.deliver(jobLetter())
		equal(w, "failing since", w.targetState("endpoints", "job").FailingSince.Sub(job.began), 0)
		w.pass(8 * 24 * time.Hour)
		job.toldAt("endpoint.warning", inHours(48, 120)...)
		job.toldAt("endpoint.deactivated", inHours(168)...)
		esdh.pushedAt(second, inHours(192)...)
		equal(w, "warnings to others than operators", len(w.office.feedOf("endpoint.")), 0)

		w.restart()
		passing := w.deliver(jobLetter())
		job.pushedAt(passing)
		esdh.pushedAt(passing, inHours(216)...)

		w.operator.do("POST", "/v1/endpoints/job/reactivate", "").is(200)
		job.pushedAt(w.deliver(jobLetter()), inHours(216)...)
		w.pass(3 * 24 * time.Hour)
		job.toldAt("endpoint.reactivated", inHours(216)...)
		job.toldAt("endpoint.warning", inHours(48, 120, 216+48)...)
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
			run(t, withEndpoints("", "await_receipt: true"), func(w *world) {
				w.backOffice(esdhPort, 200)
				w.backOffice(jobPort, 200)
				if !c.successFirst {
					w.deliver(jobLetter())
					w.pass(time.Minute)
				}
				id := w.deliver(jobLetter())
				if c.receipted {
					w.office.receiptLikeDigitalPost(id, receiptCompleted).is(200)
				}
				if c.successFirst {
					w.pass(time.Minute)
					w.deliver(jobLetter())
				}
				w.pass(7 * 24 * time.Hour)
				equal(w, "the letter went on", w.operator.feedOf("inbox.redirected")[0].Endpoint, "esdh")
				equal(w, "deactivated", !w.targetState("endpoints", "job").DeactivatedAt.IsZero(), c.deactivated)
			})
		})
	}
}

func TestSchedulesCanBeOverridden(t *testing.T) {
	run(t, withEndpoints("redirected_schedule: {attempts: [30m], end: 1h}",
		"await_receipt: true, technical_schedule: {attempts: [1h, 2h], end: 3h}, business_schedule: {attempts: [4h], end: 5h}, warn_after: [90m], deactivate_after: 24h"),
		func(w *world) {
			esdh, job := w.backOffice(esdhPort, 500), w.backOffice(jobPort, 500)
			refused := w.deliver(jobLetter())
			w.pass(20 * time.Hour)
			job.answers(200)
			unreceipted := w.deliver(jobLetter())
			w.pass(20 * time.Hour)
			job.pushedAt(refused, inHours(0, 1, 2)...)
			esdh.pushedAt(refused, inHours(3, 3.5)...)
			job.pushedAt(unreceipted, inHours(20, 24)...)
			job.toldAt("inbox.redirected", inHours(3, 4, 25, 26)...)
			job.toldAt("endpoint.warning", inHours(1.5, 21.5)...)
			// At the first redirect it had not yet had 24 hours in which to succeed.
			job.toldAt("endpoint.deactivated", inHours(25)...)
		})
}

func TestScheduleLeavesTimeForTheReceiptOfItsLastAttempt(t *testing.T) {
	run(t, withEndpoints("await_receipt: true, business_schedule: {attempts: [1h], end: 1h}", ""), func(w *world) {
		esdh := w.backOffice(esdhPort, 200)
		w.deliver(incoming())
		w.pass(2 * time.Hour)
		esdh.toldAt("inbox.redirected", 70*time.Minute)
	})
}

func TestScheduleIsNotMovedByARetryNow(t *testing.T) {
	run(t, withEndpoints("", ""), func(w *world) {
		esdh := w.backOffice(esdhPort, 500)
		id := w.deliver(incoming())
		w.pass(time.Hour)
		w.operator.do("POST", "/v1/inbox/"+id+"/retry", "").is(200)
		w.pass(time.Hour)
		state := w.targetState("endpoints", "esdh")
		equal(w, "waiting", state.Waiting, 1)
		equal(w, "the next attempt", state.NextAttempt.Sub(esdh.began), 8*time.Hour)
		w.pass(7 * time.Hour)
		esdh.answers(200)
		w.operator.do("POST", "/v1/endpoints/esdh/retry", "").is(200)
		w.pass(24 * time.Hour)
		esdh.pushedAt(id, inHours(0, 1./6, 1, 8, 9)...)
		w.operator.do("POST", "/v1/inbox/"+id+"/retry", "").refused(409, "has been taken")
	})
}

func TestScheduleKeepsASuccessThatARetryOvertook(t *testing.T) {
	run(t, withEndpoints("", ""), func(w *world) {
		esdh := w.backOffice(esdhPort, 200)
		esdh.does(func(http.ResponseWriter, *http.Request) { time.Sleep(2 * time.Second) })
		id := w.deliver(incoming())
		esdh.answers(409) // it has the letter already
		w.operator.do("POST", "/v1/endpoints/esdh/retry", "").is(200)
		w.pass(time.Hour)
		esdh.toldAt("inbox.taken", 2*time.Second)
		esdh.pushedAt(id, 0, 0)
	})
}

func TestScheduleCollapsesWhatDowntimeMissedIntoOneAttempt(t *testing.T) {
	for name, c := range map[string]struct {
		down                   time.Duration
		job, esdh, warningsDue []time.Duration
	}{
		"for days":     {75 * time.Hour, inHours(0, 75, 96, 120, 144), redirectedFlow, inHours(75, 120)},
		"past the end": {200 * time.Hour, inHours(0, 200), inHours(200, 200+1./6, 225), nil},
	} {
		t.Run(name, func(t *testing.T) {
			run(t, withEndpoints("", ""), func(w *world) {
				esdh, job := w.backOffice(esdhPort, 500), w.backOffice(jobPort, 500)
				id := w.deliver(jobLetter())
				w.stop()
				w.pass(c.down)
				w.start()
				w.pass(10 * 24 * time.Hour)
				job.pushedAt(id, c.job...)
				esdh.pushedAt(id, c.esdh...)
				if c.warningsDue != nil {
					job.toldAt("endpoint.warning", c.warningsDue...)
				}
				w.postIs(id, "mailbox")
			})
		})
	}
}

func TestScheduleRepeatsAnAttemptThatACrashCutShort(t *testing.T) {
	run(t, withEndpoints("", ""), func(w *world) {
		esdh := w.backOffice(esdhPort, 200)
		esdh.hangs()
		id := w.deliver(incoming())
		esdh.answers(200)
		w.crash()
		w.pass(time.Hour)
		esdh.pushedAt(id, 0, 20*time.Second)
		w.postIs(id, "taken")
	})
}

func TestScheduleOfARemovedEndpointGoesOnAtTheDefault(t *testing.T) {
	run(t, withEndpoints("", ""), func(w *world) {
		esdh := w.backOffice(esdhPort, 200)
		id := w.deliver(jobLetter()) // nothing listens there
		w.pass(time.Hour)
		w.config, _, _ = strings.Cut(w.config, "  - {name: job")
		w.restart()
		esdh.pushedAt(id, time.Hour)
	})
}
