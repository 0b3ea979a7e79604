// Package rig runs the built program as real processes on loopback, for benchmarks
// and for tests against outside programs.
package rig

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/internal/web/client"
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
	exited          chan struct{}
}

// Serve starts a gateway. The configuration gives all but listen. Unless it has clients,
// there is one with every scope for the system borgerservice.
func Serve(t testing.TB, program, configuration string) *Gateway {
	t.Helper()
	return ServeAt(t, program, Address(t), configuration)
}

// ServeAt is like [Serve], for a test that must know the API's address beforehand.
func ServeAt(t testing.TB, program, api, configuration string) *Gateway {
	t.Helper()
	metrics := Address(t)
	g := &Gateway{Dir: t.TempDir(), MetricsURL: "http://" + metrics, program: program, Client: &client.Client{
		URL: "http://" + api, Token: Token, HTTP: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: 64}}}}
	configuration += fmt.Sprintf("\nlisten: {api: %q, metrics: %q}\n", api, metrics)
	if !strings.Contains(configuration, "clients:") {
		configuration += Client("borgerservice")
	}
	Check(t, os.WriteFile(filepath.Join(g.Dir, "postbud.yaml"), []byte(configuration), 0o600))
	t.Cleanup(func() {
		g.Stop()
		if t.Failed() {
			log := g.Log()
			t.Logf("the end of the gateway's log:\n%s", log[max(0, len(log)-4000):])
		}
	})
	g.Start(t)
	return g
}

// Token is the bearer token of [Client].
const Token = "the-rigs-token"

// Client returns the configuration of a client with every scope for some systems.
func Client(systems ...string) string {
	return fmt.Sprintf("clients: [{name: office, token_sha256: %q, systems: [%s], scopes: [send, read, inbox, operate, mandatory], rate_limit: 10000}]\n",
		access.Hash(Token), strings.Join(systems, ", "))
}

// Log returns all that the gateway has logged.
func (g *Gateway) Log() []byte {
	log, _ := os.ReadFile(filepath.Join(g.Dir, "log"))
	return log
}

// Start starts the process, and waits until it is ready. As a service manager would,
// it starts it again if it exits meanwhile, as it does when its port is still in use.
func (g *Gateway) Start(t testing.TB) {
	t.Helper()
	log, err := os.OpenFile(filepath.Join(g.Dir, "log"), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600)
	Check(t, err)
	defer log.Close()
	Await(t, "the gateway", 90*time.Second, func() bool {
		if !g.running() {
			process, exited := exec.Command(g.program, "serve", "--config", filepath.Join(g.Dir, "postbud.yaml")), make(chan struct{})
			process.Stderr = log
			Check(t, process.Start())
			g.process, g.exited = process, exited
			go func() {
				_ = process.Wait() // its ProcessState says how
				close(exited)
			}()
		}
		resp, err := http.Get(g.MetricsURL + "/readyz")
		return err == nil && resp.Body.Close() == nil && resp.StatusCode == http.StatusOK
	})
}

// Restart stops the process, and starts a program on the same configuration and data.
func (g *Gateway) Restart(t testing.TB, program string) {
	t.Helper()
	g.Stop()
	g.program = program
	g.Start(t)
}

func (g *Gateway) running() bool {
	select {
	case <-g.exited:
		return false
	default:
		return g.process != nil
	}
}

// Signal signals the process, and reports whether it was running.
func (g *Gateway) Signal(s os.Signal) bool { return g.running() && g.process.Process.Signal(s) == nil }

// Kill ends the process with no warning, and reports whether it was running.
func (g *Gateway) Kill() bool { return g.end(os.Kill) }

// Stop sends SIGTERM, and waits for the process to end.
func (g *Gateway) Stop() { g.end(syscall.SIGTERM) }

func (g *Gateway) end(s os.Signal) bool {
	if !g.Signal(s) {
		return false
	}
	<-g.exited
	return true
}

// PeakMegabytes returns the most memory that the process has had resident. It needs Linux.
func (g *Gateway) PeakMegabytes(t testing.TB) float64 {
	t.Helper()
	peak, err := PeakMegabytes(g.process.Process)
	Check(t, err)
	return peak
}

// ProcessorTime returns how much processor time the process has used, its own and the kernel's for it. It needs Linux.
func (g *Gateway) ProcessorTime(t testing.TB) time.Duration {
	t.Helper()
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", g.process.Process.Pid))
	Check(t, err)
	var user, kernel time.Duration // in hundredths of a second
	_, afterName, _ := strings.Cut(string(stat), ") ")
	_, err = fmt.Sscan(strings.Join(strings.Fields(afterName)[11:13], " "), &user, &kernel)
	Check(t, err)
	return (user + kernel) * 10 * time.Millisecond
}

var peakLine = regexp.MustCompile(`VmHWM:\s*(\d+)`)

// PeakMegabytes returns the most memory that a running process has had resident. It needs Linux.
func PeakMegabytes(p *os.Process) (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.Pid))
	line := peakLine.FindSubmatch(status)
	if line == nil {
		return 0, errors.Join(errors.New("the process has ended"), err)
	}
	kibibytes, err := strconv.ParseFloat(string(line[1]), 64)
	return kibibytes * 1024 / 1e6, err
}

// Cap fails the test and kills the present process, as a container's limit would, once it has had more memory
// resident than so many megabytes. It looks every 10 ms, which needs no privilege and affects no other process.
func (g *Gateway) Cap(t testing.TB, megabytes float64) {
	process := g.process.Process
	var watching sync.WaitGroup
	t.Cleanup(watching.Wait)
	watching.Go(func() {
		for tick := time.Tick(10 * time.Millisecond); t.Context().Err() == nil; <-tick {
			if peak, _ := PeakMegabytes(process); peak > megabytes {
				t.Errorf("the gateway was killed at %.0f MB", peak)
				_ = process.Kill()
				return
			}
		}
	})
}
