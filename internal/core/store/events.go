package store

import (
	"database/sql"
	"encoding/json"
	"errors"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
)

// EventType names a kind of change.
type EventType = lifecycle.EventType

// LetterAnswered tells of a received letter that answers a sent one. The other events of sent letters are in [lifecycle].
const LetterAnswered EventType = "letter.answered"

// The events of endpoints, webhooks and the store. Only operators see them.
const (
	EndpointWarning     EventType = "endpoint.warning"
	EndpointDeactivated EventType = "endpoint.deactivated"
	EndpointReactivated EventType = "endpoint.reactivated"
	StoreRestored       EventType = "store.restored"
	StoreClockSetBack   EventType = "store.clock_set_back"
	UserChanged         EventType = "organisation.user_changed"
	WebhookBlacklisted  EventType = "webhook.blacklisted"
)

// The events of a system.
const (
	SystemPaused     EventType = "system.paused"
	SystemResumed    EventType = "system.resumed"
	ReceiptUnmatched EventType = "receipt.unmatched"
)

// Audit returns the type of the event that records an action. Only operators see those.
func Audit(action string) EventType { return EventType("audit." + action) }

// Event is one change. It holds no personal data but UserName and what it says of a contact, which are stored sealed.
type Event struct {
	Seq      int64     `json:"id,string"`
	At       time.Time `json:"time"`
	Type     EventType `json:"type"`
	System   string    `json:"system,omitempty"`
	Client   string    `json:"-"`
	Letter   int64     `json:"-"`
	Received int64     `json:"-"`
	Batch    int64     `json:"-"`
	Detail
}

// Detail is what an event says beyond its type.
type Detail struct {
	// MessageID is the messageUUID.
	MessageID string `json:"messageId,omitempty"`
	// AnswerID is the id in the inbox of an answer to the letter.
	AnswerID       string    `json:"answerId,omitempty"`
	BatchID        string    `json:"batchId,omitempty"`
	PrintFile      int64     `json:"printFile,omitempty"`
	Endpoint       string    `json:"endpoint,omitempty"`
	Reference      string    `json:"reference,omitempty"`
	Status         string    `json:"status,omitempty"`
	ErrorCode      string    `json:"errorCode,omitempty"`
	TransmissionID string    `json:"transmissionId,omitempty"`
	Traceparent    string    `json:"traceparent,omitempty"`
	Note           note.Note `json:"note,omitempty"`
	NextAttempt    time.Time `json:"nextAttempt,omitzero"`
	// JudgedAt is when Digital Post gave its verdict. Repeat is set if that was before the letter was handed in.
	JudgedAt time.Time `json:"judgedAt,omitzero"`
	Repeat   bool      `json:"repeat,omitempty"`
	// OutcomeAt is when Digital Post served a legal notification, or sent or failed to send a NemSMS.
	OutcomeAt time.Time `json:"outcomeAt,omitzero"`
	// Waited is how long a receipt took. It is not stored.
	Waited *time.Duration `json:"-"`
	// By is the client that did what an audit event records, and User the subject of its JWT.
	By   string `json:"by,omitempty"`
	User string `json:"user,omitempty"`
	// UserName is what the identity provider called the user at the time.
	UserName string `json:"userName,omitempty"`
	// ContactID is Digital Post's id of the contact that was signed up.
	ContactID string `json:"contactId,omitempty"`
	// WatchID names the watch whose contact has gone from Previous to Registration.
	WatchID      string        `json:"watchId,omitempty"`
	Registration *Registration `json:"registration,omitempty"`
	Previous     *Registration `json:"previous,omitempty"`
}

// takeContact moves what an event says of a contact out of d, and returns it as JSON, or nil if it says nothing.
func (d *Detail) takeContact() ([]byte, error) {
	if d.ContactID == "" && d.Registration == nil {
		return nil, nil
	}
	contact := Detail{ContactID: d.ContactID, Reference: d.Reference, Registration: d.Registration, Previous: d.Previous}
	d.ContactID, d.Reference, d.Registration, d.Previous = "", "", nil, nil
	return json.Marshal(contact)
}

// AddEvent records an event, which then appears in the feed and in timelines.
func (tx *Tx) AddEvent(e Event) error {
	plain := e.Detail
	plain.UserName = ""
	contact, err := plain.takeContact()
	if err != nil {
		return err
	}
	detail, err := json.Marshal(struct {
		Detail
		Note []note.Clause `json:"note,omitempty"`
	}{plain, e.Note})
	if err != nil {
		return err
	}
	tx.topics[NewEvents], tx.events = true, append(tx.events, e)
	err = tx.insert("events", moment("at", tx.Now), text("type", e.Type), text("system", e.System), text("client", e.Client),
		number("letter", e.Letter).orNull(), number("post", e.Received).orNull(), number("batch", e.Batch).orNull(), text("detail", string(detail)))
	if err != nil {
		return err
	}
	return errors.Join(tx.sealInLastEvent("user_name", []byte(e.UserName)), tx.sealInLastEvent("contact", contact))
}

// sealInLastEvent follows the insert, since a sealed value is bound to its row's number.
func (tx *Tx) sealInLastEvent(column string, data []byte) error {
	if len(data) == 0 {
		return nil
	} else if err := tx.need(wholeStore); err != nil {
		return err
	}
	seq, err := tx.LastEvent()
	if err != nil {
		return err
	}
	k, err := tx.presentKey()
	if err != nil {
		return err
	}
	return tx.exec(`UPDATE events SET `+column+` = $2 WHERE seq = $1`, seq, k.seal(data, placeOf("events."+column, seq, "")))
}

// Observe sets a function to be called with each event that this node commits. The next commit waits
// for it, so it must be quick.
func (s *Store) Observe(observer func(Event)) { s.observer.Store(&observer) }

// AddLetterEvent appends an event that also gives the letter's present state.
func (tx *Tx) AddLetterEvent(l *Letter, t EventType, d Detail) error {
	d.MessageID, d.Reference, d.Status = l.ID, l.Reference, string(l.Status)
	return tx.AddEvent(Event{Type: t, System: l.System, Client: l.Client, Letter: l.Seq, Detail: d})
}

// AddInboxEvent appends an event that also gives the received letter's present state.
func (tx *Tx) AddInboxEvent(letter *ReceivedLetter, t EventType, d Detail) error {
	d.MessageID, d.Status, d.Endpoint = letter.ID, string(letter.Status), letter.Endpoint
	return tx.AddEvent(Event{Type: t, System: letter.System, Received: letter.Seq, Detail: d})
}

const selectEvents = `SELECT seq, at, type, system, client, letter, post, detail, user_name, contact FROM events`

func (r Reader) scanEvent(rows *sql.Rows) (e Event, err error) {
	var detail, sealedName, sealedContact []byte
	if err := rows.Scan(&e.Seq, millis{&e.At}, (*string)(&e.Type), &e.System, &e.Client, orNull(&e.Letter), orNull(&e.Received), &detail, &sealedName, &sealedContact); err != nil {
		return e, err
	}
	if sealedContact != nil {
		if e.Detail, err = unsealJSON[Detail](r, sealedContact, placeOf("events.contact", e.Seq, "")); err != nil {
			return e, err
		}
	}
	if err := json.Unmarshal(detail, &e.Detail); err != nil || sealedName == nil {
		return e, err
	}
	name, err := r.unseal(sealedName, placeOf("events.user_name", e.Seq, ""))
	e.UserName = string(name)
	return e, err
}

// Timeline returns a letter's events, oldest first.
func (r Reader) Timeline(l *Letter) ([]Event, error) {
	return all(r, r.scanEvent, selectEvents+` WHERE letter = $1 ORDER BY seq`, l.Seq)
}

// InboxTimeline returns a received letter's events, oldest first.
func (r Reader) InboxTimeline(letter *ReceivedLetter) ([]Event, error) {
	return all(r, r.scanEvent, selectEvents+` WHERE post = $1 ORDER BY seq`, letter.Seq)
}

// BatchTimeline returns a batch's own events, oldest first.
func (r Reader) BatchTimeline(b *Batch) ([]Event, error) {
	return all(r, r.scanEvent, selectEvents+` WHERE batch = $1 ORDER BY seq`, b.Seq)
}

// Event returns one event.
func (r Reader) Event(seq int64) (Event, error) {
	return one(r, r.scanEvent, selectEvents+` WHERE seq = $1`, seq)
}

// LastEvent returns the Seq of the newest event, or 0.
func (r Reader) LastEvent() (int64, error) {
	return one(r, scalar[int64], `SELECT COALESCE(MAX(seq), 0) FROM events`)
}

// ErrCursorAhead means that a cursor is past any number that an event can have had.
var ErrCursorAhead = errors.New("the cursor is past the newest event")

// Feed returns the view's events after a cursor, and the cursor to go on from. Events
// are numbered in the order of their commits, so none can appear behind a cursor.
func (r Reader) Feed(v View, after int64, limit int) (events []Event, next int64, err error) {
	if next, err = r.LastEvent(); err != nil {
		return nil, after, err
	} else if after > max(next, time.Now().UnixMicro()) {
		return nil, after, ErrCursorAhead
	} else if after > next {
		return nil, after, nil // the cursor's event was lost in a restore, or has expired
	}
	events, err = r.eventsBetween(v, after, next, limit)
	if len(events) == limit {
		next = events[limit-1].Seq
	}
	return events, next, err
}
