package transport

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

// LoggedEvent is an entry about a letter in Digital Post's event log (chapter 7).
type LoggedEvent struct {
	// MessageUUID is in lower case.
	MessageUUID, TransmissionID string
	At                          time.Time
	// Status is the business receipt status that the entry records, or empty if it records none.
	Status       receipts.Status
	ErrorMessage receipts.Text
	// Tag is the entry's eventTag, and Outcome what the entry says of the letter, if anything.
	Tag     string
	Outcome Outcome
	// ErrorCode is the code that ErrorMessage is the text of, if the guide lists that text for one code only (13.4.3).
	ErrorCode string
	// Recipient and Subject are the letter's, where the entry has them.
	Recipient memo.ID
	Subject   receipts.Text
	// Sender is the letter's, where the entry has it.
	Sender memo.ID
}

// Outcome is what an entry in the event log says of a letter.
type Outcome string

// The outcomes.
const (
	Arrived  Outcome = "arrived" // and is not judged yet
	Accepted Outcome = "accepted"
	Failed   Outcome = "failed"
	Recalled Outcome = "recalled"
	// Incomplete is not an entry of the log. It says that the search for this letter found too many stray
	// hits to read them all, so that the absence of an entry proves nothing.
	Incomplete Outcome = "incomplete"
)

const (
	// eventWindow is within the three months that one search may cover (7.1.1).
	eventWindow   = 88 * 24 * time.Hour
	eventPageSize = 1000
	// maxHits is how far page numbers reach, and where a total may stop counting (3.3.3).
	maxHits = 10_000
	// maxCrowdedPages bounds the reading of a search with more hits than that.
	maxCrowdedPages = 50
	// maxEventText is how many characters are kept of a field, since many pages are gathered. A real one has at most 512.
	maxEventText = 1024
	// MaxLoggedLetters is how many letters one search of the event log may name, since they stand in its URL.
	MaxLoggedLetters = 25
)

type eventPage struct {
	Total *int              `json:"totalElements"`
	Next  string            `json:"next"`
	Hits  []json.RawMessage `json:"events"`
}

type eventEntry struct {
	Subject, Type string
	Time          string `json:"eventTime"`
	Tag           string `json:"eventTag"`
	Event         struct {
		Status string `json:"receipt-status"`
		Error  string `json:"error-message"`
		MemoID string `json:"memo-id"`
	} `json:"eventProperties"`
	Meta struct {
		MessageUUID, TransmissionID, ReceiptStatus, Sender, Recipient, Title string
	} `json:"metaProperties"`
}

// Events returns what the event log has on some letters from the last 88 days. Use it to learn a
// letter's status when its business receipt is lost (10.12). Hits that are about none of the letters are
// skipped. An answer that is cut short is an error, so an empty result means that the log has nothing.
func (c *Client) Events(ctx context.Context, messageUUIDs []string) ([]LoggedEvent, error) {
	return c.EventsUntil(ctx, messageUUIDs, time.Now())
}

// EventsUntil is like [Client.Events], for the 88 days before a time.
func (c *Client) EventsUntil(ctx context.Context, messageUUIDs []string, until time.Time) ([]LoggedEvent, error) {
	if n := len(messageUUIDs); n == 0 || n > MaxLoggedLetters || slices.ContainsFunc(messageUUIDs, func(id string) bool { return !memo.IsUUID(id) }) {
		return nil, errors.New("a search of the event log takes 1 to 25 UUIDs")
	}
	var events []LoggedEvent
	query := eventQuery(messageUUIDs, until)
	for n, read := 0, 0; ; n++ {
		query.Set("page", strconv.Itoa(n))
		page, err := c.eventPage(ctx, query)
		if err != nil {
			return nil, err
		}
		read, events = read+len(page.Hits), append(events, page.about(messageUUIDs)...)
		switch {
		case *page.Total >= maxHits && len(messageUUIDs) > 1:
			return c.eventsInHalves(ctx, messageUUIDs, until)
		case *page.Total >= maxHits:
			more, err := c.crowdedEvents(ctx, messageUUIDs[0], query, n, page.Next)
			if err != nil {
				return nil, err
			}
			return append(events, more...), nil
		case read >= *page.Total:
			return events, nil
		case len(page.Hits) == 0:
			return nil, errCutShort()
		}
	}
}

func errCutShort() *Error {
	return &Error{Reason: NoAnswer, Status: http.StatusOK, Err: errors.New("it is not a whole list of events")}
}

func eventTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

func eventQuery(messageUUIDs []string, until time.Time) url.Values {
	query := url.Values{"size": {strconv.Itoa(eventPageSize)},
		"dateFrom": {eventTime(until.Add(-eventWindow))}, "dateTo": {eventTime(until.Add(time.Hour))}}
	for _, id := range messageUUIDs {
		query.Add("metaProperties.messageUUID", `"`+id+`"`) // unquoted, a part of it would match too (3.3.6)
	}
	return query
}

func (c *Client) eventPage(ctx context.Context, query url.Values) (eventPage, error) {
	page, err := fetch[eventPage](ctx, c, request{method: http.MethodGet, path: "/events/?" + query.Encode(), priority: background})
	if err == nil && (page.Total == nil || *page.Total < 0) {
		err = errCutShort()
	} else if err == nil && len(page.Hits) > maxHits {
		err = &Error{Reason: NoAnswer, Status: http.StatusOK, Err: fmt.Errorf("one page has more than %d events", maxHits)}
	}
	return page, err
}

// eventsInHalves searches for each half of the letters, so that one letter's stray hits do not hide another's entries.
func (c *Client) eventsInHalves(ctx context.Context, messageUUIDs []string, until time.Time) (events []LoggedEvent, err error) {
	for half := range slices.Chunk(messageUUIDs, (len(messageUUIDs)+1)/2) {
		found, err := c.EventsUntil(ctx, half, until)
		if err != nil {
			return nil, err
		}
		events = append(events, found...)
	}
	return events, nil
}

// crowdedEvents reads on after page n of a search for one letter that has too many hits to count. It follows
// the cursor next where there is one (3.3.3). A cursor can skip entries, so the result always ends in [Incomplete].
func (c *Client) crowdedEvents(ctx context.Context, messageUUID string, query url.Values, n int, next string) (events []LoggedEvent, err error) {
	for n++; n < maxCrowdedPages && (next != "" || query.Has("page") && n < maxHits/eventPageSize); n++ {
		query.Set("page", strconv.Itoa(n))
		if next != "" {
			query.Del("page")
			query.Set("next", next)
		}
		page, err := c.eventPage(ctx, query)
		if err != nil {
			return nil, err
		}
		if len(page.Hits) == 0 {
			break
		}
		events, next = append(events, page.about([]string{messageUUID})...), page.Next
	}
	return append(events, LoggedEvent{MessageUUID: strings.ToLower(messageUUID), Outcome: Incomplete}), nil
}

// about returns the hits that are about one of these letters.
func (p eventPage) about(messageUUIDs []string) (events []LoggedEvent) {
	for _, hit := range p.Hits {
		var e eventEntry
		// The page is valid JSON, so the only error is a field of another type, which is left empty. The rest
		// of such an entry still counts: to drop it would make the log seem silent about the letter.
		_ = json.Unmarshal(hit, &e)
		if slices.ContainsFunc(messageUUIDs, func(id string) bool { return strings.EqualFold(id, e.Meta.MessageUUID) }) {
			events = append(events, e.logged())
		}
	}
	return events
}

// outcomes reads the values of eventTag. The guide does not list them, so their meaning is taken from their names.
var outcomes = map[string]Outcome{
	"MEMO_SEND_RECEIVED": Arrived, "MEMO_MASS_SEND_RECEIVED": Arrived, "MEMO_EXTRACTED": Arrived,

	"MEMO_SEND_VALIDATED": Accepted, "MEMO_AVAILABLE_TO_RECIPIENT": Accepted, "MEMO_SEND_READY_FOR_FETCH": Accepted,
	"MEMO_SEND_FETCHED_BY_RECIPIENT_SYSTEM": Accepted, "MEMO_SEND_SENT_TO_RECIPIENT_SYSTEM": Accepted,
	"MEMO_SEND_FETCHED_BY_RECIPIENT_SYSTEM_FAILED": Accepted, "MEMO_SEND_SENT_TO_RECIPIENT_SYSTEM_FAILED": Accepted, // the recipient's trouble
	"DELAYED_MEMO_SEND_VALIDATED_AWAITING_DELAY": Accepted, "DELAYED_MEMO_SEND_SENT": Accepted,
	TagServed: Accepted, TagNemSMSSent: Accepted,

	"MEMO_SEND_VALIDATION_FAILED": Failed, "MEMO_SEND_FAILED": Failed, "MEMO_ARCHIVE_REJECTED": Failed, "MEMO_TRANSFORMATION_FAILED": Failed,

	"DELAYED_MEMO_MESSAGE_RECALLED": Recalled, "MEMO_MESSAGE_RECALLED": Recalled, "MEMO_SEND_RECALLED": Recalled,
	"MESSAGE_RECALLED_BY_ADMINISTRATOR": Recalled,
}

func (e eventEntry) logged() LoggedEvent {
	for _, text := range []*string{&e.Tag, &e.Event.Status, &e.Event.Error, &e.Meta.TransmissionID, &e.Meta.ReceiptStatus, &e.Meta.Sender, &e.Meta.Recipient, &e.Meta.Title} {
		if len(*text) > maxEventText {
			*text = fmt.Sprintf("%.*s", maxEventText, *text)
		}
	}
	logged := LoggedEvent{MessageUUID: strings.ToLower(e.Meta.MessageUUID), TransmissionID: e.Meta.TransmissionID,
		Tag: e.Tag, Outcome: outcomes[e.Tag], Sender: memo.ID(e.Meta.Sender), Recipient: memo.ID(e.Meta.Recipient), Subject: receipts.Text(e.Meta.Title)}
	logged.At, _ = time.Parse(time.RFC3339, e.Time)
	switch {
	case logged.Outcome == Accepted, logged.Outcome == "" && e.Subject == "MEMO" && e.Type == "VALIDATED":
		logged.Status, logged.Outcome = receipts.Completed, Accepted
	case logged.Outcome == Failed:
		logged.ErrorMessage = receipts.Text(e.Event.Error)
	case e.Subject == "BUSINESS_RECEIPT" || strings.HasPrefix(e.Tag, "BUSINESS_RECEIPT_"):
		logged.Status = receipts.Status(cmp.Or(e.Meta.ReceiptStatus, e.Event.Status))
		logged.Outcome = map[receipts.Status]Outcome{receipts.Completed: Accepted, receipts.Invalid: Failed, receipts.NotAllowed: Failed}[logged.Status]
		// The message of a failed push is about the push, not the letter (7.1.1).
		if !strings.HasPrefix(e.Type, "FAILED") && !strings.HasSuffix(e.Tag, "_FAILED") {
			logged.ErrorMessage = receipts.Text(e.Event.Error)
		}
	}
	if logged.ErrorMessage != "" {
		logged.ErrorCode = codeOf(logged.ErrorMessage)
	}
	return logged
}
