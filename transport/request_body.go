package transport

import (
	"io"
	"net/http"
	"sync"
)

// detachableBody is a request body that stops reading the caller's reader at Close. After an early answer
// net/http goes on reading the body, when the caller may already be rewinding it for another attempt.
type detachableBody struct {
	mu     sync.Mutex
	reader io.Reader
}

func (l *detachableBody) Read(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.reader == nil {
		return 0, http.ErrBodyReadAfterClose
	}
	return l.reader.Read(p)
}

func (l *detachableBody) Close() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.reader = nil
	return nil
}
