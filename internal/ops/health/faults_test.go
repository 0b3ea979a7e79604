package health_test

import (
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestEachFaultOfEachCallShowsInTheOverviewAndClears(t *testing.T) {
	for name, r := range table() {
		t.Run(name, func(t *testing.T) {
			Run(t, r.setup, func(w *World) {
				for _, o := range r.outages {
					o.play(w, func(string) {})
				}
			})
		})
	}
}

func TestTheTableHasEveryFaultOfTheSandbox(t *testing.T) {
	// Only commands call the SOAP services, and internal/cli/org has the table of those.
	untried := slices.DeleteFunc(sandbox.FaultKinds(), func(kind sandbox.FaultKind) bool { return slices.Contains(sandbox.SOAPFaultKinds(), kind) })
	for r := range maps.Values(table()) {
		for _, o := range r.outages {
			untried = slices.DeleteFunc(untried, func(kind sandbox.FaultKind) bool { return string(kind) == o.name })
		}
	}
	if len(untried) > 0 {
		t.Errorf("no outage has the faults %v", untried)
	}
}

// row is the outages of one outside call. They strike one gateway in turn.
type row struct {
	setup   Setup
	outages []outage
}

type outage struct {
	name string
	// begin switches a fault on, and returns when a call has met it.
	begin func(*trial) (end func())
	// A minute later, the overview must have a concern of this kind, or about this call. If it is empty, the gateway
	// must get its work done in spite of the fault, and raise none.
	concern string
}

// trial is a world during one outage.
type trial struct {
	*World
	callers sync.WaitGroup
	over    chan struct{}
}

// repeat does as a back office that tries again every 20 seconds.
func (t *trial) repeat(call func()) {
	t.callers.Go(func() {
		for {
			call()
			select {
			case <-t.over:
				return
			case <-time.After(20 * time.Second):
			}
		}
	})
}

// await lets time pass until a call has been made.
func (t *trial) await(called func() bool) {
	deadline := time.Now().Add(10 * time.Minute)
	for t.Pass(0); !called(); t.Pass(time.Second) {
		if time.Now().After(deadline) {
			t.Fatal("the gateway never made the call")
		}
	}
}

// play checks the overview during an outage and after it. It calls seen at both points, with the concern that it expects.
func (o outage) play(w *World, seen func(concern string)) {
	t := &trial{World: w, over: make(chan struct{})}
	defer t.callers.Wait()
	defer close(t.over)
	end := o.begin(t)
	logged := len(w.Logged.String())
	w.Pass(time.Minute)
	got := w.Overview()
	if o.concern == "" && !settled(got) {
		w.Errorf("%s: got %+v and %+v, want no concerns and no work left", o.name, got.Concerns, got.Systems[0].SystemState)
	} else if o.concern != "" && !slices.ContainsFunc(got.Concerns, o.isNamedBy) {
		w.Errorf("%s: got the concerns %+v, want %q", o.name, got.Concerns, o.concern)
	}
	seen(o.concern)
	if o.concern != "" && strings.Contains(w.Logged.String()[logged:], `"working again","call":"`+o.concern) {
		w.Errorf(`%s: the log says "working again" during the outage`, o.name)
	}
	end()
	for wait := 20 * time.Second; !settled(got); got, wait = w.Overview(), 2*wait {
		if wait > time.Hour {
			w.Fatalf("%s: got %+v and %+v long after the outage", o.name, got.Concerns, got.Systems[0].SystemState)
		}
		w.Pass(wait)
	}
	seen("")
}

func (o outage) isNamedBy(c health.Concern) bool { return c.Kind == o.concern || c.Call == o.concern }

// settled reports whether there is no concern, and every letter has its receipt.
func settled(o health.Overview) bool {
	s := o.Systems[0]
	return len(o.Concerns)+s.Queued.Count+s.Awaiting+s.Unreceipted.Count == 0
}
