package sandbox

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/memo"
)

const replyText = `<!DOCTYPE html><html lang="da"><head><meta charset="utf-8"><title>Svar</title></head>` +
	`<body><p>Tak for brevet. Jeg har læst det.</p></body></html>`

var errNoAcceptedLetter = errors.New("no letter with that messageUUID has been accepted; send it first")

// Reply delivers the recipient's answer to an accepted letter, and returns the delivery's id.
// It goes to the system that sent the letter or, if that only sends, to the first system
// with the same CVR number that receives.
func (s *Sandbox) Reply(messageUUID string) (id string, err error) {
	letter, _ := s.Letter(messageUUID)
	switch {
	case letter.Accepted == 0:
		return "", errNoAcceptedLetter
	case letter.Recalled:
		return "", errors.New("the letter was recalled, so nobody can answer it; send another")
	}
	to := s.mustFind(letter.System)
	if to.Receive == "" {
		i := slices.IndexFunc(s.systems, func(sys *system) bool { return sys.CVR == to.CVR && sys.Receive != "" })
		if i < 0 {
			return "", fmt.Errorf("no system of CVR number %s receives post; give %q a protocol to receive by", to.CVR, to.Name)
		}
		to = s.systems[i]
	}
	s.mu.Lock()
	header := s.ledger.headers[letter.UUID]
	s.mu.Unlock()
	var text bytes.Buffer
	if err := memo.Write(&text, replyTo(header)); err != nil {
		return "", fmt.Errorf("write the answer: %w", err)
	}
	return s.Deliver(to.Name, text.Bytes()), nil
}

// replyTo returns a reply to a letter: sender and recipient are swapped, and ReplyData gains an entry
// (6.13.2, 6.13.8).
func replyTo(h *memo.Header) *memo.Message {
	from, to := h.Recipient, h.Sender
	entry := memo.ReplyData{MessageUUID: uuid.NewString(), ReplyUUID: h.UUID, SenderID: from.ID, RecipientID: to.ID}
	if to.ContactPoint != nil {
		entry.ContactPointID = to.ContactPoint.ID
	}
	return &memo.Message{
		Header: memo.Header{
			Type: memo.DigitalPost, UUID: entry.MessageUUID, Label: "Sv: " + strings.TrimPrefix(h.Label, "Sv: "), Reply: new(true),
			Sender:    memo.Sender{ID: from.ID, IDType: from.IDType, Label: cmp.Or(from.Label, "Testmodtager")},
			Recipient: memo.Recipient{ID: to.ID, IDType: to.IDType, Label: to.Label, Attention: to.Attention, ContactPoint: to.ContactPoint},
			ReplyData: append(slices.Clone(h.ReplyData), entry),
		},
		Body: &memo.Body{Created: memo.At(time.Now()), Main: memo.Document{Files: []memo.File{
			{MediaType: "text/html", Filename: "svar.html", Language: "da", Content: memo.Bytes([]byte(replyText))},
		}}},
	}
}
