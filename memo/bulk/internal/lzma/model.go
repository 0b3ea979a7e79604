package lzma

import "math/bits"

const (
	// The contexts are those of the properties byte 0x5d: the top three bits of the
	// byte before a literal (lc=3, lp=0), and the position modulo four (pb=2).
	properties      = 0x5d
	literalContexts = 8
	phases          = 4

	// One packet copies from minCopy to maxCopy bytes.
	minCopy = 2
	maxCopy = 273

	// endMarker is the distance, less one, that ends the stream.
	endMarker = 1<<32 - 1
)

// A state sums up the kinds of the last few packets.
type state uint8

const (
	states = 12
	// firstCopyState is the lowest state in which the last packet was a copy.
	firstCopyState = 7
)

var (
	afterLiteral = [states]state{0, 0, 0, 0, 1, 2, 3, 4, 5, 6, 4, 5}
	afterMatch   = [states]state{7, 7, 7, 7, 7, 7, 7, 10, 10, 10, 10, 10}
	afterRepeat  = [states]state{8, 8, 8, 8, 8, 8, 8, 11, 11, 11, 11, 11}
)

// A model codes packets, and learns from them just as the decoder will. It
// writes three of the format's kinds: a literal byte, a match (a length and a
// distance), and a repeat (a length, at the distance of the last match).
type model struct {
	coder    rangeCoder
	state    state
	distance int // of the last match

	isCopy       [states][phases]prob
	isRepeat     [states]prob
	isOlder      [states]prob // repeats a distance before the last one
	isLongRepeat [states][phases]prob
	plain        [literalContexts]tree
	predicted    [literalContexts][2]tree // by the bit that the last match predicts

	matchLength, repeatLength lengthModel

	slot    [4]tree  // by length
	nearLow [14]tree // by slot
	farLow  tree
}

type lengthModel struct {
	over8, over16 prob
	short, medium [phases]tree
	long          tree
}

// init sets every chance to even.
func (m *model) init() {
	m.distance = 1
	even(m.isRepeat[:], m.isOlder[:], m.farLow[:])
	for i := range states {
		even(m.isCopy[i][:], m.isLongRepeat[i][:])
	}
	for i := range literalContexts {
		even(m.plain[i][:], m.predicted[i][0][:], m.predicted[i][1][:])
	}
	for i := range m.slot {
		even(m.slot[i][:])
	}
	for i := range m.nearLow {
		even(m.nearLow[i][:])
	}
	m.matchLength.init()
	m.repeatLength.init()
}

func (l *lengthModel) init() {
	l.over8, l.over16 = probOne/2, probOne/2
	even(l.long[:])
	for i := range phases {
		even(l.short[i][:], l.medium[i][:])
	}
}

func even(tables ...[]prob) {
	for _, table := range tables {
		for i := range table {
			table[i] = probOne / 2
		}
	}
}

// literals codes window[from:to] byte by byte.
func (m *model) literals(window []byte, from, to int) {
	c := &m.coder
	var context byte
	if from > 0 {
		context = window[from-1] >> 5
	}
	for pos := from; pos < to; pos++ {
		b := window[pos]
		c.makeRoom()
		c.bit(&m.isCopy[m.state][uint(pos)%phases], 0)
		if m.state < firstCopyState {
			c.tree(&m.plain[context], 8, uint32(b))
		} else {
			m.literalAfterCopy(context, b, window[pos-m.distance])
		}
		m.state, context = afterLiteral[m.state], b>>5
	}
}

// literalAfterCopy codes b with the help of the byte that the copy would have
// gone on with, for as long as their bits agree.
func (m *model) literalAfterCopy(context, b, guess byte) {
	node, agree := uint32(1), true
	for i := 7; i >= 0; i-- {
		bit, guessed := uint32(b>>i&1), uint32(guess>>i&1)
		p := &m.plain[context][node]
		if agree {
			p = &m.predicted[context][guessed][node]
			agree = bit == guessed
		}
		m.coder.bit(p, bit)
		node = node<<1 | bit
	}
}

// copy codes length bytes at pos as a copy of those distance bytes earlier.
// The length is at least minCopy and has no upper limit.
func (m *model) copy(pos, length, distance int) {
	for length > 0 {
		n := min(length, maxCopy)
		if length == maxCopy+1 {
			n-- // leave enough for a packet
		}
		if distance == m.distance {
			m.repeat(pos, n)
		} else {
			m.match(pos, n, uint32(distance-1))
			m.distance = distance
		}
		pos, length = pos+n, length-n
	}
}

func (m *model) repeat(pos, length int) {
	c, phase := &m.coder, uint(pos)%phases
	c.makeRoom()
	c.bit(&m.isCopy[m.state][phase], 1)
	c.bit(&m.isRepeat[m.state], 1)
	c.bit(&m.isOlder[m.state], 0)
	c.bit(&m.isLongRepeat[m.state][phase], 1)
	m.repeatLength.code(c, phase, length)
	m.state = afterRepeat[m.state]
}

// match codes a copy from offset+1 bytes back.
func (m *model) match(pos, length int, offset uint32) {
	c, phase := &m.coder, uint(pos)%phases
	c.makeRoom()
	c.bit(&m.isCopy[m.state][phase], 1)
	c.bit(&m.isRepeat[m.state], 0)
	m.matchLength.code(c, phase, length)
	m.state = afterMatch[m.state]

	// The slot gives the offset's two highest bits and how many follow them.
	slots := &m.slot[min(length-minCopy, len(m.slot)-1)]
	if offset < 4 {
		c.tree(slots, 6, offset)
		return
	}
	rest := bits.Len32(offset) - 2
	slot := uint32(2*rest) + offset>>rest
	c.tree(slots, 6, slot)

	// The lowest bits are modelled, lowest first: all of a near offset's, four of a far one's.
	reversed := bits.Reverse32(offset)
	if int(slot) < len(m.nearLow) {
		c.tree(&m.nearLow[slot], rest, reversed>>(32-rest))
		return
	}
	c.direct(rest-4, offset>>4)
	c.tree(&m.farLow, 4, reversed>>(32-4))
}

func (l *lengthModel) code(c *rangeCoder, phase uint, length int) {
	switch n := uint32(length - minCopy); {
	case n < 8:
		c.bit(&l.over8, 0)
		c.tree(&l.short[phase], 3, n)
	case n < 16:
		c.bit(&l.over8, 1)
		c.bit(&l.over16, 0)
		c.tree(&l.medium[phase], 3, n-8)
	default:
		c.bit(&l.over8, 1)
		c.bit(&l.over16, 1)
		c.tree(&l.long, 8, n-16)
	}
}
