// Package pgtest runs a PostgreSQL server of its own on loopback, for tests.
package pgtest

import (
	"context"
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/postbud/postbud/internal/testkit/interop"
)

// Variable names the server that a package's ordinary tests use in place of SQLite, if it is set.
const Variable = "POSTBUD_TEST_POSTGRES"

// Server is a running PostgreSQL.
type Server struct {
	// URL lacks only a database's name.
	URL            string
	bin, dir, port string
	process        *exec.Cmd
}

// Start runs a server until the test ends.
func Start(t testing.TB) *Server { return StartIn(t, "") }

// StartIn is like Start, with the server's files under a folder.
func StartIn(t testing.TB, parent string) *Server {
	t.Helper()
	initdb := "initdb"
	if found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb"); len(found) > 0 {
		initdb = found[len(found)-1] // Debian keeps it off the PATH
	}
	s := &Server{bin: filepath.Dir(interop.Program(t, initdb))}
	l, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	l.Close()
	_, s.port, _ = net.SplitHostPort(l.Addr().String())
	s.URL = "postgres://postbud@127.0.0.1:" + s.port + "/"
	s.dir, err = os.MkdirTemp(parent, "postbud-pg-") // t.TempDir is closed to other users
	check(t, err)
	t.Cleanup(func() {
		s.Crash()
		os.RemoveAll(s.dir)
	})
	if os.Getuid() == 0 {
		check(t, os.Chown(s.dir, nobody, nobody))
	}
	if out, err := s.command("initdb", "-U", "postbud", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync").CombinedOutput(); err != nil {
		t.Fatalf("initdb: %v\n%s", err, out)
	}
	check(t, s.Resume())
	return s
}

// PostgreSQL refuses to run as root.
const nobody = 65534

func (s *Server) command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(s.bin, name), append([]string{"-D", s.dir}, args...)...)
	if os.Getuid() == 0 {
		cmd = exec.Command("setpriv", append([]string{fmt.Sprint("--reuid=", nobody), fmt.Sprint("--regid=", nobody), "--clear-groups"}, cmd.Args...)...)
	}
	cmd.Dir = s.dir
	return cmd
}

// Crash stops the server at once, so that it must recover from its log.
func (s *Server) Crash() {
	if s.process != nil {
		_ = s.process.Process.Signal(syscall.SIGQUIT) // if it has died, Wait still returns
		_ = s.process.Wait()
		s.process = nil
	}
}

// Resume starts the server, and waits until it takes connections.
func (s *Server) Resume() error {
	process := s.command("postgres", "-h", "127.0.0.1", "-p", s.port, "-k", "")
	if err := process.Start(); err != nil {
		return err
	}
	s.process = process
	for deadline := time.Now().Add(time.Minute); ; time.Sleep(50 * time.Millisecond) {
		if err := execute(s.URL, "SELECT 1"); err == nil || time.Now().After(deadline) {
			return err
		}
	}
}

// Database makes an empty database on the server with a URL, and returns its own.
func Database(t testing.TB, server string) string {
	t.Helper()
	name := "t" + strings.ToLower(rand.Text())
	check(t, execute(server, "CREATE DATABASE "+name))
	return server + name + "?sslmode=disable"
}

func execute(server, statement string) error {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, server+"postgres?sslmode=disable")
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, statement)
	return err
}

// Rerun runs those of the package's ordinary tests that fit a pattern again, on a server. At least so many must pass.
func Rerun(t *testing.T, pattern string, least int) {
	cmd := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run", pattern, "-test.skip", "^TestInterop|^Fuzz|^Example", "-test.timeout", "4m")
	cmd.Env = append(os.Environ(), fmt.Sprintf("%s=%s", Variable, Start(t).URL))
	out, err := cmd.CombinedOutput()
	if passed := strings.Count(string(out), "\n--- PASS"); err != nil || passed < least {
		t.Fatalf("%d tests passed: %v\n%s", passed, err, out)
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
