package lzma

import (
	"bytes"
	"math/big"
	"math/rand/v2"
	"testing"
)

func TestProbsAdaptAsTheFormatSays(t *testing.T) {
	for old := prob(31); old <= probOne-31; old++ {
		raised, lowered := old, old
		raised.decide(zero)
		lowered.decide(one)
		if raised != old+(probOne-old)/32 || lowered != old-old/32 {
			t.Fatalf("%d became %d after a 0 and %d after a 1", old, raised, lowered)
		}
	}
}

// exactCoder is the range coder by its definition, with a lower end of unlimited size.
type exactCoder struct {
	low   big.Int
	width uint32
	steps int
}

func (c *exactCoder) bit(p prob, bit uint32) {
	bound := c.width / probOne * uint32(p)
	if bit == 0 {
		c.width = bound
	} else {
		c.low.Add(&c.low, big.NewInt(int64(bound)))
		c.width -= bound
	}
	if c.width < minWidth {
		c.low.Lsh(&c.low, 8)
		c.width <<= 8
		c.steps++
	}
}

func (c *rangeCoder) code(p prob, bit uint32) {
	c.makeRoom()
	c.pending = c.pending.bit(&p, sign(1-2*int(bit)))
}

func TestOutputIsTheExactLowerEnd(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 8))
	for range 200 {
		var out bytes.Buffer
		var c rangeCoder
		c.init(&out, nil)
		exact := exactCoder{width: 1<<32 - 1}
		ones := rng.Float64()
		for range rng.IntN(1 << rng.IntN(15)) {
			p, bit := prob(31+rng.IntN(probOne-61)), uint32(0)
			if rng.Float64() < ones {
				bit = 1
			}
			exact.bit(p, bit)
			c.code(p, bit)
		}
		want := exact.low.FillBytes(make([]byte, exact.steps+5))
		if err := c.close(); err != nil || !bytes.Equal(out.Bytes(), want) {
			t.Fatalf("after %d steps the output differs, error %v", exact.steps, err)
		}
	}
}

// An interval that keeps straddling one half gives 0x7f 0xff 0xff and so on.
// Which side it falls on in the end decides every one of those bytes.
func TestACarryCrossesAnyNumberOfHeldBytes(t *testing.T) {
	const run = 2*writeSize + runSize
	for last, want := range [][]byte{
		append([]byte{0, 0x7f}, bytes.Repeat([]byte{0xff}, run)...),
		append([]byte{0, 0x80}, make([]byte, run)...),
	} {
		var out bytes.Buffer
		var c rangeCoder
		c.init(&out, nil)
		// gap is how far the lower end is below one half.
		for width, gap, steps := uint32(1<<32-1), uint32(1<<31), 0; steps < run+8; {
			p := prob(700)
			if width>>probBits*uint32(p) == gap {
				p++
			}
			if bound := width >> probBits * uint32(p); bound < gap {
				width, gap = width-bound, gap-bound
				c.code(p, 1)
			} else {
				width = bound
				c.code(p, 0)
			}
			if width < minWidth {
				width, gap, steps = width<<8, gap<<8, steps+1
			}
		}
		for range 64 {
			c.code(probOne/2, uint32(last))
		}
		if err := c.close(); err != nil || !bytes.HasPrefix(out.Bytes(), want) {
			t.Errorf("ending in %ds: the output starts % x, error %v", last, out.Bytes()[:8], err)
		}
	}
}
