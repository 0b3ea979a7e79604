package store

import (
	"database/sql"
	"errors"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/postal"
)

// PaperQueue is raised when a letter's state on paper has changed.
var PaperQueue = Topic{kind: "paper"}

func (tx *Tx) savePaper(l *Letter) error {
	tx.topics[PaperQueue] = true
	return tx.exec(`UPDATE letters SET paper = $2, paper_due_at = $3, paper_left_at = $4, paper_file = $5 WHERE seq = $1`,
		l.Seq, orNull((*string)(&l.Paper.Status)), at(l.Paper.Due), at(l.Paper.LeftAt), orNull(&l.Paper.File))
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

// PaperSince counts the letters that the print service has got, or may have, since a time.
func (r Reader) PaperSince(t time.Time) (int, error) {
	return one(r, scalar[int], `SELECT COUNT(*) FROM letters WHERE paper_left_at >= $1`, at(t))
}

// PaperCount is how many of a system's letters have a status on paper.
type PaperCount struct {
	System string
	Status lifecycle.PaperStatus
	N      int
	// Due counts the queued letters that may leave now, of which the oldest could at DueSince.
	Due      int
	DueSince time.Time
	// InFiles counts those that are in a print file, and are not marked as posted.
	InFiles int
}

func scanPaperCount(rows *sql.Rows) (c PaperCount, err error) {
	err = rows.Scan(&c.System, (*string)(&c.Status), &c.N, &c.Due, millis{&c.DueSince}, &c.InFiles)
	return c, err
}

const countPaper = `SELECT system, paper, COUNT(*), COUNT(*) FILTER (WHERE paper_due_at <= $1), MIN(paper_due_at) FILTER (WHERE paper_due_at <= $1),
	COUNT(*) FILTER (WHERE paper = 'printed' AND paper_file IS NOT NULL) FROM letters WHERE paper IS NOT NULL`

// PaperCounts counts each system's letters by their status on paper.
func (r Reader) PaperCounts() ([]PaperCount, error) {
	return all(r, scanPaperCount, countPaper+` GROUP BY paper, system ORDER BY paper, system`, at(time.Now()))
}

// BatchPaper counts a batch's letters by their status on paper.
func (r Reader) BatchPaper(b *Batch) (map[lifecycle.PaperStatus]int, error) {
	rows, err := all(r, scanPaperCount, countPaper+` AND batch = $2 GROUP BY system, paper`, at(time.Now()), b.Seq)
	counts := map[lifecycle.PaperStatus]int{}
	for _, c := range rows {
		counts[c.Status] += c.N
	}
	return counts, err
}

// BatchAddressed counts a batch's queued letters that have a postal address.
func (r Reader) BatchAddressed(b *Batch) (int, error) {
	return one(r, scalar[int], `SELECT COUNT(*) FROM letters WHERE batch = $1 AND status = 'queued' AND history LIKE '%"addresses":%'`, b.Seq)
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
	c.add(c.visibleSent(f.View))
	if f.Batch != 0 {
		c.add("batch = ?", f.Batch)
	}
	if f.PrintFile != 0 {
		c.add("paper_file = ?", f.PrintFile)
	}
	return all(r, func(rows *sql.Rows) (p PrintFile, err error) {
		err = rows.Scan(&p.ID, &p.Letters, &p.Unposted)
		return p, err
	}, `SELECT paper_file, COUNT(*), COUNT(*) FILTER (WHERE paper = 'printed') FROM letters`+c.where()+` GROUP BY paper_file ORDER BY paper_file DESC LIMIT 1000`, c.args...)
}

// NewPrintFile returns the number for another print file.
func (tx *Tx) NewPrintFile() (int64, error) {
	return one(tx.Reader, scalar[int64], `SELECT COALESCE(MAX(paper_file), 0) + 1 FROM letters WHERE paper_file IS NOT NULL`)
}
