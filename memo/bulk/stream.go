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
	reserve    func(dictionary int64) error
	// start is where the archive begins in a source that can seek.
	start int64
	// declared is the dictionary size in the header, and dictionary is the decoder's.
	declared, dictionary int64
	// unpacked counts the bytes that Read has returned, and decoded those that this decoder has.
	unpacked, decoded int64
	err               error // kept, since the decoder reports a truncated stream only once, and then io.EOF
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

func openStream(r io.Reader, reserve func(int64) error) (*stream, error) {
	s := &stream{source: source{reader: r}, reserve: reserve}
	seeker, canSeek := r.(io.Seeker)
	if canSeek {
		var err error
		s.start, err = seeker.Seek(0, io.SeekCurrent)
		canSeek = err == nil // a pipe is a file that cannot
	}
	s.compressed = bufio.NewReaderSize(&s.source, 32<<10)
	start, err := s.compressed.Peek(tarBlock)
	if err != nil && err != io.EOF {
		return nil, err
	}
	if err := checkHeader(start); err != nil {
		return nil, err
	}
	s.declared = int64(binary.LittleEndian.Uint32(start[1:]))
	if canSeek {
		return s, s.startDecoder(int64(dictionarySizes[0]))
	}
	return s, s.startDecoder(s.declared)
}

// startDecoder makes a decoder at the start of the archive, with a dictionary of the given size in place of the header's.
func (s *stream) startDecoder(dictionary int64) (err error) {
	s.decoder, s.dictionary, s.decoded = nil, dictionary, 0
	if s.reserve != nil {
		if err := s.reserve(dictionary); err != nil {
			return err
		}
	}
	header, err := s.compressed.Peek(lzma.HeaderLen)
	if err == nil {
		binary.LittleEndian.PutUint32(header[1:], uint32(dictionary)) // in the buffer, where the decoder reads it
		s.decoder, err = lzma.NewReader(s.compressed)
	}
	if err != nil {
		return s.explain(err)
	}
	return nil
}

// mayNeedMore reports whether the decoder can have failed for want of a larger dictionary. It fills its dictionary
// before it returns a byte, so one that has returned none still had all the data at hand.
func (s *stream) mayNeedMore(err error) bool {
	return s.dictionary < s.declared && s.decoded > 0 && !s.source.failed() && !errors.Is(err, io.ErrUnexpectedEOF)
}

// grow starts again with a dictionary that holds all that the decoder has unpacked, which is at most a dictionary
// ahead of Read. It at least doubles, so that few starts are needed.
func (s *stream) grow() error {
	if _, err := s.source.reader.(io.Seeker).Seek(s.start, io.SeekStart); err != nil {
		return err
	}
	s.source.err = nil
	s.compressed.Reset(&s.source)
	return s.startDecoder(min(s.declared, s.dictionary+max(s.dictionary, s.unpacked)))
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

func damaged() error {
	return processingFailed("the LZMA stream is damaged; copy it again in binary mode, or pack it again")
}

func (s *stream) Read(p []byte) (n int, err error) {
	for s.err == nil && n == 0 && len(p) > 0 {
		n, err = s.decode(p)
		switch {
		case err == nil || err == io.EOF:
			s.err = err
		case s.mayNeedMore(err):
			s.err = s.grow()
		default:
			s.err = s.explain(err)
		}
	}
	return n, s.err
}

// decode reads from the decoder, past what an earlier decoder has delivered.
func (s *stream) decode(p []byte) (int, error) {
	if s.decoded < s.unpacked {
		n, err := io.CopyN(io.Discard, s.decoder, s.unpacked-s.decoded)
		s.decoded += n
		return 0, err
	}
	n, err := s.decoder.Read(p)
	s.decoded, s.unpacked = s.decoded+int64(n), s.unpacked+int64(n)
	return n, err
}

// explain turns the decoder's error into one for the caller.
func (s *stream) explain(err error) error {
	switch {
	case s.source.failed():
		return s.source.err
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, io.EOF):
		return cutShort()
	}
	return damaged()
}
