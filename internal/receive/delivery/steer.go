package delivery

import (
	"context"
	"errors"
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/receive/routing"
	"github.com/postbud/postbud/receipts"
)

// apply applies a fact to a letter as it is now.
func (d *Delivery) apply(ctx context.Context, named *store.ReceivedLetter, f lifecycle.ReceivedFact) error {
	return d.store.WriteIn(ctx, store.Inbox, func(tx *store.Tx) error {
		letter, err := tx.ReceivedAt(named.Seq)
		if err != nil {
			return err
		}
		return tx.StepReceived(letter, f)
	})
}

// Receipt applies a back office's business receipt (10.8.5).
func (d *Delivery) Receipt(ctx context.Context, client string, named *store.ReceivedLetter, r receipts.Receipt) error {
	f := lifecycle.Receipted{Positive: r.Positive(), By: client}
	if receipts.IsCode(r.ErrorCode) { // free text may hold personal data
		f.Code = r.ErrorCode
	}
	return d.store.Write(ctx, func(tx *store.Tx) error {
		letter, err := letterForReceipt(tx, named)
		switch {
		case err != nil:
			return err
		case letter.Body.ID == "" && !f.Positive && !r.HasCode(receipts.VirusDetected):
			return fault.New(fault.Conflict, "id", "was taken so long ago that its content is removed, so it cannot be handed back")
		}
		return tx.StepReceived(letter, f)
	})
}

// letterForReceipt returns the letter that a receipt is for. Several letters can share a messageUUID,
// which is all that an endpoint knows. So if the named letter is already taken, the receipt is for the
// next one with that UUID that the endpoint has answered 2xx to.
func letterForReceipt(tx *store.Tx, named *store.ReceivedLetter) (*store.ReceivedLetter, error) {
	letter, err := tx.ReceivedAt(named.Seq)
	if err != nil || letter.Status != lifecycle.Taken || letter.ID != letter.UUID {
		return letter, err
	}
	sameUUID, err := tx.ReceivedWithUUID(letter.UUID)
	for _, other := range sameUUID {
		if other.Status == lifecycle.Delivering && other.Accepted && other.Endpoint == letter.Endpoint {
			return other, err
		}
	}
	return letter, err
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
	home := letter.Routing.Endpoint
	if !routing.MayReach(d.config, home, letter.System) {
		home = routing.Default(d.config, letter.System).Endpoint
	}
	switch {
	case !letter.Readable:
		return fault.New(fault.Conflict, "id", "cannot be read as a MeMo, so it cannot be passed on; download it as it came")
	case letter.Body.ID == "":
		return fault.New(fault.Conflict, "id", "has been taken, and its content is removed")
	}
	return tx.StepReceived(letter, lifecycle.RetryDelivery{Home: home})
}

// Dismiss notes that someone has dealt with a letter in quarantine. It stays there, and no longer calls for attention.
func (d *Delivery) Dismiss(ctx context.Context, named *store.ReceivedLetter) error {
	return d.apply(ctx, named, lifecycle.Dismiss{})
}

// RetryEndpoint retries each of an endpoint's letters that is being delivered or lies in the mailbox.
func (d *Delivery) RetryEndpoint(ctx context.Context, name string) error {
	return d.eachUntaken(ctx, name, func(tx *store.Tx, letter *store.ReceivedLetter) error {
		if !routing.MayReach(d.config, name, letter.System) {
			return nil
		}
		return d.retry(tx, letter)
	})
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
	return d.store.HurryWebhook(ctx, client)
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
