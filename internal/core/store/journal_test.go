package store

import (
	"errors"
	"os"
	"path/filepath"
	"testing"
	"testing/synctest"
	"time"
)

func TestUpkeepYieldsToABackupAndWritesGoOn(t *testing.T) {
	dir := t.TempDir()
	s := openAt(t, Source{Dir: dir})
	addLetter(t, s, noise(10))
	backup, err := s.db.BeginTx(t.Context(), nil)
	ok(t, err)
	ok(t, backup.QueryRow(`SELECT COUNT(*) FROM letters`).Scan(new(int)))

	addLetter(t, s, noise(10))
	if err := s.Shrink(t.Context()); !errors.Is(err, ErrJournalHeld) {
		t.Errorf("the journal was emptied under a reader: %v", err)
	}
	pageSize, err := one(s.Read(t.Context()), scalar[int], `PRAGMA page_size`)
	ok(t, err)
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return tx.exec(`INSERT INTO secrets (name, data) VALUES ('filler', zeroblob($1))`, longCopyPages*pageSize)
	}))
	if _, err := s.Expire(t.Context(), SentRecords, time.Now()); !errors.Is(err, ErrJournalHeld) {
		t.Errorf("retention added to a long journal: %v", err)
	}
	addLetter(t, s, noise(10))

	ok(t, backup.Rollback())
	for err = ErrJournalHeld; errors.Is(err, ErrJournalHeld); { // the writer may have begun the long copy
		err = s.Shrink(t.Context())
	}
	if info, statErr := os.Stat(filepath.Join(dir, sqliteFile+"-wal")); err != nil || statErr != nil || info.Size() > 0 {
		t.Errorf("the journal is not empty after the backup: %v, %v", err, statErr)
	}
}

func TestWritesGoOnWhileTheJournalWaitsForAReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := openAt(t, Source{Dir: t.TempDir()})
		reader, err := s.db.BeginTx(t.Context(), nil)
		ok(t, err)
		ok(t, reader.QueryRow(`SELECT COUNT(*) FROM letters`).Scan(new(int)))
		addLetter(t, s, noise(10))
		shrunk := make(chan error, 1)
		go func() { shrunk <- s.Shrink(t.Context()) }()
		synctest.Wait()

		began := time.Now()
		addLetter(t, s, noise(10))
		if waited := time.Since(began); waited > 0 {
			t.Errorf("a letter waited %v for the reader", waited)
		}
		ok(t, reader.Rollback())
		if err := <-shrunk; err != nil {
			t.Errorf("the journal was not emptied after a short read: %v", err)
		}
	})
}

func TestTheJournalIsCopiedAsItGrows(t *testing.T) {
	s := openAt(t, Source{Dir: t.TempDir()})
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return tx.exec(`INSERT INTO secrets (name, data) SELECT 'filler', zeroblob($1 * page_size) FROM pragma_page_size()`, checkpointPages)
	}))
	addLetter(t, s, noise(10))
	if j, err := checkpoint(s.db, "NOOP"); err != nil || j.pages == 0 || j.pages >= checkpointPages {
		t.Errorf("the journal has %d pages: %v", j.pages, err)
	}
}
