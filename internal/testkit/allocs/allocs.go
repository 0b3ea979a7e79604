// Package allocs fails a test in which a call allocates more than it should.
package allocs

import (
	"runtime/metrics"
	"testing"
)

// MiB is the unit in which bounds are usually given.
const MiB = 1 << 20

// AtMost runs call, and fails the test if more than bound bytes were allocated meanwhile, whether or not they were
// freed again. The whole process is counted, so the test must not run in parallel with others.
func AtMost(t testing.TB, bound int, call func()) {
	t.Helper()
	check(t, During(call), bound)
}

func check(t testing.TB, used, bound int) {
	t.Helper()
	if used > bound*slack {
		t.Errorf("%d bytes were allocated; the bound is %d", used, bound)
	}
}

// Watch is for a fuzz target. It fails the test if the rest of it allocates more than 16 MiB, plus 100 bytes for each
// of the input's. Like [AtMost], it counts the whole process.
func Watch(t testing.TB, inputSize int) {
	before := total()
	t.Cleanup(func() { check(t, int(total()-before), 16*MiB+100*inputSize) })
}

// During returns how many bytes the process allocated while call ran. Small objects are counted in lots, so the number
// can be off by a few hundred kilobytes.
func During(call func()) int {
	before := total()
	call()
	return int(total() - before)
}

func total() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}
