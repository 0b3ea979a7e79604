package budget

import (
	"context"
	"runtime/debug"
	"testing"
	"testing/synctest"
)

// ask reserves in the background, and returns a channel that gets the release once it is granted.
func ask(ctx context.Context, reserve func(context.Context, int64) (func(), error), size int64) <-chan func() {
	granted := make(chan func(), 1)
	go func() {
		if release, err := reserve(ctx, size); err == nil {
			granted <- release
		}
	}()
	synctest.Wait()
	return granted
}

func TestLargeReservationsWaitTheirTurnAndKeepNoOthersWaiting(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := New()
		leaving, leave := context.WithCancel(t.Context())
		first, left, last := ask(t.Context(), b.Hold, 1<<40), ask(leaving, b.Hold, 130*mib), ask(t.Context(), b.Hold, 130*mib)
		small, work := ask(t.Context(), b.Hold, 10*mib), ask(t.Context(), b.Work, 16*mib)
		if got := [...]int{len(first), len(left), len(last), len(small), len(work)}; got != [...]int{1, 0, 0, 1, 1} {
			t.Fatalf("granted: %v", got)
		}
		leave()
		synctest.Wait()
		release := <-first
		release()
		release()
		(<-last)()
		if len(left) != 0 {
			t.Error("one who left was served")
		}
	})
}

func TestTheCollectorIsEagerOnlyWhileMuchIsReserved(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(150))
	release, _ := New().Hold(t.Context(), 128*mib)
	during := debug.SetGCPercent(25)
	release()
	if after := debug.SetGCPercent(150); during != 25 || after != 150 {
		t.Errorf("the percentage was %d, and then %d", during, after)
	}
}
