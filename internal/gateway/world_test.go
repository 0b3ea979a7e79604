package gateway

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
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/memnet"
	"github.com/postbud/postbud/internal/testkit/pgtest"
)

// world is a gateway, a sandbox and a network, on the clock of a synctest bubble.
type world struct {
	*testing.T
	setup
	dir string
	// database is empty for SQLite.
	database string
	began    time.Time
	network  *memnet.Network
	box      *sandbox.Sandbox
	log      *lockedBuffer
	gateway  *Gateway
	line     *line
	stop     func()
	// office, other and operator are clients. Only other has both systems.
	office, other, operator *caller
}

// setup is how a test's world differs from the usual.
type setup struct {
	sandbox sandbox.Options
	// receive is how both systems receive, if they do, and pushReceipts how they get their receipts.
	receive      string
	pushReceipts bool
	// sftp makes the first system send by SFTP. With noREST, it has no REST settings.
	sftp, noREST bool
	// organisation is set for a gateway that reads the sandbox's municipality, and is YAML for more keys in that section.
	organisation string
	// callback is YAML for more keys in that section.
	callback string
	// system is YAML for the first system, and config for the top level.
	system, config string
	clients        string
}

var (
	borgerservice = sandbox.DefaultSystem()
	jobcenter     = sandbox.System{Name: "jobcenter", CVR: "87654321"}
)

const callbackURL = "https://127.0.0.1:8443"

func run(t *testing.T, s setup, test func(w *world)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		w := &world{T: t, setup: s, began: time.Now(), dir: t.TempDir(), network: new(memnet.Network), log: new(lockedBuffer)}
		if server := os.Getenv(pgtest.Variable); server != "" {
			w.database = pgtest.Database(t, server)
		}
		o := s.sandbox
		o.Dir, o.Listen, o.Dial, o.KeepMemos = filepath.Join(w.dir, "sandbox"), w.network.Listen, w.network.DialContext, true
		if o.Systems == nil {
			o.Systems = []sandbox.System{borgerservice, jobcenter}
			for i := range o.Systems {
				o.Systems[i].Receive, o.Systems[i].PushReceipts = s.receive, s.pushReceipts
			}
			o.Systems[0].SFTP = s.sftp
		}
		o.Organisation = s.organisation != ""
		w.sandbox = o
		w.box = must(sandbox.Start(o))
		defer w.box.Close()
		for _, system := range o.Systems {
			w.box.SetCallback(system.Name, callbackURL+"/digital-post/"+system.Name)
		}
		w.office, w.other, w.operator = w.caller("office"), w.caller("other"), w.caller("operator")
		w.start()
		if strings.Contains(s.config, "encryption") {
			w.pass(10 * time.Millisecond) // a first key empties the journal, and SQLite may sleep on this clock to do so
		}
		defer func() {
			w.stop()
			w.checkForLeaks()
			if t.Failed() {
				t.Logf("the gateway's log:\n%s", w.log)
			}
		}()
		test(w)
	})
}

func (w *world) configuration() string {
	var text strings.Builder
	fmt.Fprintf(&text, "database_url: %q\n", w.database)
	c := w.box.Credentials(w.sandbox.Systems[0].Name)
	if w.receive != "" || w.pushReceipts {
		fmt.Fprintf(&text, "callback:\n  listen: 127.0.0.1:8443\n  cert_file: %q\n  key_file: %q\n  %s\n", c.WebCertFile, c.WebKeyFile, w.callback)
		if !strings.Contains(w.callback, "pinned_certs") {
			fmt.Fprintf(&text, "  pinned_certs: [%q]\n", c.CallerCertFile)
		}
	}
	if w.organisation != "" {
		fmt.Fprintf(&text, "organisation: {cvr: %q, token_url: %q, graphql_url: %q, ca_file: %q, cert_file: %q, key_file: %q, pinned_certs: [%q], %s}\n",
			borgerservice.CVR, w.box.TokenURL(), w.box.GraphQLURL(), c.CAFile, c.CertFile, c.KeyFile, c.BeskedfordelerCertFile, w.organisation)
	}
	text.WriteString("systems:\n")
	for i, s := range w.sandbox.Systems {
		c := w.box.Credentials(s.Name)
		fmt.Fprintf(&text, "  - name: %s\n    cvr: %q\n    label: Korsbæk Kommune\n", s.Name, s.CVR)
		if !s.SFTP || !w.noREST {
			fmt.Fprintf(&text, "    url: %s\n    ca_file: %q\n    api_key: %q\n    cert_file: %q\n    key_file: %q\n",
				w.box.URL(), c.CAFile, c.APIKey, c.CertFile, c.KeyFile)
		}
		own := ""
		if i == 0 {
			own = w.system
		}
		if s.SFTP {
			own += fmt.Sprintf("\nsend: sftp\nsftp: {address: %q, user: %q, key_file: %q, host_key: %q}", w.box.SFTPAddress(), c.SSHUser, c.SSHKeyFile, c.SSHHostKey)
		}
		if !strings.Contains(own, "send:") {
			own += "\nsend: rest"
		}
		if s.Receive != "" {
			own += "\nreceive: " + s.Receive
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
%s`, hash("office"), hash("other"), hash("operator"), w.clients, w.config)
	return text.String()
}

func token(client string) string { return "token-of-" + client }
func hash(client string) string  { return access.Hash(token(client)) }

func (w *world) writeConfiguration() (file string) {
	file = filepath.Join(w.dir, "postbud.yaml")
	w.ok(os.WriteFile(file, []byte(w.configuration()), 0o600))
	return file
}

func (w *world) start() {
	w.Helper()
	c, err := config.Load(w.writeConfiguration())
	w.ok(err)
	w.line = &line{Network: w.network}
	g, err := Open(w.Context(), c, w.line, slog.New(slog.NewJSONHandler(w.log, &slog.HandlerOptions{Level: slog.LevelDebug})))
	w.ok(err)
	ctx, cancel := context.WithCancel(w.Context())
	done := make(chan error)
	go func() {
		done <- g.Run(ctx)
		close(done)
	}()
	// Not sync.Once: the bubble's clock stands still while a second caller waits for its lock.
	w.gateway, w.stop = g, func() {
		cancel()
		w.ok(<-done)
	}
	synctest.Wait()
}

func (w *world) restart() {
	w.stop()
	w.start()
}

// crash starts the gateway again from its files as they are now, as after kill -9.
func (w *world) crash() {
	restore := w.backUp()
	w.line.cut(true)
	restore()
}

// backUp copies the gateway's files. The result starts it again on that copy.
func (w *world) backUp() (restore func()) {
	if w.database != "" {
		w.Skip("it copies SQLite's files")
	}
	synctest.Wait()
	data, saved := filepath.Join(w.dir, "data"), filepath.Join(w.TempDir(), "data")
	w.ok(os.CopyFS(saved, os.DirFS(data)))
	return func() {
		w.stop()
		w.ok(os.RemoveAll(data))
		w.ok(os.Rename(saved, data))
		w.start()
	}
}

// pass lets time go by, and everything come to rest.
func (w *world) pass(d time.Duration) {
	if w.database != "" && time.Since(w.began)+d > 3*time.Minute {
		w.stop()
		time.Sleep(time.Hour) // for the test's own servers to finish
		w.Skip("a node asks PostgreSQL for news five times a second, also on this clock")
	}
	time.Sleep(d)
	synctest.Wait()
}

func (w *world) ok(err error) {
	w.Helper()
	if err != nil {
		w.Fatal(err)
	}
}

// calls returns the sandbox's calls of one kind.
func (w *world) calls(op sandbox.Operation) (found []sandbox.Request) {
	for _, r := range w.box.Requests() {
		if r.Operation == op {
			found = append(found, r)
		}
	}
	return found
}

// checkForLeaks ends every test: whatever went wrong in it, the log is clean.
func (w *world) checkForLeaks() {
	key := strings.TrimPrefix(w.box.Credentials(borgerservice.Name).APIKey, "Basic ")
	for _, private := range []string{citizen, sandbox.ExemptCPR, sandbox.ClosedCPR, sandbox.UnknownCPR, subject, "token-of-", key, "byg1"} {
		if strings.Contains(w.log.String(), private) {
			w.Errorf("the log holds %q", private)
		}
	}
}

// line is the gateway's way out, which a test can cut.
type line struct {
	*memnet.Network
	mu    sync.Mutex
	down  bool
	conns []net.Conn
}

func (l *line) DialContext(ctx context.Context, network, address string) (net.Conn, error) {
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

func (l *line) cut(down bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, conn := range l.conns {
		conn.Close()
	}
	l.down, l.conns = down, nil
}

type lockedBuffer struct {
	mu sync.Mutex
	b  bytes.Buffer
}

func (l *lockedBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.Write(p)
}

func (l *lockedBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.b.String()
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T comparable](w *world, what string, got, want T) {
	w.Helper()
	if got != want {
		w.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func contains(w *world, what, got, want string) {
	w.Helper()
	if !strings.Contains(got, want) {
		w.Errorf("%s: %q lacks %q", what, got, want)
	}
}
