package httpd

import (
	"io"
	"net/http"
	"time"
)

// The most that is read of a body after its request has been answered.
const (
	maxUnwanted     = 1 << 30
	maxUnwantedTime = 2 * time.Minute
)

// discardRest sends the answer, and then reads and drops what the handler left of the body. Many clients send all
// of a body before they read. If the connection were closed on them, they would see a reset and never the answer.
func (b *guardedBody) discardRest(r *http.Request) {
	waitsForLeave := !b.begun && r.Header.Get("Expect") != ""
	if b.ended || b.broken || waitsForLeave || b.control.Flush() != nil {
		return
	}
	const step = 32 << 10
	deadline := time.Now().Add(maxUnwantedTime)
	for read := 0; read < maxUnwanted && time.Now().Before(deadline); read += step {
		select {
		case <-Draining(r):
			return
		default:
		}
		_ = b.control.SetReadDeadline(time.Now().Add(stallTimeout))
		if _, err := io.CopyN(io.Discard, b.ReadCloser, step); err != nil {
			return
		}
	}
}
