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
	done time.Duration
	windowCursor
}

// windowCursor is how far one window of a search has been read.
type windowCursor struct {
	next        string
	pages, read int
	// firstTotal is the total that the first page gave. The log changes while it is read, so a later page may give another.
	firstTotal int
	// unsorted is set if the log would not sort the window.
	unsorted bool
}

// NextEvents reads the next page of a search, and reports whether there are more. Hits with another tag, or about no
// letter, are skipped. An entry that the log shows only once the search has begun may be left out. After an error the
// same page is read again.
func (c *Client) NextEvents(ctx context.Context, s *EventSearch) (events []LoggedEvent, more bool, err error) {
	if len(s.Tags) == 0 || s.From.IsZero() || s.To.Before(s.From) {
		return nil, false, errors.New("a search of the event log needs a tag and a period")
	}
	from := s.From.Add(s.done)
	window := min(eventWindow, s.To.Sub(from))
	cursor := s.windowCursor
	page, err := c.eventPage(ctx, cursor.query(s.Tags, from, window))
	if cursor.pages == 0 && mayRefuseSorting(err) {
		cursor.unsorted = true
		page, err = c.eventPage(ctx, cursor.query(s.Tags, from, window))
	}
	if err != nil {
		return nil, false, err
	}
	ended, err := cursor.advance(page)
	if err != nil {
		return nil, false, err
	}
	if ended {
		s.done, cursor = s.done+window, windowCursor{}
	}
	s.windowCursor = cursor
	return page.tagged(s.Tags), !ended || s.From.Add(s.done).Before(s.To), nil
}

func (w windowCursor) query(tags []string, from time.Time, window time.Duration) url.Values {
	query := url.Values{"size": {strconv.Itoa(eventPageSize)}, "dateFrom": {eventTime(from)}, "dateTo": {eventTime(from.Add(window))}}
	for _, tag := range tags {
		query.Add("eventTag", `"`+tag+`"`)
	}
	if !w.unsorted {
		query.Set("sortFields", "eventTime:asc,id:asc") // a cursor wants an order that is ascending and has no ties (3.3.3)
	}
	if w.next != "" {
		query.Set("next", w.next)
	}
	return query
}

// mayRefuseSorting reports whether an error may be the answer to a field that cannot be sorted by. The guide does not say
// which can, and it shows the event log's cursor only in the log's own order (7.1).
func mayRefuseSorting(err error) bool {
	failure, ok := errors.AsType[*Error](err)
	return ok && (failure.Status == http.StatusBadRequest || failure.Status == http.StatusInternalServerError)
}

// advance moves past a page, and reports whether that was the window's last.
func (w *windowCursor) advance(page eventPage) (ended bool, err error) {
	total := *page.Total
	if w.pages == 0 {
		w.firstTotal = total
	}
	w.pages, w.read = w.pages+1, w.read+len(page.Hits)
	last := len(page.Hits) == 0 || page.Next == ""
	switch {
	case !last && page.Next == w.next: // the same page again
		return false, errCutShort()
	case last && w.read < min(w.firstTotal, total): // an entry that shows late may be counted, and lie behind the cursor
		return false, errCutShort()
	case last, w.read >= max(w.firstTotal, total) && total < maxHits: // a total may stop counting at maxHits
		return true, nil
	case w.pages > maxSearchPages:
		return false, unusableContent("the list of events has no end")
	}
	w.next = page.Next
	return false, nil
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
