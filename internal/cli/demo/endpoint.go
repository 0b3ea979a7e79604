package demo

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/postbud/postbud/internal/web/client"
	"github.com/postbud/postbud/memo"
)

// Endpoint is a recipient system, such as a case system, that takes MeMos as Digital Post pushes them.
type Endpoint chan *memo.Message

func (e Endpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/events" {
		return // the webhook's events are accepted and ignored
	}
	m, err := memo.Read(r.Body)
	if err != nil {
		http.Error(w, "that is no MeMo", http.StatusBadRequest)
		return
	}
	select {
	case e <- m:
	default: // the channel is full: only the first reply is waited for
	}
}

// AwaitReply waits until the citizen's answer has reached the endpoint, and tells how it came there.
func (d *Demo) AwaitReply(ctx context.Context, e Endpoint) error {
	fmt.Fprintln(d.Out, "\nThe citizen replies")
	var m *memo.Message
	select {
	case m = <-e:
	case <-ctx.Done():
		return fmt.Errorf("the reply did not reach the endpoint: %w", ctx.Err())
	}
	for {
		letter, err := client.Call[client.Letter](ctx, d.Gateway, client.Request{Method: "GET", Path: "/v1/inbox/" + m.Header.UUID})
		if err != nil {
			return err
		}
		if letter.Has("inbox.taken") && letter.Has("inbox.receipted") {
			for _, event := range letter.Events {
				d.printEvent(event)
			}
			fmt.Fprintf(d.Out, "  The endpoint esdh got %q\n", m.Header.Label)
			return nil
		}
		time.Sleep(50 * time.Millisecond)
	}
}
