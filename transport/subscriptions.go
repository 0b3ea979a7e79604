package transport

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"strings"
)

// SubscriptionKind is what a subscription tells of. A sender system can have one of each kind.
type SubscriptionKind string

// The kinds.
const (
	ContactChanges      SubscriptionKind = "contacts"       // 4.5.5
	ContactPointChanges SubscriptionKind = "contact-points" // 5.8
)

func (k SubscriptionKind) path() string {
	if k == ContactPointChanges {
		return "/organisations/subscriptions/"
	}
	return "/contacts/subscriptions/"
}

// MaxSubscriptionMembers is the most members that a subscription can have and still be read.
const MaxSubscriptionMembers = 250_000

// Subscription has Digital Post notify an address of changes.
type Subscription struct {
	// ID and Version are Digital Post's, and are empty in one that is yet to be made.
	ID, Version     string
	NotificationURL string
	// Members are the ids of contacts, in lower case, or the CVR numbers of the authorities whose contact points
	// it covers. Digital Post leaves out those that it does not know, and gives no error.
	Members []string
	// Operations each cover a whole class, such as ALL_CITIZENS.
	Operations []string
}

// subscriptionItem is an entry in one of a subscription's lists. It is written as text, and may read back as an object.
type subscriptionItem string

func (i *subscriptionItem) UnmarshalJSON(text []byte) error {
	var object struct{ ContactID, CVRNumber, OperationType string }
	if json.Unmarshal(text, (*string)(i)) != nil && json.Unmarshal(text, &object) == nil {
		*i = subscriptionItem(cmp.Or(object.ContactID, object.CVRNumber, object.OperationType))
	}
	if *i == "" {
		// To skip it would be to drop it at the next update.
		return errors.New("a subscription has an entry of an unknown form")
	}
	return nil
}

type subscriptionAnswer struct {
	ID, NotificationURL                                                           string
	Version                                                                       json.Number
	SingleContactSubscriptions, OrganisationSubscriptions, SubscriptionOperations []subscriptionItem
}

func (a subscriptionAnswer) subscription() (Subscription, error) {
	if !isID(a.ID) || a.Version == "" {
		return Subscription{}, unusableContent("it is not a subscription with an id and a version")
	}
	s := Subscription{ID: a.ID, Version: a.Version.String(), NotificationURL: a.NotificationURL}
	for _, member := range append(a.SingleContactSubscriptions, a.OrganisationSubscriptions...) {
		s.Members = append(s.Members, strings.ToLower(string(member)))
	}
	for _, operation := range a.SubscriptionOperations {
		s.Operations = append(s.Operations, string(operation))
	}
	return s, nil
}

// Subscriptions lists the system's subscriptions of a kind.
func (c *Client) Subscriptions(ctx context.Context, kind SubscriptionKind) ([]Subscription, error) {
	answers, err := fetch[[]subscriptionAnswer](ctx, c, request{method: http.MethodGet, path: kind.path(), priority: ordinary, entries: MaxSubscriptionMembers})
	if err != nil {
		return nil, err
	} else if answers == nil {
		return nil, unusableContent("it is not a list of subscriptions")
	}
	subscriptions := make([]Subscription, len(answers))
	for i, a := range answers {
		if subscriptions[i], err = a.subscription(); err != nil {
			return nil, err
		}
	}
	return subscriptions, nil
}

// SaveSubscription makes a subscription that has no ID, and replaces one that has. If that has changed since
// it was listed, the error is [Error.Stale].
func (c *Client) SaveSubscription(ctx context.Context, kind SubscriptionKind, s Subscription) error {
	body := struct {
		URL           string   `json:"notificationUrl"`
		Contacts      []string `json:"singleContactSubscriptions,omitzero"`
		Organisations []string `json:"organisationSubscriptions,omitzero"`
		Operations    []string `json:"subscriptionOperations"`
	}{URL: s.NotificationURL, Contacts: append([]string{}, s.Members...), Operations: append([]string{}, s.Operations...)}
	if kind == ContactPointChanges {
		body.Contacts, body.Organisations = nil, body.Contacts
	}
	r, err := jsonRequest(http.MethodPost, kind.path(), body)
	if err != nil {
		return err
	}
	if s.ID != "" {
		r.method, r.path, r.ifMatch = http.MethodPut, r.path+url.PathEscape(s.ID), s.Version
	}
	r.entries = MaxSubscriptionMembers
	answer, err := fetch[subscriptionAnswer](ctx, c, r)
	if err == nil {
		_, err = answer.subscription()
	}
	return err
}

// DeleteContactSubscription deletes a subscription to [ContactChanges]. The other kind cannot be deleted (5.9).
func (c *Client) DeleteContactSubscription(ctx context.Context, s Subscription) error {
	resp, err := c.do(ctx, request{method: http.MethodDelete, path: ContactChanges.path() + url.PathEscape(s.ID), priority: ordinary, ifMatch: s.Version})
	if err == nil {
		discard(resp)
	}
	return err
}
