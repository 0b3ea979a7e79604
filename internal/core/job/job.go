// Package job runs the gateway's background work.
package job

import (
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime/debug"
	"time"

	"github.com/postbud/postbud/retry"
)

// Grace is how long a step under way may go on after the gateway is told to stop.
const Grace = 20 * time.Second

var afterError = retry.Backoff{First: time.Second, Max: time.Minute}

// Job is work that is done a step at a time.
type Job struct {
	// Name says what the job does, and Log has attributes that say for whom.
	Name string
	Log  *slog.Logger
	// Step does some work and returns when the next is due; zero means "when woken".
	Step func(ctx context.Context) (time.Time, error)
	// Wake, if set, is called before each step. A signal on the channel that it returns starts the next step early.
	Wake func() <-chan struct{}
	// Deaf is how long it lets a signal wait while its next step has a time. It is for a job that a stream of changes would keep awake.
	Deaf time.Duration
}

// Run repeats the step until ctx ends. After an error or a panic it backs off, and
// a repeated error is logged once.
func (j Job) Run(ctx context.Context) { j.run(ctx, new(worker)) }

func (j Job) run(ctx context.Context, w *worker) {
	log := j.Log.With("job", j.Name)
	work, abort := context.WithCancel(context.WithValue(context.WithoutCancel(ctx), workerKey{}, w))
	defer abort()
	go func() {
		<-ctx.Done()
		Sleep(work, time.Now().Add(Grace), nil)
		abort()
	}()
	var lastError error
	failures := 0
	for ctx.Err() == nil {
		var wake <-chan struct{}
		if j.Wake != nil {
			wake = j.Wake()
		}
		w.beginStep()
		next, err := j.step(work)
		w.endStep(err)
		if err != nil {
			failures++
			next, wake = time.Now().Add(afterError.Delay(failures, rand.Float64())), nil
			if (lastError == nil || err.Error() != lastError.Error()) && ctx.Err() == nil {
				log.Error("failed; will try again", "error", err)
			}
			lastError = err
		} else if failures > 0 && (j.Wake == nil || Due(next)) {
			// For a job that waits for work, only a step that found some shows that the trouble is over.
			if !failedCall(lastError) {
				log.Info("working again", "failures", failures)
			}
			failures, lastError = 0, nil
		}
		if j.Deaf > 0 && next.After(time.Now()) {
			Sleep(ctx, Earliest(next, time.Now().Add(j.Deaf)), nil)
		}
		Sleep(ctx, next, wake)
	}
}

func (j Job) step(ctx context.Context) (next time.Time, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
	return j.Step(ctx)
}

// Sleep waits until a time, a signal or the end of ctx. A zero time never comes.
func Sleep(ctx context.Context, until time.Time, wake <-chan struct{}) {
	if Due(until) {
		return // and no timer is made that is due already; see docs/development.md
	}
	var due <-chan time.Time
	if !until.IsZero() {
		due = time.After(time.Until(until))
	}
	select {
	case <-due:
	case <-wake:
	case <-ctx.Done():
	}
}

// Earliest returns the first of the times that are not zero.
func Earliest(times ...time.Time) (first time.Time) {
	for _, t := range times {
		if first.IsZero() || !t.IsZero() && t.Before(first) {
			first = t
		}
	}
	return first
}

// Due reports whether a time has come. A zero time never does.
func Due(t time.Time) bool { return !t.IsZero() && !t.After(time.Now()) }
