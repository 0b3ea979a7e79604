package bulk

import (
	"bufio"
	"errors"
	"fmt"
	"hash/maphash"
	"io"

	"github.com/google/uuid"

	"github.com/postbud/postbud/memo/bulk/internal/lzma"
	"github.com/postbud/postbud/memo/bulk/internal/readback"
)

// maxTarSize is the largest size that a plain tar header can state.
const maxTarSize = 1<<33 - 1

var errClosed = errors.New("bulk: the archive is closed; start a new one")

// A Writer packs MeMos into a bulk. It is not safe for concurrent use.
type Writer struct {
	tar    io.Writer
	lzma   *lzma.Writer
	sum    *maphash.Hash // of the tar
	size   int64         // of the MeMos
	added  map[uuid.UUID]struct{}
	buffer []byte
	err    error // what stops further writing; errClosed after a successful Close
}

// NewWriter returns a Writer that writes a bulk to w. It does its own buffering.
func NewWriter(w io.Writer) *Writer {
	z, sum := lzma.NewWriter(w), new(maphash.Hash)
	return &Writer{
		tar:    io.MultiWriter(sum, z),
		lzma:   z,
		sum:    sum,
		added:  make(map[uuid.UUID]struct{}),
		buffer: make([]byte, 32<<10),
	}
}

// Add packs memo, which must hold exactly size bytes, as "<uuid>.xml" with the
// case of uuid kept.
//
// A uuid that is malformed or already added in any case, or a size that no entry
// can have, is refused before anything is written, and the Writer stays usable.
// Any other error spoils the archive, and every later call returns it.
func (w *Writer) Add(uuid string, size int64, memo io.Reader) error {
	if w.err != nil {
		return w.err
	}
	id, ok := parseUUID(uuid)
	if !ok {
		return &Error{codeBadName, "the name is not a UUID; give the MeMo's messageUUID, as 36 characters with hyphens"}
	}
	if _, repeated := w.added[id]; repeated {
		return fmt.Errorf("bulk: MeMo %s is already in the archive; add each MeMo once", uuid)
	}
	if size < 0 || size > maxTarSize {
		return fmt.Errorf("bulk: MeMo %s cannot have a size of %d; give its length in bytes", uuid, size)
	}
	if err := w.writeEntry(uuid+extension, size, memo); err != nil {
		w.err = fmt.Errorf("bulk: packing MeMo %s: %w", uuid, err)
		return w.err
	}
	w.added[id] = struct{}{}
	w.size += size
	return nil
}

func (w *Writer) writeEntry(name string, size int64, memo io.Reader) error {
	header := ustarHeader(name, size)
	if _, err := w.tar.Write(header[:]); err != nil {
		return err
	}
	switch n, err := io.CopyBuffer(w.tar, io.LimitReader(memo, size+1), w.buffer); {
	case err != nil:
		return err
	case n > size:
		return fmt.Errorf("it has more than the %d bytes stated; start a new archive with the right size", size)
	case n < size:
		return fmt.Errorf("it has %d bytes, not the %d stated; start a new archive with the right size", n, size)
	}
	_, err := w.tar.Write(zeros[:-size&(tarBlock-1)])
	return err
}

// zeros pad an entry to whole blocks, and end the archive.
var zeros [2 * tarBlock]byte

// Close completes the archive, and refuses one with no MeMos. It does not close
// the underlying writer. Closing again gives the same result.
func (w *Writer) Close() error {
	if w.err == nil {
		w.err = w.finish()
	}
	if w.err == errClosed {
		return nil
	}
	return w.err
}

// finish ends both streams, and returns errClosed if all went well.
func (w *Writer) finish() error {
	if len(w.added) == 0 {
		return noEntry()
	}
	_, err := w.tar.Write(zeros[:])
	if err == nil {
		err = w.lzma.Close()
	}
	if err != nil {
		return fmt.Errorf("bulk: completing the archive: %w", err)
	}
	return errClosed
}

// Verify reads the archive back after Close, with a decoder that shares no code
// with the encoder, and checks that it holds exactly the tar that went in, with
// nothing after it. The two are compared by a randomly keyed 64-bit hash. A
// difference is an *Error. Errors of archive itself are returned unchanged.
func (w *Writer) Verify(archive io.Reader) error {
	if w.err != errClosed {
		return errors.New("bulk: the archive is not complete; call Verify after a successful Close")
	}
	in := bufio.NewReader(archive)
	start, err := in.Peek(tarBlock)
	if err != nil && err != io.EOF {
		return err
	}
	if err := checkHeader(start); err != nil {
		return err
	}
	// Damage must not cause endless reading: stop past the most that the tar can
	// be, with a header and padding for each MeMo and two blocks at the end.
	limit := w.size + 2*tarBlock*int64(len(w.added)+1)
	sum := new(maphash.Hash)
	sum.SetSeed(w.sum.Seed())
	switch err := readback.Decode(sum, in, limit); {
	case err == readback.ErrTooLong, err == nil && sum.Sum64() != w.sum.Sum64():
		return processingFailed("the archive does not hold what was packed; pack it again")
	case err == readback.ErrCutShort:
		return cutShort()
	case err == readback.ErrDamaged:
		return damaged()
	case err == readback.ErrTrailing:
		return processingFailed("other data follows the end of the archive; pack it again into an empty file")
	default:
		return err
	}
}
