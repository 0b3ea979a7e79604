package rig

import (
	"bufio"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// Background starts a program that runs until the test ends. It returns what the program
// has printed up to a line that holds some words.
func Background(t testing.TB, until string, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.StdoutPipe()
	Check(t, err)
	var log, printed strings.Builder
	cmd.Stderr = &log
	Check(t, cmd.Start())
	t.Cleanup(func() {
		_ = cmd.Process.Signal(syscall.SIGTERM) // if it has died, Wait says how
		err := cmd.Wait()
		if t.Failed() {
			t.Logf("%s ended with %v, and logged:\n%s", cmd.Args, err, &log)
		}
	})
	for lines := bufio.NewScanner(out); !strings.Contains(printed.String(), until); printed.WriteString(lines.Text() + "\n") {
		if !lines.Scan() {
			t.Fatalf("%s printed only:\n%s", cmd.Args, &printed)
		}
	}
	return printed.String()
}
