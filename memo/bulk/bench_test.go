package bulk

import (
	"bytes"
	"io"
	"math/rand/v2"
	"strings"
	"testing"
)

var mailings = []struct {
	name     string
	count    int
	document func(i int) []byte
}{
	{"letters", 300, mergedPDF},
	{"scans", 20, func(i int) []byte { return noise(i, 450_000) }},
	{"notices", 3000, notice},
	{"one-notice", 1, notice},
}

func notice(i int) (text []byte) {
	words := strings.Fields(`vi har modtaget din henvendelse om boligstøtte og sender et brev når
		sagen er afgjort husk at oplyse ændringer i indkomst eller adresse senest fjorten dage efter`)
	for rng := rand.New(rand.NewPCG(uint64(i), 0)); len(text) < 3000; {
		text = append(append(text, words[rng.IntN(len(words))]...), ' ')
	}
	return text
}

// benchmark measures run on each mailing, in bytes of tar.
func benchmark(b *testing.B, run func(b *testing.B, letters []letter)) {
	for _, m := range mailings {
		b.Run(m.name, func(b *testing.B) {
			letters := mailing(m.count, m.document)
			size := 2 * tarBlock
			for _, l := range letters {
				size += tarBlock + (len(l.memo)+tarBlock-1)/tarBlock*tarBlock
			}
			b.SetBytes(int64(size))
			b.ReportAllocs()
			run(b, letters)
		})
	}
}

func BenchmarkWriter(b *testing.B) {
	benchmark(b, func(b *testing.B, letters []letter) {
		_, archive := pack(b, letters...)
		for b.Loop() {
			w := NewWriter(io.Discard)
			for _, l := range letters {
				check(b, w.Add(l.uuid, int64(len(l.memo)), strings.NewReader(l.memo)))
			}
			check(b, w.Close())
		}
		b.ReportMetric(float64(len(archive)), "archive-bytes")
	})
}

func BenchmarkVerify(b *testing.B) {
	benchmark(b, func(b *testing.B, letters []letter) {
		w, archive := pack(b, letters...)
		for b.Loop() {
			check(b, w.Verify(bytes.NewReader(archive)))
		}
	})
}

// BenchmarkLargestMeMo shows in B/op that memory does not follow size.
func BenchmarkLargestMeMo(b *testing.B) {
	const size = 99_500_000
	b.SetBytes(size)
	b.ReportAllocs()
	for b.Loop() {
		w := NewWriter(io.Discard)
		check(b, w.Add(lowerID, size, io.LimitReader(rand.NewChaCha8([32]byte{}), size)))
		check(b, w.Close())
	}
}
