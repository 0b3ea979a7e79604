package transport

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/postbud/postbud/memo"
)

// Registration is a contact's publicRegistrationStatus (4.5).
type Registration string

// The registrations. A contact that is Unknown is in the registry, and may well get post.
// A number that the registry does not have gets no [Contact] at all.
const (
	Registered Registration = "REGISTERED"
	Exempt     Registration = "EXEMPT"
	Closed     Registration = "CLOSED"
	Unknown    Registration = "UNKNOWN"
)

// Contact is what the contact registry says of one number.
type Contact struct {
	Registration Registration
	// NemSMS is true if the contact has a verified mobile number (4.5.4).
	NemSMS bool
}

// contactsPerQuery is a tenth of the 10,000 numbers that a lookup may hold, since the guide says that
// the limit may change (4.3).
const contactsPerQuery = 1000

// Contacts looks up any count of numbers, and leaves out those that the registry
// does not have. The numbers must be all CPR or all CVR, since a search by two fields finds only what
// matches both (3.3.6). They are sent in POST bodies, never in a URL (4.4). An answer that is
// incomplete, or has other contacts than those asked for, is an error.
func (c *Client) Contacts(ctx context.Context, t memo.IDType, numbers []memo.ID) (map[memo.ID]Contact, error) {
	found := make(map[memo.ID]Contact, len(numbers))
	err := c.eachContact(ctx, t, numbers, func(number memo.ID, f FoundContact) error {
		found[number] = f.Contact
		return f.Unreadable
	})
	if err != nil {
		return nil, err
	}
	return found, nil
}

// FoundContact is a contact with Digital Post's id of it, in lower case.
type FoundContact struct {
	Contact
	ID string
	// Unreadable is set, and Contact is zero, if the contact's registration is not one that the guide has.
	Unreadable error
}

// FindContacts is [Client.Contacts] with each contact's id. A registration that cannot be read spoils only its own contact.
func (c *Client) FindContacts(ctx context.Context, t memo.IDType, numbers []memo.ID) (map[memo.ID]FoundContact, error) {
	found := make(map[memo.ID]FoundContact, len(numbers))
	err := c.eachContact(ctx, t, numbers, func(number memo.ID, f FoundContact) error {
		if !isID(f.ID) {
			return unusableContent("a contact's id is missing, or is not a UUID")
		}
		found[number] = f
		return nil
	})
	if err != nil {
		return nil, err
	}
	return found, nil
}

func (c *Client) eachContact(ctx context.Context, t memo.IDType, numbers []memo.ID, take func(memo.ID, FoundContact) error) error {
	// The registry would read * and ! as search operators.
	if i := slices.IndexFunc(numbers, func(id memo.ID) bool { return !id.Valid(t) }); i >= 0 {
		return fmt.Errorf("number %d is not sound; give 10 digits for the type CPR, and 8 for CVR", i)
	}
	for asked := range slices.Chunk(slices.Compact(slices.Sorted(slices.Values(numbers))), contactsPerQuery) {
		found := make(map[memo.ID]FoundContact, len(asked))
		if err := c.searchContacts(ctx, t.Canonical(), asked, found); err != nil {
			return err
		}
		for number, f := range found {
			if err := take(number, f); err != nil {
				return err
			}
		}
	}
	return nil
}

type contactQuery struct {
	CPR  []memo.ID `json:"cprNumber,omitempty"`
	CVR  []memo.ID `json:"cvrNumber,omitempty"`
	Page int       `json:"page"`
	Size int       `json:"size"`
}

type contactPage struct {
	Total    *int           `json:"totalElements"`
	Contacts []contactEntry `json:"contacts"`
}

type contactEntry struct {
	ID      string  `json:"id"`
	CPR     memo.ID `json:"cprNumber"`
	CVR     memo.ID `json:"cvrNumber"`
	Mailbox struct {
		Status Registration `json:"publicRegistrationStatus"`
	} `json:"mailboxSubscription"`
	NemSMS struct {
		Verified  string `json:"verificationTime"`
		Confirmed string `json:"confirmedDateTime"`
	} `json:"nemSmsSubscription"`
}

func (e contactEntry) contact() (Contact, error) {
	if !slices.Contains([]Registration{Registered, Exempt, Closed, Unknown}, e.Mailbox.Status) {
		return Contact{}, unusableContent("a contact's publicRegistrationStatus is missing, or is not one of the documented four")
	}
	return Contact{e.Mailbox.Status, e.NemSMS.Verified != "" || e.NemSMS.Confirmed != ""}, nil
}

// searchContacts adds every page of one search to found. The numbers are sorted.
func (c *Client) searchContacts(ctx context.Context, t memo.IDType, asked []memo.ID, found map[memo.ID]FoundContact) error {
	query := contactQuery{CPR: asked, Size: contactsPerQuery}
	if t == memo.CVR {
		query.CPR, query.CVR = nil, asked
	}
	for read, total := 0, 0; query.Page == 0 || read < total; query.Page++ {
		page, err := c.contactPage(ctx, query)
		if err != nil {
			return err
		}
		read += len(page.Contacts)
		switch {
		case page.Total == nil:
			err = errors.New("it is not a list of contacts; check the URL")
		case query.Page > 0 && *page.Total != total:
			err = errors.New("the contact registry changed between two pages; try again")
		case read > *page.Total || read < *page.Total && len(page.Contacts) == 0:
			err = fmt.Errorf("it announces %d contacts and holds %d; try again", *page.Total, read)
		default:
			total, err = *page.Total, page.addTo(found, t, asked)
		}
		if err != nil {
			return &Error{Reason: NoAnswer, Status: http.StatusOK, Err: err}
		}
	}
	return nil
}

func (c *Client) contactPage(ctx context.Context, query contactQuery) (contactPage, error) {
	r, err := jsonRequest(http.MethodPost, "/contacts/?isBulkLookup=true", query)
	if err != nil {
		return contactPage{}, err
	}
	return fetch[contactPage](ctx, c, r)
}

func (p contactPage) addTo(found map[memo.ID]FoundContact, t memo.IDType, asked []memo.ID) error {
	for _, e := range p.Contacts {
		number := e.CPR
		if t == memo.CVR {
			number = e.CVR
		}
		if _, ok := slices.BinarySearch(asked, number); !ok {
			return errors.New("it holds a contact that was not asked for")
		}
		if _, repeated := found[number]; repeated {
			return errors.New("it holds a contact twice, so another may be missing; try again")
		}
		contact, err := e.contact()
		found[number] = FoundContact{contact, strings.ToLower(e.ID), err}
	}
	return nil
}
