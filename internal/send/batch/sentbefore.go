package batch

import (
	"errors"
	"fmt"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

const (
	// sentWindow is how long a letter that has arrived counts as sent before.
	sentWindow = 30 * 24 * time.Hour
	// maxSentBeforeRows is the most that an answer lists.
	maxSentBeforeRows = 200
)

var noDigest = memo.Finding{Code: "digest.missing", Field: "digest", Message: "is needed with skipSent, since it is how the same letter is known"}

// leaveOutSent removes some letters from a batch whose recipients have had them, and reports whether none is left.
// It says so only after a look at every row in this transaction. So of two uploads with the same letter, the one
// that is completed last leaves it out, and one that breaks off keeps no letter from anyone.
func (u *upload) leaveOutSent(tx *store.Tx, b *store.Batch) (done bool, err error) {
	twins, err := tx.Twins(b, tx.Now.Add(-sentWindow), u.leftOutTo, sliceRows)
	if err != nil {
		return false, err
	}
	done, u.leftOutTo = len(twins) == 0 && u.leftOutTo == 0, 0
	for _, t := range twins {
		l, err := tx.LetterInRow(b, t.Row)
		if err != nil {
			return false, err
		}
		s, err := tx.Summary(l)
		if err != nil {
			return false, err
		}
		row := store.Skipped{Row: t.Row, Reference: l.Reference, Recipient: s.Recipient, RecipientType: s.RecipientType, Twin: t.Other}
		if err := errors.Join(tx.RemoveLetter(l), tx.AddSkipped(b, row)); err != nil {
			return false, err
		}
		u.leftOutTo = t.Row
	}
	return done, nil
}

// SentBefore tells whose letter in a batch is one that they have had already, or that is on its way to them.
type SentBefore struct {
	Count int `json:"count"`
	// LeftOut is set if those rows became no letter.
	LeftOut bool `json:"leftOut"`
	// Rows are the first of them.
	Rows []SentRow `json:"rows"`
}

// SentRow is one such row. All but Row is about the earlier letter, and is set only for a client that may see that.
type SentRow struct {
	Row     int64            `json:"row"`
	ID      string           `json:"id,omitempty"`
	Status  lifecycle.Status `json:"status,omitempty"`
	Held    bool             `json:"held,omitempty"`
	Created time.Time        `json:"createdAt,omitzero"`
}

// DescribeSentBefore returns what a client is told of a batch's rows that were sent before, or nil if it has none.
func DescribeSentBefore(r store.Reader, b *store.Batch, c *config.Client) (*SentBefore, error) {
	twins, count, err := r.LeftOutTwins(b, maxSentBeforeRows)
	s := &SentBefore{Count: count, LeftOut: count > 0}
	if err == nil && !s.LeftOut {
		twins, err = r.Twins(b, time.Now().Add(-sentWindow), 0, MaxRows)
		s.Count = len(twins)
	}
	if err != nil || s.Count == 0 {
		return nil, err
	}
	for _, t := range twins[:min(len(twins), maxSentBeforeRows)] {
		row := SentRow{Row: t.Row}
		l, err := r.LetterAt(t.Other)
		if err != nil && !errors.Is(err, store.ErrNotFound) {
			return nil, err
		} else if err == nil && c.May(config.ScopeRead) && access.Owns(c, l.Client, l.System) {
			row.ID, row.Status, row.Held, row.Created = l.ID, l.Status, l.Held, l.Created
		}
		s.Rows = append(s.Rows, row)
	}
	return s, nil
}

// leftOutWarnings tells of rows that were left out for the sake of a letter which then did not arrive.
func leftOutWarnings(r store.Reader, b *store.Batch) (memo.Findings, error) {
	n, err := r.LeftOutInVain(b)
	if err != nil || n == 0 {
		return nil, err
	}
	return memo.Findings{{Code: "left.out.in.vain", Warning: true, Message: fmt.Sprintf(
		"For %d of the rows that were left out, the earlier letter has since been stopped or rejected. Send the same mailing again to reach them.", n)}}, nil
}
