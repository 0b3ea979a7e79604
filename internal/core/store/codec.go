package store

import (
	"runtime"
	"slices"

	"github.com/klauspost/compress/s2"
	"github.com/klauspost/compress/zstd"
)

// A chunk's first byte says how its records are compressed. With any other byte, which is the first record's kind, they are not.
const (
	// s2Chunk is followed by an S2 block.
	s2Chunk = 0x10
	// zstdChunk is the first byte of a Zstandard frame.
	zstdChunk = 0x28
)

// codec compresses chunks. That comes before sealing, since encrypted bytes cannot be compressed.
type codec struct {
	encoder *zstd.Encoder
	decoder *zstd.Decoder
}

func newCodec() codec {
	// Neither can fail with these options, and neither takes memory until it is used.
	workers := min(runtime.GOMAXPROCS(0), 4)
	encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithAllLitEntropyCompression(true),
		zstd.WithWindowSize(128<<10), zstd.WithLowerEncoderMem(true), zstd.WithEncoderConcurrency(workers))
	decoder, _ := zstd.NewReader(nil, zstd.WithDecoderMaxMemory(2*chunkSize), zstd.WithDecoderConcurrency(workers))
	return codec{encoder, decoder}
}

// compress returns the chunk for some records, in the cheapest way that pays. S2 takes a sixth of Zstandard's time on a
// short letter, but finds only repeats, and base64 in lines has none.
func (c codec) compress(records []byte) []byte {
	if looksCompressed(records) {
		return slices.Clone(records)
	}
	chunk := make([]byte, 1+s2.MaxEncodedLen(len(records)))
	if block := s2.Encode(chunk[1:], records); len(block) < len(records)*2/3 {
		return append([]byte{s2Chunk}, block...)
	}
	return c.encoder.EncodeAll(records, chunk[:0])
}

// looksCompressed reports whether a third of a sample is outside ASCII, as half of a PDF's bytes are.
func looksCompressed(data []byte) bool {
	var sampled, outside int
	for i := 0; i < len(data); i += len(data)/256 + 1 {
		sampled, outside = sampled+1, outside+int(data[i]>>7)
	}
	return outside*3 >= sampled
}

func (c codec) decompress(chunk []byte) ([]byte, error) {
	switch {
	case len(chunk) > 0 && chunk[0] == zstdChunk:
		return c.decoder.DecodeAll(chunk, nil)
	case len(chunk) > 0 && chunk[0] == s2Chunk:
		if size, err := s2.DecodedLen(chunk[1:]); err != nil || size > 2*chunkSize {
			return nil, errBadRecord
		}
		return s2.Decode(nil, chunk[1:])
	}
	return chunk, nil
}
