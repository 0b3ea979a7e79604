package lzma

// A prob is the chance, in 2048ths, that the next bit in some context is 0.
// It needs only 16 bits, but neighbours that share a 32-bit word make a literal take half as long again.
type prob int32

// A tree holds the probs for a value of up to eight bits. Node 1 is for the first
// bit, and node i is followed by node 2i after a 0 and 2i+1 after a 1.
type tree [256]prob

const (
	probBits  = 11
	probOne   = 1 << probBits
	adaptBits = 5 // a prob moves 1/32 of the way towards each bit it sees
)

// adapted is what a prob becomes, by the low bits of the decision that it was used for.
var adapted = func() (table [2 * probOne]prob) {
	for p := range prob(probOne) {
		table[p] = p + (probOne-p)>>adaptBits
		table[-p&(2*probOne-1)] = p - p>>adaptBits
	}
	return table
}()

// A sign is a bit as a factor.
type sign int32

const (
	zero sign = 1
	one  sign = -1
)

// decide returns the decision for a bit, and adapts p to it.
func (p *prob) decide(bit sign) decision {
	d := decision(*p) * decision(bit)
	*p = adapted[d&(2*probOne-1)]
	return d
}

// signs holds the bits of each byte, highest first.
var signs = func() (all [256][8]sign) {
	for b := range all {
		for i := range 8 {
			all[b][i] = sign(1 - 2*(b>>(7-i)&1))
		}
	}
	return all
}()

// decisions is a list that is being added to. It is passed by value so that it stays in registers.
type decisions []decision

// bit adds one bit.
func (ds decisions) bit(p *prob, bit sign) decisions {
	return append(ds, p.decide(bit))
}

// tree adds the low n bits of value, highest first, each in the context of those before it.
func (ds decisions) tree(probs *tree, n int, value uint32) decisions {
	// The bits move up through path, from its lower half into its upper half,
	// where they follow a leading 1 to give the node.
	added, path := ds[len(ds):len(ds)+n], 1<<32|uint64(value<<((32-n)&31))
	for i := range added {
		added[i] = probs[uint8(path>>32)].decide(sign(int32(path)>>31 | 1))
		path <<= 1
	}
	return ds[:len(ds)+n]
}
