package memo

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"
	"sync"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
)

const bufferSize = 32 << 10

var bufferPool = sync.Pool{New: func() any { return bufio.NewReaderSize(nil, bufferSize) }}

// source is a document as UTF-8, shared by two consumers: encoding/xml takes the
// markup from it a byte at a time, and contentReader takes base64 straight from
// its buffer. That works because encoding/xml reads no further than the end of a
// tag when it is given an io.ByteReader.
type source struct {
	raw       limitedInput
	pooled    *bufio.Reader
	buf       *bufio.Reader
	plainUTF8 bool // no byte-order mark, and no other encoding declared
	line      int
	markup    int
	token     []byte // what encoding/xml has read for the token at hand
	tag       tagProgress
}

// tagProgress counts the attributes of a tag while it is read, since encoding/xml collects any number before it returns.
type tagProgress struct {
	open       bool
	quote      byte // around the value being read, or 0
	attributes int
}

func (t *tagProgress) add(b byte) {
	switch {
	case b == t.quote:
		t.quote = 0
	case t.quote == 0 && (b == '"' || b == '\''):
		t.quote = b
		t.attributes++
	}
}

// watchTag is called before encoding/xml reads a token. If begun is set, it already holds the token's <.
func (s *source) watchTag(begun bool) {
	head, _ := s.buf.Peek(2)
	if !begun {
		head, begun = bytes.CutPrefix(head, []byte("<"))
	}
	s.tag = tagProgress{open: begun && len(head) > 0 && head[0] != '!' && head[0] != '?'}
}

// limitedInput counts the input, holds it to MaxReadSize, and remembers its failure so
// that a broken connection is not mistaken for a broken document.
type limitedInput struct {
	r    io.Reader
	size int64
	err  error
}

func (m *limitedInput) Read(p []byte) (int, error) {
	if m.err != nil {
		return 0, m.err
	}
	n, err := m.r.Read(p)
	m.size += int64(n)
	if m.size > MaxReadSize {
		n, err = 0, tooLarge("over "+fmt.Sprint(MaxReadSize))
	}
	if err != nil && err != io.EOF {
		m.err = err
	}
	return n, err
}

func tooLarge(size string) Finding {
	return Finding{Code: "memo.file.size.too.large", Message: fmt.Sprintf(
		"the MeMo is %s bytes, and Digital Post takes %d (files grow by a third in base64); shrink the files or send several letters",
		size, MaxSendSize)}
}

var declaredEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*?encoding\s*=\s*["']([^"']*)["']`)

func (s *source) open(r io.Reader) error {
	s.raw.r, s.line, s.token = r, 1, make([]byte, 0, 256)
	s.pooled = bufferPool.Get().(*bufio.Reader)
	s.pooled.Reset(&s.raw)
	s.buf = s.pooled

	head, _ := s.buf.Peek(256)
	var charset encoding.Encoding
	switch has := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }; {
	case has(declaration):
		s.plainUTF8 = true
	case has("\xef\xbb\xbf"):
		s.buf.Discard(3)
	case has("\xff\xfe\x00\x00"), has("\x00\x00\xfe\xff"):
		return Finding{Code: "memo.invalid", Line: 1, Message: "the file is in UTF-32; save it as UTF-8"}
	case has("\xff\xfe"), has("<\x00"):
		charset = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case has("\xfe\xff"), has("\x00<"):
		charset = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	default:
		name := "utf-8"
		if match := declaredEncoding.FindSubmatch(head); match != nil {
			name = strings.ToLower(string(match[1]))
		}
		s.plainUTF8 = name == "utf-8"
		declared, err := htmlindex.Get(name)
		if err != nil || declared == encoding.Replacement {
			return Finding{Code: "memo.invalid", Line: 1,
				Message: fmt.Sprintf("the encoding %q is unknown; save the file as UTF-8", safeName(name))}
		}
		// .NET declares utf-16 in a string that is then saved as UTF-8. The
		// declaration was just read as single bytes, so it cannot be true.
		if name, _ := htmlindex.Name(declared); !strings.HasPrefix(name, "utf-") {
			charset = declared
		}
	}
	if charset != nil {
		s.buf = bufio.NewReaderSize(charset.NewDecoder().Reader(s.pooled), bufferSize)
	}
	return nil
}

func (s *source) close() {
	s.pooled.Reset(nil)
	bufferPool.Put(s.pooled)
}

// ReadByte feeds encoding/xml.
func (s *source) ReadByte() (byte, error) {
	s.markup++
	if s.markup > maxMarkup {
		return 0, Finding{Code: "memo.invalid", Line: s.line,
			Message: fmt.Sprintf("there is over %d MiB of XML outside file content; put large data in a file", maxMarkup>>20)}
	}
	b, err := s.buf.ReadByte()
	if b == '\n' {
		s.line++
	}
	if s.tag.open {
		s.tag.add(b)
	}
	if s.tag.attributes > maxAttributes {
		return 0, Finding{Code: "memo.invalid", Line: s.line, Message: fmt.Sprintf("an element has more than %d attributes", maxAttributes)}
	}
	s.token = append(s.token, b)
	return b, err
}

// Read completes io.Reader, which encoding/xml asks for but does not use.
func (s *source) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	b, err := s.ReadByte()
	if err != nil {
		return 0, err
	}
	p[0] = b
	return 1, nil
}

// selfClosed reports whether the start tag just read was written as <name/>.
func (s *source) selfClosed() bool { return bytes.HasSuffix(s.token, []byte("/>")) }
