package lifecycle

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/receipts"
)

var start = time.Date(2026, 3, 2, 8, 0, 0, 0, time.UTC)

// wait is a fact only to the test, which lets that much time pass.
type wait time.Duration

func (wait) apply(*step) error { return nil }

func acknowledged(n int64) []Fact {
	return []Fact{Claim{Transmission: n}, Ack{Transmission: n, ID: fmt.Sprint("t", n)}}
}

func failed(n int64, arrival Arrival) []Fact {
	return []Fact{Claim{Transmission: n}, Failure{Transmission: n, Letters: 1, Arrival: arrival}}
}

func refusedUpload(n int64, code string) []Fact {
	return []Fact{Claim{Transmission: n}, Failure{Transmission: n, Letters: 1, Arrival: RuledOut, Blame: BlameFor(code), Code: code}}
}

func verdict(id, code string) Verdict {
	if code == "" {
		return Verdict{Outcome: Accepted, ID: id}
	}
	return Verdict{Outcome: Refused, ID: id, Code: code}
}

func log(entries ...Verdict) LogRead { return LogRead{Entries: entries, OverdueAfter: 2 * time.Hour} }

func then(facts ...Fact) []Fact { return facts }

func TestAStatusRestsOnEvidenceAboutTheLettersOwnAttempts(t *testing.T) {
	const exempt, late, inactive, duplicate = "recipient.is.exempt", "do.not.deliver.until.date.too.early", "sender.system.is.not.activated", receipts.UUIDNotUnique
	const noRight = "sender.mandatory.message.not.allowed"
	old := Verdict{Outcome: Accepted, ID: "old", At: start.AddDate(0, -2, 0)}
	for name, c := range map[string]struct {
		callersUUID bool
		facts       [][]Fact
		want        string
	}{
		"a refusal waits for an earlier attempt": {false, [][]Fact{failed(1, Possible), acknowledged(2), then(verdict("t2", late), log())}, "sent"},
		"which may have been accepted":           {false, [][]Fact{failed(1, Possible), acknowledged(2), then(verdict("t2", late), verdict("t1", ""))}, "completed"},
		"or is missing from a log that has the later": {false, [][]Fact{failed(1, Possible), acknowledged(2),
			then(verdict("t2", exempt), log(verdict("t2", exempt)))}, "rejected " + exempt},
		"a receipt for another transmission is not ours": {true, [][]Fact{acknowledged(1), then(verdict("other", ""))}, "sent"},
		"nor when it comes before the answer":            {true, [][]Fact{then(Claim{Transmission: 1}, verdict("other", ""), Ack{Transmission: 1, ID: "t1"})}, "sent"},
		"but ours may come before the answer":            {true, [][]Fact{then(Claim{Transmission: 1}, verdict("t1", ""), Ack{Transmission: 1, ID: "t1"})}, "completed"},
		"and may be of an attempt with no answer":        {true, [][]Fact{failed(1, Possible), then(verdict("t1", ""))}, "completed"},
		"a caller's UUID that is taken is rejected":      {true, [][]Fact{acknowledged(1), then(verdict("t1", duplicate))}, "rejected " + duplicate},
		"unless a restore may have lost an attempt":      {true, [][]Fact{then(Restored{}), acknowledged(1), then(verdict("t1", duplicate), log(verdict("t0", "")))}, "completed"},
		"old evidence shows a repeat":                    {false, [][]Fact{acknowledged(1), then(verdict("t1", duplicate), log(old))}, "completed 2026-01-02"},
		"a system's fault keeps the letter":              {false, [][]Fact{acknowledged(1), then(verdict("t1", inactive))}, "queued"},
		"unless it has used up the UUID": {false, [][]Fact{acknowledged(1), then(verdict("t1", inactive)), acknowledged(2),
			then(verdict("t2", duplicate), log(verdict("t1", inactive), verdict("t2", duplicate)))}, "rejected " + UUIDUsedUp},
		"a resend that finds the UUID used up does not blame the mended cause": {false, [][]Fact{acknowledged(1), then(verdict("t1", noRight), Resend{}), acknowledged(2),
			then(verdict("t2", duplicate), log(verdict("t1", noRight), verdict("t2", duplicate)))}, "rejected " + UUIDUsedUp},
		"but a letter that needs paper still says so": {false, [][]Fact{acknowledged(1), then(verdict("t1", exempt), Resend{}), acknowledged(2),
			then(verdict("t2", duplicate), log(verdict("t1", exempt), verdict("t2", duplicate)))}, "rejected " + exempt},
		"an upload that is refused as a duplicate asks the log": {false, [][]Fact{refusedUpload(1, duplicate), refusedUpload(2, duplicate), refusedUpload(3, duplicate),
			then(log(old))}, "completed 2026-01-02"},
		"an outcome that is settled by hand is no repeat": {false, [][]Fact{acknowledged(1), then(Verdict{Outcome: Refused, ID: "old", Code: exempt, At: old.At},
			Settle{Status: Completed})}, "completed"},
		"a log that may hide an attempt does not close it": {true, [][]Fact{acknowledged(1), then(Overdue{}, log()), acknowledged(2),
			then(verdict("t2", duplicate), log(verdict("t2", duplicate), Verdict{Outcome: Arrived}))}, "sent"},
		"a cancel waits for an open attempt":     {false, [][]Fact{failed(1, Unlikely), then(Cancel{}, wait(time.Hour), log())}, "queued"},
		"until the log has long been silent":     {false, [][]Fact{failed(1, Unlikely), then(Cancel{}, wait(2*time.Hour), log())}, "cancelled"},
		"and longer if the answer was lost":      {false, [][]Fact{failed(1, Possible), then(Cancel{}, wait(23*time.Hour), log())}, "queued"},
		"a cancel stops a letter that bounces":   {false, [][]Fact{acknowledged(1), then(Cancel{}, verdict("t1", inactive))}, "cancelled"},
		"a 404 after a 503 is no recall":         {false, [][]Fact{acknowledged(1), then(verdict("t1", ""), RecallAsked{}, RecallAnswered{}, RecallAsked{}, RecallAnswered{Refused: true}, log(verdict("t1", "")))}, "completed"},
		"but the event log can show that it was": {false, [][]Fact{acknowledged(1), then(verdict("t1", ""), RecallAsked{}, RecallAnswered{}, log(Verdict{Outcome: WasRecalled}))}, "recalled"},
	} {
		in, l := Situation{Now: start, HandedIn: start, CallersUUID: c.callersUUID}, Letter{}
		for _, f := range slices.Concat(then(HandIn{}), slices.Concat(c.facts...)) {
			if d, waits := f.(wait); waits {
				in.Now = in.Now.Add(time.Duration(d))
			}
			r, err := Next(l, f, in)
			if err != nil {
				t.Fatalf("%s: %T: %v", name, f, err)
			}
			l, in.Streaks = r.Letter, r.Streaks
		}
		got := strings.TrimSpace(string(l.Status) + " " + l.ErrorCode)
		if l.Repeat {
			got += " " + l.JudgedAt.Format(time.DateOnly)
		}
		if got != c.want || l.Cancel && !l.Due.IsZero() {
			t.Errorf("%s: got %q, due at %v; want %q", name, got, l.Due, c.want)
		}
	}
}

func TestALongOutageKeepsEveryOpenAttemptInABoundedList(t *testing.T) {
	r, _ := Next(Letter{}, HandIn{}, Situation{Now: start})
	for n := range int64(1000) {
		id := fmt.Sprint("t", n)
		r, _ = Next(r.Letter, Claim{Transmission: n + 1, ID: id}, Situation{Now: start})
		r, _ = Next(r.Letter, Failure{Transmission: n + 1, ID: id, Letters: 1}, Situation{Now: start})
	}
	open := 0
	for _, a := range r.Attempts {
		open += 1 + a.More
	}
	if len(r.Attempts) > maxAttempts+1 || open != 1000 {
		t.Errorf("%d entries hold %d open attempts", len(r.Attempts), open)
	}
}
