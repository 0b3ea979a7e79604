package api

import (
	"bytes"
	"context"
	"encoding/json"
	"io"
	"strconv"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/web/httpd"
	"github.com/postbud/postbud/receipts"
)

func (a *API) receivedLetter(c call) (*store.ReceivedLetter, error) {
	return a.Store.Read(c.Context()).ReceivedLetter(access.View(c.client), c.PathValue("id"))
}

// auditedReceivedLetter returns the received letter in the path, and records what the client is about
// to do with it.
func (a *API) auditedReceivedLetter(c call, action string, what note.Note) (*store.ReceivedLetter, error) {
	letter, err := a.receivedLetter(c)
	if err != nil {
		return nil, err
	}
	return letter, a.audit(c, action, letter.System, store.Detail{MessageID: letter.ID, Note: what})
}

func (a *API) listInbox(c call) error {
	q, r := c.query(), a.Store.Read(c.Context())
	filter := store.InboxFilter{View: access.View(c.client), System: q.Get("system"), Endpoint: q.Get("endpoint"), Answers: q.Get("answers"), Period: q.period(),
		Status: choice(q, "status", lifecycle.InboxStatuses), Before: q.cursor(), Limit: q.limit() + 1}
	err := q.err
	if err == nil {
		filter.Sender, err = a.searchedNumber(c)
	}
	if err != nil {
		return err
	}
	letters, err := r.ReceivedLetters(filter)
	if err != nil {
		return err
	}
	result, err := page(letters, q.limit(), func(letter *store.ReceivedLetter) int64 { return letter.Seq }, func(letter *store.ReceivedLetter) (inbox.Item, error) {
		item, err := inbox.Describe(r, letter)
		item.Memo, item.Findings = nil, nil
		return item, err
	})
	return answer(c, result, err)
}

func (a *API) showReceived(c call) error {
	letter, err := a.receivedLetter(c)
	if err != nil {
		return err
	}
	r := a.Store.Read(c.Context())
	item, err := inbox.Describe(r, letter)
	if err == nil {
		item.Events, err = r.InboxTimeline(letter)
	}
	return answer(c, item, err)
}

func (a *API) downloadMemo(c call) error {
	letter, err := a.auditedReceivedLetter(c, "inbox_read", note.MemoRead.With())
	if err != nil {
		return err
	}
	return a.Inbox.Download(c.Context(), c.client, letter, inbox.WholeMemo, httpd.Attachment(c.w))
}

func (a *API) downloadFile(c call) error {
	n, err := strconv.Atoi(c.PathValue("n"))
	if err != nil || n < 0 {
		return store.ErrNotFound
	}
	letter, err := a.auditedReceivedLetter(c, "inbox_read", note.FileRead.With(strconv.Itoa(n)))
	if err != nil {
		return err
	}
	return a.Inbox.Download(c.Context(), c.client, letter, n, httpd.Attachment(c.w))
}

// receipt reads a business receipt. No body is a positive one.
func (c call) receipt() (r receipts.Receipt, err error) {
	body, err := httpd.Body(c.w, c.Request, receipts.MaxSize)
	if err != nil {
		return r, err
	}
	text, err := io.ReadAll(body)
	if err != nil || len(bytes.TrimSpace(text)) == 0 {
		return r, err
	}
	// Digital Post ignores a receipt's status, so a system written for it may leave that out.
	if r, err = receipts.Parse(bytes.NewReader(text)); err != nil && json.Unmarshal(text, &r) != nil {
		return r, fault.New(fault.Malformed, "", "the body must be empty, or a business receipt in JSON or XML")
	}
	return r, nil
}

func (a *API) receiptReceived(c call) error {
	r, err := c.receipt()
	if err != nil {
		return err
	}
	if r.Positive() && (r.ErrorCode != "" || r.Status == receipts.Invalid || r.Status == receipts.NotAllowed) {
		return fault.New(fault.Invalid, "errorMessage", "is missing from a negative receipt, which would then count as a success")
	}
	if err := a.applyReceipt(c, r); err != nil {
		return err
	}
	return a.showReceived(c)
}

// receiptAsDigitalPost takes a business receipt at Digital Post's own path, for a back office that was
// written to call Digital Post directly.
func (a *API) receiptAsDigitalPost(c call) error {
	r, err := c.receipt()
	if err != nil {
		return err
	}
	return a.applyReceipt(c, r)
}

func (a *API) applyReceipt(c call, r receipts.Receipt) error {
	letter, err := a.receivedLetter(c)
	if err != nil {
		return err
	}
	// Audit a receipt from an operator or a named user. One from a back-office program is routine.
	if c.client.May(config.ScopeOperate) || c.user != "" {
		if err := a.audit(c, "inbox_receipt", letter.System, store.Detail{MessageID: letter.ID}); err != nil {
			return err
		}
	}
	return a.Delivery.Receipt(c.Context(), c.client.Name, letter, r)
}

func (a *API) reply(c call) error {
	letter, err := a.receivedLetter(c)
	if err != nil {
		return err
	}
	composer, err := a.composer(c)
	if err != nil {
		return err
	}
	if composer, err = a.Outbox.Replying(c.Context(), letter, a.Config.System(letter.System), composer); err != nil {
		return err
	}
	return a.accept(c, composer)
}

func (a *API) retryReceived(c call) error { return a.steerReceived(c, "inbox_retry", a.Delivery.Retry) }

func (a *API) dismissReceived(c call) error {
	return a.steerReceived(c, "inbox_dismiss", a.Delivery.Dismiss)
}

func (a *API) rerouteReceived(c call) error {
	return a.steerReceived(c, "inbox_reroute", a.Inbox.Reroute)
}

func (a *API) rerouteInbox(c call) error {
	q := c.query()
	if err := a.audit(c, "inbox_reroute", "", store.Detail{}); err != nil {
		return err
	}
	n, err := a.Inbox.RerouteAll(c.Context(), store.InboxFilter{View: access.View(c.client), System: q.Get("system"), Endpoint: q.Get("endpoint")})
	return answer(c, n, err)
}

func (a *API) steerReceived(c call, name string, action func(context.Context, *store.ReceivedLetter) error) error {
	letter, err := a.auditedReceivedLetter(c, name, nil)
	if err != nil {
		return err
	}
	if err := action(c.Context(), letter); err != nil {
		return err
	}
	return a.showReceived(c)
}
