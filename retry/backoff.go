// Package retry says when to try again. Everything in it is a pure function of
// its arguments: it reads no clock and draws no random number.
package retry

import "time"

// Backoff is a wait that doubles with each failure in a row, from First up to Max.
type Backoff struct {
	First, Max time.Duration
}

// Delay returns the wait after the given number of failures, counted from 1.
// Jitter is a random number from 0 to 1 that places the wait between half of its
// full length and all of it, so that callers who failed together do not return together.
func (b Backoff) Delay(failures int, jitter float64) time.Duration {
	full := min(b.First, b.Max)
	for ; failures > 1 && 0 < full && full < b.Max; failures-- {
		full += min(full, b.Max-full)
	}
	return full/2 + time.Duration(float64(full/2)*jitter)
}
