package store

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/receipts"
)

func TestEveryColumnThatHoldsANameIsRenamed(t *testing.T) {
	s, err := Open(t.Context(), Source{Dir: t.TempDir()})
	ok(t, err)
	defer s.Close()
	columns, err := all(s.Read(t.Context()), scalar[string], `SELECT t.name || '.' || c.name FROM sqlite_schema AS t, pragma_table_info(t.name) AS c
		WHERE t.type = 'table' AND c.name IN ('system', 'client', 'endpoint', 'routed_to')`)
	ok(t, err)
	if len(columns) < 20 {
		t.Fatalf("found only %v", columns)
	}
	for _, name := range columns {
		if !slices.ContainsFunc(nameColumns, func(c nameColumn) bool { return c.table+"."+c.column == name }) {
			t.Errorf("%s is missing from nameColumns", name)
		}
	}
}

func TestMergedSystemsAddUpTheirCountsAndKeepSealedMessagesReadable(t *testing.T) {
	s := open(t)
	ok(t, s.UseKeys(t.Context(), [][]byte{[]byte(strings.Repeat("k", 32))}))
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		if _, err := tx.AddTransmissionFailure("old", receipts.Receipt{TransmissionID: "t", ErrorMessage: "why"}); err != nil {
			return err
		}
		return tx.exec(`INSERT INTO tallies VALUES (0, 'old', 'queued', '', 2), (0, 'new', 'queued', '', 3), (0, 'old', 'sent', '', 4), (0, 'other', 'sent', '', 8)`)
	}))
	ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.Rename(Name{SystemName, "old"}, "new") }))
	r := s.Read(t.Context())
	if receipt, err := r.TransmissionFailure(&Transmission{System: "new", ID: "t"}); err != nil || receipt.ErrorMessage != "why" {
		t.Errorf("the failure is %+v, %v", receipt, err)
	}
	for name, want := range map[string]int{"old": 0, "new": 9, "other": 8} {
		if got, err := r.Unfinished(Name{SystemName, name}); err != nil || got.Letters != want {
			t.Errorf("%s has %+v (%v), want %d letters", name, got, err, want)
		}
	}
}

// A change that is ended by a time limit is tried again, so one that cannot keep it would stop all others for good.
func TestOnlyAChangeThatGrowsWithTheStoreHasNoTimeLimit(t *testing.T) {
	s := open(t)
	l := addLetter(t, s, []byte("x"))
	for name, c := range map[string]struct {
		apply   func(*Tx) error
		limited bool
	}{
		"a rename":            {func(tx *Tx) error { return tx.Rename(Name{SystemName, l.System}, "new") }, false},
		"a rename of nothing": {func(tx *Tx) error { return tx.Rename(Name{SystemName, "unused"}, "new") }, true},
		"a clock set back": {func(tx *Tx) error {
			tx.latest += time.Hour.Milliseconds()
			return tx.readClock()
		}, false},
	} {
		ok(t, s.Write(t.Context(), func(tx *Tx) error {
			err := c.apply(tx)
			if _, limited := tx.ctx.Deadline(); limited != (c.limited && s.shared) {
				t.Errorf("%s has a limit: %v", name, limited)
			}
			return err
		}))
	}
}
