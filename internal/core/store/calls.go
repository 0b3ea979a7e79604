package store

import (
	"database/sql"
	"time"

	"github.com/postbud/postbud/internal/core/note"
)

// CallRecord is how one kind of outside call to one party has fared.
type CallRecord struct {
	Call string `json:"call"`
	// Name is the system, endpoint or client that the call is for. It is empty if there is only one party.
	Name        string    `json:"name,omitempty"`
	LastSuccess time.Time `json:"lastSuccess,omitzero"`
	LastFailure time.Time `json:"lastFailure,omitzero"`
	LastError   note.Note `json:"lastError,omitempty"`
	// FailingSince is when the present run of failures began, and Failures is its length.
	FailingSince time.Time `json:"failingSince,omitzero"`
	Failures     int       `json:"-"`
}

// CallRecords returns all the records, by kind and name.
func (r Reader) CallRecords() ([]CallRecord, error) {
	return all(r, func(rows *sql.Rows) (c CallRecord, err error) {
		err = rows.Scan(&c.Call, &c.Name, millis{&c.LastSuccess}, millis{&c.LastFailure}, &c.LastError, millis{&c.FailingSince}, &c.Failures)
		return c, err
	}, `SELECT kind, name, succeeded_at, failed_at, last_error, failing_since, failures FROM outside_calls ORDER BY kind, name`)
}

// SaveCallRecord adds or replaces a record.
func (tx *Tx) SaveCallRecord(c CallRecord) error {
	return tx.exec(`INSERT INTO outside_calls (kind, name, succeeded_at, failed_at, last_error, failing_since, failures)
		VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT (kind, name) DO UPDATE SET succeeded_at = excluded.succeeded_at,
		failed_at = excluded.failed_at, last_error = excluded.last_error, failing_since = excluded.failing_since, failures = excluded.failures`,
		c.Call, c.Name, at(c.LastSuccess), at(c.LastFailure), c.LastError, at(c.FailingSince), c.Failures)
}
