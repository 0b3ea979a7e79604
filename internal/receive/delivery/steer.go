package delivery

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/receipts"
)

// Receipt applies a back office's business receipt (10.8.5). A positive one marks the letter as taken.
// A negative one is only recorded, unless it reports a virus: then the letter is quarantined, even if
// it is taken, since an endpoint may answer 2xx before it scans.
func (d *Delivery) Receipt(ctx context.Context, client string, named *store.ReceivedLetter, r receipts.Receipt) error {
	return d.store.Write(ctx, func(tx *store.Tx) error {
		p, err := letterForReceipt(tx, named)
		switch {
		case err != nil || p.Status == store.Taken && r.Positive() || p.Status == store.Quarantined && !r.Positive():
			return err
		case p.Status == store.Scanning || p.Status == store.Quarantined:
			return fault.New(fault.Conflict, "id", "is "+string(p.Status)+", so no back office can have it")
		case r.Positive():
			return markTaken(tx, p, note.ReceiptedBy.With(client))
		case r.HasCode(receipts.VirusDetected):
			p.Status, p.ErrorCode, p.Due = store.Quarantined, receipts.VirusDetected, time.Time{}
			return tx.ChangeReceived(p, store.InboxQuarantined, store.Detail{ErrorCode: p.ErrorCode, Note: note.VirusReportedBy.With(client)})
		}
		if !receipts.IsCode(r.ErrorCode) {
			r.ErrorCode = "" // it is free text, which may hold personal data
		}
		return tx.AddInboxEvent(p, store.InboxRefused, store.Detail{ErrorCode: r.ErrorCode, Note: note.RefusedBy.With(client), NextAttempt: p.Due})
	})
}

// letterForReceipt returns the letter that a receipt is for. Several letters can share a messageUUID,
// which is all that an endpoint knows. So if the named letter is already taken, the receipt is for the
// next one with that UUID that the endpoint has answered 2xx to.
func letterForReceipt(tx *store.Tx, named *store.ReceivedLetter) (*store.ReceivedLetter, error) {
	p, err := tx.ReceivedAt(named.Seq)
	if err != nil || p.Status != store.Taken || p.ID != p.UUID {
		return p, err
	}
	sameUUID, err := tx.ReceivedWithUUID(p.UUID)
	for _, other := range sameUUID {
		if other.Status == store.Delivering && other.Accepted && other.Endpoint == p.Endpoint {
			return other, err
		}
	}
	return p, err
}

func markTaken(tx *store.Tx, p *store.ReceivedLetter, how note.Note) error {
	if p.Status == store.Delivering && p.Accepted {
		if err := recordSuccess(tx, p.Endpoint); err != nil {
			return err
		}
	}
	p.Status, p.Due = store.Taken, time.Time{}
	return tx.ChangeReceived(p, store.InboxTaken, store.Detail{Note: how})
}

func recordSuccess(tx *store.Tx, endpoint string) error {
	state, err := tx.Endpoint(endpoint)
	if err != nil {
		return err
	}
	state.Succeeded = tx.Now
	return tx.SaveEndpoint(state)
}

// Retry makes an attempt now. A letter in the mailbox goes to its endpoint again, and one that was
// quarantined for a virus is scanned again.
func (d *Delivery) Retry(ctx context.Context, named *store.ReceivedLetter) error {
	return d.store.Write(ctx, func(tx *store.Tx) error {
		p, err := tx.ReceivedAt(named.Seq)
		if err != nil {
			return err
		}
		return d.retry(tx, p)
	})
}

func (d *Delivery) retry(tx *store.Tx, p *store.ReceivedLetter) error {
	switch home := cmp.Or(d.config.Endpoint(p.Routing.Endpoint), d.config.DefaultEndpoint()); {
	case !p.Readable:
		return fault.New(fault.Conflict, "id", "cannot be read as a MeMo, so it cannot be passed on; download it as it came")
	case p.Status == store.Taken || p.Body.ID == "":
		return fault.New(fault.Conflict, "id", "has been taken; fetch it from the inbox if it is needed again")
	case p.Status == store.Mailbox && home == nil:
		return fault.New(fault.Conflict, "id", "has no endpoint to go to; fetch it from the inbox")
	case p.Status == store.Mailbox:
		p.Dispatch(home.Name, tx.Now)
	case p.Status == store.Quarantined:
		p.Status, p.ErrorCode, p.Endpoint, p.Due = store.Scanning, "", "", tx.Now
	default:
		p.Due, p.LastAttempt = tx.Now, time.Time{}
	}
	return tx.ChangeReceived(p, store.InboxRetried, store.Detail{})
}

// Dismiss notes that someone has dealt with a letter in quarantine. It stays there, and no longer calls for attention.
func (d *Delivery) Dismiss(ctx context.Context, named *store.ReceivedLetter) error {
	return d.store.Write(ctx, func(tx *store.Tx) error {
		p, err := tx.ReceivedAt(named.Seq)
		if err != nil || p.Dismissed {
			return err
		} else if p.Status != store.Quarantined {
			return fault.New(fault.Conflict, "id", "is not in quarantine")
		}
		p.Dismissed = true
		return tx.ChangeReceived(p, store.InboxDismissed, store.Detail{})
	})
}

// RetryEndpoint retries each of an endpoint's letters that is being delivered or lies in the mailbox.
func (d *Delivery) RetryEndpoint(ctx context.Context, name string) error {
	return d.eachUntaken(ctx, name, d.retry)
}

// Reactivate lets an endpoint have new post again, and retries it.
func (d *Delivery) Reactivate(ctx context.Context, name string) error {
	err := d.store.Write(ctx, func(tx *store.Tx) error {
		state, err := tx.Endpoint(name)
		if err != nil || state.Deactivated.IsZero() {
			return err
		}
		state.Deactivated = time.Time{}
		return errors.Join(tx.SaveEndpoint(state), tx.AddEvent(store.Event{Type: store.EndpointReactivated, Detail: store.Detail{Endpoint: name}}))
	})
	if err != nil {
		return err
	}
	return d.RetryEndpoint(ctx, name)
}

// RetryWebhook lifts any blacklisting, and makes all of a client's calls now.
func (d *Delivery) RetryWebhook(ctx context.Context, client string) error {
	return d.store.Write(ctx, func(tx *store.Tx) error { return tx.HurryWebhook(client) })
}

// eachUntaken applies change to each of an endpoint's letters that is being delivered or lies in the
// mailbox, a few in each commit.
func (d *Delivery) eachUntaken(ctx context.Context, endpoint string, change func(*store.Tx, *store.ReceivedLetter) error) (err error) {
	for after, more := int64(0), true; more && err == nil; {
		err = d.store.Write(ctx, func(tx *store.Tx) error {
			letters, err := tx.UntakenLetters(endpoint, after, 200)
			more = len(letters) > 0
			for _, p := range letters {
				after, err = p.Seq, errors.Join(err, change(tx, p))
			}
			return err
		})
	}
	return err
}
