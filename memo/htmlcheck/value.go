package htmlcheck

import "bytes"

// valueRule says what an attribute may hold.
type valueRule int

const (
	anything valueRule = iota
	unlisted           // the guide does not say whether the attribute is allowed
	integer
	blankTarget
	httpEquiv
	link
	image
	imageSet
	declarations
)

// value reads as much of the value at hand as it takes to judge it.
func (c *checker) value(rule valueRule) *problem {
	var room [maxWord]byte
	switch rule {
	case unlisted:
		return unsureAttribute
	case integer:
		if word := c.word(room[:0]); len(word) == 0 || len(bytes.Trim(word, "0123456789")) > 0 {
			return badInteger
		}
	case blankTarget:
		if string(c.word(room[:0])) != "_blank" {
			return badTarget
		}
	case httpEquiv:
		if word := c.word(room[:0]); string(word) != "content-type" && string(word) != "content-security-policy" {
			return badHTTPEquiv
		}
	case link:
		switch a := c.address(); string(a.scheme()) {
		case "https", "mailto":
		case "":
			return unsureLink
		default:
			return badLink
		}
	case image:
		if a := c.address(); !a.isImage() {
			return badImage
		}
	case imageSet:
		if !c.allImages() {
			return badImage
		}
	}
	return nil
}

// word returns the start of the value, in lower case and without space around it.
func (c *checker) word(word []byte) []byte {
	for b := c.read(); b != eof && len(word) < maxWord; b = c.read() {
		word = appendLower(word, b)
	}
	return bytes.TrimSpace(word)
}

func (c *checker) address() (a address) {
	for b := c.read(); b != eof && a.n < len(a.head); b = c.read() {
		a.add(b)
	}
	return a
}

// allImages reports whether each candidate of a srcset is an embedded image. An
// address ends at white space, and its descriptor, if any, at a comma.
func (c *checker) allImages() bool {
	for b := c.read(); b != eof; b = c.read() {
		if b == ',' || isSpace(b) {
			continue
		}
		var a address
		last := b
		for ; b != eof && !isSpace(b); b = c.read() {
			a.add(b)
			last = b
		}
		if !a.isImage() {
			return false
		}
		for last != ',' && last != eof {
			last = c.read()
		}
	}
	return true
}

// address is the start of a URL, as the URL standard reads it.
type address struct {
	head [32]byte
	n    int
}

func (a *address) add(c int) {
	switch {
	case a.n == len(a.head), c == '\t', c == '\n', c == '\r', a.n == 0 && c <= ' ':
		return
	case c == '\\':
		c = '/'
	case isLetter(c):
		c |= 0x20
	}
	a.head[a.n] = byte(c)
	a.n++
}

// scheme is empty for a relative address.
func (a *address) scheme() []byte {
	for i, b := range a.head[:a.n] {
		if c := int(b); c == ':' {
			return a.head[:i]
		} else if !isLetter(c) && (i == 0 || !isDigit(c) && c != '+' && c != '-' && c != '.') {
			break
		}
	}
	return nil
}

func (a *address) has(prefix string) bool { return string(a.head[:len(prefix)]) == prefix }

func (a *address) isData() bool  { return a.has("data:") }
func (a *address) isImage() bool { return a.has("data:image/") }
func (a *address) isWeb() bool   { return a.has("http:") || a.has("https:") || a.has("//") }
