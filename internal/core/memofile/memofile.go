// Package memofile finds the files in a stored MeMo, sent or received, without holding any of them in memory.
package memofile

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"io"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/memo"
)

// File is one of a MeMo's files. N counts from 0, in the order of the XML.
type File struct {
	N         int    `json:"n"`
	Filename  string `json:"filename"`
	MediaType string `json:"mediaType"`
	Size      int64  `json:"size"`
	SHA256    string `json:"sha256"`
	// Main is set for the files of the main document.
	Main bool `json:"main,omitempty"`
	// Damaged is set if its base64 breaks off, after Size bytes.
	Damaged bool `json:"-"`
}

// The refusals of a request for content.
var (
	ErrRemoved = fault.New(fault.NotFound, "id", "has had its content removed, since its retention period is over")
	ErrNoFile  = fault.New(fault.NotFound, "n", "is not the number of one of the letter's files, which count from 0")
)

// List returns a MeMo's files, and the MeMo without their content.
func List(xml io.Reader) ([]File, *memo.Message, error) { return list(xml, false) }

// ListHashed is [List], and also gives each file its SHA256.
func ListHashed(xml io.Reader) ([]File, *memo.Message, error) { return list(xml, true) }

func list(xml io.Reader, hashed bool) (files []File, m *memo.Message, err error) {
	var position int
	m, err = memo.Scan(xml, func(f *memo.File, content io.Reader) error {
		// A file's name may come after its content, and the documents in any order. So put the file's
		// position in its Content for now, and find its name by that once the whole MeMo is read.
		n, hash := len(files), sha256.New()
		f.Content = func() (io.ReadCloser, error) { position = n; return nil, nil }
		if hashed {
			content = io.TeeReader(content, hash)
		}
		size, err := io.Copy(io.Discard, content)
		damaged := errors.Is(err, memo.ErrContent)
		files = append(files, File{N: n, Size: size, Damaged: damaged})
		if hashed {
			files[n].SHA256 = hex.EncodeToString(hash.Sum(nil))
		}
		if damaged {
			return nil
		}
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	for kind, d := range m.Documents() {
		for i, f := range d.Files {
			if f.Content != nil {
				_, _ = f.Content()
				files[position].Filename, files[position].MediaType, files[position].Main = f.Filename, f.MediaType, kind == memo.MainDocument
				d.Files[i].Content = nil
			}
		}
	}
	return files, m, nil
}

// Open calls use with the content of a MeMo's nth file.
func Open(xml io.Reader, n int, use func(content io.Reader)) error {
	used := errors.New("used")
	_, err := memo.Scan(xml, func(_ *memo.File, content io.Reader) error {
		n--
		if n >= 0 {
			return nil
		}
		use(content)
		return used
	})
	if errors.Is(err, used) {
		return nil
	}
	return errors.Join(errors.New("a stored letter lacks a file"), err)
}
