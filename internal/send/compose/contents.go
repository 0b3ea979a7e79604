package compose

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"sync"

	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/memo"
)

// maxFiles is all that a MeMo can hold: 11 documents of 10 files (10.2.3).
const maxFiles = 110

// contents holds one letter's files, one after the other in a spool.
type contents struct {
	spool *spool.Buffer
	parts []part
}

type part struct {
	spool        *spool.Buffer
	offset, size int64
	sum          []byte
	broken       bool // its base64 could not be decoded
}

func (p *part) open() io.Reader { return p.spool.Section(p.offset, p.size) }

var copyBuffers = sync.Pool{New: func() any { return new([32 << 10]byte) }}

// add stores a file, also if reading it fails.
func (c *contents) add(r io.Reader) (*contentRef, error) {
	if len(c.parts) == maxFiles {
		return nil, memo.Finding{Code: "message.file.number.higher.than.allowed", Field: "documents",
			Message: fmt.Sprintf("a letter holds at most %d files; send several letters", maxFiles)}
	}
	offset, hash := c.spool.Size(), sha256.New()
	room := memo.MaxSendSize/4*3 - offset
	buffer := copyBuffers.Get().(*[32 << 10]byte)
	defer copyBuffers.Put(buffer)
	size, err := io.CopyBuffer(io.MultiWriter(c.spool, hash), io.LimitReader(r, room+1), buffer[:])
	if size > room {
		return nil, memo.Finding{Code: "memo.file.size.too.large", Field: "documents",
			Message: "the files are over 74.6 MB, which base64 makes the 99.5 MB that Digital Post takes; shrink them or send several letters"}
	}
	c.parts = append(c.parts, part{spool: c.spool, offset: offset, size: size, sum: hash.Sum(nil)})
	return &contentRef{index: len(c.parts) - 1}, err
}

// find returns the file that a content stands for, or nil.
func (c *contents) find(ref *contentRef) *part {
	if ref == nil || ref.index < 0 || ref.index >= len(c.parts) {
		return nil
	}
	ref.sum = c.parts[ref.index].sum
	return &c.parts[ref.index]
}

// contentRef stands for a file's bytes in letter JSON. It is read from the index that
// extractContents left in their place, and written, for the fingerprint, as the file's hash.
type contentRef struct {
	index int
	sum   []byte
}

func (c *contentRef) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &c.index) }
func (c *contentRef) MarshalJSON() ([]byte, error)    { return json.Marshal(c.sum) }
