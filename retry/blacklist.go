package retry

import (
	"slices"
	"time"
)

// Blacklist pauses an endpoint while it has more than Failures failures in a
// sliding Window. A send skipped for that reason is not a failure.
type Blacklist struct {
	Failures int
	Window   time.Duration
}

// ReceiptBlacklist is Digital Post's rule for receipt endpoints (guide 10.9.1).
func ReceiptBlacklist() Blacklist {
	return Blacklist{Failures: 50, Window: time.Hour}
}

// Until returns the instant at which the endpoint leaves the blacklist, or the zero
// time if it is not on it now. A failure stops counting once it is Window old.
// The failures may be in any order, and are not modified.
func (b Blacklist) Until(failures []time.Time, now time.Time) time.Time {
	allowed := max(b.Failures, 0)
	if len(failures) <= allowed {
		return time.Time{}
	}
	oldestFirst := slices.SortedFunc(slices.Values(failures), time.Time.Compare)
	if until := oldestFirst[len(failures)-1-allowed].Add(b.Window); until.After(now) {
		return until
	}
	return time.Time{}
}
