package store

import (
	"bytes"
	"compress/gzip"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

// A fixture is a store as a release wrote it, and is never written again. With a new
// migration, add one: go test ./internal/core/store -run Fixture -write-fixture
var writeFixture = flag.Bool("write-fixture", false, "store a fixture of the present schema")

const (
	fixtureLetter   = "11111111-1111-4111-8111-111111111111"
	fixtureReceived = "22222222-2222-4222-8222-222222222222"
	fixtureBatch    = "33333333-3333-4333-8333-333333333333"
)

// testKey returns a key that protects nothing.
func testKey(n byte) []byte { return bytes.Repeat([]byte{n}, 32) }

var (
	everyone    = View{Client: "office", Systems: []string{"borgerservice"}, Letters: true, Inbox: true}
	fixtureBody = bytes.Repeat([]byte("Kære Mads Skjern. "), 10)
	failure     = receipts.Receipt{TransmissionID: fixtureBatch, ErrorCode: "unknown.error", ErrorMessage: "om 3102901234"}
)

// fill stores one of each thing that holds personal data.
func fill(t *testing.T, s *Store) {
	sent, sentErr := s.Upload(t.Context(), bytes.NewReader(fixtureBody))
	received, receivedErr := s.Upload(t.Context(), bytes.NewReader(fixtureBody))
	ok(t, errors.Join(sentErr, receivedErr))
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		b := &Batch{ID: fixtureBatch, Client: "office", System: "borgerservice", Batch: lifecycle.Batch{Hold: true}}
		err := errors.Join(tx.AddBatch(b, lifecycle.UploadAlive{}), tx.StepBatch(b, lifecycle.UploadWhole{}))
		l := &Letter{UUID: fixtureLetter, System: "borgerservice", Client: "office", Reference: "sag-7", Request: Request{Fingerprint: []byte{1}},
			Urgent: true, Batch: b.Seq, Row: 1}
		p := &ReceivedLetter{ID: fixtureReceived, UUID: fixtureReceived, System: "borgerservice", Readable: true}
		err = errors.Join(err, tx.AddLetter(l, lifecycle.HandIn{}, Summary{Recipient: "3102901234", Subject: "Afgørelse"}, sent),
			tx.AddReceived(p, ReceivedSummary{SHA256: []byte{1}, Message: &memo.Message{Header: memo.Header{Label: "Klage", Sender: memo.Sender{ID: "3102901234"}}}}, received),
			tx.StepReceived(p, lifecycle.Routed{}))
		_, failureErr := tx.AddTransmissionFailure("borgerservice", failure)
		return errors.Join(err, failureErr, tx.saveErrorMessage(l, failure.ErrorMessage),
			tx.AddSkipped(b, Skipped{Row: 2, Recipient: "3102901234"}), tx.OweReceipt(p, "memo-1"))
	}))
}

// checkFilled reads back all that fill stored, finding the letters by their CPR number.
func checkFilled(t *testing.T, s *Store) {
	t.Helper()
	r := s.Read(t.Context())
	letters, lettersErr := r.Letters(LetterFilter{View: everyone, Recipient: "3102901234", Reference: "sag-7", Limit: 9})
	inbox, inboxErr := r.ReceivedLetters(InboxFilter{View: everyone, Sender: "3102901234", Limit: 9})
	strangers, strangersErr := r.Letters(LetterFilter{View: everyone, Recipient: "3102901235", Limit: 9})
	b, batchErr := r.Batch(everyone, fixtureBatch)
	if err := errors.Join(lettersErr, inboxErr, strangersErr, batchErr); err != nil || len(letters) != 1 || len(inbox) != 1 || len(strangers) != 0 {
		t.Fatalf("found %d letters, %d received letters and %d of a stranger's: %v", len(letters), len(inbox), len(strangers), err)
	}
	l, p := letters[0], inbox[0]
	summary, summaryErr := r.Summary(l)
	postSummary, postSummaryErr := r.ReceivedSummary(p)
	sent, sentErr := io.ReadAll(r.Open(l.Body))
	received, receivedErr := io.ReadAll(r.Open(p.Body))
	skipped, skippedErr := r.SkippedRows(b, 0, 9)
	failed, failedErr := r.TransmissionFailure(&Transmission{System: "borgerservice", ID: fixtureBatch})
	events, eventsErr := r.Timeline(l)
	counts, countsErr := r.Counts(b)
	owed, owedErr := r.nextOwedReceipt("borgerservice")
	ok(t, errors.Join(summaryErr, postSummaryErr, sentErr, receivedErr, skippedErr, failedErr, eventsErr, countsErr, owedErr))
	got := fmt.Sprintln(l.ID, l.Status, l.Urgent, summary.Subject, string(summary.ErrorMessage), p.Status, postSummary.Message.Header.Label,
		string(skipped[0].Recipient), string(failed.ErrorMessage), events[0].Type, counts.Queued, counts.Invalid, owed.MemoID)
	if want := fixtureLetter + " queued true Afgørelse om 3102901234 mailbox Klage 3102901234 om 3102901234 letter.queued 1 1 memo-1\n"; got != want {
		t.Errorf("got  %swant %s", got, want)
	}
	if !bytes.Equal(sent, fixtureBody) || !bytes.Equal(received, fixtureBody) {
		t.Error("a body has changed")
	}
}

func fixtures(t *testing.T) []string {
	names, err := filepath.Glob("testdata/schema-*.db.gz")
	if err != nil || len(names) == 0 {
		t.Fatal("there are no fixtures", err)
	}
	return names
}

func unpackFixture(t *testing.T, name string) (dir string) {
	packed, err := os.ReadFile(name)
	ok(t, err)
	r, err := gzip.NewReader(bytes.NewReader(packed))
	ok(t, err)
	data, err := io.ReadAll(r)
	ok(t, err)
	dir = t.TempDir()
	ok(t, os.WriteFile(filepath.Join(dir, sqliteFile), data, 0o600))
	return dir
}

func checkFixture(t *testing.T, s *Store) {
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
	checkFilled(t, s)
	addLetter(t, s, noise(10))
}

func TestEveryStoredFixtureOpensWhole(t *testing.T) {
	present := fmt.Sprintf("testdata/schema-%03d.db.gz", len(migrationNames()))
	if _, err := os.Stat(present); err != nil && *writeFixture {
		dir := t.TempDir()
		s, err := Open(t.Context(), Source{Dir: dir})
		ok(t, err)
		ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
		fill(t, s)
		ok(t, s.Close())
		data, err := os.ReadFile(filepath.Join(dir, sqliteFile))
		var packed bytes.Buffer
		w := gzip.NewWriter(&packed)
		_, writeErr := w.Write(data)
		ok(t, errors.Join(err, writeErr, w.Close()))
		ok(t, os.WriteFile(present, packed.Bytes(), 0o644))
	} else if err != nil {
		t.Fatal("the present schema has no fixture; run this test with -write-fixture")
	}
	for _, name := range fixtures(t) {
		checkFixture(t, openAt(t, Source{Dir: unpackFixture(t, name)}))
	}
}
