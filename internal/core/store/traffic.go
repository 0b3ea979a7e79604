package store

import (
	"context"
	"database/sql"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
)

// Traffic is how many letters were completed, rejected and received in a span of time.
type Traffic struct {
	Start     time.Time `json:"start"`
	Completed int       `json:"completed"`
	Rejected  int       `json:"rejected"`
	Received  int       `json:"received"`
}

func (t *Traffic) count(of EventType) *int {
	switch of {
	case lifecycle.Completed.Event():
		return &t.Completed
	case lifecycle.Rejected.Event():
		return &t.Rejected
	case lifecycle.InboxReceived:
		return &t.Received
	}
	return nil
}

// saveTraffic adds the events for completed, rejected and received letters to the counts for each
// minute.
func (tx *Tx) saveTraffic(events []Event) error {
	counts := map[[2]string]int{}
	for _, e := range events {
		if new(Traffic).count(e.Type) != nil && !e.Repeat {
			counts[[2]string{e.System, string(e.Type)}]++
		}
	}
	for of, n := range counts {
		if err := tx.exec(`INSERT INTO traffic (minute, system, type, n) VALUES ($1, $2, $3, $4) ON CONFLICT (minute, system, type)
			DO UPDATE SET n = traffic.n + excluded.n`, at(tx.Now.Truncate(time.Minute)), of[0], of[1], n); err != nil {
			return err
		}
	}
	return nil
}

// Traffic returns some systems' traffic in n spans of whole minutes, the last of which holds the present.
func (r Reader) Traffic(systems []string, span time.Duration, n int) ([]Traffic, error) {
	spans, first := make([]Traffic, n), time.Now().UTC().Truncate(span).Add(-span*time.Duration(n-1))
	for i := range spans {
		spans[i].Start = first.Add(span * time.Duration(i))
	}
	var c conditions
	query := `SELECT minute, type, n FROM traffic WHERE minute >= ` + c.parameter(at(first)) + ` AND ` + c.among("system", systems)
	_, err := all(r, func(rows *sql.Rows) (count int, err error) {
		var minute time.Time
		var of string
		if err = rows.Scan(millis{&minute}, &of, &count); err == nil {
			*spans[min(int(minute.Sub(first)/span), n-1)].count(EventType(of)) += count
		}
		return count, err
	}, query, c.args...)
	return spans, err
}

// ExpireTraffic removes what is over a day old.
func (s *Store) ExpireTraffic(ctx context.Context) error {
	return s.Write(ctx, func(tx *Tx) error {
		return tx.exec(`DELETE FROM traffic WHERE minute < $1`, at(tx.Now.Add(-25*time.Hour)))
	})
}
