package offline

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/memo/bulk"
)

// Unpack writes a bulk's MeMos into a folder, as they are. It overwrites nothing,
// and writes no entry that is not named by a UUID, so none can lead out of the folder.
func Unpack(r io.Reader, dir string) (*Verdict, error) {
	v := newVerdict()
	return v, v.archiveError(v.unpack(bufio.NewReader(r), dir))
}

func (v *Verdict) unpack(r io.Reader, dir string) error {
	archive, err := bulk.NewReader(r, bulk.Limits{})
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return err
	}
	seen := seenUUIDs{}
	for {
		entry, err := archive.Next()
		if err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		if entry.UUID == "" {
			v.add(entry.Name, compose.BadEntryName)
			continue
		}
		if repeat := seen.note(entry.UUID, entry.Name); repeat != nil {
			v.add(entry.Name, repeat...)
			continue
		}
		if err := create(filepath.Join(dir, entry.UUID+".xml"), archive); err != nil {
			return err
		}
		v.Letters++
	}
}

func create(path string, content io.Reader) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, os.ErrExist) {
		return fmt.Errorf("%s exists already; unpack into an empty folder", path)
	} else if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	if err = errors.Join(err, file.Close()); err != nil {
		os.Remove(path)
	}
	return err
}
