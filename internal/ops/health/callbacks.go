package health

import (
	"maps"
	"sync"
	"time"
)

// CallbackResult is how a call to the callback listener ended.
type CallbackResult string

// The results. A caller that shows no certificate at all is a passer-by, and is not counted.
const (
	CallbackOK       CallbackResult = "ok"
	CallbackRefused  CallbackResult = "refused"
	CallbackFailed   CallbackResult = "failed"
	CallbackUnpinned CallbackResult = "unpinned"
)

// Callbacks counts the calls to a node's callback listener. It is all that shows of post that cannot be stored.
type Callbacks struct {
	mu     sync.Mutex
	counts map[CallbackResult]int
	// inARow are the latest calls, if they did not end well, and last is when the last one came.
	inARow int
	last   time.Time
}

// Add counts a call.
func (c *Callbacks) Add(r CallbackResult) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.counts == nil {
		c.counts = map[CallbackResult]int{}
	}
	c.counts[r]++
	c.inARow, c.last = c.inARow+1, time.Now()
	if r == CallbackOK {
		c.inARow = 0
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
	return c.inARow >= 3 && time.Since(c.last) < 24*time.Hour
}
