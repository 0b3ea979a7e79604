package htmlcheck

import (
	"bytes"
	"html"
	"io"
)

type token int

const (
	endOfFile token = iota
	startTag
	comment
	bogusComment // <?...>, <![...]> and the like, which a browser takes for comments
)

// place says what the scanner is in the middle of.
type place int

const (
	inText place = iota
	inTag
	inValue
	inRawText
)

// scanner is the tokenizer of the HTML standard (13.2.5), cut down to start tags
// and comments. It keeps names only: a value or a style sheet is read a byte at a
// time, and whatever the caller leaves unread is skipped. The tokenizer in
// golang.org/x/net/html holds each token whole, and one image can be 70 MB.
//
// Scripts, SVG and MathML have rules of their own, which it leaves out: a file
// that has any of them is refused whatever follows.
type scanner struct {
	input
	place     place
	tag, key  []byte // in lower case
	quote     int    // around the value, or 0
	raw       bool   // text without markup follows the tag
	tokenLine int
	unclosed  bool // the file ended inside the last token
}

func (s *scanner) open(r io.Reader) {
	s.input.open(r)
	s.place, s.unclosed = inText, false
}

// next moves to the next start tag or comment.
func (s *scanner) next() token {
	for s.nextAttribute() {
	}
	for s.place == inRawText {
		s.read()
	}
	for s.skipPast('<') {
		s.tokenLine = s.line()
		switch c := s.current(); {
		case isLetter(c):
			s.tagName()
			s.raw = isRawText(s.tag)
			return startTag
		case s.accept("/"):
			if !s.endTag() {
				return bogusComment
			}
		case s.accept("!--"):
			s.unclosed = !s.skipComment()
			return comment
		case c == '!' || c == '?':
			doctype := bytes.EqualFold(s.peek(len("!doctype")), []byte("!doctype"))
			s.unclosed = !s.skipPast('>')
			if !doctype {
				return bogusComment
			}
		}
	}
	return endOfFile
}

func isRawText(tag []byte) bool {
	switch string(tag) {
	case "title", "style", "script", "textarea", "xmp", "iframe", "noembed", "noframes", "noscript":
		return true
	}
	return false
}

func endsName(c int) bool { return c == '>' || c == '/' || c == eof || isSpace(c) }

func (s *scanner) tagName() {
	s.tag, s.place, s.raw = s.tag[:0], inTag, false
	for c := s.current(); !endsName(c); c = s.current() {
		s.tag = appendLower(s.tag, c)
		s.pos++
	}
}

// endTag skips what follows "</", and reports false if that is a bogus comment.
func (s *scanner) endTag() bool {
	if c := s.current(); !isLetter(c) {
		s.unclosed = !s.skipPast('>')
		return c == '>' || c == eof
	}
	s.tagName()
	for s.nextAttribute() {
	}
	return true
}

func (s *scanner) skipComment() (closed bool) {
	if s.accept(">") || s.accept("->") {
		return true
	}
	for s.skipPast('-') {
		if s.accept("->") || s.accept("-!>") {
			return true
		}
	}
	return false
}

// nextAttribute moves to the value of the tag's next attribute, or past the tag's end.
func (s *scanner) nextAttribute() bool {
	s.skipValue()
	for s.place == inTag {
		switch c := s.current(); {
		case c == eof:
			s.place, s.unclosed = inText, true
		case c == '>':
			s.pos++
			s.place = inText
			if s.raw {
				s.place = inRawText
			}
		case endsName(c):
			s.pos++
		default:
			s.attributeName()
			return true
		}
	}
	return false
}

func (s *scanner) attributeName() {
	s.key = s.key[:0]
	for c := s.current(); !endsName(c) && (c != '=' || len(s.key) == 0); c = s.current() {
		s.key = appendLower(s.key, c)
		s.pos++
	}
	s.skipSpace()
	if !s.accept("=") {
		return
	}
	s.skipSpace()
	s.place, s.quote = inValue, 0
	if c := s.current(); c == '"' || c == '\'' {
		s.quote = c
		s.pos++
	}
}

func (s *scanner) skipValue() {
	if s.place == inValue && s.quote != 0 {
		s.skipPast(byte(s.quote))
		s.place = inTag
	}
	for s.place == inValue {
		s.read()
	}
}

// read returns the next byte of the value or the raw text at hand, or eof.
func (s *scanner) read() int {
	c := s.current()
	switch s.place {
	case inValue:
		if c == eof || s.quote == 0 && (c == '>' || isSpace(c)) {
			s.place = inTag
			return eof
		}
		s.pos++
		switch c {
		case 0:
			return ascii(0)
		case s.quote:
			s.place = inTag
			return eof
		case '&':
			return s.reference()
		}
		return c
	case inRawText:
		if c == eof || c == '<' && s.atEndTag() {
			s.place, s.unclosed = inText, c == eof
			return eof
		}
		s.pos++
		return c
	}
	return eof
}

func (s *scanner) atEndTag() bool {
	n := len("</") + len(s.tag)
	head := s.peek(n + 1)
	return len(head) > n && head[1] == '/' && bytes.EqualFold(head[2:n], s.tag) && endsName(int(head[n]))
}

// reference decodes what follows an ampersand in a value. A name that gives
// anything but one ASCII character is left as it is: it cannot spell markup.
func (s *scanner) reference() int {
	head := s.peek(len("DiacriticalGrave;")) // the longest name for an ASCII character
	if len(head) > 1 && head[0] == '#' {
		return s.number(head)
	}
	n := 0
	for n < len(head) && (isLetter(int(head[n])) || isDigit(int(head[n]))) {
		n++
	}
	switch {
	case n < 2 || n < len(head) && head[n] == '=':
		return '&'
	case n < len(head) && head[n] == ';':
		n++
	}
	if text := html.UnescapeString("&" + string(head[:n])); len(text) == 1 {
		s.pos += n
		return int(text[0])
	}
	return '&'
}

func (s *scanner) number(head []byte) int {
	base, start := 10, len("#")
	if head[1]|0x20 == 'x' {
		base, start = 16, len("#x")
	}
	if len(head) == start || digit(int(head[start]), base) < 0 {
		return '&'
	}
	code := 0
	for s.pos += start; digit(s.current(), base) >= 0; s.pos++ {
		code = min(code*base+digit(s.current(), base), 0x80)
	}
	s.accept(";")
	return ascii(code)
}
