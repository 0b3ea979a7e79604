package htmlcheck

type cssToken int

// The kinds of token. Each comment names the field of cssScanner that holds the token's text.
const (
	cssEnd       cssToken = iota
	cssWord               // in word
	cssFunction           // in word; the opening parenthesis is consumed
	cssAtKeyword          // in word
	cssString             // in address
	cssURL                // in address; from url(...) without quotes
	cssDelimiter          // in delimiter
)

// cssScanner is the tokenizer of CSS Syntax Level 3, over the value or raw text
// that its source is at. It passes over space, comments, numbers and #names.
type cssScanner struct {
	source    *scanner
	c         int // the byte after the last token
	afterCR   bool
	word      []byte // in lower case
	address   address
	delimiter int
}

func (s *cssScanner) open(source *scanner) {
	s.source, s.afterCR = source, false
	s.advance()
}

func (s *cssScanner) advance() {
	c := s.source.read()
	if s.afterCR && c == '\n' {
		c = s.source.read()
	}
	s.afterCR = c == '\r'
	switch c {
	case '\r', '\f':
		c = '\n'
	case 0:
		c = ascii(0)
	}
	s.c = c
}

func (s *cssScanner) accept(c int) bool {
	if s.c != c {
		return false
	}
	s.advance()
	return true
}

func (s *cssScanner) next() cssToken {
	for {
		c := s.c
		if inName(c) {
			if token, ok := s.wordOrFunction(); ok {
				return token
			}
			continue
		}
		s.advance()
		switch {
		case c == eof:
			return cssEnd
		case isSpace(c):
		case c == '/' && s.accept('*'):
			s.skipComment()
		case c == '<' && s.accept('!') && s.accept('-') && s.accept('-'): // not the start of a name
		case c == '#':
			s.name()
		case c == '@':
			s.name()
			return cssAtKeyword
		case c == '"' || c == '\'':
			s.text(c, '\n')
			return cssString
		default:
			s.delimiter = c
			return cssDelimiter
		}
	}
}

func inName(c int) bool {
	return isLetter(c) || isDigit(c) || c == '-' || c == '_' || c == '\\' || c > 0x7f
}

// wordOrFunction reads a word, a function's name or a url(...). It reports false if it read a number.
func (s *cssScanner) wordOrFunction() (cssToken, bool) {
	s.name()
	if w := s.word; len(w) == 0 || isDigit(int(w[0])) || w[0] == '-' && (len(w) == 1 || isDigit(int(w[1]))) {
		return 0, false
	}
	if !s.accept('(') {
		return cssWord, true
	}
	for isSpace(s.c) {
		s.advance()
	}
	if string(s.word) != "url" || s.c == '"' || s.c == '\'' {
		return cssFunction, true
	}
	s.text(')', ')')
	return cssURL, true
}

func (s *cssScanner) name() {
	for s.word = s.word[:0]; inName(s.c); {
		c, ok := s.character()
		if !ok {
			return
		}
		s.word = appendLower(s.word, c)
	}
}

// text reads a string or URL into s.address, and consumes the end or otherEnd that closes it.
func (s *cssScanner) text(end, otherEnd int) {
	s.address = address{}
	for s.c != end && s.c != otherEnd && s.c != eof {
		if c, ok := s.character(); ok {
			s.address.add(c)
		}
	}
	s.advance()
}

// character consumes a byte or an escape. It reports false for a backslash that ends a line.
func (s *cssScanner) character() (int, bool) {
	escaped := s.accept('\\')
	if !escaped || digit(s.c, 16) < 0 {
		c := s.c
		s.advance()
		return c, !escaped || c != '\n' && c != eof
	}
	code := 0
	for n := 0; n < 6 && digit(s.c, 16) >= 0; n++ {
		code = code*16 + digit(s.c, 16)
		s.advance()
	}
	if isSpace(s.c) {
		s.advance()
	}
	return ascii(code), true
}

func (s *cssScanner) skipComment() {
	for s.c != eof {
		if !s.accept('*') {
			s.advance()
		} else if s.accept('/') {
			return
		}
	}
}
