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
	literal      [literalContexts]literalTrees

	matchLength, repeatLength lengthModel

	slot    [4]tree  // by length
	nearLow [14]tree // by slot
	farLow  tree
}

// literalTrees are a plain tree, and one each for when the last match predicts a 0 and a 1.
type literalTrees [3]tree

const plain = 0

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
		even(m.literal[i][0][:], m.literal[i][1][:], m.literal[i][2][:])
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
	var before byte
	if from > 0 {
		before = window[from-1]
	}
	if from < to && m.state >= firstCopyState {
		m.literalAfterCopy(from, before, window[from], window[from-m.distance])
		before, from = window[from], from+1
	}
	for c := &m.coder; from < to; {
		c.makeRoom()
		n := min(to-from, (cap(c.pending)-len(c.pending))/literalSize)
		m.plainLiterals(c.extend(n*literalSize), from, before, window[from:from+n])
		from += n
		before = window[from-1]
	}
}

// literalSize is how many decisions a literal takes.
const literalSize = 9

// plainLiterals fills ds with the literals of text, which stands at pos and follows another literal.
// Much of a scan's time is spent here, so the walk through the tree is written out.
func (m *model) plainLiterals(ds decisions, pos int, before byte, text []byte) {
	state := m.state
	for i := range text {
		ds[i*literalSize] = m.isCopy[state][uint(pos+i)%phases].decide(zero)
		state = afterLiteral[state]
	}
	m.state = state
	for _, b := range text {
		d, probs := (*[literalSize]decision)(ds), &m.literal[before>>5][plain]
		path, bits := 256|uint(b), &signs[b]
		d[1] = probs[path>>8].decide(bits[0])
		d[2] = probs[path>>7].decide(bits[1])
		d[3] = probs[path>>6].decide(bits[2])
		d[4] = probs[path>>5].decide(bits[3])
		d[5] = probs[path>>4].decide(bits[4])
		d[6] = probs[path>>3].decide(bits[5])
		d[7] = probs[path>>2].decide(bits[6])
		d[8] = probs[path>>1].decide(bits[7])
		ds, before = ds[literalSize:], b
	}
}

// literalAfterCopy codes b with the help of the byte that the copy would have
// gone on with, for as long as their bits agree.
func (m *model) literalAfterCopy(pos int, before, b, guess byte) {
	m.coder.makeRoom()
	d, trees := (*[literalSize]decision)(m.coder.extend(literalSize)), &m.literal[before>>5]
	d[0] = m.isCopy[m.state][uint(pos)%phases].decide(zero)
	// Each of these holds a bit for each step: whether all before it agree, and the guess.
	helped := ^uint32(0) << ((23 + bits.Len8(b^guess)) & 31)
	guesses := uint32(guess) << 24 & helped
	path := 256 | uint(b)
	for i, bit := range &signs[b] {
		d[1+i] = trees[helped>>31+guesses>>31][uint8(path>>8)].decide(bit)
		helped, guesses, path = helped<<1, guesses<<1, path<<1
	}
	m.state = afterLiteral[m.state]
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
	m.coder.makeRoom()
	phase := uint(pos) % phases
	ds := m.coder.pending.
		bit(&m.isCopy[m.state][phase], one).
		bit(&m.isRepeat[m.state], one).
		bit(&m.isOlder[m.state], zero).
		bit(&m.isLongRepeat[m.state][phase], one)
	m.coder.pending = m.repeatLength.code(ds, phase, length)
	m.state = afterRepeat[m.state]
}

// match codes a copy from offset+1 bytes back.
func (m *model) match(pos, length int, offset uint32) {
	m.coder.makeRoom()
	phase := uint(pos) % phases
	ds := m.coder.pending.bit(&m.isCopy[m.state][phase], one).bit(&m.isRepeat[m.state], zero)
	ds = m.matchLength.code(ds, phase, length)
	m.coder.pending = m.offset(ds, &m.slot[min(length-minCopy, len(m.slot)-1)], offset)
	m.state = afterMatch[m.state]
}

func (m *model) offset(ds decisions, slots *tree, offset uint32) decisions {
	if offset < 4 {
		return ds.tree(slots, 6, offset)
	}
	// The slot gives the offset's two highest bits and how many follow them.
	rest := bits.Len32(offset) - 2
	slot := uint32(2*rest) + offset>>rest
	ds = ds.tree(slots, 6, slot)

	// The lowest bits are modelled, lowest first: all of a near offset's, four of a far one's.
	reversed := bits.Reverse32(offset)
	if int(slot) < len(m.nearLow) {
		return ds.tree(&m.nearLow[slot], rest, reversed>>(32-rest))
	}
	return m.coder.direct(ds, rest-4, offset>>4).tree(&m.farLow, 4, reversed>>(32-4))
}

func (l *lengthModel) code(ds decisions, phase uint, length int) decisions {
	switch n := uint32(length - minCopy); {
	case n < 8:
		return ds.bit(&l.over8, zero).tree(&l.short[phase], 3, n)
	case n < 16:
		return ds.bit(&l.over8, one).bit(&l.over16, zero).tree(&l.medium[phase], 3, n-8)
	default:
		return ds.bit(&l.over8, one).bit(&l.over16, one).tree(&l.long, 8, n-16)
	}
}
