// Package delivery passes received post on to the back office's endpoints, and
// events to its webhooks, as Digital Post would (10.9.1, 10.11, 10.12).
//
// The failure model:
//
//   - A letter goes to its endpoint, then to its system's default endpoint, and at last to the
//     mailbox, where it stays until it is taken. It is never dropped.
//   - Attempts are due at fixed offsets from the first. Those that are missed while
//     the gateway is down collapse into one.
//   - Delivery is at least once: an attempt whose outcome is not recorded is made again.
//   - Each endpoint and webhook has workers of its own, so a slow one holds up no other.
//   - An event that no attempt gets through stays in the feed.
package delivery

import (
	"context"
	"fmt"
	"log/slog"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
)

const endpointWorkers = 4

// Delivery sends received letters to endpoints, and events to webhooks.
type Delivery struct {
	config    *config.Config
	store     *store.Store
	calls     *system.Calls
	log       *slog.Logger
	endpoints []*endpoint
	webhooks  []*webhook
}

// New loads the certificates of endpoints and webhooks.
func New(c *config.Config, st *store.Store, calls *system.Calls, dial system.Dialer, log *slog.Logger) (*Delivery, error) {
	d := &Delivery{config: c, store: st, calls: calls, log: log}
	for i := range c.Endpoints {
		e := &c.Endpoints[i]
		t, err := newTarget(&e.Target, dial)
		if err != nil {
			return nil, fmt.Errorf("endpoint %q: %w", e.Name, err)
		}
		d.endpoints = append(d.endpoints, &endpoint{d, e, t})
	}
	for i := range c.Clients {
		if client := &c.Clients[i]; client.Webhook != nil {
			t, err := newTarget(&client.Webhook.Target, dial)
			if err != nil {
				return nil, fmt.Errorf("client %q: webhook: %w", client.Name, err)
			}
			d.webhooks = append(d.webhooks, &webhook{d, client, t})
		}
	}
	return d, nil
}

// Start starts new webhooks at the newest event.
func (d *Delivery) Start(ctx context.Context) error {
	for _, w := range d.webhooks {
		if err := d.store.Write(ctx, func(tx *store.Tx) error { return tx.StartWebhook(w.client.Name) }); err != nil {
			return err
		}
	}
	return nil
}

// Jobs returns the background work.
func (d *Delivery) Jobs() (jobs []job.Job) {
	for _, e := range d.endpoints {
		log, wake := d.log.With("endpoint", e.Name), d.store.Watcher(store.InboxQueue(e.Name))
		for range endpointWorkers {
			jobs = append(jobs, job.Job{Name: "deliver", Log: log, Step: e.step, Wake: wake})
		}
		jobs = append(jobs, job.Job{Name: "warn", Log: log, Step: e.warn, Wake: wake})
	}
	for _, w := range d.webhooks {
		log := d.log.With("client", w.client.Name)
		jobs = append(jobs,
			job.Job{Name: "follow", Log: log, Step: w.follow, Wake: d.store.Watcher(store.NewEvents)},
			job.Job{Name: "webhook", Log: log, Step: w.step, Wake: d.store.Watcher(store.WebhookCalls(w.client.Name))})
	}
	return jobs
}

// Close closes idle connections.
func (d *Delivery) Close() {
	for _, e := range d.endpoints {
		e.target.transport.CloseIdleConnections()
	}
	for _, w := range d.webhooks {
		w.target.transport.CloseIdleConnections()
	}
}
