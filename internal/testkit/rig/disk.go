package rig

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/interop"
)

// asRoot returns a command that runs as root. A test that is not root must be able to use sudo with no password.
func asRoot(t testing.TB, program string, args ...string) *exec.Cmd {
	program = interop.Program(t, program)
	if os.Geteuid() != 0 {
		return exec.Command(interop.Program(t, "sudo"), append([]string{"-n", program}, args...)...)
	}
	return exec.Command(program, args...)
}

// Disk is the path of a file system that a test can fill. It is in memory.
type Disk string

const diskSize = "8g"

// MountDisk mounts an empty disk until the test ends. That needs root.
func MountDisk(t testing.TB) Disk {
	t.Helper()
	dir, err := os.MkdirTemp("", "postbud-disk-") // t.TempDir is closed to other users
	Check(t, err)
	t.Cleanup(func() { os.Remove(dir) })
	if out, err := asRoot(t, "mount", "-t", "tmpfs", "-o", "mode=1777,size="+diskSize, "tmpfs", dir).CombinedOutput(); err != nil {
		t.Fatalf("mount: %v: %s", err, out)
	}
	t.Cleanup(func() { Check(t, asRoot(t, "umount", "--lazy", dir).Run()) })
	return Disk(dir)
}

// Fill shrinks the disk to what is in use, so that no file can grow.
func (d Disk) Fill(t testing.TB) {
	t.Helper()
	// It is refused if a file has grown since it was measured.
	for slack := 0; d.resize(t, fmt.Sprintf("%dk", d.usedKibibytes(t)+slack)) != nil; slack += 16 {
		time.Sleep(time.Millisecond)
		if slack > 1<<14 {
			t.Fatal("the disk cannot be shrunk")
		}
	}
}

// Free undoes Fill.
func (d Disk) Free(t testing.TB) { Check(t, d.resize(t, diskSize)) }

func (d Disk) usedKibibytes(t testing.TB) (used int) {
	_, err := fmt.Sscan(strings.Fields(interop.Run(t, "df", "-k", "--output=used", string(d)))[1], &used)
	Check(t, err)
	return used
}

func (d Disk) resize(t testing.TB, size string) error {
	return asRoot(t, "mount", "-o", "remount,size="+size, string(d)).Run()
}
