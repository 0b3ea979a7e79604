package store

import (
	"database/sql"
	"errors"
	"time"

	"github.com/postbud/postbud/internal/core/note"
)

// Pause is why a system makes no calls.
type Pause struct {
	Reason note.Note `json:"reason"`
	Since  time.Time `json:"since"`
	// RetryAt is when a call is tried again. It is zero when an operator paused the system.
	RetryAt time.Time `json:"retryAt,omitzero"`
}

// Pause returns a system's pause, or nil if it is running.
func (r Reader) Pause(system string) (*Pause, error) {
	p, err := one(r, func(rows *sql.Rows) (*Pause, error) {
		p := new(Pause)
		return p, rows.Scan(&p.Reason, millis{&p.Since}, millis{&p.RetryAt})
	}, `SELECT reason, since, retry_at FROM pauses WHERE system = $1`, system)
	if errors.Is(err, ErrNotFound) {
		return nil, nil
	}
	return p, err
}

// SavePause pauses a system.
func (tx *Tx) SavePause(system string, p Pause) error {
	return tx.exec(`INSERT INTO pauses (system, reason, since, retry_at) VALUES ($1, $2, $3, $4)
		ON CONFLICT (system) DO UPDATE SET reason = excluded.reason, since = excluded.since, retry_at = excluded.retry_at`,
		system, p.Reason, at(p.Since), at(p.RetryAt))
}

// EndPause lets a system run again.
func (tx *Tx) EndPause(system string) error {
	tx.topics[everything] = true
	return tx.exec(`DELETE FROM pauses WHERE system = $1`, system)
}

// RetryPauses lets the systems that Digital Post denied access try again now, since the cause may have
// been mended.
func (tx *Tx) RetryPauses() error {
	tx.topics[everything] = true
	return tx.exec(`UPDATE pauses SET retry_at = 1 WHERE retry_at IS NOT NULL`)
}
