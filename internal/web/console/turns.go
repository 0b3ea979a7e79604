package console

import (
	"archive/zip"
	"sync"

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
func (v *pageRequest) awaitTurn(m *mailing) (release func(), err error) {
	own, leave := v.turns.join(user{v.me.Client, v.me.User})
	if err := own.Acquire(v.Context(), 1); err != nil {
		leave()
		return nil, err
	}
	free, err := v.budget.Hold(v.Context(), m.memory())
	release = func() {
		free()
		own.Release(1)
		leave()
	}
	if err != nil {
		release()
	}
	return release, err
}

// memory estimates what it takes to check a mailing.
func (m *mailing) memory() (total int64) {
	// A row takes some hundred bytes however short it is, and the number of rows is limited.
	const rowsGrowth, mostForRows = 64, 48 << 20
	for field, uploads := range m.files {
		for _, u := range uploads {
			switch field {
			case "list":
				size := u.unpackedSize()
				total += 4*size + min(rowsGrowth*size, mostForRows)
			case "letter":
				total += 32 * u.size // parsed, and then filled for several rows at once
			default:
				total += 12 * u.size // in base64, in several letters at once
			}
		}
	}
	return total
}

// unpackedSize returns the size of a workbook's parts, or of any other file itself.
func (u upload) unpackedSize() int64 {
	const most = 1 << 30
	// Listing the parts takes memory too, and a larger workbook is reckoned to take all there is.
	if u.size > 1<<20 {
		var start [2]byte
		if _, err := u.open().ReadAt(start[:], 0); err == nil && string(start[:]) == "PK" {
			return most
		}
		return u.size
	}
	size := u.size
	if archive, err := zip.NewReader(u.open(), u.size); err == nil {
		for _, part := range archive.File {
			size += int64(min(part.UncompressedSize64, most))
		}
	}
	return size
}
