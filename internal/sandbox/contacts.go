package sandbox

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"time"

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
	Version int    `json:"version"`
	Type    string `json:"type"`
	CPR     string `json:"cprNumber,omitempty"`
	CVR     string `json:"cvrNumber,omitempty"`
	Mailbox struct {
		Status string `json:"publicRegistrationStatus"`
	} `json:"mailboxSubscription"`
	NemSMS *nemSMSSubscription `json:"nemSmsSubscription,omitempty"`
}

type nemSMSSubscription struct {
	Verified  *string `json:"verificationTime"`
	Confirmed *string `json:"confirmedDateTime"`
	Mobile    string  `json:"mobileNumber"`
}

func (c Contact) entry(number string) contact {
	e := contact{ID: ContactID(number), Version: c.Version, Type: "CITIZEN", CPR: number}
	if len(number) == 8 {
		e.Type, e.CPR, e.CVR = "COMPANY", "", number
	}
	e.Mailbox.Status = c.Status
	if c.Mobile != "" {
		e.NemSMS = &nemSMSSubscription{Mobile: c.Mobile}
	}
	if c.Mobile != "" && c.Verified {
		since := new("1999-01-01T00:00:00.000Z")
		e.NemSMS.Verified, e.NemSMS.Confirmed = since, since
	}
	return e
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

func (q contactSearch) matches(get func(number string) Contact) (found []contact) {
	numbers, t := q.CPR, memo.CPR
	if len(q.CPR) == 0 {
		numbers, t = q.CVR, memo.CVR
	} else if len(q.CVR) > 0 {
		return nil // a contact must match every field (3.3.6), and none has both numbers
	}
	for _, number := range slices.Compact(slices.Sorted(slices.Values(numbers))) {
		if c := get(number); c.Status != "" && memo.ID(number).Valid(t) {
			found = append(found, c.entry(number))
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
	return func(time.Time) answer {
		get := s.contacts.get
		if s.takeFault(c, StaleSearch).Kind != "" {
			get = firstContact
		}
		found := q.matches(get)
		total := len(found)
		page := append([]contact{}, found[min(q.Page*q.Size, total):min((q.Page+1)*q.Size, total)]...)
		if len(page) > 0 && s.takeFault(c, DropContact).Kind != "" {
			page = page[1:]
		}
		return jsonAnswer(http.StatusOK, contactPage{q.Page, paging{q.Page, q.Size}.pages(total), len(page), total, page})
	}, nil
}

// contactsCSV returns the nightly list of registered recipients (4.6.1), as made at 03:00 last night.
// A file cannot hold everyone, so it covers the numbers 310200xxxx, 310290xxxx and 000000xx. It shows
// no change that has been made since the start, and takes no lock.
func (s *Sandbox) contactsCSV() []byte {
	var list bytes.Buffer
	night := time.Now().Add(-3 * time.Hour).In(memo.Denmark()).Format(time.DateOnly)
	fmt.Fprintf(&list, "DannetDatoTid;SystemIdentifikator;KompletIndikator\n%s 03:00:00;0;1\n", night)
	list.WriteString("Modtager;ModtagerType;Indholdstype;Tilmeldt\n")
	add := func(pattern string, count int, kind string) {
		for i := range count {
			number := fmt.Sprintf(pattern, i)
			c := firstContact(number)
			if c.Status == "REGISTERED" || c.Status == "UNKNOWN" {
				fmt.Fprintf(&list, "%s;%s;D;1\n", number, kind)
			}
			if c.Verified {
				fmt.Fprintf(&list, "%s;%s;S;1\n", number, kind)
			}
		}
	}
	add("310290%04d", 10_000, "P")
	add("000000%02d", 100, "V")
	add("310200%04d", 10_000, "P")
	return list.Bytes()
}
