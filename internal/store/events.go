package store

import (
	"database/sql"
	"encoding/json"
	"time"
)

// EventType names a kind of change.
type EventType string

// The events of a letter, beside those that are named after its new status.
const (
	// LetterAttemptFailed puts the letter back in the queue.
	LetterAttemptFailed EventType = "letter.attempt_failed"
	// LetterAcknowledged is the answer to a send, when it came after the receipt.
	LetterAcknowledged EventType = "letter.acknowledged"
	// LetterReceipt is a business receipt that changed no status.
	LetterReceipt         EventType = "letter.receipt"
	LetterRecallRequested EventType = "letter.recall_requested"
	LetterRecallFailed    EventType = "letter.recall_failed"
	// LetterRecallUnconfirmed is a recall that may have gone through.
	LetterRecallUnconfirmed EventType = "letter.recall_unconfirmed"
)

// The events of a system.
const (
	SystemPaused     EventType = "system.paused"
	SystemResumed    EventType = "system.resumed"
	ReceiptUnmatched EventType = "receipt.unmatched"
)

// Event returns the type of the event that gives a letter this status.
func (s Status) Event() EventType { return EventType("letter." + s) }

// Event is one change. It holds no personal data.
type Event struct {
	Seq    int64     `json:"-"`
	At     time.Time `json:"time"`
	Type   EventType `json:"type"`
	System string    `json:"system,omitempty"`
	Client string    `json:"-"`
	Letter int64     `json:"-"`
	Detail
}

// Detail is what an event says beyond its type.
type Detail struct {
	// MessageID is the messageUUID.
	MessageID      string    `json:"messageId,omitempty"`
	Reference      string    `json:"reference,omitempty"`
	Status         string    `json:"status,omitempty"`
	ErrorCode      string    `json:"errorCode,omitempty"`
	TransmissionID string    `json:"transmissionId,omitempty"`
	Traceparent    string    `json:"traceparent,omitempty"`
	Note           string    `json:"note,omitempty"`
	NextAttempt    time.Time `json:"nextAttempt,omitzero"`
}

// AddEvent appends to the log.
func (tx *Tx) AddEvent(e Event) error {
	detail, err := json.Marshal(e.Detail)
	if err != nil {
		return err
	}
	tx.topics[NewEvents] = true
	return tx.exec(`INSERT INTO events (at, type, system, client, letter, detail) VALUES ($1, $2, $3, $4, $5, $6)`,
		at(tx.Now), string(e.Type), e.System, e.Client, orNull(&e.Letter), string(detail))
}

// AddLetterEvent appends an event that also gives the letter's present state.
func (tx *Tx) AddLetterEvent(l *Letter, t EventType, d Detail) error {
	d.MessageID, d.Reference, d.Status = l.ID, l.Reference, string(l.Status)
	return tx.AddEvent(Event{Type: t, System: l.System, Client: l.Client, Letter: l.Seq, Detail: d})
}

const selectEvents = `SELECT seq, at, type, system, client, letter, detail FROM events`

func scanEvent(rows *sql.Rows) (e Event, err error) {
	var detail []byte
	if err := rows.Scan(&e.Seq, millis{&e.At}, (*string)(&e.Type), &e.System, &e.Client, orNull(&e.Letter), &detail); err != nil {
		return e, err
	}
	err = json.Unmarshal(detail, &e.Detail)
	return e, err
}

// Timeline returns a letter's events, oldest first.
func (r Reader) Timeline(l *Letter) ([]Event, error) {
	return all(r, scanEvent, selectEvents+` WHERE letter = $1 ORDER BY seq`, l.Seq)
}
