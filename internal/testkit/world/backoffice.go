package world

import (
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/memo"
)

// The ports of the back office's servers.
const (
	ESDHPort = 7001 + iota
	JobPort
	HookPort
)

// WithEndpoints returns a setup with two endpoints: esdh, the default, and job, which gets the message code JOB.
// The arguments are YAML for more keys of each. Nothing polls, so days pass quickly.
func WithEndpoints(esdh, job string) Setup {
	return Setup{Receive: "push", PushReceipts: true, Config: fmt.Sprintf(`endpoints:
  - {name: esdh, url: "http://127.0.0.1:%d/memos", default: true, systems: [borgerservice], %s}
  - {name: job, url: "http://127.0.0.1:%d/memos?kontaktpunkt=1", systems: [borgerservice], %s}
routes:
  - {message_code: JOB, endpoint: job}
`, ESDHPort, esdh, JobPort, job)}
}

// JobLetter returns an incoming letter that [WithEndpoints] routes to job.
func JobLetter() *memo.Message {
	m := Incoming()
	m.Header.MessageCode = "JOB"
	return m
}

// BackOffice is a server that notes each call, and answers as it is told to.
type BackOffice struct {
	*World
	Began  time.Time
	mu     sync.Mutex
	visits []Visit
	handle http.HandlerFunc
}

// Visit is a call that a [BackOffice] got. After is counted from the server's start.
type Visit struct {
	*http.Request
	After time.Duration
	Body  []byte
}

// BackOffice starts a server on a port, which answers every call with a status.
func (w *World) BackOffice(port, status int) *BackOffice {
	return w.SecureBackOffice(port, status, nil)
}

// SecureBackOffice is like [World.BackOffice], and speaks TLS unless secure is nil.
func (w *World) SecureBackOffice(port, status int, secure *tls.Config) *BackOffice {
	b := &BackOffice{World: w, Began: time.Now()}
	b.Answers(status)
	l := Must(w.Network.Listen("tcp", fmt.Sprintf("127.0.0.1:%d", port)))
	if secure != nil {
		l = tls.NewListener(l, secure)
	}
	server := &http.Server{Handler: b, ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)}
	go server.Serve(l)
	w.Cleanup(func() { server.Close() })
	return b
}

func (b *BackOffice) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	b.mu.Lock()
	b.visits = append(b.visits, Visit{r, time.Since(b.Began), body})
	handle := b.handle
	b.mu.Unlock()
	handle(w, r)
}

// Does sets how the server answers from now on.
func (b *BackOffice) Does(handle http.HandlerFunc) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.handle = handle
}

// Answers makes the server answer with a status from now on.
func (b *BackOffice) Answers(status int) {
	b.Does(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(status) })
}

// Hangs makes the server leave each call unanswered until the caller gives up.
func (b *BackOffice) Hangs() {
	b.Does(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
}

// Visited returns the calls so far, oldest first.
func (b *BackOffice) Visited() []Visit {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.visits)
}

// OnlyVisit returns the server's one call, and fails the test if there were more or none.
func (b *BackOffice) OnlyVisit() Visit {
	b.Helper()
	visits := b.Visited()
	if len(visits) != 1 {
		b.Fatalf("got %d calls, want 1", len(visits))
	}
	return visits[0]
}

// lockWait is how late a thing may be and still count as on time: SQLite sleeps on the test's clock when it meets a lock.
const lockWait = 100 * time.Millisecond

// PushedAt checks the time of every push of a letter, counted from the server's start.
func (b *BackOffice) PushedAt(id string, want ...time.Duration) {
	b.Helper()
	var got []time.Duration
	for _, v := range b.Visited() {
		if v.URL.Query().Get("memo-message-uuid") == id {
			got = append(got, v.After.Truncate(lockWait))
		}
	}
	Equal(b.World, "the pushes", fmt.Sprint(got), fmt.Sprint(want))
}

// ToldAt checks the time of every event of a type, counted from the server's start.
func (b *BackOffice) ToldAt(eventType string, want ...time.Duration) {
	b.Helper()
	var got []time.Duration
	for _, e := range b.Operator.FeedOf(eventType) {
		got = append(got, e.Time.Sub(b.Began).Truncate(lockWait))
	}
	Equal(b.World, eventType, fmt.Sprint(got), fmt.Sprint(want))
}

// TargetState is an endpoint or a webhook as the API shows it.
type TargetState struct {
	Name                                                                    string
	Waiting                                                                 int
	NextAttempt, FailingSince, LastSuccess, DeactivatedAt, BlacklistedUntil time.Time
}

// TargetState returns the state of one of the "endpoints" or "webhooks".
func (w *World) TargetState(kind, name string) TargetState {
	w.Helper()
	states := Decode[Items[TargetState]](w.Operator.Get("/v1/" + kind).Is(200)).Items
	return states[slices.IndexFunc(states, func(s TargetState) bool { return s.Name == name })]
}

// ReceivedIs checks the status of a received letter.
func (w *World) ReceivedIs(id, status string) {
	w.Helper()
	Equal(w, "the letter's status", w.Operator.Received(id).Status, status)
}

// ReceiptLikeDigitalPost calls as a system that was written for Digital Post, with the client's token as its API key.
func (c *Caller) ReceiptLikeDigitalPost(id, fields string) Answer {
	c.Helper()
	return c.Do("POST", "/apis/v1/memos/"+id+"/receipt",
		fmt.Sprintf(`{"transmissionId": %q, "messageUUID": %q, "timeStamp": "2000-01-01T00:00:00Z", %s}`, uuid.NewString(), id, fields),
		"Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte("system-id:"+c.Token)))
}

// Fields for [Caller.ReceiptLikeDigitalPost].
const (
	ReceiptCompleted = `"receiptStatus": "COMPLETED"`
	ReceiptOfVirus   = `"receiptStatus": "INVALID", "errorCode": "virus.detected", "errorMessage": "Virus fundet"`
)

// InHours turns numbers of hours into durations.
func InHours(offsets ...float64) (durations []time.Duration) {
	for _, h := range offsets {
		durations = append(durations, time.Duration(h*float64(time.Hour)).Round(time.Second))
	}
	return durations
}
