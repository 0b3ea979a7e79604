package job

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/postbud/postbud/transport"
)

const (
	// hungAfter is how long a step may run with no sign of progress.
	hungAfter = 15 * time.Minute
	// failingAfter is how long every step of a job may fail.
	failingAfter = time.Minute
)

// Workers knows how a node's running jobs fare. It outlives a reload, so it also sees a job that never stops.
type Workers struct {
	mu      sync.Mutex
	running map[*worker]bool
}

// worker is a running job.
type worker struct {
	name string
	mu   sync.Mutex
	// moved is the latest sign of progress of the step under way, and zero between steps.
	moved        time.Time
	failingSince time.Time
}

type workerKey struct{}

// Run runs a job as [Job.Run] does, and watches it.
func (ws *Workers) Run(ctx context.Context, j Job) {
	w := &worker{name: j.Name}
	ws.mu.Lock()
	if ws.running == nil {
		ws.running = map[*worker]bool{}
	}
	ws.running[w] = true
	ws.mu.Unlock()
	j.run(ctx, w)
	ws.mu.Lock()
	defer ws.mu.Unlock()
	delete(ws.running, w)
}

// Stalled says, for the name of each running job, whether one of that name hangs or keeps failing.
func (ws *Workers) Stalled() map[string]bool {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	stalled := map[string]bool{}
	for w := range ws.running {
		w.mu.Lock()
		stalled[w.name] = stalled[w.name] || !w.moved.IsZero() && time.Since(w.moved) > hungAfter ||
			!w.failingSince.IsZero() && time.Since(w.failingSince) >= failingAfter
		w.mu.Unlock()
	}
	return stalled
}

// Moved notes that the step that was given a context is making progress, however long it has run.
func Moved(ctx context.Context) {
	if w, ok := ctx.Value(workerKey{}).(*worker); ok {
		w.mu.Lock()
		defer w.mu.Unlock()
		if !w.moved.IsZero() {
			w.moved = time.Now()
		}
	}
}

func (w *worker) beginStep() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.moved = time.Now()
}

func (w *worker) endStep(err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.moved = time.Time{}
	if err == nil || failedCall(err) {
		w.failingSince = time.Time{}
	} else if w.failingSince.IsZero() {
		w.failingSince = time.Now()
	}
}

// failedCall reports whether an error is Digital Post's and not the job's. The record of calls reports those, and their end.
func failedCall(err error) bool {
	_, failed := errors.AsType[*transport.Error](err)
	return failed
}
