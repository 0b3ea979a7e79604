// Package readback decodes the LZMA-alone streams that Postbud has just written, so that they can be checked before they leave.
//
// It is a whole decoder, which knows every kind of packet and nothing of how the encoder chooses among them. It must
// share no code with the encoder, or one mistake could hide itself. Its tests hold it to ulikunitz/xz and xz-utils.
//
// It exists because ulikunitz/xz, which reads the archives that others made, takes three times as long on scans,
// and twice as long on notices. It takes only the one header that the encoder writes.
package readback

import (
	"errors"
	"io"
)

// header states lc=3, lp=0 and pb=2, a dictionary of 4 MiB, and an unknown length.
const header = "\x5d\x00\x00\x40\x00\xff\xff\xff\xff\xff\xff\xff\xff"

const (
	dictionarySize = 4 << 20
	// flushSize is how much is decoded between writes, so that it is still in the processor's cache.
	flushSize = 64 << 10
	endMarker = 1<<32 - 1
)

// The faults of a stream.
var (
	ErrDamaged  = errors.New("the LZMA stream is damaged")
	ErrCutShort = errors.New("the LZMA stream is cut short")
	ErrTooLong  = errors.New("the LZMA stream holds more than it should")
	ErrTrailing = errors.New("other data follows the LZMA stream")
)

// Decode writes the content of a stream to w, and stops soon after limit bytes. It returns nil only if
// r holds one sound stream and nothing else. Any error but the four of this package is r's or w's own.
func Decode(w io.Writer, r io.Reader, limit int64) error {
	d := &decoder{input: input{r: r}, window: new([dictionarySize]byte)}
	d.setEven()
	if err := d.start(); err != nil {
		return err
	}
	for ended := false; !ended; {
		from := d.size
		var err error
		if ended, err = d.packets(from + flushSize); err != nil {
			return err
		}
		if d.size > limit {
			return ErrTooLong
		}
		for from < d.size {
			part := d.window[from%dictionarySize:]
			part = part[:min(int64(len(part)), d.size-from)]
			if _, err := w.Write(part); err != nil {
				return err
			}
			from += int64(len(part))
		}
	}
	return d.expectEnd()
}

type decoder struct {
	input
	window *[dictionarySize]byte // a ring
	size   int64                 // of all that has been decoded
	// state sums up the last few packets. From 7 up, the last was a copy.
	state uint
	// offsets are the distances, less one, of the last four copies.
	offsets [4]uint32

	isCopy, isLongRepeat                         [12][4]chance
	isRepeat, isOlder, isThirdOrFourth, isFourth [12]chance
	literals                                     [8]literalChances
	newLength, repeatLength                      lengthChances
	slots                                        [4][64]chance
	nearBits                                     [14][32]chance
	farBits                                      [16]chance
}

type literalChances struct {
	// plain has room for the children of its leaves, which are fetched and never used.
	plain   [512]chance
	guessed [2][256]chance
}

type lengthChances struct {
	over8, over16 chance
	short, medium [4][8]chance
	long          [256]chance
}

// setEven sets every chance to one half.
func (d *decoder) setEven() {
	even := func(lists ...[]chance) {
		for _, list := range lists {
			for i := range list {
				list[i] = 1024
			}
		}
	}
	even(d.isRepeat[:], d.isOlder[:], d.isThirdOrFourth[:], d.isFourth[:], d.farBits[:])
	for i := range d.isCopy {
		even(d.isCopy[i][:], d.isLongRepeat[i][:])
	}
	for i := range d.literals {
		even(d.literals[i].plain[:], d.literals[i].guessed[0][:], d.literals[i].guessed[1][:])
	}
	for i := range d.slots {
		even(d.slots[i][:])
	}
	for i := range d.nearBits {
		even(d.nearBits[i][:])
	}
	for _, l := range []*lengthChances{&d.newLength, &d.repeatLength} {
		l.over8, l.over16 = 1024, 1024
		for i := range l.short {
			even(l.short[i][:], l.medium[i][:], l.long[:])
		}
	}
}

func (d *decoder) start() error {
	const coderStart = 5
	if err := d.fill(); err != nil {
		return err
	}
	if d.end < len(header)+coderStart {
		return ErrCutShort
	}
	if string(d.buffer[:len(header)+1]) != header+"\x00" {
		return ErrDamaged
	}
	d.width, d.next = 1<<32-1, len(header)+coderStart
	for _, b := range d.buffer[len(header):d.next] {
		d.code = d.code<<8 | int64(b)
	}
	if d.code >= d.width {
		return ErrDamaged
	}
	return nil
}

// packets decodes until there are at least size bytes in all, or the stream has ended.
func (d *decoder) packets(size int64) (ended bool, err error) {
	for d.size < size {
		if d.state == 0 {
			d.asciiLiterals(size)
		}
		if d.end-d.next < packetBytes {
			if err := d.fill(); err != nil {
				return false, err
			}
		}
		sound, phase := true, d.size&3
		switch {
		case !d.bit(&d.isCopy[d.state][phase]):
			d.literal()
		case d.bit(&d.isRepeat[d.state]):
			sound = d.copy(d.repeat(phase))
		default:
			length := d.length(&d.newLength, phase)
			d.offsets = [4]uint32{d.offset(length), d.offsets[0], d.offsets[1], d.offsets[2]}
			d.afterCopy(7, 10)
			ended = d.offsets[0] == endMarker
			sound = ended || d.copy(length)
		}
		switch {
		case d.next > d.end:
			return false, ErrCutShort
		case !sound, ended && d.code != 0:
			return false, ErrDamaged
		case ended:
			return true, nil
		}
	}
	return false, nil
}

// back returns the byte that came distance bytes ago. Before the start, that is 0.
func (d *decoder) back(distance int64) byte { return d.window[(d.size-distance)&(dictionarySize-1)] }

func (d *decoder) literal() {
	chances := &d.literals[d.back(1)>>5]
	var b byte
	if d.state < 7 {
		b = byte(d.number(chances.plain[:256]))
	} else {
		b = d.guessedByte(chances, d.back(int64(d.offsets[0])+1))
	}
	d.window[d.size&(dictionarySize-1)] = b
	d.size++
	switch {
	case d.state < 4:
		d.state = 0
	case d.state < 10:
		d.state -= 3
	default:
		d.state -= 6
	}
}

// asciiLiterals is a fast path through a run of literals below 128, as the base64 of a compressed document is. It stops before anything else.
func (d *decoder) asciiLiterals(size int64) {
	v, before := d.position, d.back(1)
	for d.size < size && d.end-v.next >= packetBytes {
		tree, isCopy := &d.literals[before>>5].plain, &d.isCopy[0][d.size&3]
		literal := d.widen(v.ifZero(*isCopy))
		ascii := literal.ifZero(tree[1])
		if ascii.code >= ascii.width {
			break
		}
		*isCopy, tree[1] = isCopy.after(0), tree[1].after(0)
		v = d.widen(ascii)
		node, c := uint(2), tree[2]
		for node < 256 {
			// Both children are fetched while the bit is decoded, so that the next need not wait for its chance.
			children := (*[2]chance)(tree[2*node:])
			next, afterOne, target := children[0], children[1], chance(2048)
			var bit uint
			v, bit = v.take(c)
			if bit != 0 {
				next, target = afterOne, 31
			}
			tree[node], node, c = c+(target-c)>>5, 2*node+bit, next
			v = d.widen(v)
		}
		before = byte(node)
		d.window[d.size&(dictionarySize-1)] = before
		d.size++
	}
	d.position = v
}

// guessedByte decodes a literal after a copy. Until a bit differs, the byte that the copy would have gone on with helps.
func (d *decoder) guessedByte(chances *literalChances, guess byte) byte {
	node := uint(1)
	for agree := true; agree && node < 256; guess <<= 1 {
		guessed := uint(guess >> 7)
		node = d.descend(chances.guessed[guessed][:], node, node<<1)
		agree = node&1 == guessed
	}
	return byte(d.descend(chances.plain[:], node, 256))
}

func (d *decoder) afterCopy(ifLiteralBefore, ifCopyBefore uint) {
	if d.state < 7 {
		d.state = ifLiteralBefore
	} else {
		d.state = ifCopyBefore
	}
}

// repeat decodes a copy from one of the last four distances, moves that to the front, and returns the length.
func (d *decoder) repeat(phase int64) int64 {
	switch o := d.offsets; {
	case !d.bit(&d.isOlder[d.state]):
		if !d.bit(&d.isLongRepeat[d.state][phase]) {
			d.afterCopy(9, 11)
			return 1
		}
	case !d.bit(&d.isThirdOrFourth[d.state]):
		d.offsets = [4]uint32{o[1], o[0], o[2], o[3]}
	case !d.bit(&d.isFourth[d.state]):
		d.offsets = [4]uint32{o[2], o[0], o[1], o[3]}
	default:
		d.offsets = [4]uint32{o[3], o[0], o[1], o[2]}
	}
	d.afterCopy(8, 11)
	return d.length(&d.repeatLength, phase)
}

func (d *decoder) length(chances *lengthChances, phase int64) int64 {
	switch {
	case !d.bit(&chances.over8):
		return 2 + int64(d.number(chances.short[phase][:]))
	case !d.bit(&chances.over16):
		return 10 + int64(d.number(chances.medium[phase][:]))
	}
	return 18 + int64(d.number(chances.long[:]))
}

// offset decodes a new distance, less one. Its slot gives the two highest bits, and how many follow.
func (d *decoder) offset(length int64) uint32 {
	slot := d.number(d.slots[min(length-2, 3)][:])
	if slot < 4 {
		return slot
	}
	rest := slot/2 - 1
	high := (2 | slot&1) << rest
	if slot < 14 {
		return high | d.reversedNumber(d.nearBits[slot][:1<<rest])
	}
	middle := d.evenBits(rest - 4)
	return high | middle<<4 | d.reversedNumber(d.farBits[:])
}

// copy repeats length bytes from the latest distance, and reports whether that lies within the dictionary.
func (d *decoder) copy(length int64) bool {
	distance := int64(d.offsets[0]) + 1
	if distance > min(d.size, dictionarySize) {
		return false
	}
	to, from := d.size&(dictionarySize-1), (d.size-distance)&(dictionarySize-1)
	if length <= distance && max(to, from)+length <= dictionarySize {
		copy(d.window[to:to+length], d.window[from:])
	} else {
		for i := range length {
			d.window[(to+i)&(dictionarySize-1)] = d.window[(from+i)&(dictionarySize-1)]
		}
	}
	d.size += length
	return true
}
