package store

import (
	"cmp"
	"database/sql"
	"errors"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

// Status is how far a letter has come.
type Status string

// The statuses.
const (
	Queued    Status = "queued"
	Sent      Status = "sent"
	Completed Status = "completed"
	Rejected  Status = "rejected"
	Cancelled Status = "cancelled"
	Recalled  Status = "recalled"
)

// Statuses lists them all.
var Statuses = []Status{Queued, Sent, Completed, Rejected, Cancelled, Recalled}

// Letter is an outgoing letter. All but its Progress is fixed at intake.
type Letter struct {
	Seq int64
	// ID is the messageUUID in lower case, and UUID is as the MeMo spells it.
	ID, UUID string
	// CallersUUID is set when the client chose the UUID, so Digital Post may have seen it before.
	CallersUUID    bool
	System, Client string
	Reference      string
	IdempotencyKey string
	// Fingerprint is a hash of the request. It tells a true repeat from a different letter with the
	// same Idempotency-Key or UUID.
	Fingerprint []byte
	Urgent      bool
	DeliverOn   memo.Date
	Body        Body
	Created     time.Time
	// Batch is the Seq of the batch that it came in, if any, and Row its place there.
	Batch, Row int64
	Progress
	counted countKey
}

// Progress is the part of a letter that changes.
type Progress struct {
	Status    Status
	ErrorCode string
	Updated   time.Time
	// Due is set only while the letter waits to be sent.
	Due time.Time
	// QueuedAt is when it joined the queue. It is kept through failed attempts.
	QueuedAt time.Time
	// CheckAt is when to look for the letter in Digital Post's event log. It is set only while its
	// business receipt is overdue.
	CheckAt time.Time
	// Transmission is the Seq of the transmission that carries the letter, until its business receipt
	// comes.
	Transmission int64
	// BulkLimit, if set, is the largest bulk that the letter may travel in.
	BulkLimit int
	// Failures counts failed attempts. Refusals counts those in which Digital Post refused a
	// transmission that held only this letter.
	Failures, Refusals int
	// Exposures counts the attempts that reached Digital Post or may have, and
	// Duplicates those that it answered with message.uuid.not.unique.
	Exposures, Duplicates int
}

// Summary is the personal data kept beside a letter's body.
type Summary struct {
	Recipient     memo.ID       `json:"recipient"`
	RecipientType memo.IDType   `json:"recipientType"`
	Subject       string        `json:"subject"`
	Mandatory     bool          `json:"mandatory,omitempty"`
	NemSMS        bool          `json:"nemSms,omitempty"`
	Warnings      memo.Findings `json:"warnings,omitempty"`
	// ErrorMessage is Digital Post's, for a rejected letter.
	ErrorMessage receipts.Text `json:"-"`
}

const letterColumns = `id, uuid, callers_uuid, system, client, reference, idempotency_key, fingerprint, urgent, deliver_on,
	body, size, created_at, status, error_code, updated_at, due_at, transmission, bulk_limit, failures, refusals, exposures, duplicates, batch, batch_row`

const selectLetters = `SELECT seq, ` + letterColumns + `, check_at, queued_at FROM letters`

func scanLetter(rows *sql.Rows) (*Letter, error) {
	l := new(Letter)
	err := rows.Scan(&l.Seq, &l.ID, &l.UUID, &l.CallersUUID, &l.System, &l.Client, orNull(&l.Reference),
		orNull(&l.IdempotencyKey), &l.Fingerprint, &l.Urgent, (*string)(&l.DeliverOn), orNull(&l.Body.ID), &l.Body.Size,
		millis{&l.Created}, (*string)(&l.Status), &l.ErrorCode, millis{&l.Updated}, millis{&l.Due}, orNull(&l.Transmission),
		&l.BulkLimit, &l.Failures, &l.Refusals, &l.Exposures, &l.Duplicates, orNull(&l.Batch), orNull(&l.Row), millis{&l.CheckAt}, millis{&l.QueuedAt})
	l.counted = l.countKey()
	return l, err
}

// AddLetter stores a new letter with its body, and sets its Seq and its times.
func (tx *Tx) AddLetter(l *Letter, summary Summary, body *Upload) error {
	if err := tx.keepUpload(body); err != nil {
		return err
	}
	l.ID, l.Body, l.Created, l.Updated = strings.ToLower(l.UUID), body.Body, tx.Now, tx.Now
	private, k, err := sealJSON(tx, summary, placeOf("letters.summary", l.ID, ""))
	if err != nil {
		return err
	}
	tx.noteProgress(l)
	tx.recount(l, l.countKey())
	l.Seq, err = one(tx.Reader, scalar[int64], `INSERT INTO letters (`+letterColumns+`, recipient, summary, queued_at)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, '', $13, $15, NULL, 0, 0, 0, 0, 0, $16, $17, $18, $19, $20) RETURNING seq`,
		l.ID, l.UUID, l.CallersUUID, l.System, l.Client, orNull(&l.Reference), orNull(&l.IdempotencyKey), l.Fingerprint, l.Urgent,
		string(l.DeliverOn), l.Body.ID, l.Body.Size, at(tx.Now), string(l.Status), at(l.Due), orNull(&l.Batch), orNull(&l.Row),
		k.searchValue(summary.Recipient), private, at(l.QueuedAt))
	return err
}

// noteProgress keeps a letter's times in step with its status, and wakes the workers that send it or
// look for its receipt.
func (tx *Tx) noteProgress(l *Letter) {
	if l.Status != Queued {
		l.QueuedAt = time.Time{}
	} else if !l.Due.IsZero() {
		l.QueuedAt, tx.topics[Queue(l.System, l.Urgent)] = cmp.Or(l.QueuedAt, tx.Now), true
	}
	if l.Status != Sent {
		l.CheckAt = time.Time{}
	} else if !l.CheckAt.IsZero() {
		tx.topics[Overdue(l.System)] = true
	}
}

// SaveProgress stores a letter's Progress.
func (tx *Tx) SaveProgress(l *Letter) error {
	tx.noteProgress(l)
	l.Updated = tx.Now
	tx.recount(l, l.countKey())
	return tx.exec(`UPDATE letters SET status = $2, error_code = $3, updated_at = $4, due_at = $5, transmission = $6,
		bulk_limit = $7, failures = $8, refusals = $9, exposures = $10, duplicates = $11, check_at = $12, queued_at = $13 WHERE seq = $1`,
		l.Seq, string(l.Status), l.ErrorCode, at(l.Updated), at(l.Due), orNull(&l.Transmission),
		l.BulkLimit, l.Failures, l.Refusals, l.Exposures, l.Duplicates, at(l.CheckAt), at(l.QueuedAt))
}

// RemoveLetter deletes a letter with its body and its events.
func (tx *Tx) RemoveLetter(l *Letter) error {
	tx.recount(l, countKey{})
	return errors.Join(
		tx.exec(`DELETE FROM chunks WHERE body = $1`, l.Body.ID),
		tx.exec(`DELETE FROM events WHERE letter = $1`, l.Seq),
		tx.exec(`DELETE FROM letters WHERE seq = $1`, l.Seq))
}

// SaveErrorMessage stores Digital Post's explanation of why it rejected a letter.
func (tx *Tx) SaveErrorMessage(l *Letter, message receipts.Text) error {
	k, err := tx.presentKey()
	if err != nil {
		return err
	}
	return tx.exec(`UPDATE letters SET error_message = $2 WHERE seq = $1`, l.Seq, k.seal([]byte(message), placeOf("letters.error_message", l.ID, "")))
}

// Letter finds a letter by its messageUUID, in either case.
func (r Reader) Letter(id string) (*Letter, error) {
	if !memo.IsUUID(id) {
		return nil, ErrNotFound
	}
	return one(r, scanLetter, selectLetters+` WHERE id = $1 AND `+uploadComplete, strings.ToLower(id))
}

// LetterWithSameUUID is like [Reader.Letter], but also finds a letter in a batch whose upload has not
// been completed.
func (r Reader) LetterWithSameUUID(id string) (*Letter, error) {
	return one(r, scanLetter, selectLetters+` WHERE id = $1`, strings.ToLower(id))
}

// LetterByKey finds a client's letter by its Idempotency-Key.
func (r Reader) LetterByKey(client, key string) (*Letter, error) {
	return one(r, scanLetter, selectLetters+` WHERE client = $1 AND idempotency_key = $2`, client, key)
}

// Summary reads a letter's personal data.
func (r Reader) Summary(l *Letter) (Summary, error) {
	return one(r, func(rows *sql.Rows) (s Summary, err error) {
		var private, message []byte
		if err := rows.Scan(&private, &message); err != nil {
			return s, err
		}
		if s, err = unsealJSON[Summary](r, private, placeOf("letters.summary", l.ID, "")); err == nil {
			message, err = r.unseal(message, placeOf("letters.error_message", l.ID, ""))
			s.ErrorMessage = receipts.Text(message)
		}
		return s, err
	}, `SELECT summary, error_message FROM letters WHERE seq = $1`, l.Seq)
}

// LetterFilter selects letters. An empty field selects all.
type LetterFilter struct {
	View              View
	System, Reference string
	Status            Status
	Batch             int64
	Recipient         memo.ID
	Overdue           bool
	// Before is the Seq at which the last page ended.
	Before int64
	Limit  int
}

// Letters returns the letters that fit the filter, newest first.
func (r Reader) Letters(f LetterFilter) ([]*Letter, error) {
	var c conditions
	c.add(c.visibleSent(f.View))
	c.add(uploadComplete)
	if f.Recipient != "" {
		c.add(r.matches(&c, "recipient", f.Recipient))
	}
	c.equal("system", f.System)
	if f.Overdue {
		c.add("check_at IS NOT NULL")
	}
	if f.Batch != 0 {
		c.add("batch = ?", f.Batch)
	}
	c.equal("reference", f.Reference)
	c.equal("status", string(f.Status))
	if f.Before > 0 {
		c.add("seq < ?", f.Before)
	}
	query := selectLetters + c.page("seq DESC", f.Limit)
	return all(r, scanLetter, query, c.args...)
}

// NextDue returns when the first letter in a system's urgent or ordinary queue is due, or zero if that
// queue is empty.
func (r Reader) NextDue(system string, urgent bool) (time.Time, error) {
	return one(r, scanTime, `SELECT MIN(due_at) FROM letters WHERE system = $1 AND urgent = $2 AND due_at IS NOT NULL`, system, urgent)
}

// SystemsWithQueue returns the systems that have letters waiting to be sent.
func (r Reader) SystemsWithQueue() ([]string, error) {
	return all(r, scalar[string], `SELECT DISTINCT system FROM tallies WHERE status = 'queued' AND n > 0 AND `+uploadComplete)
}

// CountQueued counts a system's queued letters, also those that wait in a batch.
func (r Reader) CountQueued(system string) (int, error) {
	return one(r, scalar[int], `SELECT COALESCE(SUM(n), 0) FROM tallies WHERE system = $1 AND status = 'queued' AND n > 0`, system)
}

// DueLetters returns the first letters of a queue that are due by the given time.
func (r Reader) DueLetters(system string, urgent bool, by time.Time, limit int) ([]*Letter, error) {
	return all(r, scanLetter, selectLetters+` WHERE system = $1 AND urgent = $2 AND due_at <= $3 ORDER BY due_at, seq LIMIT $4`,
		system, urgent, at(by), limit)
}

// LettersOf returns the letters that a transmission still carries.
func (r Reader) LettersOf(t *Transmission) ([]*Letter, error) {
	return all(r, scanLetter, selectLetters+` WHERE transmission = $1 ORDER BY seq`, t.Seq)
}
