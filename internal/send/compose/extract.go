package compose

import (
	"bufio"
	"bytes"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/postbud/postbud/internal/core/textfile"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/memo/fastbase64"
)

// Limits on a letter's JSON outside file content. The deepest real letter needs 6 levels, and 110 files need 600 values.
const (
	maxText   = 1 << 20
	maxDepth  = 16
	maxValues = 5000
)

// contentExtractor copies JSON, but moves each "content" string into the spool and leaves its
// index in its place, since encoding/json would hold it in memory several times over.
// It also refuses a repeated key, of which encoding/json would pick the last.
// Syntax is otherwise left to encoding/json.
type contentExtractor struct {
	in      *bufio.Reader
	room    *room
	out     []byte
	files   *contents
	keys    []map[string]bool // the keys seen in each open object or list
	key     string            // the last key read, until its value starts
	values  int               // how many values the objects and lists have had
	literal []byte            // the last string
}

// room holds the buffers for reading one letter.
type room struct {
	in   *bufio.Reader
	text [32 << 10]byte
	data [24<<10 + 2]byte
}

var rooms = sync.Pool{New: func() any { return &room{in: bufio.NewReaderSize(nil, 32<<10)} }}

func extractContents(r io.Reader, files *contents) ([]byte, error) {
	if sized, ok := r.(interface{ Size() int64 }); ok {
		files.spool.Grow(sized.Size() / 4 * 3)
	}
	room := rooms.Get().(*room)
	defer rooms.Put(room)
	defer room.in.Reset(nil)
	room.in.Reset(r)
	l := contentExtractor{in: textfile.NewReader(room.in), room: room, files: files, out: make([]byte, 0, 512)}
	for {
		c, err := l.next()
		if err == nil {
			err = l.token(c)
		}
		if err == io.EOF {
			return l.out, nil
		} else if err != nil {
			return nil, err
		}
	}
}

// next copies one byte.
func (l *contentExtractor) next() (byte, error) {
	if len(l.out) > maxText {
		return 0, l.refuse("", "there is over 1 MiB of JSON outside file content; put large data in a file")
	}
	c, err := l.in.ReadByte()
	if err == nil {
		l.out = append(l.out, c)
	}
	return c, err
}

func (l *contentExtractor) refuse(field, message string) error {
	return memo.Finding{Code: codeInvalid, Field: field, Line: 1 + bytes.Count(l.out, []byte("\n")), Message: message}
}

func (l *contentExtractor) token(c byte) error {
	if c == ' ' || c == '\t' || c == '\r' || c == '\n' {
		return nil
	}
	if c == '{' || c == '[' || c == ',' {
		l.values++
	}
	isContent := l.key == "content"
	l.key = ""
	switch {
	case l.values > maxValues:
		return l.refuse("", fmt.Sprintf("the JSON has more than %d values; a letter holds at most 11 documents of 10 files", maxValues))
	case isContent && c == '"':
		return l.content()
	case isContent && c != 'n':
		return l.refuse("content", "must be the file's bytes in base64, as text in quotes")
	case c == '"':
		return l.text()
	case c == ':':
		return l.noteKey()
	case c == '{' || c == '[':
		l.keys = append(l.keys, map[string]bool{})
		if len(l.keys) > maxDepth {
			return l.refuse("", fmt.Sprintf("the JSON is nested more than %d deep", maxDepth))
		}
	case (c == '}' || c == ']') && len(l.keys) > 0:
		l.keys = l.keys[:len(l.keys)-1]
	}
	return nil
}

func (l *contentExtractor) text() error {
	start := len(l.out) - 1
	for escaped := false; ; {
		c, err := l.next()
		if err != nil || c == '"' && !escaped {
			l.literal = l.out[start:]
			return err
		}
		escaped = c == '\\' && !escaped
	}
}

func (l *contentExtractor) noteKey() error {
	literal := l.literal
	l.literal = nil
	if len(literal) < 2 || len(l.keys) == 0 {
		return nil
	}
	name := string(literal[1 : len(literal)-1])
	if strings.Contains(name, `\`) && json.Unmarshal(literal, &name) != nil {
		return nil
	}
	l.key = strings.ToLower(strings.ToUpper(name)) // encoding/json ignores case
	seen := l.keys[len(l.keys)-1]
	if seen[l.key] {
		return l.refuse(fmt.Sprintf("%.60s", name), "is given twice; remove one")
	}
	seen[l.key] = true
	return nil
}

func (l *contentExtractor) content() error {
	text := &stringReader{in: l.in}
	ref, err := l.files.add(&base64Reader{from: text, room: l.room})
	if err == errNotBase64 {
		l.files.parts[ref.index].broken = true
		_, err = io.Copy(io.Discard, text)
	}
	if err != nil {
		return err
	}
	l.out = strconv.AppendInt(l.out[:len(l.out)-1], int64(ref.index), 10)
	l.out = append(l.out, ' ') // so that no digit can follow it
	return nil
}

var errNotBase64 = errors.New("the text is not base64")

// base64Reader decodes base64 in large parts. The reader of encoding/base64 takes three times as long, and
// lets text go on after its padding, as two files glued together do, unless both sides arrive in the same read.
type base64Reader struct {
	from   io.Reader
	room   *room
	out    []byte // decoded and not yet read
	padded bool
	err    error
}

func (r *base64Reader) Read(p []byte) (int, error) {
	if len(r.out) == 0 && r.err == nil {
		r.err = r.decode()
	}
	if len(r.out) == 0 {
		return 0, r.err
	}
	n := copy(p, r.out)
	r.out = r.out[n:]
	return n, nil
}

// decode decodes a whole buffer of text, or else the last of it, so that no group of four is divided.
func (r *base64Reader) decode() (err error) {
	size := 0
	for size < len(r.room.text) && err == nil {
		var n int
		n, err = r.from.Read(r.room.text[size:])
		size += len(withoutLineBreaks(r.room.text[size : size+n]))
	}
	if size == 0 || err != nil && err != io.EOF {
		return err
	}
	written, read := fastbase64.DecodePrefix(r.room.data[:], r.room.text[:size])
	n, corrupt := base64.StdEncoding.Decode(r.room.data[written:], r.room.text[read:size])
	r.out = r.room.data[:written+n]
	if corrupt != nil || r.padded {
		return errNotBase64
	}
	r.padded = r.room.text[size-1] == '='
	return err
}

// withoutLineBreaks removes them in place.
func withoutLineBreaks(text []byte) []byte {
	if bytes.IndexByte(text, '\n') < 0 && bytes.IndexByte(text, '\r') < 0 {
		return text
	}
	return slices.DeleteFunc(text, func(c byte) bool { return c == '\n' || c == '\r' })
}

// stringReader reads the inside of a JSON string that should be base64. Encoders
// escape more than they must: PHP writes \/, and .NET writes + as \u002B. Bare line
// breaks pass, since "$(base64 brev.pdf)" in a shell has them.
type stringReader struct {
	in     *bufio.Reader
	closed bool
}

func (s *stringReader) Read(p []byte) (int, error) {
	if s.closed {
		return 0, io.EOF
	}
	head, err := s.in.Peek(1)
	switch {
	case err == io.EOF:
		return 0, malformed(0, "the JSON ends too early; it has been cut short")
	case err != nil || len(p) == 0:
		return 0, err
	case head[0] == '"':
		s.closed = true
		s.in.Discard(1)
		return 0, io.EOF
	case head[0] == '\\':
		p[0] = s.escape()
		return 1, nil
	}
	run, _ := s.in.Peek(min(s.in.Buffered(), len(p)))
	run, _, _ = bytes.Cut(run, []byte(`\`)) // first, since there may be many of these before the one quote
	run, _, _ = bytes.Cut(run, []byte(`"`))
	return s.in.Discard(copy(p, run))
}

// escape reads an escape. One that cannot be part of base64 gives a byte that the decoder refuses.
func (s *stringReader) escape() byte {
	head, _ := s.in.Peek(6)
	if len(head) == 6 && head[1] == 'u' {
		if n, err := strconv.ParseUint(string(head[2:]), 16, 7); err == nil {
			s.in.Discard(6)
			return byte(n)
		}
	}
	c := byte('?')
	if len(head) > 1 {
		if i := strings.IndexByte("/nr", head[1]); i >= 0 {
			c = "/\n\r"[i]
		}
	}
	s.in.Discard(2)
	return c
}
