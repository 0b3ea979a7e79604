package lzma

import (
	"encoding/binary"
	"math/bits"
)

const (
	// minMatch is the shortest match looked for. In base64, which is most of a
	// MeMo, a shorter one is nearly always chance and costs more than it saves.
	minMatch = 8

	// maxTableBits keeps the table, at 256 KiB, within the processor's cache.
	maxTableBits = 16

	// sampleStride spaces the positions remembered within a long match.
	sampleStride = 61
)

// A matcher finds earlier occurrences of the bytes in a window. Its table is
// only a source of guesses: every match is checked against the window.
type matcher struct {
	table []int32 // by hash, where minMatch bytes were last seen
	shift uint    // turns a 64-bit hash into an index of table
}

// A match says that length bytes at pos equal those distance bytes earlier.
type match struct{ pos, length, distance int }

// newMatcher returns a matcher whose table suits size bytes of input.
func newMatcher(size int) *matcher {
	n := min(bits.Len(uint(size)|1), maxTableBits)
	return &matcher{table: make([]int32, 1<<n), shift: uint(64 - n)}
}

func (m *matcher) bucket(word uint64) *int32 {
	const golden = 0x9e3779b97f4a7c15 // 2^64 divided by the golden ratio
	return &m.table[word*golden>>(m.shift&63)]
}

// next returns the first match that it finds at or after from, or one of no
// length at the window's end. It prefers the distance last, which is cheap to code.
func (m *matcher) next(window []byte, from, last int) match {
	for pos := from; pos+minMatch <= len(window); {
		word := load(window, pos)
		bucket := m.bucket(word)
		source := int(*bucket)
		*bucket = int32(pos)
		if pos >= last && load(window, pos-last) == word {
			source = pos - last
		} else if source >= pos || pos-source > DictionarySize || load(window, source) != word {
			pos += stride(pos-from, word)
			continue
		}
		found := extend(window, from, pos, source)
		m.remember(window, found)
		return found
	}
	return match{pos: len(window)}
}

// stride says how many bytes to skip after a run of missed bytes with no match. It grows
// with the run; a match that starts in skipped bytes is still found whole, since extend
// grows it backwards. Its ceiling depends on word, the bytes at hand: at a fixed one, two
// passes over the same bytes could stay out of step and never meet.
func stride(missed int, word uint64) int {
	return min(1+missed/32, 24+int(word%16))
}

// remember enters some positions within a match: a few at its start, which helps
// text, and then a sample, so that a font or logo in every letter is still found
// when its first copy has left the dictionary.
func (m *matcher) remember(window []byte, found match) {
	end := min(found.pos+found.length, len(window)-minMatch)
	for pos := found.pos + 2; pos < min(found.pos+minMatch, end); pos += 2 {
		*m.bucket(load(window, pos)) = int32(pos)
	}
	for pos := found.pos + sampleStride; pos < end; pos += sampleStride {
		*m.bucket(load(window, pos)) = int32(pos)
	}
}

// slide adjusts the table's positions after the window has dropped its first n bytes.
func (m *matcher) slide(n int) {
	for i, pos := range m.table {
		m.table[i] = max(pos-int32(n), 0)
	}
}

// extend grows the match of minMatch bytes at pos and source in both
// directions, but not to before from.
func extend(window []byte, from, pos, source int) match {
	length := minMatch + commonPrefix(window[pos+minMatch:], window[source+minMatch:])
	for pos > from && source > 0 && window[pos-1] == window[source-1] {
		pos, source, length = pos-1, source-1, length+1
	}
	return match{pos, length, pos - source}
}

// commonPrefix counts the bytes that are equal at the start of a and b. b must not be shorter than a.
func commonPrefix(a, b []byte) int {
	n := 0
	for ; n+8 <= len(a); n += 8 {
		if diff := load(a, n) ^ load(b, n); diff != 0 {
			return n + bits.TrailingZeros64(diff)/8
		}
	}
	for n < len(a) && a[n] == b[n] {
		n++
	}
	return n
}

func load(b []byte, pos int) uint64 {
	return binary.LittleEndian.Uint64(b[pos : pos+8])
}
