package sandbox

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// event is an entry in the event log (7.2), with the fields that say whether a letter was accepted.
type event struct {
	Subject string            `json:"subject"`
	Type    string            `json:"type"`
	Tag     string            `json:"eventTag"`
	Time    time.Time         `json:"eventTime"`
	Event   map[string]string `json:"eventProperties"`
	Meta    map[string]string `json:"metaProperties"`
}

func newEvent(at time.Time, subject, kind, tag string, meta map[string]string) event {
	return event{subject, kind, tag, at.UTC(), map[string]string{}, meta}
}

// eventsOf returns the entries for one arrival: that it came, its verdict, and its receipt.
func eventsOf(a arrival, r receipt, now time.Time) []event {
	meta := map[string]string{"messageUUID": a.uuid, "transmissionId": r.TransmissionID}
	if a.header != nil {
		meta["recipient"], meta["title"] = string(a.header.Recipient.ID), a.header.Label
	}
	judged := newEvent(now, "MEMO", "VALIDATED", "MEMO_SEND_VALIDATED", meta)
	receipted := newEvent(now, "BUSINESS_RECEIPT", "SENT", "BUSINESS_RECEIPT_SENT", meta)
	receipted.Event["receipt-status"] = r.Status
	switch {
	case r.Status != "COMPLETED":
		judged.Type, judged.Tag = "VALIDATION_FAILED", "MEMO_SEND_VALIDATION_FAILED"
		receipted.Event["error-message"] = r.ErrorMessage
	case a.heldUntil.After(now):
		judged.Subject, judged.Tag = "DELAYED_MEMO", "DELAYED_MEMO_SEND_VALIDATED_AWAITING_DELAY"
	}
	return []event{newEvent(now, "MEMO", "RECEIVED", "MEMO_SEND_RECEIVED", meta), judged, receipted}
}

// strayHits are what a loose search might find: another letter, no letter, and entries of another shape.
var strayHits = []json.RawMessage{
	[]byte(`{"subject":"MEMO","type":"VALIDATED","eventTag":"MEMO_SEND_VALIDATED","metaProperties":{"messageUUID":"00000000-0000-4000-8000-00000000057a"}}`),
	[]byte(`{"subject":"DRAFT","type":"SAVED","eventTag":"DRAFT_SAVED","metaProperties":{}}`),
	[]byte(`{"eventTag":7,"eventTime":0,"eventProperties":[],"metaProperties":{"messageUUID":["4000"],"recipient":12345678}}`),
	[]byte(`null`),
}

// maxHits is how far page numbers reach, and where the total stops counting (3.3.3).
const maxHits = 10_000

type eventPage struct {
	CurrentPage    int    `json:"currentPage"`
	TotalPages     int    `json:"totalPages"`
	ElementsOnPage int    `json:"elementsOnPage"`
	TotalElements  int    `json:"totalElements"`
	Next           string `json:"next,omitempty"`
	Events         []hit  `json:"events"`
}

// listEvents searches the event log (7.1.1), by messageUUID or by tag.
func (s *Sandbox) listEvents(c *call) (work, *refusal) {
	p, refused := readPaging(c)
	if refused != nil {
		return nil, refused
	}
	if p.number >= maxHits/p.size {
		return nil, refuse(http.StatusBadRequest, "The page must end within 10,000 hits")
	}
	query := c.URL.Query()
	from, to := time.Now().AddDate(0, 0, -21), time.Now()
	for name, limit := range map[string]*time.Time{"dateFrom": &from, "dateTo": &to} {
		if query.Has(name) && limit.UnmarshalText([]byte(query.Get(name))) != nil {
			return nil, refuse(http.StatusBadRequest, name+" must be a time such as 2023-05-11T13:52:16.713Z")
		}
	}
	if to.After(from.AddDate(0, 3, 0)) {
		return nil, refuse(http.StatusBadRequest, "The search may cover at most 3 months")
	}
	start := p.number * p.size
	if query.Has("next") {
		after, err := strconv.ParseUint(query.Get("next"), 36, 30)
		if err != nil {
			return nil, refuse(http.StatusBadRequest, "next must be taken from an earlier page")
		}
		start = int(after)
	}
	if query.Has("metaProperties.messageUUID") == query.Has("eventTag") {
		return nil, refuse(http.StatusBadRequest, "The sandbox searches its event log either by metaProperties.messageUUID or by eventTag")
	}
	var tags []string
	for _, tag := range queryValues(c, "eventTag") {
		tags = append(tags, strings.ToUpper(strings.Trim(tag, `"'`)))
	}
	for _, id := range queryValues(c, "metaProperties.messageUUID") {
		c.letters = append(c.letters, strings.ToLower(strings.Trim(id, `"'`)))
	}
	return func(now time.Time) answer {
		found := []hit{}
		if f := s.takeFault(c, StrayEvents); f.Kind != "" {
			for i := range cmp.Or(f.Strays, len(strayHits)) * max(1, len(c.letters)) {
				found = append(found, hit{stray: strayHits[i%len(strayHits)]})
			}
		}
		var entries []event
		for _, id := range c.letters {
			entries = append(entries, c.system.log[id]...)
		}
		if len(tags) > 0 {
			entries = taggedEvents(c.system, tags)
			switch s.takeFault(c, ReverseEvents, DoubleEvents).Kind {
			case ReverseEvents:
				slices.Reverse(entries)
			case DoubleEvents:
				entries = slices.Repeat(entries, 2)
			}
		}
		f := s.takeFault(c, LaggingLog, EmptyLog)
		newest := now.Add(-time.Duration(f.LagSeconds) * time.Second)
		for _, e := range entries {
			if f.Kind != EmptyLog && !e.Time.Before(from) && !e.Time.After(to) && !e.Time.After(newest) {
				found = append(found, hit{entry: e})
			}
		}
		end, total, next := min(start+p.size, len(found)), min(len(found), maxHits), ""
		page := found[min(start, end):end]
		if len(page) > 0 {
			next = strconv.FormatInt(int64(end), 36)
		}
		return jsonAnswer(http.StatusOK, eventPage{p.number, p.pages(total), len(page), total, next, page})
	}, nil
}
