package outbox

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

// Accept stores a draft and queues it, or holds it for approval. If the client has handed in the same letter
// before, under this key or UUID, it returns that letter instead, as a repeat.
func (o *Outbox) Accept(ctx context.Context, from access.Caller, key string, d *compose.Draft) (l *store.Letter, repeat bool, err error) {
	client := from.Client
	if !compose.IsLabel(key) {
		return nil, false, fault.New(fault.Malformed, "Idempotency-Key", "must be at most 256 characters of UTF-8")
	}
	if d.Message == nil {
		return nil, false, fault.FromFindings(d.Findings)
	}
	l = newLetter(client, d)
	l.Request.IdempotencyKey = key
	refusal := Check(client, d)
	if refusal == nil {
		refusal = o.systems[l.System].room(ctx)
	}
	if refusal != nil {
		// A letter that was valid when it first came may have a past date by now.
		if first, err := earlier(o.store.Read(ctx), l); first != nil || err != nil {
			return first, first != nil, err
		}
		return nil, false, refusal
	}
	body, err := o.store.Upload(ctx, d.XML.Reader())
	if err != nil {
		return nil, false, err
	}
	var first *store.Letter
	add := func(tx *store.Tx) (err error) {
		if first, err = displace(tx, l, d); first != nil || err != nil {
			return err
		}
		if client.NeedsApproval() {
			return addForApproval(tx, from.Person(), l, summarize(d), body)
		}
		var how lifecycle.HandIn
		if !l.Urgent {
			how.Wait = o.systems[l.System].Bulk.Wait
		}
		return tx.AddLetter(l, how, summarize(d), body)
	}
	if client.NeedsApproval() {
		err = o.store.Write(ctx, add)
	} else {
		err = o.store.WriteIn(ctx, store.Intake, add)
	}
	if err != nil || first != nil {
		o.store.Discard(ctx, body)
		return first, first != nil, err
	}
	return l, false, nil
}

// Check returns why the client may not send the draft, or nil.
func Check(client *config.Client, d *compose.Draft) error {
	if !d.Findings.Valid() {
		return fault.FromFindings(d.Findings)
	}
	for _, privilege := range []struct {
		used  bool
		field string
		scope config.Scope
	}{
		{d.Message.Header.IsMandatory(), "mandatory", config.ScopeMandatory},
		{d.Message.Header.IsLegalNotification(), "legalNotification", config.ScopeLegalNotification},
	} {
		if privilege.used && !client.May(privilege.scope) {
			return fault.New(fault.Forbidden, privilege.field, fmt.Sprintf("needs the scope %s, which this client lacks; ask the gateway's operator", privilege.scope))
		}
	}
	return nil
}

// Seed returns what the UUIDs of a request with an Idempotency-Key are made from, or ""
// if it has none. A gateway that is restored from a backup has forgotten the request, but
// gives a repeat the same UUIDs, and Digital Post takes each of those once.
// Client is the first name that the client had, so that a rename changes no UUID.
func (o *Outbox) Seed(client, key string) string {
	if key == "" {
		return ""
	}
	return fmt.Sprintf("%q %q %q", o.store.Salt(), client, key)
}

func newLetter(client *config.Client, d *compose.Draft) *store.Letter {
	h := &d.Message.Header
	return &store.Letter{UUID: h.UUID, CallersUUID: d.CallersUUID, System: d.System, Client: client.Name, Reference: d.Reference,
		Request: store.Request{Fingerprint: d.Fingerprint}, Digest: d.Digest, Urgent: d.Urgent, DeliverOn: h.DoNotDeliverUntil, Answers: answered(h)}
}

// answered returns the messageUUID of the letter that one replies to, or "".
func answered(h *memo.Header) string {
	if len(h.ReplyData) == 0 {
		return ""
	}
	return strings.ToLower(strings.TrimSpace(h.ReplyData[len(h.ReplyData)-1].ReplyUUID))
}

func summarize(d *compose.Draft) store.Summary {
	h := &d.Message.Header
	return store.Summary{Recipient: h.Recipient.ID, RecipientType: h.Recipient.IDType.Canonical(), Subject: h.Label,
		Mandatory: h.IsMandatory(), LegalNotification: h.IsLegalNotification(), NemSMS: h.Type == memo.NemSMS, Warnings: d.Findings.Warnings(), Address: d.Paper}
}

// Stage stores a letter of a batch, to wait there until the batch is released. If
// the client has handed in the same letter before, it returns that instead.
func Stage(tx *store.Tx, client *config.Client, b *store.Batch, row int64, d *compose.Draft, body *store.Upload) (first *store.Letter, err error) {
	l := newLetter(client, d)
	l.Batch, l.Row = b.Seq, row
	if first, err = displace(tx, l, d); first != nil || err != nil {
		return first, err
	}
	return nil, tx.AddLetter(l, lifecycle.HandIn{Held: true}, summarize(d), body)
}

// displace is like earlier, but first takes l's UUID back from an upload that is not
// whole. A client that repeats an upload may do so before we have seen the first break.
func displace(tx *store.Tx, l *store.Letter, d *compose.Draft) (*store.Letter, error) {
	if !d.CallersUUID && !d.SeededUUID {
		return earlier(tx.Reader, l)
	}
	other, err := tx.LetterWithSameUUID(l.UUID)
	if errors.Is(err, store.ErrNotFound) && l.Request.IdempotencyKey == "" {
		return nil, nil
	} else if errors.Is(err, store.ErrNotFound) || err == nil && other.Batch == 0 {
		return earlier(tx.Reader, l)
	} else if err != nil {
		return nil, err
	}
	b, err := tx.BatchAt(other.Batch)
	switch {
	case err != nil:
		return nil, err
	case b.Seq == l.Batch:
		return nil, memo.Finding{Code: receipts.UUIDNotUnique, Field: "id",
			Message: fmt.Sprintf("is also that of row %d; remove one, or give each letter its own", other.Row)}
	case b.Status == lifecycle.Uploading && b.Client == l.Client && b.Seq < l.Batch:
		err = errors.Join(tx.StepBatch(b, lifecycle.UploadLost{}), tx.RemoveLetter(other))
	case b.Status == lifecycle.Uploading:
		err = fault.New(fault.Conflict, "id", "is in a batch that is being uploaded; try again when that has ended")
	case b.Status == lifecycle.Abandoned:
		err = tx.RemoveLetter(other)
	}
	if err != nil {
		return nil, err
	}
	return earlier(tx.Reader, l)
}

// earlier returns the letter that l repeats, or nil.
func earlier(r store.Reader, l *store.Letter) (*store.Letter, error) {
	first, err, field := (*store.Letter)(nil), store.ErrNotFound, "Idempotency-Key"
	if l.Request.IdempotencyKey != "" {
		first, err = r.LetterByKey(l.Client, l.Request.IdempotencyKey)
	}
	if errors.Is(err, store.ErrNotFound) && l.CallersUUID {
		first, err = r.Letter(l.UUID)
		field = "id"
	}
	var same bool
	if err == nil {
		same, err = r.LetterHasFingerprint(first, l.Request.Fingerprint)
	}
	switch {
	case errors.Is(err, store.ErrNotFound):
		return nil, nil
	case err != nil:
		return nil, err
	case first.Client != l.Client || !same:
		return nil, fault.New(fault.Conflict, field, "was used for another letter; repeat that one exactly, or use a new one")
	}
	return first, nil
}
