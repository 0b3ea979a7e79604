package spool

import (
	"bytes"
	"io"
	"math/rand/v2"
	"testing"
)

func TestEverySectionReadsBack(t *testing.T) {
	random := rand.NewChaCha8([32]byte{1})
	pick := rand.New(random)
	for _, size := range []int{0, 1, blockSize - 1, blockSize, blockSize + 1, 3 * blockSize, 3*blockSize + 77} {
		want := make([]byte, size)
		random.Read(want)
		b := Dir(t.TempDir()).New()
		defer b.Close()
		for rest := want; len(rest) > 0; {
			n, err := b.Write(rest[:min(len(rest), pick.IntN(2*blockSize))])
			if err != nil {
				t.Fatal(err)
			}
			rest = rest[n:]
		}
		for _, from := range []int{0, pick.IntN(size + 1), size} {
			if got, err := io.ReadAll(b.Section(int64(from), int64(size-from))); err != nil || !bytes.Equal(got, want[from:]) {
				t.Errorf("%d bytes from %d: read %d, %v", size, from, len(got), err)
			}
		}
	}
}

func TestTheFileIsUnreadableAndDamageIsNoticed(t *testing.T) {
	b := Dir(t.TempDir()).New()
	defer b.Close()
	b.Write(bytes.Repeat([]byte("3102901234"), blockSize))
	onDisk, _ := io.ReadAll(io.NewSectionReader(b.file, 0, b.Size()))
	if len(onDisk) < blockSize || bytes.Contains(onDisk, []byte("3102901234")) {
		t.Errorf("the file has %d bytes, or holds the text", len(onDisk))
	}
	b.file.WriteAt([]byte{^onDisk[5]}, 5)
	if _, err := io.ReadAll(b.Reader()); err == nil {
		t.Error("a changed byte went unnoticed")
	}
}
