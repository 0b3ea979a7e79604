package sandbox_test

import (
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/memo"
)

var unlimited = sandbox.Options{Burst: 1e9, Rate: 1e9}

func BenchmarkStartInAFreshFolder(b *testing.B) {
	start(b, sandbox.Options{}) // makes the process's keys
	for b.Loop() {
		box, err := sandbox.Start(sandbox.Options{Dir: b.TempDir()})
		check(b, err)
		check(b, box.Close())
	}
}

func BenchmarkBulksOfSmallLetters(b *testing.B) {
	const size = 1000
	c := start(b, unlimited)
	for b.Loop() {
		b.StopTimer()
		r := c.bulk(letters(b, size)...)
		b.StartTimer()
		c.send(r)
	}
	b.ReportMetric(float64(b.N*size)/b.Elapsed().Seconds(), "letters/s")
}

func BenchmarkLastPageOf100000Receipts(b *testing.B) {
	c := start(b, unlimited)
	archive := pack(b, letters(b, 1000)...)
	for range 100 {
		c.send(c.archive(archive))
	}
	equal(b, "receipts", c.box.WaitingReceipts(systemName), 100_000)
	for b.Loop() {
		c.call(200, "GET", "/receipts-bulk/?size=1000&page=99")
	}
}

func BenchmarkLetterOf99MB(b *testing.B) {
	m := message(func(m *memo.Message) {
		m.Body.Main.Files[0].Content = func() (io.ReadCloser, error) {
			return io.NopCloser(io.LimitReader(rand.NewChaCha8([32]byte{}), 74_250_000)), nil
		}
	})
	f, err := os.Create(filepath.Join(b.TempDir(), "memo.xml"))
	check(b, err)
	defer f.Close()
	check(b, memo.Write(f, m))
	size, err := f.Seek(0, io.SeekCurrent)
	check(b, err)

	c := start(b, unlimited)
	b.SetBytes(size)
	b.ReportAllocs()
	for b.Loop() {
		r := c.single(file{name: m.Header.UUID})
		r.Body, r.ContentLength = io.NopCloser(io.NewSectionReader(f, 0, size)), size
		c.send(r)
	}
	equal(b, "status", c.box.Letters()[0].Status, "COMPLETED")
}
