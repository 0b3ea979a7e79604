package store

import (
	"database/sql"
	"errors"

	"github.com/postbud/postbud/internal/core/lifecycle"
)

// countKey is what letters are grouped by in the stored counts.
type countKey struct {
	batch     int64
	system    string
	status    lifecycle.Status
	errorCode string
}

func (l *Letter) countKey() countKey { return countKey{l.Batch, l.System, l.Status, l.ErrorCode} }

// recount moves a letter from the count that it was in to the count for now.
func (tx *Tx) recount(l *Letter, now countKey) {
	if l.counted == now {
		return
	}
	tx.countChanges[l.counted]--
	tx.countChanges[now]++
	l.counted = now
}

// saveCounts stores the changes to the counts that are left: those of single letters.
func (tx *Tx) saveCounts() (err error) {
	for k := range tx.countChanges {
		err = errors.Join(err, tx.saveCount(k))
	}
	return err
}

func (tx *Tx) saveCount(k countKey) error {
	n := tx.countChanges[k]
	delete(tx.countChanges, k)
	if n == 0 || k == (countKey{}) {
		return nil
	}
	return tx.exec(`INSERT INTO tallies (batch, system, status, error_code, n) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (batch, system, status, error_code) DO UPDATE SET n = tallies.n + excluded.n`,
		k.batch, k.system, string(k.status), k.errorCode, n)
}

// saveBatchCounts stores a change's counts for batches, and finishes each batch whose last
// letter has reached a final status.
func (tx *Tx) saveBatchCounts() error {
	settling := map[int64]bool{}
	for k, n := range tx.countChanges {
		if k.batch == 0 {
			continue
		} else if n < 0 {
			settling[k.batch] = true
		}
		if err := errors.Join(tx.need(Outbox(k.system)), tx.saveCount(k)); err != nil {
			return err
		}
	}
	for seq := range settling {
		b, err := tx.BatchAt(seq)
		if err == nil {
			err = tx.CountUnfinished(b)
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
	Status    lifecycle.Status
	ErrorCode string
	N         int
}

func scanLetterCount(rows *sql.Rows) (t LetterCount, err error) {
	err = rows.Scan(&t.System, (*string)(&t.Status), &t.ErrorCode, &t.N)
	return t, err
}

// LetterCounts counts all letters.
func (r Reader) LetterCounts() ([]LetterCount, error) {
	return all(r, scanLetterCount, `SELECT system, status, error_code, SUM(n) FROM tallies WHERE `+uploadComplete+` GROUP BY system, status, error_code`)
}

// Counts is how many of a batch's rows have each status.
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
	fields := map[string]*int{string(lifecycle.Queued): &c.Queued, string(lifecycle.Sent): &c.Sent, string(lifecycle.Completed): &c.Completed,
		string(lifecycle.Rejected): &c.Rejected, string(lifecycle.Cancelled): &c.Cancelled, string(lifecycle.Recalled): &c.Recalled,
		"invalid": &c.Invalid, "repeated": &c.Repeated}
	_, err = all(r, func(rows *sql.Rows) (n int, err error) {
		var status string
		if err = rows.Scan(&status, &n); err == nil {
			*fields[status] += n
		}
		return n, err
	}, `SELECT status, n FROM tallies WHERE batch = $1
		UNION ALL SELECT CASE WHEN repeated THEN 'repeated' ELSE 'invalid' END, COUNT(*) FROM skipped_rows WHERE batch = $1 GROUP BY repeated`, b.Seq)
	return c, err
}
