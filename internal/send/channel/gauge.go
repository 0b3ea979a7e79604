package channel

import (
	"bytes"
	"encoding/binary"
	"io"
	"sync"
)

const (
	// landmark comes once in each 4,096 characters of the base64 of a compressed file, and seldom in anything else.
	landmark       = "+Q"
	landmarkPeriod = 64 * 64
	// remembered is how many landmarks lie within the 4 MiB that an archive can refer back.
	remembered = 4 << 20 / landmarkPeriod
)

// A gauge estimates how well the letters that are leaving would pack, for far less than it costs to pack them.
//
// An archive cannot shrink compressed content that it has not held before. The gauge samples such
// content: it notes the 8 bytes after each landmark, and counts those that it has not seen lately.
// A wrong estimate costs only time.
type gauge struct {
	mu            sync.Mutex
	recent, older map[uint64]bool
	// size and novel are bytes of the last few letters, in which the later weigh more.
	size, novel int64
}

// packingPays reports whether an archive would have halved the last few letters. It is false before the first.
func (g *gauge) packingPays() bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.novel < g.size/2
}

// watch returns a reader that counts a letter as it is read.
func (g *gauge) watch(memo io.Reader) io.Reader {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.size, g.novel = g.size*3/4, g.novel*3/4
	return io.TeeReader(memo, g)
}

// Write counts a part of a letter.
func (g *gauge) Write(p []byte) (int, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.size += int64(len(p))
	for rest := p; ; rest = rest[8:] {
		_, rest, _ = bytes.Cut(rest, []byte(landmark))
		if len(rest) < 8 {
			return len(p), nil
		}
		sample := binary.LittleEndian.Uint64(rest)
		if !g.recent[sample] && !g.older[sample] {
			g.novel += landmarkPeriod
		}
		if g.recent == nil || len(g.recent) == remembered {
			g.older, g.recent = g.recent, map[uint64]bool{}
		}
		g.recent[sample] = true
	}
}
