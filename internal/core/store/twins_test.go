package store

import (
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/memo"
)

func addMarked(t *testing.T, s *Store, b *Batch, row int64, system string, to memo.ID) {
	t.Helper()
	u, err := s.Upload(t.Context(), strings.NewReader("x"))
	ok(t, err)
	l := &Letter{UUID: uuid.NewString(), System: system, Client: "office", Batch: b.Seq, Row: row, Digest: "d", Request: Request{Fingerprint: []byte{1}}}
	ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.AddLetter(l, lifecycle.HandIn{Held: true}, Summary{Recipient: to}, u) }))
}

func TestATwinIsFoundWithinItsSystemAfterAChangeOfKey(t *testing.T) {
	s := open(t)
	fill(t, s)
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
	addMarked(t, s, &Batch{}, 0, "borgerservice", "3102901291")
	addMarked(t, s, &Batch{}, 0, "jobcenter", "3102901292")
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(2), testKey(1)}))
	resealAll(t, s)
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(2)}))

	b := &Batch{Seq: 99}
	addMarked(t, s, b, 1, "borgerservice", "3102901292")
	addMarked(t, s, b, 2, "borgerservice", "3102901291")
	twins, err := s.Read(t.Context()).Twins(b, time.Now(), 0, 9)
	if err != nil || len(twins) != 1 || twins[0].Row != 2 {
		t.Errorf("got %v, %v; want row 2", twins, err)
	}
}

func TestAMarkCannotBeMadeWithoutTheStoresSecret(t *testing.T) {
	a, b, to := open(t), open(t), Summary{Recipient: "3102901234"}
	ok(t, a.UseKeys(t.Context(), nil))
	ok(t, b.UseKeys(t.Context(), nil))
	if string(a.mark(to, "d")) == string(b.mark(to, "d")) {
		t.Error("two stores give a letter the same mark")
	}
}
