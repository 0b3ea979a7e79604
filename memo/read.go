package memo

import (
	"errors"
	"io"
)

// Read reads a MeMo, with its files' content in memory. It passes over elements
// that it does not know, and checks no rule; see [Validator] for that.
//
// The error is a [Finding] when the document is no MeMo, is not well formed, has
// a DOCTYPE or is past a limit, and [ErrContent] when a file cannot be decoded.
// Any other error is r's own.
func Read(r io.Reader) (*Message, error) {
	var broken error
	m, err := Scan(r, func(f *File, content io.Reader) error {
		b, err := io.ReadAll(content)
		f.Content = Bytes(b)
		broken = errors.Join(broken, err)
		return nil
	})
	if err == nil && broken != nil {
		return nil, ErrContent
	}
	return m, err
}

// Scan reads a MeMo as [Read] does, but keeps no content. It calls visit, unless
// that is nil, for each file in the order of the document. Both arguments are
// valid only during the call, and what visit leaves unread is skipped. An error
// from visit ends the scan and is returned.
func Scan(r io.Reader, visit func(f *File, content io.Reader) error) (*Message, error) {
	p := parser{visit: visit}
	return p.parse(r)
}

// Normalize copies a MeMo to w as UTF-8 with the usual prefixes, and without
// comments. It returns the first [Finding] if the document does not fit the
// schema, since the copy would then lose something.
func Normalize(w io.Writer, r io.Reader) error {
	p := parser{copyTo: newWriter(w)}
	p.visit = func(_ *File, content io.Reader) error {
		if err := p.copyTo.base64(content); !errors.Is(err, ErrContent) {
			return err
		}
		return nil // the parser reports it, with its line
	}
	if _, err := p.parse(r); err != nil {
		return err
	}
	if errs := p.findings.Errors(); len(errs) > 0 {
		return errs[0]
	}
	return p.copyTo.Flush()
}
