package store

import (
	"database/sql"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/memo"
)

// uploadComplete is the SQL condition for rows that are in no batch, or in one whose upload was
// completed.
const uploadComplete = `COALESCE(batch, 0) NOT IN (SELECT seq FROM batches WHERE batches.status IN ('uploading', 'abandoned'))`

// Batch is letters that were handed in together. They are stored with no due time,
// and get one when the batch is released.
type Batch struct {
	Seq                           int64
	ID, Client, System, Reference string
	Created, Updated              time.Time
	// Rows is stored with the fact that the upload is whole.
	Rows int
	// Sender is for [Tx.AddBatch]. It is empty in a batch that has been read from the store.
	Sender       Person
	sealedSender []byte
	lifecycle.Batch
}

// Person is a user of a client. It is empty for a caller with the client's own token.
type Person struct {
	// User tells people apart, and Name is for people to read.
	User string `json:"user,omitempty"`
	Name string `json:"name,omitempty"`
}

// Batches is raised when a batch may have work due.
var Batches = Topic{kind: "batches"}

const selectBatches = `SELECT seq, id, client, system, reference, hold, lookup, approval, created_at,
	row_count, status, note, updated_at, done_row, due_at, sender FROM batches`

func scanBatch(rows *sql.Rows) (*Batch, error) {
	b := new(Batch)
	return b, rows.Scan(&b.Seq, &b.ID, &b.Client, &b.System, &b.Reference, &b.Hold, &b.Lookup, &b.Approval, millis{&b.Created},
		&b.Rows, (*string)(&b.Status), &b.Note, millis{&b.Updated}, &b.DoneRow, millis{&b.Due}, &b.sealedSender)
}

// AddBatch stores a batch whose upload begins, and sets its Seq.
func (tx *Tx) AddBatch(b *Batch, begun lifecycle.UploadAlive) (err error) {
	if b.Batch, _, err = lifecycle.NextBatch(b.Batch, begun, tx.Now); err != nil {
		return err
	}
	sender, _, err := sealJSON(tx, b.Sender, placeOf("batches.sender", b.ID, ""))
	if err != nil {
		return err
	}
	b.Created, b.sealedSender, tx.topics[Batches] = tx.Now, sender, true
	b.Seq, err = one(tx.Reader, scalar[int64], `INSERT INTO batches (id, client, system, reference, hold, lookup, created_at, row_count, status, note, updated_at, done_row, due_at, approval, sender)
		VALUES ($1, $2, $3, $4, $5, $6, $7, 0, $8, '', $7, 0, $9, $10, $11) RETURNING seq`,
		b.ID, b.Client, b.System, b.Reference, b.Hold, b.Lookup, at(tx.Now), string(b.Status), at(b.Due), b.Approval, sender)
	return err
}

// BatchSender returns who handed a batch in. A batch from schema 7 names nobody.
func (r Reader) BatchSender(b *Batch) (p Person, err error) {
	stored, err := r.unseal(slices.Clone(b.sealedSender), placeOf("batches.sender", b.ID, ""))
	if len(stored) > 0 {
		err = json.Unmarshal(stored, &p)
	}
	return p, err
}

// BatchAt reads a batch by its Seq.
func (r Reader) BatchAt(seq int64) (*Batch, error) {
	return one(r, scanBatch, selectBatches+` WHERE seq = $1`, seq)
}

// NextBatch returns the batch whose work is due first, of those whose recipients are not being looked up.
func (r Reader) NextBatch() (*Batch, error) {
	return one(r, scanBatch, selectBatches+` WHERE due_at IS NOT NULL AND status <> 'checking' ORDER BY due_at, seq LIMIT 1`)
}

// CheckingBatches returns a system's batches whose recipients are being looked up, in the order that they are due.
func (r Reader) CheckingBatches(system string, limit int) ([]*Batch, error) {
	return all(r, scanBatch, selectBatches+` WHERE status = 'checking' AND system = $1 ORDER BY due_at, seq LIMIT $2`, system, limit)
}

// BatchFilter selects batches. An empty field selects all.
type BatchFilter struct {
	View      View
	Reference string
	Status    lifecycle.BatchStatus
	Period    Period
	// Before is the Seq at which the last page ended.
	Before int64
	Limit  int
}

// Batches returns the batches that fit the filter, newest first.
func (r Reader) Batches(f BatchFilter) ([]*Batch, error) {
	l := newList(f.Limit)
	l.ofRuns(l.visibleBatches(f.View))
	l.ofRuns("status NOT IN ('uploading', 'abandoned')")
	l.runsWith("status", string(f.Status))
	l.between(0, f.Before)
	if err := l.within(r, "batches", f.Period); err != nil {
		return nil, err
	}
	var page string
	if f.Reference == "" {
		page = l.merged(r, listedBatches)
	} else {
		page = l.withReference(r, "batches", f.Reference)
	}
	return readPage(r, l, scanBatch, selectBatches, page)
}

// Batch finds a batch that the view may see.
func (r Reader) Batch(v View, id string) (*Batch, error) {
	if !memo.IsUUID(id) {
		return nil, ErrNotFound
	}
	var c conditions
	c.add("id = ?", strings.ToLower(id))
	c.add(unindexed(c.visibleBatches(v), "status NOT IN ('uploading', 'abandoned')"))
	return one(r, scanBatch, selectBatches+c.where(), c.args...)
}

// BatchLetters returns a batch's letters from after a row, in the order of their rows.
func (r Reader) BatchLetters(b *Batch, after int64, limit int) ([]*Letter, error) {
	return all(r, scanLetter, selectLetters+` WHERE batch = $1 AND batch_row > $2 ORDER BY batch_row LIMIT $3`, b.Seq, after, limit)
}

// FirstSubject returns the subject of a batch's first letter, or "" if it has none.
func (r Reader) FirstSubject(b *Batch) (string, error) {
	first, err := one(r, func(rows *sql.Rows) (Summary, error) {
		var id string
		var sealed []byte
		if err := rows.Scan(&id, &sealed); err != nil {
			return Summary{}, err
		}
		return unsealJSON[Summary](r, sealed, placeOf("letters.summary", id, ""))
	}, `SELECT id, summary FROM letters WHERE batch = $1 AND batch_row > 0 ORDER BY batch_row LIMIT 1`, b.Seq)
	if errors.Is(err, ErrNotFound) {
		return "", nil
	}
	return first.Subject, err
}

// Rows says where a row of a batch stands among the rows that have a letter. A number is 0 if there is no such row.
type Rows struct {
	Row      int `json:"row"`
	Previous int `json:"previous"`
	Next     int `json:"next"`
	Last     int `json:"last"`
}

// RowsAround returns the rows around one or, for row 0, around the first that has a letter.
func (r Reader) RowsAround(b *Batch, row int64) (_ Rows, err error) {
	if row == 0 {
		if row, err = one(r, scalar[int64], `SELECT COALESCE(MIN(batch_row), 0) FROM letters WHERE batch = $1`, b.Seq); err != nil {
			return Rows{}, err
		}
	}
	return one(r, func(rows *sql.Rows) (around Rows, err error) {
		around.Row = int(row)
		err = rows.Scan(&around.Previous, &around.Next, &around.Last)
		return around, err
	}, `SELECT (SELECT COALESCE(MAX(batch_row), 0) FROM letters WHERE batch = $1 AND batch_row < $2),
		(SELECT COALESCE(MIN(batch_row), 0) FROM letters WHERE batch = $1 AND batch_row > $2),
		(SELECT COALESCE(MAX(batch_row), 0) FROM letters WHERE batch = $1)`, b.Seq, row)
}

// Skipped is a row of a batch that became no letter, because it was invalid or a repeat. It holds
// personal data.
type Skipped struct {
	Row           int64       `json:"-"`
	Reference     string      `json:"reference,omitempty"`
	Recipient     memo.ID     `json:"recipient,omitempty"`
	RecipientType memo.IDType `json:"recipientType,omitempty"`
	// Twin is the Seq of the same letter that the recipient has had, and Repeats is the id of the earlier
	// request's letter that the row repeats. With neither, Errors says why the row is invalid.
	Twin    int64         `json:"-"`
	Repeats string        `json:"repeats,omitempty"`
	Errors  memo.Findings `json:"errors,omitempty"`
}

// AddSkipped stores a row that became no letter.
func (tx *Tx) AddSkipped(b *Batch, s Skipped) error {
	detail, _, err := sealJSON(tx, s, placeOf("skipped_rows.detail", b.Seq, s.Row))
	if err != nil {
		return err
	}
	return tx.insert("skipped_rows", number("batch", b.Seq), number("batch_row", s.Row), boolean("repeated", s.Repeats != "" || s.Twin != 0),
		blob("detail", detail), number("twin", s.Twin).orNull())
}

// SkippedRows returns a batch's rows that became no letter, from after a row.
func (r Reader) SkippedRows(b *Batch, after int64, limit int) ([]Skipped, error) {
	return all(r, func(rows *sql.Rows) (s Skipped, err error) {
		var row, twin int64
		var detail []byte
		if err := rows.Scan(&row, &detail, orNull(&twin)); err != nil {
			return s, err
		}
		s, err = unsealJSON[Skipped](r, detail, placeOf("skipped_rows.detail", b.Seq, row))
		s.Row, s.Twin = row, twin
		return s, err
	}, `SELECT batch_row, detail, twin FROM skipped_rows WHERE batch = $1 AND batch_row > $2 ORDER BY batch_row LIMIT $3`, b.Seq, after, limit)
}

// RemoveBatch deletes a batch whose letters have been removed.
func (tx *Tx) RemoveBatch(b *Batch) error {
	tx.topics[LooseBodies] = true
	return errors.Join(tx.need(wholeStore), tx.exec(sweepShared, b.Seq),
		tx.exec(`DELETE FROM skipped_rows WHERE batch = $1`, b.Seq),
		tx.exec(`DELETE FROM tallies WHERE batch = $1`, b.Seq),
		tx.exec(`DELETE FROM events WHERE batch = $1`, b.Seq),
		tx.exec(`DELETE FROM batches WHERE seq = $1`, b.Seq))
}
