package inbox

import (
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/retry"
)

const (
	// fetchWorkers is how many of a system's letters are fetched at once. Each holds at most one block of its spool in memory.
	fetchWorkers = 16
	// maxRefetches is how many of those may be letters that have failed before, so that new post always finds a worker.
	maxRefetches = fetchWorkers / 2
)

var refetch = retry.Backoff{First: 10 * time.Second, Max: 10 * time.Minute}

// download is a letter that is to be fetched, under Digital Post's id for it.
type download struct {
	id       string
	failures int
	due      time.Time
}

// downloads is a system's queue of letters to fetch. It is kept only in memory, since the stored
// notifications and Digital Post's list fill it again after a restart.
type downloads struct {
	// work wakes one idle worker for each value.
	work chan struct{}

	mu            sync.Mutex
	fresh, failed []download
	refetching    int
	// ended is zero for each id that waits or is under way. For a finished one, it is that download's number.
	ended    map[string]int
	finished int
}

func newDownloads() *downloads {
	return &downloads{work: make(chan struct{}, fetchWorkers), ended: map[string]int{}}
}

func (q *downloads) wake(workers int) {
	for range min(workers, fetchWorkers) {
		select {
		case q.work <- struct{}{}:
		default:
		}
	}
}

// mark returns the number of the last finished download. Take it before reading the ids for add or prune.
func (q *downloads) mark() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return q.finished
}

// add queues the letters that are not queued already, and were not fetched after the mark. It reports whether there were any.
func (q *downloads) add(ids []string, mark int) (added bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, id := range ids {
		if n, known := q.ended[id]; !known || n != 0 && n <= mark {
			q.fresh, q.ended[id], added = append(q.fresh, download{id: id}), 0, true
		}
	}
	q.wake(len(q.fresh) + min(len(q.failed), 1))
	return added
}

// prune forgets the downloads that were finished at the mark, and the failed ones that are no longer wanted.
func (q *downloads) prune(wanted []string, mark int) {
	wanted = slices.Sorted(slices.Values(wanted))
	q.mu.Lock()
	defer q.mu.Unlock()
	for id, n := range q.ended {
		if n != 0 && n <= mark {
			delete(q.ended, id)
		}
	}
	q.failed = slices.DeleteFunc(q.failed, func(d download) bool {
		_, keep := slices.BinarySearch(wanted, d.id)
		if !keep {
			delete(q.ended, d.id)
		}
		return !keep
	})
}

// take returns a download to make now, or else when to ask again. The caller passes it to end.
func (q *downloads) take() (d *download, next time.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	mayRefetch := len(q.failed) > 0 && q.refetching < maxRefetches
	switch {
	case mayRefetch && job.Due(q.failed[0].due):
		d, q.failed = new(q.failed[0]), q.failed[1:]
		q.refetching++
	case len(q.fresh) > 0:
		d, q.fresh = new(q.fresh[0]), q.fresh[1:]
	case mayRefetch:
		return nil, q.failed[0].due
	default:
		return nil, time.Time{}
	}
	q.wake(min(len(q.fresh)+len(q.failed), 1)) // this worker may be the only one that knew when the next is due
	return d, time.Time{}
}

// outcome is how a download ended.
type outcome int

const (
	letterFailed outcome = iota // it is tried again after a growing wait
	systemFailed                // any letter would have failed, so it is not held against this one
	done
)

func (q *downloads) end(d download, how outcome) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if d.failures > 0 {
		q.refetching--
	}
	switch how {
	case done:
		q.finished++
		q.ended[d.id] = q.finished
	case systemFailed:
		q.fresh = append(q.fresh, download{id: d.id})
	case letterFailed:
		d.failures++
		d.due = time.Now().Add(refetch.Delay(d.failures, rand.Float64()))
		i, _ := slices.BinarySearchFunc(q.failed, d.due, func(other download, due time.Time) int { return other.due.Compare(due) })
		q.failed = slices.Insert(q.failed, i, d)
	}
}
