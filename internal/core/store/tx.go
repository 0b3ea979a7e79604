package store

import (
	"cmp"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"runtime/debug"
	"time"
)

// Tx is a change under way. It must not wait for anything but the database.
type Tx struct {
	Reader
	// Now is the time of the change, as exact as the store keeps it.
	Now     time.Time
	area    Area
	strayed bool // the change has needed more than its area
	streaks map[string]*streakChange
	// preloaded has the letters of [Tx.Preload] by their ID, and nil for an ID that no letter has.
	preloaded map[string]*Letter

	// The rest is shared by the changes of one commit.
	writer       *writer
	latest       int64 // the store's, once the commit is done
	topics       map[Topic]bool
	countChanges map[countKey]int
	events       []Event
	key          *key
	knownNames   []KnownName
	putOff       pipeline
	seqs         map[string][]int64 // by table; see [Tx.insertNumbered]
}

// apply runs a change, and stores what follows from it within its area.
func (tx *Tx) apply(c *change) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	tx.streaks, tx.preloaded = nil, nil
	err = c.apply(tx)
	if err == nil {
		err = errors.Join(tx.saveBatchCounts(), tx.saveStreaks())
	}
	if tx.strayed {
		return errOutsideArea
	}
	return err
}

// saveCommon stores what the changes of all areas add to: the events, and the counts of single letters and of traffic.
func (tx *Tx) saveCommon(events []Event) error {
	if tx.store.shared && tx.area != wholeStore && len(events)+len(tx.countChanges) > 0 {
		tx.queueEventsInTurn()
	}
	err := errors.Join(tx.saveCounts(), tx.saveTraffic(events))
	tx.queueRows()
	return cmp.Or(err, tx.putOff.err)
}

// isolate applies a change so that, if it fails, the other changes in the same commit still stand.
func (tx *Tx) isolate(c *change) error {
	if err := errors.Join(tx.readClock(), tx.exec(`SAVEPOINT change`), tx.flush()); err != nil {
		return err
	}
	earlier := len(tx.events)
	c.err = tx.apply(c)
	if c.err == nil {
		c.err = errors.Join(tx.saveCommon(tx.events[earlier:]), tx.flush())
	}
	if c.err != nil {
		tx.key, tx.putOff, tx.events = nil, pipeline{}, tx.events[:earlier]
		clear(tx.countChanges)
		if err := tx.undo(`ROLLBACK TO SAVEPOINT change`); err != nil {
			return c.err // it ended the whole transaction, as a full disk does
		}
	}
	return tx.exec(`RELEASE SAVEPOINT change`)
}

// undo runs a rollback. It is not prepared, because PostgreSQL prepares nothing in a transaction that has failed.
func (tx *Tx) undo(rollback string) error {
	_, err := tx.writer.conn.ExecContext(tx.ctx, rollback)
	return err
}

// commit ends the transaction, and tells this node what it changed.
func (tx *Tx) commit() error {
	if err := errors.Join(tx.exec(`COMMIT`), tx.flush()); err != nil {
		return err
	}
	s := tx.store
	s.announcing.Lock()
	defer s.announcing.Unlock()
	s.latest.Store(tx.latest)
	s.signals.raise(tx.topics)
	if observe := s.observer.Load(); observe != nil {
		for _, e := range tx.events {
			(*observe)(e)
		}
	}
	return nil
}

// exec runs a statement. For PostgreSQL it is put off, so an error in it fails the change only later.
func (tx *Tx) exec(query string, args ...any) error {
	if !tx.store.shared {
		_, err := tx.run(query, args...)
		return err
	}
	for i, arg := range args {
		if pointing, ok := arg.(driver.Valuer); ok {
			args[i], _ = pointing.Value() // copy the value before it can change; millis and optional never fail
		}
	}
	tx.queueRows()
	tx.putOff.statements.Queue(query, args...)
	return nil
}

// execChanged runs a statement and reports whether it changed a row.
func (tx *Tx) execChanged(query string, args ...any) (bool, error) {
	result, err := tx.run(query, args...)
	if err != nil {
		return false, err
	}
	n, err := result.RowsAffected()
	return n > 0, err
}

// run runs a statement now, after those that have been put off.
func (tx *Tx) run(query string, args ...any) (sql.Result, error) {
	if err := tx.flush(); err != nil {
		return nil, err
	}
	return tx.runAtOnce(query, args...)
}

// runAtOnce runs a statement ahead of the rows that have been put off.
func (tx *Tx) runAtOnce(query string, args ...any) (result sql.Result, err error) {
	if tx.putOff.err != nil {
		return nil, tx.putOff.err
	}
	statement, err := tx.statements.prepare(tx.ctx, query)
	if err == nil {
		result, err = statement.ExecContext(tx.ctx, args...)
	}
	return result, tx.failed(err)
}
