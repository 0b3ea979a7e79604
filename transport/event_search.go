package transport

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/postbud/postbud/memo"
)

// The tags of the entries that come after a letter's business receipt.
const (
	TagServed         = "MESSAGE_LEGALLY_NOTIFIED"
	TagNemSMSSent     = "NEM_SMS_SENT_SUCCESSFULLY"
	TagNemSMSFailed   = "NEM_SMS_SEND_FAILED"
	TagNemSMSRejected = "NEM_SMS_SENT_AND_REJECTED"
)

// maxSearchPages bounds the reading of one window, at ten million entries.
const maxSearchPages = 10_000

// EventSearch is a search of the event log for all entries with one of some tags in a period, of any length.
// It holds how far [Client.NextEvents] has read.
type EventSearch struct {
	Tags     []string
	From, To time.Time

	// done is how much of the period has been read. The rest are of the window that follows it.
	done        time.Duration
	next        string
	pages, read int
}

// NextEvents reads the next page of a search, oldest first, and reports whether there are more. Hits with another tag, or
// about no letter, are skipped. After an error the same page is read again.
func (c *Client) NextEvents(ctx context.Context, s *EventSearch) (events []LoggedEvent, more bool, err error) {
	if len(s.Tags) == 0 || s.From.IsZero() || s.To.Before(s.From) {
		return nil, false, errors.New("a search of the event log needs a tag and a period")
	}
	from := s.From.Add(s.done)
	window := min(eventWindow, s.To.Sub(from))
	// A cursor skips no entry only if the order is ascending and has no ties (3.3.3).
	query := url.Values{"size": {strconv.Itoa(eventPageSize)}, "sortFields": {"eventTime:asc,id:asc"},
		"dateFrom": {eventTime(from)}, "dateTo": {eventTime(from.Add(window))}}
	for _, tag := range s.Tags {
		query.Add("eventTag", `"`+tag+`"`)
	}
	if s.next != "" {
		query.Set("next", s.next)
	}
	page, err := c.eventPage(ctx, query)
	if err != nil {
		return nil, false, err
	}
	read := s.read + len(page.Hits)
	switch {
	case read >= *page.Total && (*page.Total < maxHits || len(page.Hits) == 0): // a total may stop counting at maxHits
		s.done, s.next, s.pages, s.read = s.done+window, "", 0, 0
		more = s.From.Add(s.done).Before(s.To)
	case len(page.Hits) == 0 || page.Next == "" || page.Next == s.next:
		return nil, false, errCutShort()
	case s.pages >= maxSearchPages:
		return nil, false, &Error{Reason: NoAnswer, Status: http.StatusOK, Err: errors.New("the list of events has no end")}
	default:
		s.next, s.pages, s.read, more = page.Next, s.pages+1, read, true
	}
	return page.tagged(s.Tags), more, nil
}

// tagged returns the hits that have one of the tags, and are about a letter.
func (p eventPage) tagged(tags []string) (events []LoggedEvent) {
	for _, hit := range p.Hits {
		var e eventEntry
		_ = json.Unmarshal(hit, &e) // a field of another type is left empty
		// Digital Post only tries to add the metaProperties (7.2.1).
		e.Meta.MessageUUID = cmp.Or(e.Meta.MessageUUID, e.Event.MemoID)
		if slices.Contains(tags, e.Tag) && memo.IsUUID(e.Meta.MessageUUID) {
			events = append(events, e.logged())
		}
	}
	return events
}
