package delivery

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/retry"
)

// webhook posts one client's events, one at a time.
type webhook struct {
	*Delivery
	client *config.Client
	target *target
}

// follow reads the client's feed, and queues the events that it wants.
func (w *webhook) follow(ctx context.Context) (time.Time, error) {
	r := w.store.Read(ctx)
	from, err := r.WebhookCursor(w.client.Name)
	if err != nil {
		return time.Time{}, err
	}
	events, to, err := r.Feed(access.View(w.client), from, 200)
	if err != nil || to == from {
		return time.Time{}, err
	}
	events = slices.DeleteFunc(events, func(e store.Event) bool { return !w.client.Webhook.Wants(string(e.Type)) })
	return time.Now(), w.store.WriteIn(ctx, store.Webhook(w.client.Name), func(tx *store.Tx) error { return tx.AddWebhookCalls(w.client.Name, from, to, events) })
}

// step makes the call that is due first.
func (w *webhook) step(ctx context.Context) (time.Time, error) {
	// The lease needs no renewal, since a call's body is small.
	c, next, err := w.store.ClaimWebhookCall(ctx, w.client.Name, job.Lease+w.target.Timeout, w.admit)
	if c == nil {
		return next, err
	}
	began := time.Now()
	event, err := w.store.Read(ctx).Event(c.Event)
	if errors.Is(err, store.ErrNotFound) { // retention has removed the event
		c.Due = time.Time{}
		return next, w.store.WriteIn(ctx, store.Webhook(w.client.Name), func(tx *store.Tx) error { return tx.SaveWebhookCall(c) })
	} else if err != nil {
		return next, err
	}
	call, end := w.calls.Begin(ctx, system.Webhook, w.client.Name, fmt.Sprint(c.Event))
	failure := w.post(call, c, event)
	end(failure)
	if failure != nil && ctx.Err() != nil {
		return next, nil // the gateway is stopping
	}
	return next, w.store.WriteIn(context.WithoutCancel(ctx), store.Webhook(w.client.Name), func(tx *store.Tx) error {
		c.Due = (time.Time{})
		if failure == nil {
			return tx.SaveWebhookCall(c)
		}
		w.log.Warn("webhook failed", "client", w.client.Name, "event", c.Event, "error", failure)
		return errors.Join(w.postpone(tx, c, began), w.noteFailure(tx))
	})
}

// admit postpones a call while the webhook is blacklisted for failing too often. A skipped call does
// not count as a failure (10.9.1).
func (w *webhook) admit(tx *store.Tx, c *store.WebhookCall) (bool, error) {
	if c.FirstAttempt.IsZero() {
		c.FirstAttempt = tx.Now
	}
	until, err := w.blacklistedUntil(tx.Reader, tx.Now)
	if err != nil || until.IsZero() {
		return err == nil, err
	}
	return false, w.postpone(tx, c, tx.Now)
}

// postpone schedules a call's next attempt. After the last, the call is dropped, and the client can
// still read the event in the feed.
func (w *webhook) postpone(tx *store.Tx, c *store.WebhookCall, last time.Time) error {
	due, more := retry.Schedule(w.client.Webhook.Schedule).Next(c.FirstAttempt, last)
	c.Due = due
	if !more {
		c.Due = time.Time{}
		w.log.Warn("webhook given up; the event stays in the feed", "client", w.client.Name, "event", c.Event)
	}
	return tx.SaveWebhookCall(c)
}

func (w *webhook) noteFailure(tx *store.Tx) error {
	if err := tx.AddWebhookFailure(w.client.Name, w.client.Webhook.Blacklist.Window); err != nil {
		return err
	}
	until, err := w.blacklistedUntil(tx.Reader, tx.Now)
	if err != nil || until.IsZero() {
		return err
	}
	w.log.Error("webhook blacklisted", "client", w.client.Name, "until", until)
	return tx.AddEvent(store.Event{Type: store.WebhookBlacklisted, Detail: store.Detail{Endpoint: w.client.Name, NextAttempt: until}})
}

func (w *webhook) blacklistedUntil(r store.Reader, now time.Time) (time.Time, error) {
	failures, err := r.WebhookFailures(w.client.Name)
	return retry.Blacklist(w.client.Webhook.Blacklist).Until(failures, now), err
}

// post sends an event as standardwebhooks.com describes.
func (w *webhook) post(ctx context.Context, c *store.WebhookCall, e store.Event) error {
	body, err := json.Marshal(struct {
		Type      store.EventType `json:"type"`
		Timestamp time.Time       `json:"timestamp"`
		Data      store.Event     `json:"data"`
	}{e.Type, e.At, e})
	if err != nil {
		return err
	}
	id, now := "msg_"+c.ID, strconv.FormatInt(time.Now().Unix(), 10)
	mac := hmac.New(sha256.New, w.client.Webhook.Key())
	fmt.Fprintf(mac, "%s.%s.%s", id, now, body)
	return w.target.post(ctx, call{body: bytes.NewReader(body), size: int64(len(body)), header: http.Header{
		"Content-Type": {"application/json"}, "Webhook-Id": {id}, "Webhook-Timestamp": {now},
		"Webhook-Signature": {"v1," + base64.StdEncoding.EncodeToString(mac.Sum(nil))}}})
}
