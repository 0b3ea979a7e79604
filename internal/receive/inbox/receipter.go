package inbox

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/retry"
	"github.com/postbud/postbud/transport"
)

var receiptAgain = retry.Backoff{First: 2 * time.Second, Max: 10 * time.Minute}

// refusedAfter is how many times a receipt must fail before it may be given up. Our
// receipt can arrive before Digital Post has recorded its own push. If it still wants a receipt after
// that, it sends the letter again.
const refusedAfter = 6

// wantsNoReceipt reports whether Digital Post says that a letter is gone or settled. The same status
// without its error body may come from a proxy or a wrong URL.
func wantsNoReceipt(e *transport.Error) bool {
	gone := e.Status == http.StatusNotFound || e.Status == http.StatusConflict || e.Status == http.StatusGone
	return gone && (e.Code != "" || e.Message != "")
}

// receipter sends a system's business receipts.
type receipter struct {
	*Inbox
	system *system.System
}

func (r receipter) step(ctx context.Context) (time.Time, error) {
	owed, next, err := r.Store.ClaimOwedReceipt(ctx, r.system.Name, job.Lease)
	if owed == nil {
		return next, err
	}
	letter, err := r.Store.Read(ctx).ReceivedAt(owed.Letter)
	if err != nil {
		return next, err
	}
	code, ready := letter.Receipt()
	if !ready {
		// The letter is being scanned again. Its receipt is made due when the scan ends.
		owed.Due = time.Time{}
		return next, r.Store.WriteIn(ctx, store.Inbox, func(tx *store.Tx) error { return tx.PostponeOwedReceipt(owed) })
	}
	receipt := receiptFor(letter, code)
	call, end := r.system.Begin(ctx, system.SendReceipt, owed.MemoID)
	traceparent, failure := r.system.REST.SendReceipt(call, owed.MemoID, receipt)
	ctx = context.WithoutCancel(ctx)
	failure = end(failure)
	detail := store.Detail{Traceparent: traceparent, ErrorCode: receipt.ErrorCode}
	if failure != nil {
		wire, ok := errors.AsType[*transport.Error](failure)
		if !ok {
			return next, failure
		}
		r.system.Log.Warn("not receipted", "id", letter.ID, "error", failure, "traceparent", wire.Traceparent)
		owed.Failures++
		if owed.Failures < refusedAfter || !wantsNoReceipt(wire) {
			owed.Due = time.Now().Add(receiptAgain.Delay(owed.Failures, rand.Float64()))
			return next, r.Store.WriteIn(ctx, store.Inbox, func(tx *store.Tx) error { return tx.PostponeOwedReceipt(owed) })
		}
		detail.Traceparent, detail.Note = wire.Traceparent, note.ReceiptGivenUp.With().Then(note.Of(wire))
	}
	return next, r.Store.WriteIn(ctx, store.Inbox, func(tx *store.Tx) error {
		letter, err := tx.ReceivedAt(letter.Seq)
		if err != nil {
			return err
		}
		event := lifecycle.InboxReceipted
		if failure != nil {
			event = lifecycle.InboxReceiptRefused
		}
		return errors.Join(tx.SettleOwedReceipt(owed, failure == nil && receipt.Positive()), tx.AddInboxEvent(letter, event, detail))
	})
}

// receiptFor returns a letter's receipt, which is negative if there is an error code.
func receiptFor(letter *store.ReceivedLetter, code string) receipts.Receipt {
	r := receipts.Receipt{TransmissionID: uuid.NewString(), MessageUUID: letter.UUID, Time: time.Now(), Status: receipts.Completed}
	if code != "" {
		// Digital Post counts a receipt with no error message as positive (10.8.5).
		r.Status, r.ErrorCode, r.ErrorMessage = receipts.Invalid, code, "The message cannot be read as a MeMo"
	}
	if code == receipts.VirusDetected {
		r.ErrorMessage = "A virus was found in the message"
	}
	return r
}
