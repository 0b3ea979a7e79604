package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"runtime/debug"
	"time"
)

// maxGroup is the most changes that share a commit.
const maxGroup = 256

// Tx is a change under way. It must not wait for anything but the database.
type Tx struct {
	Reader
	// Now is the time of the change, as exact as the store keeps it.
	Now     time.Time
	topics  map[Topic]bool
	tallies map[kind]int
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

func (s *Store) commitChanges() {
	defer close(s.closed)
	w := writer{store: s}
	defer w.disconnect()
	for {
		var group []*change
		select {
		case c := <-s.changes:
			group = append(group, c)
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
	}
}

// writer is the one connection that writes.
type writer struct {
	store      *Store
	conn       *sql.Conn
	statements *statements
}

func (w *writer) commit(group []*change) (err error) {
	ctx := context.Background()
	if w.conn == nil {
		if w.conn, err = w.store.db.Conn(ctx); err != nil {
			return err
		}
		w.statements = newStatements(w.conn)
	}
	tx := &Tx{Reader: Reader{ctx, w.statements, w.store}, topics: map[Topic]bool{}}
	if err := tx.exec(`BEGIN IMMEDIATE`); err != nil {
		return err
	}
	for _, c := range group {
		if err := tx.isolate(c); err != nil {
			return err
		}
	}
	if err := tx.exec(`COMMIT`); err != nil {
		return err
	}
	w.store.signals.raise(tx.topics)
	return nil
}

// isolate applies a change so that its failure undoes no other in the group.
func (tx *Tx) isolate(c *change) error {
	if err := tx.exec(`SAVEPOINT change`); err != nil {
		return err
	}
	tx.Now, tx.tallies = time.Now().UTC().Truncate(time.Millisecond), map[kind]int{}
	func() {
		defer func() {
			if cause := recover(); cause != nil {
				c.err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
			}
		}()
		if c.err = c.apply(tx); c.err == nil {
			c.err = tx.saveTallies()
		}
	}()
	if c.err != nil {
		if err := tx.exec(`ROLLBACK TO SAVEPOINT change`); err != nil {
			return c.err // it ended the whole transaction, as a full disk does
		}
	}
	return tx.exec(`RELEASE SAVEPOINT change`)
}

// disconnect closes the connection, which undoes whatever it left open.
func (w *writer) disconnect() {
	if w.conn != nil {
		w.statements.close()
		_ = w.conn.Raw(func(any) error { return driver.ErrBadConn }) // keeps it out of the pool
		w.conn = nil
	}
}

func (tx *Tx) exec(query string, args ...any) error {
	_, err := tx.affect(query, args...)
	return err
}

// affect runs a statement and reports whether it changed a row.
func (tx *Tx) affect(query string, args ...any) (bool, error) {
	statement, err := tx.statements.prepare(tx.ctx, query)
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
