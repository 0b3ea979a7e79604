package sandbox

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/memo"
)

const (
	maxContactNumbers   = 10_000 // 4.3
	defaultContactsPage = 100    // 3.3.3
	maxContactQuery     = 1 << 20
)

// contact is an entry of the registry, as in 4.5.
type contact struct {
	ID      string `json:"id"`
	Type    string `json:"type"`
	CPR     string `json:"cprNumber,omitempty"`
	CVR     string `json:"cvrNumber,omitempty"`
	Mailbox struct {
		Status string `json:"publicRegistrationStatus"`
	} `json:"mailboxSubscription"`
	NemSMS *nemSMSSubscription `json:"nemSmsSubscription,omitempty"`
}

type nemSMSSubscription struct {
	Verified  string `json:"verificationTime"`
	Confirmed string `json:"confirmedDateTime"`
	Mobile    string `json:"mobileNumber"`
}

// findContact returns a CPR or CVR number's entry in the contact registry. It is derived from
// [lookUpRecipient], so that the registry and the business receipts cannot disagree.
func findContact(number string, t memo.IDType) (c contact, found bool) {
	to := memo.Recipient{ID: memo.ID(number), IDType: t}
	if !to.ID.Valid(t) {
		return c, false
	}
	switch lookUpRecipient(&memo.Header{Type: memo.DigitalPost, Recipient: to}).code {
	case "recipient.not.found":
		return c, false
	case "recipient.is.closed":
		c.Mailbox.Status = "CLOSED"
	case "recipient.is.exempt":
		c.Mailbox.Status = "EXEMPT"
	default:
		c.Mailbox.Status = "REGISTERED"
	}
	if number == UnknownStatusCPR {
		c.Mailbox.Status = "UNKNOWN"
	}
	if lookUpRecipient(&memo.Header{Type: memo.NemSMS, Recipient: to}).accepted() {
		const since = "1999-01-01T00:00:00.000Z"
		c.NemSMS = &nemSMSSubscription{since, since, "00000000"}
	}
	c.ID = uuid.NewSHA1(uuid.Nil, []byte(number)).String()
	if t == memo.CVR {
		c.Type, c.CVR = "COMPANY", number
	} else {
		c.Type, c.CPR = "CITIZEN", number
	}
	return c, true
}

// searchTerms are one string or a list of them (4.4).
type searchTerms []string

func (t *searchTerms) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		text = slices.Concat([]byte("["), text, []byte("]"))
	}
	return json.Unmarshal(text, (*[]string)(t))
}

// contactSearch is the body of a bulk lookup of contacts (4.3).
type contactSearch struct {
	CPR  searchTerms `json:"cprNumber"`
	CVR  searchTerms `json:"cvrNumber"`
	Page int         `json:"page"`
	Size int         `json:"size"`
}

func readContactSearch(c *call) (contactSearch, *refusal) {
	q := contactSearch{Size: defaultContactsPage}
	if c.URL.Query().Get("isBulkLookup") != "true" {
		return q, refuse(http.StatusMethodNotAllowed, "A POST to /contacts/ needs isBulkLookup=true")
	}
	decoder := json.NewDecoder(io.LimitReader(c.Body, maxContactQuery))
	decoder.DisallowUnknownFields()
	if decoder.Decode(&q) != nil {
		return q, refuse(http.StatusBadRequest, "The body must be a JSON object of at most 1 MiB. The sandbox knows cprNumber, cvrNumber, page and size")
	}
	if n := len(q.CPR) + len(q.CVR); n == 0 || n > maxContactNumbers {
		return q, refuse(http.StatusBadRequest, "cprNumber and cvrNumber must hold from 1 to 10,000 numbers in all")
	}
	if q.Page < 0 || q.Size < 1 || q.Page >= maxContactNumbers/q.Size {
		return q, refuse(http.StatusBadRequest, "page must be 0 or more and size 1 or more, and the page must end within 10,000 contacts")
	}
	return q, nil
}

func (q contactSearch) matches() (found []contact) {
	numbers, t := q.CPR, memo.CPR
	if len(q.CPR) == 0 {
		numbers, t = q.CVR, memo.CVR
	} else if len(q.CVR) > 0 {
		return nil // a contact must match every field (3.3.6), and none has both numbers
	}
	for _, number := range slices.Compact(slices.Sorted(slices.Values(numbers))) {
		if c, ok := findContact(number, t); ok {
			found = append(found, c)
		}
	}
	// The guide promises no order, so a client must not come to rely on one.
	slices.Reverse(found)
	return found
}

// contactPage is one page of a lookup's results (4.1).
type contactPage struct {
	CurrentPage    int       `json:"currentPage"`
	TotalPages     int       `json:"totalPages"`
	ElementsOnPage int       `json:"elementsOnPage"`
	TotalElements  int       `json:"totalElements"`
	Contacts       []contact `json:"contacts"`
}

// lookUpContacts answers a bulk lookup of CPR or CVR numbers (4.4).
func (s *Sandbox) lookUpContacts(c *call) (work, *refusal) {
	q, refused := readContactSearch(c)
	if refused != nil {
		return nil, refused
	}
	found := q.matches()
	total := len(found)
	page := append([]contact{}, found[min(q.Page*q.Size, total):min((q.Page+1)*q.Size, total)]...)
	return func(time.Time) answer {
		if len(page) > 0 && s.takeFault(c, DropContact).Kind != "" {
			page = page[1:]
		}
		return jsonAnswer(http.StatusOK, contactPage{q.Page, paging{q.Page, q.Size}.pages(total), len(page), total, page})
	}, nil
}

// contactsCSV returns the nightly list of registered recipients (4.6.1), as made at 03:00 last night.
// A file cannot hold everyone, so it covers the numbers 310200xxxx, 310290xxxx and 000000xx. It takes
// no lock.
func (s *Sandbox) contactsCSV() []byte {
	var list bytes.Buffer
	night := time.Now().Add(-3 * time.Hour).In(memo.Denmark()).Format(time.DateOnly)
	fmt.Fprintf(&list, "DannetDatoTid;SystemIdentifikator;KompletIndikator\n%s 03:00:00;0;1\n", night)
	list.WriteString("Modtager;ModtagerType;Indholdstype;Tilmeldt\n")
	add := func(pattern string, count int, t memo.IDType, kind string) {
		for i := range count {
			number := fmt.Sprintf(pattern, i)
			c, _ := findContact(number, t)
			if c.Mailbox.Status == "REGISTERED" || c.Mailbox.Status == "UNKNOWN" {
				fmt.Fprintf(&list, "%s;%s;D;1\n", number, kind)
			}
			if c.NemSMS != nil {
				fmt.Fprintf(&list, "%s;%s;S;1\n", number, kind)
			}
		}
	}
	add("310290%04d", 10_000, memo.CPR, "P")
	add("000000%02d", 100, memo.CVR, "V")
	add("310200%04d", 10_000, memo.CPR, "P")
	return list.Bytes()
}
