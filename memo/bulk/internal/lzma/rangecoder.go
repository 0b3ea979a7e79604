package lzma

import "io"

// A prob is the chance, in 2048ths, that the next bit in some context is 0.
type prob uint16

// A tree holds the probs for a value of up to eight bits. Node 1 is for the first
// bit, and node i is followed by node 2i after a 0 and 2i+1 after a 1.
type tree [256]prob

const (
	probBits  = 11
	probOne   = 1 << probBits
	adaptBits = 5       // a prob moves 1/32 of the way towards each bit it sees
	minWidth  = 1 << 24 // a narrower interval is scaled up by one byte

	// maxSteps is how many bytes of output may wait for settle.
	maxSteps = 1 << 12
	// writeSize is how many finished bytes are gathered for one write.
	writeSize = 32 << 10
)

// A rangeCoder turns bits into one long number. Each bit narrows an interval
// in proportion to its chance, and the output is the interval's lower end.
//
// The bits of compressed documents cannot be predicted, so a branch on one, or
// on when the next byte is due, is the costliest thing an encoder can do. The
// work is therefore split in two. Coding a bit only notes, without a branch, how
// far the lower end has risen. Later, settle turns those notes into bytes.
type rangeCoder struct {
	interval
	// risen[i] is what rise was when the interval was scaled for the i'th time.
	risen [maxSteps]uint32

	settled uint32 // rise, as far as it has been added to low
	low     uint64 // the last 32 bits of the lower end, and a carry above them
	held    byte   // the last byte that a carry could still reach
	ones    int64  // how many 0xff bytes follow held; a carry turns them to 0

	out []byte // finished bytes that are not yet written
	w   io.Writer
	err error // the first from w
}

// An interval is the state that every bit changes. It is passed by value so
// that loops keep it in registers.
type interval struct {
	width uint32
	rise  uint32 // the sum of all that was added to the lower end; it wraps
	steps uint32 // scalings since the last settle
}

// init starts a number that is written to w after header.
func (c *rangeCoder) init(w io.Writer, header []byte) {
	c.width, c.w, c.out = 1<<32-1, w, header
}

// narrow keeps the part of the interval below bound for a 0, and the rest for a 1.
func (v interval) narrow(bound, bit uint32) interval {
	width := v.width - bound
	if bit == 0 { // compiles to a conditional move
		width = bound
	}
	return interval{width, v.rise + bound&-bit, v.steps}
}

// scale widens an interval that has become too narrow.
func (c *rangeCoder) scale(v interval) interval {
	c.risen[v.steps%maxSteps] = v.rise
	v.steps += uint32((uint64(v.width) - minWidth) >> 63)
	wide := v.width << 8
	if v.width < minWidth { // also a conditional move
		v.width = wide
	}
	return v
}

// split returns the share of width that belongs to a 0, and adapts p to the bit.
func (p *prob) split(width, bit uint32) (bound uint32) {
	old := int32(*p)
	// A 0 pulls p towards probOne and a 1 towards 0. The format rounds both steps
	// towards zero and the shift rounds down, so the lower target is 31.
	target := probOne - int32(-bit&(probOne-(1<<adaptBits-1)))
	*p = prob(old + (target-old)>>adaptBits)
	return width >> probBits * uint32(old)
}

// bit codes one bit.
func (c *rangeCoder) bit(p *prob, bit uint32) {
	c.interval = c.scale(c.narrow(p.split(c.width, bit), bit))
}

// tree codes the low n bits of value, highest first, each in the context of those before it.
func (c *rangeCoder) tree(probs *tree, n int, value uint32) {
	v := c.interval
	// The bits move up through path, from its lower half into its upper half,
	// where they follow a leading 1 to give the node.
	path := 1<<32 | uint64(value<<((32-n)&31))
	for end := uint64(1) << ((32 + n) & 63); path < end; path <<= 1 {
		bit := uint32(path) >> 31
		v = c.scale(v.narrow(probs[uint8(path>>32)].split(v.width, bit), bit))
	}
	c.interval = v
}

// direct codes the low n bits of value, highest first, at even odds.
func (c *rangeCoder) direct(n int, value uint32) {
	v := c.interval
	for value <<= (32 - n) & 31; n > 0; n-- {
		v.width >>= 1
		v.rise += v.width & -(value >> 31)
		v = c.scale(v)
		value <<= 1
	}
	c.interval = v
}

// makeRoom must come before each literal or match. None has as many as 64
// bits, and a bit takes at most one step.
func (c *rangeCoder) makeRoom() {
	if c.steps > maxSteps-64 {
		c.settle()
	}
}

// settle moves one byte out of the lower end for each step taken.
func (c *rangeCoder) settle() {
	low, settled, held, out := c.low, c.settled, c.held, c.out
	for _, rise := range c.risen[:c.steps] {
		low += uint64(rise - settled)
		if top := low >> 24; top == 0xff {
			c.ones++
		} else {
			carry := byte(top >> 8)
			out, held = append(out, held+carry), byte(top)
			for ; c.ones > 0; c.ones-- {
				out = append(out, 0xff+carry)
				if len(out) >= writeSize {
					out = c.write(out)
				}
			}
		}
		low, settled = low%minWidth<<8, rise
	}
	if len(out) >= writeSize {
		out = c.write(out)
	}
	c.low, c.settled, c.held, c.out, c.steps = low, settled, held, out, 0
}

// write writes out to c.w, unless an earlier write failed, and returns the emptied slice.
func (c *rangeCoder) write(out []byte) []byte {
	if c.err == nil && len(out) > 0 {
		var n int
		n, c.err = c.w.Write(out)
		if c.err == nil && n < len(out) {
			c.err = io.ErrShortWrite
		}
	}
	return out[:0]
}

// close writes the rest of the number: the held byte and the four of low.
func (c *rangeCoder) close() error {
	c.settle()
	for ; c.steps < 5; c.steps++ {
		c.risen[c.steps] = c.rise
	}
	c.settle()
	c.out = c.write(c.out)
	return c.err
}
