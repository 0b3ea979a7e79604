package callback

import (
	"maps"
	"sync"
	"time"
)

// Result is how a call ended.
type Result string

// The results. A caller that shows no certificate at all is a passer-by, and is not counted.
const (
	OK       Result = "ok"
	Refused  Result = "refused"
	Failed   Result = "failed"
	Unpinned Result = "unpinned"
)

// Outcomes counts a node's calls. It is all that shows of post that cannot be stored.
type Outcomes struct {
	mu     sync.Mutex
	counts map[Result]int
	// inARow are the latest calls, if they did not end well, and last is when the last one came.
	inARow int
	last   time.Time
}

func (o *Outcomes) add(r Result) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.counts == nil {
		o.counts = map[Result]int{}
	}
	o.counts[r]++
	if o.inARow, o.last = o.inARow+1, time.Now(); r == OK {
		o.inARow = 0
	}
}

// Counts returns the number of calls with each result.
func (o *Outcomes) Counts() map[Result]int {
	o.mu.Lock()
	defer o.mu.Unlock()
	counts := map[Result]int{OK: 0, Refused: 0, Failed: 0, Unpinned: 0}
	maps.Copy(counts, o.counts)
	return counts
}

// Failing reports whether the last three calls ended badly, and the last of them within a day.
func (o *Outcomes) Failing() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.inARow >= 3 && time.Since(o.last) < 24*time.Hour
}
