// Package budget makes large allocations wait their turn, so that a gateway's memory does not follow the number of
// its callers.
//
// There are three kinds of reservation. [Budget.Hold] is for what stays in memory while many letters pass,
// [Budget.Work] is for reading and storing letters, and [Budget.Print] is for a document that goes on paper. They are
// taken in that order, and nobody waits for a kind while it has that kind. So there is no deadlock. Each kind has a
// share that only small reservations use, and large ones never keep those waiting. Within a share, the first to ask is
// the first served.
//
// Reserve only once the input is in a spool. A slow caller then keeps nobody waiting.
package budget

import (
	"context"
	"runtime/debug"
	"sync"

	"golang.org/x/sync/semaphore"
)

const (
	mib = 1 << 20
	// free is what a request may use without asking. The limit on a client's requests bounds the sum.
	free = 256 << 10
	// huge is the size from which a reservation is worth extra work by the garbage collector.
	huge = 32 * mib
)

// Budget is one gateway's memory for large allocations. A nil Budget grants everything at once.
type Budget struct{ work, hold, print kind }

type kind struct {
	// small serves reservations of up to mostSmall bytes. large serves the others, and has mostAll bytes.
	small, large       *semaphore.Weighted
	mostSmall, mostAll int64
}

// New returns a budget of 264 MiB, and 48 MiB more that only paper letters use.
func New() *Budget {
	return &Budget{
		work:  kind{semaphore.NewWeighted(32 * mib), semaphore.NewWeighted(64 * mib), 4 * mib, 64 * mib},
		hold:  kind{semaphore.NewWeighted(32 * mib), semaphore.NewWeighted(136 * mib), 16 * mib, 136 * mib},
		print: kind{semaphore.NewWeighted(16 * mib), semaphore.NewWeighted(32 * mib), 4 * mib, 32 * mib},
	}
}

// Letter returns how much to reserve for reading a letter of size bytes. Markup takes many times its size once it is
// parsed, but its amount is limited, and the files stream.
func Letter(size int64) int64 { return min(32*size, 16*mib) }

// Work waits until size bytes are free for reading and storing letters, or until ctx ends.
func (b *Budget) Work(ctx context.Context, size int64) (release func(), err error) {
	if b == nil {
		return func() {}, nil
	}
	return b.work.reserve(ctx, size)
}

// Hold waits until size bytes are free for a dictionary, a mailing or a look-up, or until ctx ends.
func (b *Budget) Hold(ctx context.Context, size int64) (release func(), err error) {
	if b == nil {
		return func() {}, nil
	}
	return b.hold.reserve(ctx, size)
}

// Print waits until size bytes are free for setting or copying the pages of one document, or until ctx ends.
func (b *Budget) Print(ctx context.Context, size int64) (release func(), err error) {
	if b == nil {
		return func() {}, nil
	}
	return b.print.reserve(ctx, size)
}

// reserve gives the whole share to one who asks for more. Release may be called twice, and is never nil.
func (k kind) reserve(ctx context.Context, size int64) (release func(), err error) {
	if size <= free {
		return func() {}, nil
	}
	share, size := k.large, min(size, k.mostAll)
	if size <= k.mostSmall {
		share = k.small
	}
	if err := share.Acquire(ctx, size); err != nil {
		return func() {}, err
	}
	relax := func() {}
	if size > huge {
		relax = collectEagerly()
	}
	return sync.OnceFunc(func() {
		relax()
		share.Release(size)
	}), nil
}

// collector is the process's garbage collector, which all budgets share.
var collector struct {
	sync.Mutex
	eager, usualPercent int
}

// collectEagerly keeps garbage to a quarter of what is in use, where Go would let it grow to as much again. Relax
// gives the freed memory back to the system, before the next in line allocates its own.
func collectEagerly() (relax func()) {
	collector.Lock()
	defer collector.Unlock()
	collector.eager++
	if collector.eager == 1 {
		collector.usualPercent = debug.SetGCPercent(25)
	}
	return func() {
		debug.FreeOSMemory()
		collector.Lock()
		defer collector.Unlock()
		collector.eager--
		if collector.eager == 0 {
			debug.SetGCPercent(collector.usualPercent)
		}
	}
}
