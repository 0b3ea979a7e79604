package lifecycle

import (
	"time"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/receipts"
)

// Fact is something that has happened to a letter.
type Fact interface{ apply(*step) error }

// What clients, operators and batches do.
type (
	// HandIn is a new letter. It is first sent after Wait, or with Held when it is released.
	HandIn struct {
		Wait time.Duration
		Held bool
		// Address is set if it has a postal address.
		Address, NemSMS bool
		// FollowUp is set if it is to be followed once it is completed.
		FollowUp FollowUpKind
	}
	// Release lets a held letter go.
	Release struct{}
	// Decline is the contact registry's word that Digital Post would refuse the letter.
	Decline struct{ Code string }
	// Cancel stops all further attempts.
	Cancel struct{}
	// Retry brings the next attempt, or the next look in the event log, forward to now.
	Retry struct{}
	// Resend queues a rejected letter again.
	Resend struct{ By string }
	// Settle is an outcome that an operator has learnt from Digital Post's support.
	Settle struct {
		Status   Status
		Code, By string
	}
	// RecallAsked comes before a recall is sent.
	RecallAsked struct{}
	// RecallAnswered is how that went. With neither flag, it may have gone through.
	RecallAnswered struct {
		Recalled, Refused bool
		Code, Traceparent string
		Note              note.Note
	}
)

// What the outbox sees.
type (
	// Claim comes before an upload. ID is set if the channel names its transmissions.
	Claim struct {
		Transmission int64
		ID           string
	}
	// Ack is the technical receipt of an upload.
	Ack struct {
		Transmission    int64
		ID, Traceparent string
	}
	// Failure is an upload that failed, or a receipt that fails a whole transmission.
	Failure struct {
		Stage        Stage
		Transmission int64
		// Letters is how many the transmission carried.
		Letters int
		Arrival Arrival
		Blame   Blame
		// Throttled costs the letter no attempt. Suspect is a passing fault that a letter may still cause, such as a 500.
		Throttled, Suspect bool
		ID, Traceparent    string
		// Code is empty if the refusal may have come from a proxy.
		Code    string
		Message receipts.Text
		Note    note.Note
		// Jitter, from 0 to 1, is the same for all letters of the transmission, so that they travel together again.
		Jitter float64
	}
	// Verdict is a business receipt, or an entry in the event log.
	Verdict struct {
		Outcome Outcome `json:"outcome"`
		// ID is the transmissionId, and At is by Digital Post's clock. Either may be missing.
		ID      string        `json:"id,omitempty"`
		At      time.Time     `json:"at,omitzero"`
		Code    string        `json:"code,omitempty"`
		Message receipts.Text `json:"-"`
		// OtherLetter is set if the entry names another recipient or subject than the letter has.
		OtherLetter bool `json:"-"`
		logged      bool
	}
	// Overdue means that the letter has waited too long for evidence.
	Overdue struct{}
	// LogRead is all that the event log has on the letter's UUID.
	LogRead struct {
		Entries      []Verdict
		OverdueAfter time.Duration
	}
	// Restored means that the store is an old copy, so that more may have happened than it knows.
	// Recallable is set if the letter has a delivery date that had not come.
	Restored struct{ Recallable bool }
)

// Arrival is whether the letters of a failed transmission reached Digital Post.
type Arrival int

// The degrees.
const (
	Possible Arrival = iota
	Unlikely         // Digital Post said that it could not take them, but may have taken some
	RuledOut
)

// Outcome is what a [Verdict] says. The values are stored.
type Outcome string

// The outcomes. Only the event log has the last two.
const (
	Accepted    Outcome = "accepted"
	Refused     Outcome = "refused"
	Arrived     Outcome = "arrived"
	WasRecalled Outcome = "recalled"
)
