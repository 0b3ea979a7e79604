package names

import (
	"context"
	"errors"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
)

// perCommit keeps a large retirement from holding up other letters.
const perCommit = 250

// retirement is the work of letting go of one name.
type retirement struct {
	store.Name
	// system is set if a system of that name still sends or receives.
	system *config.System
	// cancelled is the Seq of the last letter that has been cancelled, and unfinished how many letters were left then.
	cancelled  int64
	unfinished int
}

// step does one commit of the work, and reports whether there is more.
func (r *retirement) step(ctx context.Context, st *store.Store) (more bool, err error) {
	next := *r
	err = st.Write(ctx, func(tx *store.Tx) error {
		// Another node may have loaded a later configuration, which has put the name back.
		known, err := tx.KnownNames()
		if k := find(known, r.Name); k == nil || !k.Retired {
			return err
		}
		var parts []func(*store.Tx) (int, error)
		switch {
		case r.Kind == store.ClientName:
			return errors.Join(tx.ForgetWebhook(r.Text), tx.ForgetWatches(r.Name))
		case r.Kind == store.EndpointName:
			parts = append(parts, next.stopDelivery)
		case r.system == nil:
			parts = append(parts, next.stopSending, next.dropReceipts, next.stopDelivery, next.forgetWatches)
		case r.system.Send == "":
			parts = append(parts, next.stopSending)
		default:
			parts = append(parts, next.dropReceipts)
		}
		for _, part := range parts {
			n, err := part(tx)
			if err != nil {
				return err
			}
			more = more || n > 0
		}
		return nil
	})
	if err == nil {
		*r = next
	}
	return more, err
}

// stopSending cancels a system's batches and letters. A letter with an open attempt keeps its status until an operator settles it.
func (r *retirement) stopSending(tx *store.Tx) (n int, err error) {
	batches, err := tx.UnfinishedBatches(r.Text)
	for _, b := range batches {
		err = errors.Join(err, tx.StepBatch(b, lifecycle.CancelBatch{Why: note.CancelledBy.With("the retirement of its system")}))
	}
	if err := errors.Join(err, r.closeAbandoned(tx)); err != nil {
		return 0, err
	}
	// Search the letters from the start only if their number has changed, as when an upload that was under way has ended.
	left, err := tx.Unfinished(r.Name)
	if err != nil || r.cancelled == 0 && left.Letters == r.unfinished {
		return 0, err
	}
	letters, err := tx.UnfinishedLetters(r.Text, r.cancelled, perCommit)
	if r.cancelled == 0 {
		r.unfinished = 0
	}
	r.cancelled = 0
	for _, l := range letters {
		r.cancelled, err = l.Seq, errors.Join(err, tx.Step(l, lifecycle.Cancel{}))
		if !l.Status.Final() || l.Paper.Status == lifecycle.PaperQueued || l.Paper.Status == lifecycle.PaperUnknown {
			r.unfinished++
		}
	}
	return len(letters), err
}

// closeAbandoned ends the uploads whose worker is gone, since a letter cannot be settled while an attempt is under way.
func (r *retirement) closeAbandoned(tx *store.Tx) error {
	abandoned, err := tx.AbandonedTransmissions(r.Text)
	for _, t := range abandoned {
		_, closeErr := tx.CloseTransmission(t)
		letters, readErr := tx.LettersOf(t)
		err = errors.Join(err, closeErr, readErr)
		for _, l := range letters {
			err = errors.Join(err, tx.Step(l, lifecycle.Failure{Stage: lifecycle.AtUpload, Transmission: t.Seq, Letters: t.Letters,
				Arrival: lifecycle.Possible, Blame: lifecycle.Nobody, ID: t.ID, Note: note.Retired.With(r.Text)}))
		}
	}
	return err
}

// dropReceipts gives up the receipts that a system can no longer send, and says so in each letter's timeline.
func (r *retirement) dropReceipts(tx *store.Tx) (int, error) {
	letters, err := tx.UnreceiptedLetters(r.Text, perCommit)
	for _, letter := range letters {
		err = errors.Join(err, tx.DropOwedReceipts(r.Text, letter),
			tx.AddInboxEvent(letter, lifecycle.InboxReceiptDropped, store.Detail{Note: note.Retired.With(r.Text)}))
	}
	return len(letters), err
}

// stopDelivery moves post that is under way to the mailbox.
func (r *retirement) stopDelivery(tx *store.Tx) (int, error) {
	letters, err := tx.DeliveringUnder(r.Name, perCommit)
	for _, letter := range letters {
		err = errors.Join(err, tx.StepReceived(letter, lifecycle.Retired{Name: r.Text}))
	}
	return len(letters), err
}

// forgetWatches removes a system's watches, and what is known of its subscriptions.
func (r *retirement) forgetWatches(tx *store.Tx) (int, error) {
	return 0, errors.Join(tx.ForgetWatches(r.Name), tx.ForgetSubscriptions(r.Text))
}
