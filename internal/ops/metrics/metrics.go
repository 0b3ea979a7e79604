// Package metrics tells Prometheus how the gateway fares.
//
// Gauges are read from the store at each scrape, so all nodes give the same: take their
// max. Counters are what one node has done since it started: take their sum. Every
// label comes from the configuration or from a fixed set.
package metrics

import (
	"net/http"
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/ops/version"
)

// Metrics are a node's counters, which outlive a reload.
type Metrics struct {
	registry         *prometheus.Registry
	events, requests *prometheus.CounterVec
	toReceipt        *prometheus.HistogramVec
}

// New returns counters at zero.
func New() *Metrics {
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(registry)
	add.NewGauge(prometheus.GaugeOpts{Name: "postbud_build_info", Help: "The version that runs.", ConstLabels: prometheus.Labels{"version": version.String()}}).Set(1)
	return &Metrics{
		registry: registry,
		events: add.NewCounterVec(prometheus.CounterOpts{Name: "postbud_events_total", Help: "Events that this node has stored."},
			[]string{"system", "type"}),
		requests: add.NewCounterVec(prometheus.CounterOpts{Name: "postbud_api_requests_total", Help: "Requests to the back office's API."},
			[]string{"route", "code"}),
		toReceipt: add.NewHistogramVec(prometheus.HistogramOpts{Name: "postbud_receipt_delay_seconds", Help: "Time from sending a letter until its receipt.",
			Buckets: []float64{1, 2.5, 5, 10, 15, 30, 60, 120, 300, 900, 1800, 3600, 7200}}, []string{"system"}),
	}
}

// Event counts an event that has been committed.
func (m *Metrics) Event(e store.Event) {
	m.events.WithLabelValues(e.System, string(e.Type)).Inc()
	if e.Waited != nil {
		m.toReceipt.WithLabelValues(e.System).Observe(e.Waited.Seconds())
	}
}

// Request counts a request by its route's pattern.
func (m *Metrics) Request(route string, status int) {
	m.requests.WithLabelValues(route, strconv.Itoa(status)).Inc()
}

// Handler serves the counters, and the gauges of one configuration.
func (m *Metrics) Handler(g *Gauges) http.Handler {
	m.startAtZero(g.Monitor.Config)
	gauges := prometheus.NewRegistry()
	gauges.MustRegister(collector{g})
	return promhttp.HandlerFor(prometheus.Gatherers{m.registry, gauges}, promhttp.HandlerOpts{MaxRequestsInFlight: 4})
}

// startAtZero creates the counters that alerts and dashboards use. Prometheus sees the first event as an increase
// only if the counter was there, at zero, before it.
func (m *Metrics) startAtZero(c *config.Config) {
	for _, s := range c.Systems {
		m.toReceipt.WithLabelValues(s.Name)
		for _, t := range []store.EventType{lifecycle.Queued.Event(), lifecycle.Sent.Event(), lifecycle.Completed.Event(), lifecycle.Rejected.Event(),
			lifecycle.LetterAttemptFailed, lifecycle.InboxReceived, lifecycle.InboxTaken, lifecycle.InboxQuarantined} {
			m.events.WithLabelValues(s.Name, string(t))
		}
	}
}
