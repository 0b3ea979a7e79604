package transport

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"regexp"
	"strings"

	"github.com/postbud/postbud/memo"
)

// ContactRecord is a contact as the registry's own store has it, which a search may lag behind (4.5.3).
type ContactRecord struct {
	Contact
	ID       string
	CPR, CVR memo.ID
	// Mobile is its number for NemSMS, verified or not. It is empty if there is none.
	Mobile MobileNumber

	version json.Number
	// fields are all that Digital Post gave, each as it was written.
	fields map[string]json.RawMessage
}

// MobileNumber is a Danish number of 8 digits. It prints masked; convert it to a string to get the digits.
type MobileNumber string

var mobileForm = regexp.MustCompile(`^[2-9]\d{7}$`)

// Valid reports whether Digital Post takes the number for NemSMS.
func (m MobileNumber) Valid() bool { return mobileForm.MatchString(string(m)) }

// String masks the number.
func (m MobileNumber) String() string { return strings.Repeat("*", len(m)) }

// FetchContact reads a contact by the id that [Client.FindContacts] or a notification gives.
func (c *Client) FetchContact(ctx context.Context, id string) (ContactRecord, error) {
	return c.contactRecord(ctx, id, request{method: http.MethodGet, priority: ordinary})
}

// SetNemSMS signs a fetched contact up for NemSMS, or changes its number, and returns the contact as it then is.
// All else in the contact is sent back as it came. The old subscription is replaced whole, so that the new
// number takes over none of its verification (4.5.4). If the contact has changed since it was fetched, the
// error is [Error.Stale].
func (c *Client) SetNemSMS(ctx context.Context, fetched ContactRecord, mobile MobileNumber) (ContactRecord, error) {
	if !mobile.Valid() {
		return ContactRecord{}, errors.New("a mobile number has 8 digits, and begins with 2 to 9")
	} else if fetched.fields == nil {
		return ContactRecord{}, errors.New("the contact must come from FetchContact")
	}
	fields := maps.Clone(fetched.fields)
	fields["nemSmsSubscription"] = json.RawMessage(`{"mobileNumber":"` + string(mobile) + `"}`)
	r, err := jsonRequest(http.MethodPut, "", fields)
	if err != nil {
		return ContactRecord{}, err
	}
	r.ifMatch = fetched.version.String()
	updated, err := c.contactRecord(ctx, fetched.ID, r)
	if err == nil && updated.Mobile != mobile {
		return ContactRecord{}, unusableContent("it does not have the new mobile number")
	}
	return updated, err
}

// contactRecord makes a call about one contact, which Digital Post answers with that contact.
func (c *Client) contactRecord(ctx context.Context, id string, r request) (ContactRecord, error) {
	if !isID(id) {
		return ContactRecord{}, errors.New("a contact's id is a UUID")
	}
	r.path = "/contacts/" + id
	text, err := fetch[json.RawMessage](ctx, c, r)
	if err != nil {
		return ContactRecord{}, err
	}
	var entry contactEntry
	var more struct {
		Version            json.Number
		NemSMSSubscription struct{ MobileNumber MobileNumber }
	}
	var fields map[string]json.RawMessage
	// The decoder's error is left out, since it may quote the contact.
	if errors.Join(json.Unmarshal(text, &entry), json.Unmarshal(text, &more), json.Unmarshal(text, &fields)) != nil ||
		!strings.EqualFold(entry.ID, id) || more.Version == "" {
		return ContactRecord{}, unusableContent("it is not the contact that was asked for, with its version")
	}
	contact, err := entry.contact()
	if err != nil {
		return ContactRecord{}, err
	}
	return ContactRecord{Contact: contact, ID: id, CPR: entry.CPR, CVR: entry.CVR, Mobile: more.NemSMSSubscription.MobileNumber,
		version: more.Version, fields: fields}, nil
}
