package store

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

// Letter is an outgoing letter. All but its state is fixed at intake, and only [Tx.Step] changes that.
type Letter struct {
	Seq int64
	// ID is the messageUUID in lower case, and UUID is as the MeMo spells it.
	ID, UUID string
	// CallersUUID is set when the client chose the UUID, so Digital Post may have seen it before.
	CallersUUID    bool
	System, Client string
	Reference      string
	// Request is for [Tx.AddLetter]. It is empty in a letter that has been read from the store.
	Request Request
	// Digest is for [Tx.AddLetter] too. If it is set, the letter can be found as a twin.
	Digest    string
	Urgent    bool
	DeliverOn memo.Date
	Body      Body
	Created   time.Time
	// Batch is the Seq of the batch that it came in, if any, and Row its place there.
	Batch, Row int64
	// Answers is the messageUUID, in lower case, of the letter that it replies to, if any.
	Answers string
	lifecycle.Letter
	Updated time.Time
	// counted is the count that it is in, and history its History as it is stored.
	counted countKey
	history string
}

// Summary is the personal data kept beside a letter's body.
type Summary struct {
	Recipient         memo.ID       `json:"recipient"`
	RecipientType     memo.IDType   `json:"recipientType"`
	Subject           string        `json:"subject"`
	Mandatory         bool          `json:"mandatory,omitempty"`
	LegalNotification bool          `json:"legalNotification,omitempty"`
	NemSMS            bool          `json:"nemSms,omitempty"`
	Warnings          memo.Findings `json:"warnings,omitempty"`
	// Address is where the letter goes if Digital Post cannot take it.
	Address *postal.Address `json:"address,omitempty"`
	// ErrorMessage is Digital Post's, for a rejected letter.
	ErrorMessage receipts.Text `json:"-"`
}

const selectLetters = `SELECT seq, id, uuid, callers_uuid, system, client, reference, urgent, deliver_on,
	body, size, created_at, batch, batch_row, status, error_code, updated_at, due_at, queued_at, bulk_limit, failures, history,
	check_at, waiting_since, overdue, wakeable,
	paper, paper_due_at, paper_left_at, paper_file, answers, follow_since, follow_until FROM letters`

func scanLetter(rows *sql.Rows) (*Letter, error) {
	l := new(Letter)
	err := rows.Scan(&l.Seq, &l.ID, &l.UUID, &l.CallersUUID, &l.System, &l.Client, orNull(&l.Reference),
		&l.Urgent, (*string)(&l.DeliverOn), orNull(&l.Body.ID), &l.Body.Size,
		millis{&l.Created}, orNull(&l.Batch), orNull(&l.Row), (*string)(&l.Status), &l.ErrorCode, millis{&l.Updated}, millis{&l.Due},
		millis{&l.QueuedAt}, &l.BulkLimit, &l.Failures, &l.history, millis{&l.CheckAt}, millis{&l.WaitingSince}, &l.Overdue, &l.Wakeable,
		orNull((*string)(&l.Paper.Status)), millis{&l.Paper.Due}, millis{&l.Paper.LeftAt}, orNull(&l.Paper.File), orNull(&l.Answers),
		millis{&l.FollowUp.From}, millis{&l.FollowUp.Until})
	if err != nil {
		return nil, err
	}
	l.counted = l.countKey()
	if err := json.Unmarshal([]byte(l.history), &l.History); err != nil {
		return l, fmt.Errorf("letter %s: %w: %v", l.ID, ErrDamagedHistory, err)
	}
	return l, nil
}

// AddLetter stores a new letter with its body, and sets its Seq, its times and its state.
func (tx *Tx) AddLetter(l *Letter, how lifecycle.HandIn, summary Summary, body *Upload) error {
	if err := tx.keepUpload(body); err != nil {
		return err
	}
	l.ID, l.Body, l.Created, l.counted = strings.ToLower(l.UUID), body.Body, tx.Now, countKey{}
	private, k, err := sealJSON(tx, summary, placeOf("letters.summary", l.ID, ""))
	if err != nil {
		return err
	}
	how.Address, how.NemSMS, how.FollowUp = summary.Address != nil, summary.NemSMS, summary.FollowUpKind()
	result, err := lifecycle.Next(lifecycle.Letter{}, how, lifecycle.Situation{Now: tx.Now})
	if err != nil {
		return err
	}
	if err := tx.adopt(l, result.Letter); err != nil {
		return err
	}
	state := l.stateCells()
	sealedKey, keySearch := k.sealSearchable([]byte(l.Request.IdempotencyKey), placeOf("letters.idempotency_key", l.ID, ""))
	l.Seq, err = tx.insertNumbered("letters", append(state[:],
		text("id", l.ID), text("uuid", l.UUID), boolean("callers_uuid", l.CallersUUID), text("system", l.System), text("client", l.Client),
		text("reference", l.Reference).orNull(), boolean("urgent", l.Urgent), text("deliver_on", l.DeliverOn), text("answers", l.Answers).orNull(),
		text("body", l.Body.ID), number("size", l.Body.Size), moment("created_at", tx.Now), number("batch", l.Batch).orNull(), number("batch_row", l.Row).orNull(),
		blob("recipient", k.searchValue([]byte(summary.Recipient))), blob("summary", private), blob("mark", tx.store.mark(summary, l.Digest)),
		blob("fingerprint", k.seal(l.Request.Fingerprint, placeOf("letters.fingerprint", l.ID, ""))),
		blob("idempotency_key", sealedKey), blob("key_search", keySearch))...)
	if err != nil {
		return err
	}
	return tx.tell(l, result.Events)
}

// RemoveLetter deletes a letter with its body and its events.
func (tx *Tx) RemoveLetter(l *Letter) error {
	tx.recount(l, countKey{})
	delete(tx.preloaded, l.ID)
	return errors.Join(tx.need(wholeStore),
		tx.exec(`DELETE FROM chunks WHERE body = $1`, l.Body.ID),
		tx.exec(`DELETE FROM events WHERE letter = $1`, l.Seq),
		tx.exec(`DELETE FROM letters WHERE seq = $1`, l.Seq))
}

// Letter finds a letter by its messageUUID, in either case.
func (r Reader) Letter(id string) (*Letter, error) {
	if !memo.IsUUID(id) {
		return nil, ErrNotFound
	}
	return r.letterByID(selectLetters+` WHERE id = $1 AND `+uploadComplete, id)
}

// LetterWithSameUUID is like [Reader.Letter], but also finds a letter in a batch whose upload has not
// been completed.
func (r Reader) LetterWithSameUUID(id string) (*Letter, error) {
	return r.letterByID(selectLetters+` WHERE id = $1`, id)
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

// NextDue returns when the first letter in a system's urgent or ordinary queue is due, or zero if that
// queue is empty.
func (r Reader) NextDue(system string, urgent bool) (time.Time, error) {
	return one(r, scanTime, `SELECT MIN(due_at) FROM letters WHERE system = $1 AND urgent = $2 AND due_at IS NOT NULL`, system, urgent)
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

// ProbeLetter returns the letter that is best tried on a paused system: of those that are due
// and have failed least, the newest. The older ones may be what caused the pause.
func (r Reader) ProbeLetter(system string, by time.Time) (*Letter, error) {
	return one(r, scanLetter, selectLetters+` WHERE system = $1 AND due_at <= $2 ORDER BY failures, seq DESC LIMIT 1`, system, at(by))
}

// WakeableLetters returns a system's letters that wait out a failure which may be over, urgent ones first.
func (r Reader) WakeableLetters(system string, limit int) ([]*Letter, error) {
	return all(r, scanLetter, selectLetters+` WHERE system = $1 AND wakeable ORDER BY urgent DESC LIMIT $2`, system, limit)
}

// LettersOf returns the letters that a transmission still carries.
func (r Reader) LettersOf(t *Transmission) ([]*Letter, error) {
	return all(r, scanLetter, selectLetters+` WHERE transmission = $1 ORDER BY seq`, t.Seq)
}
