package store

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/core/lifecycle"
)

func TestTheDatabaseRefusesAnUnknownStatus(t *testing.T) {
	s := open(t)
	fill(t, s)
	for _, table := range []string{"letters", "batches", "posts"} {
		if err := s.Write(t.Context(), func(tx *Tx) error { return tx.exec(`UPDATE ` + table + ` SET status = 'lost'`) }); err == nil {
			t.Errorf("%s took the status lost", table)
		}
	}
}

func TestSchema7CountersBecomeAttempts(t *testing.T) {
	for columns, want := range map[string]string{
		"status = 'queued', due_at = NULL":                                                "held",
		"status = 'queued', exposures = 3":                                                "unanswered×3",
		"status = 'queued', exposures = 2, due_at = NULL, transmission = 1":               "unanswered×1 underway×1",
		"status = 'sent', exposures = 1, due_at = NULL, transmission = 2":                 "acknowledged×1 t2",
		"status = 'sent', exposures = 2, duplicates = 1, due_at = NULL, transmission = 2": "unanswered×1 judged×1 message.uuid.not.unique",
		"status = 'rejected', exposures = 1, error_code = 'a.b', due_at = NULL":           "judged×1 a.b",
	} {
		dir := unpackFixture(t, "testdata/schema-007.db.gz")
		db, err := openSQLite(filepath.Join(dir, sqliteFile))
		ok(t, err)
		_, err = db.Exec(`UPDATE batches SET status = 'sending'; INSERT INTO transmissions VALUES (1, 'a', 1, 1, 1, NULL, ''), (2, 'a', 1, 1, NULL, 't2', '');
			UPDATE letters SET ` + columns)
		ok(t, errors.Join(err, db.Close()))
		l, err := openAt(t, Source{Dir: dir}).Read(t.Context()).Letter(fixtureLetter)
		ok(t, err)
		got := map[bool]string{true: "held"}[l.Held]
		for _, a := range l.Attempts {
			got += fmt.Sprintf(" %s×%d %s%s", a.State, a.More+1, a.ID, a.Code)
		}
		got = strings.Join(strings.Fields(got), " ")
		if got != want || l.WaitingSince.IsZero() == (l.Status == lifecycle.Sent) {
			t.Errorf("%s: got %q, waiting since %v; want %q", columns, got, l.WaitingSince, want)
		}
	}
}
