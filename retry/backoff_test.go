package retry_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/postbud/postbud/retry"
)

func TestBackoffDoublesToItsCapAndJittersDownwards(t *testing.T) {
	b := retry.Backoff{First: 2 * time.Second, Max: time.Minute}
	for failures, want := range map[int]time.Duration{
		0: 2 * time.Second, 1: 2 * time.Second, 2: 4 * time.Second, 5: 32 * time.Second, 6: time.Minute, math.MaxInt: time.Minute,
	} {
		if low, high := b.Delay(failures, 0), b.Delay(failures, 1); low != want/2 || high != want {
			t.Errorf("after %d failures: %v to %v, want up to %v", failures, low, high, want)
		}
	}
}

func ExampleBackoff() {
	b := retry.Backoff{First: time.Second, Max: 5 * time.Second}
	fmt.Println(b.Delay(1, 1), b.Delay(2, 1), b.Delay(3, 1), b.Delay(4, 1))
	// Output: 1s 2s 4s 5s
}
