package health

import (
	"maps"
	"sync"
	"time"
)

// CallbackResult is how a call to the callback listener ended.
type CallbackResult string

// The results. A caller that shows no certificate, such as a port scanner, is not counted.
const (
	CallbackOK       CallbackResult = "ok"
	CallbackRefused  CallbackResult = "refused"
	CallbackFailed   CallbackResult = "failed"
	CallbackUnpinned CallbackResult = "unpinned"
)

// Callbacks counts the calls to a node's callback listener, in memory. When a pushed letter cannot be stored,
// these counts are the only sign of it.
type Callbacks struct {
	mu     sync.Mutex
	counts map[CallbackResult]int
	// failuresInARow counts the calls since the last that succeeded. last is the time of the latest call.
	failuresInARow int
	last           time.Time
}

// Add counts a call.
func (c *Callbacks) Add(r CallbackResult) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.counts == nil {
		c.counts = map[CallbackResult]int{}
	}
	c.counts[r]++
	c.failuresInARow++
	c.last = time.Now()
	if r == CallbackOK {
		c.failuresInARow = 0
	}
}

// Counts returns the number of calls with each result.
func (c *Callbacks) Counts() map[CallbackResult]int {
	c.mu.Lock()
	defer c.mu.Unlock()
	counts := map[CallbackResult]int{CallbackOK: 0, CallbackRefused: 0, CallbackFailed: 0, CallbackUnpinned: 0}
	maps.Copy(counts, c.counts)
	return counts
}

// Failing reports whether the last three calls ended badly, and the last of them within a day.
func (c *Callbacks) Failing() bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.failuresInARow >= 3 && time.Since(c.last) < 24*time.Hour
}
