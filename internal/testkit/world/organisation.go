package world

import (
	"fmt"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/memo"
)

// WithOrganisation routes Børn og Familie to job, and leaves the rest to the default endpoint, esdh.
func WithOrganisation() Setup {
	s := WithEndpoints("", "")
	s.Organisation = "refresh_interval: 1h"
	s.Config += fmt.Sprintf("  - {unit: %s, endpoint: job}\nencryption: {keys: [{key: %s=}]}\n", strings.ToUpper(sandbox.UnitFamily), strings.Repeat("A", 43))
	return s
}

// ForBuilder returns a letter about KLE 23.01, to the attention of the user who starts in Byggesager.
func ForBuilder() *memo.Message {
	m := Incoming()
	m.Header.Recipient.Attention = &memo.AttentionData{Person: &memo.AttentionPerson{ID: "BYG1"}}
	m.Header.ContentData = &memo.ContentData{KLE: &memo.KLEData{SubjectKey: "23.01.00", Version: "2026-05"}}
	return m
}

// GoesTo delivers a letter, and checks its unit, its endpoint and some words of the reason.
func (w *World) GoesTo(m *memo.Message, unit, endpoint, words string) {
	w.Helper()
	id := w.Deliver(m)
	r := w.Operator.Received(id).Routing
	Equal(w, "unit and endpoint", r.Unit.UUID+" "+r.Endpoint, unit+" "+endpoint)
	Contains(w, "the reason", r.Reason, words)
}

// ChangeBuilder edits the sandbox's user who starts in Byggesager. It sends no event.
func (w *World) ChangeBuilder(change func(*sandbox.User)) {
	w.Sandbox.Reorganise(func(m *sandbox.Municipality) { change(m.User(sandbox.UserBuilding)) })
}

// MoveBuilder gives the user who starts in Byggesager a job in another unit instead. It sends no event.
func (w *World) MoveBuilder(unit string) {
	w.ChangeBuilder(func(u *sandbox.User) { u.Jobs = []sandbox.Job{{Unit: unit}} })
}

// BuilderEvent returns Beskedfordeler's event about the user who starts in Byggesager.
func BuilderEvent(kind string) []byte {
	return sandbox.UserEvent(kind, sandbox.UserBuilding, Borgerservice.CVR)
}

// Push has the sandbox push an event about the organisation. It checks the StatusKode of the answer, and returns the answer.
func (w *World) Push(event []byte, status int) []byte {
	w.Helper()
	output, err := w.Sandbox.PushEvent(event)
	w.OK(err)
	Contains(w, "the answer", string(output), fmt.Sprintf("<StatusKode>%d<", status))
	w.Pass(time.Second)
	return output
}
