package store

import (
	"bytes"
	"context"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
)

// backUp writes a backup in the store's own folder, and reports whether it warns of unsealed data.
func backUp(t *testing.T, dir, name string) bool {
	unsealed, err := Backup(t.Context(), dir, filepath.Join(dir, name))
	ok(t, err)
	return unsealed
}

func TestABackupOfARunningStoreOpensAndAllowsForLaterAttempts(t *testing.T) {
	dir, restored := filepath.Join(t.TempDir(), "100% #1"), t.TempDir()
	live, content := openAt(t, Source{Dir: dir}), noise(9<<20) // more than moveContent takes at a time
	fill(t, live)
	large := addLetter(t, live, content)
	file := filepath.Join(restored, sqliteFile)
	_, err := Backup(t.Context(), dir, file)
	ok(t, err)
	if _, err := Backup(t.Context(), dir, file); err == nil {
		t.Error("a backup overwrote a file")
	}
	s := openAt(t, Source{Dir: restored})
	checkFilled(t, s)
	if l, err := s.Read(t.Context()).Letter(fixtureLetter); err != nil || !l.Attempts.Open() {
		t.Errorf("got %+v, %v", l, err)
	}
	if got, err := io.ReadAll(s.Read(t.Context()).Open(large.Body)); err != nil || !bytes.Equal(got, content) {
		t.Errorf("the large letter has changed: %v", err)
	}
	for _, query := range []string{`SELECT name || COALESCE(sql, '') FROM sqlite_schema ORDER BY name`, `PRAGMA integrity_check`, `PRAGMA auto_vacuum`,
		`PRAGMA journal_mode`, `SELECT name || seq FROM sqlite_sequence WHERE name <> 'events' ORDER BY name`} {
		want, err := all(live.Read(t.Context()), scalar[string], query)
		ok(t, err)
		if got, err := all(s.Read(t.Context()), scalar[string], query); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v; want %v", query, got, err, want)
		}
	}
}

// watchingContext calls look each time that the work asks whether it is to go on.
type watchingContext struct {
	context.Context
	look func()
}

func (c watchingContext) Err() error {
	c.look()
	return c.Context.Err()
}

func TestAnUnfinishedBackupHasNoName(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("only Linux has files with no name")
	}
	dir, out := t.TempDir(), t.TempDir()
	fill(t, openAt(t, Source{Dir: dir}))
	looks := 0
	_, err := Backup(watchingContext{context.Background(), func() {
		looks++
		if entries, err := os.ReadDir(out); err != nil || len(entries) > 0 {
			t.Errorf("a kill would leave %v, %v", entries, err)
		}
	}}, dir, filepath.Join(out, "backup"))
	ok(t, err)
	if entries, err := os.ReadDir(out); err != nil || len(entries) != 1 || looks < 3 {
		t.Errorf("after %d looks, the folder has %v, %v", looks, entries, err)
	}
}
