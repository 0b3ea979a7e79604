package xlsx

import (
	"encoding/xml"
	"io"
	"strconv"
	"strings"

	"github.com/postbud/postbud/internal/core/textfile"
	"golang.org/x/net/html/charset"
)

// scanner walks one XML part within the limits. After its first error it finds nothing more, and finish returns that error.
// Namespaces are ignored, so the strict and the transitional form read alike.
type scanner struct {
	book    *Book
	source  io.Reader
	decoder *xml.Decoder
	// element is the last that was opened, and depth is how many are open.
	element xml.StartElement
	depth   int
	// tags is for what is being read now, and token for the bytes of the token that the decoder is gathering.
	tags, token allowance
	err         error
}

// scan returns a scanner that stands inside a part's root element, at depth 1.
func (b *Book) scan(name, root string) *scanner {
	s := &scanner{book: b, tags: allowance{maxTags, errTags}, token: allowance{maxToken, errToken}, err: ErrDamaged}
	if b.parts[name] == nil {
		return s
	}
	part, err := b.parts[name].Open()
	if err != nil {
		return s
	}
	s.source, s.err = part, nil
	s.decoder = xml.NewDecoder(textfile.NewReader(s))
	s.decoder.CharsetReader = func(label string, r io.Reader) (io.Reader, error) {
		if strings.HasPrefix(strings.ToLower(label), "utf-16") {
			return r, nil // textfile has decoded it
		}
		return charset.NewReaderLabel(label, r)
	}
	if !s.child(0) || !s.is(root) {
		s.fail(ErrDamaged)
	}
	return s
}

// scanOptional takes a part that is missing for one that is empty.
func (b *Book) scanOptional(name, root string) *scanner {
	if b.parts[name] == nil {
		return &scanner{book: b, source: strings.NewReader("")}
	}
	return b.scan(name, root)
}

// Read feeds the decoder, which would otherwise gather a token of any size.
func (s *scanner) Read(p []byte) (int, error) {
	n, err := s.source.Read(p)
	if err := s.token.take(n); err != nil {
		s.fail(err)
		return 0, err
	}
	return n, err
}

func (s *scanner) fail(err error) {
	if s.err == nil {
		s.err = err
	}
}

// limit allows so many tags from here on.
func (s *scanner) limit(tags int, exceeded error) { s.tags = allowance{tags, exceeded} }

// finish reads the rest of the part, since package zip compares the checksum only at the end.
func (s *scanner) finish() error {
	if s.err != nil {
		return s.err
	}
	if _, err := io.Copy(io.Discard, s.source); err != nil {
		return ErrDamaged
	}
	return nil
}

func (s *scanner) next() xml.Token {
	s.token.left = maxToken
	token, err := s.decoder.Token()
	if err != nil {
		s.fail(ErrDamaged)
	}
	switch t := token.(type) {
	case xml.CharData:
		return token
	case xml.EndElement:
		s.depth--
		return token
	case xml.StartElement:
		s.element, s.depth = t, s.depth+1
		if s.depth > maxDepth {
			s.fail(errDepth)
		} else if len(t.Attr) > maxAttributes {
			s.fail(errAttributes)
		}
	}
	s.fail(s.tags.take(1))
	s.fail(s.book.tags.take(1))
	return token
}

// child moves to the next child of the element that is open at a depth. It returns false at that element's end.
func (s *scanner) child(depth int) bool {
	for s.err == nil && s.depth >= depth {
		if _, opens := s.next().(xml.StartElement); opens && s.depth == depth+1 {
			return s.err == nil
		}
	}
	return false
}

// appendText adds the text of the element that was just opened.
func (s *scanner) appendText(text []byte) []byte {
	for depth := s.depth; s.err == nil && s.depth >= depth; {
		if data, ok := s.next().(xml.CharData); ok {
			text = append(text, data...)
		}
		if len(text) > maxToken {
			s.fail(errCellLength)
		}
	}
	return text
}

func (s *scanner) is(name string) bool { return s.element.Name.Local == name }

func (s *scanner) attribute(name string) string {
	for _, a := range s.element.Attr {
		if a.Name.Local == name && a.Name.Space != "xmlns" {
			return a.Value
		}
	}
	return ""
}

func (s *scanner) flag(name string) bool { return isTrue(s.attribute(name)) }

func isTrue(text string) bool {
	text = strings.TrimSpace(text)
	return text == "1" || strings.EqualFold(text, "true")
}

// number returns an attribute that is a whole number, or 0 if it is missing or empty.
func (s *scanner) number(name string) int {
	text := strings.TrimSpace(s.attribute(name))
	if text == "" {
		return 0
	}
	n, err := strconv.Atoi(text)
	if err != nil {
		s.fail(ErrDamaged)
	}
	return n
}
