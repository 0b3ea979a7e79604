package store

import (
	"bytes"
	"context"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"io"
	"sync"

	"github.com/postbud/postbud/memo/fastbase64"
)

// A body's chunks are packed if its id begins with packedBody. The chunks of other bodies, which older releases wrote, hold
// their bytes as they are.
//
// A packed chunk is records, which may be compressed; see [codec]. A record is its kind, its length as a uvarint, and that
// many bytes. Each gives one piece of the body, and any bytes come back exactly as they were.
const (
	packedBody = "p"

	// textRecord holds its piece as it is.
	textRecord = 0
	// base64Record holds the bytes whose standard base64 is the piece.
	base64Record = 1
	// sharedRecord names a chunk whose one record gives the piece: its number as a uvarint, and then its body's id.
	sharedRecord = 2
)

const (
	// chunkSize is how many bytes of records end a chunk.
	chunkSize = 512 << 10
	// pieceSize is the longest piece. A file is cut from its own start, so equal files give equal pieces.
	pieceSize = 256 << 10
	// shortestRun is the shortest text between two tags that gets a piece of its own.
	shortestRun = 256
)

// packer turns a body into records.
type packer struct {
	from io.Reader // nil once it has ended
	// unread is the part of buffer that is in no record yet, and size counts the bytes that are.
	buffer, unread []byte
	size           int64
	records        []byte
	// decoded has room for the bytes of one piece.
	decoded []byte
}

var packers = sync.Pool{New: func() any { return &packer{buffer: make([]byte, 2*pieceSize), decoded: make([]byte, pieceSize)} }}

func newPacker(from io.Reader) *packer {
	p := packers.Get().(*packer)
	*p = packer{from: from, buffer: p.buffer, decoded: p.decoded, records: p.records[:0]}
	return p
}

func (p *packer) close() {
	p.from = nil
	packers.Put(p)
}

// fillChunk makes the records of one chunk, and reports whether more of the body follows.
func (p *packer) fillChunk(ctx context.Context, shared *SharedFiles) (more bool, err error) {
	for {
		if err := p.readAhead(); err != nil || len(p.unread) == 0 || len(p.records) >= chunkSize {
			return len(p.unread) > 0, err
		}
		piece := firstPiece(p.unread[:min(len(p.unread), pieceSize)])
		p.unread, p.size = p.unread[len(piece):], p.size+int64(len(piece))
		if p.records, err = shared.appendRecords(ctx, p.records, p.decode(piece)); err != nil {
			return false, err
		}
	}
}

// takeRecords returns the records that have been made. They last until the next are.
func (p *packer) takeRecords() []byte {
	records := p.records
	p.records = p.records[:0]
	return records
}

// readAhead sees to it that a whole piece is unread, unless the body ends first.
func (p *packer) readAhead() error {
	if len(p.unread) >= pieceSize || p.from == nil {
		return nil
	}
	filled := copy(p.buffer, p.unread)
	for p.from != nil && filled < len(p.buffer) { // io.ReadFull would hide a reader's own ErrUnexpectedEOF
		n, err := p.from.Read(p.buffer[filled:])
		filled += n
		if err == io.EOF {
			p.from = nil
		} else if err != nil {
			return err
		}
	}
	p.unread = p.buffer[:filled]
	return nil
}

// firstPiece returns the start of some XML: a long run of text, such as a file, or else all that comes before one.
func firstPiece(xml []byte) []byte {
	for start := 0; ; {
		run := bytes.IndexByte(xml[start:], '<')
		switch {
		case start == 0 && run >= shortestRun:
			return xml[:run]
		case start > 0 && (run >= shortestRun || run < 0):
			return xml[:start]
		case run < 0:
			return xml
		}
		tag := bytes.IndexByte(xml[start+run:], '>')
		if tag < 0 {
			return xml
		}
		start += run + tag + 1
	}
}

var strictBase64 = base64.StdEncoding.Strict()

// decode returns the record for a piece. Base64 in lines stays text, which compresses nearly as well.
func (p *packer) decode(piece []byte) record {
	written, read := fastbase64.DecodePrefix(p.decoded, piece)
	// Line breaks are all that the strict decoder passes over.
	if end := piece[read:]; len(end) <= 16 && !bytes.ContainsAny(end, "\r\n") {
		if file, err := strictBase64.AppendDecode(p.decoded[:written], end); err == nil {
			return record{base64Record, file}
		}
	}
	return record{textRecord, piece}
}

type record struct {
	kind byte
	data []byte
}

func (r record) appendTo(records []byte) []byte {
	return append(binary.AppendUvarint(append(records, r.kind), uint64(len(r.data))), r.data...)
}

var errBadRecord = errors.New("a chunk is damaged")

// cutRecord returns the first of some records, and the rest.
func cutRecord(records []byte) (first record, rest []byte, err error) {
	if len(records) == 0 {
		return first, nil, errBadRecord
	}
	size, n := binary.Uvarint(records[1:])
	if n <= 0 || size > uint64(len(records)-1-n) {
		return first, nil, errBadRecord
	}
	return record{records[0], records[1+n:][:size]}, records[1+n:][size:], nil
}

// unpacker turns records back into a body. What is left to read is its text, then its file as base64, then its records.
type unpacker struct{ text, file, records []byte }

func (u *unpacker) empty() bool { return len(u.text)+len(u.file) == 0 }

// nextPiece takes up the first of the records.
func (u *unpacker) nextPiece(r Reader, known *sharedPieces) error {
	next, rest, err := cutRecord(u.records)
	if err == nil && next.kind == sharedRecord {
		next, err = known.read(r, next.data)
	}
	switch {
	case err != nil:
		return err
	case next.kind == textRecord:
		u.text = next.data
	case next.kind == base64Record:
		u.file = next.data
	default:
		return errBadRecord
	}
	u.records = rest
	return nil
}

// read gives some of the piece that has been taken up.
func (u *unpacker) read(p []byte) int {
	if len(u.text) == 0 {
		some := u.file[:min(len(u.file), max(len(p)/4, 1)*3)]
		u.file = u.file[len(some):]
		if len(p) >= 4 {
			fastbase64.Encode(p, some)
			return base64.StdEncoding.EncodedLen(len(some))
		}
		u.text = base64.StdEncoding.AppendEncode(nil, some)
	}
	n := copy(p, u.text)
	u.text = u.text[n:]
	return n
}
