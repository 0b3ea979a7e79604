// Package formdata reads multipart forms with a limit on each part's headers. mime/multipart allows them 10 MB, and
// takes many times that to parse them.
package formdata

import (
	"errors"
	"io"
	"math"
	"mime/multipart"
)

const maxHeaders = 32 << 10

// ErrHeaders is the error for a part whose headers are past the limit.
var ErrHeaders = errors.New("a part of the form has over 32 KiB of headers; shorten its name and its file name")

// Reader reads a form, part by part.
type Reader struct {
	source io.LimitedReader
	parts  *multipart.Reader
	part   *multipart.Part
}

// NewReader returns a reader of the form in r.
func NewReader(r io.Reader, boundary string) *Reader {
	f := &Reader{source: io.LimitedReader{R: r}}
	f.parts = multipart.NewReader(&f.source, boundary)
	return f
}

// NextPart is [multipart.Reader.NextPart] within the limit.
func (f *Reader) NextPart() (*multipart.Part, error) { return f.next(f.parts.NextPart) }

// NextRawPart is [multipart.Reader.NextRawPart] within the limit.
func (f *Reader) NextRawPart() (*multipart.Part, error) { return f.next(f.parts.NextRawPart) }

func (f *Reader) next(read func() (*multipart.Part, error)) (_ *multipart.Part, err error) {
	if f.part != nil {
		f.part.Close() // passes over its unread content, which must not count as headers
	}
	f.source.N = maxHeaders
	f.part, err = read()
	if f.source.N == 0 {
		return nil, ErrHeaders
	}
	f.source.N = math.MaxInt64
	return f.part, err
}
