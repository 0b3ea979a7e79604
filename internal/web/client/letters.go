package client

import (
	"context"
	"net/url"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

// Letter is what the gateway says of a letter.
type Letter struct {
	ID             string                             `json:"id"`
	Status         string                             `json:"status"`
	ErrorCode      string                             `json:"errorCode"`
	Caveat         string                             `json:"caveat"`
	Explanation    receipts.Explanation               `json:"explanation"`
	Warnings       memo.Findings                      `json:"warnings"`
	SystemPaused   *struct{ Reason string }           `json:"systemPaused"`
	NeedsPaper     bool                               `json:"needsPaper"`
	PaperHandled   bool                               `json:"paperHandled"`
	Paper          struct{ Status, ErrorCode string } `json:"paper"`
	BatchID        string                             `json:"batchId"`
	AwaitsApproval bool                               `json:"awaitsApproval"`
	FollowUp       FollowUp                           `json:"followUp"`
	Events         []Event                            `json:"events"`
}

// FollowUp is what became of a completed legal notification or NemSMS. It is zero for other letters.
type FollowUp struct {
	Meaning string    `json:"meaning"`
	At      time.Time `json:"outcomeAt"`
	Until   time.Time `json:"followedUntil"`
}

// Event is a line of a timeline.
type Event struct {
	Time        time.Time `json:"time"`
	Type        string    `json:"type"`
	MessageID   string    `json:"messageId"`
	ErrorCode   string    `json:"errorCode"`
	Traceparent string    `json:"traceparent"`
	Note        string    `json:"note"`
}

// Settled reports whether the letter has an outcome: it is neither queued nor waiting for its business receipt.
func (l Letter) Settled() bool { return l.Status != "queued" && l.Status != "sent" }

// PaperStatus returns how far the letter has come on paper. It is empty unless Digital Post cannot take the letter.
func (l Letter) PaperStatus() lifecycle.PaperStatus {
	switch {
	case l.NeedsPaper:
		return lifecycle.PaperNeeded
	case l.PaperHandled:
		return lifecycle.PaperHandled
	}
	return lifecycle.PaperStatus(l.Paper.Status)
}

// Letter returns a letter's state.
func (c *Client) Letter(ctx context.Context, id string) (Letter, error) {
	return Call[Letter](ctx, c, Request{Method: "GET", Path: "/v1/messages/" + url.PathEscape(id)})
}

// Follow waits until a letter is settled, and reports each of its events once. It waits out a restart of the gateway.
func (c *Client) Follow(ctx context.Context, id string, report func(Event)) (Letter, error) {
	return c.FollowUntil(ctx, id, Letter.Settled, report)
}

// FollowUntil is [Client.Follow] for another end.
func (c *Client) FollowUntil(ctx context.Context, id string, done func(Letter) bool, report func(Event)) (Letter, error) {
	for seen, lastAnswer, pause := 0, time.Now(), 100*time.Millisecond; ; pause = min(pause*3/2, 2*time.Second) {
		asking, cancel := context.WithTimeout(ctx, maxOutage)
		l, err := c.Letter(asking, id)
		cancel()
		if err == nil {
			lastAnswer = time.Now()
		} else if shouldGiveUp(err, lastAnswer) {
			return l, err
		}
		for ; seen < len(l.Events); seen++ {
			report(l.Events[seen])
		}
		if err == nil && done(l) {
			return l, nil
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return l, ctx.Err()
		}
	}
}

// Has reports whether the timeline has an event of a type.
func (l Letter) Has(eventType string) bool {
	return slices.ContainsFunc(l.Events, func(e Event) bool { return e.Type == eventType })
}
