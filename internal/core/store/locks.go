package store

import (
	"errors"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"
)

// The keys of PostgreSQL's advisory locks. Their first half is "post" or "area" in ASCII.
const (
	// storeLock is held alone by a commit that has the whole store, and shared by the others.
	storeLock     = "1886352244, 1"
	migrationLock = "1886352244, 2"
	// commonLock is held from when a commit numbers its events until it is on disk.
	commonLock = "1886352244, 3"
	areaLocks  = "1634887009"
)

// beginInAreas begins a transaction that has the areas of some changes. If it waits a second for any lock, it fails.
func (tx *Tx) beginInAreas(group []*change) error {
	if !tx.store.shared {
		return tx.exec(`BEGIN IMMEDIATE`)
	}
	var locks []int32
	for _, c := range group {
		if c.area != Intake {
			locks = append(locks, c.area.lock())
		}
	}
	slices.Sort(locks) // so that no two commits wait for each other
	err := errors.Join(tx.exec(`BEGIN ISOLATION LEVEL READ COMMITTED`), tx.exec(`SET LOCAL lock_timeout = '1s'`),
		tx.exec(`SELECT pg_advisory_xact_lock_shared(`+storeLock+`)`))
	for _, lock := range slices.Compact(locks) {
		err = errors.Join(err, tx.exec(`SELECT pg_advisory_xact_lock(`+areaLocks+`, $1)`, lock))
	}
	return errors.Join(err, tx.flush())
}

// queueEventsInTurn queues a commit's events behind a lock that it keeps to its end. Events are thus numbered in the
// order of their commits, whatever their areas. All that follows goes in the same round trip as the commit.
func (tx *Tx) queueEventsInTurn() {
	tx.queueRows()
	tx.putOff.statements.Queue(`SELECT pg_advisory_xact_lock(` + commonLock + `)`)
	if tx.putOff.events != nil {
		tx.putOff.queue(tx.putOff.events)
	}
}

// lockWholeStore begins a transaction once no other is under way. If a node has frozen in one, it ends that node's session.
func (tx *Tx) lockWholeStore() error {
	for {
		_, err := tx.writer.conn.ExecContext(tx.ctx, `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '1s';
			SELECT pg_advisory_xact_lock(`+storeLock+`); SET LOCAL lock_timeout = 0`)
		if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != "55P03" { // lock_not_available
			return err
		}
		if _, err := tx.writer.conn.ExecContext(tx.ctx, `ROLLBACK; SELECT pg_terminate_backend(pid) FROM pg_locks JOIN pg_stat_activity USING (pid)
			WHERE locktype = 'advisory' AND (classid, objid) = (`+storeLock+`) AND granted AND datname = current_database()
			AND wait_event_type = 'Client' AND state_change < clock_timestamp() - interval '3s'`); err != nil {
			return err
		}
	}
}

// refusedByPostgres reports whether PostgreSQL has failed a statement, and with it the transaction.
func refusedByPostgres(err error) bool {
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && refusal.SeverityUnlocalized == "ERROR"
}
