package merge

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"

	"github.com/postbud/postbud/memo"
)

// maxContent is the most bytes that fit in a letter once they are base64.
const maxContent = memo.MaxSendSize / 4 * 3

// ReadAttachment reads a file that every letter gets. The error is a [Problem], or r's own.
func ReadAttachment(name string, r io.Reader) (Document, error) {
	content, err := readAll(r, maxContent, codeLetterSize, "Digital Post takes no letter that large, so shrink it")
	return Document{Filename: name, Content: content}, err
}

// pdfPath returns a path from a cell, where Windows may have written it, in the form of [fs.FS].
func pdfPath(cell string) string { return path.Clean(strings.ReplaceAll(cell, `\`, "/")) }

// ownPDF returns the PDF that a row names.
func (m *Mailing) ownPDF(r row) (name string, content []byte, err error) {
	if m.uploads != nil {
		return m.uploads.read(r.cell(m.pdf))
	}
	name = pdfPath(r.cell(m.pdf))
	content, err = readPDF(m.options.Files, name)
	return path.Base(name), content, err
}

func isPDF(content []byte) bool {
	return bytes.Contains(content[:min(len(content), 1024)], []byte("%PDF-"))
}

func readPDF(files fs.FS, name string) ([]byte, error) {
	switch {
	case name == ".":
		return nil, errors.New("is empty; name the recipient's PDF")
	case cellProblem(name) != "":
		return nil, errors.New(cellProblem(name))
	case !fs.ValidPath(name) || strings.Contains(name, ":"):
		return nil, fmt.Errorf("%s is outside the list's folder; put the PDF in or below it, and give its path from there", quoted(name))
	}
	info, err := fs.Stat(files, name)
	var content []byte
	if err == nil {
		if !info.Mode().IsRegular() {
			return nil, fmt.Errorf("%s is not a file; name the recipient's PDF", quoted(name))
		} else if info.Size() > maxContent {
			return nil, fmt.Errorf("%s is over the 74.6 MB that fit in a letter; shrink it", quoted(name))
		}
		content, err = fs.ReadFile(files, name)
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		err = failure.Err
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%s is not in the list's folder; check the name", quoted(name))
	case err != nil:
		return nil, fmt.Errorf("%s cannot be read from the list's folder: %w", quoted(name), err)
	case !isPDF(content):
		return nil, fmt.Errorf("%s is not a PDF; save it as one", quoted(name))
	}
	return content, nil
}
