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
		letter, err := letterForReceipt(tx, named)
		switch {
		case err != nil || letter.Status == store.Taken && r.Positive() || letter.Status == store.Quarantined && !r.Positive():
			return err
		case letter.Status == store.Scanning || letter.Status == store.Quarantined:
			return fault.New(fault.Conflict, "id", "is "+string(letter.Status)+", so no back office can have it")
		case r.Positive():
			return markTaken(tx, letter, note.ReceiptedBy.With(client))
		case r.HasCode(receipts.VirusDetected):
			letter.Status, letter.ErrorCode, letter.Due = store.Quarantined, receipts.VirusDetected, time.Time{}
			return tx.ChangeReceived(letter, store.InboxQuarantined, store.Detail{ErrorCode: letter.ErrorCode, Note: note.VirusReportedBy.With(client)})
		}
		if !receipts.IsCode(r.ErrorCode) {
			r.ErrorCode = "" // it is free text, which may hold personal data
		}
		return tx.AddInboxEvent(letter, store.InboxRefused, store.Detail{ErrorCode: r.ErrorCode, Note: note.RefusedBy.With(client), NextAttempt: letter.Due})
	})
}

// letterForReceipt returns the letter that a receipt is for. Several letters can share a messageUUID,
// which is all that an endpoint knows. So if the named letter is already taken, the receipt is for the
// next one with that UUID that the endpoint has answered 2xx to.
func letterForReceipt(tx *store.Tx, named *store.ReceivedLetter) (*store.ReceivedLetter, error) {
	letter, err := tx.ReceivedAt(named.Seq)
	if err != nil || letter.Status != store.Taken || letter.ID != letter.UUID {
		return letter, err
	}
	sameUUID, err := tx.ReceivedWithUUID(letter.UUID)
	for _, other := range sameUUID {
		if other.Status == store.Delivering && other.Accepted && other.Endpoint == letter.Endpoint {
			return other, err
		}
	}
	return letter, err
}

func markTaken(tx *store.Tx, letter *store.ReceivedLetter, how note.Note) error {
	if letter.Status == store.Delivering && letter.Accepted {
		if err := recordSuccess(tx, letter.Endpoint); err != nil {
			return err
		}
	}
	letter.Status, letter.Due = store.Taken, time.Time{}
	return tx.ChangeReceived(letter, store.InboxTaken, store.Detail{Note: how})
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
		letter, err := tx.ReceivedAt(named.Seq)
		if err != nil {
			return err
		}
		return d.retry(tx, letter)
	})
}

func (d *Delivery) retry(tx *store.Tx, letter *store.ReceivedLetter) error {
	switch home := cmp.Or(d.config.Endpoint(letter.Routing.Endpoint), d.config.DefaultEndpoint()); {
	case !letter.Readable:
		return fault.New(fault.Conflict, "id", "cannot be read as a MeMo, so it cannot be passed on; download it as it came")
	case letter.Status == store.Taken || letter.Body.ID == "":
		return fault.New(fault.Conflict, "id", "has been taken; fetch it from the inbox if it is needed again")
	case letter.Status == store.Mailbox && home == nil:
		return fault.New(fault.Conflict, "id", "has no endpoint to go to; fetch it from the inbox")
	case letter.Status == store.Mailbox:
		letter.Dispatch(home.Name, tx.Now)
	case letter.Status == store.Quarantined:
		letter.Status, letter.ErrorCode, letter.Endpoint, letter.Due = store.Scanning, "", "", tx.Now
	default:
		letter.Due, letter.LastAttempt = tx.Now, time.Time{}
	}
	return tx.ChangeReceived(letter, store.InboxRetried, store.Detail{})
}

// Dismiss notes that someone has dealt with a letter in quarantine. It stays there, and no longer calls for attention.
func (d *Delivery) Dismiss(ctx context.Context, named *store.ReceivedLetter) error {
	return d.store.Write(ctx, func(tx *store.Tx) error {
		letter, err := tx.ReceivedAt(named.Seq)
		if err != nil || letter.Dismissed {
			return err
		} else if letter.Status != store.Quarantined {
			return fault.New(fault.Conflict, "id", "is not in quarantine")
		}
		letter.Dismissed = true
		return tx.ChangeReceived(letter, store.InboxDismissed, store.Detail{})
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
