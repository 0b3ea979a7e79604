package contacts

import (
	"slices"

	"github.com/postbud/postbud/memo"
)

// service is what a row of contacts.csv registers a contact for.
type service uint64

const (
	digitalPost service = iota
	nemSMS
)

// key packs a row's number and service into 35 bits. A CVR number, known by its
// 8 digits, has firstCVR added, so that it cannot equal a CPR number.
type key uint64

const (
	firstCVR   = 10_000_000_000
	keys       = (firstCVR + 100_000_000) * 2
	bucketBits = 24
)

func keyOf[Digits memo.ID | []byte](number Digits, c service) key {
	var n key
	for i := range len(number) {
		n = n*10 + key(number[i]-'0')
	}
	if len(number) == 8 {
		n += firstCVR
	}
	return n*2 + key(c)
}

// index is a set of keys, at 4 bytes each: a key's high bits choose a bucket,
// which holds its low bits.
type index struct {
	buckets [keys>>bucketBits + 1][]uint32
	rows    int
}

func (x *index) add(k key) {
	x.buckets[k>>bucketBits] = append(x.buckets[k>>bucketBits], uint32(k))
	x.rows++
}

// finish makes the index ready to search, and frees its spare room.
func (x *index) finish() {
	for i, bucket := range x.buckets {
		slices.Sort(bucket)
		x.buckets[i] = slices.Clone(bucket)
	}
}

func (x *index) has(k key) bool {
	_, found := slices.BinarySearch(x.buckets[k>>bucketBits], uint32(k))
	return found
}

// contact reads an id's status from its rows (4.6).
func (x *index) contact(id ID) Contact {
	c := Contact{ID: id, NemSMS: x.has(keyOf(id.Number, nemSMS))}
	switch {
	case x.has(keyOf(id.Number, digitalPost)):
		c.Status = Registered
	case c.NemSMS:
		c.Status = Exempt
	default:
		c.Status, c.Unlisted = Unknown, true
	}
	return c
}
