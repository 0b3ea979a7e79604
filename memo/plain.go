package memo

import (
	"bytes"
	"encoding/xml"
	"strings"
	"unicode/utf8"
)

// plain is a fast path past encoding/xml, which reads a byte at a time. It reads a token that needs no
// decoding or checks, as nearly all in a MeMo do: the usual declaration, a tag with only ASCII names and
// values, or text with no & reference. For anything else it reports false, having read nothing.
func (s *source) plain(t *token) bool {
	ahead, _ := s.buf.Peek(s.buf.Buffered())
	n := t.readPlain(ahead)
	if n == 0 || s.markup+n > maxMarkup {
		return false
	}
	if t.kind == characters {
		s.line += bytes.Count(t.text, []byte("\n"))
	}
	s.markup += n
	s.buf.Discard(n)
	return true
}

// readPlain returns the size of the token that it has read, or 0.
func (t *token) readPlain(ahead []byte) (size int) {
	switch {
	case len(ahead) < 2:
		return 0
	case ahead[0] != '<':
		n := plainText(ahead)
		t.kind, t.text = characters, ahead[:n:n]
		return n
	case ahead[1] == '?':
		if !bytes.HasPrefix(ahead, []byte(declaration)) {
			return 0
		}
		t.kind, t.name = instruction, xml.Name{Local: "xml"}
		return len(declaration)
	}
	t.kind, t.attributes, size = startTag, nil, len("<")
	if ahead[1] == '/' {
		t.kind, size = endTag, len("</")
	}
	end := bytes.IndexByte(ahead, '>')
	if end < 0 {
		return 0
	}
	if name, known := usualNames[string(ahead[size:end])]; known {
		t.name = name
	} else if !t.readInside(string(ahead[size:end])) {
		return 0
	}
	return end + len(">")
}

// usualNames holds the schema's elements as [Write] names them, so that reading one allocates nothing.
var usualNames = func() map[string]xml.Name {
	names := map[string]xml.Name{}
	for left := []*element{root}; len(left) > 0; left = append(left[1:], left[0].children...) {
		e := left[0]
		names[e.space.prefix+":"+e.name] = xml.Name{Space: e.space.prefix, Local: e.name}
	}
	return names
}()

// readInside reads what stands between a tag's brackets: a name, and in a start tag any ` name="value"`.
func (t *token) readInside(rest string) (ok bool) {
	t.name, rest = plainName(rest)
	for t.kind == startTag && strings.HasPrefix(rest, " ") && len(t.attributes) < maxAttributes {
		var a xml.Attr
		a.Name, rest = plainName(rest[1:])
		if a.Name.Local == "" || !strings.HasPrefix(rest, `="`) {
			return false
		}
		a.Value, rest, ok = strings.Cut(rest[len(`="`):], `"`)
		if !ok || strings.ContainsFunc(a.Value, func(r rune) bool { return r < ' ' || r > '~' || r == '&' || r == '<' }) {
			return false
		}
		t.attributes = append(t.attributes, a)
	}
	return t.name.Local != "" && rest == ""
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

// plainName cuts a name of letters and digits from the start of text. If there is none, its Local is "".
func plainName(text string) (name xml.Name, rest string) {
	name.Local, rest = plainWord(text)
	if name.Local != "" && strings.HasPrefix(rest, ":") {
		name.Space = name.Local
		name.Local, rest = plainWord(rest[1:])
	}
	return name, rest
}

func plainWord(text string) (word, rest string) {
	n := 0
	for n < len(text) && ('a' <= text[n]|0x20 && text[n]|0x20 <= 'z' || n > 0 && '0' <= text[n] && text[n] <= '9') {
		n++
	}
	return text[:n], text[n:]
}
