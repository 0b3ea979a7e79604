package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"runtime"
	"slices"
	"time"
)

// maxGroup is the most changes that share a commit.
const maxGroup = 256

// commitLimit ends a commit whose connection to PostgreSQL has gone silent.
const commitLimit = time.Minute

type change struct {
	area  Area
	apply func(*Tx) error
	err   error
	done  chan struct{}
}

// Write applies a change, all of it or none, and returns when it is on disk. No other change is under way
// meanwhile, on any node. Once the change has begun, ctx no longer stops it.
func (s *Store) Write(ctx context.Context, apply func(*Tx) error) error {
	return s.WriteIn(ctx, wholeStore, apply)
}

// WriteIn is [Store.Write] for a change that keeps within an area, and reads neither events nor the counts of single
// letters. It costs less, and with PostgreSQL the changes of other areas go on beside it.
//
// If the change fails or leaves its area, or one that shares its commit does, it is undone and applied again as by Write.
// So apply must give the same result when it is called twice.
func (s *Store) WriteIn(ctx context.Context, area Area, apply func(*Tx) error) error {
	c := &change{area: area, apply: apply, done: make(chan struct{})}
	select {
	case s.writerFor(area) <- c:
		<-c.done
		return c.err
	case <-ctx.Done():
		return ctx.Err()
	case <-s.closing:
		return errors.New("the store is closed")
	}
}

// Committing reports whether this node has a commit under way.
func (s *Store) Committing() bool {
	idle := s.alone.TryLock()
	if idle {
		s.alone.Unlock()
	}
	return !idle
}

// betweenCommits does work that cannot be done while SQLite has a transaction open.
func (s *Store) betweenCommits(ctx context.Context, work func() error) error {
	result := make(chan error)
	select {
	case s.chores <- func() { result <- work() }:
		return <-result
	case <-ctx.Done():
		return ctx.Err()
	}
}

// commitChanges is a writer's loop. The changes that wait together share a commit.
func (s *Store) commitChanges(changes <-chan *change) {
	w := writer{store: s}
	defer w.disconnect()
	for {
		var group []*change
		select {
		case c := <-changes:
			group = append(group, c)
		case chore := <-s.chores:
			chore()
			continue
		case <-s.closing:
			return
		}
		group = gather(group, changes)
		err := errUndone
		if !slices.ContainsFunc(group, func(c *change) bool { return c.area == wholeStore }) {
			err = w.commitInAreas(group)
		}
		if err == errUndone {
			err = w.commitAlone(group)
		}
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

// gather adds the changes that wait to a group. New letters come in streams, so for them it first lets the other
// goroutines run, as long as that brings more. A commit costs as much as several letters.
func gather(group []*change, changes <-chan *change) []*change {
	for yielded := false; len(group) < maxGroup; {
		select {
		case c := <-changes:
			group, yielded = append(group, c), false
		default:
			if yielded || group[0].area != Intake {
				return group
			}
			runtime.Gosched()
			yielded = true
		}
	}
	return group
}

// writer is a connection that writes.
type writer struct {
	store      *Store
	conn       *sql.Conn
	statements *statements
	rowQueries map[string]string // see [writer.rowQuery]
}

// errUndone means that nothing of a group is stored, so that it may be applied again.
var errUndone = errors.New("undone")

// commitInAreas applies a group as one: if any of it fails, all is undone. That spares a savepoint for each change,
// and lets the rows of many changes share a statement.
func (w *writer) commitInAreas(group []*change) error {
	w.store.alone.RLock()
	defer w.store.alone.RUnlock()
	ctx, cancel := w.limit()
	defer cancel()
	tx, err := w.newTx(ctx)
	if err == nil {
		err = tx.beginInAreas(group)
	}
	for i := 0; err == nil && i < len(group); i++ {
		if tx.area != Intake && group[i].area == Intake {
			tx.queueRows() // its queries write none
		}
		tx.area = group[i].area
		if err = tx.readClock(); err == nil {
			err = tx.apply(group[i])
		}
	}
	if err == nil {
		err = tx.saveCommon(tx.events)
	}
	if err == nil {
		// If the connection breaks now, the commit may have happened.
		if err = tx.commit(); !refusedByPostgres(err) {
			return err
		}
	}
	if tx == nil || tx.undo(`ROLLBACK`) != nil {
		w.disconnect()
	}
	return errUndone
}

// commitAlone applies a group with the whole store to itself. If one of its changes fails, the others still stand.
func (w *writer) commitAlone(group []*change) error {
	w.store.alone.Lock()
	defer w.store.alone.Unlock()
	ctx, cancel := w.limit()
	defer cancel()
	idle := w.conn != nil
	tx, err := w.beginAlone(ctx)
	if err != nil && idle {
		w.disconnect() // the database may have restarted since the last commit
		tx, err = w.beginAlone(ctx)
	}
	if err != nil {
		return err
	}
	for _, c := range group {
		if err := tx.isolate(c); err != nil {
			return err
		}
	}
	return tx.commit()
}

func (w *writer) limit() (context.Context, context.CancelFunc) {
	if w.store.shared {
		return context.WithTimeout(context.Background(), commitLimit)
	}
	return context.Background(), func() {}
}

// liftTimeLimit frees a change that grows with the store from commitLimit. It would otherwise be undone and tried again
// for ever, with every other change waiting. TCP's keep-alive still ends a connection that has gone silent.
func (tx *Tx) liftTimeLimit() { tx.ctx = context.WithoutCancel(tx.ctx) }

func (w *writer) beginAlone(ctx context.Context) (*Tx, error) {
	tx, err := w.newTx(ctx)
	switch {
	case err != nil:
		return nil, err
	case w.store.shared:
		return tx, tx.lockWholeStore()
	}
	return tx, tx.exec(`BEGIN IMMEDIATE`)
}

func (w *writer) newTx(ctx context.Context) (_ *Tx, err error) {
	if w.conn == nil {
		if w.conn, err = w.store.db.Conn(ctx); err != nil {
			return nil, err
		}
		w.statements, w.rowQueries = newStatements(w.conn), map[string]string{}
		if !w.store.shared {
			// UUIDs and recipients land all over their indexes, so the writer gets a larger cache.
			// It takes twice its size in memory, and more than 8 MB gains no speed.
			if _, err := w.conn.ExecContext(ctx, `PRAGMA cache_size = -8000`); err != nil {
				return nil, err
			}
		}
	}
	tx := &Tx{topics: map[Topic]bool{}, countChanges: map[countKey]int{}, writer: w, latest: w.store.latest.Load()}
	tx.Reader = Reader{ctx, w.statements, w.store, tx}
	return tx, nil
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
