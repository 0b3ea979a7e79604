package transport

import (
	"context"
	"net/http"
	"strconv"
	"sync"
	"time"
)

// priority decides who gets the last tokens.
type priority int

const (
	urgent     priority = iota // may empty the bucket
	ordinary                   // leaves a token for an urgent call
	background                 // leaves half of the bucket
)

// limiter mirrors Digital Post's token bucket (12.1). It starts at the test
// environment's size, the smallest known, and learns the real one from each
// answer. Since the answers count every caller, so does the mirror.
type limiter struct {
	mu                sync.Mutex
	burst, rate, cost float64
	tokens            float64
	at                time.Time // when tokens was right
}

func newLimiter() *limiter { return &limiter{burst: 6, rate: 3, cost: 1, tokens: 6, at: time.Now()} }

func (l *limiter) wait(ctx context.Context, p priority) error {
	for delay := l.take(p); delay > 0; delay = l.take(p) {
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
	reserve := [...]float64{urgent: 0, ordinary: l.cost, background: l.burst / 2}[p]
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
	l.tokens, l.at = min(l.burst, l.tokens+now.Sub(l.at).Seconds()*l.rate), now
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
	// The header is rounded down, and knows nothing of calls still under way.
	if remaining, ok := number("Remaining", 0); ok && l.tokens >= remaining+1 {
		l.tokens = remaining
	}
	if resp.StatusCode == http.StatusTooManyRequests {
		l.tokens = min(l.tokens, -retryAfter(resp).Seconds()*l.rate)
	}
}

// retryAfter reads the header as seconds or a date, and believes at most a quarter of an hour.
func retryAfter(resp *http.Response) time.Duration {
	value := resp.Header.Get("Retry-After")
	seconds, _ := strconv.Atoi(value)
	if date, err := http.ParseTime(value); err == nil {
		seconds = int(time.Until(date).Seconds())
	}
	return time.Duration(min(max(seconds, 0), 900)) * time.Second
}
