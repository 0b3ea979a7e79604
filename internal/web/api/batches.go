package api

import (
	"context"
	"mime"
	"net/http"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/language"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/web/httpd"
)

var batchFormats = map[string]batch.Format{
	"application/x-ndjson": batch.NDJSON, "application/ndjson": batch.NDJSON, "application/jsonl": batch.NDJSON,
	"application/x-lzma": batch.Bulk, mailingType: batch.NDJSON,
}

// mailingType is NDJSON whose repeat is known by the parameter inputs. It is a media type and not a header, so that a
// gateway which does not know it refuses the upload. One that ignored it would send a repeat to everyone again.
const mailingType = "application/vnd.postbud.mailing+ndjson"

func (a *API) uploadBatch(c call) error {
	composer, err := a.composer(c)
	if err != nil {
		return err
	}
	q := c.query()
	r := batch.Request{Client: c.client, Sender: c.caller().Person(), Composer: composer, IdempotencyKey: c.idempotencyKey(), Hold: q.flag("hold"), Lookup: q.flag("lookup"),
		SkipSent: q.flag("skipSent"), ValidOnly: choice(q, "mode", []string{"all-or-nothing", "valid-only"}) == "valid-only"}
	if q.err != nil {
		return q.err
	}
	media, parameters, _ := mime.ParseMediaType(c.Header.Get("Content-Type"))
	var known bool
	r.Format, known = batchFormats[media]
	if !known {
		return fault.New(fault.Unsupported, "Content-Type", "must be application/x-ndjson, or application/x-lzma for a tar.lzma")
	}
	if media == mailingType {
		r.Composer.MadeFrom = parameters["inputs"]
		if !compose.IsDigest(r.Composer.MadeFrom) {
			return fault.New(fault.Malformed, "Content-Type", "needs the parameter inputs, a SHA-256 in lower-case hex")
		}
	}
	if r.Body, err = httpd.Body(c.w, c.Request, batch.MaxSize); err != nil {
		return err
	}
	b, repeat, err := a.Batches.Accept(c.Context(), r)
	if err != nil {
		return err
	}
	view, err := a.Batches.DescribeFully(c.Context(), b, c.caller())
	if err != nil {
		return err
	}
	sent, err := batch.DescribeSentBefore(a.Store.Read(c.Context()), b, c.client)
	if err != nil {
		return err
	}
	if repeat {
		c.w.Header().Set("Idempotent-Replayed", "true")
	}
	c.w.Header().Set("Location", "/v1/batches/"+b.ID)
	return httpd.JSON(c.w, http.StatusAccepted, struct {
		batch.View
		Repeat     bool              `json:"repeat,omitempty"`
		SentBefore *batch.SentBefore `json:"sentBefore,omitempty"`
	}{view, repeat, sent})
}

func (a *API) batch(c call, id string) (*store.Batch, error) {
	view := access.View(c.client)
	view.Letters = true // the route has already checked the client's scope
	return a.Store.Read(c.Context()).Batch(view, id)
}

func (a *API) listBatches(c call) error {
	q, r := c.query(), a.Store.Read(c.Context())
	filter := store.BatchFilter{View: access.View(c.client), Reference: q.Get("reference"), Period: q.period(),
		Status: choice(q, "status", lifecycle.BatchStatuses), Before: q.cursor(), Limit: q.limit() + 1}
	if q.err != nil {
		return q.err
	}
	batches, err := r.Batches(filter)
	if err != nil {
		return err
	}
	result, err := page(batches, q.limit(), func(b *store.Batch) int64 { return b.Seq },
		func(b *store.Batch) (batch.View, error) { return a.Batches.Describe(c.Context(), b, c.caller()) })
	return answer(c, result, err)
}

func (a *API) showBatch(c call) error {
	b, err := a.batch(c, c.PathValue("id"))
	if err != nil {
		return err
	}
	q := c.query()
	row := q.number("row", 1, batch.LastRow, 0)
	if q.err != nil {
		return q.err
	}
	view, err := a.Batches.DescribeFully(c.Context(), b, c.caller())
	if err == nil {
		view.Rows, err = a.Store.Read(c.Context()).RowsAround(b, int64(row))
	}
	return answer(c, view, err)
}

func (a *API) releaseBatch(c call) error { return a.steerBatch(c, "batch_release", a.Batches.Release) }

func (a *API) cancelBatch(c call) error {
	q, cancel := c.query(), a.Batches.Cancel
	if q.flag("ifHeld") {
		cancel = a.Batches.Discard
	}
	if q.err != nil {
		return q.err
	}
	return a.steerBatch(c, "batch_cancel", cancel)
}

// sendOrApprove refuses a client that neither sends nor approves.
func sendOrApprove(c call) error {
	if access.View(c.client).Approver {
		return nil
	}
	return access.Require(c.client, config.ScopeSend)
}

func (a *API) steerBatch(c call, name string, action func(context.Context, *store.Batch, access.Caller) error) error {
	if err := sendOrApprove(c); err != nil {
		return err
	}
	b, err := a.batch(c, c.PathValue("id"))
	if err == nil {
		err = a.audit(c, name, b.System, store.Detail{BatchID: b.ID})
	}
	if err == nil {
		err = action(c.Context(), b, c.caller())
	}
	if err == nil {
		b, err = a.Store.Read(c.Context()).BatchAt(b.Seq)
	}
	if err != nil {
		return err
	}
	view, err := a.Batches.DescribeFully(c.Context(), b, c.caller())
	return answer(c, view, err)
}

// batchWithLetters returns a batch whose letters the caller may see.
func (a *API) batchWithLetters(c call, id string) (*store.Batch, error) {
	b, err := a.batch(c, id)
	if err != nil {
		return nil, err
	}
	h, err := access.HandedBatch(a.Store.Read(c.Context()), a.Config, b)
	if err == nil && !c.caller().Sees(h) {
		err = fault.New(fault.Forbidden, "", "the batch is no longer held, so its letters are only for its client and operators")
	}
	return b, err
}

func (a *API) reportBatch(c call) error {
	b, err := a.batchWithLetters(c, c.PathValue("id"))
	if err == nil {
		err = a.audit(c, "batch_report", b.System, store.Detail{BatchID: b.ID})
	}
	if err != nil {
		return err
	}
	c.w.Header().Add("Vary", "Accept-Language")
	return a.Batches.Report(c.Context(), b, language.Accepted(c.Header.Get("Accept-Language")), httpd.Attachment(c.w))
}
