package bulk

import (
	"archive/tar"
	"cmp"
	"errors"
	"io"
	"strings"
)

// Limits bound what a Reader unpacks. A zero field means its default.
type Limits struct {
	// Entries is the most entries of any kind. The default is 250,000.
	Entries int
	// EntrySize is the most bytes in one entry. The default is 128 MiB.
	EntrySize int64
	// TotalSize is the most bytes in all entries together. The default is 32 GiB.
	TotalSize int64
}

func (l Limits) withDefaults() Limits {
	return Limits{
		Entries:   cmp.Or(l.Entries, 250_000),
		EntrySize: cmp.Or(l.EntrySize, 128<<20),
		TotalSize: cmp.Or(l.TotalSize, 32<<30),
	}
}

// Limits count only content. These bound the tar's headers and padding, for the archive and for each entry.
const (
	archiveOverhead = 2 << 20
	entryOverhead   = 8 << 10
)

// An Entry describes one member of an archive.
type Entry struct {
	// Name is as the archive gives it. It can be anything, so it is not safe as a
	// path or in a log.
	Name string
	// UUID is the UUID in Name, with its case kept. It is "" when the entry is not
	// a regular file named <uuid> or <uuid>.xml. Digital Post's code for that is
	// file.name.uuid.is.not.valid; the caller reports it and may go on.
	UUID string
	// Size is the length of the content in bytes.
	Size int64
}

// A Reader unpacks a bulk, one entry at a time. It is not safe for concurrent use.
//
// A fault in the archive is an *Error. An error of the underlying reader is
// returned unchanged. After either, every call returns the same error.
type Reader struct {
	stream  *stream
	budget  io.LimitedReader // how much more of stream may be read; each entry adds its size
	tar     *tar.Reader
	limits  Limits
	entries int
	total   int64
	err     error
}

// NewReader checks the start of r and returns a Reader for the bulk in it.
// It does its own buffering.
func NewReader(r io.Reader, limits Limits) (*Reader, error) {
	return NewReaderWithin(r, limits, nil)
}

// NewReaderWithin is like [NewReader], for a program that rations its memory. Before the Reader allocates a
// dictionary, it lets go of any earlier one and calls reserve with the size in bytes. Reserve may wait, and its
// error ends the reading.
func NewReaderWithin(r io.Reader, limits Limits, reserve func(dictionary int64) error) (*Reader, error) {
	s, err := openStream(r, reserve)
	if err != nil {
		return nil, err
	}
	reader := &Reader{stream: s, budget: io.LimitedReader{R: s, N: archiveOverhead}, limits: limits.withDefaults()}
	reader.tar = tar.NewReader(&reader.budget)
	return reader, nil
}

// Next moves to the next entry, past whatever is unread of the current one.
// It returns io.EOF at the end, and only once the whole stream has proved sound:
// until then, the entries so far may belong to an archive that will be refused.
func (r *Reader) Next() (entry Entry, err error) {
	if r.err == nil {
		entry, r.err = r.next()
	}
	if r.err != nil {
		r.stream.decoder = nil // frees the dictionary
	}
	return entry, r.err
}

// Read reads the content of the current entry, and returns io.EOF at its end.
func (r *Reader) Read(p []byte) (int, error) {
	if r.err != nil {
		return 0, r.err
	}
	n, err := r.tar.Read(p)
	if err != nil && err != io.EOF {
		r.err = r.explain(err)
		return n, r.err
	}
	return n, err
}

func (r *Reader) next() (Entry, error) {
	header, err := r.tar.Next()
	for err == nil && header.Typeflag == tar.TypeXGlobalHeader { // notes on the archive, not a member
		header, err = r.tar.Next()
	}
	if err == io.EOF {
		return Entry{}, r.finish()
	}
	if err != nil && !errors.Is(err, tar.ErrInsecurePath) { // a name such as ../x is returned as an entry with no UUID
		return Entry{}, r.explain(err)
	}
	if err := r.countEntry(header.Size); err != nil {
		return Entry{}, err
	}
	entry := Entry{Name: header.Name, Size: header.Size}
	stem := strings.TrimSuffix(header.Name, extension)
	if _, ok := parseUUID(stem); ok && header.Typeflag == tar.TypeReg {
		entry.UUID = stem
	}
	return entry, nil
}

// countEntry counts an entry against the limits before its content is read.
func (r *Reader) countEntry(size int64) error {
	r.entries++
	switch {
	case r.entries > r.limits.Entries:
		return processingFailed("the archive has more than the limit of %d entries; split it into smaller archives", r.limits.Entries)
	case size < 0: // the tar package lets a folder or link state any size
		return r.explain(tar.ErrHeader)
	case size > r.limits.EntrySize:
		return processingFailed("entry %d has %d bytes, past the limit of %d; make that MeMo smaller", r.entries, size, r.limits.EntrySize)
	case size > r.limits.TotalSize-r.total:
		return processingFailed("the entries together are past the limit of %d bytes; split them into smaller archives", r.limits.TotalSize)
	}
	r.total += size
	r.budget.N += size + entryOverhead
	return nil
}

// finish reads from the end of the tar to the end of the stream, and returns
// io.EOF if all is well.
func (r *Reader) finish() error {
	if _, err := io.Copy(io.Discard, &r.budget); err != nil || r.budget.N <= 0 {
		return r.explain(err)
	}
	if r.entries == 0 {
		return noEntry()
	}
	return io.EOF
}

// explain finds the cause of a failure to read the tar.
func (r *Reader) explain(err error) error {
	switch {
	case r.stream.err != nil && r.stream.err != io.EOF:
		return r.stream.err
	case r.budget.N <= 0:
		return processingFailed("the tar has more headers and padding than the limit of %d bytes plus %d for each entry; %s", archiveOverhead, entryOverhead, howToPack)
	case r.entries == 0:
		return processingFailed("the LZMA stream does not hold a tar archive; %s", howToPack)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return processingFailed("the tar inside the archive is cut short; pack it again")
	}
	return processingFailed("the tar inside the archive is damaged near entry %d; pack it again", r.entries)
}
