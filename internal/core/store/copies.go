package store

import (
	"database/sql"
	"errors"
	"time"
)

// Stamp is the version and age of a copy: data from another service, such as KOMBIT's organisation,
// that the store keeps under a name. It is zero if there is no such copy.
type Stamp struct {
	Version int64
	Fetched time.Time
}

// Stamp returns the version and age of the named copy, without reading its data.
func (r Reader) Stamp(name string) (Stamp, error) {
	s, err := one(r, func(rows *sql.Rows) (s Stamp, err error) {
		err = rows.Scan(&s.Version, millis{&s.Fetched})
		return s, err
	}, `SELECT version, fetched_at FROM copies WHERE name = $1`, name)
	if errors.Is(err, ErrNotFound) {
		return s, nil
	}
	return s, err
}

// ReadCopy returns the outside data that [SaveCopy] stored under a name, or ErrNotFound.
func ReadCopy[T any](r Reader, name string) (value T, s Stamp, err error) {
	sealed, err := one(r, func(rows *sql.Rows) (data []byte, err error) {
		err = rows.Scan(&s.Version, millis{&s.Fetched}, &data)
		return data, err
	}, `SELECT version, fetched_at, data FROM copies WHERE name = $1`, name)
	if err == nil {
		value, err = unsealJSON[T](r, sealed, placeOf("copies.data", name, ""))
	}
	return value, s, err
}

// ErrReplaced means that another node has stored a copy meanwhile, which may be the newer one.
var ErrReplaced = errors.New("the copy has been replaced meanwhile")

// SaveCopy stores data from another service under a name. Replaces is the version that the caller last
// read, or 0 if there was none. If that is out of date, SaveCopy returns ErrReplaced.
func SaveCopy[T any](tx *Tx, name string, value T, replaces int64, fetched time.Time) error {
	sealed, _, err := sealJSON(tx, value, placeOf("copies.data", name, ""))
	if err != nil {
		return err
	}
	saved, err := tx.execChanged(`INSERT INTO copies (name, version, fetched_at, data) VALUES ($1, $2, $3, $4) ON CONFLICT (name)
		DO UPDATE SET version = excluded.version, fetched_at = excluded.fetched_at, data = excluded.data WHERE copies.version + 1 = excluded.version`,
		name, replaces+1, at(fetched), sealed)
	if err == nil && !saved {
		return ErrReplaced
	}
	return err
}

// KeepCopies removes every copy whose name is not in names.
func (tx *Tx) KeepCopies(names []string) error {
	var c conditions
	kept := c.among("name", names)
	return tx.exec(`DELETE FROM copies WHERE NOT (`+kept+`)`, c.args...)
}

// ChangedUsers is raised when a [ChangedUser] is added.
var ChangedUsers = Topic{kind: "users"}

// ChangedUser is a user in KOMBIT's organisation who has changed, and must be fetched again.
type ChangedUser struct {
	ID      string
	changes int
}

// AddChangedUser notes that a user has changed.
func (tx *Tx) AddChangedUser(id string) error {
	tx.topics[ChangedUsers] = true
	return tx.exec(`INSERT INTO changed_users (id, changes) VALUES ($1, 1) ON CONFLICT (id) DO UPDATE SET changes = changed_users.changes + 1`, id)
}

// ChangedUsers returns some of the users that are to be read again.
func (r Reader) ChangedUsers(limit int) ([]ChangedUser, error) {
	return all(r, func(rows *sql.Rows) (u ChangedUser, err error) {
		err = rows.Scan(&u.ID, &u.changes)
		return u, err
	}, `SELECT id, changes FROM changed_users ORDER BY id LIMIT $1`, limit)
}

// ForgetChangedUser notes that a user has been read, unless it has changed again since.
func (tx *Tx) ForgetChangedUser(u ChangedUser) error {
	return tx.exec(`DELETE FROM changed_users WHERE id = $1 AND changes = $2`, u.ID, u.changes)
}

// ForgetChangedUsers empties the list of users to fetch again.
func (tx *Tx) ForgetChangedUsers() error { return tx.exec(`DELETE FROM changed_users`) }
