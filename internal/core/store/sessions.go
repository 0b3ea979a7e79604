package store

import (
	"context"
	"time"
)

// AddSession stores who has signed in to the console, under an id, until a time.
func AddSession[T any](tx *Tx, id string, who T, expires time.Time) error {
	sealed, _, err := sealJSON(tx, who, placeOf("sessions.data", id, ""))
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO sessions (id, expires_at, data) VALUES ($1, $2, $3)`, id, at(expires), sealed)
}

// ReadSession returns what [AddSession] stored, or ErrNotFound if the session has expired or been removed.
func ReadSession[T any](r Reader, id string) (who T, err error) {
	sealed, err := one(r, scalar[[]byte], `SELECT data FROM sessions WHERE id = $1 AND expires_at > $2`, id, at(time.Now()))
	if err != nil {
		return who, err
	}
	return unsealJSON[T](r, sealed, placeOf("sessions.data", id, ""))
}

// RemoveSession ends a session, if there is one with the id.
func (tx *Tx) RemoveSession(id string) error {
	return tx.exec(`DELETE FROM sessions WHERE id = $1`, id)
}

// ExpireSessions removes the sessions whose time is up.
func (s *Store) ExpireSessions(ctx context.Context) error {
	return s.Write(ctx, func(tx *Tx) error { return tx.exec(`DELETE FROM sessions WHERE expires_at <= $1`, at(tx.Now)) })
}
