package transport

import (
	"cmp"
	"context"
	"errors"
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
	// ErrorCode is the code that ErrorMessage is the text of, if the guide lists that text (13.4.3).
	ErrorCode string
	// Recipient and Subject are the letter's, where the entry has them.
	Recipient memo.ID
	Subject   receipts.Text
}

// Outcome is what an entry in the event log says of a letter.
type Outcome string

// The outcomes.
const (
	Arrived  Outcome = "arrived" // and is not judged yet
	Accepted Outcome = "accepted"
	Failed   Outcome = "failed"
	Recalled Outcome = "recalled"
)

const (
	// eventWindow is within the three months that one search may cover (7.1.1).
	eventWindow   = 88 * 24 * time.Hour
	eventPageSize = 1000
	// MaxLoggedLetters is how many letters one search of the event log may name, since they stand in its URL.
	MaxLoggedLetters = 25
)

type eventPage struct {
	Total  *int `json:"totalElements"`
	Events []struct {
		Subject, Type string
		Time          string `json:"eventTime"`
		Tag           string `json:"eventTag"`
		Event         struct {
			Status receipts.Status `json:"receipt-status"`
			Error  receipts.Text   `json:"error-message"`
		} `json:"eventProperties"`
		Meta struct {
			MessageUUID, TransmissionID string
			ReceiptStatus               receipts.Status
			Recipient                   memo.ID
			Title                       receipts.Text
		} `json:"metaProperties"`
	}
}

// Events returns what the event log has on some letters from the last 88 days. Use it to learn a
// letter's status when its business receipt is lost (10.12). An answer that is cut short, or is about
// other letters, is an error, so an empty result means that the log has nothing.
func (c *Client) Events(ctx context.Context, messageUUIDs []string) (events []LoggedEvent, err error) {
	if n := len(messageUUIDs); n == 0 || n > MaxLoggedLetters || slices.ContainsFunc(messageUUIDs, func(id string) bool { return !memo.IsUUID(id) }) {
		return nil, errors.New("a search of the event log takes 1 to 25 UUIDs")
	}
	const layout = "2006-01-02T15:04:05.000Z"
	now, asked := time.Now().UTC(), strings.Join(messageUUIDs, ",")
	query := url.Values{"metaProperties.messageUUID": messageUUIDs, "size": {strconv.Itoa(eventPageSize)},
		"dateFrom": {now.Add(-eventWindow).Format(layout)}, "dateTo": {now.Add(time.Hour).Format(layout)}}
	for n, total := 0, 1; len(events) < total; n++ {
		query.Set("page", strconv.Itoa(n))
		page, err := fetch[eventPage](ctx, c, request{method: http.MethodGet, path: "/events/?" + query.Encode(), priority: background})
		if err != nil {
			return nil, err
		}
		events = append(events, page.logged()...)
		switch {
		case page.Total == nil || len(page.Events) == 0 && len(events) < *page.Total || *page.Total > 10*eventPageSize:
			err = errors.New("it is not a whole list of events")
		case slices.ContainsFunc(events, func(e LoggedEvent) bool {
			return !memo.IsUUID(e.MessageUUID) || !strings.Contains(strings.ToLower(asked), e.MessageUUID)
		}):
			err = errors.New("it holds an event that was not asked for")
		}
		if err != nil {
			return nil, &Error{Reason: NoAnswer, Status: http.StatusOK, Err: err}
		}
		total = *page.Total
	}
	return events, nil
}

// outcomes reads the values of eventTag. The guide does not list them, so their meaning is taken from their names.
var outcomes = map[string]Outcome{
	"MEMO_SEND_RECEIVED": Arrived, "MEMO_MASS_SEND_RECEIVED": Arrived, "MEMO_EXTRACTED": Arrived,

	"MEMO_SEND_VALIDATED": Accepted, "MEMO_AVAILABLE_TO_RECIPIENT": Accepted, "MEMO_SEND_READY_FOR_FETCH": Accepted,
	"MEMO_SEND_FETCHED_BY_RECIPIENT_SYSTEM": Accepted, "MEMO_SEND_SENT_TO_RECIPIENT_SYSTEM": Accepted,
	"MEMO_SEND_FETCHED_BY_RECIPIENT_SYSTEM_FAILED": Accepted, "MEMO_SEND_SENT_TO_RECIPIENT_SYSTEM_FAILED": Accepted, // the recipient's trouble
	"DELAYED_MEMO_SEND_VALIDATED_AWAITING_DELAY": Accepted, "DELAYED_MEMO_SEND_SENT": Accepted,
	"MESSAGE_LEGALLY_NOTIFIED": Accepted, "NEM_SMS_SENT_SUCCESSFULLY": Accepted,

	"MEMO_SEND_VALIDATION_FAILED": Failed, "MEMO_SEND_FAILED": Failed, "MEMO_ARCHIVE_REJECTED": Failed, "MEMO_TRANSFORMATION_FAILED": Failed,

	"DELAYED_MEMO_MESSAGE_RECALLED": Recalled, "MEMO_MESSAGE_RECALLED": Recalled, "MEMO_SEND_RECALLED": Recalled,
	"MESSAGE_RECALLED_BY_ADMINISTRATOR": Recalled,
}

func (p eventPage) logged() (events []LoggedEvent) {
	for _, e := range p.Events {
		logged := LoggedEvent{MessageUUID: strings.ToLower(e.Meta.MessageUUID), TransmissionID: e.Meta.TransmissionID,
			Tag: e.Tag, Outcome: outcomes[e.Tag], Recipient: e.Meta.Recipient, Subject: e.Meta.Title}
		logged.At, _ = time.Parse(time.RFC3339, e.Time)
		switch {
		case logged.Outcome == Accepted, logged.Outcome == "" && e.Subject == "MEMO" && e.Type == "VALIDATED":
			logged.Status, logged.Outcome = receipts.Completed, Accepted
		case logged.Outcome == Failed:
			logged.ErrorMessage = e.Event.Error
		case e.Subject == "BUSINESS_RECEIPT" || strings.HasPrefix(e.Tag, "BUSINESS_RECEIPT_"):
			logged.Status = cmp.Or(e.Meta.ReceiptStatus, e.Event.Status)
			logged.Outcome = map[receipts.Status]Outcome{receipts.Completed: Accepted, receipts.Invalid: Failed, receipts.NotAllowed: Failed}[logged.Status]
			// The message of a failed push is about the push, not the letter (7.1.1).
			if !strings.HasPrefix(e.Type, "FAILED") && !strings.HasSuffix(e.Tag, "_FAILED") {
				logged.ErrorMessage = e.Event.Error
			}
		}
		if strings.Contains(string(logged.ErrorMessage), "must be a unique UUID") {
			logged.ErrorCode = receipts.UUIDNotUnique
		}
		events = append(events, logged)
	}
	return events
}
