package job

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestErrorsAndPanicsBackOffAndAreLoggedOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		var steps []time.Time
		ctx, stop := context.WithCancel(t.Context())
		Job{Log: slog.New(slog.NewTextHandler(&log, nil)), Step: func(context.Context) (time.Time, error) {
			steps = append(steps, time.Now())
			switch len(steps) {
			case 4:
				panic("oh")
			case 5:
				stop()
				return time.Time{}, nil
			}
			return time.Now(), errors.New("down")
		}}.Run(ctx)
		for i, full := range []time.Duration{1, 2, 4, 8} {
			if wait := steps[i+1].Sub(steps[i]); wait < full*time.Second/2 || wait > full*time.Second {
				t.Errorf("wait %d was %v", i+1, wait)
			}
		}
		for _, want := range []string{"error=down", "panic: oh", "working again"} {
			if n := strings.Count(log.String(), want); n != 1 {
				t.Errorf("%q is logged %d times", want, n)
			}
		}
	})
}

func TestAStepUnderWayGetsItsGrace(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithCancel(t.Context())
		start := time.Now()
		Job{Log: slog.New(slog.DiscardHandler), Step: func(ctx context.Context) (time.Time, error) {
			stop()
			<-ctx.Done()
			return time.Time{}, ctx.Err()
		}}.Run(ctx)
		if took := time.Since(start); took != Grace {
			t.Errorf("stopped after %v", took)
		}
	})
}

func TestALostLeaseEndsTheWorkButAFailedRenewalDoesNot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		answers := []error{errors.New("database down"), nil}
		start := time.Now()
		ctx, release := Hold(t.Context(), func(context.Context) (held bool, err error) {
			err, answers = answers[0], answers[1:]
			return false, err
		})
		defer release()
		<-ctx.Done()
		if context.Cause(ctx) != ErrLeaseLost || time.Since(start) != Lease/2 {
			t.Errorf("%v after %v", context.Cause(ctx), time.Since(start))
		}
	})
}
