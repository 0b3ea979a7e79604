package libreoffice

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"

	"golang.org/x/sys/windows/registry"
)

func usualPlaces() []string {
	return []string{filepath.Join(os.Getenv("ProgramFiles"), "LibreOffice", "program", "soffice.com")}
}

func ownGroup() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

func killGroup(leader *os.Process) {
	// While the handle is held, the number is no other process's. If there is none, the process has ended.
	_ = leader.WithHandle(func(uintptr) {
		_ = exec.Command("taskkill", "/F", "/T", "/PID", strconv.Itoa(leader.Pid)).Run()
		_ = leader.Kill()
	})
}

const lockFile = "in-use"

// guard holds a file open, which Windows lets nobody remove while Postbud lives. There is no watchdog here, so the
// folder of a Postbud that is killed stays until the next sweep.
type guard struct{ lock *os.File }

func newGuard(dir string) (*guard, error) {
	file, err := os.Create(filepath.Join(dir, lockFile))
	return &guard{file}, err
}

func (g *guard) watch(int) {}

func (g *guard) end() { g.lock.Close() }

func isAbandoned(dir string) bool {
	err := os.Remove(filepath.Join(dir, lockFile))
	return err == nil || os.IsNotExist(err)
}

// installedFonts reads names such as "Cambria & Cambria Math (TrueType)" from the registry.
func installedFonts(context.Context) (fonts []string, err error) {
	for _, root := range []registry.Key{registry.LOCAL_MACHINE, registry.CURRENT_USER} {
		key, err := registry.OpenKey(root, `SOFTWARE\Microsoft\Windows NT\CurrentVersion\Fonts`, registry.QUERY_VALUE)
		if err == registry.ErrNotExist {
			continue
		} else if err != nil {
			return nil, err
		}
		names, err := key.ReadValueNames(0)
		key.Close()
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			name, _, _ = strings.Cut(name, " (")
			fonts = append(fonts, strings.Split(strings.TrimSuffix(name, " Regular"), " & ")...)
		}
	}
	return fonts, nil
}
