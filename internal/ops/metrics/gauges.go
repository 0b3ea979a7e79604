package metrics

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/transport"
)

// Gauges is what a scrape reads.
type Gauges struct {
	Monitor *health.Monitor
	Systems []*system.System
	Calls   *system.Calls
	Log     *slog.Logger
}

// collector reads the gauges at each scrape. Its Describe is empty, so Prometheus lets its set of metrics vary (an
// "unchecked" collector).
type collector struct{ *Gauges }

func (collector) Describe(chan<- *prometheus.Desc) {}

// scrape is where samples go.
type scrape chan<- prometheus.Metric

// put adds a sample, with its labels as names and values in turn. A name that ends in _total is a counter's.
func (s scrape) put(name, help string, value float64, labels ...string) {
	fixed, kind := prometheus.Labels{}, prometheus.GaugeValue
	for i := 0; i < len(labels); i += 2 {
		fixed[labels[i]] = labels[i+1]
	}
	if strings.HasSuffix(name, "_total") {
		kind = prometheus.CounterValue
	}
	s <- prometheus.MustNewConstMetric(prometheus.NewDesc("postbud_"+name, help, nil, fixed), kind, value)
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

// age returns the seconds since t. It is 0 for the zero time, which means that nothing is waiting.
func age(t time.Time) float64 {
	if t.IsZero() {
		return 0
	}
	return max(0, time.Since(t).Seconds())
}

func (c collector) Collect(samples chan<- prometheus.Metric) {
	s := scrape(samples)
	c.node(s)
	ctx, cancel := context.WithTimeout(context.Background(), 8*time.Second)
	defer cancel()
	var names []string
	for _, sys := range c.Systems {
		names = append(names, sys.Name)
	}
	state, err := c.Monitor.State(ctx, names)
	size, sizeErr := c.Monitor.Store.Read(ctx).Size()
	leftovers, leftoversErr := c.Monitor.Names.Leftovers(c.Monitor.Store.Read(ctx))
	paper, paperErr := c.Monitor.Paper(c.Monitor.Store.Read(ctx), func(string) bool { return true })
	subscriptions, subscriptionsErr := c.Monitor.Store.Read(ctx).Subscriptions()
	err = cmp.Or(err, subscriptionsErr, sizeErr, leftoversErr, paperErr)
	s.put("store_up", "Whether the store answered this scrape.", oneIf(err == nil))
	if err != nil {
		c.Log.Warn("the store did not answer a scrape", "error", err)
		return
	}
	s.put("store_size_bytes", "The size of the database.", float64(size))
	left := 0
	for _, l := range leftovers {
		left += l.Letters + l.OwedReceipts + l.Post
	}
	s.put("leftovers", "Letters, owed receipts and untaken post under names that are retired or gone.", float64(left))
	for _, sys := range state.Systems {
		s.letters(sys)
		c.system(s, sys)
	}
	s.calls(state.Calls)
	c.paper(s, names, paper)
	s.subscriptions(names, subscriptions)
	for part, fetched := range state.Organisation {
		// A part that has never been read counts from 1970, so that an alert on its age fires.
		s.put("organisation_age_seconds", "Time since a part of the organisation was last read whole.", age(cmp.Or(fetched, time.Unix(0, 0))), "part", part)
		s.put("organisation_stale", "Whether the latest read of a part fell short.", oneIf(len(state.OrganisationStatus.Stale[part]) > 0), "part", part)
	}
	if o := c.Monitor.Config.Organisation; o != nil {
		s.put("organisation_refresh_interval_seconds", "How often it is meant to be read.", o.RefreshInterval.Seconds())
		s.put("organisation_lost_routes", "Routes whose unit is unknown or has ended.", float64(len(state.OrganisationStatus.LostRoutes)))
	}
	for _, e := range state.Endpoints {
		s.put("endpoint_waiting", "Received letters that are under way to an endpoint.", float64(e.Waiting), "endpoint", e.Name)
		s.put("endpoint_failing_seconds", "Time since the first attempt of an endpoint's oldest letter.", age(e.FailingSince), "endpoint", e.Name)
		s.put("endpoint_deactivated", "Whether an endpoint is deactivated.", oneIf(!e.Deactivated.IsZero()), "endpoint", e.Name)
	}
	for _, w := range state.Webhooks {
		s.put("webhook_waiting", "Events that are under way to a client's webhook.", float64(w.Waiting), "client", w.Name)
		s.put("webhook_blacklisted", "Whether a client's webhook is blacklisted.", oneIf(!w.BlacklistedUntil.IsZero()), "client", w.Name)
	}
}

// node adds the metrics that this node knows without reading the store.
func (c collector) node(s scrape) {
	s.put("config_stale", "Whether the last reload failed.", oneIf(c.Monitor.Stale()))
	for _, cert := range c.Monitor.Certificates {
		if cert.Err == nil {
			s.put("certificate_expiry_timestamp_seconds", "When a certificate expires.", float64(cert.NotAfter.Unix()), "use", cert.Use, "name", cert.Name)
		}
	}
	for name, stalled := range c.Monitor.Workers.Stalled() {
		s.put("worker_stalled", "Whether one of this node's jobs hangs or keeps failing.", oneIf(stalled), "worker", name)
	}
	for _, disk := range c.Monitor.Disks() {
		s.put("disk_free_bytes", "The space that this node may still use.", float64(disk.Free), "use", disk.Use)
	}
	for result, n := range c.Monitor.Callbacks.Counts() {
		s.put("callbacks_total", "Calls to this node from Digital Post and Beskedfordeler.", float64(n), "result", string(result))
	}
	counts := map[system.Outcome]int{}
	for _, sys := range c.Systems {
		for _, reason := range []transport.Reason{"", transport.Unreachable, transport.NoAnswer, transport.Throttled, transport.Denied, transport.Refused, transport.ServerError} {
			counts[system.Outcome{System: sys.Name, Call: system.Send, Reason: reason}] = 0
		}
		if sys.REST != nil {
			s.put("rate_limit_headroom_ratio", "The share of Digital Post's burst that is left, as this node knows it.", sys.REST.Headroom(), "system", sys.Name)
		}
	}
	for outcome, n := range c.Calls.Counts() {
		counts[outcome] = n
	}
	for o, n := range counts {
		s.put("calls_total", "This node's calls to Digital Post.", float64(n), "system", o.System, "call", string(o.Call), "result", cmp.Or(string(o.Reason), "ok"))
	}
}

func (s scrape) calls(calls []health.Call) {
	for _, c := range calls {
		s.put("call_failing", "Whether a kind of outside call keeps failing and is still needed.", oneIf(c.Failing),
			"call", c.Call, "name", c.Name, "severity", string(c.Severity()))
		s.put("call_last_success_timestamp_seconds", "When it last succeeded, to within a minute; 0 if it never has.",
			float64(max(0, c.LastSuccess.Unix())), "call", c.Call, "name", c.Name)
	}
}

func (s scrape) letters(sys health.System) {
	type labels struct{ status, errorCode string }
	counts := map[labels]int{}
	for _, status := range lifecycle.Statuses {
		counts[labels{string(status), ""}] = 0
	}
	for _, t := range sys.LetterCounts {
		// Keep the label's values few: use the first of several codes, and "other" for one that Digital Post has not published.
		code, _, _ := strings.Cut(strings.NewReplacer(";", ",", " ", ",").Replace(t.ErrorCode), ",")
		if _, known := receipts.Explain(code); !known && code != "" {
			code = "other"
		}
		counts[labels{string(t.Status), code}] += t.N
	}
	for of, n := range counts {
		s.put("letters", "Outgoing letters in the store.", float64(n), "system", sys.Name, "status", of.status, "error_code", of.errorCode)
	}
}

func (c collector) system(s scrape, sys health.System) {
	put := func(name, help string, value float64, labels ...string) {
		s.put(name, help, value, append(labels, "system", sys.Name)...)
	}
	put("system_paused", "Whether Digital Post turns a system away, or an operator has paused it.", oneIf(sys.Paused != nil))
	for _, call := range []system.Call{system.Send, system.SendReceipt, system.ListReceipts, system.ListMemos} {
		put("call_paused", "Whether a pause stops a kind of call.", oneIf(sys.Stopped(call)), "call", string(call))
	}
	s.calls(sys.Calls)
	put("many_rejected", "Whether most of the latest letters are rejected.", oneIf(sys.ManyRejected))
	put("queue_unattended", "Whether letters are long due, and no node tries to send them.", oneIf(sys.Unattended))
	put("queue_letters", "Letters that wait to be sent, without those of held batches.", float64(sys.Queued.Count))
	put("queue_oldest_age_seconds", "How long the oldest of them has waited.", age(sys.Queued.Oldest))
	put("overdue_letters", "Sent letters whose receipt has not come in time.", float64(sys.Overdue))
	put("date_at_risk_letters", "Queued letters, held ones too, that may leave after their doNotDeliverUntilDate.", float64(sys.DateAtRisk))
	put("inbox_unreceipted_letters", "Received letters whose receipt Digital Post has not had.", float64(sys.Unreceipted.Count))
	put("inbox_unreceipted_oldest_age_seconds", "How long the oldest receipt has been owed.", age(sys.Unreceipted.Oldest))
	for code, backlog := range sys.Stuck {
		put("inbox_stuck_letters", "Received letters that are in the mailbox for a fault.", float64(backlog.Count), "code", code)
	}
	for status, backlog := range sys.Untaken {
		put("inbox_untaken_letters", "Received letters that no back office has taken.", float64(backlog.Count), "status", string(status))
		put("inbox_untaken_oldest_age_seconds", "How long ago the oldest of them came.", age(backlog.Oldest), "status", string(status))
	}
	for _, poll := range system.Polls(c.Monitor.Config.System(sys.Name)) {
		put("last_poll_timestamp_seconds", "When Digital Post last answered a poll, to within a minute; 0 if it never has.",
			float64(max(0, sys.Polled[string(poll)].Unix())), "call", string(poll))
	}
}

// subscriptions gives each system's gauge for each kind, also where it needs no such subscription.
func (s scrape) subscriptions(systems []string, stored []store.Subscription) {
	for _, system := range systems {
		for _, kind := range []transport.SubscriptionKind{transport.ContactChanges, transport.ContactPointChanges} {
			foreign := slices.ContainsFunc(stored, func(sub store.Subscription) bool { return sub.System == system && sub.Kind == kind && sub.Foreign })
			s.put("subscription_foreign", "Whether something else holds a subscription that the gateway needs.", oneIf(foreign), "system", system, "kind", string(kind))
		}
	}
}
