//go:build interop && unix

package chaos

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/web/client"
)

type page struct {
	Items []struct {
		ID, Type, Reference, Status, Name string
		CancelRequested                   bool
		Paused                            *struct{}
	}
	Next string
}

func decode[T any](o *office, answer []byte) (value T) {
	if err := json.Unmarshal(answer, &value); err != nil && o.Context().Err() == nil {
		o.Errorf("%v: %s", err, answer)
	}
	return value
}

func (o *office) get(path string) page {
	_, answer := o.insist(client.Request{Method: "GET", Path: path}, "")
	return decode[page](o, answer)
}

// follow reads a page of the feed from any node, and reports whether it had news.
func (o *office) follow() bool {
	p := o.get("/v1/events?limit=1000&cursor=" + o.cursor)
	for _, e := range p.Items {
		if status := strings.TrimPrefix(e.Type, "letter."); slices.Contains([]string{"completed", "rejected", "cancelled"}, status) {
			o.note(e.Reference, func(l *Outgoing) { l.InFeed = append(l.InFeed, status) })
		}
	}
	o.cursor = p.Next
	return len(p.Items) > 0
}

// atRest reports whether no letter is under way in either direction.
func (o *office) atRest() bool {
	return !slices.ContainsFunc(o.box.Deliveries(), func(d sandbox.Delivery) bool { return !d.Receipted && !d.Redirected }) &&
		len(o.get("/v1/messages?limit=1&status=queued").Items)+len(o.get("/v1/messages?limit=1&status=sent").Items) == 0 && o.paperAtRest()
}

var numbered = regexp.MustCompile(subject + `(\d+)`)

// arrived returns what Digital Post holds. Its letters are told apart by their text, so a second UUID hides nothing.
func (o *office) arrived() map[string][]Arrival {
	arrived := map[string][]Arrival{}
	for _, there := range o.box.Letters() {
		name := string(numbered.FindSubmatch(there.Memo)[1])
		arrived[name] = append(arrived[name], Arrival{there.Accepted > 0, there.Changed, there.ErrorCode == systemFault})
	}
	return arrived
}

// gather completes the ledger with what Digital Post and the gateway hold.
func (o *office) gather() (incoming map[string]*Incoming) {
	for o.follow() {
	}
	for name, arrivals := range o.arrived() {
		o.note(name, func(l *Outgoing) { l.Arrived = arrivals })
	}
	for p, first := (page{}), true; first || p.Next != ""; first = false {
		p = o.get("/v1/messages?limit=1000&cursor=" + p.Next)
		for _, here := range p.Items {
			o.note(here.Reference, func(l *Outgoing) { l.Stored = append(l.Stored, here.Status) })
		}
	}
	incoming = map[string]*Incoming{}
	for _, d := range o.box.Deliveries() {
		incoming[d.UUID] = &Incoming{Receipted: d.Receipted, Sent: d.SHA256}
		if status, stored := o.insist(client.Request{Method: "GET", Path: "/v1/inbox/" + d.UUID + "/memo"}, ""); status == 200 {
			incoming[d.UUID].Stored = fmt.Sprintf("%x", sha256.Sum256(stored))
		}
	}
	return incoming
}
