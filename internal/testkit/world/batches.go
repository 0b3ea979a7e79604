package world

import (
	"bytes"
	"strings"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/memo/bulk"
)

// NDJSON returns a batch of n letters to the citizen, one to a line.
func NDJSON(n int, fields ...string) string {
	return strings.Repeat(LetterTo(Citizen, fields...)+"\n", n)
}

// TarLZMA returns a bulk of the messages.
func TarLZMA(messages ...*memo.Message) string {
	var archive bytes.Buffer
	w := bulk.NewWriter(&archive)
	for _, m := range messages {
		xml := XMLOf(m)
		Must(0, w.Add(m.Header.UUID, int64(len(xml)), strings.NewReader(xml)))
	}
	Must(0, w.Close())
	return archive.String()
}

// Upload posts a batch, which is NDJSON or a bulk.
func (c *Caller) Upload(query, body string, headers ...string) Answer {
	c.Helper()
	media := "application/x-ndjson"
	if strings.HasPrefix(body, "\x5d\x00\x00") {
		media = "application/x-lzma"
	}
	return c.Do("POST", "/v1/batches?"+query, body, append(headers, "Content-Type", media)...)
}

// StartBatch uploads a batch that must be accepted, and returns its id.
func (c *Caller) StartBatch(query, body string, headers ...string) string {
	c.Helper()
	return Decode[batch.View](c.Upload(query, body, headers...).Is(202)).ID
}

// BatchIs checks a batch's status and counts.
func (c *Caller) BatchIs(id string, status lifecycle.BatchStatus, counts store.Counts) {
	c.Helper()
	if b := Decode[batch.View](c.Get("/v1/batches/" + id).Is(200)); b.Status != status || b.Counts != counts {
		c.Errorf("the batch is %s with %+v, want %s with %+v", b.Status, b.Counts, status, counts)
	}
}
