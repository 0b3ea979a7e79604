package libreoffice

import (
	"cmp"
	_ "embed"
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// settings are all that a throw-away profile starts with.
//
//go:embed settings.xcu
var settings []byte

const folderPrefix = "postbud-word-"

// What a folder holds.
const (
	lettersDir = "letters"
	profileDir = "profile"
	tempDir    = "temp"
)

// folder holds all that one worker's processes read and write, and only its owner can open it. If Postbud is
// killed, its guard removes it. If the guard is killed too, or the power fails, the next job's sweep does.
type folder struct {
	dir   string
	guard *guard
}

func newFolder(parent string) (*folder, error) {
	parent, err := filepath.Abs(cmp.Or(parent, os.TempDir()))
	if err != nil {
		return nil, err
	}
	f := &folder{}
	if f.dir, err = os.MkdirTemp(parent, folderPrefix); err != nil {
		return nil, err
	}
	if f.guard, err = newGuard(f.dir); err != nil {
		return nil, errors.Join(err, os.RemoveAll(f.dir))
	}
	if err := f.reset(); err != nil {
		return nil, errors.Join(err, f.remove())
	}
	return f, nil
}

func (f *folder) path(name string) string { return filepath.Join(f.dir, filepath.FromSlash(name)) }

// reset leaves nothing of an earlier process.
func (f *folder) reset() error {
	for _, name := range []string{lettersDir, tempDir, profileDir, profileDir + "/user"} {
		if err := errors.Join(os.RemoveAll(f.path(name)), os.Mkdir(f.path(name), 0o700)); err != nil {
			return err
		}
	}
	return os.WriteFile(f.path(profileDir+"/user/registrymodifications.xcu"), settings, 0o600)
}

func (f *folder) remove() error {
	f.guard.end()
	return os.RemoveAll(f.dir)
}

// sweep removes the folders whose Postbud has died. What it cannot remove is another user's.
func sweep(parent string) {
	parent = cmp.Or(parent, os.TempDir())
	entries, _ := os.ReadDir(parent)
	for _, e := range entries {
		if !e.IsDir() || !strings.HasPrefix(e.Name(), folderPrefix) {
			continue
		}
		// A folder with no room for letters yet may be about to get its guard.
		dir := filepath.Join(parent, e.Name())
		if _, err := os.Stat(filepath.Join(dir, lettersDir)); err == nil && isAbandoned(dir) {
			_ = os.RemoveAll(dir)
		}
	}
}
