package store

import (
	"database/sql"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/memo"
)

// promptly is how long a letter may be queued and still count as leaving in time.
const promptly = 30 * time.Minute

// dateAtRisk narrows a search to the letters that may leave after their doNotDeliverUntilDate, which Digital Post
// refuses: those whose date has passed, and those whose date is today or tomorrow and that are not leaving promptly.
// It reads only the index letters_dated. Dates are compared with <, since a stored one may end in a time zone.
func (c *conditions) dateAtRisk() {
	now := time.Now().In(memo.Denmark())
	c.add(`status = 'queued' AND deliver_on <> '' AND waiting_since IS NULL AND deliver_on < ?`, string(memo.On(now.AddDate(0, 0, 2))))
	c.add(`(deliver_on < ? OR failures > 0 OR queued_at < ?
		OR batch IN (SELECT seq FROM batches WHERE batches.status IN ('checking', 'held'))
		OR system IN (SELECT system FROM paused_calls WHERE kind = '' OR `+c.among("kind", SendingPauses[:])+`))`,
		string(memo.On(now)), at(now.Add(-promptly)))
}

// DateRisk is how many letters may leave after their doNotDeliverUntilDate, and the first of their dates.
type DateRisk struct {
	Letters int
	First   memo.Date
}

// SystemDateRisk returns the risk to a system's letters.
func (r Reader) SystemDateRisk(system string) (DateRisk, error) {
	return r.dateRisk("system = ?", system)
}

// BatchDateRisk returns the risk to a batch's letters.
func (r Reader) BatchDateRisk(b *Batch) (DateRisk, error) {
	return r.dateRisk("system = ? AND COALESCE(batch, 0) = ?", b.System, b.Seq) // COALESCE rules out letters_by_batch, which has all its rows
}

// LetterDateRisk returns the risk to one letter.
func (r Reader) LetterDateRisk(l *Letter) (DateRisk, error) {
	if l.DeliverOn == "" || l.Status != lifecycle.Queued {
		return DateRisk{}, nil
	}
	return r.dateRisk("seq = ?", l.Seq)
}

func (r Reader) dateRisk(among string, values ...any) (DateRisk, error) {
	var c conditions
	c.add(among, values...)
	c.add(uploadComplete)
	c.dateAtRisk()
	return one(r, func(rows *sql.Rows) (risk DateRisk, err error) {
		err = rows.Scan(&risk.Letters, orNull((*string)(&risk.First)))
		return risk, err
	}, `SELECT COUNT(*), MIN(deliver_on) FROM letters WHERE `+strings.Join(c.terms, " AND "), c.args...)
}
