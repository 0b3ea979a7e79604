// Package store keeps all of the gateway's state, and holds all of its SQL.
//
// Changes go through [Store.Write], one at a time. A change therefore sees every
// earlier one, and events are numbered in the order of their commits. Changes that
// wait together share a commit, and Write returns only once that is on disk.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	_ "modernc.org/sqlite" // the driver
)

// ErrNotFound is returned by a look-up of one thing that is not there.
var ErrNotFound = errors.New("not found")

// Store is an open database.
type Store struct {
	db      *sql.DB
	reads   *statements
	changes chan *change
	closing chan struct{}
	closed  chan struct{}
	signals signals
	unlock  func() error
}

// Open opens the SQLite store in dir, creating and migrating it as needed.
func Open(ctx context.Context, dir string) (*Store, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	unlock, err := lock(ctx, dir)
	if err != nil {
		return nil, err
	}
	file := filepath.Join(dir, "postbud.db")
	if err := prepareSQLite(ctx, file); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", file, err), unlock())
	}
	db, err := openSQLite(file, "busy_timeout(10000)", "journal_mode(wal)", "synchronous(full)",
		"temp_store(memory)", "journal_size_limit(67108864)", "wal_autocheckpoint(4000)")
	if err == nil {
		if err = migrate(ctx, db); err != nil {
			db.Close()
		}
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", file, err), unlock())
	}
	db.SetMaxOpenConns(6)
	db.SetMaxIdleConns(6)
	s := &Store{db: db, reads: newStatements(db), unlock: unlock,
		changes: make(chan *change), closing: make(chan struct{}), closed: make(chan struct{})}
	go s.commitChanges()
	if err := s.Write(ctx, (*Tx).endLeases); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// prepareSQLite sets what the file itself remembers. Setting auto_vacuum takes the
// write lock, so a reader that did it on connecting would wait for the writer.
func prepareSQLite(ctx context.Context, file string) error {
	db, err := openSQLite(file, "busy_timeout(10000)", "auto_vacuum(incremental)", "journal_mode(wal)")
	if err != nil {
		return err
	}
	return errors.Join(db.PingContext(ctx), db.Close())
}

func openSQLite(file string, pragmas ...string) (*sql.DB, error) {
	// SQLite would let everyone read the file. Its journal takes the same rights.
	// Only a new file is opened here: closing one drops the process's locks on it.
	if f, err := os.OpenFile(file, os.O_CREATE|os.O_EXCL, 0o600); err == nil {
		f.Close()
	} else if !errors.Is(err, os.ErrExist) {
		return nil, err
	}
	path := strings.NewReplacer("%", "%25", "?", "%3f", "#", "%23").Replace(filepath.ToSlash(file))
	return sql.Open("sqlite", "file:"+path+"?"+url.Values{"_pragma": pragmas}.Encode())
}

// lock keeps a second process out of dir. It borrows SQLite's file lock, which
// works on every platform and ends with the process.
func lock(ctx context.Context, dir string) (unlock func() error, err error) {
	db, err := openSQLite(filepath.Join(dir, "postbud.lock"), "locking_mode(exclusive)", "journal_mode(off)")
	if err != nil {
		return nil, err
	}
	if _, err := db.ExecContext(ctx, "BEGIN EXCLUSIVE; COMMIT"); err != nil {
		db.Close()
		if strings.Contains(err.Error(), "SQLITE_BUSY") {
			return nil, fmt.Errorf("%s is in use by another Postbud process; stop it, or use another data_dir", dir)
		}
		return nil, fmt.Errorf("%s: %w", dir, err)
	}
	return db.Close, nil
}

// endLeases ends what an earlier process left open. The lock shows that it is gone.
func (tx *Tx) endLeases() error {
	return errors.Join(
		tx.exec(`UPDATE transmissions SET lease_until = 1 WHERE lease_until IS NOT NULL`),
		tx.exec(`UPDATE batches SET due_at = 1 WHERE due_at IS NOT NULL`),
		tx.exec(`UPDATE loose_bodies SET sweep_at = 1`),
		tx.exec(`UPDATE pauses SET retry_at = 1 WHERE retry_at IS NOT NULL`)) // the cause may have been mended
}

// Close finishes the commit under way and closes the database.
func (s *Store) Close() error {
	close(s.closing)
	<-s.closed
	return errors.Join(s.db.Close(), s.unlock())
}

// Ping reports whether the database answers.
func (s *Store) Ping(ctx context.Context) error {
	_, err := one(s.Read(ctx), scalar[int], `SELECT 1 FROM goose_db_version LIMIT 1`)
	return err
}
