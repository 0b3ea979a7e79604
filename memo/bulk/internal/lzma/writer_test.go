package lzma

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
	"testing"

	reference "github.com/ulikunitz/xz/lzma"
)

func noise(seed uint64, n int) []byte {
	b := make([]byte, n)
	rand.NewChaCha8([32]byte{byte(seed), byte(seed >> 8)}).Read(b)
	return b
}

// patchwork returns size bytes of noise, base64, runs, and copies from any distance.
func patchwork(rng *rand.Rand, size int) []byte {
	data := []byte{byte(rng.Uint32())}
	for len(data) < size {
		n := 1 + rng.IntN(1<<rng.IntN(11))
		switch rng.IntN(8) {
		case 0:
			data = append(data, noise(rng.Uint64(), n/4)...)
		case 1:
			data = base64.StdEncoding.AppendEncode(data, noise(rng.Uint64(), n/4))
		case 2:
			data = append(data, bytes.Repeat([]byte{byte(rng.Uint32())}, n)...)
		default:
			distance := 1 + rng.IntN(min(len(data), 1<<rng.IntN(24)))
			for range n {
				data = append(data, data[len(data)-distance])
			}
		}
	}
	return data[:size]
}

// compress writes data in pieces of the given size.
func compress(t testing.TB, data []byte, piece int) []byte {
	t.Helper()
	var out bytes.Buffer
	z := NewWriter(&out)
	for p := range slices.Chunk(data, piece) {
		if n, err := z.Write(p); n != len(p) || err != nil {
			t.Fatalf("Write of %d bytes = %d, %v", len(p), n, err)
		}
	}
	if err := z.Close(); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

// roundTrip checks that another decoder gets data back, and returns the stream.
func roundTrip(t testing.TB, data []byte, piece int) []byte {
	t.Helper()
	stream := compress(t, data, piece)
	in := bytes.NewReader(stream)
	r, err := reference.NewReader(in)
	if err != nil {
		t.Fatal(err)
	}
	got, err := io.ReadAll(r)
	if err != nil || !bytes.Equal(got, data) {
		t.Fatalf("%d bytes came back as %d others, error %v", len(data), len(got), err)
	}
	if !r.EOSMarker() || in.Len() != 0 {
		t.Fatalf("end marker: %t, with %d bytes after it", r.EOSMarker(), in.Len())
	}
	if !readsBack(stream, data) {
		t.Fatalf("package readback does not find the %d bytes that ulikunitz/xz does", len(data))
	}
	return stream
}

func TestHeaderStatesFourMiBAndAnUnknownLength(t *testing.T) {
	const want = "\x5d\x00\x00\x40\x00\xff\xff\xff\xff\xff\xff\xff\xff"
	if got := roundTrip(t, nil, 1); !bytes.HasPrefix(got, []byte(want)) {
		t.Errorf("the stream is % x", got)
	}
}

func TestAnyInputComesBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 150 {
		roundTrip(t, patchwork(rng, rng.IntN(1<<rng.IntN(18))), 1+rng.IntN(5000))
	}
}

func TestInputComesBackAcrossBlocksAndSlides(t *testing.T) {
	data := patchwork(rand.New(rand.NewPCG(2, 2)), 2*windowSize-DictionarySize+blockSize/2)
	for _, size := range []int{blockSize - 1, blockSize, blockSize + 1, blockSize + minMatch, len(data)} {
		roundTrip(t, data[:size], 100_003)
	}
}

func TestRunsComeBackWhereverPacketsDivideThem(t *testing.T) {
	var data []byte
	for n := range 3*maxCopy + 3 {
		data = append(data, noise(uint64(n), 3)...)
		data = append(data, bytes.Repeat([]byte{byte(n)}, n)...)
	}
	roundTrip(t, data, len(data))
}

func TestARunThatEndsWithTheWindowShrinksToAlmostNothing(t *testing.T) {
	if n := len(roundTrip(t, make([]byte, windowSize), windowSize)); n > windowSize/4000 {
		t.Errorf("%d zeros took %d bytes", windowSize, n)
	}
}

func TestCopiesReachToTheEndOfTheDictionaryAndNoFurther(t *testing.T) {
	mark := noise(3, 4000)
	size := func(distance int) int {
		// The window slides between the two marks.
		data := make([]byte, windowSize+blockSize)
		copy(data[windowSize+1000-distance:], mark)
		copy(data[windowSize+1000:], mark)
		return len(roundTrip(t, data, len(data)))
	}
	if within, beyond := size(DictionarySize), size(DictionarySize+1); beyond-within < len(mark)*9/10 {
		t.Errorf("%d bytes with the copy in reach, %d with it out of reach", within, beyond)
	}
}

func TestSharedContentIsStoredOnceHoweverLongTheStream(t *testing.T) {
	const letters, own, shared = 150, 2000, 90_000
	var data []byte
	for i := range letters {
		data = append(append(data, noise(uint64(1+i), own+i)...), noise(0, shared)...)
	}
	if n := len(compress(t, data, len(data))); n > (letters*(own+letters/2)+shared)*110/100 {
		t.Errorf("the letters took %d bytes", n)
	}
}

func TestOutputDoesNotDependOnWriteSizes(t *testing.T) {
	data := patchwork(rand.New(rand.NewPCG(4, 4)), 2*blockSize+777)
	want := compress(t, data, len(data))
	for _, piece := range []int{1, 7, 4097, blockSize - 1, blockSize, blockSize + 1} {
		if !bytes.Equal(compress(t, data, piece), want) {
			t.Errorf("writes of %d bytes give another stream", piece)
		}
	}
}

// No position is kept outside these bounds, so none can overflow at 4 GiB.
func TestMemoryAndPositionsDoNotGrowWithTheStream(t *testing.T) {
	z, data := NewWriter(io.Discard), bytes.Repeat(noise(5, 4096), windowSize/4096)
	write := func() { z.Write(data) }
	if n := testing.AllocsPerRun(3, write); n > 8 || len(z.model.coder.started) >= runs { // one for each goroutine
		t.Errorf("%v allocations for each window of input, and %d runs", n, len(z.model.coder.started))
	}
	if cap(z.window) != windowSize || z.encoded > windowSize || slices.Max(z.matcher.table) > windowSize {
		t.Errorf("window of %d bytes, encoded to %d, table up to %d", cap(z.window), z.encoded, slices.Max(z.matcher.table))
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestAFailedWriteIsReportedFromThenOn(t *testing.T) {
	full := errors.New("disk full")
	for cause, want := range map[error]error{full: full, nil: io.ErrShortWrite} {
		calls := 0
		z := NewWriter(writerFunc(func([]byte) (int, error) { calls++; return 1, cause }))
		_, first := z.Write(noise(6, blockSize))
		_, second := z.Write([]byte("more"))
		if last := z.Close(); first != want || second != want || last != want || calls != 1 {
			t.Errorf("got %v, %v and %v in %d writes; want %v in one", first, second, last, calls, want)
		}
	}
}

func TestAClosedWriterTakesNoMore(t *testing.T) {
	z := NewWriter(io.Discard)
	if err := z.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := z.Write([]byte("late")); err != errClosed {
		t.Errorf("Write after Close: %v", err)
	}
}

func FuzzRoundTrip(f *testing.F) {
	f.Add([]byte{}, uint8(0), uint16(0))
	f.Add([]byte("<memo:label>Afgørelse</memo:label><memo:label>"), uint8(3), uint16(6))
	f.Add(patchwork(rand.New(rand.NewPCG(7, 7)), 3000), uint8(200), uint16(999))
	f.Fuzz(func(t *testing.T, data []byte, repeats uint8, piece uint16) {
		// Repeating lets a short input reach past a block; the counter breaks the matches.
		input := slices.Clone(data)
		for i := range repeats {
			input = append(append(input, i), data[int(i)%(len(data)+1):]...)
		}
		roundTrip(t, input, 1+int(piece))
	})
}
