package pdfcheck

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"strconv"
	"strings"
)

// dictionary holds the entries of a PDF dictionary (7.3.7).
type dictionary map[string]value

func (d dictionary) has(key string) bool { return d[key] != value{} }

// value is an entry. An array stands for its first element. Of a dictionary or a reference, only the kind is kept.
type value struct {
	kind kind
	// text is the bytes of a string, a name without its slash, or a word such as true.
	text   string
	number int64
}

type kind int

const (
	absent kind = iota
	word
	name
	text
	other
)

// maxDepth bounds the nesting of arrays and dictionaries.
const maxDepth = 8

// enclosing returns the outermost dictionary around a place in a window, or nil.
func enclosing(window []byte, at int) dictionary {
	start := max(0, at-margin)
	start += max(0, bytes.LastIndex(window[start:at], []byte("obj")), bytes.LastIndex(window[start:at], []byte("trailer")))
	open := bytes.Index(window[start:at], []byte("<<"))
	if open < 0 {
		return nil
	}
	end := min(len(window), at+margin)
	p := parser{window[start+open+len("<<") : end]}
	d := p.dictionary(0)
	if end-len(p.rest) < at {
		return nil // it ended before the place
	}
	return d
}

// parser reads values from the start of rest. It empties rest when it meets what it cannot read.
type parser struct{ rest []byte }

func isSpace(c byte) bool   { return strings.IndexByte("\x00\t\n\f\r ", c) >= 0 }
func isDigit(c byte) bool   { return '0' <= c && c <= '9' }
func isRegular(c byte) bool { return !isSpace(c) && strings.IndexByte("()<>[]{}/%", c) < 0 }

// while takes the bytes that fit.
func (p *parser) while(fits func(byte) bool) string {
	n := 0
	for n < len(p.rest) && fits(p.rest[n]) {
		n++
	}
	taken := string(p.rest[:n])
	p.rest = p.rest[n:]
	return taken
}

// take skips space, and takes a token if that comes next.
func (p *parser) take(token string) (found bool) {
	p.while(isSpace)
	p.rest, found = bytes.CutPrefix(p.rest, []byte(token))
	return found
}

// dictionary reads to the end of a dictionary that has begun. It returns nil if there is no end.
func (p *parser) dictionary(depth int) dictionary {
	d := dictionary{}
	for p.take("/") {
		key := p.while(isRegular)
		d[key] = p.value(depth)
	}
	if !p.take(">>") {
		p.rest = nil
		return nil
	}
	return d
}

func (p *parser) value(depth int) value {
	switch {
	case depth > maxDepth:
	case p.take("<<"):
		p.dictionary(depth + 1)
		return value{kind: other}
	case p.take("["):
		var first value
		for len(p.rest) > 0 && !p.take("]") {
			first = cmp.Or(first, p.value(depth+1))
		}
		return first
	case p.take("/"):
		return value{kind: name, text: p.while(isRegular)}
	case p.take("("):
		return value{kind: text, text: p.literal()}
	case p.take("<"):
		digits := strings.Join(strings.Fields(p.while(func(c byte) bool { return c != '>' })), "")
		if decoded, err := hex.DecodeString(digits + "0"[:len(digits)%2]); err == nil && p.take(">") {
			return value{kind: text, text: string(decoded)}
		}
	case len(p.rest) > 0 && isRegular(p.rest[0]):
		return p.word()
	}
	p.rest = nil
	return value{}
}

// word reads a number, a keyword, or a reference such as 6 0 R.
func (p *parser) word() value {
	v := value{kind: word, text: p.while(isRegular)}
	v.number, _ = strconv.ParseInt(v.text, 10, 64) // 0 for a keyword
	ahead := *p
	ahead.while(isSpace)
	if ahead.while(isDigit) != "" && ahead.take("R") {
		*p = ahead
		return value{kind: other}
	}
	if v.text == "null" {
		return value{}
	}
	return v
}

// literal reads to the end of a string in parentheses (7.3.4.2).
func (p *parser) literal() string {
	var s []byte
	for open := 1; len(p.rest) > 0; {
		c := p.rest[0]
		p.rest = p.rest[1:]
		switch c {
		case '\\':
			s = append(s, p.escape()...)
			continue
		case '(':
			open++
		case ')':
			open--
		}
		if open == 0 {
			break
		}
		s = append(s, c)
	}
	return string(s)
}

// escape reads what follows a backslash.
func (p *parser) escape() []byte {
	digits := 0
	octal := p.while(func(c byte) bool {
		digits++
		return digits <= 3 && '0' <= c && c <= '7'
	})
	if code, err := strconv.ParseUint(octal, 8, 16); err == nil {
		return []byte{byte(code)}
	} else if len(p.rest) == 0 {
		return nil
	}
	c := p.rest[0]
	p.rest = p.rest[1:]
	switch i := strings.IndexByte("nrtbf", c); {
	case i >= 0:
		return []byte{"\n\r\t\b\f"[i]}
	case c == '\r':
		p.rest = bytes.TrimPrefix(p.rest, []byte("\n"))
		return nil
	case c == '\n':
		return nil
	}
	return []byte{c}
}
