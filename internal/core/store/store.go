// Package store keeps all of the gateway's state, and holds all of its SQL.
//
// Changes go through [Store.Write], which gives each the whole store, also across the nodes
// that share a PostgreSQL database, or through [Store.WriteIn], which gives it one [Area].
// A change sees every earlier one in what it has, and events are numbered in the order of
// their commits. Changes that wait together share a commit, and both return only once that
// is on disk.
package store

import (
	"context"
	"database/sql"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postbud/postbud/config"
)

// ErrNotFound is returned by a look-up of one thing that is not there.
var ErrNotFound = errors.New("not found")

// ErrDamagedHistory is returned for a letter whose stored history cannot be read.
var ErrDamagedHistory = errors.New("its history is damaged")

// Store is an open database.
type Store struct {
	db *sql.DB
	// shared is set for PostgreSQL, where other nodes may be at work.
	shared bool
	opened time.Time
	// latest is the latest time that the clock has shown, in milliseconds.
	latest atomic.Int64
	// node is the application_name of this process's PostgreSQL sessions.
	node        string
	reads       *statements
	keys        atomic.Pointer[keyring]
	salt        atomic.Pointer[string]
	observer    atomic.Pointer[func(Event)]
	leaderships leaderships
	codec       codec
	writers     []chan *change
	// alone is to this node what storeLock is to all, and announcing lets one commit at a time tell of itself.
	alone      sync.RWMutex
	announcing sync.Mutex
	chores     chan func()
	signals    signals
	closing    chan struct{}
	watching   sync.Once // starts watchOtherNodes when a worker first waits
	running    sync.WaitGroup
	unlock     func() error
	// copyingJournal is set while a long checkpoint runs beside the writer.
	copyingJournal atomic.Bool
}

// Source is where a store is: in PostgreSQL if URL is set, and otherwise in SQLite in Dir.
type Source struct{ Dir, URL string }

// SourceOf returns where a configuration has its store.
func SourceOf(c *config.Config) Source {
	return Source{Dir: string(c.DataDir), URL: string(c.DatabaseURL)}
}

// Open opens a store, creating and migrating it as needed. Call [Store.UseKeys] next.
func Open(ctx context.Context, from Source) (s *Store, err error) {
	if from.URL != "" {
		s, err = openPostgres(ctx, from.URL)
	} else {
		s, err = openDir(ctx, from.Dir)
	}
	if err != nil {
		return nil, err
	}
	if err := s.recallClock(ctx); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	if err := s.Write(ctx, (*Tx).resume); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

// readers is how many connections there are beside those of the writers.
const readers = 7

func start(db *sql.DB, node string, unlock func() error) *Store {
	s := &Store{db: db, shared: node != "", node: node, opened: time.Now().Truncate(time.Millisecond), reads: newStatements(db), unlock: unlock,
		codec: newCodec(), writers: make([]chan *change, 1), chores: make(chan func()), closing: make(chan struct{})}
	s.keys.Store(new(keyring))
	if s.shared {
		s.writers = make([]chan *change, postgresWriters)
	}
	db.SetMaxOpenConns(len(s.writers) + readers)
	db.SetMaxIdleConns(len(s.writers) + readers)
	for i := range s.writers {
		s.writers[i] = make(chan *change)
		s.running.Go(func() { s.commitChanges(s.writers[i]) })
	}
	return s
}

// resume prepares a store that has just been opened, and makes due the work that earlier processes
// left unfinished.
func (tx *Tx) resume() error {
	err := errors.Join(tx.advanceEventNumbers(), tx.recoverFromRestore(), tx.RetryPauses())
	if tx.store.shared {
		return err
	}
	// With SQLite this process has the folder to itself, so whoever held these leases is gone. End
	// them now.
	return errors.Join(err,
		tx.exec(`UPDATE transmissions SET lease_until = 1 WHERE lease_until IS NOT NULL`),
		tx.exec(`UPDATE batches SET due_at = 1 WHERE due_at IS NOT NULL`),
		tx.exec(`UPDATE loose_bodies SET sweep_at = 1`))
}

// Close finishes the commit under way and closes the database.
func (s *Store) Close() error {
	s.resignAll()
	s.watching.Do(func() {})
	close(s.closing)
	s.running.Wait()
	return errors.Join(s.db.Close(), s.unlock())
}

// Ping reports whether the database answers.
func (s *Store) Ping(ctx context.Context) error {
	_, err := one(s.Read(ctx), scalar[int], `SELECT 1 FROM goose_db_version LIMIT 1`)
	return err
}

// Size returns the database's size in bytes.
func (r Reader) Size() (int64, error) {
	if r.store.shared {
		return one(r, scalar[int64], `SELECT pg_database_size(current_database())`)
	}
	return one(r, scalar[int64], `SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()`)
}
