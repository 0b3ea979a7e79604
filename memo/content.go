package memo

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
	"sync"
	"unicode/utf8"

	"github.com/postbud/postbud/memo/fastbase64"
)

// ErrContent is what a file's content reader returns when the base64 is broken.
var ErrContent = errors.New("memo: file content is not base64")

// contentReader decodes a <content> element straight from the source's buffer,
// and stops before the end tag. encoding/xml would hold all the text in memory,
// and reads it at a tenth of the speed.
type contentReader struct {
	t          *tokenizer
	out        []byte // decoded and not yet read
	size       int64
	pending    int  // characters in text that wait for a full group of four
	padded     bool // the group with the = padding has been read, so no more may follow
	inCDATA    bool
	done       bool
	broken     bool // the rest cannot be decoded
	badPadding bool // the padding is missing or wrong, but no byte is in doubt
	err        error

	text    [bufferSize + 4]byte
	decoded [bufferSize]byte
}

var (
	contentPool  = sync.Pool{New: func() any { return new(contentReader) }}
	strictBase64 = base64.StdEncoding.Strict()
)

func openContent(t *tokenizer) *contentReader {
	c := contentPool.Get().(*contentReader)
	c.t, c.out, c.size, c.pending, c.err = t, nil, 0, 0, nil
	c.padded, c.inCDATA, c.broken, c.badPadding = false, false, false, false
	c.done = t.src.selfClosed()
	return c
}

func (c *contentReader) close() {
	c.t = nil
	contentPool.Put(c)
}

func (c *contentReader) Read(p []byte) (int, error) {
	for len(c.out) == 0 {
		switch {
		case c.err != nil:
			return 0, c.err
		case c.broken:
			return 0, ErrContent
		case c.done:
			return 0, io.EOF
		}
		c.err = c.advance()
	}
	n := copy(p, c.out)
	c.out = c.out[n:]
	return n, nil
}

// drain reads what is left of the element.
func (c *contentReader) drain() error {
	for c.err == nil && !c.done {
		c.err = c.advance()
	}
	return c.err
}

// advance consumes one run of text or one piece of markup.
func (c *contentReader) advance() error {
	buf := c.t.src.buf
	if _, err := buf.Peek(1); err != nil {
		return c.t.explain(err)
	}
	run, _ := buf.Peek(buf.Buffered())
	if c.pending == 0 && !c.padded && !c.broken {
		if written, read := fastbase64.DecodePrefix(c.decoded[:], run); read > 0 {
			c.out, c.size = c.decoded[:written], c.size+int64(written)
			buf.Discard(read)
			return nil
		}
	}
	if rest := run[:min(len(run), 4-c.pending)]; c.pending > 0 && !c.broken && !bytes.ContainsAny(rest, xmlSpace) {
		run = rest // completes the group, so that the fast path can go on
	}
	switch {
	case c.inCDATA:
		run = before(run, "]")
	case c.broken:
		run = before(run, "<")
	default:
		run = before(run, "<&")
	}
	if len(run) == 0 {
		return c.markup()
	}
	c.t.src.line += bytes.Count(run, []byte{'\n'})
	c.decode(run)
	buf.Discard(len(run))
	return nil
}

// before returns run up to the first of stops. It searches a block at a time, so
// that a frequent stop does not cost a search of the whole buffer for a rare one.
func before(run []byte, stops string) []byte {
	const block = 1024
	for start := 0; start < len(run); start += block {
		for _, stop := range []byte(stops) {
			if i := bytes.IndexByte(run[start:min(start+block, len(run))], stop); i >= 0 {
				run = run[:start+i]
			}
		}
	}
	return run
}

// markup consumes what interrupts the base64: a CDATA mark, a comment, a character reference or a tag.
func (c *contentReader) markup() error {
	buf := c.t.src.buf
	head, _ := buf.Peek(32)
	switch has := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }; {
	case c.inCDATA && has("]]>"):
		c.inCDATA = false
		buf.Discard(3)
	case has("<![CDATA["):
		c.inCDATA = true
		buf.Discard(9)
	case has("</"):
		c.finish()
	case has("<"):
		token, err := c.t.readToken()
		if token == nil {
			return err
		}
		c.broken = true
		return c.t.skip()
	default:
		// Java writes &#13; in wrapped base64.
		if char, length := characterReference(head); length > 0 && char < utf8.RuneSelf {
			c.decode([]byte{byte(char)})
			buf.Discard(length)
		} else {
			c.broken = true
			buf.Discard(1)
		}
	}
	return nil
}

func (c *contentReader) decode(run []byte) {
	if c.broken {
		return
	}
	text := append(c.text[:c.pending], run...)
	// Most base64 is one unbroken line, so try that before looking for white space.
	if bytes.IndexByte(run, '\n') < 0 && bytes.IndexByte(run, '\r') < 0 && c.decodeGroups(text, strictBase64) {
		return
	}
	kept := text[:0]
	for _, b := range text {
		if b != ' ' && b != '\n' && b != '\r' && b != '\t' {
			kept = append(kept, b)
		}
	}
	if !c.decodeGroups(kept, strictBase64) {
		c.badPadding = true
		c.broken = !c.decodeGroups(kept, base64.StdEncoding)
	}
}

// decodeGroups decodes the whole groups of text and keeps the rest for later.
func (c *contentReader) decodeGroups(text []byte, encoding *base64.Encoding) bool {
	whole := len(text) &^ 3
	if c.padded && len(text) > 0 || bytes.ContainsAny(text[whole:], xmlSpace) {
		return false
	}
	n, err := encoding.Decode(c.decoded[:], text[:whole])
	if err != nil {
		return false
	}
	c.padded = c.padded || whole > 0 && text[whole-1] == '='
	c.out, c.size = c.decoded[:n], c.size+int64(n)
	c.pending = copy(c.text[:], text[whole:])
	return true
}

// finish decodes a last group that is short of four characters, at the element's end tag.
func (c *contentReader) finish() {
	c.done = true
	if c.pending == 0 || c.broken {
		return
	}
	n, err := base64.RawStdEncoding.Decode(c.decoded[:], bytes.TrimRight(c.text[:c.pending], "="))
	c.out, c.size = c.decoded[:n], c.size+int64(n)
	c.badPadding, c.broken = true, err != nil || c.padded
}
