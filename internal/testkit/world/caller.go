package world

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
	"github.com/postbud/postbud/internal/gateway"
	"github.com/postbud/postbud/memo"
)

// The recipient's CPR number and the subject of the tests' letters.
const (
	Citizen = "3102901234"
	Subject = "Afgørelse i din sag"
)

// PDF is the document of the tests' letters.
var PDF = demo.PDF(Subject, "Vi har godkendt din ansøgning.")

// Caller is a client of the API. Every answer that it gets is checked against the OpenAPI document.
type Caller struct {
	*World
	Token string
}

// Caller returns the caller for a client's name.
func (w *World) Caller(client string) *Caller { return &Caller{w, Token(client)} }

// Answer is an HTTP response, read whole.
type Answer struct {
	*World
	Status int
	Header http.Header
	Body   []byte
}

// Do makes a call. Headers come in pairs.
func (c *Caller) Do(method, path, body string, headers ...string) Answer {
	c.Helper()
	req := Must(http.NewRequest(method, c.Gateway.URL(gateway.API)+path, strings.NewReader(body)))
	req.Header.Set("Authorization", "Bearer "+c.Token)
	req.Header.Set("Content-Type", "application/json")
	if strings.HasPrefix(body, "<") {
		req.Header.Set("Content-Type", "application/xml")
	}
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	a := c.RoundTrip(&http.Transport{DialContext: c.Network.DialContext, DisableKeepAlives: true}, req)
	checkAgainstOpenAPI(a, req)
	checkDanish(a)
	return a
}

// RoundTrip makes a request that must be answered.
func (w *World) RoundTrip(t *http.Transport, req *http.Request) Answer {
	w.Helper()
	resp, err := t.RoundTrip(req)
	w.OK(err)
	defer resp.Body.Close()
	return Answer{w, resp.StatusCode, resp.Header, Must(io.ReadAll(resp.Body))}
}

// Get makes a GET call.
func (c *Caller) Get(path string) Answer {
	c.Helper()
	return c.Do("GET", path, "")
}

// Is ends the test unless the answer has a status.
func (a Answer) Is(status int) Answer {
	a.Helper()
	if a.Status != status {
		a.Fatalf("got status %d, want %d: %s", a.Status, status, a.Body)
	}
	return a
}

// Refused checks the status, and that the problem mentions some words.
func (a Answer) Refused(status int, words string) {
	a.Helper()
	Contains(a.World, "the problem", string(a.Is(status).Body), words)
}

// Decode reads an answer's JSON.
func Decode[T any](a Answer) (value T) {
	a.Helper()
	a.OK(json.Unmarshal(a.Body, &value))
	return value
}

// Items is a page of a list in the API.
type Items[T any] struct {
	Items []T
	Next  string
}

// Event is a step in a letter's timeline, as the API shows it.
type Event struct {
	Time, NextAttempt                                                     time.Time
	Type, MessageID, Status, ErrorCode, TransmissionID, Traceparent, Note string
}

// Letter is a sent letter as the API shows it.
type Letter struct {
	ID, Status, ErrorCode, ErrorMessage, Reference, System string
	Explanation                                            struct{ Meaning, Remedy string }
	Overdue                                                bool
	Warnings                                               []memo.Finding
	SystemPaused                                           *struct{ Reason string }
	NeedsPaper, PaperHandled                               bool
	Paper                                                  struct{ Status, ErrorCode, Street string }
	FollowUp                                               struct {
		Outcome                  string
		OutcomeAt, FollowedUntil time.Time
	}
	Events []Event
}

// PostalAddress is the field that gives a letter an address for paper.
const PostalAddress = `"paper": {"name": "Mette Hansen", "street": "Algade 12, 2. tv", "postalCode": "4220", "city": "Korsør"}`

// Timeline returns the types of the letter's events, separated by spaces and without the prefix "letter.".
func (l Letter) Timeline() string {
	var types []string
	for _, e := range l.Events {
		types = append(types, strings.TrimPrefix(e.Type, "letter."))
	}
	return strings.Join(types, " ")
}

// LetterTo returns letter JSON, with more fields if there are any.
func LetterTo(cpr string, fields ...string) string {
	return fmt.Sprintf(`{%s}`, strings.Join(append(fields, fmt.Sprintf(
		`"recipient": {"cpr": %q}, "subject": %q, "documents": [{"filename": "afgørelse.pdf", "mediaType": "application/pdf", "content": %q}]`,
		cpr, Subject, base64.StdEncoding.EncodeToString(PDF))), ", "))
}

// SMSTo is like [LetterTo], for a NemSMS.
func SMSTo(cpr string, fields ...string) string {
	return fmt.Sprintf(`{%s}`, strings.Join(append(fields, fmt.Sprintf(
		`"messageType": "NEMSMS", "recipient": {"cpr": %q}, "subject": %q, "notification": "Husk din tid."`, cpr, Subject)), ", "))
}

// Message returns a MeMo from borgerservice to the citizen.
func Message(id string) *memo.Message {
	return &memo.Message{
		Header: memo.Header{Type: memo.DigitalPost, UUID: id, Label: Subject,
			Sender:    memo.Sender{ID: memo.ID(Borgerservice.CVR), IDType: memo.CVR, Label: "Korsbæk Kommune"},
			Recipient: memo.Recipient{ID: Citizen, IDType: memo.CPR}},
		Body: &memo.Body{Created: memo.At(time.Now()), Main: memo.Document{
			Files: []memo.File{{MediaType: "application/pdf", Filename: "afgørelse.pdf", Language: "da", Content: memo.Bytes(PDF)}}}},
	}
}

// XMLOf returns a message as MeMo XML.
func XMLOf(m *memo.Message) string {
	var text bytes.Buffer
	Must(0, memo.Write(&text, m))
	return text.String()
}

// Send hands in a letter to the citizen, and returns its id.
func (c *Caller) Send(fields ...string) string {
	c.Helper()
	return c.Post(LetterTo(Citizen, fields...))
}

// Post submits a letter that must be accepted, and returns its id.
func (c *Caller) Post(body string, headers ...string) string {
	c.Helper()
	return Decode[Letter](c.Do("POST", "/v1/messages", body, headers...).Is(202)).ID
}

// Letter fetches a sent letter.
func (c *Caller) Letter(id string) Letter {
	c.Helper()
	return Decode[Letter](c.Get("/v1/messages/" + id).Is(200))
}

// DeliveredOnce checks that letters are completed here, and were taken once and unchanged there.
func (w *World) DeliveredOnce(ids ...string) {
	w.Helper()
	for _, id := range ids {
		l := w.Operator.Letter(id)
		there, _ := w.Sandbox.Letter(id)
		if l.Status != "completed" || there.Accepted != 1 || there.Changed {
			w.Errorf("the letter is %s after %q, and was accepted %d times (changed: %v)", l.Status, l.Timeline(), there.Accepted, there.Changed)
		}
	}
}

// Incoming returns a MeMo from the citizen to borgerservice.
func Incoming() *memo.Message {
	m := Message(uuid.NewString())
	m.Header.Sender = memo.Sender{ID: Citizen, IDType: memo.CPR, Label: "Mads Skjern"}
	m.Header.Recipient = memo.Recipient{ID: memo.ID(Borgerservice.CVR), IDType: memo.CVR}
	return m
}

// Deliver has the sandbox deliver a letter to borgerservice, and returns its messageUUID.
func (w *World) Deliver(m *memo.Message) string {
	w.Sandbox.Deliver(Borgerservice.Name, []byte(XMLOf(m)))
	w.Pass(0)
	return m.Header.UUID
}

// ReceivedLetter is a received letter as the API shows it.
type ReceivedLetter struct {
	ID, MessageUUID, Status, ErrorCode, Endpoint, Answers, Subject string
	Conflict                                                       bool
	Routing                                                        struct {
		Endpoint, Reason string
		Unit             struct{ UUID, Name string }
	}
	Events []Event
}

// Received fetches a received letter.
func (c *Caller) Received(id string) ReceivedLetter {
	c.Helper()
	return Decode[ReceivedLetter](c.Get("/v1/inbox/" + id).Is(200))
}

// SendMany calls [Caller.Send] n times.
func (c *Caller) SendMany(n int, fields ...string) (ids []string) {
	c.Helper()
	for range n {
		ids = append(ids, c.Send(fields...))
	}
	return ids
}
