package bulk

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/ulikunitz/xz/lzma"
)

const (
	tarBlock  = 512
	howToPack = "pack the MeMos with: tar -c *.xml | xz --format=lzma"
)

var (
	// signature is the usual LZMA properties byte and the low half of the dictionary size.
	signature = []byte{0x5d, 0, 0}

	dictionarySizes = []uint32{4 << 20, 8 << 20, 16 << 20, 32 << 20, 64 << 20, 128 << 20}
)

// otherFormats are the formats that people send in place of a bulk.
var otherFormats = []struct {
	offset      int
	magic, name string
}{
	{0, "\xfd7zXZ\x00", "an .xz file"},
	{0, "\x1f\x8b", "a gzip file"},
	{0, "PK\x03\x04", "a zip file"},
	{0, "PK\x05\x06", "a zip file"},
	{0, "7z\xbc\xaf\x27\x1c", "a 7z file"},
	{0, "BZh", "a bzip2 file"},
	{257, "ustar", "a plain tar file"},
}

// A stream is the decompressed content of an archive. Its errors are io.EOF at a
// sound end, the underlying reader's own, or an *Error.
type stream struct {
	source     source
	compressed *bufio.Reader
	decoder    *lzma.Reader
	err        error // kept, since the decoder reports a truncated stream only once, and then io.EOF
}

// A source remembers how a reader failed, to tell that from a fault in the data.
type source struct {
	reader io.Reader
	err    error
}

func (s *source) Read(p []byte) (n int, err error) {
	if s.err == nil {
		n, s.err = s.reader.Read(p)
	}
	return n, s.err
}

func (s *source) failed() bool { return s.err != nil && s.err != io.EOF }

func openStream(r io.Reader) (*stream, error) {
	s := &stream{source: source{reader: r}}
	s.compressed = bufio.NewReaderSize(&s.source, 32<<10)
	start, err := s.compressed.Peek(tarBlock)
	if err != nil && err != io.EOF {
		return nil, err
	}
	if err := checkHeader(start); err != nil {
		return nil, err
	}
	if s.decoder, err = lzma.NewReader(s.compressed); err != nil {
		return nil, s.explain(err)
	}
	return s, nil
}

// checkHeader judges the first bytes of a file before any dictionary is allocated.
func checkHeader(start []byte) error {
	if len(start) == 0 {
		return noEntry()
	}
	if start[0] != signature[0] {
		return wrongFormat(start)
	}
	if len(start) < lzma.HeaderLen {
		return cutShort()
	}
	if size := binary.LittleEndian.Uint32(start[1:]); !slices.Contains(dictionarySizes, size) {
		return processingFailed("the LZMA dictionary size is %d bytes, but Digital Post takes only 4, 8, 16, 32, 64 or 128 MiB; %s", size, howToPack)
	}
	return nil
}

func wrongFormat(start []byte) error {
	for _, format := range otherFormats {
		if len(start) > format.offset && bytes.HasPrefix(start[format.offset:], []byte(format.magic)) {
			return processingFailed("this is %s, not a tar.lzma; %s", format.name, howToPack)
		}
	}
	return processingFailed("this is not a tar.lzma, which starts with the bytes % x (LZMA with lc=3, lp=0, pb=2); %s", signature, howToPack)
}

func cutShort() error {
	return processingFailed("the archive is cut short; copy or pack it again")
}

func (s *stream) Read(p []byte) (n int, err error) {
	if s.err != nil || len(p) == 0 {
		return 0, s.err
	}
	n, s.err = s.decoder.Read(p)
	if s.err != nil && s.err != io.EOF {
		s.err = s.explain(s.err)
	}
	return n, s.err
}

// explain turns the decoder's error into one for the caller.
func (s *stream) explain(err error) error {
	switch {
	case s.source.failed():
		return s.source.err
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return cutShort()
	}
	return processingFailed("the LZMA stream is damaged; copy it again in binary mode, or pack it again")
}

// expectEnd checks that nothing follows a stream that has been read to its end.
func (s *stream) expectEnd() error {
	switch _, err := s.compressed.ReadByte(); err {
	case io.EOF:
		return nil
	case nil:
		return processingFailed("other data follows the end of the archive; pack it again into an empty file")
	default:
		return err
	}
}
