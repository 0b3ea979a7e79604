package outbox

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"net/http"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/transport"
)

// wakePerUpload is how many waiting letters one successful upload brings forward. Their own success wakes the next.
const wakePerUpload = 4000

// upload is a transmission and the letters that were claimed for it.
type upload struct {
	store.Transmission
	letters []*store.Letter
}

// finish records the outcome of an upload, unless that has been taken over.
func (u *upload) finish(tx *store.Tx, ack transport.Ack, failure error) error {
	f := failureOf(failure)
	u.ID, u.Traceparent = cmp.Or(ack.TransmissionID, u.ID), cmp.Or(f.Traceparent, ack.Traceparent)
	if ours, err := tx.CloseTransmission(&u.Transmission); err != nil || !ours {
		return err
	}
	if failure != nil {
		return fail(tx, &u.Transmission, f)
	}
	letters, err := tx.LettersOf(&u.Transmission)
	if err == nil {
		err = stepAll(tx, letters, lifecycle.Ack{Transmission: u.Seq, ID: u.ID, Traceparent: u.Traceparent})
	}
	if err == nil {
		letters, err = tx.WakeableLetters(u.System, wakePerUpload)
	}
	if err := errors.Join(err, stepAll(tx, letters, lifecycle.Retry{})); err != nil {
		return err
	}
	// A receipt that fails the whole transmission may have come before this answer.
	receipt, err := tx.TransmissionFailure(&u.Transmission)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	return fail(tx, &u.Transmission, failureIn(receipt, u.Letters))
}

// fail tells the letters that a transmission still carries of its failure.
func fail(tx *store.Tx, t *store.Transmission, f lifecycle.Failure) error {
	f.Transmission, f.Letters, f.ID, f.Traceparent, f.Jitter = t.Seq, t.Letters, t.ID, t.Traceparent, rand.Float64()
	letters, err := tx.LettersOf(t)
	return errors.Join(err, stepAll(tx, letters, f))
}

func stepAll(tx *store.Tx, letters []*store.Letter, f lifecycle.Fact) error {
	for _, l := range letters {
		if err := tx.Step(l, f); err != nil {
			return err
		}
	}
	return nil
}

// failureOf says what the error of an upload shows.
func failureOf(err error) lifecycle.Failure {
	if err == nil {
		return lifecycle.Failure{}
	}
	f := lifecycle.Failure{Stage: lifecycle.AtUpload, Arrival: lifecycle.RuledOut, Note: note.Of(err)}
	wire, called := errors.AsType[*transport.Error](err)
	if !called {
		f.Suspect = true // the letters could not be packed
		return f
	}
	f.Code, f.Message, f.Traceparent = wire.Code, wire.Message, wire.Traceparent
	switch {
	case wire.Reason == transport.Throttled:
		f.Throttled = true
	case wire.Reason == transport.Denied || wire.Reason == transport.NotFound:
		f.Blame = lifecycle.TheSystem
	case wire.Reason == transport.Refused:
		f.Code = cmp.Or(f.Code, lifecycle.RefusedUpload)
		f.Blame = lifecycle.BlameFor(f.Code)
	case wire.Status/100 == 4 && wire.Status != http.StatusRequestTimeout:
		f.Code, f.Blame = "", lifecycle.Unsure
	case wire.Status == http.StatusServiceUnavailable:
		f.Arrival = lifecycle.Unlikely // a proxy also answers so when it has lost Digital Post's answer
	case wire.MayHaveArrived():
		f.Arrival, f.Suspect = lifecycle.Possible, true
	}
	return f
}

// failureIn says what a receipt that fails a whole transmission shows.
// Digital Post may have taken some of the letters before it gave up.
func failureIn(r receipts.Receipt, letters int) lifecycle.Failure {
	f := lifecycle.Failure{Stage: lifecycle.AtReceipt, Arrival: lifecycle.Unlikely, Code: cmp.Or(r.ErrorCode, lifecycle.RefusedUpload),
		Message: r.ErrorMessage, Note: note.ArchiveFailed.With()}
	f.Blame = lifecycle.BlameFor(f.Code)
	switch {
	case r.HasCode("unknown.error"), r.HasCode("transmission.uuid.not.unique"):
		f.Blame, f.Suspect = lifecycle.Nobody, true // 13.4.4 says to send the file again
	case f.Blame == lifecycle.Nobody || letters == 1:
		f.Arrival = lifecycle.RuledOut
	}
	if f.Blame != lifecycle.Nobody {
		f.Note = f.Note.Then(note.RefusedWith.With(f.Code))
	}
	return f
}
