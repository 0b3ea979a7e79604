package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/jackc/pgx/v5"
)

// maxGroup is the most changes that share a commit.
const maxGroup = 256

// commitLimit ends a commit whose connection to PostgreSQL has gone silent.
const commitLimit = time.Minute

// Tx is a change under way. It must not wait for anything but the database.
type Tx struct {
	Reader
	// Now is the time of the change, as exact as the store keeps it.
	Now          time.Time
	latest       int64 // the store's, once the commit is done
	topics       map[Topic]bool
	countChanges map[countKey]int
	streaks      map[string]*streakChange
	events       []Event // of all changes in the group
	conn         *sql.Conn
	key          *key
	// putOff are statements that wait to go to PostgreSQL together. An error in one
	// fails the change all the same, only later.
	putOff pgx.Batch
}

type change struct {
	apply func(*Tx) error
	err   error
	done  chan struct{}
}

// Write applies a change, all of it or none, and returns when it is on disk.
// Once the change has begun, ctx no longer stops it.
func (s *Store) Write(ctx context.Context, apply func(*Tx) error) error {
	c := &change{apply: apply, done: make(chan struct{})}
	select {
	case s.changes <- c:
		<-c.done
		return c.err
	case <-ctx.Done():
		return ctx.Err()
	case <-s.closing:
		return errors.New("the store is closed")
	}
}

// betweenCommits does work that cannot be done while a transaction is open.
func (s *Store) betweenCommits(ctx context.Context, work func() error) error {
	result := make(chan error)
	select {
	case s.chores <- func() { result <- work() }:
		return <-result
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Store) commitChanges() {
	w := writer{store: s}
	defer w.disconnect()
	for {
		var group []*change
		select {
		case c := <-s.changes:
			group = append(group, c)
		case chore := <-s.chores:
			chore()
			continue
		case <-s.closing:
			return
		}
		for waiting := true; waiting && len(group) < maxGroup; {
			select {
			case c := <-s.changes:
				group = append(group, c)
			default:
				waiting = false
			}
		}
		err := w.commit(group)
		if err != nil {
			w.disconnect()
		}
		for _, c := range group {
			if c.err == nil {
				c.err = err
			}
			close(c.done)
		}
		s.tendJournal(w.conn)
	}
}

// writer is the one connection that writes.
type writer struct {
	store      *Store
	conn       *sql.Conn
	statements *statements
}

func (w *writer) commit(group []*change) error {
	ctx := context.Background()
	if w.store.shared {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, commitLimit)
		defer cancel()
	}
	idle := w.conn != nil
	tx, err := w.begin(ctx)
	if err != nil && idle {
		w.disconnect() // the database may have restarted since the last commit
		tx, err = w.begin(ctx)
	}
	if err != nil {
		return err
	}
	for _, c := range group {
		if err := tx.isolate(c); err != nil {
			return err
		}
	}
	if err := errors.Join(tx.exec(`COMMIT`), tx.flush()); err != nil {
		return err
	}
	w.store.latest.Store(tx.latest)
	w.store.signals.raise(tx.topics)
	if observe := w.store.observer.Load(); observe != nil {
		for _, e := range tx.events {
			(*observe)(e)
		}
	}
	return nil
}

func (w *writer) begin(ctx context.Context) (_ *Tx, err error) {
	if w.conn == nil {
		if w.conn, err = w.store.db.Conn(ctx); err != nil {
			return nil, err
		}
		w.statements = newStatements(w.conn)
		if !w.store.shared {
			// UUIDs and recipients land all over their indexes, so the writer gets a larger cache.
			// It takes twice its size in memory, and more than 8 MB gains no speed.
			if _, err := w.conn.ExecContext(ctx, `PRAGMA cache_size = -8000`); err != nil {
				return nil, err
			}
		}
	}
	tx := &Tx{topics: map[Topic]bool{}, conn: w.conn, latest: w.store.latest.Load()}
	tx.Reader = (Reader{ctx, w.statements, w.store, tx})
	if w.store.shared {
		return tx, tx.beginShared()
	}
	return tx, tx.exec(`BEGIN IMMEDIATE`)
}

// isolate applies a change so that, if it fails, the other changes in the same commit still stand.
func (tx *Tx) isolate(c *change) error {
	if err := errors.Join(tx.readClock(), tx.exec(`SAVEPOINT change`), tx.flush()); err != nil {
		return err
	}
	tx.countChanges, tx.streaks = map[countKey]int{}, map[string]*streakChange{}
	earlier := len(tx.events)
	func() {
		defer func() {
			if cause := recover(); cause != nil {
				c.err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
			}
		}()
		c.err = c.apply(tx)
		if c.err == nil {
			c.err = errors.Join(tx.saveLetterCounts(), tx.saveStreaks(), tx.saveTraffic(tx.events[earlier:]), tx.flush())
		}
	}()
	if c.err != nil {
		tx.key, tx.putOff, tx.events = nil, pgx.Batch{}, tx.events[:earlier]
		if err := tx.undo(); err != nil {
			return c.err // it ended the whole transaction, as a full disk does
		}
	}
	return tx.exec(`RELEASE SAVEPOINT change`)
}

// undo rolls back the change under way. Its statement is not prepared, because PostgreSQL prepares
// nothing in a transaction that has failed.
func (tx *Tx) undo() error {
	_, err := tx.conn.ExecContext(tx.ctx, `ROLLBACK TO SAVEPOINT change`)
	return err
}

// disconnect closes the connection, which undoes whatever it left open.
func (w *writer) disconnect() {
	if w.conn != nil {
		w.statements.close()
		discardConn(w.conn)
		w.conn = nil
	}
}

// discardConn closes a connection, and keeps it out of the pool.
func discardConn(conn *sql.Conn) { _ = conn.Raw(func(any) error { return driver.ErrBadConn }) }

func (tx *Tx) exec(query string, args ...any) error {
	if tx.store.shared {
		for i, arg := range args {
			if pointing, ok := arg.(driver.Valuer); ok {
				args[i], _ = pointing.Value() // copy the value before it can change; millis and optional never fail
			}
		}
		tx.putOff.Queue(query, args...)
		return nil
	}
	_, err := tx.execChanged(query, args...)
	return err
}

// execChanged runs a statement and reports whether it changed a row.
func (tx *Tx) execChanged(query string, args ...any) (bool, error) {
	statement, err := tx.prepare(query)
	if err != nil {
		return false, err
	}
	result, err := statement.ExecContext(tx.ctx, args...)
	if err != nil {
		return false, err
	}
	n, err := result.RowsAffected()
	return n > 0, err
}
