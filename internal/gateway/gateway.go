// Package gateway puts the service together from a configuration. Its tests are
// those that cross packages; they run it with package world.
package gateway

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/ops/metrics"
	"github.com/postbud/postbud/internal/web/httpd"
)

// Network is how the gateway reaches the world.
type Network interface {
	Listen(network, address string) (net.Listener, error)
	DialContext(ctx context.Context, network, address string) (net.Conn, error)
}

// Machine is the real network.
type Machine struct{ net.Dialer }

// Listen opens a port.
func (*Machine) Listen(network, address string) (net.Listener, error) {
	return net.Listen(network, address)
}

// The listeners, by their keys in the configuration.
const (
	API      = "listen.api"
	Metrics  = "listen.metrics"
	Callback = "callback.listen"
)

// Gateway is the service, with its store and its ports open.
type Gateway struct {
	network   Network
	log       *slog.Logger
	store     *store.Store
	spool     spool.Dir
	budget    *budget.Budget
	metrics   *metrics.Metrics
	callbacks health.Callbacks
	calls     *system.Calls
	workers   job.Workers
	started   time.Time
	listeners map[string]net.Listener
	parts     atomic.Pointer[parts]
	// reloaded passes new parts to Run.
	reloaded chan *parts
	// stale is set while the last reload has failed.
	stale atomic.Bool
}

// Open does all that can fail at the start. The caller then calls Run.
func Open(ctx context.Context, c *config.Config, network Network, log *slog.Logger) (*Gateway, error) {
	st, err := store.Open(ctx, store.SourceOf(c))
	if err != nil {
		return nil, err
	}
	g := &Gateway{budget: budget.New(), network: network, log: log, store: st, spool: spool.Dir(filepath.Join(string(c.DataDir), "tmp")),
		listeners: map[string]net.Listener{}, reloaded: make(chan *parts), metrics: metrics.New(), calls: system.NewCalls(st, log), started: time.Now()}
	st.Observe(g.observe)
	if err := g.open(ctx, c); err != nil {
		for _, l := range g.listeners {
			l.Close()
		}
		return nil, errors.Join(err, st.Close())
	}
	return g, nil
}

func (g *Gateway) open(ctx context.Context, c *config.Config) error {
	if err := errors.Join(os.RemoveAll(string(g.spool)), os.MkdirAll(string(g.spool), 0o700)); err != nil {
		return err
	}
	p, err := g.assemble(ctx, c)
	if err != nil {
		return err
	}
	g.parts.Store(p)
	for name, port := range p.ports {
		l, err := g.network.Listen("tcp", port.address)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		g.listeners[name] = l
	}
	return nil
}

// URL returns the base address of a listener.
func (g *Gateway) URL(name string) string {
	if g.parts.Load().ports[name].tls != nil {
		return "https://" + g.listeners[name].Addr().String()
	}
	return "http://" + g.listeners[name].Addr().String()
}

// ConsoleLink returns an address that signs in to the console with a token. It is for the demo.
func (g *Gateway) ConsoleLink(token string) string {
	return g.URL(API) + g.parts.Load().console.Link(token)
}

// Committing reports whether the store has a commit under way. It lets a test tell an idle gateway from one that waits for SQLite.
func (g *Gateway) Committing() bool { return g.store.Committing() }

func (g *Gateway) probes(scrape http.Handler) http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /metrics", scrape)
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		// Readiness depends on the store alone: letters are accepted and queued while Digital Post is down.
		ctx, cancel := context.WithTimeout(r.Context(), 5*time.Second)
		defer cancel()
		if err := g.store.Ping(ctx); err != nil {
			http.Error(w, "the store does not answer", http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return mux
}

// Run serves until ctx ends. Requests and sends under way then get time to finish.
func (g *Gateway) Run(ctx context.Context) error {
	running, ctx := errgroup.WithContext(ctx)
	for name := range g.listeners {
		g.log.Info("listening", "listener", name, "url", g.URL(name))
		running.Go(func() error { return g.serve(ctx, name) })
	}
	g.work(ctx)
	err := running.Wait()
	_ = g.calls.Save(context.WithoutCancel(ctx)) // only operators read it, so a failure does no harm
	g.log.Info("stopped")
	return errors.Join(err, g.store.Close())
}

func (g *Gateway) serve(ctx context.Context, name string) error {
	current := func() port { return g.parts.Load().ports[name] }
	var secure *tls.Config
	if current().tls != nil {
		secure = &tls.Config{GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) { return current().tls(hello) }}
	}
	handler := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { current().handler.ServeHTTP(w, r) })
	return httpd.Serve(ctx, g.listeners[name], secure, handler, g.log)
}
