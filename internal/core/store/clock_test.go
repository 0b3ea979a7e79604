package store

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
)

func TestWaitingWorkFollowsAClockThatIsSetBack(t *testing.T) {
	const by = 3 * time.Hour
	for name, notice := range map[string]func(*Store) error{
		"a change": func(s *Store) error { return s.Write(t.Context(), func(*Tx) error { return nil }) },
		"a failed change": func(s *Store) error {
			if err := s.Write(t.Context(), func(*Tx) error { return ErrNotFound }); err != ErrNotFound {
				return fmt.Errorf("got %v", err)
			}
			return nil
		},
		"an idle store": func(s *Store) error { _, err := s.WatchClock(t.Context()); return err },
	} {
		t.Run(name, func(t *testing.T) {
			s := open(t)
			l, r := addLetter(t, s, []byte("x")), s.Read(t.Context())
			ok(t, s.Write(t.Context(), func(tx *Tx) error {
				tx.Now = tx.Now.Add(by)
				return errors.Join(tx.Step(l, lifecycle.Release{}), tx.Step(l, lifecycle.Claim{Transmission: 1}), tx.Step(l, lifecycle.Failure{Transmission: 1, Letters: 1, Arrival: lifecycle.Unlikely}))
			}))
			cursor, err := r.LastEvent()
			ok(t, errors.Join(err, s.recallClock(t.Context())))
			woken := s.Watch(Queue(l.System, false))
			ok(t, errors.Join(notice(s), notice(s)))
			select {
			case <-woken:
			default:
				t.Error("the queue was not woken")
			}
			moved, err := r.Letter(l.ID)
			ok(t, err)
			for what, gap := range map[string]time.Duration{"due": l.Due.Sub(moved.Due), "queued": l.QueuedAt.Sub(moved.QueuedAt), "attempt": l.Attempts[0].At.Sub(moved.Attempts[0].At)} {
				if (gap - by).Abs() > clockSlack {
					t.Errorf("%s moved back by %v", what, gap)
				}
			}
			events, _, err := r.Feed(View{Operator: true}, cursor, 10)
			if err != nil || len(events) != 1 || events[0].Type != StoreClockSetBack {
				t.Errorf("the feed has %v, %v", events, err)
			}
		})
	}
}

func TestOnlyTheFirstNodeToSeeTheClockGoBackMovesTheSchedule(t *testing.T) {
	s, ahead := open(t), time.Now().Add(time.Hour).UnixMilli()
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return tx.exec(`INSERT INTO settings (name, value) VALUES ('clock_set_back', $1)`, fmt.Sprint(ahead-20_000, " another node"))
	}))
	s.latest.Store(ahead)
	_, err := s.WatchClock(t.Context())
	ok(t, err)
	if n := count(t, s, "events"); n != 0 {
		t.Errorf("it was moved again, with %d events", n)
	}
}

func TestEveryStoredTimeIsInTheScheduleOrIsARecord(t *testing.T) {
	known := strings.Fields(`letters.created_at letters.updated_at letters.paper_left_at batches.created_at batches.updated_at transmissions.started_at
		failed_transmissions.at events.at posts.received_at posts.updated_at owed_receipts.answered_at endpoints.deactivated_at
		watches.created_at sign_ups.at
		duties.lease_until`) // the last runs by the database's clock
	for _, s := range schedule {
		for column := range strings.FieldsSeq(s.columns) {
			known = append(known, s.table+"."+column)
		}
	}
	columns, err := all(openAt(t, Source{Dir: t.TempDir()}).Read(t.Context()), scalar[string],
		`SELECT m.name || '.' || c.name FROM sqlite_master m, pragma_table_info(m.name) c WHERE m.type = 'table'`)
	ok(t, err)
	isTime := regexp.MustCompile(`[._](at|until|since|attempt)$`)
	columns = slices.DeleteFunc(columns, func(c string) bool { return !isTime.MatchString(c) })
	slices.Sort(columns)
	slices.Sort(known)
	if !slices.Equal(columns, slices.Compact(known)) {
		t.Errorf("the store has the times\n%v\nand these are accounted for:\n%v", columns, known)
	}
}
