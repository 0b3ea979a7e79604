package world

import (
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/memo"
)

// Arrive has the sandbox deliver any bytes, waits out a poll, and returns the delivery's id.
func (w *World) Arrive(text string) string {
	id := w.Sandbox.Deliver(Borgerservice.Name, []byte(text))
	w.Pass(time.Minute)
	return id
}

// AtDigitalPost returns what the sandbox knows of a letter that it delivered.
func (w *World) AtDigitalPost(id string) sandbox.Delivery {
	d, _ := w.Sandbox.Delivery(id)
	return d
}

// InboxList fetches a page of the client's inbox. The query starts with "?", or is empty.
func (c *Caller) InboxList(query string) []ReceivedLetter {
	c.Helper()
	return Decode[Items[ReceivedLetter]](c.Get("/v1/inbox" + query).Is(200)).Items
}

// KeptAsItCame checks that a received letter's MeMo is the given text, byte for byte.
func (w *World) KeptAsItCame(id, text string) {
	w.Helper()
	Equal(w, "the bytes are as they came", string(w.Operator.Get("/v1/inbox/"+id+"/memo").Is(200).Body) == text, true)
}

// WithAttachment adds a document with one file to m, and returns m.
func WithAttachment(m *memo.Message, name, mediaType, content string) *memo.Message {
	m.Body.Additional = append(m.Body.Additional, memo.Document{Files: []memo.File{
		{MediaType: mediaType, Filename: name, Language: "da", Content: memo.Bytes([]byte(content))}}})
	return m
}
