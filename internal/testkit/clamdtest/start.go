package clamdtest

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/receive/clamd"
	"github.com/postbud/postbud/internal/testkit/interop"
)

// Start runs the real clamd on a loopback port until the test ends, with the marker
// as its only signature and with limits that let it scan the largest letter.
func Start(t testing.TB, marker string) (address string) {
	t.Helper()
	return StartWith(t, marker, "StreamMaxLength 100M", "MaxFileSize 100M", "MaxScanSize 400M", "AlertExceedsMax yes")
}

// StartWith is like Start, but has clamd's default limits and the given lines of clamd.conf.
func StartWith(t testing.TB, marker string, settings ...string) (address string) {
	t.Helper()
	program := interop.Program(t, "clamd")
	dir, addr := t.TempDir(), freeAddress(t)
	for name, content := range map[string]string{
		"marker.ndb": fmt.Sprintf("%s:0:*:%x\n", signatureName, marker), // any file type, any offset
		"clamd.conf": fmt.Sprintf("Foreground yes\nTCPAddr %s\nTCPSocket %d\nDatabaseDirectory %s\nTemporaryDirectory %s\n%s\n",
			addr.IP, addr.Port, dir, t.TempDir(), strings.Join(settings, "\n")),
	} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}

	var output strings.Builder
	cmd := exec.CommandContext(t.Context(), program, "--config-file", filepath.Join(dir, "clamd.conf"))
	cmd.Stdout, cmd.Stderr = &output, &output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	exited := make(chan struct{})
	go func() {
		defer close(exited)
		cmd.Wait()
	}()
	t.Cleanup(func() { <-exited })

	client, timeout := clamd.Client{Address: addr.String()}, time.After(time.Minute)
	for client.Ping(t.Context()) != nil {
		select {
		case <-exited:
			t.Fatalf("clamd: %v\n%s", cmd.ProcessState, &output)
		case <-timeout:
			t.Fatal("clamd did not answer within a minute")
		case <-time.After(20 * time.Millisecond):
		}
	}
	return client.Address
}

func freeAddress(t testing.TB) *net.TCPAddr {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer l.Close()
	return l.Addr().(*net.TCPAddr)
}
