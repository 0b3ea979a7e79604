package merge

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Upload is one of the PDFs that were handed in with a list, for a row to name.
type Upload struct {
	Name string
	Open func() io.Reader
}

// uploads are PDFs, and the rows that name each. Both are by [uploadKey].
type uploads struct {
	files map[string][]Upload
	rows  map[string][]int
}

// uploadKey is equal for a file's name and a cell that names it: case and the ending .pdf do not count, and all else does.
func uploadKey(name string) string {
	return strings.TrimSuffix(strings.ToLower(norm.NFC.String(name)), ".pdf")
}

func matchUploads(files []Upload, rows []row, column int, hidden Hidden) *uploads {
	u := &uploads{map[string][]Upload{}, map[string][]int{}}
	for _, f := range files {
		u.files[uploadKey(f.Name)] = append(u.files[uploadKey(f.Name)], f)
	}
	for _, r := range rows {
		if key := uploadKey(r.cell(column)); u.files[key] != nil && !(r.hidden && hidden == SkipHidden) {
			u.rows[key] = append(u.rows[key], r.n)
		}
	}
	return u
}

// read returns the one PDF that a cell names, if no other row names it too.
func (u *uploads) read(cell string) (name string, content []byte, err error) {
	files, rows := u.files[uploadKey(cell)], u.rows[uploadKey(cell)]
	switch {
	case cell == "":
		return "", nil, errors.New("is empty; name the recipient's PDF")
	case len(files) == 0:
		return "", nil, fmt.Errorf("%s is not among the chosen PDFs; add the file, or correct the name", quoted(cell))
	case len(files) > 1:
		return "", nil, fmt.Errorf("both %s and %s have this name; keep one of them", quoted(files[0].Name), quoted(files[1].Name))
	case len(rows) > 1:
		return "", nil, fmt.Errorf("%s is named by both row %d and row %d; give each row a PDF of its own", quoted(files[0].Name), rows[0], rows[1])
	}
	content, err = io.ReadAll(files[0].Open())
	if err == nil && !isPDF(content) {
		err = fmt.Errorf("%s is not a PDF; save it as one", quoted(files[0].Name))
	}
	return files[0].Name, content, err
}

// UnmatchedUploads returns the names of the uploaded PDFs that no row names. They may hold CPR numbers.
func (m *Mailing) UnmatchedUploads() (names []string) {
	for _, f := range m.options.Uploads {
		if m.uploads != nil && m.uploads.rows[uploadKey(f.Name)] == nil {
			names = append(names, f.Name)
		}
	}
	slices.Sort(names)
	return names
}
