package transport

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"testing"
	"time"
)

func TestACallEndsWhenNoByteMoves(t *testing.T) {
	for name, test := range map[string]struct {
		size  int
		begin bool
	}{"in the upload": {1 << 20, false}, "before the answer": {10, false}, "in the answer": {10, true}} {
		onWire(t, name, func(t *testing.T, w *wire) {
			c := w.start(func(w http.ResponseWriter, _ *http.Request) {
				if test.begin {
					w.(http.Flusher).Flush()
				}
				<-t.Context().Done()
			})
			var err error
			equal(t, "time", elapsed(func() { _, err = c.Send(t.Context(), letter(test.size)) }), 2*time.Minute)
			if !errors.Is(failed(t, err, NoAnswer), os.ErrDeadlineExceeded) {
				t.Errorf("got %v, want a timeout", err)
			}
		})
	}
	onWire(t, "in the dial", func(t *testing.T, w *wire) {
		w.options.DialContext = func(ctx context.Context, _, _ string) (net.Conn, error) {
			<-ctx.Done()
			return nil, ctx.Err()
		}
		equal(t, "time", elapsed(func() { failed(t, send(t, w.client()), Unreachable) }), 30*time.Second)
	})
	onWire(t, "in the handshake", func(t *testing.T, w *wire) {
		l := must(w.network.Listen("tcp", ":443"))
		go l.Accept()
		w.options.StallTimeout = 5 * time.Second
		equal(t, "time", elapsed(func() { failed(t, send(t, w.client()), Unreachable) }), 5*time.Second)
	})
}

func TestASlowUploadOutlastsTheStallTimeout(t *testing.T) {
	onWire(t, "16 minutes", func(t *testing.T, w *wire) {
		c := w.start(func(w http.ResponseWriter, r *http.Request) {
			for range 16 {
				time.Sleep(time.Minute)
				io.CopyN(io.Discard, r.Body, 512<<10)
			}
			accept(w, r)
		})
		_, err := c.Send(t.Context(), letter(8<<20))
		equal(t, "error", err, nil)
	})
}
