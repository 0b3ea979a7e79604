//go:build interop && unix

package chaos

import (
	"time"

	"github.com/postbud/postbud/internal/web/client"
)

// operatorsPatience lets the gateway settle what it can by itself, before anything is settled by hand.
const operatorsPatience = 25 * time.Second

// resume ends each system's pause.
func (o *office) resume() {
	for _, s := range o.get("/v1/systems").Items {
		if s.Paused == nil {
			continue
		}
		if status, answer := o.insist(client.Request{Method: "POST", Path: "/v1/systems/" + s.Name + "/resume"}, ""); status != 200 {
			o.Errorf("resuming %s got %d: %s", s.Name, status, answer)
		}
		o.resumed++
	}
}

// settleCancelled settles the letters whose cancel waits for an unanswered attempt, which the gateway would
// wait a day for. It leaves those that Digital Post accepted, since the event log must settle them.
func (o *office) settleCancelled() {
	for _, l := range o.get("/v1/messages?limit=1000&overdue=true").Items {
		if there, _ := o.box.Letter(l.ID); !l.CancelRequested || there.Accepted > 0 {
			continue
		}
		r := client.Request{Method: "POST", Path: "/v1/messages/" + l.ID + "/settle", ContentType: "application/json"}
		switch status, answer := o.insist(r, `{"status": "cancelled", "note": "The sandbox has not accepted it."}`); status {
		case 200:
			o.settled++
		case 409: // it has just ended by itself
		default:
			o.Errorf("settling letter %s got %d: %s", l.Reference, status, answer)
		}
	}
}
