package console

import (
	"math"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

// turns lets each user have one mailing in line for memory, so that another user waits behind one at most.
type turns struct {
	mu    sync.Mutex
	users map[user]*turn
}

type user struct{ client, name string }

type turn struct {
	*semaphore.Weighted
	mailings int // that have the turn or wait for it
	// progress tells of the conversion of the mailing that has the turn, or is nil.
	progress atomic.Pointer[string]
}

// join returns a user's turn. The caller calls leave when it neither has it nor waits for it.
func (t *turns) join(u user) (own *turn, leave func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.users[u] == nil {
		t.users[u] = &turn{Weighted: semaphore.NewWeighted(1)}
	}
	own = t.users[u]
	own.mailings++
	return own, func() {
		t.mu.Lock()
		defer t.mu.Unlock()
		own.mailings--
		if own.mailings == 0 {
			delete(t.users, u)
		}
	}
}

// awaitTurn waits until the visitor's earlier mailings are done, and there is memory for this one.
func (v *pageRequest) awaitTurn(f *uploadForm) (release func(), err error) {
	own, leave := v.turns.join(v.user())
	if err := own.Acquire(v.Context(), 1); err != nil {
		leave()
		return nil, err
	}
	err = f.reserve(v, f.memory())
	release = func() {
		f.free()
		own.Release(1)
		leave()
	}
	if err != nil {
		release()
	}
	return release, err
}

// allMemory asks for as much as the budget gives to anyone.
const allMemory = math.MaxInt64

// reserve waits for memory. It first gives back what the mailing has, or two could wait for each other.
func (f *uploadForm) reserve(v *pageRequest, size int64) (err error) {
	if f.free != nil {
		f.free()
	}
	f.free, err = v.budget.Hold(v.Context(), size)
	return err
}

// memory estimates what it takes to check a mailing, unless its workbook turns out to be large.
func (f *uploadForm) memory() int64 {
	// A row takes some hundred bytes however short it is, and the number of rows is limited.
	const rowsGrowth, mostForRows = 64, 48 << 20
	total, largestPDF := int64(8<<20), int64(0)
	for field, uploads := range f.files.fields {
		for _, u := range uploads {
			switch field {
			case "list":
				total += 4*u.size + min(rowsGrowth*u.size, mostForRows)
			case "letter":
				total += 32 * u.size // parsed, and then filled for several rows at once
			case "pdfs":
				largestPDF = max(largestPDF, u.size)
			default:
				total += 12 * u.size // in base64, in several letters at once
			}
		}
	}
	return total + 12*largestPDF
}
