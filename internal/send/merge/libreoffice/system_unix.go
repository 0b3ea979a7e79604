//go:build unix

package libreoffice

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"syscall"
)

func usualPlaces() []string { return []string{"/Applications/LibreOffice.app/Contents/MacOS/soffice"} }

func ownGroup() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

func killGroup(leader *os.Process) {
	_ = syscall.Kill(-leader.Pid, syscall.SIGKILL) // it may have ended
}

// watchdog is a shell script that reads the number of the process group at work, or 0. Its input ends when Postbud
// closes it or dies. It then ends that group and removes the folder, twice if a dying process was still writing.
const watchdog = `trap '' HUP INT TERM
group=0
while read -r line; do group=$line; done
[ "$group" = 0 ] || kill -s KILL -- "-$group"
PATH=$PATH:/usr/bin:/bin
rm -rf -- "$1" || { sleep 1; rm -rf -- "$1"; }`

// guard holds a lock on a folder while Postbud lives, and has a watchdog that cleans up after it.
type guard struct {
	lock     *os.File
	watchdog *exec.Cmd
	input    io.WriteCloser
}

func newGuard(dir string) (g *guard, err error) {
	g = &guard{watchdog: exec.Command("/bin/sh", "-c", watchdog, "postbud-watchdog", dir)}
	g.watchdog.Env, g.watchdog.SysProcAttr = environment(), ownGroup() // so that it outlives a kill of Postbud's group
	if g.lock, err = lock(dir); err != nil {
		return nil, err
	}
	if g.input, err = g.watchdog.StdinPipe(); err == nil {
		err = g.watchdog.Start()
	}
	if err != nil {
		g.lock.Close()
		return nil, err
	}
	return g, nil
}

// watch names the process group to end if Postbud dies, or 0 for none.
func (g *guard) watch(group int) { fmt.Fprintln(g.input, group) }

func (g *guard) end() {
	g.input.Close()
	_ = g.watchdog.Wait() // the caller removes what it left
	g.lock.Close()
}

// lock takes a lock that ends with the process. Where the file system has no locks, it only opens the folder.
func lock(dir string) (*os.File, error) {
	file, err := os.Open(dir)
	if err == nil {
		_ = syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) // isAbandoned then fails too, so nothing is swept
	}
	return file, err
}

func isAbandoned(dir string) bool {
	file, err := os.Open(dir)
	if err != nil {
		return false
	}
	defer file.Close()
	return syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) == nil
}

// installedFonts asks fontconfig, as LibreOffice does.
func installedFonts(ctx context.Context) ([]string, error) {
	cmd := exec.CommandContext(ctx, "fc-list", "--format", "%{family},%{fullname},")
	cmd.Env = environment()
	out, err := cmd.Output()
	return strings.Split(string(out), ","), err
}
