package readback

import (
	"io"
	"math/bits"
)

const (
	bufferSize = 32 << 10
	// packetBytes is more than any packet takes of the input: it has fewer bits, and each takes at most a byte.
	packetBytes = 64
)

// A chance is how likely a 0 is, in 2048ths.
type chance int64

// A position is where the stream's number lies within the present interval. It is passed by value, to stay in registers.
type position struct {
	width, code int64
	next        int // in the buffer
}

// input turns a stream's bytes into bits. It never checks for their end: the caller
// sees to it that a packet's bytes are at hand, and looks afterwards whether next is past end.
type input struct {
	position
	r      io.Reader
	end    int
	atEOF  bool
	buffer [bufferSize]byte
}

func (in *input) fill() error {
	if in.atEOF {
		return nil
	}
	in.next, in.end = 0, copy(in.buffer[:], in.buffer[in.next:in.end])
	for in.end < 2*packetBytes && !in.atEOF {
		n, err := in.r.Read(in.buffer[in.end:])
		in.end, in.atEOF = in.end+n, err == io.EOF
		if err != nil && !in.atEOF {
			return err
		}
	}
	return nil
}

func (in *input) expectEnd() error {
	if err := in.fill(); err != nil {
		return err
	}
	if in.next < in.end {
		return ErrTrailing
	}
	return nil
}

// widen takes in another byte when the interval has become narrow.
func (in *input) widen(v position) position {
	if v.width < 1<<24 {
		return position{v.width << 8, v.code<<8 | int64(in.buffer[v.next&(bufferSize-1)]), v.next + 1}
	}
	return v
}

// bit decodes a bit that the caller will branch on.
func (in *input) bit(c *chance) (isOne bool) {
	v := in.position
	bound := v.width >> 11 * int64(*c)
	isOne = v.code >= bound
	if isOne {
		v.width, v.code = v.width-bound, v.code-bound
		*c -= *c >> 5
	} else {
		v.width = bound
		*c += (2048 - *c) >> 5
	}
	in.position = in.widen(v)
	return isOne
}

// ifZero returns the position after a bit, supposing that it is a 0. If it is not, code is no longer
// below width, and stays so through any further supposing and widening.
func (v position) ifZero(c chance) position {
	return position{v.width >> 11 * int64(c), v.code, v.next}
}

// take is bit with no branch, since the bits of compressed documents cannot be predicted. The caller adapts the chance, and widens.
func (v position) take(c chance) (_ position, bit uint) {
	bound := v.width >> 11 * int64(c)
	width, code := v.width-bound, v.code-bound
	if code >= 0 {
		bit = 1
	}
	if code < 0 { // compiles to conditional moves
		width, code = bound, v.code
	}
	return position{width, code, v.next}, bit
}

// after returns what a chance becomes after a bit. The shift rounds down, so a 1 pulls towards 31 and not towards 0.
func (c chance) after(bit uint) chance { return c + (2048-2017*chance(bit)-c)>>5 }

// descend decodes bits down a tree, in which node n is followed by 2n and 2n+1, until it reaches a node from end up.
func (in *input) descend(tree []chance, node, end uint) uint {
	v := in.position
	for node < end {
		var bit uint
		v, bit = v.take(tree[node])
		tree[node], node = tree[node].after(bit), 2*node+bit
		v = in.widen(v)
	}
	in.position = v
	return node
}

// number decodes a number below len(tree), highest bit first.
func (in *input) number(tree []chance) uint32 {
	return uint32(in.descend(tree, 1, uint(len(tree))) - uint(len(tree)))
}

// reversedNumber decodes a number below len(tree), lowest bit first.
func (in *input) reversedNumber(tree []chance) uint32 {
	return bits.Reverse32(in.number(tree)) >> (bits.LeadingZeros32(uint32(len(tree))) + 1)
}

// evenBits decodes n bits that have no chance of their own, highest first.
func (in *input) evenBits(n uint32) (value uint32) {
	v := in.position
	for range n {
		v.width >>= 1
		isZero := (v.code - v.width) >> 63
		v.code -= v.width &^ isZero
		value = 2*value + 1 + uint32(isZero)
		v = in.widen(v)
	}
	in.position = v
	return value
}
