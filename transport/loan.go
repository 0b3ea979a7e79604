package transport

import (
	"io"
	"net/http"
	"sync"
)

// loan lends a caller's reader to net/http until Close. After an early answer
// net/http goes on reading, when the caller may be rewinding for another attempt.
type loan struct {
	mu     sync.Mutex
	reader io.Reader
}

func (l *loan) Read(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.reader == nil {
		return 0, http.ErrBodyReadAfterClose
	}
	return l.reader.Read(p)
}

func (l *loan) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.reader = nil
	return nil
}
