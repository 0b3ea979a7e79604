package world

import (
	"slices"
	"strings"
	"time"
)

// FeedEvent is an event as the feed shows it.
type FeedEvent struct {
	Time                                                            time.Time
	ID, Type, MessageID, AnswerID, Endpoint, System, Note, By, User string
}

// FeedPage fetches a page of the client's event feed.
func (c *Caller) FeedPage(query string) Items[FeedEvent] {
	c.Helper()
	return Decode[Items[FeedEvent]](c.Get("/v1/events?" + query).Is(200))
}

// FeedOf returns the client's events whose type begins with a prefix.
func (c *Caller) FeedOf(prefix string) []FeedEvent {
	c.Helper()
	return slices.DeleteFunc(c.FeedPage("limit=1000").Items, func(e FeedEvent) bool { return !strings.HasPrefix(e.Type, prefix) })
}
