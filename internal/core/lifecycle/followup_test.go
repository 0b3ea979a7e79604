package lifecycle

import (
	"fmt"
	"slices"
	"testing"
	"time"
)

var noon = time.Date(2026, 12, 1, 12, 0, 0, 0, time.UTC)

// accepted are the facts that complete a letter.
var accepted = []Fact{Claim{Transmission: 1}, Ack{Transmission: 1, ID: "own"}, Verdict{Outcome: Accepted, ID: "own", At: noon}}

// follow hands a letter in at noon and applies facts to it. It returns the letter, and the events of its follow-up.
func follow(t *testing.T, kind FollowUpKind, in Situation, facts ...[]Fact) (l Letter, told []EventType) {
	t.Helper()
	in.Now, in.HandedIn = noon, noon
	for _, f := range append([]Fact{HandIn{FollowUp: kind}}, slices.Concat(facts...)...) {
		result, err := Next(l, f, in)
		if err != nil {
			t.Fatal(err)
		}
		l = result.Letter
		for _, e := range result.Events {
			if slices.Contains([]EventType{LetterServed, LetterSMSSent, LetterSMSFailed, LetterOutcomeUnknown}, e.Type) {
				told = append(told, e.Type)
			}
		}
	}
	return l, told
}

func logged(o FollowUpOutcome, minutes int) OutcomeLogged {
	return OutcomeLogged{Outcome: o, At: noon.Add(time.Duration(minutes) * time.Minute)}
}

func TestAnOutcomeIsTheSameInAnyOrderAndHeardTwice(t *testing.T) {
	for name, c := range map[string]struct {
		kind         FollowUpKind
		wins, yields OutcomeLogged
	}{
		"the first opening":        {LegalNotification, logged(Served, 1), logged(Served, 9)},
		"an opening with a time":   {LegalNotification, logged(Served, 1), OutcomeLogged{Outcome: Served}},
		"a late rejection":         {NemSMS, logged(SMSFailed, 2), logged(SMSSent, 1)},
		"a second try":             {NemSMS, logged(SMSSent, 2), logged(SMSFailed, 1)},
		"a failure at a tie":       {NemSMS, logged(SMSFailed, 1), logged(SMSSent, 1)},
		"a failure with no time":   {NemSMS, OutcomeLogged{Outcome: SMSFailed}, logged(SMSSent, 1)},
		"a success with no time":   {NemSMS, logged(SMSFailed, 1), OutcomeLogged{Outcome: SMSSent}},
		"an entry of another kind": {NemSMS, logged(SMSSent, 1), logged(Served, 0)},
	} {
		for _, entries := range [][]Fact{{c.wins, c.yields}, {c.yields, c.wins}} {
			l, once := follow(t, c.kind, Situation{}, accepted, entries)
			_, twice := follow(t, c.kind, Situation{}, accepted, entries, entries)
			early, toldEarly := follow(t, c.kind, Situation{}, entries, accepted)
			if f := l.AfterCompleted(); f.Outcome != c.wins.Outcome || !f.At.Equal(c.wins.At) || l.Status != Completed || early.AfterCompleted() != f {
				t.Errorf("%s: %s with %+v, and before the receipt %+v", name, l.Status, f, early.FollowUp)
			}
			if !slices.Equal(once, twice) || len(toldEarly) != 1 {
				t.Errorf("%s: told %v, heard twice %v, before the receipt %v", name, once, twice, toldEarly)
			}
		}
	}
}

func TestWhenALetterIsFollowedAndWhatIsTold(t *testing.T) {
	stop, own, chosen := StopFollowing{}, Situation{}, Situation{CallersUUID: true}
	for name, c := range map[string]struct {
		kind  FollowUpKind
		in    Situation
		facts []Fact
		want  string
	}{
		"an ordinary letter":       {"", own, []Fact{logged(SMSSent, 1), stop}, " false []"},
		"no word yet":              {NemSMS, own, nil, "awaited true []"},
		"served":                   {LegalNotification, own, []Fact{logged(Served, 1), stop}, "served false [letter.served]"},
		"sent, and may yet fail":   {NemSMS, own, []Fact{logged(SMSSent, 1)}, "sent true [letter.sms_sent]"},
		"sent, to the end":         {NemSMS, own, []Fact{logged(SMSSent, 1), stop}, "sent false [letter.sms_sent]"},
		"no word by the end":       {NemSMS, own, []Fact{stop, stop, Restored{}}, "unknown false [letter.outcome_unknown]"},
		"word after the end":       {LegalNotification, own, []Fact{stop, logged(Served, 1)}, "served false [letter.outcome_unknown letter.served]"},
		"recalled":                 {NemSMS, own, []Fact{RecallAsked{}, RecallAnswered{Recalled: true}, stop}, " false []"},
		"from before the upgrade":  {"", own, []Fact{Follow{NemSMS}}, "awaited true []"},
		"another letter's entry":   {NemSMS, chosen, []Fact{OutcomeLogged{Outcome: SMSSent, OtherLetter: true}}, "awaited true []"},
		"an earlier letter's":      {NemSMS, chosen, []Fact{logged(SMSSent, -60)}, "awaited true []"},
		"another transmission's":   {NemSMS, chosen, []Fact{Verdict{Outcome: Accepted, ID: "other"}, OutcomeLogged{Outcome: SMSSent, ID: "OTHER"}}, "awaited true []"},
		"a UUID that only we have": {NemSMS, own, []Fact{logged(SMSSent, -60)}, "sent true [letter.sms_sent]"},
	} {
		l, told := follow(t, c.kind, c.in, accepted, c.facts)
		if got := fmt.Sprintf("%s %v %v", l.AfterCompleted().Outcome, l.FollowUp.Followed(), told); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestADelayedLetterIsFollowedFromItsDate(t *testing.T) {
	date := noon.AddDate(0, 0, 10)
	l, _ := follow(t, NemSMS, Situation{NotBefore: date}, accepted)
	if f := l.FollowUp; !f.From.Equal(date) || !f.Until.Equal(date.AddDate(0, 0, 3)) {
		t.Errorf("followed from %v until %v", f.From, f.Until)
	}
}

func TestALetterThatIsResentIsStillFollowed(t *testing.T) {
	refused := []Fact{Claim{Transmission: 9}, Ack{Transmission: 9, ID: "first"}, Verdict{Outcome: Refused, ID: "first", Code: "recipient.is.closed"}, Resend{}}
	if l, _ := follow(t, LegalNotification, Situation{}, refused, accepted); !l.FollowUp.Followed() {
		t.Errorf("it is %s, with %+v", l.Status, l.FollowUp)
	}
}
