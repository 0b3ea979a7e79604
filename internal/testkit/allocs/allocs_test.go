package allocs

import "testing"

type recorder struct {
	testing.TB
	failed bool
}

func (r *recorder) Errorf(string, ...any) { r.failed = true }

var kept []byte

func TestOnlyACallPastItsBoundFails(t *testing.T) {
	for size, fails := range map[int]bool{MiB: false, 32 * MiB: true} {
		r := &recorder{TB: t}
		AtMost(r, 4*MiB, func() { kept = make([]byte, size) })
		if r.failed != fails {
			t.Errorf("allocating %d bytes: failed is %t", len(kept), r.failed)
		}
	}
}
