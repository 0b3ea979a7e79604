package inbox

import (
	"encoding/hex"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

// Item is a received letter as the back office sees it, in the API and at a JSON endpoint.
type Item struct {
	ID          string                `json:"id"`
	MessageUUID string                `json:"messageUUID,omitempty"`
	System      string                `json:"system"`
	Status      lifecycle.InboxStatus `json:"status"`
	ErrorCode   string                `json:"errorCode,omitempty"`
	Dismissed   bool                  `json:"dismissed,omitempty"`
	Conflict    bool                  `json:"conflict,omitempty"`
	Received    time.Time             `json:"receivedAt"`
	Size        int64                 `json:"size"`
	SHA256      string                `json:"sha256"`
	Answers     string                `json:"answers,omitempty"`
	Routing     store.Routing         `json:"routing"`
	Endpoint    string                `json:"endpoint,omitempty"`
	NextAttempt time.Time             `json:"nextAttempt,omitzero"`
	// ContentRemoved is set once retention has removed the MeMo and its files.
	ContentRemoved bool `json:"contentRemoved,omitempty"`
	// These are missing from a letter that cannot be read.
	Subject string        `json:"subject,omitempty"`
	Sender  *Party        `json:"sender,omitempty"`
	Files   []File        `json:"files,omitempty"`
	Memo    *memo.Message `json:"memo,omitempty"`

	Findings memo.Findings `json:"findings,omitempty"`
	Events   []store.Event `json:"events,omitempty"`
}

// Party is a person or an organisation.
type Party struct {
	CPR   memo.ID `json:"cpr,omitempty"`
	CVR   memo.ID `json:"cvr,omitempty"`
	Label string  `json:"label,omitempty"`
}

// NewParty returns the party with an id.
func NewParty(id memo.ID, t memo.IDType, label string) Party {
	if t.Canonical() == memo.CVR {
		return Party{CVR: id, Label: label}
	}
	return Party{CPR: id, Label: label}
}

// File is one of a letter's files. N counts from 0, in the order of the XML.
type File struct {
	N int `json:"n"`
	store.ReceivedFile
}

// Describe returns a received letter's metadata, without its events.
func Describe(r store.Reader, letter *store.ReceivedLetter) (Item, error) {
	s, err := r.ReceivedSummary(letter)
	item := Item{ID: letter.ID, MessageUUID: letter.UUID, System: letter.System, Status: letter.Status, ErrorCode: letter.ErrorCode, Conflict: letter.Conflict, Dismissed: letter.Dismissed,
		Received: letter.ReceivedAt, Size: letter.Body.Size, SHA256: hex.EncodeToString(s.SHA256), Answers: letter.Answers, Routing: letter.Routing,
		Endpoint: letter.Endpoint, NextAttempt: letter.Due, Memo: s.Message, Findings: s.Findings, ContentRemoved: letter.Body.ID == ""}
	if m := s.Message; m != nil {
		from := m.Header.Sender
		item.Subject, item.Sender = m.Header.Label, new(NewParty(from.ID, from.IDType, from.Label))
		for _, d := range m.Documents() {
			if d.Files == nil {
				d.Files = []memo.File{} // a list in JSON, not null
			}
		}
	}
	for n, f := range s.Files {
		item.Files = append(item.Files, File{n, f})
	}
	return item, err
}
