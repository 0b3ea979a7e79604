package retry_test

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/postbud/postbud/retry"
)

func TestBlacklistStartsAt51FailuresAndEndsAsItsWindowSlides(t *testing.T) {
	for _, c := range []struct {
		failures int // one a second from start
		now      time.Duration
		want     time.Time
	}{
		{0, 0, time.Time{}},
		{50, time.Minute, time.Time{}},
		{51, time.Minute, start.Add(time.Hour)},
		{51, time.Hour - 1, start.Add(time.Hour)},
		{51, time.Hour, time.Time{}},
		{60, time.Hour, start.Add(time.Hour + 9*time.Second)},
	} {
		var failures []time.Time
		for i := range c.failures {
			failures = append(failures, start.Add(time.Duration(i)*time.Second))
		}
		if got := retry.ReceiptBlacklist().Until(failures, start.Add(c.now)); !got.Equal(c.want) {
			t.Errorf("%d failures at %v: until %v, want %v", c.failures, c.now, got, c.want)
		}
	}
}

func TestBlacklistAgreesWithCountingInAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for range 2000 {
		b := retry.Blacklist{Failures: random.IntN(6), Window: time.Duration(random.IntN(20))}
		failures := make([]time.Time, random.IntN(15))
		for i := range failures {
			failures[i] = start.Add(-time.Duration(random.IntN(25)))
		}
		young := func(now time.Time) int {
			return len(slices.DeleteFunc(slices.Clone(failures), func(f time.Time) bool { return now.Sub(f) >= b.Window }))
		}
		var want time.Time
		for now := start; young(now) > b.Failures; now = want {
			want = now.Add(1)
		}
		before := slices.Clone(failures)
		if got := b.Until(failures, start); !got.Equal(want) || !slices.Equal(failures, before) {
			t.Fatalf("%v of %v: until %v, want %v; left %v", b, before, got, want, failures)
		}
	}
}
