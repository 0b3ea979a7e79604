package contacts

import "testing"

// LimitWatches lowers a system's limit of watches for a test that is not parallel.
func LimitWatches(t *testing.T, n int) {
	usual := maxWatches
	maxWatches = n
	t.Cleanup(func() { maxWatches = usual })
}
