package textfile

import (
	"bufio"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// NewReader returns text as UTF-8 with no byte-order mark, also if it came as UTF-16.
func NewReader(r io.Reader) *bufio.Reader {
	in := bufio.NewReader(r)
	switch head, _ := in.Peek(3); {
	case len(head) < 3:
	case string(head) == "\ufeff":
		in.Discard(3)
	case head[0] == 0xfe && head[1] == 0xff, head[0] == 0 && head[1] != 0:
		return bufio.NewReader(transform.NewReader(in, unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewDecoder()))
	case head[0] == 0xff && head[1] == 0xfe, head[0] != 0 && head[1] == 0:
		return bufio.NewReader(transform.NewReader(in, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder()))
	}
	return in
}
