package store

import (
	"bytes"
	"errors"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
)

// completeAt stores a letter that was completed at a time.
func completeAt(t *testing.T, s *Store, summary Summary, when time.Time) *Letter {
	t.Helper()
	l := &Letter{UUID: uuid.NewString(), System: "borgerservice", Client: "office"}
	body, err := s.Upload(t.Context(), bytes.NewReader([]byte("x")))
	ok(t, err)
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		tx.Now = when
		return errors.Join(tx.AddLetter(l, lifecycle.HandIn{}, summary, body), tx.Step(l, lifecycle.Verdict{Outcome: lifecycle.Accepted}))
	}))
	return l
}

func TestLettersFromBeforeTheUpgradeAreFollowedWithinTheirPeriod(t *testing.T) {
	s, lastWeek := open(t), time.Now().AddDate(0, 0, -7)
	want := map[*Letter]lifecycle.FollowUpOutcome{
		completeAt(t, s, Summary{LegalNotification: true}, lastWeek):                   lifecycle.Awaited,
		completeAt(t, s, Summary{LegalNotification: true}, lastWeek.AddDate(-1, 0, 0)): lifecycle.NotKnown,
		completeAt(t, s, Summary{NemSMS: true}, lastWeek):                              lifecycle.NotKnown,
		completeAt(t, s, Summary{NemSMS: true}, time.Now()):                            lifecycle.Awaited,
		completeAt(t, s, Summary{}, time.Now()):                                        "",
	}
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		_, err := tx.addToCounter(unsortedBelow, 100)
		return errors.Join(err, tx.exec(`UPDATE letters SET follow = NULL, follow_since = NULL, follow_until = NULL, history = '{}'`))
	}))
	r := s.Read(t.Context())
	for range 4 {
		ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.SortOlderLetters(2) }))
	}
	if more, err := r.HasUnsortedLetters(); more || err != nil {
		t.Errorf("there are more to sort: %v", err)
	}
	for before, outcome := range want {
		l, err := r.Letter(before.ID)
		ok(t, err)
		summary, err := r.Summary(l)
		ok(t, err)
		if got := FollowUpOf(l, summary).Outcome; got != outcome {
			t.Errorf("%+v of %v is %q, want %q", summary, l.Created, got, outcome)
		}
	}
}

func TestAFollowUpMovesWithAClockThatIsSetBack(t *testing.T) {
	s := open(t)
	l := completeAt(t, s, Summary{NemSMS: true}, time.Now().AddDate(1, 0, 0))
	ok(t, errors.Join(s.recallClock(t.Context()), s.Write(t.Context(), func(*Tx) error { return nil })))
	moved, err := s.Read(t.Context()).Letter(l.ID)
	ok(t, err)
	if f := moved.FollowUp; time.Since(f.From).Abs() > clockSlack || f.Until.Sub(f.From) != lifecycle.NemSMS.Period() {
		t.Errorf("it is followed from %v until %v", f.From, f.Until)
	}
}
