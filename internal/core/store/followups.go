package store

import (
	"database/sql"
	"errors"
	"reflect"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
)

// FollowUps is raised when one of a system's letters begins to be followed.
func FollowUps(system string) Topic { return Topic{"follow-ups", system} }

// FollowUpKind returns how a letter is followed once it is completed, or "" if it is not.
func (s Summary) FollowUpKind() lifecycle.FollowUpKind {
	switch {
	case s.NemSMS:
		return lifecycle.NemSMS
	case s.LegalNotification:
		return lifecycle.LegalNotification
	}
	return ""
}

// FollowUpOf returns what is known of a letter after it was completed. One that was too old to be followed when
// the gateway was upgraded has its kind only in its summary, and its outcome is not known.
func FollowUpOf(l *Letter, s Summary) lifecycle.FollowUp {
	state := l.Letter
	state.FollowUp.Kind = s.FollowUpKind()
	return state.AfterCompleted()
}

// saveFollowUp writes the period that a letter is followed in, if that has changed.
func (tx *Tx) saveFollowUp(l *Letter, next lifecycle.FollowUp) error {
	if next.Followed() == l.FollowUp.Followed() {
		return nil
	}
	kind := ""
	if next.Followed() {
		kind, tx.topics[FollowUps(l.System)] = string(next.Kind), true
	}
	return tx.update("letters", l.Seq, text("follow", kind).orNull(), moment("follow_since", next.From), moment("follow_until", next.Until))
}

// ChangedBy reports whether an entry of the event log is news to a letter. Most are read more than once, and need no write.
func (l *Letter) ChangedBy(e lifecycle.OutcomeLogged) bool {
	next, err := lifecycle.Next(l.Letter, e, lifecycle.Situation{Now: time.Now(), HandedIn: l.Created, CallersUUID: l.CallersUUID})
	return err != nil || !reflect.DeepEqual(l.FollowUp, next.FollowUp)
}

// FollowedSpan has the times from which a system's letters of one kind are followed. Each is zero if there is no such letter.
type FollowedSpan struct {
	// Oldest and Newest are of those that have begun, and Coming is of the first that waits for its date.
	Oldest, Newest, Coming time.Time
}

const followed = ` FROM letters WHERE system = $1 AND follow = $2 AND follow IS NOT NULL`

// FollowedSpan returns the span as it is at a time.
func (r Reader) FollowedSpan(system string, kind lifecycle.FollowUpKind, now time.Time) (FollowedSpan, error) {
	return one(r, func(rows *sql.Rows) (s FollowedSpan, err error) {
		err = rows.Scan(millis{&s.Oldest}, millis{&s.Newest}, millis{&s.Coming})
		return s, err
	}, `SELECT (SELECT MIN(follow_since)`+followed+` AND follow_since <= $3), (SELECT MAX(follow_since)`+followed+` AND follow_since <= $3),
		(SELECT MIN(follow_since)`+followed+` AND follow_since > $3)`, system, string(kind), at(now))
}

// FollowedFilter selects letters that are followed. An empty field selects all.
type FollowedFilter struct {
	System string
	// NotOf leaves out the letters of these systems.
	NotOf []string
	Kind  lifecycle.FollowUpKind
	// EndingBy selects those whose period is over by then.
	EndingBy time.Time
}

func (f FollowedFilter) conditions() *conditions {
	var c conditions
	c.add("follow IS NOT NULL")
	c.equal("system", f.System)
	c.add("NOT (" + c.among("system", f.NotOf) + ")")
	c.equal("follow", string(f.Kind))
	if !f.EndingBy.IsZero() {
		c.add("follow_until <= ?", at(f.EndingBy))
	}
	return &c
}

// Follows reports whether some letter fits the filter.
func (r Reader) Follows(f FollowedFilter) (bool, error) {
	c := f.conditions()
	query := `SELECT seq FROM letters` + c.page(followedOrder, 1)
	found, err := all(r, scalar[int64], query, c.args...)
	return len(found) > 0, err
}

const followedOrder = "system, follow, follow_since"

// StopFollowing lets go of some of the letters that fit the filter.
func (tx *Tx) StopFollowing(f FollowedFilter, limit int, why note.Note) error {
	c := f.conditions()
	query := selectLetters + c.page(followedOrder, limit)
	letters, err := all(tx.Reader, scanEvenIfDamaged, query, c.args...)
	for _, l := range letters {
		if l.damaged {
			err = errors.Join(err, tx.saveFollowUp(l.Letter, lifecycle.FollowUp{}))
		} else {
			err = errors.Join(err, tx.Step(l.Letter, lifecycle.StopFollowing{Why: why}))
		}
	}
	return err
}

// scannedLetter is a letter whose history may be damaged. Such a one must not hold up the rest, and must
// not be stepped, since that would overwrite what is left of its history.
type scannedLetter struct {
	*Letter
	damaged bool
}

func scanEvenIfDamaged(rows *sql.Rows) (scannedLetter, error) {
	l, err := scanLetter(rows)
	if errors.Is(err, ErrDamagedHistory) {
		return scannedLetter{l, true}, nil
	}
	return scannedLetter{l, false}, err
}

// BatchHasFollowUps reports whether a batch has a letter of a kind that is followed.
func (r Reader) BatchHasFollowUps(b *Batch) (bool, error) {
	return one(r, scalar[bool], `SELECT EXISTS (SELECT 1 FROM letters WHERE batch = $1 AND history LIKE '%"followUp":%')`, b.Seq)
}

// unsortedBelow counts down over the letters that were stored before any was followed. Migration 010 sets it. It cannot
// sort them itself, since a letter's kind is in its sealed summary.
const unsortedBelow = "follow_ups_unsorted_below"

// HasUnsortedLetters reports whether [Tx.SortOlderLetters] has work to do.
func (r Reader) HasUnsortedLetters() (bool, error) {
	below, err := r.counter(unsortedBelow)
	return below > 0, err
}

// SortOlderLetters looks at the next of the letters from before the upgrade, newest first. It has those followed that
// are unfinished, or would still be followed if they had been from the start.
func (tx *Tx) SortOlderLetters(limit int) error {
	below, err := tx.counter(unsortedBelow)
	if err != nil {
		return err
	}
	letters, err := all(tx.Reader, scanEvenIfDamaged, selectLetters+` WHERE seq < $1 ORDER BY seq DESC LIMIT $2`, below, limit)
	if err != nil {
		return err
	}
	if len(letters) == 0 {
		return tx.exec(`DELETE FROM settings WHERE name = $1`, unsortedBelow)
	}
	for _, l := range letters {
		if l.damaged || !tx.stillToFollow(l.Letter, lifecycle.LegalNotification) { // the longest period
			continue
		}
		summary, _ := tx.Summary(l.Letter) // a damaged one has no kind, and must not hold up the rest
		if kind := summary.FollowUpKind(); kind != "" && tx.stillToFollow(l.Letter, kind) {
			err = errors.Join(err, tx.Step(l.Letter, lifecycle.Follow{Kind: kind}))
		}
	}
	_, countErr := tx.addToCounter(unsortedBelow, letters[len(letters)-1].Seq-below)
	return errors.Join(err, countErr)
}

func (tx *Tx) stillToFollow(l *Letter, kind lifecycle.FollowUpKind) bool {
	start := tx.Now.Add(-kind.Period())
	day, _ := l.DeliverOn.Time() // zero if it has no date
	return !l.Status.Final() || l.Status == lifecycle.Completed && (l.Updated.After(start) || day.After(start))
}
