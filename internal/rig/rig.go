// Package rig runs the built program as real processes on loopback, for benchmarks
// and for tests against outside programs.
package rig

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/access"
	"github.com/postbud/postbud/internal/client"
	"github.com/postbud/postbud/internal/interop"
)

// Build builds the program, and returns its path.
func Build(t testing.TB) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "postbud")
	interop.Run(t, "go", "build", "-o", program, "github.com/postbud/postbud/cmd/postbud")
	return program
}

// Address returns a loopback address that was free a moment ago.
func Address(t testing.TB) string {
	t.Helper()
	l, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	defer l.Close()
	return l.Addr().String()
}

// Check ends the test on an error.
func Check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Await polls until something that another process does has happened.
func Await(t testing.TB, what string, limit time.Duration, done func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), limit)
	defer cancel()
	for tick := time.Tick(20 * time.Millisecond); !done(); <-tick {
		if ctx.Err() != nil {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Gateway is a "postbud serve" process.
type Gateway struct {
	*client.Client
	// Dir holds postbud.yaml, the data and the log.
	Dir, MetricsURL string
	program         string
	process         *exec.Cmd
}

// Serve starts a gateway. The configuration gives all but listen and clients; the
// one client has every scope for the system borgerservice.
func Serve(t testing.TB, program, configuration string) *Gateway {
	t.Helper()
	api, metrics := Address(t), Address(t)
	g := &Gateway{Dir: t.TempDir(), MetricsURL: "http://" + metrics, program: program, Client: &client.Client{
		URL: "http://" + api, Token: "rig", HTTP: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}}}
	configuration += fmt.Sprintf(`
listen: {api: %q, metrics: %q}
clients: [{name: office, token_sha256: %q, systems: [borgerservice], scopes: [send, read, inbox, operate, mandatory]}]
`, api, metrics, access.Hash("rig"))
	Check(t, os.WriteFile(filepath.Join(g.Dir, "postbud.yaml"), []byte(configuration), 0o600))
	t.Cleanup(func() {
		g.Stop()
		if log, _ := os.ReadFile(filepath.Join(g.Dir, "log")); t.Failed() {
			t.Logf("the end of the gateway's log:\n%s", log[max(0, len(log)-4000):])
		}
	})
	g.Start(t)
	return g
}

// Start starts the process, and waits until it is ready.
func (g *Gateway) Start(t testing.TB) {
	t.Helper()
	log, err := os.OpenFile(filepath.Join(g.Dir, "log"), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	Check(t, err)
	defer log.Close()
	g.process = exec.Command(g.program, "serve", "--config", filepath.Join(g.Dir, "postbud.yaml"))
	g.process.Stderr = log
	Check(t, g.process.Start())
	Await(t, "the gateway", 30*time.Second, func() bool {
		resp, err := http.Get(g.MetricsURL + "/readyz")
		return err == nil && resp.Body.Close() == nil && resp.StatusCode == http.StatusOK
	})
}

// Stop sends SIGTERM, and returns how the process ended.
func (g *Gateway) Stop() error {
	if g.process == nil || g.process.Process == nil || g.process.ProcessState != nil {
		return nil
	}
	_ = g.process.Process.Signal(syscall.SIGTERM) // if it has died, Wait says how
	return g.process.Wait()
}

// PeakMegabytes returns the most memory that the process has had resident. It needs Linux.
func (g *Gateway) PeakMegabytes(t testing.TB) float64 {
	t.Helper()
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", g.process.Process.Pid))
	Check(t, err)
	kibibytes, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	Check(t, err)
	return kibibytes * 1024 / 1e6
}
