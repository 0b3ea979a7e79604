package job

import (
	"context"
	"errors"
	"time"
)

// Lease is how long claimed work stays claimed with no sign of life from its node.
const Lease = 20 * time.Second

// ErrLeaseLost is the cause of a context whose work another node has taken over.
var ErrLeaseLost = errors.New("the lease ran out, and the work was taken over")

// Hold renews a lease until release is called. The context ends if renew reports
// that the lease is lost. A renewal that fails is tried again at the next turn.
func Hold(ctx context.Context, renew func(context.Context) (held bool, err error)) (_ context.Context, release func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	done := make(chan struct{})
	go func() {
		defer close(done)
		for {
			Sleep(ctx, time.Now().Add(Lease/4), nil)
			if ctx.Err() != nil {
				return
			}
			if held, err := renew(ctx); err == nil && !held {
				cancel(ErrLeaseLost)
			}
		}
	}()
	return ctx, func() {
		cancel(nil)
		<-done
	}
}
