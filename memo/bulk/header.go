package bulk

import "strconv"

// ustarHeader returns the POSIX header of a regular file with no time and no owner, so
// that an archive depends on its MeMos alone. archive/tar writes the same bytes, but
// spends a sixth of a small MeMo's packing time on them.
func ustarHeader(name string, size int64) (h [tarBlock]byte) {
	octal := func(field []byte, value int64) { // zeros in front, and a NUL after
		digits := strconv.FormatInt(value|1<<(3*(len(field)-1)), 8)
		copy(field, digits[1:]+"\x00")
	}
	copy(h[:100], name)
	copy(h[100:], "0000644\x000000000\x000000000\x00") // mode, user and group
	octal(h[124:136], size)
	copy(h[136:], "00000000000\x00        0") // time, a blank checksum and the type
	copy(h[257:], "ustar\x0000")
	copy(h[329:], "0000000\x000000000\x00") // device
	var sum int64
	for _, b := range h[:345] {
		sum += int64(b)
	}
	octal(h[148:155], sum)
	return h
}
