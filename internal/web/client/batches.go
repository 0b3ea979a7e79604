package client

import (
	"context"
	"errors"
	"io"
	"net/url"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
)

// Batch is what the gateway says of a batch.
type Batch struct {
	ID        string `json:"id"`
	Status    string `json:"status"`
	Note      string `json:"note,omitempty"`
	System    string `json:"system"`
	Reference string `json:"reference,omitempty"`
	Total     int    `json:"total"`
	Counts    Counts `json:"counts"`
	// Paper counts the rejected letters by their status on paper. Addressed counts a held batch's queued letters that have an address.
	Paper     map[string]int `json:"paper,omitempty"`
	Addressed int            `json:"addressed,omitempty"`
	Created   time.Time      `json:"createdAt"`
	Errors    memo.Findings  `json:"errors,omitempty"`
	Warnings  memo.Findings  `json:"warnings,omitempty"`
	// Client and User handed it in. With AwaitsApproval, someone else must release it.
	Client         string `json:"client,omitempty"`
	User           string `json:"user,omitempty"`
	UserName       string `json:"userName,omitempty"`
	AwaitsApproval bool   `json:"awaitsApproval,omitempty"`
	// Repeat is set if the same upload was made before. The batch is then the one that the first upload created.
	Repeat  bool     `json:"repeat,omitempty"`
	Allowed []string `json:"allowed,omitempty"`
	// SentBefore is only in the answer to an upload.
	SentBefore SentBefore `json:"sentBefore,omitzero"`
}

// SentBefore tells of the rows whose recipient has had the same letter, or has it coming. Rows are the first of them.
type SentBefore struct {
	Count   int       `json:"count"`
	LeftOut bool      `json:"leftOut"`
	Rows    []SentRow `json:"rows"`
}

// SentRow is one such row. The rest is about the earlier letter, and is empty if the client may not see that.
type SentRow struct {
	Row     int       `json:"row"`
	ID      string    `json:"id,omitempty"`
	Held    bool      `json:"held,omitempty"`
	Created time.Time `json:"createdAt,omitzero"`
}

// Letters counts the rows that became a letter.
func (b Batch) Letters() int { return b.Total - b.Counts.Invalid - b.Counts.Repeated }

// Counts are a batch's rows by what has become of them.
type Counts struct {
	Queued    int `json:"queued"`
	Sent      int `json:"sent"`
	Completed int `json:"completed"`
	Rejected  int `json:"rejected"`
	Cancelled int `json:"cancelled"`
	Recalled  int `json:"recalled"`
	Invalid   int `json:"invalid"`
	Repeated  int `json:"repeated"`
}

// Moving reports whether the batch is being checked or sent, so that its state will change by itself.
func (b Batch) Moving() bool { return b.Status == "checking" || b.Status == "sending" }

// Undelivered counts the rows that are not on their way to their recipient, in either way.
func (b Batch) Undelivered() int {
	return b.Counts.Rejected - b.OnPaper() + b.Counts.Cancelled + b.Counts.Recalled + b.Counts.Invalid
}

// OnPaper counts the letters that go, or have gone, on paper.
func (b Batch) OnPaper() int {
	return b.Paper["queued"] + b.Paper["sent"] + b.Paper["printed"] + b.Paper["posted"]
}

// BatchOptions say how an upload is handled.
type BatchOptions struct {
	System, Reference, IdempotencyKey string
	ValidOnly, Hold, Lookup, SkipSent bool
	// Inputs, if set, is a SHA-256 in hex of what the letters were made from. The gateway then knows a repeat by it, and not by the bytes.
	Inputs string
}

// UploadBatch hands in letters as NDJSON.
func (c *Client) UploadBatch(ctx context.Context, letters io.Reader, o BatchOptions) (Batch, error) {
	q := url.Values{}
	set := func(wanted bool, name, value string) {
		if wanted {
			q.Set(name, value)
		}
	}
	set(o.System != "", "system", o.System)
	set(o.Reference != "", "reference", o.Reference)
	set(o.ValidOnly, "mode", "valid-only")
	set(o.Hold, "hold", "true")
	set(o.Lookup, "lookup", "true")
	set(o.SkipSent, "skipSent", "true")
	media := "application/x-ndjson"
	if o.Inputs != "" {
		media = "application/vnd.postbud.mailing+ndjson; inputs=" + o.Inputs
	}
	return Call[Batch](ctx, c, Request{Method: "POST", Path: strings.TrimSuffix("/v1/batches?"+q.Encode(), "?"),
		ContentType: media, Body: letters, IdempotencyKey: o.IdempotencyKey})
}

func batchPath(id string) string { return "/v1/batches/" + url.PathEscape(id) }

// Batch returns a batch's state.
func (c *Client) Batch(ctx context.Context, id string) (Batch, error) {
	return Call[Batch](ctx, c, Request{Method: "GET", Path: batchPath(id)})
}

// ReleaseBatch starts sending a held batch.
func (c *Client) ReleaseBatch(ctx context.Context, id string) (Batch, error) {
	return Call[Batch](ctx, c, Request{Method: "POST", Path: batchPath(id) + "/release"})
}

// CancelBatch stops the letters of a batch that have not left.
func (c *Client) CancelBatch(ctx context.Context, id string) (Batch, error) {
	return Call[Batch](ctx, c, Request{Method: "DELETE", Path: batchPath(id)})
}

// DiscardBatch cancels a batch that nobody has released. Any other gives a [Problem] with the status 409.
func (c *Client) DiscardBatch(ctx context.Context, id string) (Batch, error) {
	return Call[Batch](ctx, c, Request{Method: "DELETE", Path: batchPath(id) + "?ifHeld=true"})
}

// BatchReport returns a batch's report as CSV. The caller closes it.
func (c *Client) BatchReport(ctx context.Context, id string) (io.ReadCloser, error) {
	return c.Open(ctx, Request{Method: "GET", Path: batchPath(id) + "/report"})
}

// maxOutage is how long the gateway may go without answering, as during a restart, while a letter or batch is followed.
const maxOutage = 2 * time.Minute

// FollowBatch waits until a batch stops moving, and reports each state that it sees.
// With an error, it returns the last state that it saw.
func (c *Client) FollowBatch(ctx context.Context, b Batch, report func(Batch)) (Batch, error) {
	for lastAnswer, pause := time.Now(), 100*time.Millisecond; b.Moving(); pause = min(pause*3/2, 2*time.Second) {
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return b, ctx.Err()
		}
		asking, cancel := context.WithTimeout(ctx, maxOutage)
		now, err := c.Batch(asking, b.ID)
		cancel()
		if err == nil {
			now.Repeat = b.Repeat
			b, lastAnswer = now, time.Now()
			report(b)
		} else if shouldGiveUp(err, lastAnswer) {
			return b, err
		}
	}
	return b, nil
}

// shouldGiveUp reports whether to stop polling: the gateway refused the request for good, or has not answered for
// maxOutage.
func shouldGiveUp(err error, lastAnswer time.Time) bool {
	p, refused := errors.AsType[*Problem](err)
	return refused && p.Status < 500 && p.Status != 429 || time.Since(lastAnswer) >= maxOutage
}
