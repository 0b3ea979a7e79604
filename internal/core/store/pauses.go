package store

import (
	"database/sql"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
)

// retryPause is how long a paused kind of call waits before it is tried again. The cause is
// often mended in Administrativ Adgang, Digital Post's portal, where the gateway cannot see it.
const retryPause = 5 * time.Minute

// Pause is why a system does not make a kind of call.
type Pause struct {
	// Calls is the kind. It is empty when an operator has paused them all, and then RetryAt is zero.
	Calls  string    `json:"calls,omitempty"`
	Reason note.Note `json:"reason"`
	Since  time.Time `json:"since"`
	// RetryAt is when a call is tried again.
	RetryAt time.Time `json:"retryAt,omitzero"`
}

// Pauses returns a system's pauses: an operator's first, and then the oldest.
func (r Reader) Pauses(system string) ([]Pause, error) {
	return all(r, func(rows *sql.Rows) (p Pause, err error) {
		err = rows.Scan(&p.Calls, &p.Reason, millis{&p.Since}, millis{&p.RetryAt})
		return p, err
	}, `SELECT kind, reason, since, retry_at FROM paused_calls WHERE system = $1 ORDER BY kind <> '', since, kind`, system)
}

// Pause returns the first of a system's pauses, or nil if it is running.
func (r Reader) Pause(system string) (*Pause, error) {
	pauses, err := r.Pauses(system)
	if len(pauses) == 0 {
		return nil, err
	}
	return &pauses[0], err
}

// PauseCalls pauses a kind of call, or puts off the next try of one that is paused. An empty kind pauses all until [Tx.EndPauses].
func (tx *Tx) PauseCalls(system, calls string, reason note.Note) error {
	earlier, err := tx.Pauses(system)
	if err != nil {
		return err
	}
	p := Pause{Calls: calls, Reason: reason, Since: tx.Now}
	i := slices.IndexFunc(earlier, func(e Pause) bool { return e.Calls == calls })
	if i >= 0 {
		p.Since = earlier[i].Since
	}
	switch calls {
	case "":
	case SendingPauses[lifecycle.AtReceipt]:
		// Each try may use up a letter's UUID, so they thin out.
		p.RetryAt = tx.Now.Add(min(max(retryPause, tx.Now.Sub(p.Since)/2), time.Hour))
	default:
		p.RetryAt = tx.Now.Add(retryPause)
	}
	err = tx.exec(`INSERT INTO paused_calls (system, kind, reason, since, retry_at) VALUES ($1, $2, $3, $4, $5)
		ON CONFLICT (system, kind) DO UPDATE SET reason = excluded.reason, retry_at = excluded.retry_at`,
		system, calls, reason, at(p.Since), at(p.RetryAt))
	if err != nil || i >= 0 || calls != "" && len(earlier) > 0 {
		return err
	}
	return tx.AddEvent(Event{Type: SystemPaused, System: system, Detail: Detail{Note: reason, NextAttempt: p.RetryAt}})
}

// EndPause lets a kind of call be made again. When it was the last, the system has resumed.
func (tx *Tx) EndPause(system, calls string) error {
	if ended, err := tx.execChanged(`DELETE FROM paused_calls WHERE system = $1 AND kind = $2`, system, calls); err != nil || !ended {
		return err
	}
	tx.topics[everything] = true
	if left, err := tx.Pause(system); err != nil || left != nil {
		return err
	}
	return tx.AddEvent(Event{Type: SystemResumed, System: system})
}

// EndPauses ends all of a system's pauses, whatever caused them.
func (tx *Tx) EndPauses(system string, why note.Note) error {
	if ended, err := tx.execChanged(`DELETE FROM paused_calls WHERE system = $1`, system); err != nil || !ended {
		return err
	}
	tx.topics[everything] = true
	return tx.AddEvent(Event{Type: SystemResumed, System: system, Detail: Detail{Note: why}})
}

// RetryPauses lets the calls that Digital Post refused be tried again now, since the cause may have been mended.
func (tx *Tx) RetryPauses() error {
	tx.topics[everything] = true
	return tx.exec(`UPDATE paused_calls SET retry_at = 1 WHERE retry_at IS NOT NULL`)
}
