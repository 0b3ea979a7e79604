package console

import (
	"crypto/rand"
	"errors"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/send/merge"
	"github.com/postbud/postbud/internal/web/client"
)

const (
	// maxUpload is for all of a mailing's files together.
	maxUpload   = 64 << 20
	maxFiles    = 2000
	maxFields   = 40
	maxField    = 64 << 10
	maxFileName = 1024
)

var (
	errFormTooLarge = refusal(http.StatusRequestEntityTooLarge, "The upload broke off, or it is too large. The files may be 64 MiB together, and there may be 2,000 of them.")
	errFilesGone    = refusal(http.StatusUnprocessableEntity, "The files that you chose earlier are no longer kept. Choose them again, also any attachments. What you wrote is still here.")
)

// upload is a file of a form, as a section of a spool.
type upload struct {
	Name         string
	spool        *spool.Buffer
	offset, size int64
}

func (u upload) open() *io.SectionReader { return u.spool.Section(u.offset, u.size) }

// fieldValue reads a part of a form that is no file.
func fieldValue(part io.Reader) (string, error) {
	value, err := io.ReadAll(io.LimitReader(part, maxField+1))
	if len(value) > maxField {
		return "", errFormTooLarge
	}
	return strings.TrimSpace(string(value)), err
}

// uploadForm is a form with files. Its page shows it again, with what is wrong.
type uploadForm struct {
	Fields map[string]string
	files  fileSet
	// Kept is the id by which the form's next submission gets these files. It is empty if there are none.
	Kept string
	// Refusal or Fault is why nothing came of the form.
	Refusal string
	Fault   *merge.Problem
	// free gives back the memory that is reserved for it, if any.
	free func()
}

func (v *pageRequest) user() user { return user{v.me.Client, v.me.User} }

func (v *pageRequest) newFileSet() fileSet { return fileSet{v.spool.New(), map[string][]upload{}} }

// submit reads a form into f, and calls work. It then keeps the form's files, and puts a refusal in the form.
func (v *pageRequest) submit(f *uploadForm, work func() error) error {
	f.Fields, f.files = map[string]string{}, v.newFileSet()
	v.likePage = v.URL.EscapedPath()
	err := v.readParts(f)
	if err == nil {
		err = work()
	}
	if errors.Is(err, errFormTooLarge) || len(f.files.fields) == 0 {
		f.files.spool.Close()
		clear(f.files.fields)
	} else {
		f.Kept = rand.Text()
		v.kept.keep(f.Kept, v.user(), f.files)
	}
	if p, ok := errors.AsType[merge.Problem](err); ok {
		f.Fault, v.status = &p, http.StatusUnprocessableEntity
	} else if p, ok := errors.AsType[*client.Problem](err); ok {
		f.Refusal, v.status = problemSentence(p), http.StatusUnprocessableEntity
	} else {
		return err
	}
	if errors.Is(err, errFormTooLarge) {
		v.status = http.StatusRequestEntityTooLarge
	}
	return nil
}

// readParts reads the rest of the form, and puts its files in the spool.
func (v *pageRequest) readParts(f *uploadForm) error {
	if v.parts == nil {
		return nil
	}
	for fields, files := 0, 0; fields <= maxFields && files <= maxFiles; {
		part, err := v.parts.NextPart()
		switch {
		case err == io.EOF:
			return nil
		case err != nil:
		case part.FileName() == "":
			fields++
			f.Fields[part.FormName()], err = fieldValue(part)
		case len(part.FileName())+len(part.FormName()) > maxFileName:
			return errFormTooLarge
		default:
			files++
			err = f.files.add(part.FormName(), part.FileName(), part)
		}
		if _, ours := errors.AsType[*fs.PathError](err); ours {
			return err
		} else if err != nil {
			break
		}
	}
	return errFormTooLarge
}

// takesMany reports whether a field has any number of files.
func takesMany(field string) bool { return field == "attachments" || field == "pdfs" }

// restoreFiles adds the kept files that were neither replaced nor removed. Where a field takes many, a new file
// replaces only the one with its name.
func (v *pageRequest) restoreFiles(f *uploadForm) error {
	if f.Fields["kept"] == "" {
		return nil
	}
	chosen := maps.Clone(f.files.fields)
	found, err := v.kept.restore(f.Fields["kept"], v.user(), f.files, func(field, name string) bool {
		return f.Fields["remove-"+field] == "" &&
			!slices.ContainsFunc(chosen[field], func(u upload) bool { return u.Name == name || !takesMany(field) })
	})
	count := 0
	for field, uploads := range f.files.fields {
		count += len(uploads)
		// The kept files were chosen first, and stay first.
		f.files.fields[field] = slices.Concat(uploads[len(chosen[field]):], chosen[field])
	}
	switch {
	case !found:
		return errFilesGone
	case count > maxFiles || f.files.spool.Size() > maxUpload:
		return errFormTooLarge
	}
	return err
}

// fileField is the data of the template "kept".
type fileField struct {
	Field string
	Many  bool
	// Names are those of the first files, and More counts the rest.
	Names []string
	More  int
}

// Chosen returns what is kept for a field.
func (f *uploadForm) Chosen(field string) fileField {
	const most = 5
	uploads := f.files.fields[field]
	chosen := fileField{Field: field, Many: takesMany(field), More: max(0, len(uploads)-most)}
	for _, u := range uploads[:len(uploads)-chosen.More] {
		chosen.Names = append(chosen.Names, u.Name)
	}
	return chosen
}

// read parses an uploaded file, and adds the file's name to a problem that names no field.
func read[T any](u upload, parse func(name string, r io.Reader) (T, error)) (T, error) {
	result, err := parse(u.Name, u.open())
	if p, ok := errors.AsType[merge.Problem](err); ok && p.Field == "" {
		p.Field = u.Name
		return result, p
	}
	return result, err
}

// readList reads the form's list of recipients.
func (f *uploadForm) readList(v *pageRequest) (*merge.List, error) {
	if len(f.files.fields["list"]) != 1 {
		return nil, mistake("Choose a list of recipients.")
	}
	return read(f.files.fields["list"][0], func(_ string, r io.Reader) (*merge.List, error) {
		return merge.ReadList(r, merge.ListOptions{Sheet: f.Fields["sheet"], RecipientColumn: f.Fields["column"],
			OnLarge: func() error { return f.reserve(v, allMemory) }})
	})
}

// ListIsUnclear reports whether the fault is one that the choices about the list can settle.
func (f *uploadForm) ListIsUnclear() bool {
	return f.Fault != nil && slices.Contains([]string{merge.CodeNoHeader, merge.CodeAmbiguous, merge.CodeSheet}, f.Fault.Code)
}

// mistake is the refusal of a form that is not filled in as it must be.
func mistake(sentence string) error { return refusal(http.StatusUnprocessableEntity, sentence) }
