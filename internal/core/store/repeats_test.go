package store

import (
	"bytes"
	"crypto/sha256"
	"database/sql"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/core/lifecycle"
)

// The key has a backslash and a letter of two bytes, which a careless conversion to bytes would change.
var request = Request{IdempotencyKey: `sag\101-æ`, Fingerprint: sha256.New().Sum(nil)}

// addRequests stores a client's letter and batch under request, and a received letter with its fingerprint as the hash.
func addRequests(t *testing.T, s *Store, client string) *Letter {
	body, err := s.Upload(t.Context(), strings.NewReader(""))
	ok(t, err)
	l := &Letter{UUID: uuid.NewString(), System: "borgerservice", Client: client, Request: request}
	b := &Batch{ID: uuid.NewString(), Client: client}
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return errors.Join(tx.AddLetter(l, lifecycle.HandIn{}, Summary{}, body), tx.AddBatch(b, lifecycle.UploadAlive{}), tx.SaveBatchRequest(b, request),
			tx.AddReceived(&ReceivedLetter{ID: uuid.NewString(), System: "borgerservice"}, ReceivedSummary{SHA256: request.Fingerprint}, body))
	}))
	return l
}

// checkRequests finds all that addRequests stored for the client office.
func checkRequests(t *testing.T, s *Store) {
	t.Helper()
	r := s.Read(t.Context())
	l, letterErr := r.LetterByKey("office", request.IdempotencyKey)
	b, batchErr := r.BatchByKey("office", request.IdempotencyKey)
	_, likeErr := r.BatchLike("office", request.Fingerprint)
	p, postErr := r.ReceivedWithoutUUID("borgerservice", request.Fingerprint)
	ok(t, errors.Join(letterErr, batchErr, likeErr, postErr))
	sameLetter, letterErr := r.LetterHasFingerprint(l, request.Fingerprint)
	sameBatch, batchErr := r.BatchHasFingerprint(b, request.Fingerprint)
	summary, postErr := r.ReceivedSummary(p)
	ok(t, errors.Join(letterErr, batchErr, postErr))
	if !sameLetter || !sameBatch || !bytes.Equal(summary.SHA256, request.Fingerprint) {
		t.Fatalf("same letter: %v, same batch: %v, hash of the received letter: %x", sameLetter, sameBatch, summary.SHA256)
	}
}

// resealChecking reseals all, and checks the requests after each step.
func resealChecking(t *testing.T, s *Store) {
	for z, more := (&Resealer{Store: s}), true; more; {
		var err error
		more, _, err = z.Step(t.Context())
		ok(t, err)
		checkRequests(t, s)
	}
}

func TestRepeatsAndTheSaltOutliveEveryChangeOfKey(t *testing.T) {
	s := open(t)
	ok(t, s.UseKeys(t.Context(), nil))
	addRequests(t, s, "office")
	salt := s.Salt()
	for _, keys := range [][][]byte{{testKey(1)}, {testKey(2), testKey(1)}, {testKey(2)}} {
		ok(t, s.UseKeys(t.Context(), keys))
		resealChecking(t, s)
		if s.Salt() != salt {
			t.Fatal("the salt has changed")
		}
	}
}

func TestSchema7HashesAreEncryptedThoughTheWorkIsInterrupted(t *testing.T) {
	const salt = "THESALTOFSCHEMASEVEN"
	dir := unpackFixture(t, "testdata/schema-007.db.gz")
	db, err := openSQLite(filepath.Join(dir, sqliteFile), "secure_delete(on)")
	ok(t, err)
	_, err = db.Exec(`UPDATE letters SET idempotency_key = $1, fingerprint = $2; UPDATE batches SET idempotency_key = $1, fingerprint = $2;
		UPDATE posts SET uuid = '', sha256 = $2; UPDATE settings SET value = $3 WHERE name = 'salt'; UPDATE sealing_keys SET in_use = (id <> '')`,
		request.IdempotencyKey, request.Fingerprint, salt)
	ok(t, errors.Join(err, db.Close()))

	if !backUp(t, dir, "before") {
		t.Error("a backup of schema 7 gives no warning")
	}
	s, err := Open(t.Context(), Source{Dir: dir})
	ok(t, err)
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
	z := &Resealer{Store: s}
	for range 5 {
		checkRequests(t, s)
		_, _, err := z.Step(t.Context())
		ok(t, err)
	}
	ok(t, s.Close())
	if !backUp(t, dir, "halfway") {
		t.Error("a backup halfway gives no warning")
	}

	s = openAt(t, Source{Dir: dir})
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
	resealChecking(t, s)
	if s.Salt() != salt {
		t.Error("the salt has changed")
	}
	if backUp(t, dir, "backup") {
		t.Error("a backup warns after the work is done")
	}
	for _, name := range []string{"backup", sqliteFile, sqliteFile + "-wal"} {
		data, err := os.ReadFile(filepath.Join(dir, name))
		ok(t, err)
		for _, old := range []string{salt, request.IdempotencyKey, string(request.Fingerprint)} {
			if bytes.Contains(data, []byte(old)) {
				t.Errorf("%s shows %q", name, old)
			}
		}
	}
}

func TestTwoClientsThatShareAKeyMergeDuringARotation(t *testing.T) {
	s := open(t)
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
	addRequests(t, s, "old")
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(2), testKey(1)}))
	kept := addRequests(t, s, "office")
	ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.Rename(Name{ClientName, "old"}, "office") }))
	resealChecking(t, s)
	if l, err := s.Read(t.Context()).LetterByKey("office", request.IdempotencyKey); err != nil || l.ID != kept.ID {
		t.Errorf("got %+v, %v", l, err)
	}
}

func TestTheSearchForARepeatReadsNoOtherRows(t *testing.T) {
	s := openAt(t, Source{Dir: t.TempDir()})
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(2), testKey(1)}))
	r := s.Read(t.Context())
	c := r.clientsRows("office", "key_search", []byte("k"))
	plan, err := one(r, func(rows *sql.Rows) (detail string, err error) {
		err = rows.Scan(new(int), new(int), new(int), &detail)
		return detail, err
	}, "EXPLAIN QUERY PLAN "+selectLetters+c.where(), c.args...)
	if err != nil || !strings.Contains(plan, "letters_by_key (client=? AND key_search=?)") {
		t.Errorf("got %q, %v", plan, err)
	}
}
