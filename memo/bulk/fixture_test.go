package bulk

import (
	"archive/tar"
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/ulikunitz/xz/lzma"
)

const (
	lowerID = "8c2ea15d-61fb-4ba9-9366-42f8b194c114"
	upperID = "5F0B3E7A-9D1C-4E62-8A47-C3D2B1A09F88"
)

type letter struct{ uuid, memo string }

func noise(seed, n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(b)
	return b
}

// mailing returns count letters in the order of their UUIDs, each around one document.
func mailing(count int, document func(i int) []byte) []letter {
	letters := make([]letter, count)
	for i := range letters {
		id := fmt.Sprintf("%08x-0000-4000-8000-%x", i, noise(i, 6))
		letters[i] = letter{id, fmt.Sprintf("<Message><messageUUID>%s</messageUUID><content>%s</content></Message>",
			id, base64.StdEncoding.EncodeToString(document(i)))}
	}
	return letters
}

// mergedPDF is a page of its own and a font that all share.
func mergedPDF(i int) []byte { return append(noise(1+i, 3000+i*997%12_000), noise(0, 66_000)...) }

func pack(t testing.TB, letters ...letter) (*Writer, []byte) {
	t.Helper()
	var out bytes.Buffer
	w := NewWriter(&out)
	for _, l := range letters {
		check(t, w.Add(l.uuid, int64(len(l.memo)), strings.NewReader(l.memo)))
	}
	check(t, w.Close())
	return w, out.Bytes()
}

func unpack(archive io.Reader, limits Limits) ([]letter, error) {
	r, err := NewReader(archive, limits)
	if err != nil {
		return nil, err
	}
	var letters []letter
	for {
		entry, err := r.Next()
		if err == io.EOF {
			return letters, nil
		}
		if err != nil {
			return letters, err
		}
		memo, err := io.ReadAll(r)
		if err != nil {
			return letters, err
		}
		letters = append(letters, letter{entry.UUID, string(memo)})
	}
}

// tarOf returns a tar whose files are filled with x.
func tarOf(t testing.TB, headers ...tar.Header) []byte {
	t.Helper()
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for _, header := range headers {
		check(t, w.WriteHeader(&header))
		_, err := w.Write(bytes.Repeat([]byte("x"), int(header.Size)))
		check(t, err)
	}
	check(t, w.Close())
	return out.Bytes()
}

// compressed returns data as another encoder than ours writes it, with the length in the header.
func compressed(t testing.TB, data []byte) []byte {
	t.Helper()
	var out bytes.Buffer
	w, err := lzma.WriterConfig{DictCap: 4096, Size: int64(len(data))}.NewWriter(&out)
	check(t, err)
	_, err = w.Write(data)
	check(t, errors.Join(err, w.Close()))
	return withDictionary(out.Bytes(), 4<<20)
}

func withDictionary(archive []byte, size uint32) []byte {
	archive = bytes.Clone(archive)
	binary.LittleEndian.PutUint32(archive[1:], size)
	return archive
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantRefusal(t testing.TB, err error, code, cause string) {
	t.Helper()
	if refusal, ok := errors.AsType[*Error](err); !ok || refusal.Code != code || !strings.Contains(refusal.Message, cause) {
		t.Errorf("got %v; want %s, naming %q", err, code, cause)
	}
}
