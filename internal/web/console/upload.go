package console

import (
	"errors"
	"io"
	"io/fs"
	"net/http"
	"strings"

	"github.com/postbud/postbud/internal/core/spool"
)

const (
	// maxUpload is for all of a mailing's files together.
	maxUpload = 64 << 20
	maxParts  = 40
)

// upload is a file of a form, as a section of a spool.
type upload struct {
	name         string
	spool        *spool.Buffer
	offset, size int64
}

func (u upload) open() *io.SectionReader { return u.spool.Section(u.offset, u.size) }

// fieldValue reads a part of a form that is no file.
func fieldValue(part io.Reader) (string, error) {
	value, err := io.ReadAll(io.LimitReader(part, maxForm))
	return strings.TrimSpace(string(value)), err
}

// readMailing reads the rest of the form, and puts its files in the spool.
func (v *pageRequest) readMailing(files *spool.Buffer) (*mailing, error) {
	m := &mailing{Fields: map[string]string{}, files: map[string][]upload{}}
	for n := 0; v.parts != nil && n < maxParts; n++ {
		part, err := v.parts.NextPart()
		switch {
		case err == io.EOF:
			return m, nil
		case err != nil:
		case part.FileName() == "":
			m.Fields[part.FormName()], err = fieldValue(part)
		default:
			u := upload{name: part.FileName(), spool: files, offset: files.Size()}
			u.size, err = io.Copy(files, part)
			m.files[part.FormName()] = append(m.files[part.FormName()], u)
		}
		if _, ours := errors.AsType[*fs.PathError](err); ours {
			return nil, err
		} else if err != nil {
			return nil, refusal(http.StatusRequestEntityTooLarge, "The upload broke off, or its files are over 64 MiB together.")
		}
	}
	return nil, refusal(http.StatusBadRequest, "The form has no files, or too many.")
}
