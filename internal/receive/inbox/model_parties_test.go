package inbox_test

import (
	"io"
	"net"
	"net/http"
	"time"
)

// conduct is how an endpoint or clamd answers.
type conduct string

const (
	works    conduct = "works"
	slow     conduct = "is slow"
	fails    conduct = "fails"
	hangsUp  conduct = "hangs up"
	silent   conduct = "is silent"
	tooLarge conduct = "finds all too large"
)

// endpoint returns the server behind an endpoint. It checks that each letter is for it.
func (h *history) endpoint(i int) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		h.mu.Lock()
		l, does := h.byUUID[r.URL.Query().Get("memo-message-uuid")], h.endpoints[i]
		if l == nil || l.kind == infected || l.authority != h.layout.owner(i) || i >= 2 && !l.forDesk() {
			h.Errorf("endpoint %d got %v, which is not for it", i, l)
		} else if i < 2 && (does == works || does == slow) {
			l.held = true
		}
		h.mu.Unlock()
		switch does {
		case slow:
			select {
			case <-time.After(8 * time.Second):
			case <-r.Context().Done():
			}
		case fails:
			w.WriteHeader(http.StatusInternalServerError)
		case hangsUp:
			panic(http.ErrAbortHandler)
		case silent:
			<-r.Context().Done()
		}
	}
}

// moodyClamd lets a connection through to the scanner only while clamd works.
type moodyClamd struct {
	net.Listener
	*history
}

func (c moodyClamd) Accept() (net.Conn, error) {
	for {
		conn, err := c.Listener.Accept()
		c.mu.Lock()
		does := c.clamd
		c.mu.Unlock()
		if err != nil || does == works {
			return conn, err
		}
		go func() {
			defer conn.Close()
			_ = conn.SetDeadline(time.Now().Add(time.Second))
			_, _ = io.Copy(io.Discard, conn)
			_ = conn.SetDeadline(time.Now().Add(time.Second))
			_, _ = io.WriteString(conn, map[conduct]string{fails: "no memory ERROR\x00", tooLarge: "INSTREAM size limit exceeded. ERROR\x00"}[does])
		}()
	}
}
