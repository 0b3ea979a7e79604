// Package health works out whether letters are being sent and received, and what needs attention, for the console
// and Prometheus.
package health

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/ops/names"
	"github.com/postbud/postbud/internal/receive/delivery"
)

// Monitor reads the gateway's state.
type Monitor struct {
	Config   *config.Config
	Store    *store.Store
	Names    *names.Names
	Delivery *delivery.Delivery
	// Organisation is nil if there is none.
	Organisation *organisation.Organisation
	Certificates []system.Certificate
	Callbacks    *Callbacks
	Workers      *job.Workers
	Spool        spool.Dir
	// Started is when the node started. A poll that has never been answered is late from then.
	Started time.Time
	// Stale reports whether the node's last reload failed.
	Stale func() bool
}

// State is how some systems and all endpoints fare.
type State struct {
	Systems   []System         `json:"systems"`
	Endpoints []delivery.State `json:"endpoints"`
	Webhooks  []delivery.State `json:"webhooks"`
	// Calls are those to others than Digital Post.
	Calls []Call `json:"calls"`
	// Organisation is when each part of its copy was last read whole, or zero.
	Organisation map[string]time.Time `json:"organisation,omitempty"`
	// OrganisationStatus is what else is wrong with that copy.
	OrganisationStatus organisation.Status `json:"-"`
}

// System is how a system fares.
type System struct {
	Name    string          `json:"name"`
	Label   string          `json:"label,omitempty"`
	Send    config.Protocol `json:"send,omitempty"`
	Receive config.Protocol `json:"receive,omitempty"`
	store.SystemState
	// Awaiting counts the letters that are sent and have no receipt yet.
	Awaiting     int                 `json:"awaiting"`
	LetterCounts []store.LetterCount `json:"-"`
	Calls        []Call              `json:"calls"`
	// Polled is when Digital Post last answered each kind of poll.
	Polled map[string]time.Time `json:"polled"`
	Pauses []store.Pause        `json:"-"`
	// ManyRejected is set during a burst of rejections.
	ManyRejected bool `json:"-"`
	// Unattended is set if letters are long due, and no node tries to send them.
	Unattended bool `json:"-"`
}

// Stopped reports whether a pause stops a kind of call.
func (s System) Stopped(call system.Call) bool {
	return slices.ContainsFunc(s.Pauses, func(p store.Pause) bool { return system.Stops(p, call) })
}

// System reads how a system fares, without its letter counts.
func (m *Monitor) System(r store.Reader, name string) (System, error) {
	c := m.Config.System(name)
	state, stateErr := r.SystemState(name)
	records, recordsErr := r.CallRecords()
	pauses, pausesErr := r.Pauses(name)
	minutes, trafficErr := r.Traffic([]string{name}, time.Minute, 60)
	s := System{Name: name, Label: c.Label, Send: c.Send, Receive: c.Receive, SystemState: state, Pauses: pauses,
		Calls: systemCalls(records, c, state), Polled: map[string]time.Time{},
		ManyRejected: mostlyRejected(minutes[45:], 10) || mostlyRejected(minutes, 21)}
	for _, call := range s.Calls {
		if slices.Contains(system.Polls(c), call.Kind()) && !call.LastSuccess.IsZero() {
			s.Polled[call.Call] = call.LastSuccess
		}
	}
	var err error
	s.Unattended, err = m.unattended(r, s)
	return s, errors.Join(stateErr, recordsErr, pausesErr, trafficErr, err)
}

// mostlyRejected reports whether at least some letters were rejected, and more than were completed.
func mostlyRejected(spans []store.Traffic, least int) bool {
	rejected, completed := 0, 0
	for _, t := range spans {
		rejected, completed = rejected+t.Rejected, completed+t.Completed
	}
	return rejected >= least && rejected > completed
}

func (m *Monitor) unattended(r store.Reader, s System) (bool, error) {
	tried := slices.ContainsFunc(s.Calls, func(c Call) bool {
		return c.Kind() == system.Send && min(time.Since(c.LastSuccess), time.Since(c.LastFailure)) < unattendedAfter
	})
	if tried || s.Stopped(system.Send) || !older(s.Queued.Oldest, unattendedAfter) || !older(m.Started, unattendedAfter) {
		return false, nil
	}
	bulk, bulkErr := r.NextDue(s.Name, false)
	urgent, urgentErr := r.NextDue(s.Name, true)
	lease, leaseErr := r.NextLeaseEnd(s.Name)
	uploading := lease.After(time.Now())
	return older(job.Earliest(bulk, urgent), unattendedAfter) && !uploading, errors.Join(bulkErr, urgentErr, leaseErr)
}

// State reads the state of the named systems.
func (m *Monitor) State(ctx context.Context, names []string) (s State, err error) {
	r := m.Store.Read(ctx)
	counts, err := r.LetterCounts()
	for _, name := range names {
		if err != nil {
			return s, err
		}
		var one System
		one, err = m.System(r, name)
		one.LetterCounts = slices.DeleteFunc(slices.Clone(counts), func(t store.LetterCount) bool { return t.System != name })
		for _, t := range one.LetterCounts {
			if t.Status == lifecycle.Sent {
				one.Awaiting += t.N
			}
		}
		s.Systems = append(s.Systems, one)
	}
	if err == nil && m.Organisation != nil {
		s.Organisation, err = m.Organisation.Fetched(r)
	}
	if err == nil && m.Organisation != nil {
		s.OrganisationStatus, err = m.Organisation.Status(r, m.Config.Routes)
	}
	var endpointsErr, webhooksErr error
	s.Endpoints, endpointsErr = m.Delivery.Endpoints(ctx)
	s.Webhooks, webhooksErr = m.Delivery.Webhooks(ctx)
	records, recordsErr := r.CallRecords()
	s.Calls = otherCalls(records, s)
	return s, errors.Join(err, endpointsErr, webhooksErr, recordsErr)
}

// Overview is the state, what needs attention in it, and the recent traffic.
type Overview struct {
	// Flowing is set unless a concern is critical.
	Flowing  bool      `json:"flowing"`
	Concerns []Concern `json:"concerns"`
	State
	LastHour []store.Traffic `json:"lastHour"`
	LastDay  []store.Traffic `json:"lastDay"`
}

// Overview returns what an operator sees of its systems.
func (m *Monitor) Overview(ctx context.Context, v store.View) (o Overview, err error) {
	r := m.Store.Read(ctx)
	var hourErr, dayErr error
	o.State, err = m.State(ctx, v.Systems)
	o.LastHour, hourErr = r.Traffic(v.Systems, 2*time.Minute, 30)
	o.LastDay, dayErr = r.Traffic(v.Systems, time.Hour, 24)
	held, heldErr := r.Batches(store.BatchFilter{View: v, Status: lifecycle.Held, Limit: 100})
	checking, checkingErr := r.Batches(store.BatchFilter{View: v, Status: lifecycle.Checking, Limit: 100})
	leftovers, leftoversErr := m.leftoverConcerns(r, v)
	subscriptions, subscriptionsErr := m.subscriptionConcerns(r, v)
	onPaper, paperErr := m.Paper(r, func(system string) bool {
		return slices.Contains(v.Systems, system) || slices.Contains(v.GoneSystems, system)
	})
	if err := errors.Join(err, hourErr, dayErr, leftoversErr, subscriptionsErr, paperErr, heldErr, checkingErr); err != nil {
		return o, err
	}
	o.Concerns = m.concerns(slices.Concat(leftovers, subscriptions, m.paperConcerns(onPaper)), o.State, len(held), checking)
	o.Flowing = !slices.ContainsFunc(o.Concerns, func(c Concern) bool { return c.Severity == Critical })
	return o, nil
}
