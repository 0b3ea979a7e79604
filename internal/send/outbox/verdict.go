package outbox

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

// Record stores a receipt that Digital Post has pushed.
func (o *Outbox) Record(ctx context.Context, system string, r receipts.Receipt) error {
	return o.store.Write(ctx, func(tx *store.Tx) error { return record(tx, system, r) })
}

// record applies one receipt. Applying it again changes nothing.
func record(tx *store.Tx, system string, r receipts.Receipt) error {
	r = fitToStore(r)
	if r.Status == receipts.Received {
		return nil // technical: the answer to the send said as much
	}
	if r.MessageUUID == "" && negative(r) {
		return failTransmission(tx, system, r)
	}
	d := store.Detail{TransmissionID: r.TransmissionID, ErrorCode: r.ErrorCode}
	l, err := tx.Letter(r.MessageUUID)
	// Any system's receipt counts, since the letter's may have been renamed.
	if errors.Is(err, store.ErrNotFound) {
		d.MessageID, d.Note = r.MessageUUID, note.ReceiptForNoLetter.With(string(r.Status))
		return tx.AddEvent(store.Event{Type: store.ReceiptUnmatched, System: system, Detail: d})
	} else if err != nil {
		return err
	}
	if l.Exposures > 0 && (l.Status == store.Queued || l.Status == store.Sent) && l.CheckAt.IsZero() && !r.HasCode(receipts.UUIDNotUnique) {
		d.Waited = new(tx.Now.Sub(l.Updated))
	}
	if r.Status == receipts.Completed {
		// A recall can only follow the acceptance that this receipt tells of.
		if l.Status == store.Completed || l.Status == store.Recalled {
			return nil
		}
		d.ErrorCode = ""
		if l.CallersUUID && l.Exposures == 0 {
			d.Note = note.ReceiptForOtherMessage.With()
			return tx.AddLetterEvent(l, store.LetterReceipt, d)
		}
		return settle(tx, l, store.Completed, d)
	}
	return recordRefusal(tx, l, r, d)
}

func negative(r receipts.Receipt) bool {
	return r.Status == receipts.Invalid || r.Status == receipts.NotAllowed
}

// recordRefusal applies a receipt that names a letter and is not COMPLETED.
func recordRefusal(tx *store.Tx, l *store.Letter, r receipts.Receipt, d store.Detail) error {
	timeline, err := tx.Timeline(l)
	if err != nil || slices.ContainsFunc(timeline, func(e store.Event) bool {
		return e.Type != store.LetterAttemptFailed && e.TransmissionID == d.TransmissionID && e.ErrorCode == d.ErrorCode
	}) {
		return err
	}
	duplicate := r.HasCode(receipts.UUIDNotUnique)
	switch open := l.Status == store.Queued || l.Status == store.Sent; {
	case !negative(r):
		d.Note = note.ReceiptWithUnknownStatus.With(string(r.Status))
	case !open:
		d.Note = note.ReceiptForOtherAttempt.With()
	case l.Exposures == 0:
		d.Note = note.ReceiptForUnknownAttempt.With()
	case !duplicate:
		return reject(tx, l, d, r.ErrorMessage)
	case l.CallersUUID && l.Duplicates+1 >= l.Exposures:
		// Every attempt of ours was a duplicate, so the UUID is another letter's.
		return reject(tx, l, d, r.ErrorMessage)
	default:
		l.Duplicates++
		d.Note = note.EarlierAttemptArrived.With()
		if l.Due.IsZero() {
			return save(tx, l, store.LetterReceipt, d)
		}
		l.Status, l.Due = store.Sent, time.Time{}
		return save(tx, l, store.Sent.Event(), d)
	}
	return tx.AddLetterEvent(l, store.LetterReceipt, d)
}

// failTransmission requeues the letters of a transmission that have no receipt of
// their own. If the answer to the send is still to come, that does it instead.
func failTransmission(tx *store.Tx, system string, r receipts.Receipt) error {
	if first, err := tx.AddTransmissionFailure(system, r); err != nil || !first {
		return err
	}
	t, err := tx.AnsweredTransmission(system, r.TransmissionID)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	letters, err := tx.LettersOf(t)
	if err != nil {
		return err
	}
	return archiveFailed(r).apply(tx, t, letters)
}

// fitToStore keeps free text out of the fields that reach events and metrics.
// One of the guide's "codes" is a sentence (10.8.1.3).
func fitToStore(r receipts.Receipt) receipts.Receipt {
	if negative(r) && !receipts.IsCode(r.ErrorCode) {
		r.ErrorMessage, r.ErrorCode = cmp.Or(r.ErrorMessage, receipts.Text(r.ErrorCode)), "unknown.error"
	} else if !receipts.IsCode(r.ErrorCode) {
		r.ErrorCode = ""
	}
	if !receipts.IsCode(string(r.Status)) {
		r.Status = "UNKNOWN"
	}
	for _, id := range []*string{&r.MessageUUID, &r.TransmissionID} {
		if !memo.IsUUID(*id) {
			*id = ""
		}
	}
	return r
}
