package paper_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/send/batch"
	. "github.com/postbud/postbud/internal/testkit/world"
)

const address = `{"name": "Mette Hansen", "street": "Nygade 3", "postalCode": "4220", "city": "Korsør"}`

var withKOMBIT = Setup{Paper: true, PushReceipts: true}

func toExempt(fields ...string) string {
	return LetterTo(sandbox.ExemptCPR, append(fields, PostalAddress)...)
}

// onPaper checks a letter's status on paper, and how many times the sandbox has printed it.
func onPaper(w *World, id, status string, prints int) Letter {
	w.Helper()
	l := w.Office.Letter(id)
	if got := w.Sandbox.Prints(id); l.Paper.Status != status || got != prints {
		w.Errorf("on paper the letter is %q and printed %d times, want %q and %d: %s", l.Paper.Status, got, status, prints, l.Timeline())
	}
	return l
}

func settle(c *Caller, id, status string) Answer {
	return c.Do("POST", "/v1/messages/"+id+"/paper/settle", fmt.Sprintf(`{"status": %q}`, status))
}

func batchOf(w *World, id string) batch.View {
	return Decode[batch.View](w.Office.Get("/v1/batches/" + id).Is(200))
}

func TestOnlyTheExemptAndTheUnregisteredGetPaper(t *testing.T) {
	Run(t, withKOMBIT, func(w *World) {
		to := func(cpr string) string { return w.Office.Post(LetterTo(cpr, PostalAddress)) }
		exempt, unknown, closed, citizen := to(sandbox.ExemptCPR), to(sandbox.UnknownCPR), to(sandbox.ClosedCPR), to(Citizen)
		w.Pass(time.Minute)
		l := onPaper(w, exempt, "posted", 1)
		Equal(w, "the status", l.Status, "rejected")
		Contains(w, "the timeline", l.Timeline(), "rejected paper.queued paper.sent paper.printed paper.posted")
		Contains(w, "the remedy", l.Explanation.Remedy, "send nothing in its place")
		onPaper(w, unknown, "posted", 1)
		Equal(w, "the closed recipient needs paper", onPaper(w, closed, "", 0).NeedsPaper, false)
		onPaper(w, citizen, "", 0)
		w.DeliveredOnce(citizen)
		w.ConcernsAre("")
		w.MetricsAre(`paper_letters{status="posted",system="borgerservice"} 2`)
		Equal(w, "the client's events", len(w.Office.FeedOf("paper.posted")), 2)
		Equal(w, "the log holds the address", strings.Contains(w.Logged.String(), "Algade"), false)

		Contains(w, "a resend", string(w.Operator.Do("POST", "/v1/messages/resend?errorCode=recipient.is.exempt", "").Is(200).Body), `"paper":1`)
		w.Office.Do("DELETE", "/v1/messages/"+exempt, "").Refused(409, "on its way on paper")
		w.Office.Do("POST", "/v1/messages/"+exempt+"/paper", address).Refused(409, "on paper already")
		w.Office.Do("POST", "/v1/messages/"+citizen+"/paper", address).Refused(409, "only a letter that Digital Post has rejected")
		w.Office.Do("POST", "/v1/messages/"+closed+"/paper", address).Is(409)
	})
}

func TestEachAnswerOfThePrintServiceGivesATrueStatusAndNoDouble(t *testing.T) {
	for _, c := range []struct {
		faults  []sandbox.FaultKind
		status  string
		prints  int
		concern string
	}{
		{[]sandbox.FaultKind{sandbox.ReverseEvents, sandbox.DoubleEvents}, "posted", 1, ""},
		{[]sandbox.FaultKind{sandbox.EarlyEvents}, "posted", 1, ""},
		{[]sandbox.FaultKind{sandbox.NeverPosted}, "printed", 1, ""},
		{[]sandbox.FaultKind{sandbox.DropEvents}, "sent", 1, ""},
		{[]sandbox.FaultKind{sandbox.ExpireTokens}, "posted", 1, ""},
		{[]sandbox.FaultKind{sandbox.LoseAnswer}, "posted", 1, ""},
		{[]sandbox.FaultKind{sandbox.LoseAnswer, sandbox.DropEvents}, "unknown", 1, "paper_unknown"},
		{[]sandbox.FaultKind{sandbox.RefusePaper}, "failed", 0, "paper_failed"},
		{[]sandbox.FaultKind{sandbox.FailPrint, sandbox.ReverseEvents}, "failed", 0, "paper_failed"},
		{[]sandbox.FaultKind{sandbox.FailPrint, sandbox.EarlyEvents}, "failed", 0, "paper_failed"},
	} {
		t.Run(fmt.Sprint(c.faults), func(t *testing.T) {
			Run(t, withKOMBIT, func(w *World) {
				for _, kind := range c.faults {
					w.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpSendPaper, Times: 1})
				}
				id := w.Office.Post(toExempt())
				w.Pass(time.Minute)
				w.Restart()
				w.Pass(time.Minute)
				onPaper(w, id, c.status, c.prints)
				var kinds []string
				for _, concern := range w.Overview().Concerns {
					kinds = append(kinds, concern.Kind)
				}
				Equal(w, "the concerns", strings.Join(kinds, " "), c.concern)
			})
		})
	}
}

func TestAnUnansweredRequestWaitsForAnOperator(t *testing.T) {
	Run(t, withKOMBIT, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Stall, On: sandbox.OpSendPaper, Times: 1})
		id := w.Office.Post(toExempt())
		w.Pass(20 * time.Second)
		w.Crash()
		w.Pass(100 * time.Second)
		onPaper(w, id, "unknown", 0)
		Equal(w, "requests", len(w.Calls(sandbox.OpSendPaper)), 1)
		settle(w.Office, id, "queued").Refused(403, "operate")
		settle(w.Operator, id, "printed").Refused(422, "must be")
		settle(w.Operator, id, "queued").Is(200)
		w.Pass(30 * time.Second)
		onPaper(w, id, "posted", 1)
		settle(w.Operator, id, "queued").Refused(409, "posted")
	})
}

func TestAReturnedLetterGoesAgainToItsNewAddress(t *testing.T) {
	Run(t, withKOMBIT, func(w *World) {
		id := w.Office.Post(toExempt())
		w.Pass(time.Minute)
		settle(w.Operator, id, "failed").Is(200)
		w.ConcernsAre("warning paper_failed")
		w.Office.Do("POST", "/v1/messages/"+id+"/paper", address).Is(200)
		w.Pass(time.Minute)
		onPaper(w, id, "posted", 2)
		Contains(w, "the addresses", fmt.Sprint(w.Sandbox.PaperLetters()), "Nygade")
	})
}

func TestALetterWithNoAddressStaysOnTheOverviewUntilSomeoneActs(t *testing.T) {
	s := withKOMBIT
	s.Config, s.PollInterval = "retention: {content: 1h}", time.Hour
	Run(t, s, func(w *World) {
		first, second := w.Office.Post(LetterTo(sandbox.ExemptCPR)), w.Office.Post(LetterTo(sandbox.ExemptCPR))
		w.Pass(4 * time.Hour)
		Equal(w, "it needs paper", onPaper(w, first, "", 0).NeedsPaper, true)
		Contains(w, "the concern", w.ConcernsAre("warning paper_needed").Concerns[0].Text, "2 letters")
		w.Office.Do("POST", "/v1/messages/"+first+"/paper", strings.Replace(address, "4220", "42", 1)).Refused(422, "postalCode")
		w.Office.Do("POST", "/v1/messages/"+first+"/paper", address).Is(200)
		Contains(w, "the rest", string(w.Office.Do("POST", "/v1/paper/settle?paper=needed", `{"status": "handled"}`).Is(200).Body), `"settled":1`)
		w.Pass(4 * time.Hour)
		onPaper(w, first, "posted", 1)
		Equal(w, "it is handled", onPaper(w, second, "", 0).PaperHandled, true)
		w.ConcernsAre("")
		w.Office.Do("POST", "/v1/messages/"+second+"/paper", address).Refused(409, "retention")
	})
}

func TestAHeldBatchCountsItsPaperAndPrintsNoneUntilItIsReleased(t *testing.T) {
	Run(t, withKOMBIT, func(w *World) {
		rows := func(reference string) string {
			r := `"reference": "` + reference + `"`
			return strings.Join([]string{toExempt(r), toExempt(r), LetterTo(sandbox.ExemptCPR, r), LetterTo(Citizen, PostalAddress, r), LetterTo(sandbox.UnknownStatusCPR, PostalAddress, r)}, "\n")
		}
		released, cancelled := w.Office.StartBatch("hold=true&lookup=true", rows("a")), w.Office.StartBatch("hold=true&lookup=true", rows("b"))
		w.Pass(time.Minute)
		b := batchOf(w, released)
		Equal(w, "the held batch", fmt.Sprint(b.Paper, b.Addressed), "map[needed:1 queued:2] 2")
		Equal(w, "requests", len(w.Calls(sandbox.OpSendPaper)), 0)
		w.Office.Do("POST", "/v1/batches/"+released+"/release", "").Is(200)
		w.Office.Do("DELETE", "/v1/batches/"+cancelled, "").Is(200)
		w.Pass(time.Minute)
		Equal(w, "the cancelled batch", fmt.Sprint(batchOf(w, cancelled).Paper), "map[handled:3]")
		Equal(w, "requests", len(w.Calls(sandbox.OpSendPaper)), batchOf(w, released).Paper["posted"])
		Equal(w, "rows that are posted", strings.Count(string(w.Office.Get("/v1/batches/"+released+"/report").Is(200).Body), "send nothing in its place.;posted\r\n") >= 2, true)
	})
}

func TestTheDailyLimitHoldsTheRestUntilMidnightOrACancel(t *testing.T) {
	s := withKOMBIT
	s.PaperKeys, s.PollInterval = "daily_limit: 2", time.Hour
	Run(t, s, func(w *World) {
		id := w.Office.StartBatch("", strings.Repeat(toExempt()+"\n", 5))
		w.Pass(time.Minute)
		w.Restart()
		w.Pass(22*time.Hour + 50*time.Minute) // the clock began at 01:00, Danish time
		Equal(w, "on the first day", fmt.Sprint(batchOf(w, id).Paper), "map[posted:2 queued:3]")
		w.ConcernsAre("warning paper_limit")
		w.MetricsAre("paper_capped_letters 3", "paper_queue_oldest_age_seconds 0")
		w.Pass(10 * time.Minute)
		Equal(w, "on the next", fmt.Sprint(batchOf(w, id).Paper), "map[posted:4 queued:1]")
		w.Office.Do("DELETE", "/v1/batches/"+id, "").Is(200)
		w.Pass(25 * time.Hour)
		Equal(w, "after a cancel", fmt.Sprint(batchOf(w, id).Paper), "map[handled:1 posted:4]")
		w.Office.Upload("", strings.Repeat(toExempt()+"\n", 5)).Refused(409, "4")
		Equal(w, "requests", len(w.Calls(sandbox.OpSendPaper)), 4)
	})
}

func TestPaperWaitsForTheLettersDate(t *testing.T) {
	s := withKOMBIT
	s.PollInterval = time.Hour
	Run(t, s, func(w *World) {
		const date = `"doNotDeliverUntilDate": "2000-01-02"`
		kept, cancelled := w.Office.Post(toExempt(date)), w.Office.Post(toExempt(date))
		w.Pass(22 * time.Hour)
		onPaper(w, kept, "queued", 0)
		w.ConcernsAre("")
		w.Office.Do("DELETE", "/v1/messages/"+cancelled, "").Is(200)
		w.Pass(2 * time.Hour)
		onPaper(w, kept, "posted", 1)
		onPaper(w, cancelled, "", 0)
	})
}

func TestPaperIsKeptWhileTheAgreementIsAnothersOrIsGone(t *testing.T) {
	Run(t, withKOMBIT, func(w *World) {
		w.Other.Post(toExempt(`"system": "jobcenter"`))
		w.Paper = false
		w.Restart()
		id := w.Office.Post(toExempt())
		w.Pass(time.Minute)
		onPaper(w, id, "queued", 0)
		w.ConcernsAre("warning paper_to_print")
		w.Paper = true
		w.Restart()
		w.Pass(time.Minute)
		onPaper(w, id, "posted", 1)
		Equal(w, "requests", len(w.Calls(sandbox.OpSendPaper)), 1)
		w.MetricsAre(`paper_to_print_letters{system="jobcenter"} 1`)
	})
}

func TestAWeekWithNoStatusEventIsAConcern(t *testing.T) {
	s := withKOMBIT
	s.PollInterval = time.Hour
	Run(t, s, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.DropEvents})
		w.Office.Post(toExempt())
		w.Pass(time.Minute)
		w.ConcernsAre("")
		w.Stop()
		w.Pass(7 * 24 * time.Hour)
		w.Start()
		w.Pass(time.Minute)
		w.ConcernsAre("warning paper_unreported")
		w.MetricsAre(`paper_unreported_letters{system="borgerservice"} 1`)
		w.Operator.Do("POST", "/v1/paper/settle?paper=sent", `{"status": "posted"}`).Is(200)
		w.ConcernsAre("")
	})
}

func TestAnUnknownLetterThatWasMarkedAsHandledCanStillBeSettled(t *testing.T) {
	Run(t, withKOMBIT, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpSendPaper, Times: 1})
		id := w.Office.Post(toExempt())
		w.Pass(time.Minute)
		settle(w.Office, id, "handled").Is(200)
		w.Office.Do("POST", "/v1/messages/"+id+"/paper", address).Refused(409, "settle it as failed first")
		settle(w.Operator, id, "failed").Is(200)
		w.Office.Do("POST", "/v1/messages/"+id+"/paper", address).Is(200)
		w.Pass(time.Minute)
		onPaper(w, id, "posted", 1)
	})
}
