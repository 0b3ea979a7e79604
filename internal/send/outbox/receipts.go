package outbox

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strings"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

// Record stores a receipt that Digital Post has pushed.
func (o *Outbox) Record(ctx context.Context, system string, r receipts.Receipt) error {
	return o.store.WriteIn(ctx, store.Outbox(system), func(tx *store.Tx) error { return o.record(tx, system, r) })
}

// record applies one receipt. Applying it again changes nothing.
func (o *Outbox) record(tx *store.Tx, system string, r receipts.Receipt) error {
	r = fitToStore(r)
	if r.Status == receipts.Received {
		return nil // technical: the answer to the upload said as much
	}
	if r.MessageUUID == "" && r.TransmissionID != "" && negative(r) {
		o.noteUnpacking(system, errors.New("its receipt says "+cmp.Or(r.ErrorCode, string(r.Status))))
		return failTransmission(tx, system, r)
	}
	o.noteUnpacking(system, nil)
	d := store.Detail{TransmissionID: r.TransmissionID, ErrorCode: r.ErrorCode}
	// Any system's receipt counts, since the letter's may have been renamed.
	switch l, err := tx.Letter(r.MessageUUID); {
	case errors.Is(err, store.ErrNotFound):
		d.MessageID, d.Note = r.MessageUUID, note.ReceiptForNoLetter.With(string(r.Status))
		return tx.AddEvent(store.Event{Type: store.ReceiptUnmatched, System: system, Detail: d})
	case err != nil:
		return err
	case negative(r) || r.Status == receipts.Completed:
		return tx.Step(l, verdictIn(r))
	default:
		d.Note = note.ReceiptWithUnknownStatus.With(string(r.Status))
		return tx.AddLetterEvent(l, lifecycle.LetterReceipt, d)
	}
}

func (o *Outbox) noteUnpacking(name string, result error) {
	if s := o.systems[name]; s != nil {
		s.Heard(system.Unpack, result)
	}
}

func verdictIn(r receipts.Receipt) lifecycle.Verdict {
	v := lifecycle.Verdict{Outcome: lifecycle.Accepted, ID: r.TransmissionID, At: r.Time}
	if negative(r) {
		v.Outcome, v.Code, v.Message = lifecycle.Refused, cmp.Or(r.ErrorCode, "unknown.error"), r.ErrorMessage
	}
	return v
}

func negative(r receipts.Receipt) bool {
	return r.Status == receipts.Invalid || r.Status == receipts.NotAllowed
}

// failTransmission requeues the letters of a transmission that have no receipt of
// their own. If the answer to the send is still to come, that does it instead.
func failTransmission(tx *store.Tx, system string, r receipts.Receipt) error {
	system, err := tx.PresentName(store.Name{Kind: store.SystemName, Text: system})
	if err != nil {
		return err
	}
	if first, err := tx.AddTransmissionFailure(system, r); err != nil || !first {
		return err
	}
	t, err := tx.AnsweredTransmission(system, r.TransmissionID)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	return fail(tx, t, failureIn(r, t.Letters))
}

// fitToStore keeps free text out of the fields that reach events and metrics.
// One of the guide's "codes" is a sentence (10.8.1.3).
func fitToStore(r receipts.Receipt) receipts.Receipt {
	if !receipts.IsCode(r.ErrorCode) {
		r.ErrorMessage, r.ErrorCode = cmp.Or(r.ErrorMessage, receipts.Text(r.ErrorCode)), ""
	}
	if !receipts.IsCode(string(r.Status)) {
		r.Status = "UNKNOWN"
	}
	if !memo.IsUUID(r.MessageUUID) {
		r.MessageUUID = ""
	}
	r.TransmissionID = transmissionID(r.TransmissionID)
	return r
}

var (
	oneWord   = regexp.MustCompile(`^[\w.:-]{1,64}$`)
	cprDigits = regexp.MustCompile(`\d{6}.?\d{4}`)
)

// transmissionID returns a transmissionId in lower case, or "" if it may hold personal data. One that is
// no UUID is still kept if it can be, since it tells our attempt from another message with the same UUID.
func transmissionID(id string) string {
	if memo.IsUUID(id) || oneWord.MatchString(id) && !cprDigits.MatchString(id) {
		return strings.ToLower(id)
	}
	return ""
}
