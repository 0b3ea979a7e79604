package store

import (
	"database/sql"
	"errors"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/memo"
)

// LetterFilter selects letters. An empty field selects all.
type LetterFilter struct {
	View              View
	System, Reference string
	Status            lifecycle.Status
	ErrorCode         string
	Batch             int64
	// Row selects one row of the batch.
	Row     int64
	Answers string
	// Period is when they were handed in.
	Period    Period
	Recipient memo.ID
	Overdue   bool
	Paper     lifecycle.PaperStatus
	PrintFile int64
	// PaperReady selects those that may leave on paper by then, and are not under way.
	PaperReady time.Time
	// DateAtRisk selects those that may leave after their doNotDeliverUntilDate.
	DateAtRisk bool
	// Before is the Seq at which the last page ended.
	Before int64
	Limit  int
}

// Letters returns the letters that fit the filter, newest first.
func (r Reader) Letters(f LetterFilter) ([]*Letter, error) {
	l := newList(f.Limit)
	l.ofRuns(l.visibleSent(f.View))
	l.runsWith("system", f.System)
	l.runsWith("status", string(f.Status))
	l.runsWith("error_code", f.ErrorCode)
	l.between(0, f.Before)
	l.add(uploadComplete)
	if err := errors.Join(l.inBatch(r, f.Batch), l.within(r, "letters", f.Period)); err != nil {
		return nil, err
	}
	if f.Overdue {
		l.add("waiting_since IS NOT NULL AND overdue")
		l.equal("paper", string(f.Paper))
	} else {
		l.runsWith("paper", string(f.Paper))
	}
	if !f.PaperReady.IsZero() {
		l.add("paper_due_at <= ? AND paper_left_at IS NULL", at(f.PaperReady))
		l.add("COALESCE(batch, 0) NOT IN (SELECT seq FROM batches WHERE batches.status = 'cancelled')")
	}
	// These filters have an index of their own. Each is more selective than those above it, so the last one is used.
	var index, key string
	findBy := func(itsIndex, term string) {
		if key != "" {
			l.add(key)
		}
		index, key = itsIndex, term
	}
	if f.DateAtRisk {
		dated, atRisk := l.dateAtRisk()
		l.add(atRisk)
		findBy("letters_dated", dated)
	}
	if f.PrintFile != 0 {
		findBy("letters_paper_file", "paper_file = "+l.parameter(f.PrintFile))
	}
	if f.Recipient != "" {
		findBy("letters_by_recipient", r.matches(l.conditions, "recipient", []byte(f.Recipient)))
	}
	if f.Answers != "" {
		findBy("letters_by_answer", "answers = "+l.parameter(strings.ToLower(f.Answers)))
	}
	if f.Row != 0 {
		findBy("letters_by_batch", "batch = "+l.parameter(f.Batch)+" AND batch_row = "+l.parameter(f.Row))
	}
	var page string
	switch {
	case key != "":
		l.equal("reference", f.Reference)
		page = l.found(r, "letters", index, key)
	case f.Reference != "":
		page = l.withReference(r, "letters", f.Reference)
	case f.Overdue:
		page = l.merged(r, listedOverdueLetters)
	case f.Paper != "":
		page = l.merged(r, listedPaperLetters)
	default:
		page = l.merged(r, listedLetters)
	}
	return readPage(r, l, scanLetter, selectLetters, page)
}

// inBatch narrows a list of letters to a batch, unless that is 0. A batch's letters are stored in the order of
// their rows, so they lie between its first and its last.
func (l *list) inBatch(r Reader, batch int64) error {
	if batch == 0 {
		return nil
	}
	ends, err := one(r, func(rows *sql.Rows) (seq [2]int64, err error) {
		err = rows.Scan(orNull(&seq[0]), orNull(&seq[1]))
		return seq, err
	}, `SELECT (SELECT seq FROM letters WHERE batch = $1 ORDER BY batch_row LIMIT 1), (SELECT seq FROM letters WHERE batch = $1 ORDER BY batch_row DESC LIMIT 1)`, batch)
	l.between(ends[0]-1, ends[1]+1)
	l.add("batch = ?", batch)
	return err
}

// InboxFilter selects received letters. An empty field selects all, except that
// those which are scanning or quarantined come only when Status asks for them.
type InboxFilter struct {
	View                      View
	System, Endpoint, Answers string
	Status                    lifecycle.InboxStatus
	Sender                    memo.ID
	Period                    Period
	// Before is the Seq at which the last page ended.
	Before int64
	Limit  int
}

// ReceivedLetters returns the received letters that fit the filter, newest first.
func (r Reader) ReceivedLetters(f InboxFilter) ([]*ReceivedLetter, error) {
	l := newList(f.Limit)
	l.ofRuns(l.visibleReceived(f.View))
	l.runsWith("system", f.System)
	l.runsWith("endpoint", f.Endpoint)
	l.runsWith("status", string(f.Status))
	if f.Status == "" {
		l.ofRuns("status NOT IN ('scanning', 'quarantined')")
	}
	l.between(0, f.Before)
	if err := l.within(r, "posts", f.Period); err != nil {
		return nil, err
	}
	var page string
	switch {
	case f.Sender != "":
		l.equal("answers", strings.ToLower(f.Answers))
		page = l.found(r, "posts", "posts_by_sender", r.matches(l.conditions, "sender", []byte(f.Sender)))
	case f.Answers != "":
		page = l.found(r, "posts", "posts_by_answer", "answers = "+l.parameter(strings.ToLower(f.Answers)))
	default:
		page = l.merged(r, listedReceived)
	}
	return readPage(r, l, scanReceived, selectReceived, page)
}
