package store

import (
	"database/sql"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/memo"
)

// promptly is how long a letter may be queued and still count as leaving in time.
const promptly = 30 * time.Minute

// dateAtRisk returns the SQL conditions for the letters that may leave after their doNotDeliverUntilDate, which Digital Post
// refuses: those whose date has passed, and those whose date is today or tomorrow and that are not leaving promptly.
// Both read only the index letters_dated. Dates are compared with <, since a stored one may end in a time zone.
func (c *conditions) dateAtRisk() (dated, atRisk string) {
	now := time.Now().In(memo.Denmark())
	dated = `status = 'queued' AND deliver_on <> '' AND waiting_since IS NULL AND deliver_on < ` + c.parameter(string(memo.On(now.AddDate(0, 0, 2))))
	return dated, `(deliver_on < ` + c.parameter(string(memo.On(now))) + ` OR failures > 0 OR queued_at < ` + c.parameter(at(now.Add(-promptly))) + `
		OR batch IN (SELECT seq FROM batches WHERE batches.status IN ('checking', 'held'))
		OR system IN (SELECT system FROM paused_calls WHERE kind = '' OR ` + c.among("kind", SendingPauses[:]) + `))`
}

// DateRisk is how many letters may leave after their doNotDeliverUntilDate, and the first of their dates.
type DateRisk struct {
	Letters int
	First   memo.Date
}

// SystemDateRisk returns the risk to a system's letters.
func (r Reader) SystemDateRisk(system string) (DateRisk, error) {
	return r.dateRisk(r.indexed("letters", "letters_dated"), "system = ?", system)
}

// BatchDateRisk returns the risk to a batch's letters.
func (r Reader) BatchDateRisk(b *Batch) (DateRisk, error) {
	return r.dateRisk(r.indexed("letters", "letters_dated"), "system = ? AND COALESCE(batch, 0) = ?", b.System, b.Seq) // COALESCE rules out letters_by_batch, which has all its rows
}

// LetterDateRisk returns the risk to one letter.
func (r Reader) LetterDateRisk(l *Letter) (DateRisk, error) {
	if l.DeliverOn == "" || l.Status != lifecycle.Queued {
		return DateRisk{}, nil
	}
	return r.dateRisk("letters", "seq = ?", l.Seq)
}

func (r Reader) dateRisk(from, among string, values ...any) (DateRisk, error) {
	var c conditions
	c.add(among, values...)
	c.add(uploadComplete)
	dated, atRisk := c.dateAtRisk()
	c.add(dated + " AND " + atRisk)
	return one(r, func(rows *sql.Rows) (risk DateRisk, err error) {
		err = rows.Scan(&risk.Letters, orNull((*string)(&risk.First)))
		return risk, err
	}, `SELECT COUNT(*), MIN(deliver_on) FROM `+from+c.where(), c.args...)
}
