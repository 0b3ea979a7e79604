package transport

import (
	"context"
	"net/http"
	"strconv"
	"sync"
	"time"
)

// priority decides which calls go first when the rate limit is nearly used up.
type priority int

const (
	urgent     priority = iota // may empty the bucket
	ordinary                   // leaves a token for an urgent call
	single                     // leaves a quarter of the bucket, since a queue of MeMos that go one to a call could take all of it
	background                 // leaves half of the bucket
)

// limiter mirrors Digital Post's token bucket (12.1). It starts at the test
// environment's size, the smallest known, and learns the real one from each
// answer. The answers' headers count all of the system's calls, so other clients' calls are allowed for too.
type limiter struct {
	mu                sync.Mutex
	burst, rate, cost float64
	tokens            float64
	refilledAt        time.Time // when tokens was last brought up to date
}

func newLimiter() *limiter {
	return &limiter{burst: 6, rate: 3, cost: 1, tokens: 6, refilledAt: time.Now()}
}

// backgroundPatience is how long a background call yields. A long queue of single MeMos would otherwise keep it out to the end.
const backgroundPatience = 5 * time.Second

func (l *limiter) wait(ctx context.Context, p priority) error {
	patience := backgroundPatience
	for delay := l.take(p); delay > 0; delay = l.take(p) {
		if p == background {
			delay = min(delay, patience)
			patience -= delay
			if patience == 0 {
				p = ordinary
			}
		}
		select {
		case <-time.After(delay):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return nil
}

// take takes a call's tokens and returns 0, or returns how long it will be until it can.
func (l *limiter) take(p priority) time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.refill()
	var reserve float64 // tokens that this call must leave for those of higher priority
	switch p {
	case ordinary:
		reserve = l.cost
	case single:
		reserve = max(l.cost, l.burst/4)
	case background:
		reserve = l.burst / 2
	}
	if short := min(l.cost+reserve, l.burst) - l.tokens; short > 0 {
		return time.Duration(short/l.rate*float64(time.Second)) + time.Millisecond
	}
	l.tokens -= l.cost
	return 0
}

// Headroom returns the share of the rate limit's burst that is left, from 0 to 1.
func (c *Client) Headroom() float64 {
	l := c.limiter
	l.mu.Lock()
	defer l.mu.Unlock()
	l.refill()
	return max(0, l.tokens/l.burst)
}

func (l *limiter) refill() {
	now := time.Now()
	l.tokens, l.refilledAt = min(l.burst, l.tokens+now.Sub(l.refilledAt).Seconds()*l.rate), now
}

func (l *limiter) observe(resp *http.Response) {
	number := func(name string, least int) (float64, bool) {
		n, err := strconv.Atoi(resp.Header.Get("X-RateLimit-" + name))
		return float64(n), err == nil && n >= least
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.refill()
	if burst, ok := number("Burst-Capacity", 1); ok {
		l.tokens += max(0, burst-l.burst)
		l.burst = burst
	}
	if rate, ok := number("Replenish-Rate", 1); ok {
		l.rate = rate
	}
	if cost, ok := number("Requested-Tokens", 1); ok {
		l.cost = cost
	}
	// Only ever lower the count, and only by a whole token or more: the header is rounded down, and leaves
	// out calls still under way.
	if remaining, ok := number("Remaining", 0); ok && l.tokens >= remaining+1 {
		l.tokens = remaining
	}
	if resp.StatusCode == http.StatusTooManyRequests {
		l.tokens = min(l.tokens, -retryAfter(resp).Seconds()*l.rate)
	}
}

// retryAfter reads the header as seconds or a date, and caps the wait at 15 minutes.
func retryAfter(resp *http.Response) time.Duration {
	value := resp.Header.Get("Retry-After")
	seconds, _ := strconv.Atoi(value)
	if date, err := http.ParseTime(value); err == nil {
		seconds = int(time.Until(date).Seconds())
	}
	return time.Duration(min(max(seconds, 0), 900)) * time.Second
}
