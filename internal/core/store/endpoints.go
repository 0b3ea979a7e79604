package store

import (
	"database/sql"
	"errors"
	"time"
)

// Endpoint is when an endpoint last took a letter, was last warned about, and was deactivated. Each
// time is zero until that has happened.
type Endpoint struct {
	Name                           string
	Succeeded, Warned, Deactivated time.Time
}

// Endpoint returns an endpoint's state.
func (r Reader) Endpoint(name string) (Endpoint, error) {
	e, err := one(r, func(rows *sql.Rows) (e Endpoint, err error) {
		err = rows.Scan(millis{&e.Succeeded}, millis{&e.Warned}, millis{&e.Deactivated})
		return e, err
	}, `SELECT succeeded_at, warned_at, deactivated_at FROM endpoints WHERE name = $1`, name)
	e.Name = name
	if errors.Is(err, ErrNotFound) {
		return e, nil
	}
	return e, err
}

// SaveEndpoint stores an endpoint's state.
func (tx *Tx) SaveEndpoint(e Endpoint) error {
	return tx.exec(`INSERT INTO endpoints (name, succeeded_at, warned_at, deactivated_at) VALUES ($1, $2, $3, $4) ON CONFLICT (name)
		DO UPDATE SET succeeded_at = excluded.succeeded_at, warned_at = excluded.warned_at, deactivated_at = excluded.deactivated_at`,
		e.Name, at(e.Succeeded), at(e.Warned), at(e.Deactivated))
}

// FailingSince returns the first attempt of an endpoint's earliest letter that is still under way, or zero.
func (r Reader) FailingSince(endpoint string) (time.Time, error) {
	return one(r, scanTime, `SELECT MIN(first_attempt) FROM posts WHERE endpoint = $1 AND due_at IS NOT NULL AND NOT redirected`, endpoint)
}

// HadLetterBy reports whether any letter had been routed to an endpoint by a time.
func (r Reader) HadLetterBy(endpoint string, t time.Time) (bool, error) {
	l := newList(1)
	l.oldestFirst = true
	l.ofRuns("routed_to = " + l.parameter(endpoint))
	if err := l.within(r, "posts", Period{Until: t.Add(time.Millisecond)}); err != nil {
		return false, err
	}
	query := "SELECT EXISTS (" + l.unsorted(r, listedReceived) + ")"
	return one(r, scalar[bool], query, l.args...)
}

// DeliveryQueue sums up what waits to be delivered to an endpoint or a webhook.
type DeliveryQueue struct {
	Waiting     int       `json:"waiting"`
	NextAttempt time.Time `json:"nextAttempt,omitzero"`
}

func scanDeliveryQueue(rows *sql.Rows) (b DeliveryQueue, err error) {
	err = rows.Scan(&b.Waiting, millis{&b.NextAttempt})
	return b, err
}

// EndpointQueue returns what is under way to an endpoint.
func (r Reader) EndpointQueue(endpoint string) (DeliveryQueue, error) {
	return one(r, scanDeliveryQueue, `SELECT COUNT(*), MIN(due_at) FROM posts WHERE endpoint = $1 AND due_at IS NOT NULL`, endpoint)
}
