package store

import (
	"crypto/hmac"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"time"

	"github.com/postbud/postbud/memo"
)

// mark returns what a letter's twins are found by, or nil for a letter with no digest. Its key is the salt, which
// is stored sealed and stays the same when the encryption key changes.
func (s *Store) mark(to Summary, digest string) []byte {
	if digest == "" {
		return nil
	}
	mac := hmac.New(sha256.New, []byte(s.Salt()))
	fmt.Fprintf(mac, "mark %q %q %q", string(to.RecipientType), string(to.Recipient), digest)
	return mac.Sum(nil)[:16]
}

// The SQL conditions for a letter called twin that is held or on its way, and for one that has arrived or may have.
const (
	twinUnderWay = `(twin.status IN ('queued', 'sent') OR twin.status = 'rejected' AND COALESCE(twin.paper, '') = 'queued')`
	twinArrived  = `(twin.status = 'completed' OR twin.status = 'rejected' AND COALESCE(twin.paper, '') IN ('sent', 'printed', 'posted', 'unknown'))`
)

// Twins are a row of a batch, and another letter of the same system that has the same recipient and digest.
type Twins struct {
	Row int64
	// Other is that letter's Seq.
	Other int64
}

// Twins returns a batch's letters, from after a row, whose recipient has had the same letter since a time or is about
// to. An earlier row of the batch itself counts. Another batch counts once its upload is whole.
//
// The query appends an empty text to the system, so that the database searches by the mark and not through all of a system's letters.
func (r Reader) Twins(b *Batch, since time.Time, after int64, limit int) ([]Twins, error) {
	return all(r, func(rows *sql.Rows) (t Twins, err error) {
		err = rows.Scan(&t.Row, &t.Other)
		return t, err
	}, `SELECT batch_row, other FROM (SELECT batch_row, (
			SELECT twin.seq FROM letters AS twin LEFT JOIN batches ON batches.seq = twin.batch
			WHERE twin.mark = own.mark AND twin.status <> 'cancelled' AND twin.system || '' = own.system
			AND (`+twinUnderWay+` OR `+twinArrived+` AND (twin.updated_at >= $2 OR twin.deliver_on >= $3))
			AND CASE WHEN twin.batch = own.batch THEN twin.batch_row < own.batch_row
				ELSE COALESCE(batches.status, '') NOT IN ('uploading', 'abandoned') END
			ORDER BY twin.seq LIMIT 1
		) AS other FROM letters AS own WHERE batch = $1 AND batch_row > $4 AND mark IS NOT NULL) AS found
		WHERE other IS NOT NULL ORDER BY batch_row LIMIT $5`, b.Seq, at(since), string(memo.On(since)), after, limit)
}

// LeftOutTwins returns the first rows that a batch has left out because of a twin, and counts them all.
func (r Reader) LeftOutTwins(b *Batch, limit int) (first []Twins, total int, err error) {
	first, err = all(r, func(rows *sql.Rows) (t Twins, err error) {
		err = rows.Scan(&t.Row, &t.Other, &total)
		return t, err
	}, `SELECT batch_row, twin, COUNT(*) OVER () FROM skipped_rows WHERE batch = $1 AND twin IS NOT NULL ORDER BY batch_row LIMIT $2`, b.Seq, limit)
	return first, total, err
}

// LeftOutInVain counts the rows that a batch has left out because of a twin which then did not arrive.
func (r Reader) LeftOutInVain(b *Batch) (int, error) {
	return one(r, scalar[int], `SELECT COUNT(*) FROM skipped_rows JOIN letters AS twin ON twin.seq = skipped_rows.twin
		WHERE skipped_rows.batch = $1 AND NOT (`+twinUnderWay+` OR `+twinArrived+`)`, b.Seq)
}

// Reaches reports whether the letter with a Seq has arrived, may have, or is about to.
func (r Reader) Reaches(seq int64) (bool, error) {
	return one(r, scalar[bool], `SELECT `+twinUnderWay+` OR `+twinArrived+` FROM letters AS twin WHERE seq = $1`, seq)
}

// LetterAt reads a letter by its Seq.
func (r Reader) LetterAt(seq int64) (*Letter, error) {
	return one(r, scanLetter, selectLetters+` WHERE seq = $1`, seq)
}

// LetterInRow reads the letter in a row of a batch.
func (r Reader) LetterInRow(b *Batch, row int64) (*Letter, error) {
	return one(r, scanLetter, selectLetters+` WHERE batch = $1 AND batch_row = $2`, b.Seq, row)
}
