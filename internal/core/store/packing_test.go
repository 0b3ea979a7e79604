package store

import (
	"bytes"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
)

// asXML returns a body with some files in it, each as base64 in lines that end in lineEnd.
func asXML(header, lineEnd string, files ...[]byte) []byte {
	xml := []byte("<Message><label>" + header + "</label>")
	for _, file := range files {
		lines := slices.Collect(slices.Chunk(base64.StdEncoding.AppendEncode(nil, file), 76))
		xml = fmt.Appendf(xml, "<File><content>%s</content></File>", bytes.Join(lines, []byte(lineEnd)))
	}
	return append(xml, "</Message>"...)
}

func chunkBytes(t *testing.T, s *Store) int {
	n, err := one(s.Read(t.Context()), scalar[int], `SELECT COALESCE(SUM(length(data)), 0) FROM chunks`)
	ok(t, err)
	return n
}

func checkBody(t *testing.T, s *Store, l *Letter, want []byte) {
	t.Helper()
	if got, err := io.ReadAll(s.Read(t.Context()).Open(l.Body)); err != nil || !bytes.Equal(got, want) || l.Body.Size != int64(len(want)) {
		t.Fatalf("%d bytes came back as %d, of %d: %v", len(want), len(got), l.Body.Size, err)
	}
}

func TestBytesThatOnlyLookLikeBase64ComeBackAsTheyWere(t *testing.T) {
	s, random := open(t), rand.New(rand.NewPCG(1, 1))
	run := strings.Repeat("QUJD", shortestRun/4)
	parts := []string{run, run, run, "<", ">", "<a>", "</a>", "=", "==", "QQ==", "QR==", "QUI=", "QUJ=", "Q", "QU", "QUJ", "\n", "\r\n", "\n\n\n\n", " ", "&#13;", "-_", "æ", "\x00"}
	for range 300 {
		var body []byte
		for range random.IntN(12) {
			body = append(body, parts[random.IntN(len(parts))]...)
		}
		l := addLetter(t, s, body)
		checkBody(t, s, l, body)
		ok(t, iotest.TestReader(s.Read(t.Context()).Open(l.Body), body))
	}
}

func TestAFileTakesLittleMoreThanItsOwnSizeHoweverItsLinesEnd(t *testing.T) {
	for _, lineEnd := range []string{"", "\n", "\r\n", "&#13;\n"} {
		s, file := open(t), noise(700_001)
		body := asXML("Afgørelse", lineEnd, file)
		checkBody(t, s, addLetter(t, s, body), body)
		if share := float64(chunkBytes(t, s)) / float64(len(file)); share > 1.08 {
			t.Errorf("with lines that end in %q, it takes %.2f times its size", lineEnd, share)
		}
	}
}

// addBatchOf stores a batch whose letters have some bodies, and completes them.
func addBatchOf(t *testing.T, s *Store, bodies ...[]byte) (b *Batch, letters []*Letter) {
	b = &Batch{ID: uuid.NewString(), System: "borgerservice", Client: "office"}
	ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.AddBatch(b, lifecycle.UploadAlive{Lease: time.Hour}) }))
	files := s.SharedFiles(b)
	for i, body := range bodies {
		u, err := files.Upload(t.Context(), bytes.NewReader(body))
		ok(t, err)
		l := &Letter{UUID: uuid.NewString(), System: b.System, Client: b.Client, Batch: b.Seq, Row: int64(i + 1), Request: Request{Fingerprint: []byte{1}}}
		ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.AddLetter(l, lifecycle.HandIn{Held: true}, Summary{}, u) }))
		letters = append(letters, l)
	}
	return b, letters
}

func sweepAll(t *testing.T, s *Store) {
	for count(t, s, "loose_bodies") > 0 {
		_, err := s.Sweep(t.Context())
		ok(t, err)
	}
}

func TestASharedFileIsKeptForItsBatchUntilNoLetterNeedsIt(t *testing.T) {
	s, leaflet := open(t), noise(400_000)
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
	fill(t, s)
	others := count(t, s, "chunks")
	var bodies [][]byte
	for i := range 8 {
		bodies = append(bodies, asXML(strings.Repeat("x", i), "", noise(900+i), leaflet)) // so that it begins at another offset in each
	}
	b, letters := addBatchOf(t, s, bodies...)
	if n := chunkBytes(t, s); n > len(leaflet)*22/10 {
		t.Errorf("8 letters with the same %d bytes take %d", len(leaflet), n)
	}

	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(2), testKey(1)}))
	resealAll(t, s)
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(2)}))
	for i, l := range letters {
		checkBody(t, s, l, bodies[i])
	}

	expire := func(rows string) {
		ok(t, s.Write(t.Context(), func(tx *Tx) error {
			return errors.Join(tx.exec(`UPDATE letters SET status = 'completed' WHERE batch = $1 AND `+rows, b.Seq), tx.exec(`UPDATE batches SET status = 'finished' WHERE seq = $1`, b.Seq))
		}))
		for _, e := range []Expiry{SentContent, SharedContent} {
			_, err := s.Expire(t.Context(), e, time.Now().Add(time.Hour))
			ok(t, err)
		}
		sweepAll(t, s)
	}
	expire("batch_row <> 5")
	checkBody(t, s, letters[4], bodies[4])
	expire("TRUE")
	if n := count(t, s, "chunks") - others; n != 0 {
		t.Errorf("%d chunks outlive their letters", n)
	}
}

func TestSharedFilesGoWithTheirBatchAndServeNoOther(t *testing.T) {
	s, body := open(t), asXML("", "\n", noise(50_000))
	removed, itsLetters := addBatchOf(t, s, body, body, body)
	_, others := addBatchOf(t, s, body, body, body)
	both := chunkBytes(t, s)
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return errors.Join(tx.RemoveLetter(itsLetters[0]), tx.RemoveLetter(itsLetters[1]), tx.RemoveLetter(itsLetters[2]), tx.RemoveBatch(removed))
	}))
	sweepAll(t, s)
	if left := chunkBytes(t, s); left > both*51/100 {
		t.Errorf("%d of %d bytes are left", left, both)
	}
	checkBody(t, s, others[2], body)
}

func TestAMissingSharedFileIsAnErrorAndNotAnEnd(t *testing.T) {
	s, body := open(t), asXML("", "", noise(50_000))
	b, letters := addBatchOf(t, s, body, body)
	ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.exec(`DELETE FROM chunks WHERE body = $1`, sharedBody+b.ID) }))
	if _, err := io.ReadAll(s.Read(t.Context()).Open(letters[1].Body)); err == nil || errors.Is(err, ErrNotFound) {
		t.Errorf("got %v", err)
	}
}

func TestBodiesOpenedInTurnAreWholeInAnyOrder(t *testing.T) {
	s := open(t)
	ok(t, s.UseKeys(t.Context(), [][]byte{testKey(1)}))
	var letters []*Letter
	sizes := []int{10, 0, 200_000, 200_001, 200_002, 2 * chunkSize, 11, 12}
	for _, size := range sizes {
		letters = append(letters, addLetter(t, s, noise(size)))
	}
	open := s.Read(t.Context()).OpenInTurn(letters)
	for _, i := range []int{0, 1, 2, 2, 3, 4, 5, 7, 6, 0} {
		if got, err := io.ReadAll(open(letters[i])); err != nil || !bytes.Equal(got, noise(sizes[i])) {
			t.Errorf("%d bytes came back as %d: %v", sizes[i], len(got), err)
		}
	}
}

func TestPDFsThatDifferShareTheirFontsAndPictures(t *testing.T) {
	s, random := open(t), noise(100_000)
	font, logo := random[:40_000], random[40_000:60_001]
	var bodies [][]byte
	for i := range 40 {
		pdf := []byte("%PDF-1.7")
		for _, stream := range [][]byte{random[70_000+i:][:500+i], font, logo} {
			pdf = fmt.Appendf(pdf, "\n1 0 obj\nstream\n%s\nendstream", stream)
		}
		bodies = append(bodies, asXML("", "", pdf))
	}
	_, letters := addBatchOf(t, s, bodies...)
	open := s.Read(t.Context()).OpenInTurn(letters)
	for i, l := range letters {
		checkBody(t, s, l, bodies[i])
		ok(t, iotest.TestReader(open(l), bodies[i]))
	}
	// Base64 can meet a stream in three ways, and each is stored twice.
	if n := chunkBytes(t, s); n > 7*60_000 {
		t.Errorf("40 letters that share 60,000 bytes take %d", n)
	}
}

// These bytes are stored formats. Later releases must read them.
func TestEachKindOfStoredChunkIsRead(t *testing.T) {
	for name, chunk := range map[string]string{
		"plain":     "\x00\x03<a>\x01\x02Hi",
		"S2":        "\x10\x09\x20\x00\x03<a>\x01\x02Hi",
		"Zstandard": "\x28\xb5\x2f\xfd\x20\x09\x49\x00\x00\x00\x03<a>\x01\x02Hi",
	} {
		s := open(t)
		ok(t, s.Write(t.Context(), func(tx *Tx) error { return tx.addChunk("p"+name, 0, []byte(chunk)) }))
		checkBody(t, s, &Letter{Body: Body{ID: "p" + name, Size: 7}}, []byte("<a>SGk="))
	}
}
