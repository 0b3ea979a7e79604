package store

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// The SQL conditions for letters that retention may remove. A received letter that no back office has
// taken, or whose receipt is still owed, is never among them: ours may be the only copy.
const (
	settledLetter = `status NOT IN ('queued', 'sent') AND (paper IS NULL OR paper IN ('sent', 'posted', 'handled') OR paper = 'printed' AND paper_file IS NULL)`
	takenLetter   = `status = 'taken' AND NOT EXISTS (SELECT 1 FROM owed_receipts WHERE post = posts.seq AND answered_at IS NULL)`
)

// Expiry is one kind of thing that retention removes.
type Expiry struct {
	table string
	// old is the SQL condition for rows that are finished with, and older than $1.
	old string
	// remove are the statements that remove the row with the Seq $1.
	remove []string
}

// The things that retention removes. Removing a letter's record removes its content too.
var (
	SentContent = Expiry{"letters", `updated_at < $1 AND body IS NOT NULL AND ` + settledLetter, []string{
		`DELETE FROM chunks WHERE body = (SELECT body FROM letters WHERE seq = $1)`,
		`UPDATE letters SET body = NULL WHERE seq = $1`}}
	SentRecords = Expiry{"letters", `updated_at < $1 AND follow IS NULL AND ` + settledLetter +
		` AND COALESCE(batch, 0) NOT IN (SELECT seq FROM batches WHERE batches.status NOT IN ('finished', 'cancelled'))`, []string{
		`DELETE FROM chunks WHERE body = (SELECT body FROM letters WHERE seq = $1)`,
		`UPDATE tallies SET n = n - 1 WHERE (batch, system, status, error_code) = (SELECT COALESCE(batch, 0), system, status, error_code FROM letters WHERE seq = $1)`,
		`DELETE FROM events WHERE letter = $1`,
		`DELETE FROM letters WHERE seq = $1`}}
	ReceivedContent = Expiry{"posts", `updated_at < $1 AND body IS NOT NULL AND ` + takenLetter, []string{
		`DELETE FROM chunks WHERE body = (SELECT body FROM posts WHERE seq = $1)`,
		`UPDATE posts SET body = NULL WHERE seq = $1`}}
	ReceivedRecords = Expiry{"posts", `updated_at < $1 AND ` + takenLetter, []string{
		`DELETE FROM chunks WHERE body = (SELECT body FROM posts WHERE seq = $1)`,
		`DELETE FROM owed_receipts WHERE post = $1`,
		`DELETE FROM events WHERE post = $1`,
		`DELETE FROM posts WHERE seq = $1`}}
	// SharedContent is the files that a batch's letters share, once none of them has content. [Store.Sweep] then deletes them.
	SharedContent = Expiry{"batches", `created_at < $1 AND status IN ('finished', 'cancelled') AND ` + hasShared +
		` AND NOT EXISTS (SELECT 1 FROM letters WHERE batch = batches.seq AND body IS NOT NULL)`, []string{sweepShared}}
	BatchRecords = Expiry{"batches", `updated_at < $1 AND status IN ('finished', 'cancelled') AND NOT EXISTS (SELECT 1 FROM letters WHERE batch = batches.seq)`, []string{
		sweepShared,
		`DELETE FROM skipped_rows WHERE batch = $1`,
		`DELETE FROM tallies WHERE batch = $1`,
		`DELETE FROM events WHERE batch = $1`,
		`DELETE FROM batches WHERE seq = $1`}}
	TransmissionRecords = Expiry{"transmissions", `started_at < $1 AND lease_until IS NULL AND NOT EXISTS (SELECT 1 FROM letters WHERE transmission = transmissions.seq)`, []string{
		`DELETE FROM failed_transmissions WHERE (system, id) = (SELECT system, id FROM transmissions WHERE seq = $1)`,
		`DELETE FROM transmissions WHERE seq = $1`}}
	OtherEvents = Expiry{"events", `at < $1 AND letter IS NULL AND post IS NULL AND batch IS NULL AND type NOT LIKE 'audit.%'`, []string{
		`DELETE FROM events WHERE seq = $1`}}
	DormantWatches = Expiry{"watches", `dormant_since < $1`, []string{
		`DELETE FROM watches WHERE seq = $1`}}
	SignUps = Expiry{"sign_ups", `at < $1`, []string{
		`DELETE FROM sign_ups WHERE seq = $1`}}
	AuditEvents = Expiry{"events", `at < $1 AND type LIKE 'audit.%'`, []string{
		`DELETE FROM events WHERE seq = $1`}}
)

// upkeepSlice is how long one commit of upkeep works, while other changes wait.
const upkeepSlice = 100 * time.Millisecond

// Expire removes everything of one kind that is finished with and older than before, and returns how
// much. It searches outside any transaction, and removes a few rows in each commit. It may stop with [ErrJournalHeld].
func (s *Store) Expire(ctx context.Context, e Expiry, before time.Time) (removed int, err error) {
	r := s.Read(ctx)
	_, tooNew, err := r.spanOf(e.table, Period{Until: before})
	if err != nil {
		return 0, err
	}
	for after := int64(0); ; {
		if err := s.journalHasRoom(); err != nil {
			return removed, err
		}
		found, err := all(r, scalar[int64], `SELECT seq FROM `+e.table+` WHERE `+unindexed(e.old)+` AND seq > $2 AND seq < $3 ORDER BY seq LIMIT 100`, at(before), after, tooNew)
		if err != nil || len(found) == 0 {
			return removed, err
		}
		n := 0
		if err := s.Write(ctx, func(tx *Tx) error {
			for began := time.Now(); len(found) > 0 && time.Since(began) < upkeepSlice; found = found[1:] {
				after = found[0]
				// Check the row again, since it may have changed after the search.
				_, err := one(tx.Reader, scalar[int64], `SELECT seq FROM `+e.table+` WHERE `+unindexed(e.old)+` AND seq = $2`, at(before), after)
				if errors.Is(err, ErrNotFound) {
					continue
				}
				for _, statement := range e.remove {
					err = errors.Join(err, tx.exec(statement, after))
				}
				n++
				if err != nil {
					return err
				}
			}
			return nil
		}); err != nil {
			return removed, err
		}
		removed += n
	}
}

// ExpireFailures removes the old receipts that [Tx.AddTransmissionFailure] has kept.
func (s *Store) ExpireFailures(ctx context.Context, before time.Time) error {
	return s.Write(ctx, func(tx *Tx) error { return tx.exec(`DELETE FROM failed_transmissions WHERE at < $1`, at(before)) })
}

// Shrink gives SQLite's free pages back to the file system, and empties its journal. It may stop with [ErrJournalHeld].
// PostgreSQL's autovacuum reuses its own pages.
func (s *Store) Shrink(ctx context.Context) error {
	for more := !s.shared; more; {
		err := s.journalHasRoom()
		if err == nil {
			err = s.Write(ctx, func(tx *Tx) (err error) {
				more, err = tx.freeSomePages()
				return err
			})
		}
		if err != nil {
			return err
		}
	}
	return s.dropJournal(ctx)
}

// freeSomePages goes by the time, since SQLite searches all the free pages for each one that it gives back.
func (tx *Tx) freeSomePages() (more bool, err error) {
	for began, freed := time.Now(), 0; freed < checkpointPages/2 && time.Since(began) < upkeepSlice; freed += 32 {
		// The pragma frees one page for each result row that is read. It frees none if a tool has rewritten the file without auto_vacuum.
		rows, err := all(tx.Reader, func(*sql.Rows) (struct{}, error) { return struct{}{}, nil }, `PRAGMA incremental_vacuum(32)`)
		if err != nil || len(rows) < 32 {
			return false, err
		}
	}
	return true, nil
}
