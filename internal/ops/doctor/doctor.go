// Package doctor finds out why a gateway would not work, without sending a letter.
package doctor

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/beskedfordeler"
	"github.com/postbud/postbud/internal/ops/names"
	"github.com/postbud/postbud/internal/receive/clamd"
	"github.com/postbud/postbud/internal/receive/delivery"
)

// timeout is how long the checks may take. All parts are checked at the same time.
const timeout = 20 * time.Second

// Level is how a check went.
type Level string

// The levels.
const (
	OK      Level = "ok"
	Warning Level = "warning"
	Failure Level = "failure"
)

// Finding is the result of one check. A warning or a failure has a remedy.
type Finding struct {
	Part   string `json:"part"`
	Level  Level  `json:"level"`
	Text   string `json:"text"`
	Remedy string `json:"remedy,omitempty"`
}

// checker runs the checks of one part of the gateway, and collects their findings.
type checker struct {
	ctx      context.Context
	dial     system.Dialer
	part     string
	findings []Finding
}

func (e *checker) ok(text string) { e.findings = append(e.findings, Finding{e.part, OK, text, ""}) }
func (e *checker) warn(text, remedy string) {
	e.findings = append(e.findings, Finding{e.part, Warning, text, remedy})
}
func (e *checker) fail(text, remedy string) {
	e.findings = append(e.findings, Finding{e.part, Failure, text, remedy})
}

// result records success if err is nil, and else a failure. Postbud's own errors read "what failed; what to do",
// and their second half then replaces remedy. It reports whether err is nil.
func (e *checker) result(err error, success, remedy string) bool {
	if err == nil {
		e.ok(success)
	} else if text, own, has := strings.Cut(err.Error(), "; "); has {
		e.fail(text, own)
	} else if theirFault.MatchString(text) {
		e.fail(text, remedyTheirFault)
	} else if noSandbox.MatchString(text) {
		e.fail(text, "that is the sandbox's address; start it with the command that postbud init printed, such as: postbud sandbox --paper")
	} else {
		e.fail(text, remedy)
	}
	return err == nil
}

const remedyTheirFault = "the call got through, and the fault is at the other end, so change nothing here; try again later, and ask their support if it lasts"

// These failures have the same remedy whoever was called. The clients of KOMBIT and the identity provider give no status
// but in their text, which they word alike.
var (
	theirFault = regexp.MustCompile(`answered (5\d\d|429)\b`)
	noSandbox  = regexp.MustCompile(`dial tcp (127\.0\.0\.1|\[::1\]):944[34]: .*refused`)
)

// Configuration returns the findings of loading a configuration: one for each mistake in err.
func Configuration(file string, err error) []Finding {
	e := &checker{part: "configuration"}
	if errors.Is(err, fs.ErrNotExist) {
		e.fail("there is no "+file, "write one with postbud init, or name yours with --config")
	} else if err == nil {
		e.ok(file + " is sound")
	} else {
		for mistake := range strings.Lines(err.Error()) {
			e.result(errors.New(strings.TrimSpace(strings.TrimPrefix(mistake, file+": "))), "", "correct it in "+file)
		}
	}
	return e.findings
}

// Options are the checks that are made only when asked for.
type Options struct {
	// HTML, if there is any, is put before Digital Post's validator by each system.
	HTML []byte
}

// Examine is [Options.Examine] with no options.
func Examine(ctx context.Context, c *config.Config, dial system.Dialer) []Finding {
	return Options{}.Examine(ctx, c, dial)
}

// Examine checks all the parts of a configuration at once, and returns the findings in their order.
func (o Options) Examine(ctx context.Context, c *config.Config, dial system.Dialer) (findings []Finding) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	var checkers []*checker
	var running sync.WaitGroup
	examine := func(part string, checks func(*checker)) {
		e := &checker{ctx: ctx, dial: dial, part: part}
		checkers = append(checkers, e)
		running.Go(func() { checks(e) })
	}
	examine("store", func(e *checker) { e.store(c) })
	examine("access", func(e *checker) { e.access(c) })
	for _, s := range c.Systems {
		examine("system "+s.Name, func(e *checker) { e.system(&s, c.Callback, o.HTML) })
	}
	examine("certificates", func(e *checker) { e.otherCertificates(c) })
	for _, endpoint := range c.Endpoints {
		examine("endpoint "+endpoint.Name, func(e *checker) { e.target(&endpoint.Target) })
	}
	for _, client := range c.Clients {
		if client.Webhook != nil {
			examine("webhook "+client.Name, func(e *checker) { e.target(&client.Webhook.Target) })
		}
	}
	if c.VirusScan != nil {
		examine("virus scan", func(e *checker) {
			e.result(clamd.Client{Address: c.VirusScan.Clamd, Dial: dial}.Ping(ctx), "clamd answers", "start clamd, or correct virus_scan.clamd")
		})
	}
	if c.Organisation != nil {
		examine("organisation", func(e *checker) { e.organisation(c) })
	}
	for _, q := range beskedfordeler.Queues(c) {
		examine(string(q.Section)+" events", func(e *checker) { e.queue(q) })
	}
	examine("Word", (*checker).word)
	if c.Paper != nil {
		examine("paper", func(e *checker) { e.paper(c.Paper) })
	}
	running.Wait()
	for _, e := range checkers {
		findings = append(findings, e.findings...)
	}
	return findings
}

func (e *checker) store(c *config.Config) {
	var stranded error
	state, err := readStore(e.ctx, c, func(r store.Reader) error {
		stranded = names.Of(c).Check(r)
		return nil
	})
	e.result(cmp.Or(writable(string(c.DataDir)), err), state, "check data_dir and database_url, and run this as the gateway's own user")
	if stranded != nil {
		e.result(stranded, "", "the gateway refuses to start or reload until this is mended")
	}
	if len(c.Encryption.Keys) == 0 {
		e.warn("letters are stored unencrypted", "make a key with postbud secret, and add it under encryption.keys")
	}
}

func readStore(ctx context.Context, c *config.Config, read func(store.Reader) error) (state string, err error) {
	return store.Peek(ctx, store.SourceOf(c), c.Encryption.Secrets(), read)
}

// writable checks that a folder can be written to or, if it is missing, made.
func writable(dir string) error {
	f, err := os.CreateTemp(dir, ".check-")
	if errors.Is(err, os.ErrNotExist) && filepath.Dir(dir) != dir {
		return writable(filepath.Dir(dir))
	} else if err != nil {
		return fmt.Errorf("%s cannot be written to: %w", dir, errors.Unwrap(err))
	}
	return errors.Join(f.Close(), os.Remove(f.Name()))
}

func (e *checker) access(c *config.Config) {
	if len(c.Clients) == 0 {
		e.warn("there is no client, so nobody can use the API or the console", "add one with: postbud client add NAME --write")
	}
	if c.Listen.ClientCAFile != "" {
		_, err := system.Roots(c.Listen.ClientCAFile)
		e.result(err, "client_ca_file can be read", "name a file with the CAs' certificates")
	}
	if c.JWT != nil {
		e.identityProvider(c)
	}
}

func (e *checker) identityProvider(c *config.Config) {
	gate, err := access.New(c, nil, nil, e.dial, slog.New(slog.DiscardHandler))
	if err != nil {
		e.result(err, "", "check jwt.ca_file")
		return
	}
	if gate.HasSignIn() {
		if !slices.ContainsFunc(c.Clients, func(client config.Client) bool { return client.JWT != nil }) {
			e.warn("no client has a jwt, so nobody can sign in with a work account", "map a role to a client: postbud client add NAME --role ROLE")
		}
		success := "the identity provider answers, and must have the redirect address " + gate.PublicURL() + access.RedirectPath
		if !e.result(gate.CheckSignIn(e.ctx), success, "check that the identity provider runs, and jwt.issuer and jwt.ca_file") {
			return
		}
	}
	keys, err := gate.CheckProvider(e.ctx)
	e.result(err, fmt.Sprintf("the identity provider's keys can be fetched (%d)", keys), "check that the identity provider runs, and jwt.jwks_url and jwt.ca_file")
}

func (e *checker) target(t *config.Target) {
	e.result(delivery.Reach(e.ctx, t, e.dial), "it takes a connection; nothing was posted", "check its url and its certificates, and that it runs")
}
