package store

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/google/uuid"
)

// WebhookCall is an event that a client's webhook has yet to take.
type WebhookCall struct {
	Client string
	Event  int64
	// ID is the same in every attempt, and is never used for another event, even after a restore.
	ID                string
	FirstAttempt, Due time.Time
}

// WebhookCalls is raised when a client's calls may have become due.
func WebhookCalls(client string) Topic { return Topic{"webhook", client} }

// StartWebhook sets a new webhook's cursor to the newest event, so that it gets only later ones. A
// known webhook keeps its cursor.
func (tx *Tx) StartWebhook(client string) error {
	last, err := tx.LastEvent()
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO webhooks (client, seen) VALUES ($1, $2) ON CONFLICT DO NOTHING`, client, last)
}

// WebhookCursor returns the last event that has been considered for a client's webhook.
func (r Reader) WebhookCursor(client string) (int64, error) {
	return one(r, scalar[int64], `SELECT seen FROM webhooks WHERE client = $1`, client)
}

// AddWebhookCalls queues a call for each event, and moves the webhook's cursor. It does nothing if the
// cursor is no longer at from, since another worker has then queued them.
func (tx *Tx) AddWebhookCalls(client string, from, to int64, events []Event) error {
	moved, err := tx.execChanged(`UPDATE webhooks SET seen = $3 WHERE client = $1 AND seen = $2`, client, from, to)
	if err != nil || !moved {
		return err
	}
	for _, e := range events {
		tx.topics[WebhookCalls(client)] = true
		if err := tx.insert("webhook_calls", text("client", client), number("event", e.Seq), text("id", uuid.NewString()), moment("due_at", tx.Now)); err != nil {
			return err
		}
	}
	return nil
}

// nextWebhookCall returns the call that is due first.
func (r Reader) nextWebhookCall(client string) (*WebhookCall, error) {
	return one(r, func(rows *sql.Rows) (*WebhookCall, error) {
		c := &WebhookCall{Client: client}
		return c, rows.Scan(&c.Event, &c.ID, millis{&c.FirstAttempt}, millis{&c.Due})
	}, `SELECT event, id, first_attempt, due_at FROM webhook_calls WHERE client = $1 ORDER BY due_at, event LIMIT 1`, client)
}

// SaveWebhookCall stores a call's times, or removes it if it has no Due.
func (tx *Tx) SaveWebhookCall(c *WebhookCall) error {
	if c.Due.IsZero() {
		return tx.exec(`DELETE FROM webhook_calls WHERE client = $1 AND event = $2`, c.Client, c.Event)
	}
	return tx.exec(`UPDATE webhook_calls SET first_attempt = $3, due_at = $4 WHERE client = $1 AND event = $2`,
		c.Client, c.Event, at(c.FirstAttempt), at(c.Due))
}

// HurryWebhook makes all of a client's calls due now, and forgets its failures. It takes a thousand calls in each commit.
func (s *Store) HurryWebhook(ctx context.Context, client string) error {
	var now time.Time
	for after, more := int64(0), true; more; {
		if err := s.Write(ctx, func(tx *Tx) error {
			tx.topics[WebhookCalls(client)], now = true, cmp.Or(now, tx.Now)
			events, err := all(tx.Reader, scalar[int64], `SELECT event FROM webhook_calls WHERE client = $1 AND event > $2 ORDER BY event LIMIT 1000`, client, after)
			more = len(events) == 1000
			if after == 0 {
				err = errors.Join(err, tx.exec(`DELETE FROM webhook_failures WHERE client = $1`, client))
			}
			if err != nil || len(events) == 0 {
				return err
			}
			after = events[len(events)-1]
			return tx.exec(`UPDATE webhook_calls SET due_at = $2 WHERE client = $1 AND event BETWEEN $3 AND $4`, client, at(now), events[0], after)
		}); err != nil {
			return err
		}
	}
	return nil
}

// AddWebhookFailure notes a failure, and forgets those that have left the window.
func (tx *Tx) AddWebhookFailure(client string, window time.Duration) error {
	if err := tx.exec(`DELETE FROM webhook_failures WHERE client = $1 AND at < $2`, client, at(tx.Now.Add(-window))); err != nil {
		return err
	}
	return tx.exec(`INSERT INTO webhook_failures (client, at) VALUES ($1, $2)`, client, at(tx.Now))
}

// WebhookFailures returns the times of a webhook's recent failures.
func (r Reader) WebhookFailures(client string) ([]time.Time, error) {
	return all(r, scanTime, `SELECT at FROM webhook_failures WHERE client = $1`, client)
}

// WebhookQueue returns what a client's webhook has yet to take.
func (r Reader) WebhookQueue(client string) (DeliveryQueue, error) {
	return one(r, scanDeliveryQueue, `SELECT COUNT(*), MIN(due_at) FROM webhook_calls WHERE client = $1`, client)
}
