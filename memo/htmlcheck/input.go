package htmlcheck

import (
	"bytes"
	"io"

	"golang.org/x/text/encoding/unicode"
)

// eof stands for the end wherever a byte is passed as an int.
const eof = -1

// input reads the file through a fixed buffer. Every name on the whitelist is ASCII, so
// only UTF-16 needs decoding.
type input struct {
	r        io.Reader
	err      error
	pos, end int
	counted  int // the offset in buf up to which line breaks have been counted
	lines    int
	buf      [16 << 10]byte
}

func (in *input) open(r io.Reader) {
	in.r, in.err, in.pos, in.end, in.counted, in.lines = r, nil, 0, 0, 0, 1
	if mark := string(in.peek(2)); mark != "\xff\xfe" && mark != "\xfe\xff" {
		return
	}
	var all io.Reader = bytes.NewReader(bytes.Clone(in.buf[:in.end]))
	if in.err == nil {
		all = io.MultiReader(all, r)
	} else if in.err != io.EOF {
		return
	}
	in.r, in.err, in.end = unicode.UTF16(unicode.BigEndian, unicode.ExpectBOM).NewDecoder().Reader(all), nil, 0
}

// fill reads until n bytes are at hand, and reports whether there were that many.
func (in *input) fill(n int) bool {
	if in.err != nil {
		return false
	}
	in.line()
	in.end = copy(in.buf[:], in.buf[in.pos:in.end])
	in.pos, in.counted = 0, 0
	for in.end < n && in.err == nil {
		var read int
		read, in.err = in.r.Read(in.buf[in.end:])
		in.end += read
	}
	return in.end >= n
}

// peek returns the next n bytes, or fewer at the end.
func (in *input) peek(n int) []byte {
	if in.end-in.pos < n {
		in.fill(n)
	}
	return in.buf[in.pos:min(in.pos+n, in.end)]
}

// current returns the next byte without consuming it.
func (in *input) current() int {
	if in.pos == in.end && !in.fill(1) {
		return eof
	}
	return int(in.buf[in.pos])
}

// accept consumes s if it comes next.
func (in *input) accept(s string) bool {
	if string(in.peek(len(s))) != s {
		return false
	}
	in.pos += len(s)
	return true
}

// skipPast consumes everything up to and including b, and reports whether it was found.
func (in *input) skipPast(b byte) bool {
	for in.current() != eof {
		if i := bytes.IndexByte(in.buf[in.pos:in.end], b); i >= 0 {
			in.pos += i + 1
			return true
		}
		in.pos = in.end
	}
	return false
}

func (in *input) skipSpace() {
	for isSpace(in.current()) {
		in.pos++
	}
}

func (in *input) line() int {
	in.lines += bytes.Count(in.buf[in.counted:in.pos], []byte{'\n'})
	in.counted = in.pos
	return in.lines
}

func isSpace(c int) bool  { return c == ' ' || c == '\n' || c == '\t' || c == '\r' || c == '\f' }
func isLetter(c int) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
func isDigit(c int) bool  { return '0' <= c && c <= '9' }

// digit returns the value of c in a base of up to 16, or -1.
func digit(c, base int) int {
	switch {
	case isDigit(c):
		return c - '0'
	case isLetter(c) && (c|0x20)-'a'+10 < base:
		return (c | 0x20) - 'a' + 10
	}
	return -1
}

// maxWord is longer than any name on the whitelist, so a word that is cut off matches none.
const maxWord = 48

// appendLower appends c to word in lower case, unless word is full.
func appendLower(word []byte, c int) []byte {
	if len(word) == maxWord {
		return word
	}
	if isLetter(c) {
		c |= 0x20
	}
	return append(word, byte(c))
}

// ascii returns the code point of an escape if it is ASCII, and otherwise a byte that is not.
func ascii(code int) int {
	if code == 0 || code > 0x7f {
		return 0x80
	}
	return code
}
