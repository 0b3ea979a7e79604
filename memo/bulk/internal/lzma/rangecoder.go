package lzma

import (
	"io"
	"slices"
)

const (
	minWidth = 1 << 24 // a narrower interval is scaled up by one byte

	// runSize is how many decisions are coded at a time, and runs how many runs may be under way.
	runSize = 1 << 16
	runs    = 4
	// maxEvens is more than the matches in a run, each of which has over 8 decisions.
	maxEvens = runSize / 8
	// writeSize is how many finished bytes are gathered for one write.
	writeSize = 32 << 10
)

// A decision is a bit with its chance: the prob itself for a 0, and its negative for a 1.
type decision int32

// Two decisions stand for something else. Taken as bits, they would make the interval's width
// negative, so narrow needs no test for them beyond the one that it makes of every width.
const (
	// atEvenOdds is several bits that have no prob. They are in the run's list even.
	atEvenOdds decision = -2 * probOne
	endOfRun   decision = -3 * probOne
)

// A rangeCoder turns decisions into one long number. Each narrows an interval
// in proportion to its chance, and the output is the interval's lower end.
//
// Each narrowing needs the result of the one before, so that chain sets the pace.
// It therefore runs on a goroutine of its own, a run at a time, and does nothing
// else: it only notes how far the lower end has risen. The
// caller's goroutine gathers the next runs meanwhile, and settles the notes into bytes.
type rangeCoder struct {
	// pending is the run that is being gathered.
	pending decisions
	evens   int // how many of the pending are atEvenOdds
	current *run
	started []*run // oldest first

	settled uint32 // the interval's rise, as far as it has been added to low
	low     uint64 // the last 32 bits of the lower end, and a carry above them
	held    byte   // the last byte that a carry could still reach
	ones    int64  // how many 0xff bytes follow held; a carry turns them to 0

	out []byte // finished bytes that are not yet written
	w   io.Writer
	err error // the first from w
}

// A run is a stretch of decisions, and what they did to the interval.
type run struct {
	decisions [runSize]decision
	even      [maxEvens]uint32
	// risen[i] is what rise was when the interval was scaled for the i'th time, of steps in all.
	// No packet takes as many steps as it has decisions.
	risen [runSize]uint32
	steps int
	// before yields the interval that the run starts from, and after the one that it ends with.
	before, after chan interval
	done          chan struct{}
}

func newRun() *run { return &run{after: make(chan interval, 1), done: make(chan struct{}, 1)} }

type interval struct {
	width uint32
	rise  uint32 // the sum of all that was added to the lower end; it wraps
}

// init starts a number that is written to w after header.
func (c *rangeCoder) init(w io.Writer, header []byte) {
	c.w, c.out = w, header
	start := make(chan interval, 1)
	start <- interval{width: 1<<32 - 1}
	c.begin(newRun(), start)
}

func (c *rangeCoder) begin(r *run, before chan interval) {
	r.before = before
	c.current, c.pending, c.evens = r, r.decisions[:0:runSize-1], 0 // the last place is for endOfRun
}

// makeRoom must come before each literal or match. None has as many as 64 decisions.
func (c *rangeCoder) makeRoom() {
	if len(c.pending) > runSize-64 {
		c.startRun()
	}
}

// extend adds n decisions, and returns them to be filled in.
func (c *rangeCoder) extend(n int) decisions {
	c.pending = c.pending[:len(c.pending)+n]
	return c.pending[len(c.pending)-n:]
}

// direct adds the low n bits of value to ds, highest first, at even odds.
func (c *rangeCoder) direct(ds decisions, n int, value uint32) decisions {
	c.current.even[c.evens] = (value<<1 | 1) << ((31 - n) & 31)
	c.evens++
	return append(ds, atEvenOdds)
}

// startRun has the pending decisions coded in the background. That work ends by
// itself and touches only its run, so a coder may be dropped at any time.
func (c *rangeCoder) startRun() {
	r := c.current
	r.decisions[len(c.pending)] = endOfRun
	go func() {
		r.after <- r.narrow(<-r.before)
		r.done <- struct{}{}
	}()
	c.started = append(c.started, r)
	if len(c.started) < runs {
		c.begin(newRun(), r.after)
	} else {
		c.begin(c.finishRun(), r.after)
	}
}

// finishRun settles the oldest run, and returns it for use again.
func (c *rangeCoder) finishRun() *run {
	r := c.started[0]
	c.started = c.started[:copy(c.started, c.started[1:])]
	<-r.done
	c.settle(r.risen[:r.steps])
	return r
}

// narrow applies the run's decisions to an interval.
func (r *run) narrow(v interval) interval {
	width, rise := int64(v.width), int64(v.rise)
	var next, steps, evens uint16 // the arrays have room for any such index, so none needs a check
	for {
		// A 0 keeps the lowest part of the interval, and a 1 the rest. The bits of
		// compressed documents cannot be predicted, so there is no branch on them.
		d := int64(r.decisions[next])
		change, one := width>>probBits*d, d>>63
		width = width&one + change
		rise -= change & one
		next++
		if width >= minWidth {
			continue
		}
		if width > 0 {
			r.risen[steps] = uint32(rise)
			width, steps = width<<8, steps+1
			continue
		}
		width, rise = width-change, rise+change
		if r.decisions[next-1] == endOfRun {
			r.steps = int(steps)
			return interval{uint32(width), uint32(rise)}
		}
		// The bits are at the top, above a 1 that marks their end.
		for bits := r.even[evens%maxEvens]; bits<<1 != 0; bits <<= 1 {
			width >>= 1
			rise += width & int64(int32(bits)>>31)
			if width < minWidth {
				r.risen[steps] = uint32(rise)
				width, steps = width<<8, steps+1
			}
		}
		evens++
	}
}

// settle moves one byte out of the lower end for each step taken.
func (c *rangeCoder) settle(risen []uint32) {
	for len(risen) > 0 {
		if c.ones == 0 {
			risen = risen[c.settleUntilOnes(risen):]
		}
		if len(risen) > 0 {
			c.settleOne(risen[0])
			risen = risen[1:]
		}
	}
	if len(c.out) >= writeSize {
		c.write()
	}
}

func (c *rangeCoder) settleOne(rise uint32) {
	c.low += uint64(rise - c.settled)
	if top := c.low >> 24; top == 0xff {
		c.ones++
	} else {
		carry := byte(top >> 8)
		c.out, c.held = append(c.out, c.held+carry), byte(top)
		for ; c.ones > 0; c.ones-- {
			c.out = append(c.out, 0xff+carry)
			if len(c.out) >= writeSize {
				c.write()
			}
		}
	}
	c.low, c.settled = c.low%minWidth<<8, rise
}

// settleUntilOnes is settleOne for as long as no byte is 0xff, with its state in registers. It returns how many steps that was.
func (c *rangeCoder) settleUntilOnes(risen []uint32) (n int) {
	c.out = slices.Grow(c.out, len(risen))
	low, settled, held, out := c.low, c.settled, c.held, c.out[len(c.out):][:len(risen)]
	for ; n < len(risen); n++ {
		sum := low + uint64(risen[n]-settled)
		if sum>>24 == 0xff {
			break
		}
		out[n] = held + byte(sum>>32)
		low, settled, held = uint64(uint32(sum)<<8), risen[n], byte(sum>>24)
	}
	c.low, c.settled, c.held, c.out = low, settled, held, c.out[:len(c.out)+n]
	return n
}

// write empties c.out into c.w, unless an earlier write failed.
func (c *rangeCoder) write() {
	if c.err == nil && len(c.out) > 0 {
		var n int
		n, c.err = c.w.Write(c.out)
		if c.err == nil && n < len(c.out) {
			c.err = io.ErrShortWrite
		}
	}
	c.out = c.out[:0]
}

// close codes the last run, and writes the rest of the number: the held byte and the four of low.
func (c *rangeCoder) close() error {
	for len(c.started) > 0 {
		c.finishRun()
	}
	r := c.current
	r.decisions[len(c.pending)] = endOfRun
	rise := r.narrow(<-r.before).rise
	c.settle(r.risen[:r.steps])
	c.settle([]uint32{rise, rise, rise, rise, rise})
	c.write()
	c.current, c.pending, c.out = nil, nil, nil
	return c.err
}
