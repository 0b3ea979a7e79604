package store

import (
	"database/sql"
	"errors"
	"strconv"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/memo"
)

// PaperQueue is raised when a letter's state on paper has changed.
var PaperQueue = Topic{kind: "paper"}

func (tx *Tx) savePaper(l *Letter, before lifecycle.Paper) error {
	tx.topics[PaperQueue] = true
	if err := tx.countRequest(before, l.Paper); err != nil {
		return err
	}
	return tx.update("letters", l.Seq, text("paper", l.Paper.Status).orNull(), moment("paper_due_at", l.Paper.Due),
		moment("paper_left_at", l.Paper.LeftAt), number("paper_file", l.Paper.File).orNull())
}

// countRequest keeps the day's count of what the print service has got, or may have. It is kept apart
// from the letters, since one may be sent twice in a day, or be removed by retention.
func (tx *Tx) countRequest(before, now lifecycle.Paper) (err error) {
	switch {
	case before.LeftAt.IsZero() && !now.LeftAt.IsZero():
		_, err = tx.addToCounter(paperOn(now.LeftAt), 1)
	case !before.LeftAt.IsZero() && now.LeftAt.IsZero() && now.Round == before.Round: // it was not taken
		_, err = tx.addToCounter(paperOn(before.LeftAt), -1)
	}
	return err
}

func paperOn(day time.Time) string { return "paper_on_" + string(memo.On(day)) }

// counter reads a number that is kept among the settings. It is 0 until something is added to it.
func (r Reader) counter(name string) (int64, error) {
	return one(r, scalar[int64], `SELECT COALESCE(MAX(value), '0') FROM settings WHERE name = $1`, name)
}

func (tx *Tx) addToCounter(name string, n int64) (sum int64, err error) {
	if err := tx.need(wholeStore); err != nil {
		return 0, err
	}
	before, err := tx.counter(name)
	if err != nil {
		return 0, err
	}
	return before + n, tx.exec(`INSERT INTO settings (name, value) VALUES ($1, $2) ON CONFLICT (name) DO UPDATE SET value = excluded.value`,
		name, strconv.FormatInt(before+n, 10))
}

// Address gives a letter a postal address, if its state allows that.
func (tx *Tx) Address(l *Letter, address postal.Address, by string) error {
	summary, err := tx.Summary(l)
	if err != nil {
		return err
	}
	summary.Address = &address
	private, _, err := sealJSON(tx, summary, placeOf("letters.summary", l.ID, ""))
	if err != nil {
		return err
	}
	if err := tx.Step(l, lifecycle.Addressed{By: by}); err != nil {
		return err
	}
	return tx.exec(`UPDATE letters SET summary = $2 WHERE seq = $1`, l.Seq, private)
}

// NextPaper returns the letter of some systems that is first in the queue for paper.
func (r Reader) NextPaper(systems []string) (first *Letter, err error) {
	for _, system := range systems {
		l, err := one(r, scanLetter, selectLetters+` WHERE paper = 'queued' AND system = $1 AND paper_due_at IS NOT NULL
			AND paper_left_at IS NULL ORDER BY paper_due_at LIMIT 1`, system)
		if err != nil && !errors.Is(err, ErrNotFound) {
			return nil, err
		} else if err == nil && (first == nil || l.Paper.Due.Before(first.Paper.Due)) {
			first = l
		}
	}
	if first == nil {
		return nil, ErrNotFound
	}
	return first, nil
}

// NextPaperUnderway returns the letter whose lease on a request to the print service ends first.
func (r Reader) NextPaperUnderway() (*Letter, error) {
	return one(r, scanLetter, selectLetters+` WHERE paper = 'queued' AND paper_left_at IS NOT NULL ORDER BY paper_due_at LIMIT 1`)
}

// PaperOn counts the letters that the print service has got, or may have, on a Danish day.
func (r Reader) PaperOn(day time.Time) (int64, error) { return r.counter(paperOn(day)) }

// PaperCount is how many of a system's letters have a status on paper.
type PaperCount struct {
	System string
	Status lifecycle.PaperStatus
	N      int
	// Due counts the queued letters that may leave now or have been tried, of which the oldest has waited since DueSince.
	Due      int
	DueSince time.Time
	// InFiles counts those that are in a print file, and are not marked as posted.
	InFiles int
	// Unreported counts those that the print service has had for a week with no report that they are printed.
	Unreported int
}

func scanPaperCount(rows *sql.Rows) (c PaperCount, err error) {
	err = rows.Scan(&c.System, (*string)(&c.Status), &c.N, &c.Due, millis{&c.DueSince}, &c.InFiles, &c.Unreported)
	return c, err
}

// paperDueSince is the SQL for when a queued letter began to wait for the print service, or NULL if it has not by $1.
// A failed attempt puts the due time off, so then it is the time of the round's first, which alone has an event.
const paperDueSince = `CASE WHEN paper = 'queued' AND history LIKE '%"failures":%'
	THEN (SELECT MAX(at) FROM events WHERE letter = letters.seq AND type = 'paper.attempt_failed') WHEN paper_due_at <= $1 THEN paper_due_at END`

// countPaper returns the query for [Reader.PaperCounts]. It reads only an index, but for the letters that are queued.
func (r Reader) countPaper() string {
	count := `(SELECT COUNT(*) FROM ` + r.indexed("letters", "letters_paper") + ` WHERE paper = kind.paper AND system = kind.system`
	return `SELECT system, paper, COUNT(*), COUNT(` + paperDueSince + `), MIN(` + paperDueSince + `), 0, 0
		FROM letters WHERE paper = 'queued' GROUP BY paper, system
		UNION ALL SELECT system, paper, ` + count + `), 0, NULL,
			CASE WHEN paper = 'printed' THEN ` + count + ` AND paper_file IS NOT NULL) ELSE 0 END,
			CASE WHEN paper = 'sent' THEN ` + count + ` AND paper_left_at < $2) ELSE 0 END
		FROM (SELECT DISTINCT paper, system FROM (` + r.runs(listedPaperLetters, "paper <> 'queued'") + `) AS run) AS kind ORDER BY 2, 1`
}

const week = 7 * 24 * time.Hour

// PaperCounts counts each system's letters by their status on paper.
func (r Reader) PaperCounts() ([]PaperCount, error) {
	return all(r, scanPaperCount, r.countPaper(), at(time.Now()), at(time.Now().Add(-week)))
}

// paperOfBatch is the SQL condition for the letters of the batch $1 that have a status on paper. It is a range, so that
// PostgreSQL prefers letters_paper_of_batch to reading the whole batch, also when it has no statistics.
const paperOfBatch = `batch = $1 AND paper BETWEEN 'a' AND 'z'`

// BatchPaper counts a batch's letters by their status on paper.
func (r Reader) BatchPaper(b *Batch) (map[lifecycle.PaperStatus]int, error) {
	rows, err := all(r, func(rows *sql.Rows) (c PaperCount, err error) {
		err = rows.Scan((*string)(&c.Status), &c.N)
		return c, err
	}, `SELECT paper, COUNT(*) FROM letters WHERE `+paperOfBatch+` GROUP BY paper`, b.Seq)
	counts := map[lifecycle.PaperStatus]int{}
	for _, c := range rows {
		counts[c.Status] = c.N
	}
	return counts, err
}

// hasAddress is the SQL condition for a letter that has a postal address.
const hasAddress = `history LIKE '%"addresses":%'`

// HeldWithAddress counts a batch's held letters that have a postal address.
func (r Reader) HeldWithAddress(b *Batch) (int, error) {
	return one(r, scalar[int], `SELECT COUNT(*) FROM `+r.indexed("letters", "letters_held_with_address")+`
		WHERE batch = $1 AND status = 'queued' AND queued_at IS NULL AND `+hasAddress, b.Seq)
}

// BatchHasAddress reports whether any of a batch's letters has a postal address. It may read them all.
func (r Reader) BatchHasAddress(b *Batch) (bool, error) {
	return one(r, scalar[bool], `SELECT EXISTS (SELECT 1 FROM letters WHERE batch = $1 AND `+hasAddress+`)`, b.Seq)
}

// OnPaper counts those of a batch's rejected letters that go on paper, may have, or that someone has seen to.
func (r Reader) OnPaper(b *Batch) (int, error) {
	return one(r, scalar[int], `SELECT COUNT(*) FROM letters WHERE `+paperOfBatch+` AND `+unindexed(`(paper IN ('queued', 'sent', 'printed', 'posted', 'unknown')
		OR paper_left_at IS NOT NULL OR paper = 'handled' AND history NOT LIKE '%"cancel":true%')`), b.Seq)
}

// PrintFile is letters that were taken together to be printed by hand.
type PrintFile struct {
	ID      int64 `json:"id"`
	Letters int   `json:"letters"`
	// Unposted counts those that are yet to be marked as posted.
	Unposted int `json:"unposted"`
}

// PrintFiles returns the newest print files, as far as they hold letters that fit a filter's View, Batch and PrintFile.
func (r Reader) PrintFiles(f LetterFilter) ([]PrintFile, error) {
	var c conditions
	c.add("paper_file IS NOT NULL")
	c.add(unindexed(c.visibleSent(f.View)))
	if f.Batch != 0 {
		c.add(unindexed("batch = ?"), f.Batch)
	}
	if f.PrintFile != 0 {
		c.add("paper_file = ?", f.PrintFile)
	}
	return all(r, func(rows *sql.Rows) (p PrintFile, err error) {
		err = rows.Scan(&p.ID, &p.Letters, &p.Unposted)
		return p, err
	}, `SELECT paper_file, COUNT(*), COUNT(*) FILTER (WHERE paper = 'printed') FROM letters`+c.where()+` GROUP BY paper_file ORDER BY paper_file DESC LIMIT 1000`, c.args...)
}

// NewPrintFile returns a number that no print file has had.
func (tx *Tx) NewPrintFile() (int64, error) { return tx.addToCounter("print_files", 1) }
