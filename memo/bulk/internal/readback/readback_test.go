package readback

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/iotest"

	reference "github.com/ulikunitz/xz/lzma"

	"github.com/postbud/postbud/memo/bulk/internal/lzma"
)

// sample returns size bytes of noise, base64 and copies. The copies often come back to a recent distance, as repeats need.
func sample(rng *rand.Rand, size int) []byte {
	data, recent := []byte{'<'}, [4]int{1, 1, 1, 1}
	for len(data) < size {
		noise := make([]byte, 1+rng.IntN(1<<rng.IntN(10)))
		for i := range noise {
			noise[i] = byte(rng.Uint32())
		}
		distance := &recent[rng.IntN(len(recent))]
		switch rng.IntN(8) {
		case 0:
			data = append(data, noise[:1+len(noise)/8]...)
		case 1:
			data = base64.StdEncoding.AppendEncode(data, noise[:1+len(noise)/4])
		case 2, 3:
			*distance = 1 + rng.IntN(min(len(data), 1<<rng.IntN(23)))
			fallthrough
		default:
			for range noise {
				data = append(data, data[len(data)-*distance])
			}
		}
	}
	return data[:size]
}

func write(t testing.TB, w io.WriteCloser, data []byte) {
	t.Helper()
	_, err := w.Write(data)
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
}

func byUs(t testing.TB, data []byte) []byte {
	var out bytes.Buffer
	write(t, lzma.NewWriter(&out), data)
	return out.Bytes()
}

// byReference has kinds of packets that our encoder never writes.
func byReference(t testing.TB, data []byte) []byte {
	var out bytes.Buffer
	w, err := reference.WriterConfig{DictCap: 1 << 16, EOSMarker: true}.NewWriter(&out)
	if err != nil {
		t.Fatal(err)
	}
	write(t, w, data)
	return append([]byte(header), out.Bytes()[len(header):]...)
}

func decode(stream []byte) ([]byte, error) {
	var out bytes.Buffer
	err := Decode(&out, bytes.NewReader(stream), math.MaxInt64)
	return out.Bytes(), err
}

// agree fails unless both decoders refuse a stream, or both find the same content.
func agree(t testing.TB, stream []byte) {
	t.Helper()
	got, err := decode(stream)
	in := bytes.NewReader(stream)
	var want []byte
	r, refusal := reference.NewReader(in)
	if refusal == nil {
		want, refusal = io.ReadAll(r)
	}
	sound := refusal == nil && r.EOSMarker() && in.Len() == 0
	if sound != (err == nil) || sound && !bytes.Equal(got, want) {
		t.Fatalf("we found %d bytes and %v; ulikunitz/xz found %d and %v, with %d unread", len(got), err, len(want), refusal, in.Len())
	}
}

func TestTheStreamsOfBothEncodersComeBack(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 40 {
		data := sample(rng, rng.IntN(1<<rng.IntN(18)))
		for _, stream := range [][]byte{byUs(t, data), byReference(t, data)} {
			var got bytes.Buffer
			err := Decode(&got, iotest.DataErrReader(iotest.OneByteReader(bytes.NewReader(stream))), int64(len(data)))
			if err != nil || !bytes.Equal(got.Bytes(), data) {
				t.Fatalf("%d bytes came back as %d others, error %v", len(data), got.Len(), err)
			}
		}
	}
}

func TestContentComesBackAroundTheRing(t *testing.T) {
	data := sample(rand.New(rand.NewPCG(2, 2)), dictionarySize+8*flushSize)
	if got, err := decode(byUs(t, data)); err != nil || !bytes.Equal(got, data) {
		t.Errorf("%d bytes came back as %d others, error %v", len(data), len(got), err)
	}
}

// damage returns a stream with a bit flipped, a byte lost or a byte added, somewhere after its header.
func damage(rng *rand.Rand, stream []byte) []byte {
	stream, at := bytes.Clone(stream), len(header)+rng.IntN(len(stream)-len(header))
	switch rng.IntN(4) {
	case 0:
		return slices.Delete(stream, at, at+1)
	case 1:
		return slices.Insert(stream, at, byte(rng.Uint32()))
	}
	stream[at] ^= 1 << rng.IntN(8)
	return stream
}

func TestDamageIsNoticedAndJudgedAsTheReferenceDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for range 8 {
		data := sample(rng, 100+rng.IntN(1<<rng.IntN(14)))
		for _, stream := range [][]byte{byUs(t, data), byReference(t, data)} {
			for range 10 {
				damaged := damage(rng, stream)
				agree(t, damaged)
				if got, err := decode(damaged); err == nil && bytes.Equal(got, data) {
					t.Fatalf("damage to a stream of %d bytes went unnoticed", len(stream))
				}
			}
		}
	}
}

func TestEachFaultIsNamed(t *testing.T) {
	data := sample(rand.New(rand.NewPCG(4, 4)), 60)
	stream := byUs(t, data)
	for n := range stream {
		if _, err := decode(stream[:n]); err != ErrCutShort {
			t.Fatalf("%d of %d bytes: %v", n, len(stream), err)
		}
	}
	gone := errors.New("the disk is gone")
	unwritable, closed := io.Pipe()
	unwritable.Close()
	for want, got := range map[error]error{
		ErrTrailing:      Decode(io.Discard, io.MultiReader(bytes.NewReader(stream), bytes.NewReader([]byte{0})), 60),
		ErrTooLong:       Decode(io.Discard, bytes.NewReader(stream), 59),
		ErrDamaged:       Decode(io.Discard, bytes.NewReader(append([]byte{0x5e}, stream[1:]...)), 60),
		gone:             Decode(io.Discard, io.MultiReader(bytes.NewReader(stream), iotest.ErrReader(gone)), 60),
		io.ErrClosedPipe: Decode(closed, bytes.NewReader(stream), 60),
	} {
		if got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}

func FuzzVerdictsAreThoseOfTheReference(f *testing.F) {
	for size := range 4 {
		data := sample(rand.New(rand.NewPCG(5, 5)), 200*size)
		f.Add(byUs(f, data)[len(header):])
		f.Add(byReference(f, data)[len(header):])
	}
	f.Fuzz(func(t *testing.T, input []byte) {
		agree(t, append([]byte(header), input...))
		agree(t, byReference(t, input))
	})
}
