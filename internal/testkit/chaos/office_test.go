//go:build interop && unix

package chaos

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/rig"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/postbud/postbud/memo"
)

const (
	citizen           = "3102901234"
	subject           = "Afgørelse nummer "
	addressee, street = "Mads Skjern", "Algade"
	// A round of the load is a batch and some single letters out, and some letters in.
	batchSize, singles, arrivals = 90, 10, 10
	roundSize                    = batchSize + singles
)

// office is the back office. It keeps the ledger, and repeats each request until it is answered.
type office struct {
	*cluster
	mu       sync.Mutex
	outgoing map[string]*Outgoing
	cursor   string
	// resumed and settled count what the operator has done.
	resumed, settled int
}

func (o *office) note(name string, change func(*Outgoing)) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.outgoing[name] == nil {
		o.outgoing[name] = new(Outgoing)
	}
	change(o.outgoing[name])
}

// insist calls any node until one gives an answer that is final, and returns its status.
func (o *office) insist(r client.Request, body string) (status int, answer []byte) {
	for o.Context().Err() == nil {
		ctx, cancel := context.WithTimeout(o.Context(), 15*time.Second)
		r.Body = strings.NewReader(body)
		content, err := o.nodes[rand.IntN(len(o.nodes))].Open(ctx, r)
		if err == nil {
			answer, err = io.ReadAll(content)
			content.Close()
		}
		cancel()
		refusal, refused := errors.AsType[*client.Problem](err)
		switch {
		case err == nil:
			return 200, answer
		case refused && refusal.Status < 429 && !strings.Contains(refusal.Detail, "upload"): // a repeat may meet its own first try
			return refusal.Status, []byte(refusal.Detail)
		}
		time.Sleep(50 * time.Millisecond)
	}
	return 0, nil
}

// addressed reports whether letter number n has a postal address. Most to the exempt have one, and a few others.
func addressed(n int) bool { return n%23 == 0 && n%5 != 0 || n%50 == 1 }

func letter(n int, urgent bool) string {
	recipient, address := citizen, ""
	if n%23 == 0 {
		recipient = sandbox.ExemptCPR
	}
	if addressed(n) {
		address = fmt.Sprintf(`"paper": {"name": %q, "street": "%s 12", "postalCode": "4220", "city": "Korsør"}, `, addressee, street)
	}
	return fmt.Sprintf(`{"reference": "%d", "subject": "%s%[1]d", "urgent": %[3]v, "recipient": {"cpr": %q}, %s"documents": [{"filename": "a.txt", "content": "SGVq"}]}`+"\n",
		n, subject, urgent, recipient, address)
}

// handIn sends the letters from first up to end: one alone, or several as a batch.
func (o *office) handIn(system string, first, end int) []byte {
	r := client.Request{Method: "POST", Path: "/v1/messages?system=" + system, ContentType: "application/json", IdempotencyKey: fmt.Sprint(first)}
	if end-first > 1 {
		r.Path, r.ContentType = "/v1/batches?system="+system, "application/x-ndjson"
	}
	var body strings.Builder
	for n := first; n < end; n++ {
		body.WriteString(letter(n, n%2 == 0))
	}
	status, answer := o.insist(r, body.String())
	for n := first; n < end; n++ {
		o.note(fmt.Sprint(n), func(l *Outgoing) { l.Acknowledged = status == 200 })
	}
	if status != 200 && status != 0 {
		o.Errorf("letter %d was refused with %d: %s", first, status, answer)
	}
	return answer
}

func (o *office) round(i int) {
	system, first := systems[i%len(systems)].Name, i*roundSize
	o.handIn(system, first, first+batchSize)
	var last []byte
	for n := first + batchSize; n < first+roundSize; n++ {
		last = o.handIn(system, n, n+1)
	}
	o.cancel(first+roundSize-1, decode[client.Letter](o, last).ID)
	for n := range arrivals {
		size := 100
		if n == 0 && i%10 == 0 {
			size = 1 << 20 // several chunks, and so several commits
		}
		o.box.Deliver(system, o.reply(size))
	}
}

// cancel cancels letter number n. A cancel that meets an open attempt gets 409, but is remembered.
func (o *office) cancel(n int, id string) {
	status, answer := o.insist(client.Request{Method: "DELETE", Path: "/v1/messages/" + id}, "")
	// A letter that waits for paper can be cancelled too, and stays rejected.
	confirmed := status == 200 && decode[client.Letter](o, answer).Status == "cancelled"
	o.note(fmt.Sprint(n), func(l *Outgoing) {
		l.Cancel = Asked
		if confirmed {
			l.Cancel = Confirmed
		}
	})
}

// regret hands in a batch and an urgent letter while Digital Post takes nothing, and cancels both once they
// have been tried. Their numbers start at first, which is even. When it returns, no attempt is under way.
func (o *office) regret(system string, first int) {
	type batch struct{ ID, Status string }
	const size = 10
	b := decode[batch](o, o.handIn(system, first, first+size))
	single := decode[client.Letter](o, o.handIn(system, first+size, first+size+1))
	for b.Status == "checking" && o.Context().Err() == nil {
		_, answer := o.insist(client.Request{Method: "GET", Path: "/v1/batches/" + b.ID}, "")
		b = decode[batch](o, answer)
		time.Sleep(50 * time.Millisecond)
	}
	time.Sleep(time.Second)
	o.insist(client.Request{Method: "DELETE", Path: "/v1/batches/" + b.ID}, "")
	o.cancel(first+size, single.ID)
	time.Sleep(3 * time.Second)
	arrived := o.arrived()
	for n := first; n <= first+size; n++ {
		o.note(fmt.Sprint(n), func(l *Outgoing) {
			l.Cancel = max(l.Cancel, Asked)
			if arrived[fmt.Sprint(n)] == nil {
				l.Cancel = Stopped
			}
		})
	}
}

func (o *office) reply(size int) []byte {
	var xml bytes.Buffer
	id := uuid.NewString()
	rig.Check(o, memo.Write(&xml, &memo.Message{
		Header: memo.Header{Type: memo.DigitalPost, UUID: id, Label: subject,
			Sender: memo.Sender{ID: citizen, IDType: memo.CPR}, Recipient: memo.Recipient{ID: "12345678", IDType: memo.CVR}},
		Body: &memo.Body{Created: memo.At(time.Now()), Main: memo.Document{Files: []memo.File{
			{MediaType: "text/plain", Filename: "svar.txt", Language: "da", Content: memo.Bytes(bytes.Repeat([]byte(id), size/len(id)))}}}},
	}))
	return xml.Bytes()
}
