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

// work runs the jobs of the present parts until ctx ends. After a reload, the old jobs
// finish their steps beside the new ones, as those of a node that is stopping do.
func (g *Gateway) work(ctx context.Context) {
	var running sync.WaitGroup
	defer running.Wait()
	for p := g.parts.Load(); p != nil; {
		old := p
		life, retire := context.WithCancel(ctx)
		running.Go(func() {
			old.run(life)
			old.close()
		})
		select {
		case p = <-g.reloaded:
		case <-ctx.Done():
			p = nil
		}
		retire()
		if p != nil {
			// Only now, or an old job would try its old certificate. If this fails, the pauses run out by themselves.
			_ = g.store.Write(ctx, (*store.Tx).RetryPauses)
		}
	}
}

// Watch reloads the configuration on a signal, and when it or a file that it names has
// changed and then been left alone for a moment. It returns when ctx ends.
func (g *Gateway) Watch(ctx context.Context, file string, signals <-chan os.Signal) {
	look := func() string {
		return digest(reflect.ValueOf(config.Path(file))) + digest(reflect.ValueOf(g.parts.Load().config))
	}
	loaded := look()
	for last, tick := loaded, time.Tick(watchInterval); ; {
		news := true
		select {
		case <-ctx.Done():
			return
		case <-signals:
		case <-tick:
			before := last
			// A reload that failed is tried again, since the file at fault may be one that only it names.
			last = look()
			if last != before || last == loaded && !g.stale.Load() {
				continue
			}
			news = last != loaded
		}
		err := g.reload(ctx, file)
		g.stale.Store(err != nil)
		if err == nil {
			g.log.Info("reloaded the configuration")
		} else if news && ctx.Err() == nil {
			g.log.Error("the configuration was not reloaded; the old one still holds", "error", err)
		}
		loaded = look()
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

// settings are those that a running gateway cannot change.
type settings struct {
	source                 store.Source
	api, metrics, callback string
	secure                 bool
}

func fixed(c *config.Config) settings {
	s := settings{source: Source(c), api: c.Listen.API, metrics: c.Listen.Metrics, secure: c.Listen.CertFile != ""}
	if c.Callback != nil {
		s.callback = c.Callback.Listen
	}
	return s
}
