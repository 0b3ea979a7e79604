package gateway

import (
	"context"
	"crypto/tls"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/subscription"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/beskedfordeler"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1601"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/ops/metrics"
	"github.com/postbud/postbud/internal/ops/names"
	"github.com/postbud/postbud/internal/ops/upkeep"
	"github.com/postbud/postbud/internal/receive/clamd"
	"github.com/postbud/postbud/internal/receive/delivery"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/send/contacts"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/internal/send/paper"
	"github.com/postbud/postbud/internal/send/pointlimits"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/internal/web/callback"
	"github.com/postbud/postbud/internal/web/console"
	"github.com/postbud/postbud/transport"
)

// parts is all that is made from a configuration.
type parts struct {
	config   *config.Config
	names    *names.Names
	gate     *access.Gate
	systems  []*system.System
	contacts *contacts.Registry
	outbox   *outbox.Outbox
	limits   *pointlimits.Limits
	batches  *batch.Batches
	paper    *paper.Paper
	inbox    *inbox.Inbox
	delivery *delivery.Delivery
	monitor  *health.Monitor
	console  *console.Console
	// organisation is nil if there is none.
	organisation *organisation.Organisation
	// printService is nil if there is no agreement with KOMBIT.
	printService *sf1601.Client
	// events takes Beskedfordeler's events, by push and from its queues.
	events *beskedfordeler.Dispatcher
	queues []*beskedfordeler.Consumer
	jobs   []job.Job
	ports  map[string]port
}

// port is what a listener serves. With no tls, it speaks plain HTTP.
type port struct {
	address string
	tls     func(*tls.ClientHelloInfo) (*tls.Config, error)
	handler http.Handler
}

func (g *Gateway) assemble(ctx context.Context, c *config.Config) (_ *parts, err error) {
	p := &parts{config: c, names: names.Of(c), events: &beskedfordeler.Dispatcher{}, ports: map[string]port{}}
	for i := range c.Systems {
		s, err := system.New(&c.Systems[i], g.store, g.calls, g.network.DialContext, g.log)
		if err != nil {
			return nil, err
		}
		p.systems, p.jobs = append(p.systems, s), append(p.jobs, s.LeaderJob())
	}
	p.outbox = outbox.New(g.store, g.spool, p.systems)
	p.limits = pointlimits.New(p.systems)
	p.jobs = append(p.jobs, p.outbox.StrayFollowUps(g.log))
	p.contacts = contacts.New(p.systems, g.store)
	p.batches = &batch.Batches{Config: c, Store: g.store, Budget: g.budget, Contacts: p.contacts, Log: g.log}
	if c.Organisation != nil {
		if p.organisation, err = organisation.New(c.Organisation, g.store, p.systems, g.network.DialContext, g.log); err != nil {
			return nil, err
		}
		p.organisation.RecordCalls(g.calls)
		p.jobs = append(p.jobs, p.organisation.Jobs()...)
		if c.Organisation.UnitsFile == "" {
			p.events.OrganisationCVR, p.events.UsersChanged = c.Organisation.CVR, p.organisation.UsersChanged
		}
	}
	p.paper = &paper.Paper{Config: c, Store: g.store, Spool: g.spool, Budget: g.budget, Log: g.log}
	if c.Paper != nil {
		if p.printService, err = sf1601.New(c.Paper, g.calls, g.network.DialContext); err != nil {
			return nil, err
		}
		p.paper.Service = p.printService
		p.events.PaperCVR, p.events.PostStatus = c.Paper.CVR, p.paper.Report
	}
	for _, q := range beskedfordeler.Queues(c) {
		consumer, err := beskedfordeler.NewConsumer(q, p.events, g.calls, g.network.DialContext, g.log)
		if err != nil {
			return nil, err
		}
		p.queues, p.jobs = append(p.queues, consumer), append(p.jobs, consumer.Job())
	}
	p.inbox = &inbox.Inbox{Config: c, Store: g.store, Budget: g.budget, Spool: g.spool, Organisation: p.organisation, Calls: g.calls, Log: g.log}
	if c.VirusScan != nil {
		p.inbox.Scanner = &clamd.Client{Address: c.VirusScan.Clamd, Dial: g.network.DialContext}
	}
	if p.gate, err = access.New(c, g.store, g.calls, g.network.DialContext, g.log); err != nil {
		return nil, err
	}
	if p.delivery, err = delivery.New(c, g.store, g.calls, g.network.DialContext, g.log); err != nil {
		return nil, err
	}
	subscriptions := subscription.Subscriptions{Config: c, Store: g.store, Budget: g.budget, Systems: p.systems}
	p.jobs = slices.Concat(p.jobs, p.contacts.Jobs(c, g.log), subscriptions.Jobs(transport.ContactChanges, store.Reader.WatchedContacts),
		subscriptions.Jobs(transport.ContactPointChanges, p.organisation.SubscribedAuthorities))
	p.jobs = slices.Concat(p.jobs, p.outbox.Jobs(), p.batches.Jobs(), p.paper.Jobs(), p.inbox.Jobs(p.systems), p.delivery.Jobs(), p.gate.Jobs(), p.names.Jobs(g.store, g.log),
		upkeep.Jobs(g.store, c.Retention, g.log), []job.Job{g.calls.Job(), organisation.Tidy(p.organisation, g.store, g.log)})

	p.monitor = &health.Monitor{Config: c, Names: p.names, Store: g.store, Delivery: p.delivery, Organisation: p.organisation,
		Certificates: system.Certificates(c), Callbacks: &g.callbacks, Workers: &g.workers, Spool: g.spool, Started: g.started, Stale: g.stale.Load}
	scrape := g.metrics.Handler(&metrics.Gauges{Monitor: p.monitor, Systems: p.systems, Calls: g.calls, Log: g.log})
	p.ports[Metrics] = port{address: c.Listen.Metrics, handler: g.probes(scrape)}
	if p.ports[API], err = g.apiPort(p); err != nil {
		return nil, fmt.Errorf("listen: %w", err)
	}
	if c.Callback != nil {
		if p.ports[Callback], err = g.callbackPort(p); err != nil {
			return nil, fmt.Errorf("callback: %w", err)
		}
	}
	if err := p.names.Check(g.store.Read(ctx)); err != nil {
		return nil, err
	}
	// The steps that write to the store come last, so that a refused configuration leaves the store unchanged.
	if err := g.store.UseKeys(ctx, c.Encryption.Secrets()); err != nil {
		return nil, err
	}
	if err := p.names.Follow(ctx, g.store); err != nil {
		return nil, err
	}
	for _, s := range p.systems {
		if err := g.store.Write(ctx, s.EndNeedlessPauses); err != nil {
			return nil, err
		}
	}
	return p, p.delivery.Start(ctx)
}

func (g *Gateway) apiPort(p *parts) (port, error) {
	c := p.config
	backOffice := &api.API{Config: c, Names: p.names, Access: p.gate, Store: g.store, Spool: g.spool, Budget: g.budget,
		Outbox: p.outbox, Batches: p.batches, Paper: p.paper, Inbox: p.inbox, Delivery: p.delivery, Contacts: p.contacts, Monitor: p.monitor,
		PointLimits: p.limits, Served: g.metrics.Request, Log: g.log}
	p.console = console.New(backOffice.Router(), p.gate, g.store.Salt, g.spool, g.budget, g.log)
	result := port{address: c.Listen.API, handler: p.console}
	if c.Listen.CertFile == "" {
		return result, nil
	}
	certificate, err := system.Load(c.Listen.KeyPair)
	if err != nil {
		return result, err
	}
	secure := &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	secure.ClientCAs, err = system.Roots(c.Listen.ClientCAFile)
	if secure.ClientCAs != nil {
		secure.ClientAuth = tls.RequireAndVerifyClientCert
	}
	result.tls = func(*tls.ClientHelloInfo) (*tls.Config, error) { return secure, nil }
	return result, err
}

func (g *Gateway) callbackPort(p *parts) (port, error) {
	c := p.config.Callback
	certificate, err := system.Load(c.KeyPair)
	if err != nil {
		return port{}, err
	}
	l := &callback.Callback{Config: p.config, Inbox: p.inbox, Outbox: p.outbox, Events: p.events, Store: g.store, Outcomes: &g.callbacks, Log: g.log,
		Beskedfordeler: map[beskedfordeler.Section]callback.Pins{}}
	if l.DigitalPost, err = callback.ReadPins(c.PinnedCerts); err == nil && p.config.Organisation != nil {
		l.Beskedfordeler[beskedfordeler.Organisation], err = callback.ReadPins(p.config.Organisation.PinnedCerts)
	}
	if err == nil && p.config.Paper != nil {
		l.Beskedfordeler[beskedfordeler.Paper], err = callback.ReadPins(p.config.Paper.PinnedCerts)
	}
	return port{c.Listen, l.TLS(certificate), l.Router()}, err
}

// run does the background work until ctx ends.
func (p *parts) run(ctx context.Context, workers *job.Workers) {
	var running sync.WaitGroup
	running.Go(func() { p.limits.Run(ctx) })
	for _, j := range p.jobs {
		running.Go(func() { workers.Run(ctx, j) })
	}
	running.Wait()
}

func (p *parts) close() {
	for _, s := range p.systems {
		s.Close()
	}
	if p.organisation != nil {
		p.organisation.Close()
	}
	if p.printService != nil {
		p.printService.Close()
	}
	for _, q := range p.queues {
		q.Close()
	}
	p.delivery.Close()
}
