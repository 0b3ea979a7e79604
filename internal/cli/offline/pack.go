package offline

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"

	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/wholefile"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/memo/bulk"
)

// A file up to this size is read once and kept until it is packed. A larger one is
// copied to a spool, so that the bytes that are packed are those that were validated.
const keptInMemory = 2 << 20

// Pack validates the MeMos in a folder and packs them. It writes the archive only if
// all are valid. Files are validated on the other cores while one packs.
func Pack(ctx context.Context, dir, archive string, validator memo.Validator) (*Verdict, error) {
	v := newVerdict()
	names, err := v.memoFiles(dir, archive)
	if err != nil {
		return nil, err
	}
	if len(names) == 0 {
		v.add("", memo.Finding{Code: "no.archive.entry", Message: "the folder has no .xml files"})
		return v, nil
	}
	out, err := wholefile.Create(archive)
	if err != nil {
		return nil, err
	}
	defer out.Discard()

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	buffered := bufio.NewWriterSize(out, 256<<10)
	w, seen := bulk.NewWriter(buffered), seenUUIDs{}
	for group := range validateAhead(ctx, dir, names, validator) {
		for _, f := range <-group {
			if err == nil {
				if err = v.pack(w, f, seen); err != nil {
					cancel() // the loop goes on, to close the files that are already validated
				}
			}
			f.close()
		}
	}
	if err != nil {
		return nil, err
	}
	if ctx.Err() != nil || !v.Valid {
		return v, ctx.Err()
	}
	if err := errors.Join(w.Close(), buffered.Flush()); err != nil {
		return nil, err
	}
	return v, out.Finish()
}

func (v *Verdict) pack(w *bulk.Writer, f *validatedFile, seen seenUUIDs) error {
	if f.err != nil {
		return f.err
	}
	v.Letters++
	v.add(f.name, f.report.Findings...)
	v.add(f.name, seen.check(f.report.Message, uuidInName(f.name), f.name)...)
	if !v.Valid {
		return nil
	}
	return w.Add(f.report.Message.Header.UUID, f.xml.Size(), io.NewSectionReader(f.xml, 0, f.xml.Size()))
}

func uuidInName(name string) string {
	if id := strings.TrimSuffix(strings.ToLower(name), ".xml"); memo.IsUUID(id) {
		return id
	}
	return ""
}

// memoFiles lists the files to pack, and warns of what is left out.
func (v *Verdict) memoFiles(dir, archive string) (names []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, e := range entries {
		switch name := e.Name(); {
		case strings.HasPrefix(name, ".") || filepath.Join(dir, name) == filepath.Clean(archive):
		case !e.IsDir() && (strings.EqualFold(filepath.Ext(name), ".xml") || memo.IsUUID(name)):
			names = append(names, name)
		default:
			v.add(name, memo.Finding{Code: "file.name.invalid", Message: "was left out, since it is no .xml file", Warning: true})
		}
	}
	return names, err
}

// validatedFile is a file that has been read and validated.
type validatedFile struct {
	name   string
	report *memo.Report
	xml    *io.SectionReader
	spools []*spool.Buffer
	err    error
}

func (f *validatedFile) close() {
	for _, s := range f.spools {
		s.Close()
	}
}

// validateAhead yields the files in order, in groups, and works a few groups ahead.
func validateAhead(ctx context.Context, dir string, names []string, validator memo.Validator) <-chan chan []*validatedFile {
	groups := make(chan chan []*validatedFile, 6)
	cores := make(chan struct{}, max(1, runtime.GOMAXPROCS(0)-1)) // the packer keeps one to itself
	go func() {
		defer close(groups)
		for some := range slices.Chunk(names, 16) {
			done := make(chan []*validatedFile, 1)
			select {
			case groups <- done:
			case <-ctx.Done():
				return
			}
			cores <- struct{}{}
			go func() {
				defer func() { <-cores }()
				var files []*validatedFile
				for _, name := range some {
					f := &validatedFile{name: name}
					f.err = f.validate(filepath.Join(dir, name), validator)
					files = append(files, f)
				}
				done <- files
			}()
		}
	}()
	return groups
}

func (f *validatedFile) validate(path string, validator memo.Validator) (err error) {
	if err := f.read(path); err != nil {
		return err
	}
	if f.report, err = validator.Validate(f.xml); err != nil || f.report.Canonical || !f.report.Findings.Valid() {
		return err
	}
	original := io.NewSectionReader(f.xml, 0, f.xml.Size())
	err = f.spool(func(w io.Writer) error { return memo.Normalize(w, original) })
	f.report.Findings = append(f.report.Findings, compose.Normalized(f.xml.Size()))
	return err
}

func (f *validatedFile) read(path string) error {
	// O_NONBLOCK has no effect on a regular file. Passing it saves the four system calls with which package os would set and clear it.
	file, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	if info.Size() > keptInMemory {
		return f.spool(func(w io.Writer) error {
			_, err := io.Copy(w, io.LimitReader(file, memo.MaxReadSize+1))
			return err
		})
	}
	data := make([]byte, info.Size())
	_, err = io.ReadFull(file, data)
	f.xml = io.NewSectionReader(bytes.NewReader(data), 0, info.Size())
	return err
}

func (f *validatedFile) spool(fill func(io.Writer) error) error {
	s := spool.Dir("").New()
	f.spools = append(f.spools, s)
	err := fill(s)
	f.xml = s.Reader()
	return err
}
