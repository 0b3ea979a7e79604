package system

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/transport"
)

const (
	// stallAfter is how long a call may make no progress before it counts as failing. It is not broken off.
	stallAfter = 40 * time.Second
	// A record is saved at most this often: soon when a call begins or ceases to fail, and otherwise seldom.
	saveSoon, saveSeldom = time.Second, time.Minute
	// maxBadLetters bounds the letters that are remembered for each kind of call.
	maxBadLetters = 1000
)

var errStalled = errors.New("the call hangs: nothing has moved for " + stallAfter.String())

// Outcome is how a call to Digital Post ended. Reason is empty for a success.
type Outcome struct {
	System string
	Call   Call
	Reason transport.Reason
}

// Calls records how this node's outside calls fare, and saves that where every node sees it. It outlives a reload.
type Calls struct {
	store *store.Store
	log   *slog.Logger
	wake  chan struct{}

	mu       sync.Mutex
	counts   map[Outcome]int
	underWay map[*attempt]bool
	tracks   map[callKey]*track
}

type callKey struct {
	call Call
	name string
}

// track is what this node knows of one kind of call to one party.
type track struct {
	unsaved change
	// due is when to save, or zero if there is nothing to.
	saved, due  time.Time
	lastSuccess time.Time
	// failures counts those since the last success.
	failures int
	// badLetters holds when each letter whose call fails first did so.
	badLetters map[string]time.Time
}

// change is what has happened to a record. With runEnded set, the failures before its own are over.
type change struct {
	store.CallRecord
	runEnded bool
}

// then returns the sum of a change and a later one.
func (c change) then(later change) change {
	lapse := Call(later.Call).Lapse()
	if later.runEnded || lapse > 0 && later.FailingSince.Sub(c.LastFailure) > lapse {
		c.FailingSince, c.Failures = time.Time{}, 0
	}
	if later.LastSuccess.After(c.LastSuccess) {
		c.LastSuccess = later.LastSuccess
	}
	if !later.LastFailure.IsZero() {
		c.LastFailure, c.LastError = later.LastFailure, later.LastError
	}
	c.Call, c.Name, c.runEnded = later.Call, later.Name, c.runEnded || later.runEnded
	c.FailingSince, c.Failures = cmp.Or(c.FailingSince, later.FailingSince), c.Failures+later.Failures
	return c
}

// NewCalls returns a record of no calls. Its [Calls.Job] saves it.
func NewCalls(st *store.Store, log *slog.Logger) *Calls {
	return &Calls{store: st, log: log, wake: make(chan struct{}, 1),
		counts: map[Outcome]int{}, underWay: map[*attempt]bool{}, tracks: map[callKey]*track{}}
}

// Counts returns the number of calls to Digital Post so far.
func (c *Calls) Counts() map[Outcome]int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.counts)
}

func (c *Calls) count(o Outcome) {
	if c != nil {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.counts[o]++
	}
}

func (c *Calls) track(key callKey) *track {
	if c.tracks[key] == nil {
		c.tracks[key] = &track{badLetters: map[string]time.Time{}}
	}
	return c.tracks[key]
}

func (c *Calls) succeeded(a *attempt) {
	t := c.track(a.key)
	if t.failures > 0 {
		c.log.Info("working again", "call", a.key.call, "name", a.key.name, "failures", t.failures)
	}
	t.lastSuccess = time.Now()
	delete(t.badLetters, a.letter)
	c.add(a.key, change{store.CallRecord{LastSuccess: t.lastSuccess}, true}, t.failures > 0)
	t.failures = 0
}

func (c *Calls) endRun(key callKey) {
	t := c.track(key)
	if t.failures > 0 || t.saved.IsZero() {
		c.add(key, change{runEnded: true}, true)
	}
	t.failures = 0
}

// failed records a failure that began at a time. It is not held against the kind of call if other calls have
// succeeded since this one, or its letter, began to fail.
func (c *Calls) failed(a *attempt, failure error, began time.Time) {
	t := c.track(a.key)
	first := cmp.Or(t.badLetters[a.letter], began)
	if len(t.badLetters) >= maxBadLetters {
		clear(t.badLetters)
	}
	if a.letter != "" {
		t.badLetters[a.letter] = first
	}
	r := store.CallRecord{LastFailure: time.Now(), LastError: note.Of(failure)}
	if !t.lastSuccess.After(first) {
		r.FailingSince, r.Failures = began, 1
		if a.stalled {
			r.Failures++ // a stall is more than a blip
		}
	}
	c.add(a.key, change{CallRecord: r}, t.failures < 2)
	t.failures += r.Failures
}

func (c *Calls) add(key callKey, news change, soon bool) {
	t, wait := c.track(key), saveSeldom
	if soon {
		wait = saveSoon
	}
	news.Call, news.Name = string(key.call), key.name
	t.unsaved = t.unsaved.then(news)
	if due := t.saved.Add(wait); t.due.IsZero() || due.Before(t.due) {
		t.due = due
		c.wakeSaver()
	}
}

func (c *Calls) wakeSaver() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

// Job returns the job that notices stalls and saves the records.
func (c *Calls) Job() job.Job {
	return job.Job{Name: "calls", Log: c.log, Wake: func() <-chan struct{} { return c.wake }, Step: func(ctx context.Context) (time.Time, error) {
		nextStall := c.noteStalls()
		nextSave, err := c.save(ctx, time.Now())
		return job.Earliest(nextStall, nextSave), err
	}}
}

// Save saves all that is unsaved.
func (c *Calls) Save(ctx context.Context) error {
	_, err := c.save(ctx, time.Now().Add(saveSeldom))
	return err
}

// noteStalls records the calls that have stalled, and returns when the next one may have.
func (c *Calls) noteStalls() (next time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for a := range c.underWay {
		moved := a.moved.Load()
		switch {
		case moved == nil || a.stalled:
		case job.Due(moved.Add(stallAfter)):
			a.stalled = true
			c.failed(a, errStalled, *moved)
		default:
			next = job.Earliest(next, moved.Add(stallAfter))
		}
	}
	return next
}

// save adds the changes that are due by a time to the stored records, and returns when the next are due.
func (c *Calls) save(ctx context.Context, by time.Time) (next time.Time, err error) {
	changes, next := c.takeChanges(by)
	if len(changes) == 0 {
		return next, nil
	}
	err = c.store.Write(ctx, func(tx *store.Tx) error {
		stored, err := tx.CallRecords()
		for _, news := range changes {
			var old change
			if i := slices.IndexFunc(stored, func(r store.CallRecord) bool { return r.Call == news.Call && r.Name == news.Name }); i >= 0 {
				old.CallRecord = stored[i]
			}
			err = errors.Join(err, tx.SaveCallRecord(old.then(news).CallRecord))
		}
		return err
	})
	if err != nil {
		c.putBack(changes)
	}
	return next, err
}

func (c *Calls) takeChanges(by time.Time) (changes []change, next time.Time) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, t := range c.tracks {
		if !t.due.IsZero() && !t.due.After(by) {
			changes = append(changes, t.unsaved)
			t.unsaved, t.saved, t.due = change{}, time.Now(), time.Time{}
		}
		next = job.Earliest(next, t.due)
	}
	return changes, next
}

func (c *Calls) putBack(changes []change) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, old := range changes {
		t := c.track(callKey{Call(old.Call), old.Name})
		if !t.due.IsZero() {
			old = old.then(t.unsaved)
		}
		t.unsaved, t.due = old, time.Now()
	}
}
