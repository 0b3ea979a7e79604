package store

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/iotest"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/testkit/pgtest"
)

func open(t *testing.T) *Store {
	if server := os.Getenv(pgtest.Variable); server != "" {
		return openAt(t, Source{URL: pgtest.Database(t, server)})
	}
	return openAt(t, Source{Dir: t.TempDir()})
}

func openAt(t *testing.T, from Source) *Store {
	s, err := Open(t.Context(), from)
	ok(t, err)
	t.Cleanup(func() { ok(t, s.Close()) })
	return s
}

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func addLetter(t *testing.T, s *Store, body []byte) *Letter {
	t.Helper()
	u, err := s.Upload(t.Context(), bytes.NewReader(body))
	ok(t, err)
	l := &Letter{UUID: uuid.NewString(), System: "borgerservice", Client: "office", Request: Request{Fingerprint: []byte{1}}}
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return tx.AddLetter(l, lifecycle.HandIn{Held: true}, Summary{Recipient: "3102901234", Subject: "Afgørelse"}, u)
	}))
	return l
}

func count(t *testing.T, s *Store, table string) int {
	t.Helper()
	n, err := one(s.Read(t.Context()), scalar[int], `SELECT COUNT(*) FROM `+table)
	ok(t, err)
	return n
}

func noise(n int) []byte {
	data := make([]byte, n)
	rand.NewChaCha8([32]byte{}).Read(data)
	return data
}

func TestBodiesComeBackWholeAtEveryChunkBoundary(t *testing.T) {
	s := open(t)
	for _, size := range []int{0, 1, chunkSize - 1, chunkSize, chunkSize + 1, 2 * chunkSize} {
		want := noise(size)
		l, err := s.Read(t.Context()).Letter(addLetter(t, s, want).ID)
		ok(t, err)
		got, err := io.ReadAll(s.Read(t.Context()).Open(l.Body))
		if err != nil || !bytes.Equal(got, want) {
			t.Errorf("%d bytes came back as %d: %v", size, len(got), err)
		}
	}
}

func TestMissingChunkIsAnErrorAndNotAnEnd(t *testing.T) {
	s := open(t)
	l := addLetter(t, s, noise(chunkSize*3/2))
	ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.exec(`DELETE FROM chunks WHERE n = 1`) }))
	if _, err := io.ReadAll(s.Read(t.Context()).Open(l.Body)); err == nil || errors.Is(err, ErrNotFound) {
		t.Errorf("got %v", err)
	}
}

func TestBrokenUploadIsSweptAndAKeptOneIsNot(t *testing.T) {
	s := open(t)
	addLetter(t, s, noise(chunkSize*3/2))
	cut := errors.New("cut")
	if _, err := s.Upload(t.Context(), io.MultiReader(bytes.NewReader(noise(2*chunkSize)), iotest.ErrReader(cut))); !errors.Is(err, cut) {
		t.Fatalf("got %v", err)
	}
	before := count(t, s, "chunks")
	_, err := s.Sweep(t.Context())
	ok(t, err)
	if after := count(t, s, "chunks"); before != 3 || after != 2 {
		t.Errorf("%d chunks before the sweep and %d after", before, after)
	}
}

func TestFailedChangeUndoesItselfAndNoOther(t *testing.T) {
	s := open(t)
	var writers sync.WaitGroup
	for i := range 60 {
		writers.Go(func() {
			err := s.Write(t.Context(), func(tx *Tx) error {
				err := tx.AddEvent(Event{Type: EventType(fmt.Sprint(i))})
				switch i % 4 {
				case 1:
					return errors.New("refused")
				case 2:
					panic("bug")
				case 3:
					return tx.exec(`INSERT INTO events (at) VALUES (NULL)`)
				}
				return err
			})
			if (err == nil) != (i%4 == 0) {
				t.Errorf("change %d: %v", i, err)
			}
		})
	}
	writers.Wait()
	if n := count(t, s, "events"); n != 15 {
		t.Errorf("%d events, want 15", n)
	}
}

func TestSecondProcessIsRefused(t *testing.T) {
	dir := Source{Dir: t.TempDir()}
	first, err := Open(t.Context(), dir)
	ok(t, err)
	if _, err := Open(t.Context(), dir); err == nil || !strings.Contains(err.Error(), "in use by another") {
		t.Errorf("got %v", err)
	}
	ok(t, first.Close())
	again, err := Open(t.Context(), dir)
	ok(t, err)
	ok(t, again.Close())
}

func TestStoreOfANewerReleaseIsRefused(t *testing.T) {
	dir := Source{Dir: t.TempDir()}
	s, err := Open(t.Context(), dir)
	ok(t, err)
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return tx.exec(`INSERT INTO goose_db_version (version_id, is_applied) VALUES (999, TRUE)`)
	}))
	ok(t, s.Close())
	if _, err := Open(t.Context(), dir); err == nil || !strings.Contains(err.Error(), "newer release") {
		t.Errorf("got %v", err)
	}
}
