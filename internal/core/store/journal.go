package store

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// SQLite writes changes to its journal, and a checkpoint copies them to the database. It cannot copy past what the oldest
// reader sees, so the journal grows while a backup runs. No write may wait for that reader, or for the long copy after it.

const (
	// checkpointPages is how long the journal gets before it is copied.
	checkpointPages = 4000
	// longCopyPages is the most that is copied while writes wait.
	longCopyPages = 16000
	// The journal can be emptied only when nobody reads it. dropTries, each dropPause apart, outlast a page of a list.
	dropTries = 20
	dropPause = 5 * time.Millisecond
)

// ErrJournalHeld means that upkeep must be taken up again later, since a long read, such as a backup, holds SQLite's journal.
var ErrJournalHeld = errors.New("a backup or another long read holds the store's journal")

// journal is how many pages the journal has, and how many of them are yet to be copied. Busy is set if a checkpoint had to give up.
type journal struct {
	busy            bool
	pages, uncopied int
}

type rowQuerier interface {
	QueryRowContext(context.Context, string, ...any) *sql.Row
}

// checkpoint runs one in a mode of SQLite's. NOOP only looks, PASSIVE waits for nobody, and TRUNCATE empties the file.
func checkpoint(on rowQuerier, mode string) (j journal, err error) {
	var copied int
	err = on.QueryRowContext(context.Background(), `PRAGMA wal_checkpoint(`+mode+`)`).Scan(&j.busy, &j.pages, &copied)
	j.uncopied = j.pages - copied
	return j, err
}

// tendJournal copies the journal once it is long enough. The writer calls it between commits, with its connection.
// A checkpoint that fails loses nothing, and is tried again after the next commit.
func (s *Store) tendJournal(writer *sql.Conn) {
	if s.shared || writer == nil {
		return
	}
	switch j, err := checkpoint(writer, "NOOP"); {
	case err != nil || j.pages < checkpointPages:
	case j.uncopied <= longCopyPages:
		_, _ = checkpoint(writer, "PASSIVE")
	case s.copyingJournal.CompareAndSwap(false, true):
		s.running.Go(func() {
			defer s.copyingJournal.Store(false)
			_, _ = checkpoint(s.db, "PASSIVE")
		})
	}
}

// journalHasRoom returns [ErrJournalHeld] if the journal is long and cannot be copied. Upkeep asks before each
// commit, since it could otherwise put the whole store in the journal during one backup.
func (s *Store) journalHasRoom() error {
	if s.shared {
		return nil
	}
	j, err := checkpoint(s.db, "NOOP")
	if err == nil && j.uncopied > longCopyPages {
		j, err = checkpoint(s.db, "PASSIVE")
	}
	if err == nil && (j.busy || j.uncopied > longCopyPages) {
		return ErrJournalHeld
	}
	return err
}

// dropJournal empties the journal, which holds old versions of pages, or returns [ErrJournalHeld].
func (s *Store) dropJournal(ctx context.Context) error {
	if err := s.journalHasRoom(); err != nil || s.shared {
		return err
	}
	conn, err := s.db.Conn(ctx)
	if err != nil {
		return err
	}
	defer discardConn(conn)
	// Writes wait while a checkpoint does, so it gives up at once, and the waiting for readers is done here.
	if _, err := conn.ExecContext(ctx, `PRAGMA busy_timeout = 0`); err != nil {
		return err
	}
	for range dropTries {
		var j journal
		err := s.betweenCommits(ctx, func() (err error) {
			j, err = checkpoint(conn, "TRUNCATE")
			return err
		})
		if err != nil || !j.busy {
			return err
		}
		time.Sleep(dropPause)
	}
	return ErrJournalHeld
}
