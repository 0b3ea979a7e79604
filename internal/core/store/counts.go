package store

import (
	"database/sql"
	"errors"
)

// kind is what letters are counted by.
type kind struct {
	batch     int64
	system    string
	status    Status
	errorCode string
}

func (l *Letter) kind() kind { return kind{l.Batch, l.System, l.Status, l.ErrorCode} }

// recount notes that a letter is no longer of the kind that it was stored as.
func (tx *Tx) recount(l *Letter, now kind) {
	if l.counted == now {
		return
	}
	tx.countChanges[l.counted]--
	tx.countChanges[now]++
	l.counted = now
}

// saveLetterCounts stores what a change has counted, and finishes the batches that it has settled.
func (tx *Tx) saveLetterCounts() error {
	settling := map[int64]bool{}
	for k, n := range tx.countChanges {
		if n == 0 || k == (kind{}) {
			continue
		}
		if k.batch != 0 && n < 0 {
			settling[k.batch] = true
		}
		if err := tx.exec(`INSERT INTO tallies (batch, system, status, error_code, n) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (batch, system, status, error_code) DO UPDATE SET n = tallies.n + excluded.n`,
			k.batch, k.system, string(k.status), k.errorCode, n); err != nil {
			return err
		}
	}
	for seq := range settling {
		b, err := tx.BatchAt(seq)
		if err == nil {
			err = tx.FinishIfSettled(b)
		}
		if err != nil && !errors.Is(err, ErrNotFound) {
			return err
		}
	}
	return nil
}

// LetterCount is how many of a system's letters have a status and an error code.
type LetterCount struct {
	System    string
	Status    Status
	ErrorCode string
	N         int
}

func scanLetterCount(rows *sql.Rows) (t LetterCount, err error) {
	err = rows.Scan(&t.System, (*string)(&t.Status), &t.ErrorCode, &t.N)
	return t, err
}

// LetterCounts counts all letters.
func (r Reader) LetterCounts() ([]LetterCount, error) {
	return all(r, scanLetterCount, `SELECT system, status, error_code, SUM(n) FROM tallies WHERE `+acknowledged+` GROUP BY system, status, error_code`)
}

// Counts is how a batch's rows stand.
type Counts struct {
	Queued    int `json:"queued"`
	Sent      int `json:"sent"`
	Completed int `json:"completed"`
	Rejected  int `json:"rejected"`
	Cancelled int `json:"cancelled"`
	Recalled  int `json:"recalled"`
	// Invalid and Repeated rows became no letter.
	Invalid  int `json:"invalid"`
	Repeated int `json:"repeated"`
}

// Counts counts a batch's rows.
func (r Reader) Counts(b *Batch) (c Counts, err error) {
	tallies, err := all(r, scanLetterCount, `SELECT system, status, error_code, n FROM tallies WHERE batch = $1`, b.Seq)
	if err != nil {
		return c, err
	}
	fields := map[Status]*int{Queued: &c.Queued, Sent: &c.Sent, Completed: &c.Completed, Rejected: &c.Rejected, Cancelled: &c.Cancelled, Recalled: &c.Recalled}
	for _, t := range tallies {
		*fields[t.Status] += t.N
	}
	return one(r, func(rows *sql.Rows) (Counts, error) {
		err := rows.Scan(&c.Invalid, &c.Repeated)
		return c, err
	}, `SELECT COUNT(*) FILTER (WHERE NOT repeated), COUNT(*) FILTER (WHERE repeated) FROM skipped_rows WHERE batch = $1`, b.Seq)
}
