package transport

import (
	"context"
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

// told returns a new limiter that has seen one answer, with the given header names and values.
func told(status int, header ...string) *limiter {
	l, resp := newLimiter(), &http.Response{StatusCode: status, Header: http.Header{}}
	for i := 0; i < len(header); i += 2 {
		resp.Header.Set(header[i], header[i+1])
	}
	l.observe(resp)
	return l
}

// drain counts the calls that need not wait.
func drain(l *limiter, p priority) (calls int) {
	for l.take(p) == 0 {
		calls++
	}
	return calls
}

func elapsed(f func()) time.Duration {
	start := time.Now()
	f()
	return time.Since(start).Round(10 * time.Millisecond)
}

func TestLowerPrioritiesLeaveTokensForHigherOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLimiter()
		equal(t, "background calls", drain(l, background), 3)
		equal(t, "ordinary calls", drain(l, ordinary), 2)
		equal(t, "urgent calls", drain(l, urgent), 1)
	})
}

func TestSingleMeMosLeaveAQuarterOfTheBucket(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := told(http.StatusOK, "X-RateLimit-Burst-Capacity", "60")
		equal(t, "single MeMos", drain(l, single), 45)
		equal(t, "ordinary calls", drain(l, ordinary), 14)
		equal(t, "urgent calls", drain(l, urgent), 1)
	})
}

func TestWaitingCallsGoByPriorityNotArrival(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l, served := newLimiter(), make(chan priority)
		drain(l, urgent)
		for _, p := range []priority{background, ordinary, urgent} {
			go func() {
				equal(t, "error", l.wait(t.Context(), p), nil)
				served <- p
			}()
			synctest.Wait()
		}
		equal(t, "order", [...]priority{<-served, <-served, <-served}, [...]priority{urgent, ordinary, background})
	})
}

func TestTheBucketIsLearntFromTheHeaders(t *testing.T) {
	const burst, rate, cost, left = "X-RateLimit-Burst-Capacity", "X-RateLimit-Replenish-Rate", "X-RateLimit-Requested-Tokens", "X-RateLimit-Remaining"
	for name, test := range map[string]struct {
		header           []string
		atOnce, inSecond int
	}{
		"none":                 {nil, 6, 3},
		"production":           {[]string{burst, "60", rate, "30", left, "59"}, 59, 30},
		"shared with others":   {[]string{burst, "60", rate, "30", left, "4"}, 4, 30},
		"smaller":              {[]string{burst, "2", rate, "1"}, 2, 1},
		"expensive calls":      {[]string{cost, "3"}, 2, 1},
		"dearer than a bucket": {[]string{cost, "9"}, 1, 0},
		"nonsense":             {[]string{burst, "0", rate, "NaN", cost, "-2", left, "-1"}, 6, 3},
	} {
		synctest.Test(t, func(t *testing.T) {
			l := told(http.StatusOK, test.header...)
			equal(t, name+": calls at once", drain(l, urgent), test.atOnce)
			time.Sleep(time.Second)
			equal(t, name+": calls a second later", drain(l, urgent), test.inSecond)
		})
	}
}

func TestA429HoldsCallsBackForRetryAfterAndOneToken(t *testing.T) {
	for value, want := range map[string]time.Duration{
		"": 0, "soon": 0, "-5": 0, "30": 30 * time.Second, "86400": 15 * time.Minute,
		"Sat, 01 Jan 2000 00:02:00 GMT": 2 * time.Minute, // synctest's clock starts at midnight
	} {
		synctest.Test(t, func(t *testing.T) {
			l := told(http.StatusTooManyRequests, "Retry-After", value, "X-RateLimit-Replenish-Rate", "10")
			equal(t, "wait after "+value, elapsed(func() { l.wait(t.Context(), urgent) }), want+time.Second/10)
		})
	}
}

func TestAThrottledClientSendsNothingUntilItMay(t *testing.T) {
	onWire(t, "Retry-After", func(t *testing.T, w *wire) {
		calls := make(chan time.Time, 9)
		c := w.start(func(w http.ResponseWriter, _ *http.Request) {
			calls <- time.Now()
			w.Header().Set("Retry-After", "60")
			w.WriteHeader(http.StatusTooManyRequests)
		})
		failed(t, send(t, c), Throttled)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		_, err := c.Send(ctx, letter(10))
		equal(t, "cause", failed(t, err, Unreachable).Unwrap(), context.DeadlineExceeded)
		failed(t, send(t, c), Throttled)
		first := <-calls
		equal(t, "pause", (<-calls).Sub(first).Truncate(time.Second), time.Minute)
	})
}

func TestAQueueOfSingleMeMosDoesNotKeepABackgroundCallOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := told(http.StatusOK, "X-RateLimit-Burst-Capacity", "60", "X-RateLimit-Replenish-Rate", "30")
		queue, end := context.WithTimeout(t.Context(), time.Hour)
		defer end()
		go func() {
			for l.wait(queue, single) == nil {
			}
		}()
		synctest.Wait()
		equal(t, "its wait", elapsed(func() { _ = l.wait(t.Context(), background) }), backgroundPatience)
	})
}
