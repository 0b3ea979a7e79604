// Package world runs a whole gateway against the sandbox, for tests. HTTP, TLS, SSH and SQL are real, but the
// network is in memory and the clock is that of testing/synctest, so a test can let days pass.
//
//	Run(t, Setup{}, func(w *World) {
//		id := w.Office.Send()
//		w.Pass(time.Minute)
//		w.DeliveredOnce(id)
//	})
//
// A test that uses it lies in the package whose rule it protects, and that package calls [RerunOnPostgreSQL]
// from an interop test. A rule that needs no gateway is tested without one.
package world

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/gateway"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/memnet"
	"github.com/postbud/postbud/internal/testkit/pgtest"
)

// World is a gateway, a sandbox and a network, on the clock of a synctest bubble.
type World struct {
	*testing.T
	Setup
	Dir string
	// database is empty for SQLite.
	database string
	Began    time.Time
	Network  *memnet.Network
	Sandbox  *sandbox.Sandbox
	Logged   *LockedBuffer
	Gateway  *gateway.Gateway
	Line     *Line
	Stop     func()
	// Office, Other and Operator are the clients of every world. Only Other has both systems, and only Operator has every scope.
	Office, Other, Operator *Caller
}

// Setup is how a test's world differs from the usual.
type Setup struct {
	Options sandbox.Options
	// Receive is how both systems receive, if they do, and PushReceipts how they get their receipts.
	Receive      string
	PushReceipts bool
	// PollInterval, if set, is that of both systems. A test that lets days pass is slow with the default.
	PollInterval time.Duration
	// SFTP makes the first system send by SFTP. With NoREST, it has no REST settings.
	SFTP, NoREST bool
	// Organisation is set for a gateway that reads the sandbox's municipality, and is YAML for more keys in that section.
	Organisation string
	// Paper sends the first system's paper letters to the sandbox, which pushes a status event each second:
	// the fourth says printed, and the fifth posted. PaperKeys is YAML for one more key in that section.
	Paper     bool
	PaperKeys string
	// Callback is YAML for more keys in that section.
	Callback string
	// System is YAML for the first system, Config for the top level, and Clients for more clients.
	System, Config string
	Clients        string
	// Edit, if set, changes the finished YAML.
	Edit func(string) string
}

// The two systems that a world has unless its options name others.
var (
	Borgerservice = sandbox.DefaultSystem()
	Jobcenter     = sandbox.System{Name: "jobcenter", CVR: "87654321"}
)

// CallbackURL is where the sandbox pushes to the gateway.
const CallbackURL = "https://127.0.0.1:8443"

// Run runs a test in a new world, in parallel with the package's other tests. When the test ends, Run checks
// that the gateway's log holds no personal data or secret.
func Run(t *testing.T, s Setup, test func(w *World)) {
	t.Parallel()
	empty := emptyStore(t)
	synctest.Test(t, func(t *testing.T) {
		w := &World{T: t, Setup: s, Began: time.Now(), Dir: t.TempDir(), Network: new(memnet.Network), Logged: new(LockedBuffer)}
		if server := os.Getenv(pgtest.Variable); server != "" {
			w.database = pgtest.Database(t, server)
		} else {
			w.OK(os.Mkdir(filepath.Join(w.Dir, "data"), 0o700))
			w.OK(os.WriteFile(filepath.Join(w.Dir, "data", "postbud.db"), empty, 0o600))
		}
		o := s.Options
		o.Dir, o.Listen, o.Dial, o.KeepMemos = filepath.Join(w.Dir, "sandbox"), w.Network.Listen, w.Network.DialContext, true
		if o.Systems == nil {
			o.Systems = []sandbox.System{Borgerservice, Jobcenter}
			for i := range o.Systems {
				o.Systems[i].Receive, o.Systems[i].PushReceipts = s.Receive, s.PushReceipts
			}
			o.Systems[0].SFTP = s.SFTP
		}
		o.SmallKeys = true
		// A receipt would otherwise race the answer to its upload. The fault SlowAnswer has it come first.
		o.ReceiptDelay = max(o.ReceiptDelay, time.Nanosecond)
		o.Organisation = o.Organisation || s.Organisation != ""
		o.Paper = o.Paper || s.Paper
		w.Options = o
		w.Sandbox = Must(sandbox.Start(o))
		defer w.Sandbox.Close()
		for _, system := range o.Systems {
			w.Sandbox.SetCallback(system.Name, CallbackURL+"/digital-post/"+system.Name)
		}
		w.Office, w.Other, w.Operator = w.Caller("office"), w.Caller("other"), w.Caller("operator")
		w.Start()
		if strings.Contains(s.Config, "encryption") {
			w.Pass(10 * time.Millisecond) // a first key empties the journal, which may wait for a reader
		}
		defer func() {
			w.Stop()
			w.checkForLeaks()
			if t.Failed() {
				t.Logf("the gateway's log:\n%s", w.Logged)
			}
		}()
		test(w)
	})
}

// Configuration returns the gateway's YAML for the world's present [Setup].
func (w *World) Configuration() string {
	var text strings.Builder
	fmt.Fprintf(&text, "database_url: %q\n", w.database)
	c := w.Sandbox.Credentials(w.Options.Systems[0].Name)
	if w.Receive != "" || w.PushReceipts || w.Paper || w.Callback != "" {
		fmt.Fprintf(&text, "callback:\n  listen: 127.0.0.1:8443\n  cert_file: %q\n  key_file: %q\n  %s\n", c.WebCertFile, c.WebKeyFile, w.Callback)
		if !strings.Contains(w.Callback, "pinned_certs") {
			fmt.Fprintf(&text, "  pinned_certs: [%q]\n", c.CallerCertFile)
		}
	}
	if w.Organisation != "" {
		fmt.Fprintf(&text, "organisation: {cvr: %q, token_url: %q, graphql_url: %q, ca_file: %q, cert_file: %q, key_file: %q, pinned_certs: [%q], soap: %s, %s}\n",
			Borgerservice.CVR, w.Sandbox.TokenURL(), w.Sandbox.GraphQLURL(), c.CAFile, c.CertFile, c.KeyFile, c.BeskedfordelerCertFile, w.Sandbox.SOAPSection(), w.Organisation)
	}
	if w.Paper {
		fmt.Fprintf(&text, "%s  %s\n", w.Sandbox.PaperSection(), w.PaperKeys)
	}
	text.WriteString("systems:\n")
	for i, s := range w.Options.Systems {
		c := w.Sandbox.Credentials(s.Name)
		fmt.Fprintf(&text, "  - name: %s\n    cvr: %q\n    label: Korsbæk Kommune\n", s.Name, s.CVR)
		if !s.SFTP || !w.NoREST {
			fmt.Fprintf(&text, "    url: %s\n    ca_file: %q\n    api_key: %q\n    cert_file: %q\n    key_file: %q\n",
				w.Sandbox.URL(), c.CAFile, c.APIKey, c.CertFile, c.KeyFile)
		}
		own := ""
		if i == 0 {
			own = w.System
		}
		if s.SFTP {
			own += fmt.Sprintf("\nsend: sftp\nsftp: {address: %q, user: %q, key_file: %q, host_key: %q}", w.Sandbox.SFTPAddress(), c.SSHUser, c.SSHKeyFile, c.SSHHostKey)
		}
		if !strings.Contains(own, "send:") {
			own += "\nsend: rest"
		}
		if s.Receive != "" {
			own += "\nreceive: " + s.Receive
		}
		if w.PollInterval != 0 {
			own += "\npoll_interval: " + w.PollInterval.String()
		}
		if s.PushReceipts {
			own += "\nreceipts: push"
		}
		text.WriteString("    " + strings.ReplaceAll(strings.TrimSpace(own), "\n", "\n    ") + "\n")
	}
	fmt.Fprintf(&text, `clients:
  - {name: office, token_sha256: %q, systems: [borgerservice]}
  - {name: other, token_sha256: %q, systems: [borgerservice, jobcenter]}
  - {name: operator, token_sha256: %q, systems: [borgerservice], scopes: [send, read, inbox, operate, mandatory, legal_notification]}
%s
%s`, Hash("office"), Hash("other"), Hash("operator"), w.Clients, w.Config)
	if w.Edit != nil {
		return w.Edit(text.String())
	}
	return text.String()
}

// Token returns a client's bearer token.
func Token(client string) string { return "token-of-" + client }

// Hash returns a client's token as the configuration holds it.
func Hash(client string) string { return access.Hash(Token(client)) }

// WriteConfiguration writes the configuration file, and returns its path.
func (w *World) WriteConfiguration() (file string) {
	file = filepath.Join(w.Dir, "postbud.yaml")
	w.OK(os.WriteFile(file, []byte(w.Configuration()), 0o600))
	return file
}

// LoadConfiguration writes the configuration file and reads it as the gateway does.
func (w *World) LoadConfiguration() *config.Config {
	w.Helper()
	c, err := config.Load(w.WriteConfiguration())
	w.OK(err)
	return c
}

// Start starts the gateway, and waits until it is idle.
func (w *World) Start() {
	w.Helper()
	c := w.LoadConfiguration()
	w.Line = &Line{Network: w.Network}
	g, err := gateway.Open(w.Context(), c, w.Line, slog.New(slog.NewJSONHandler(w.Logged, &slog.HandlerOptions{Level: slog.LevelDebug})))
	w.OK(err)
	ctx, cancel := context.WithCancel(w.Context())
	done := make(chan error)
	go func() {
		done <- g.Run(ctx)
		close(done)
	}()
	// Not sync.Once: the bubble's clock stands still while a second caller waits for its lock.
	w.Gateway, w.Stop = g, func() {
		cancel()
		w.OK(<-done)
	}
	w.settle()
}

// Restart stops the gateway in good order, and starts it again on the same data.
func (w *World) Restart() {
	w.Stop()
	w.Start()
}

// Crash starts the gateway again from its files as they are now, as after kill -9.
func (w *World) Crash() {
	restore := w.BackUp()
	w.Line.Cut(true)
	restore()
}

// BackUp copies the gateway's files. The result starts it again on that copy.
func (w *World) BackUp() (restore func()) {
	if w.database != "" {
		w.Skip("it copies SQLite's files")
	}
	w.settle()
	data, saved := filepath.Join(w.Dir, "data"), filepath.Join(w.TempDir(), "data")
	w.OK(os.CopyFS(saved, os.DirFS(data)))
	return func() {
		w.Stop()
		w.OK(os.RemoveAll(data))
		w.OK(os.Rename(saved, data))
		w.Start()
	}
}

// Pass moves the clock on, and waits until every goroutine is idle. On PostgreSQL it skips a test that
// would run past three minutes.
func (w *World) Pass(d time.Duration) {
	if w.database != "" && time.Since(w.Began)+d > 3*time.Minute {
		w.Stop()
		time.Sleep(time.Hour) // for the test's own servers to finish
		w.Skip("a node asks PostgreSQL for news five times a second, also on this clock")
	}
	time.Sleep(d)
	w.settle()
}

// settle waits until every goroutine is idle. A commit that has met a reader's lock sleeps on this clock, and gets the time to finish.
func (w *World) settle() {
	synctest.Wait()
	for began := time.Now(); w.Gateway.Committing() && time.Since(began) < lockWait; {
		time.Sleep(time.Millisecond)
		synctest.Wait()
	}
}

// OK ends the test if err is not nil.
func (w *World) OK(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

// Calls returns the sandbox's calls of one kind.
func (w *World) Calls(op sandbox.Operation) (found []sandbox.Request) {
	for _, r := range w.Sandbox.Requests() {
		if r.Operation == op {
			found = append(found, r)
		}
	}
	return found
}

// checkForLeaks fails the test if the gateway's log holds personal data or a secret.
func (w *World) checkForLeaks() {
	key := strings.TrimPrefix(w.Sandbox.Credentials(Borgerservice.Name).APIKey, "Basic ")
	for _, private := range []string{Citizen, sandbox.ExemptCPR, sandbox.ClosedCPR, sandbox.UnknownCPR, Subject, "token-of-", key, "byg1"} {
		if strings.Contains(w.Logged.String(), private) {
			w.Errorf("the log holds %q", private)
		}
	}
}

// Line is the gateway's connection to the network, which a test can cut.
type Line struct {
	*memnet.Network
	mu    sync.Mutex
	down  bool
	conns []net.Conn
}

// DialContext connects, unless the line is down.
func (l *Line) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
	l.mu.Lock()
	down := l.down
	l.mu.Unlock()
	if down {
		return nil, &net.OpError{Op: "dial", Err: os.ErrDeadlineExceeded}
	}
	conn, err := l.Network.DialContext(ctx, network, address)
	if err == nil {
		l.mu.Lock()
		defer l.mu.Unlock()
		l.conns = append(l.conns, conn)
	}
	return conn, err
}

// Cut closes the open connections. New ones fail while down is true.
func (l *Line) Cut(down bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.conns {
		conn.Close()
	}
	l.down, l.conns = down, nil
}

// LockedBuffer is a buffer that several goroutines may write.
type LockedBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (l *LockedBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.Write(p)
}

func (l *LockedBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.String()
}

// Must returns value, and panics if err is not nil.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Equal fails the test if got is not want.
func Equal[T comparable](w *World, what string, got, want T) {
	w.Helper()
	if got != want {
		w.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// Contains fails the test if got does not hold want.
func Contains(w *World, what, got, want string) {
	w.Helper()
	if !strings.Contains(got, want) {
		w.Errorf("%s: %q lacks %q", what, got, want)
	}
}
