package store

import (
	"errors"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/memo"
)

func TestPaperFollowsAClockThatIsSetBackButKeepsItsDate(t *testing.T) {
	const by = 30 * 24 * time.Hour
	for _, days := range []int{-1, 3} {
		s, date := open(t), memo.On(time.Now().AddDate(0, 0, days))
		l := addLetter(t, s, []byte("x"))
		ok(t, s.Write(t.Context(), func(tx *Tx) error {
			tx.Now, l.DeliverOn = tx.Now.Add(by), date
			return errors.Join(tx.exec(`UPDATE letters SET deliver_on = $1`, string(date)), tx.Step(l, lifecycle.Addressed{}),
				tx.Step(l, lifecycle.Decline{Code: "recipient.is.exempt"}), tx.Step(l, lifecycle.Release{}))
		}))
		ok(t, s.recallClock(t.Context()))
		_, err := s.WatchClock(t.Context())
		ok(t, err)
		moved, err := s.Read(t.Context()).Letter(l.ID)
		ok(t, err)
		want, _ := date.Time()
		if days < 0 {
			want = time.Now()
		}
		if moved.Paper.Due.Sub(want).Abs() > clockSlack {
			t.Errorf("a letter for %s is due on paper at %v, want %v", date, moved.Paper.Due, want)
		}
	}
}
