package sandbox

import (
	"net/http"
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

// loggedReceipt is what the event log keeps of a business receipt.
type loggedReceipt struct {
	at                            time.Time
	transmission, status, message string
}

// recalled is the status of a loggedReceipt that records a recall.
const recalled = "recalled"

func (l loggedReceipt) events(messageUUID string) []event {
	meta := map[string]string{"messageUUID": messageUUID, "transmissionId": l.transmission}
	if l.status == recalled {
		return []event{{"DELAYED_MEMO", "MESSAGE_RECALLED", "DELAYED_MEMO_MESSAGE_RECALLED", l.at, map[string]string{}, meta}}
	}
	sent := event{"BUSINESS_RECEIPT", "SENT", "BUSINESS_RECEIPT_SENT", l.at, map[string]string{"receipt-status": l.status}, meta}
	if l.status == "COMPLETED" {
		return []event{sent, {"MEMO", "VALIDATED", "MEMO_SEND_VALIDATED", l.at, map[string]string{}, meta}}
	}
	sent.Event["error-message"] = l.message
	return []event{sent}
}

type eventPage struct {
	CurrentPage    int     `json:"currentPage"`
	TotalPages     int     `json:"totalPages"`
	ElementsOnPage int     `json:"elementsOnPage"`
	TotalElements  int     `json:"totalElements"`
	Events         []event `json:"events"`
}

// listEvents searches the event log (7.1.1), by messageUUID only.
func (s *Sandbox) listEvents(c *call) (work, *refusal) {
	p, refused := readPaging(c)
	if refused != nil {
		return nil, refused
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
	if !query.Has("metaProperties.messageUUID") {
		return nil, refuse(http.StatusBadRequest, "The sandbox searches its event log only by metaProperties.messageUUID")
	}
	for _, id := range queryValues(c, "metaProperties.messageUUID") {
		c.letters = append(c.letters, strings.ToLower(id))
	}
	return func(time.Time) answer {
		found := []event{}
		for _, id := range c.letters {
			for _, l := range c.system.log[id] {
				if !l.at.Before(from) && !l.at.After(to) {
					found = append(found, l.events(id)...)
				}
			}
		}
		start := min(p.number, p.pages(len(found))) * p.size
		page := found[min(start, len(found)):min(start+p.size, len(found))]
		return jsonAnswer(http.StatusOK, eventPage{p.number, p.pages(len(found)), len(page), len(found), page})
	}, nil
}
