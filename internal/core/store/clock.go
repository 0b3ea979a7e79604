package store

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/memo"
)

const (
	// clockSlack is how far the clock may go back before the schedule follows it.
	clockSlack = time.Minute
	// clockInterval is how often an idle store looks at the clock.
	clockInterval = 30 * time.Second
)

// Clock is raised when the clock has been set back, and by nothing else.
var Clock = Topic{kind: "clock"}

// The SQL conditions for the letters that wait for something at Digital Post. Each has an index.
const (
	unfinished = `status IN ('queued', 'sent')`
	recalling  = `waiting_since IS NOT NULL AND status NOT IN ('queued', 'sent')`
)

// schedule lists the stored times that say when work is due, or how long something has waited.
// The other times are records of what the clock showed, and never move.
var schedule = []struct{ table, columns, rows string }{
	{"letters", "due_at check_at queued_at waiting_since", unfinished + " AND COALESCE(due_at, check_at, queued_at, waiting_since) IS NOT NULL"},
	{"letters", "check_at waiting_since", recalling},
	{"letters", "paper_due_at", "paper IS NOT NULL AND paper_due_at IS NOT NULL"},
	{"letters", "follow_since follow_until", "follow IS NOT NULL"},
	{"batches", "due_at", "due_at IS NOT NULL"},
	{"transmissions", "lease_until", "lease_until IS NOT NULL"},
	{"paused_calls", "since retry_at", "retry_at IS NOT NULL"},
	{"spent_receipts", "due_at", "TRUE"},
	{"loose_bodies", "sweep_at", "TRUE"},
	{"posts", "due_at first_attempt last_attempt", "due_at IS NOT NULL"},
	{"owed_receipts", "owed_since due_at", "answered_at IS NULL OR due_at IS NOT NULL"},
	{"endpoints", "succeeded_at warned_at", "TRUE"},
	{"webhook_calls", "first_attempt due_at", "TRUE"},
	{"webhook_failures", "at", "TRUE"},
	{"outside_calls", "succeeded_at failed_at failing_since", "TRUE"},
	{"sessions", "expires_at", "TRUE"},
	{"watches", "compare_at read_at dormant_since", "TRUE"},
	{"copies", "fetched_at", "fetched_at > 0"},
}

// WatchClock notes the time, and has the schedule moved if the clock has been set back. Only then does it write.
// It returns when to call it again.
func (s *Store) WatchClock(ctx context.Context) (next time.Time, err error) {
	latest := s.latest.Load()
	now := time.Now()
	if setBack(latest, now) > 0 {
		err = s.Write(ctx, func(*Tx) error { return nil })
	} else {
		s.latest.CompareAndSwap(latest, max(latest, now.UnixMilli())) // it fails if a commit has seen the clock since
	}
	return now.Add(clockInterval), err
}

// setBack returns how far now is before the latest time seen, or 0 if that is within clockSlack.
func setBack(latest int64, now time.Time) time.Duration {
	if by := time.UnixMilli(latest).Sub(now); by > clockSlack {
		return by
	}
	return 0
}

// recallClock begins the latest time seen from the newest event.
func (s *Store) recallClock(ctx context.Context) error {
	latest, err := one(s.Read(ctx), scalar[int64], `SELECT COALESCE(MAX(at), 0) FROM events WHERE seq = (SELECT MAX(seq) FROM events)`)
	s.latest.Store(latest)
	return err
}

// readClock sets the time of the next change. If the clock has been set back, it first moves the schedule
// back as far, or all stored work would wait until the clock had caught up.
func (tx *Tx) readClock() error {
	tx.Now = time.Now().UTC().Truncate(time.Millisecond)
	from, by := tx.latest, setBack(tx.latest, tx.Now)
	if by == 0 {
		tx.latest = max(tx.latest, tx.Now.UnixMilli())
		return nil
	}
	if err := tx.need(wholeStore); err != nil {
		return err
	}
	tx.latest, tx.topics[everything], tx.topics[Clock] = tx.Now.UnixMilli(), true, true
	if first, err := tx.claimSetBack(from); err != nil || !first {
		return err
	}
	tx.liftTimeLimit()
	if _, err := tx.addToCounter(clockDisorder, by.Milliseconds()); err != nil {
		return err
	}
	for _, s := range schedule {
		var moves []string
		for column := range strings.FieldsSeq(s.columns) {
			moves = append(moves, column+" = "+column+" - $1")
		}
		if err := tx.exec(`UPDATE `+s.table+` SET `+strings.Join(moves, ", ")+` WHERE `+s.rows, by.Milliseconds()); err != nil {
			return err
		}
	}
	return errors.Join(tx.moveHistories(by), tx.keepPaperDates(),
		tx.AddEvent(Event{Type: StoreClockSetBack, Detail: Detail{Note: note.ClockSetBack.With(by.Round(time.Second).String())}}))
}

// keepPaperDates puts off the paper that the move has made due before its doNotDeliverUntilDate.
func (tx *Tx) keepPaperDates() error {
	const waits = `paper = 'queued' AND paper_left_at IS NULL`
	dates, err := all(tx.Reader, scalar[string], `SELECT DISTINCT deliver_on FROM letters WHERE deliver_on <> '' AND `+waits)
	for _, date := range dates {
		day, _ := memo.Date(date).Time() // it was checked at intake
		err = errors.Join(err, tx.exec(`UPDATE letters SET paper_due_at = $2 WHERE deliver_on = $1 AND paper_due_at < $2 AND `+waits, date, at(day)))
	}
	return err
}

// claimSetBack reports whether this node is the first to see the clock go back from about that time.
// Every node of a shared store sees it, and the schedule must move once.
func (tx *Tx) claimSetBack(from int64) (first bool, err error) {
	last, err := one(tx.Reader, scalar[string], `SELECT value FROM settings WHERE name = 'clock_set_back'`)
	if err != nil && !errors.Is(err, ErrNotFound) {
		return false, err
	}
	millis, node, _ := strings.Cut(last, " ")
	theirs, err := strconv.ParseInt(millis, 10, 64)
	if err == nil && node != tx.store.node && time.UnixMilli(theirs).Sub(time.UnixMilli(from)).Abs() < 2*clockSlack {
		return false, nil
	}
	return true, tx.exec(`INSERT INTO settings (name, value) VALUES ('clock_set_back', $1) ON CONFLICT (name) DO UPDATE SET value = excluded.value`,
		fmt.Sprint(from, " ", tx.store.node))
}

// moveHistories moves back the times that open attempts and unconfirmed recalls have waited from.
func (tx *Tx) moveHistories(by time.Duration) error {
	move := func(t *time.Time) {
		if !t.IsZero() {
			*t = t.Add(-by)
		}
	}
	const timed = ` AND (history LIKE '%"at":%' OR history LIKE '%"recallAt":%')`
	found, err := all(tx.Reader, scalar[int64], `SELECT seq FROM letters WHERE `+unfinished+timed+` UNION ALL SELECT seq FROM letters WHERE `+recalling+timed)
	if err != nil {
		return err
	}
	for _, seq := range found {
		l, err := tx.LetterAt(seq)
		if err != nil {
			return err
		}
		move(&l.RecallAt)
		for i := range l.Attempts {
			move(&l.Attempts[i].At)
		}
		history, err := json.Marshal(l.History)
		if err == nil {
			err = tx.exec(`UPDATE letters SET history = $2 WHERE seq = $1`, l.Seq, string(history))
		}
		if err != nil {
			return err
		}
	}
	return nil
}
