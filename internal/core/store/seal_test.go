package store

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
)

func resealAll(t *testing.T, s *Store) {
	for z, more := (&Resealer{Store: s}), true; more; {
		var err error
		more, _, err = z.Step(t.Context())
		ok(t, err)
		checkFilled(t, s) // also halfway
	}
}

func TestDataIsReadAndFoundThroughEveryChangeOfKey(t *testing.T) {
	s := open(t)
	fill(t, s)
	for range 20 {
		addLetter(t, s, noise(10)) // more chunks than one step takes
	}
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
	resealAll(t, s)
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(2), testKey(1)}))
	for _, tooFew := range [][][]byte{nil, {testKey(1)}, {testKey(2)}, {testKey(3)}} {
		if err := s.UseKeys(t.Context(), tooFew); !errors.Is(err, errMissingKey) {
			t.Fatalf("got %v", err)
		}
	}
	// As from a node that has the old order still.
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1), testKey(2)}))
	resealAll(t, s)
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(2)}))
	checkFilled(t, s)
	letters, err := s.Read(t.Context()).Letters(LetterFilter{View: everyone, Recipient: "3102901234", Limit: 99})
	for _, l := range letters {
		_, readErr := io.ReadAll(s.Read(t.Context()).Open(l.Body))
		err = errors.Join(err, readErr)
	}
	if err != nil || len(letters) != 21 {
		t.Errorf("%d letters: %v", len(letters), err)
	}
}

func TestASealedValueOpensOnlyInItsOwnRow(t *testing.T) {
	s := open(t)
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
	a, b := addLetter(t, s, noise(10)), addLetter(t, s, noise(10))
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return tx.exec(`UPDATE chunks SET data = (SELECT data FROM chunks WHERE body = $1) WHERE body = $2`, a.Body.ID, b.Body.ID)
	}))
	if _, err := io.ReadAll(s.Read(t.Context()).Open(b.Body)); err == nil || !strings.Contains(err.Error(), "damaged") {
		t.Errorf("got %v", err)
	}
}

func TestAChangeOfKeyGoesPastDamagedValuesAndKeepsThemDamaged(t *testing.T) {
	s := open(t)
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
	moved, headless, sound := addLetter(t, s, noise(10)), addLetter(t, s, noise(10)), addLetter(t, s, noise(10))
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return errors.Join(tx.exec(`UPDATE chunks SET data = (SELECT data FROM chunks WHERE body = $1) WHERE body = $2`, sound.Body.ID, moved.Body.ID),
			tx.exec(`UPDATE chunks SET data = $1 WHERE body = $2`, []byte("rubbish"), headless.Body.ID))
	}))
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(2), testKey(1)}))
	var told []string
	for z, more := (&Resealer{Store: s, Damaged: func(value string) { told = append(told, value) }}), true; more; {
		var err error
		more, _, err = z.Step(t.Context())
		ok(t, err)
	}
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(2)}))
	for _, l := range []*Letter{moved, headless, sound} {
		_, err := io.ReadAll(s.Read(t.Context()).Open(l.Body))
		damaged := err != nil && strings.Contains(err.Error(), "damaged") && strings.Contains(strings.Join(told, ""), l.Body.ID)
		if l == sound && err != nil || l != sound && !damaged || len(told) != 2 {
			t.Errorf("letter %d: %v; told of %q", l.Seq, err, told)
		}
	}
}

func TestAFirstKeyLeavesNoNumberBesideADamagedValue(t *testing.T) {
	for _, damaged := range []string{"\x00{\"recipient\":\"3102901234", "?{}"} {
		s := open(t)
		addLetter(t, s, noise(10))
		ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.exec(`UPDATE letters SET summary = $1`, []byte(damaged)) }))
		ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
		for z, more := (&Resealer{Store: s}), true; more; {
			var err error
			more, _, err = z.Step(t.Context())
			ok(t, err)
		}
		stored, err := all(s.Read(t.Context()), scalar[[]byte], `SELECT recipient FROM letters UNION ALL SELECT summary FROM letters`)
		if err != nil || len(stored) != 2 || bytes.Contains(bytes.Join(stored, nil), []byte("3102901234")) {
			t.Errorf("the letter has %q: %v", stored, err)
		}
	}
}

// onDisk returns which of fill's personal data the files in dir show, and their size.
func onDisk(t *testing.T, dir string) (found []string, size int) {
	var files []byte
	for _, name := range []string{sqliteFile, sqliteFile + "-wal"} {
		data, err := os.ReadFile(filepath.Join(dir, name))
		ok(t, err)
		files = append(files, data...)
	}
	for _, private := range []string{"3102901234", "Afgørelse", "Klage", "Mads Skjern"} {
		if bytes.Contains(files, []byte(private)) {
			found = append(found, private)
		}
	}
	return found, len(files)
}

func TestAKeyLeavesNoPersonalDataInTheFiles(t *testing.T) {
	dir := t.TempDir()
	s := openAt(t, Source{Dir: dir})
	fill(t, s)
	if found, _ := onDisk(t, dir); len(found) != 4 {
		t.Fatalf("with no key, the search finds only %v", found)
	}
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
	resealAll(t, s)
	addLetter(t, s, fixtureBody)
	if found, _ := onDisk(t, dir); len(found) > 0 {
		t.Errorf("the files show %v", found)
	}
}

func TestExpiredContentLeavesNoTraceAndFreesItsSpace(t *testing.T) {
	dir := t.TempDir()
	s := openAt(t, Source{Dir: dir})
	l := addLetter(t, s, bytes.Join(slices.Collect(slices.Chunk(noise(2e6), 200_000)), fixtureBody)) // compression leaves noise as it is
	if found, _ := onDisk(t, dir); !slices.Contains(found, "Mads Skjern") {
		t.Fatalf("before it expires, the search finds only %v", found)
	}
	ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.Step(l, lifecycle.Verdict{Outcome: lifecycle.Accepted}) }))
	n, err := s.Expire(t.Context(), SentRecords, time.Now().Add(time.Hour))
	ok(t, errors.Join(err, s.Shrink(t.Context())))
	tallies, err := s.Read(t.Context()).LetterCounts()
	if found, size := onDisk(t, dir); err != nil || n != 1 || len(found) > 0 || size > 1e6 || tallies[0].N != 0 {
		t.Errorf("removed %d; %d bytes show %v; %v, %v", n, size, found, tallies, err)
	}
}

func TestRetentionSparesWhatIsUnderWayOrUntaken(t *testing.T) {
	s := open(t)
	fill(t, s)
	expireAll := func() {
		for _, e := range []Expiry{SentContent, SentRecords, ReceivedContent, ReceivedRecords, BatchRecords, TransmissionRecords, OtherEvents, AuditEvents} {
			_, err := s.Expire(t.Context(), e, time.Now().Add(time.Hour))
			ok(t, err)
		}
	}
	change := func(statement string) {
		ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.exec(statement) }))
		expireAll()
	}
	expireAll()
	checkFilled(t, s)
	for _, statement := range []string{`UPDATE letters SET status = 'sent'`, `UPDATE posts SET status = 'taken'`, // its receipt is owed
		`UPDATE posts SET status = 'quarantined'`, `DELETE FROM owed_receipts`, `UPDATE posts SET status = 'delivering'`, `UPDATE posts SET status = 'mailbox'`} {
		change(statement)
		if count(t, s, "chunks") != 2 {
			t.Fatalf("content was removed after %s", statement)
		}
	}
	change(`UPDATE posts SET status = 'taken'`)
	change(`UPDATE letters SET status = 'completed'`)
	change(`UPDATE batches SET status = 'finished'`)
	for _, table := range []string{"chunks", "letters", "posts", "events", "batches", "skipped_rows", "tallies"} {
		if n := count(t, s, table); n != 0 {
			t.Errorf("%d rows are left in %s", n, table)
		}
	}
}
