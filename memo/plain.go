package memo

import (
	"bytes"
	"encoding/xml"
	"strings"
	"unicode/utf8"
)

// plain is a fast path past encoding/xml, which reads a byte at a time. It reads a token
// that needs no decoding or checks, as nearly all in a MeMo do: a tag with only an ASCII name,
// or text with no & reference. For anything else it returns nil, having
// read nothing. Text is valid until the next read.
func (s *source) plain() xml.Token {
	ahead, _ := s.buf.Peek(s.buf.Buffered())
	token, n := plainToken(ahead)
	if token == nil || s.markup+n > maxMarkup {
		return nil
	}
	s.token = append(s.token, ahead[:n]...)
	s.markup, s.line = s.markup+n, s.line+bytes.Count(ahead[:n], []byte("\n"))
	s.buf.Discard(n)
	return token
}

func plainToken(ahead []byte) (_ xml.Token, size int) {
	if len(ahead) == 0 || ahead[0] != '<' {
		if n := plainText(ahead); n > 0 {
			return xml.CharData(ahead[:n:n]), n
		}
		return nil, 0
	}
	if bytes.HasPrefix(ahead, []byte("</")) {
		if name, n := plainName(ahead[2:]); n > 0 {
			return xml.EndElement{Name: name}, n + len("</>")
		}
	} else if name, n := plainName(ahead[1:]); n > 0 {
		return xml.StartElement{Name: name}, n + len("<>")
	}
	return nil, 0
}

// plainText returns the length of the text before the next tag, or 0.
func plainText(ahead []byte) int {
	for i := 0; i < len(ahead); i++ {
		switch b := ahead[i]; {
		case b == '<':
			return i
		case b == '&', b == ']', b < ' ' && b != '\n' && b != '\t':
			return 0
		case b >= utf8.RuneSelf:
			char, n := utf8.DecodeRune(ahead[i:])
			if char >= utf8.RuneError {
				return 0
			}
			i += n - 1
		}
	}
	return 0
}

// plainName returns the name before a >, and its length or 0.
func plainName(ahead []byte) (xml.Name, int) {
	part := 0 // where the prefix or the local name starts
	for i, b := range ahead {
		switch {
		case 'a' <= b|0x20 && b|0x20 <= 'z':
		case i == part:
			return xml.Name{}, 0
		case '0' <= b && b <= '9':
		case b == ':' && part == 0:
			part = i + 1
		case b == '>':
			name := string(ahead[:i])
			return xml.Name{Space: strings.TrimSuffix(name[:part], ":"), Local: name[part:]}, i
		default:
			return xml.Name{}, 0
		}
	}
	return xml.Name{}, 0
}
