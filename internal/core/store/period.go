package store

import (
	"database/sql"
	"errors"
	"math"
	"time"
)

// Period is the time from From up to Until. An end that is zero is open.
type Period struct{ From, Until time.Time }

// Rows are stored in the order of their times, nearly, so a period is found by bisection and needs no index.
// A row can be older than an earlier one by usualDisorder, plus all that the clock has ever been set back.
const (
	// usualDisorder allows for clockSlack, for commitLimit, and for nodes whose clocks differ.
	usualDisorder = 5 * time.Minute
	// clockDisorder names the counter of the milliseconds that the clock has been set back.
	clockDisorder = "clock_disorder"
)

// storedAt has each table's column for when a row was stored.
var storedAt = map[string]string{"letters": "created_at", "batches": "created_at", "posts": "received_at", "events": "at", "transmissions": "started_at",
	"watches": "created_at", "sign_ups": "at"}

// within narrows a list to the rows of a table that were stored in a period.
func (l *list) within(r Reader, table string, p Period) error {
	if !p.From.IsZero() {
		l.add(storedAt[table]+" >= ?", at(p.From))
	}
	if !p.Until.IsZero() {
		l.add(storedAt[table]+" < ?", at(p.Until))
	}
	after, before, err := r.spanOf(table, p)
	l.between(after, before)
	return err
}

// spanOf returns two Seqs between which lie all of a table's rows from a period. It is 0 for an open end.
func (r Reader) spanOf(table string, p Period) (after, before int64, err error) {
	if p == (Period{}) {
		return 0, 0, nil
	}
	setBack, err := r.counter(clockDisorder)
	disorder := usualDisorder + time.Duration(setBack)*time.Millisecond
	if err == nil && !p.From.IsZero() {
		after, _, err = r.bisect(table, p.From.Add(-disorder))
	}
	if err == nil && !p.Until.IsZero() {
		_, before, err = r.bisect(table, p.Until.Add(disorder))
	}
	return after, before, err
}

// bisect returns the Seqs of a row that was stored before a time and of one that was not, with no row between them.
// Where there is no such row, the Seq is beyond all others.
func (r Reader) bisect(table string, t time.Time) (older, newer int64, err error) {
	last, err := one(r, scalar[int64], `SELECT COALESCE(MAX(seq), 0) FROM `+table)
	newer = math.MaxInt64
	// The rows from older up to last are yet to be looked at. Event numbers have wide gaps, which MAX steps over.
	for err == nil && older < last {
		middle := older + (last-older+1)/2
		var seq, below int64
		var stored time.Time
		_, err = one(r, func(rows *sql.Rows) (struct{}, error) { return struct{}{}, rows.Scan(&seq, millis{&stored}, &below) },
			`SELECT seq, `+storedAt[table]+`, (SELECT COALESCE(MAX(seq), 0) FROM `+table+` WHERE seq < $1) FROM `+table+` WHERE seq >= $1 ORDER BY seq LIMIT 1`, middle)
		switch {
		case errors.Is(err, ErrNotFound): // they have just been removed
			last, err = middle-1, nil
		case stored.Before(t):
			older = seq
		default:
			newer, last = seq, below
		}
	}
	return older, newer, err
}
