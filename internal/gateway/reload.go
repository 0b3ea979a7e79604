package gateway

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"reflect"
	"sync"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
)

const watchInterval = 5 * time.Second

// work runs the background jobs until ctx ends. After a reload the new jobs start at once, while the old ones
// finish the step that they are in. That overlap is as safe as two nodes sharing a store.
func (g *Gateway) work(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	for p := g.parts.Load(); p != nil; {
		old := p
		jobsCtx, stopJobs := context.WithCancel(ctx)
		running.Go(func() {
			old.run(jobsCtx, &g.workers)
			old.close()
		})
		select {
		case p = <-g.reloaded:
		case <-ctx.Done():
			p = nil
		}
		stopJobs()
		if p != nil {
			// Let paused systems try again with the new configuration. This comes after the old jobs are told to stop, or one
			// could use the attempt on the old certificate. If the write fails, each pause still ends at its retry time.
			_ = g.store.Write(ctx, (*store.Tx).RetryPauses)
		}
	}
}

// Watch reloads the configuration on a signal, and when it or a file that it names has
// changed and then been left alone for a moment. It returns when ctx ends.
func (g *Gateway) Watch(ctx context.Context, file string, signals <-chan os.Signal) {
	hashFiles := func() string {
		return digest(reflect.ValueOf(config.Path(file))) + digest(reflect.ValueOf(g.parts.Load().config))
	}
	loaded := hashFiles()
	for last := loaded; ; {
		logFailure := true
		select {
		case <-ctx.Done():
			return
		case <-signals:
		case <-time.After(watchInterval):
			before := last
			// Reload once the files are the same at two ticks in a row, and differ from what was loaded. After a failed
			// reload, try at every tick: the faulty file may be named only by the new configuration, and so not be watched.
			last = hashFiles()
			if last != before || last == loaded && !g.stale.Load() {
				continue
			}
			logFailure = last != loaded
		}
		err := g.reload(ctx, file)
		g.stale.Store(err != nil)
		if err == nil {
			g.log.Info("reloaded the configuration")
		} else if logFailure && ctx.Err() == nil {
			g.log.Error("the configuration was not reloaded; the old one still holds", "error", err)
		}
		loaded = hashFiles()
		last = loaded
	}
}

// digest returns a hash of each file that is named in v.
func digest(v reflect.Value) (sums string) {
	switch v.Kind() {
	case reflect.Pointer:
		return digest(v.Elem())
	case reflect.Struct:
		for _, field := range v.Fields() {
			sums += digest(field)
		}
	case reflect.Slice:
		for i := range v.Len() {
			sums += digest(v.Index(i))
		}
	case reflect.String:
		if v.Type() == reflect.TypeFor[config.Path]() && v.Len() > 0 {
			content, _ := os.ReadFile(v.String()) // one that cannot be read counts as empty
			return fmt.Sprintf("%x", sha256.Sum256(content))
		}
	}
	return sums
}

func (g *Gateway) reload(ctx context.Context, file string) error {
	c, err := config.Load(file)
	if err != nil {
		return err
	}
	if fixed(c) != fixed(g.parts.Load().config) {
		return errors.New("data_dir, database_url, the addresses to listen on and whether they use TLS change only with a restart")
	}
	p, err := g.assemble(ctx, c)
	if err != nil {
		return err
	}
	if err := p.organisation.CheckAgainst(g.parts.Load().organisation); err != nil {
		return err
	}
	if err := g.store.Write(ctx, func(tx *store.Tx) error { return tx.AddEvent(store.Event{Type: store.Audit("reload")}) }); err != nil {
		return err
	}
	select {
	case g.reloaded <- p:
		g.parts.Store(p)
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// fixedSettings are those that a running gateway cannot change.
type fixedSettings struct {
	source                 store.Source
	api, metrics, callback string
	secure                 bool
}

func fixed(c *config.Config) fixedSettings {
	s := fixedSettings{source: store.SourceOf(c), api: c.Listen.API, metrics: c.Listen.Metrics, secure: c.Listen.CertFile != ""}
	if c.Callback != nil {
		s.callback = c.Callback.Listen
	}
	return s
}
