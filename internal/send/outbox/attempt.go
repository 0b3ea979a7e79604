package outbox

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/retry"
	"github.com/postbud/postbud/transport"
)

var resend = retry.Backoff{First: 2 * time.Second, Max: 5 * time.Minute}

const (
	// A refused bulk is tried again in this many parts: four rounds single out one letter in 4,000.
	splitInto = 8
	// A bulk that meets server errors or silence this often may be their cause, and is halved.
	suspectAfter = 3
	// A letter that is refused alone this often is rejected.
	maxRefusals = 3
)

// attempt is a transmission and the letters that were claimed for it.
type attempt struct {
	store.Transmission
	letters []*store.Letter
}

// finish records the outcome of an attempt, unless that has been taken over.
func (a *attempt) finish(tx *store.Tx, ack transport.Ack, failure error) error {
	a.ID, a.Traceparent = cmp.Or(ack.TransmissionID, a.ID), ack.Traceparent
	wire, reached := errors.AsType[*transport.Error](failure)
	if reached {
		a.Traceparent = wire.Traceparent
	}
	if ours, err := tx.CloseTransmission(&a.Transmission); err != nil || !ours {
		return err
	}
	// Receipts may have settled some of the letters meanwhile.
	carried, err := tx.LettersOf(&a.Transmission)
	if err != nil {
		return err
	}
	if failure == nil {
		return a.arrived(tx, carried)
	}
	s := setback{note: note.Of(failure), certain: true, suspect: !reached}
	if reached {
		s.certain, s.suspect, s.refused = !wire.MayHaveArrived(), wire.MayHaveArrived(), wire.Reason == transport.Refused
		s.free = wire.Reason == transport.Throttled || wire.Reason == transport.Denied
		s.code, s.message = wire.Code, wire.Message
	}
	return s.apply(tx, &a.Transmission, carried)
}

// arrived marks the letters as sent.
func (a *attempt) arrived(tx *store.Tx, carried []*store.Letter) error {
	detail := store.Detail{TransmissionID: a.ID, Traceparent: a.Traceparent}
	marked := map[int64]bool{}
	for _, l := range carried {
		l.Status, marked[l.Seq] = store.Sent, true
		if err := save(tx, l, store.Sent.Event(), detail); err != nil {
			return err
		}
	}
	for _, claimed := range a.letters {
		if marked[claimed.Seq] {
			continue
		}
		l, err := tx.Letter(claimed.ID)
		if err == nil {
			err = tx.AddLetterEvent(l, store.LetterAcknowledged, detail)
		}
		if err != nil {
			return err
		}
	}
	receipt, err := tx.TransmissionFailure(&a.Transmission)
	if errors.Is(err, store.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	return archiveFailed(receipt).apply(tx, &a.Transmission, carried)
}

// setback is a transmission that did not get its letters through.
type setback struct {
	note    note.Note
	code    string
	message receipts.Text
	certain bool // no letter can have been taken
	free    bool // it says nothing about the letters, and costs them no attempt
	suspect bool // it may be a letter's fault
	refused bool // it is a letter's fault, or the archive's
}

// archiveFailed is the setback of a receipt that names no letter. Digital Post may
// have taken some of them before it gave up.
func archiveFailed(r receipts.Receipt) setback {
	s := setback{note: note.ArchiveFailed.With(), code: r.ErrorCode, message: r.ErrorMessage, refused: true}
	if unread, ok := fileFaults[r.ErrorCode]; ok {
		s.refused, s.certain, s.suspect = false, unread, !unread
	}
	return s
}

func (s setback) apply(tx *store.Tx, t *store.Transmission, letters []*store.Letter) error {
	detail := store.Detail{TransmissionID: t.ID, Traceparent: t.Traceparent, ErrorCode: s.code, Note: s.note}
	jitter := rand.Float64() // the same for all, so that they travel together again
	for _, l := range letters {
		l.Transmission = 0
		if s.certain {
			l.Exposures--
		}
		if s.refused && t.Letters == 1 {
			l.Refusals++
		}
		var err error
		switch {
		case l.Refusals >= maxRefusals && l.Duplicates > 0 && !l.CallersUUID:
			l.Status = store.Sent
			err = save(tx, l, store.Sent.Event(), store.Detail{Note: note.EarlierAttemptArrived.With()})
		case l.Refusals >= maxRefusals:
			detail.ErrorCode = cmp.Or(s.code, "transmission.refused")
			err = reject(tx, l, detail, s.message)
		case l.CallersUUID && l.Duplicates > 0 && l.Duplicates >= l.Exposures:
			// This attempt was the last that could have been the first to arrive.
			err = reject(tx, l, store.Detail{ErrorCode: receipts.UUIDNotUnique}, "")
		default:
			s.requeue(l, t.Letters)
			l.Due = tx.Now.Add(resend.Delay(l.Failures, jitter))
			detail.NextAttempt = l.Due
			err = save(tx, l, store.LetterAttemptFailed, detail)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s setback) requeue(l *store.Letter, bulkSize int) {
	l.Status = store.Queued
	if !s.free {
		l.Failures++
	}
	switch {
	case s.refused:
		l.BulkLimit = (bulkSize + splitInto - 1) / splitInto
	case s.suspect && l.Failures >= suspectAfter:
		l.BulkLimit = (bulkSize + 1) / 2
	}
}

// save stores a letter's progress with the event that tells of it.
func save(tx *store.Tx, l *store.Letter, event store.EventType, d store.Detail) error {
	if err := tx.SaveProgress(l); err != nil {
		return err
	}
	return tx.AddLetterEvent(l, event, d)
}

// settle takes a letter out of the queue with its final status.
func settle(tx *store.Tx, l *store.Letter, status store.Status, d store.Detail) error {
	l.Status, l.ErrorCode, l.Due, l.Transmission = status, d.ErrorCode, time.Time{}, 0
	return save(tx, l, status.Event(), d)
}

func reject(tx *store.Tx, l *store.Letter, d store.Detail, message receipts.Text) error {
	if err := tx.SaveErrorMessage(l, message); err != nil {
		return err
	}
	return settle(tx, l, store.Rejected, d)
}

// fileFaults are the codes of 13.4.4. They are about the file on the SFTP server and
// not about its letters, which are sent again under a new name however often it
// takes. The value says whether it is certain that none of the file was read.
var fileFaults = map[string]bool{
	"message.filename.invalid":     true,
	"file.is.empty":                true,
	"transmission.uuid.not.unique": false,
	"unknown.error":                false,
}
