package wholefile

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

func createNameless(dir string) (*os.File, error) {
	f, err := os.OpenFile(dir, os.O_WRONLY|unix.O_TMPFILE, 0o600)
	if err != nil {
		return nil, err
	}
	// Without /proc, the file could never be given a name.
	if _, err := os.Stat(procPath(f)); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func procPath(f *os.File) string { return fmt.Sprint("/proc/self/fd/", f.Fd()) }

// link gives a nameless file a name.
func link(f *os.File, path string) error {
	if err := unix.Linkat(unix.AT_FDCWD, procPath(f), unix.AT_FDCWD, path, unix.AT_SYMLINK_FOLLOW); err != nil {
		return fmt.Errorf("cannot write %s: %w", path, err)
	}
	return nil
}
