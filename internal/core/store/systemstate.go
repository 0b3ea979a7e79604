package store

import (
	"database/sql"
	"errors"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
)

// Backlog is how many things wait, and since when the oldest has.
type Backlog struct {
	Count  int       `json:"count"`
	Oldest time.Time `json:"oldest,omitzero"`
}

// SystemState is what waits for a system. The counts come from partial
// indexes, so their cost grows with what is waiting and not with what is stored.
type SystemState struct {
	// Queued leaves out the letters of held batches.
	Queued  Backlog `json:"queued"`
	Overdue int     `json:"overdue"`
	// DateAtRisk counts the queued letters, held ones too, that may leave after their doNotDeliverUntilDate.
	DateAtRisk int `json:"dateAtRisk"`
	// Unreceipted is received post whose receipt Digital Post has not had.
	Unreceipted Backlog `json:"unreceipted"`
	// Untaken is received post that no back office has and no operator has dismissed, by status.
	Untaken map[lifecycle.InboxStatus]Backlog `json:"untaken"`
	// Stuck is the post in the mailbox that is there for a fault, by its error code.
	Stuck  map[string]Backlog `json:"stuck"`
	Paused *Pause             `json:"paused,omitempty"`
}

// SystemState returns a system's figures.
func (r Reader) SystemState(system string) (SystemState, error) {
	var v SystemState
	var failures []error
	backlog := func(query string, args ...any) Backlog {
		b, err := one(r, func(rows *sql.Rows) (b Backlog, err error) {
			err = rows.Scan(&b.Count, millis{&b.Oldest})
			return b, err
		}, query, args...)
		failures = append(failures, err)
		return b
	}
	v.Queued = backlog(`SELECT COUNT(*), MIN(queued_at) FROM letters WHERE system = $1 AND queued_at IS NOT NULL AND waiting_since IS NULL`, system)
	v.Overdue = backlog(`SELECT COUNT(*), MIN(waiting_since) FROM letters WHERE system = $1 AND overdue = TRUE AND waiting_since IS NOT NULL`, system).Count
	v.Unreceipted = backlog(`SELECT COUNT(*), MIN(owed_since) FROM owed_receipts WHERE system = $1 AND answered_at IS NULL`, system)
	failures = append(failures, r.readUntaken(system, &v))
	risk, err := r.SystemDateRisk(system)
	v.DateAtRisk, failures = risk.Letters, append(failures, err)
	v.Paused, err = r.Pause(system)
	return v, errors.Join(append(failures, err)...)
}

// readUntaken sets a system's Untaken and Stuck.
func (r Reader) readUntaken(system string, v *SystemState) error {
	v.Untaken, v.Stuck = map[lifecycle.InboxStatus]Backlog{}, map[string]Backlog{lifecycle.OtherAuthority: {}, lifecycle.RefusedByBackOffice: {}}
	for _, status := range lifecycle.InboxStatuses {
		if status != lifecycle.Taken {
			v.Untaken[status] = Backlog{}
		}
	}
	_, err := all(r, func(rows *sql.Rows) (b Backlog, err error) {
		var status lifecycle.InboxStatus
		var code string
		err = rows.Scan((*string)(&status), &code, &b.Count, millis{&b.Oldest})
		if _, isFault := v.Stuck[code]; isFault && status == lifecycle.Mailbox {
			v.Stuck[code] = b
		}
		sum := v.Untaken[status]
		if sum.Count == 0 || b.Oldest.Before(sum.Oldest) {
			sum.Oldest = b.Oldest
		}
		sum.Count += b.Count
		v.Untaken[status] = sum
		return b, err
	}, `SELECT status, error_code, COUNT(*), MIN(received_at) FROM `+r.indexed("posts", "posts_untaken")+`
		WHERE system = $1 AND status <> 'taken' AND NOT dismissed GROUP BY status, error_code`, system)
	return err
}
