package store

import (
	"context"
	"errors"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
)

// queue is rows that each have a due time. Claiming a row moves that time to the end
// of a lease, so the work of a node that dies falls due again by itself.
type queue[T any] struct {
	area  Area
	first func(Reader) (*T, error)
	due   func(*T) time.Time
	// admit, if set, decides whether a due row is claimed, and may change it. When it returns false,
	// it must itself have postponed the row or taken it off the queue.
	admit func(*Tx, *T) (bool, error)
	// lease makes the row due again at the end of its lease.
	lease func(*Tx, *T) error
}

// claim takes the first row if it is due. It also returns when to look again.
func (q queue[T]) claim(ctx context.Context, s *Store) (claimed *T, next time.Time, err error) {
	row, err := q.first(s.Read(ctx))
	if err == nil {
		next = q.due(row)
	}
	if err == nil && !next.After(time.Now()) {
		err = s.WriteIn(ctx, q.area, func(tx *Tx) error {
			claimed = nil
			row, err := q.first(tx.Reader)
			if errors.Is(err, ErrNotFound) {
				return nil // another worker has taken the last
			} else if err != nil || q.due(row).After(tx.Now) {
				return err
			}
			if q.admit != nil {
				if admitted, err := q.admit(tx, row); err != nil || !admitted {
					return err
				}
			}
			claimed = row
			return q.lease(tx, row)
		})
	}
	if errors.Is(err, ErrNotFound) {
		return nil, next, nil
	} else if err != nil {
		return nil, next, err
	}
	return claimed, next, nil
}

// ClaimReceived claims the received letter that is due first at an endpoint or, if endpoint is "", for
// a virus scan. It also returns when to look again. If admit is set and returns false, nothing is
// claimed, and admit must itself have moved the letter on.
func (s *Store) ClaimReceived(ctx context.Context, endpoint string, lease time.Duration, admit func(*Tx, *ReceivedLetter) (bool, error)) (*ReceivedLetter, time.Time, error) {
	return queue[ReceivedLetter]{
		area:  Inbox,
		first: func(r Reader) (*ReceivedLetter, error) { return r.nextReceived(endpoint) },
		due:   func(letter *ReceivedLetter) time.Time { return letter.Due },
		admit: admit,
		lease: func(tx *Tx, letter *ReceivedLetter) error {
			return tx.StepReceived(letter, lifecycle.Leased{For: lease})
		},
	}.claim(ctx, s)
}

// LeaseRenewer returns a function that extends the lease on a claimed letter. The function reports
// false if another worker has claimed the letter since.
func (s *Store) LeaseRenewer(claimed *ReceivedLetter, lease time.Duration) func(context.Context) (bool, error) {
	seq, attempts := claimed.Seq, claimed.Attempts
	return func(ctx context.Context) (held bool, err error) {
		err = s.WriteIn(ctx, Inbox, func(tx *Tx) error {
			letter, err := tx.ReceivedAt(seq)
			held = err == nil && letter.Attempts == attempts
			if !held {
				return err
			}
			return tx.StepReceived(letter, lifecycle.Leased{For: lease, Renewal: true})
		})
		return held, err
	}
}

// ClaimOwedReceipt takes a system's business receipt that is due first.
func (s *Store) ClaimOwedReceipt(ctx context.Context, system string, lease time.Duration) (*OwedReceipt, time.Time, error) {
	return queue[OwedReceipt]{
		area:  Inbox,
		first: func(r Reader) (*OwedReceipt, error) { return r.nextOwedReceipt(system) },
		due:   func(o *OwedReceipt) time.Time { return o.Due },
		lease: func(tx *Tx, o *OwedReceipt) error {
			o.Due = tx.Now.Add(lease)
			return tx.PostponeOwedReceipt(o)
		},
	}.claim(ctx, s)
}

// ClaimWebhookCall claims a client's webhook call that is due first. If admit returns false, nothing
// is claimed, and admit must itself have postponed or removed the call.
func (s *Store) ClaimWebhookCall(ctx context.Context, client string, lease time.Duration, admit func(*Tx, *WebhookCall) (bool, error)) (*WebhookCall, time.Time, error) {
	return queue[WebhookCall]{
		area:  Webhook(client),
		first: func(r Reader) (*WebhookCall, error) { return r.nextWebhookCall(client) },
		due:   func(c *WebhookCall) time.Time { return c.Due },
		admit: admit,
		lease: func(tx *Tx, c *WebhookCall) error {
			c.Due = tx.Now.Add(lease)
			return tx.SaveWebhookCall(c)
		},
	}.claim(ctx, s)
}
