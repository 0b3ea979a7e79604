// Package lzma writes LZMA-alone (.lzma) streams, and favours speed over size.
//
// A stream is a 13-byte header and then range-coded packets, each of which is a
// literal byte or a copy of earlier bytes. The encoder has four parts:
//
//   - Writer gathers the input in a sliding window, a block at a time;
//   - matcher finds copies in the window, greedily, with one hash table;
//   - model turns literals and copies into bits, each with its chance;
//   - rangeCoder turns those into bytes.
//
// It is tuned for many similar XML files that are mostly base64. The output
// depends on the input alone, not on how that was divided among writes.
package lzma

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
)

const (
	// DictionarySize is how far back a copy may reach, as the header states it.
	DictionarySize = 4 << 20

	// blockSize is how much input is encoded at a time.
	blockSize = 256 << 10

	// windowSize is a whole number of blocks. The room beyond the dictionary
	// decides how often the window slides.
	windowSize = DictionarySize + 8*blockSize
)

var errClosed = errors.New("lzma: the writer is closed")

// A Writer compresses what is written to it. It holds under 9 MiB, however long
// the stream, and much less for a stream shorter than a block.
type Writer struct {
	// All positions are indexes of window, so none grows with the stream. The
	// format needs only the position modulo four, which sliding preserves.
	window  []byte
	encoded int // how much of window has been encoded
	matcher *matcher
	model   model
	err     error
}

// NewWriter returns a Writer that writes a stream of unknown length to w.
func NewWriter(w io.Writer) *Writer {
	header := binary.LittleEndian.AppendUint32([]byte{properties}, DictionarySize)
	header = binary.LittleEndian.AppendUint64(header, math.MaxUint64) // length unknown

	z := new(Writer)
	z.model.init()
	z.model.coder.init(w, header)
	return z
}

// Write compresses p. After an error, every call returns that error.
func (z *Writer) Write(p []byte) (int, error) {
	written := 0
	for z.err == nil && written < len(p) {
		n := min(len(p)-written, z.encoded+blockSize-len(z.window))
		z.window = append(z.window, p[written:written+n]...)
		written += n
		if len(z.window) == z.encoded+blockSize {
			z.encode()
			z.makeRoom()
			z.err = z.model.coder.err
		}
	}
	return written, z.err
}

// Close ends the stream. It does not close the underlying writer.
func (z *Writer) Close() error {
	if z.err != nil {
		return z.err
	}
	z.encode()
	z.model.match(len(z.window), minCopy, endMarker)
	z.window, z.matcher, z.err = nil, nil, errClosed
	return z.model.coder.close()
}

// encode codes the rest of the window.
func (z *Writer) encode() {
	if z.matcher == nil {
		z.matcher = newMatcher(len(z.window))
	}
	for pos := z.encoded; pos < len(z.window); {
		found := z.matcher.next(z.window, pos, z.model.distance)
		z.model.literals(z.window, pos, found.pos)
		z.model.copy(found.pos, found.length, found.distance)
		pos = found.pos + found.length
	}
	z.encoded = len(z.window)
}

// makeRoom makes the window ready for another block.
func (z *Writer) makeRoom() {
	switch {
	case cap(z.window) < windowSize:
		z.window = append(make([]byte, 0, windowSize), z.window...)
	case len(z.window) == windowSize:
		const drop = windowSize - DictionarySize
		z.window = z.window[:copy(z.window, z.window[drop:])]
		z.encoded -= drop
		z.matcher.slide(drop)
	}
}
