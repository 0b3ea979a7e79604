package gateway

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/cli/demo"
	"github.com/postbud/postbud/memo"
)

const (
	citizen = "3102901234"
	subject = "Afgørelse i din sag"
)

var pdf = demo.PDF(subject, "Vi har godkendt din ansøgning.")

// caller is a back office. Every answer that it gets is held to the OpenAPI document.
type caller struct {
	*world
	token string
}

func (w *world) caller(client string) *caller { return &caller{w, token(client)} }

type answer struct {
	*world
	status int
	header http.Header
	body   []byte
}

// do makes a call. Headers come in pairs.
func (c *caller) do(method, path, body string, headers ...string) answer {
	c.Helper()
	req := must(http.NewRequest(method, c.gateway.URL(API)+path, strings.NewReader(body)))
	req.Header.Set("Authorization", "Bearer "+c.token)
	req.Header.Set("Content-Type", "application/json")
	if strings.HasPrefix(body, "<") {
		req.Header.Set("Content-Type", "application/xml")
	}
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	a := c.roundTrip(&http.Transport{DialContext: c.network.DialContext, DisableKeepAlives: true}, req)
	checkAgainstOpenAPI(a, req)
	return a
}

func (w *world) roundTrip(t *http.Transport, req *http.Request) answer {
	w.Helper()
	resp, err := t.RoundTrip(req)
	w.ok(err)
	defer resp.Body.Close()
	return answer{w, resp.StatusCode, resp.Header, must(io.ReadAll(resp.Body))}
}

func (c *caller) get(path string) answer {
	c.Helper()
	return c.do("GET", path, "")
}

func (a answer) is(status int) answer {
	a.Helper()
	if a.status != status {
		a.Fatalf("got status %d, want %d: %s", a.status, status, a.body)
	}
	return a
}

// refused checks the status, and that the problem mentions some words.
func (a answer) refused(status int, words string) {
	a.Helper()
	contains(a.world, "the problem", string(a.is(status).body), words)
}

func decode[T any](a answer) (value T) {
	a.Helper()
	a.ok(json.Unmarshal(a.body, &value))
	return value
}

type items[T any] struct {
	Items []T
	Next  string
}

type event struct {
	Time, NextAttempt                                                     time.Time
	Type, MessageID, Status, ErrorCode, TransmissionID, Traceparent, Note string
}

type letter struct {
	ID, Status, ErrorCode, ErrorMessage, Reference, System string
	Explanation                                            struct{ Meaning, Remedy string }
	Overdue                                                bool
	Warnings                                               []memo.Finding
	SystemPaused                                           *struct{ Reason string }
	Events                                                 []event
}

func (l letter) timeline() string {
	var types []string
	for _, e := range l.Events {
		types = append(types, strings.TrimPrefix(e.Type, "letter."))
	}
	return strings.Join(types, " ")
}

// letterTo returns letter JSON, with more fields if there are any.
func letterTo(cpr string, fields ...string) string {
	return fmt.Sprintf(`{%s}`, strings.Join(append(fields, fmt.Sprintf(
		`"recipient": {"cpr": %q}, "subject": %q, "documents": [{"filename": "afgørelse.pdf", "mediaType": "application/pdf", "content": %q}]`,
		cpr, subject, base64.StdEncoding.EncodeToString(pdf))), ", "))
}

// message returns a MeMo from borgerservice to the citizen.
func message(id string) *memo.Message {
	return &memo.Message{
		Header: memo.Header{Type: memo.DigitalPost, UUID: id, Label: subject,
			Sender:    memo.Sender{ID: memo.ID(borgerservice.CVR), IDType: memo.CVR, Label: "Korsbæk Kommune"},
			Recipient: memo.Recipient{ID: citizen, IDType: memo.CPR}},
		Body: &memo.Body{Created: memo.At(time.Now()), Main: memo.Document{
			Files: []memo.File{{MediaType: "application/pdf", Filename: "afgørelse.pdf", Language: "da", Content: memo.Bytes(pdf)}}}},
	}
}

func xmlOf(m *memo.Message) string {
	var text bytes.Buffer
	must(0, memo.Write(&text, m))
	return text.String()
}

// send hands in a letter to the citizen, and returns its id.
func (c *caller) send(fields ...string) string {
	c.Helper()
	return c.post(letterTo(citizen, fields...))
}

func (c *caller) post(body string, headers ...string) string {
	c.Helper()
	return decode[letter](c.do("POST", "/v1/messages", body, headers...).is(202)).ID
}

func (c *caller) letter(id string) letter {
	c.Helper()
	return decode[letter](c.get("/v1/messages/" + id).is(200))
}

// deliveredOnce checks that letters are completed here, and were taken once and unchanged there.
func (w *world) deliveredOnce(ids ...string) {
	w.Helper()
	for _, id := range ids {
		l := w.operator.letter(id)
		there, _ := w.box.Letter(id)
		if l.Status != "completed" || there.Accepted != 1 || there.Changed {
			w.Errorf("the letter is %s after %q, and was accepted %d times (changed: %v)", l.Status, l.timeline(), there.Accepted, there.Changed)
		}
	}
}

// incoming returns a MeMo from the citizen to borgerservice.
func incoming() *memo.Message {
	m := message(uuid.NewString())
	m.Header.Sender = memo.Sender{ID: citizen, IDType: memo.CPR, Label: "Mads Skjern"}
	m.Header.Recipient = memo.Recipient{ID: memo.ID(borgerservice.CVR), IDType: memo.CVR}
	return m
}

// deliver has the sandbox deliver a letter to borgerservice, and returns its messageUUID.
func (w *world) deliver(m *memo.Message) string {
	w.box.Deliver(borgerservice.Name, []byte(xmlOf(m)))
	w.pass(0)
	return m.Header.UUID
}

type receivedLetter struct {
	ID, MessageUUID, Status, ErrorCode, Endpoint, Answers, Subject string
	Conflict                                                       bool
	Routing                                                        struct {
		Endpoint, Reason string
		Unit             struct{ UUID, Name string }
	}
	Events []event
}

func (c *caller) received(id string) receivedLetter {
	c.Helper()
	return decode[receivedLetter](c.get("/v1/inbox/" + id).is(200))
}
