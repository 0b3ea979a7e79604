// Package wholefile writes a file that gets its name only when it is whole.
//
// On Linux it has no name until then, so a process that is killed leaves nothing. Where the system or
// the file system cannot do that, it is NAME.partial-NUMBER meanwhile, in plain sight beside NAME.
package wholefile

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// File is a file on its way, which only its owner can read. The caller defers [File.Discard].
type File struct {
	*os.File
	path string
	// partial is its name for now, if it has one.
	partial string
}

// Create begins the file that is to have the given path.
func Create(path string) (*File, error) {
	if f, err := createNameless(filepath.Dir(path)); err == nil {
		return &File{File: f, path: path}, nil
	}
	return createNamed(path)
}

func createNamed(path string) (*File, error) {
	f, err := Partial(path)
	if err != nil {
		return nil, err
	}
	return &File{File: f, path: path, partial: f.Name()}, nil
}

// Partial creates a file beside path, whose name shows that it is unfinished. The caller removes it.
func Partial(path string) (*os.File, error) {
	f, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".partial-*")
	if err != nil {
		return nil, fmt.Errorf("cannot write %s: %w", path, errors.Unwrap(err))
	}
	return f, nil
}

// Finish puts the file on disk under its path, in place of any that is there, and closes it.
func (f *File) Finish() error {
	if err := f.Sync(); err != nil {
		return err
	}
	if f.partial == "" {
		if err := link(f.File, f.path); !errors.Is(err, os.ErrExist) {
			return errors.Join(err, f.Close())
		}
		// Only a rename replaces a file in one step, and that takes a name.
		f.partial = fmt.Sprintf("%s.partial-%d", f.path, rand.Uint64())
		if err := link(f.File, f.partial); err != nil {
			return err
		}
	}
	if err := f.Close(); err != nil {
		return err
	}
	return os.Rename(f.partial, f.path)
}

// Discard removes the file, unless it is finished.
func (f *File) Discard() {
	f.Close()
	if f.partial != "" {
		_ = os.Remove(f.partial) // it is gone if the file was finished
	}
}
