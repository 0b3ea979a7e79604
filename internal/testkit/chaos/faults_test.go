//go:build interop && unix

package chaos

import (
	"math/rand/v2"
	"syscall"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/rig"
)

const (
	systemFault = "sender.system.is.not.activated"
	// firstRegretted numbers the letters that are cancelled in a spell, apart from those of the load.
	firstRegretted = 100_000_000
)

var (
	restSends = []sandbox.Operation{sandbox.OpSend, sandbox.OpSendBulk}
	sends     = []sandbox.Operation{sandbox.OpSend, sandbox.OpSendBulk, sandbox.OpSFTPMove}
)

// nemesis causes the faults, and counts them.
type nemesis struct {
	*office
	random *rand.Rand
	counts map[string]int
}

func pick[T any](r *rand.Rand, from ...T) T { return from[r.IntN(len(from))] }

func (n *nemesis) pause(most time.Duration) { time.Sleep(time.Duration(n.random.Int64N(int64(most)))) }

// round causes one fault on the wire, now and then a spell of them or one in the machine, and then kills a node.
func (n *nemesis) round(i int) {
	n.callAt(n.random.IntN(len(n.nodes)))
	n.wire()
	n.printService(i)
	switch i % 20 {
	case 0:
		n.spell(sandbox.Fault{Kind: sandbox.BadRequest}, restSends, wait)
	case 7:
		n.spell(sandbox.Fault{Kind: sandbox.BadRequestNoCode}, restSends, wait)
	case 4, 14:
		// A cut connection leaves an attempt unanswered, so those cancels wait for the operator.
		for j, kind := range []sandbox.FaultKind{sandbox.Unavailable, sandbox.Cut} {
			n.spell(sandbox.Fault{Kind: kind}, restSends, func() { n.regret(pick(n.random, "pull", "push"), firstRegretted+(2*i+j)*roundSize) })
		}
	case 5:
		n.spell(sandbox.Fault{Kind: sandbox.RefuseLetters, Code: systemFault}, sends, wait)
	case 6:
		n.inject(sandbox.Fault{Kind: sandbox.FailArchiveNoCode, Times: 2})
		n.inject(sandbox.Fault{Kind: sandbox.UnavailableAfterWork, On: pick(n.random, restSends...), Times: 3})
		n.inject(sandbox.Fault{Kind: sandbox.DropReceipts, Times: 2}) // so that the event log is searched
	case 1:
		n.fillDisk()
	case 2, 12:
		n.freeze(3 * time.Second)
	case 3:
		n.restartDatabase()
	case 15:
		n.freeze(job.Lease + 3*time.Second) // it wakes with every lease lost
	}
	n.pause(time.Second)
	node := pick(n.random, n.nodes...)
	if !node.Kill() {
		n.Fatal("a node had ended by itself")
	}
	n.counts["kill -9"]++
	node.Start(n)
}

func (n *nemesis) wire() {
	others := []sandbox.Operation{sandbox.OpSFTPWrite, sandbox.OpSFTPStat, sandbox.OpSFTPRead, sandbox.OpSFTPRemove,
		sandbox.OpListReceipts, sandbox.OpDeleteReceipt, sandbox.OpFetchMemo, sandbox.OpReceipt, sandbox.OpListEvents}
	send, anywhere := pick(n.random, sends...), pick(n.random, append(others, sends...)...)
	f := pick(n.random,
		sandbox.Fault{Kind: sandbox.LoseAnswer, On: send, Times: 2},
		sandbox.Fault{Kind: sandbox.LoseAnswer, On: anywhere, Times: 3},
		sandbox.Fault{Kind: sandbox.Cut, On: anywhere, Times: 3},
		sandbox.Fault{Kind: sandbox.Stall, On: anywhere, Times: 1},
		sandbox.Fault{Kind: sandbox.SlowAnswer, On: send, Times: 1},
		sandbox.Fault{Kind: sandbox.TooManyRequests, Times: 40},
		sandbox.Fault{Kind: sandbox.ServerError, Times: 40},
		sandbox.Fault{Kind: sandbox.DuplicateReceipts, Times: 5},
		sandbox.Fault{Kind: sandbox.DropReceipts, Times: 2},
		sandbox.Fault{Kind: pick(n.random, sandbox.FailArchive, sandbox.FailFile, sandbox.TruncateFile), Times: 1})
	n.inject(f)
}

func (n *nemesis) inject(f sandbox.Fault) {
	n.box.Inject(f)
	n.counts[string(f.Kind)]++
}

// spell has a fault strike every call of some operations for a while. The operator then ends the pauses that it caused.
func (n *nemesis) spell(f sandbox.Fault, on []sandbox.Operation, during func()) {
	for _, f.On = range on {
		n.box.Inject(f)
	}
	during()
	n.box.EndFault(f.Kind)
	n.counts["spell of "+string(f.Kind)]++
	time.Sleep(time.Second) // its last receipts are on their way
	n.resume()
}

// wait outlasts the start of a share of the load.
func wait() { time.Sleep(3 * time.Second) }

func (n *nemesis) freeze(long time.Duration) {
	node := pick(n.random, n.nodes...)
	node.Signal(syscall.SIGSTOP)
	time.Sleep(long)
	node.Signal(syscall.SIGCONT)
	n.counts["SIGSTOP"]++
	n.pause(time.Second)
}

func (n *nemesis) restartDatabase() {
	if n.postgres != nil {
		n.postgres.Crash()
		n.pause(time.Second)
		rig.Check(n, n.postgres.Resume())
		n.counts["database crash"]++
	}
}

func (n *nemesis) fillDisk() {
	n.disk.Fill(n)
	time.Sleep(2 * time.Second)
	n.disk.Free(n)
	n.counts["full disk"]++
	n.restartDatabase() // it shuts down if it cannot write its log
}
