// Package fastbase64 has fast paths for the standard base64 that most of a MeMo is. They take two characters
// at a time, and are about twice as fast as encoding/base64, to which they leave the end and all that is unusual.
package fastbase64

import (
	"encoding/base64"
	"encoding/binary"
	"sync"
)

// pairTables hold each pair of characters as a little-endian number.
type pairTables struct {
	// pairs has the pair for each 12 bits. values has the bits of each pair, or -1 if it is not base64.
	pairs  [1 << 12]uint16
	values [1 << 16]int16
}

var tables = sync.OnceValue(func() *pairTables {
	const alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/"
	t := new(pairTables)
	for pair := range t.values {
		t.values[pair] = -1
	}
	for bits := range t.pairs {
		t.pairs[bits] = uint16(alphabet[bits>>6]) | uint16(alphabet[bits&63])<<8
		t.values[t.pairs[bits]] = int16(bits)
	}
	return t
})

// Encode is the Encode of [base64.StdEncoding].
func Encode(text, data []byte) {
	pairs, read, written := &tables().pairs, 0, 0
	for ; read+8 <= len(data); read, written = read+6, written+8 {
		bits := binary.BigEndian.Uint64(data[read : read+8])
		binary.LittleEndian.PutUint64(text[written:written+8], uint64(pairs[bits>>52])|uint64(pairs[bits>>40&0xfff])<<16|
			uint64(pairs[bits>>28&0xfff])<<32|uint64(pairs[bits>>16&0xfff])<<48)
	}
	base64.StdEncoding.Encode(text[written:], data[read:])
}

// DecodePrefix decodes text, eight characters at a time, and stops before eight of which one is not in the
// alphabet, such as padding or a line break. Data must have room for what all of text would give, and two bytes more.
func DecodePrefix(data, text []byte) (written, read int) {
	values := &tables().values
	for ; read+8 <= len(text); read, written = read+8, written+6 {
		group := text[read : read+8]
		bits := int64(values[binary.LittleEndian.Uint16(group)])<<36 | int64(values[binary.LittleEndian.Uint16(group[2:])])<<24 |
			int64(values[binary.LittleEndian.Uint16(group[4:])])<<12 | int64(values[binary.LittleEndian.Uint16(group[6:])])
		if bits < 0 {
			break
		}
		binary.BigEndian.PutUint64(data[written:written+8], uint64(bits)<<16)
	}
	return written, read
}
