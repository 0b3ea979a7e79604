// Package gateway puts the service together from a configuration. Its tests are
// those of the whole: real HTTP, TLS and SQL against the sandbox, on a controlled clock.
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
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/access"
	"github.com/postbud/postbud/internal/api"
	"github.com/postbud/postbud/internal/httpd"
	"github.com/postbud/postbud/internal/job"
	"github.com/postbud/postbud/internal/outbox"
	"github.com/postbud/postbud/internal/spool"
	"github.com/postbud/postbud/internal/store"
	"github.com/postbud/postbud/internal/system"
	"github.com/postbud/postbud/transport"
	"golang.org/x/sync/errgroup"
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

// Gateway is the service, with its store and its ports open.
type Gateway struct {
	config    *config.Config
	network   Network
	log       *slog.Logger
	store     *store.Store
	systems   []*system.System
	jobs      []job.Job
	listeners map[string]listener
}

type listener struct {
	net.Listener
	tls     *tls.Config
	handler http.Handler
}

// Open does all that can fail at the start. The caller then calls Run.
func Open(ctx context.Context, c *config.Config, network Network, log *slog.Logger) (*Gateway, error) {
	st, err := store.Open(ctx, string(c.DataDir))
	if err != nil {
		return nil, err
	}
	g := &Gateway{config: c, network: network, log: log, store: st, listeners: map[string]listener{}}
	if err := g.assemble(ctx); err != nil {
		for _, l := range g.listeners {
			l.Close()
		}
		return nil, errors.Join(err, st.Close())
	}
	return g, nil
}

func (g *Gateway) assemble(ctx context.Context) error {
	c := g.config
	temp := filepath.Join(string(c.DataDir), "tmp")
	if err := errors.Join(os.RemoveAll(temp), os.MkdirAll(temp, 0o700)); err != nil {
		return err
	}
	for i := range c.Systems {
		s, err := system.New(&c.Systems[i], g.store, g.network.DialContext, g.log)
		if err != nil {
			return err
		}
		g.systems = append(g.systems, s)
	}
	out, err := outbox.New(ctx, g.store, spool.Dir(temp), g.systems)
	if err != nil {
		return err
	}
	g.jobs = append(out.Jobs(), job.Job{Log: g.log.With("job", "sweep"), Step: g.store.Sweep,
		Wake: func() <-chan struct{} { return g.store.Watch(store.LooseBodies) }})

	backOffice := &api.API{Config: c, Access: access.New(c), Store: g.store, Spool: spool.Dir(temp), Outbox: out, Log: g.log}
	secure, err := serverTLS(c.Listen.KeyPair)
	if err != nil {
		return fmt.Errorf("listen: %w", err)
	}
	return errors.Join(
		g.listen(API, c.Listen.API, secure, backOffice.Router()),
		g.listen(Metrics, c.Listen.Metrics, nil, g.health()))
}

func serverTLS(p config.KeyPair) (*tls.Config, error) {
	if p.CertFile == "" {
		return nil, nil
	}
	certificate, err := transport.LoadCertificate(string(p.CertFile), string(p.KeyFile), string(p.Password))
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, err
}

// The listeners, by their keys in the configuration.
const (
	API     = "listen.api"
	Metrics = "listen.metrics"
)

func (g *Gateway) listen(name, address string, secure *tls.Config, h http.Handler) error {
	l, err := g.network.Listen("tcp", address)
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	g.listeners[name] = listener{l, secure, h}
	return nil
}

// URL returns the base address of a listener.
func (g *Gateway) URL(name string) string {
	l := g.listeners[name]
	if l.tls != nil {
		return "https://" + l.Addr().String()
	}
	return "http://" + l.Addr().String()
}

func (g *Gateway) health() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "ok") })
	mux.HandleFunc("GET /readyz", func(w http.ResponseWriter, r *http.Request) {
		// Not Digital Post: letters are taken in also while that is down.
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
	for name, l := range g.listeners {
		g.log.Info("listening", "listener", name, "url", g.URL(name))
		running.Go(func() error { return httpd.Serve(ctx, l, l.tls, l.handler, g.log) })
	}
	for _, j := range g.jobs {
		running.Go(func() error {
			j.Run(ctx)
			return nil
		})
	}
	err := running.Wait()
	for _, s := range g.systems {
		s.Close()
	}
	g.log.Info("stopped")
	return errors.Join(err, g.store.Close())
}
