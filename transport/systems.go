package transport

import (
	"context"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
)

// RegisteredSystem is a system as it is set up in Administrativ Adgang (5.7). What the answer lacks is left empty.
type RegisteredSystem struct {
	Name string
	// Protocol is a serviceProtocol, such as REST_PULL, and Roles are systemTypes, such as RECIPIENT_DEFAULT.
	Protocol string
	Roles    []string
	// Endpoint gets MeMos or notifications of them, and ReceiptEndpoint business receipts.
	Endpoint, ReceiptEndpoint string
	ActiveFrom, ActiveTo      time.Time
}

// OwnSystem reads the registration of the system whose API key the client has (5.2). The guide names only administrators'
// roles for that, so expect [Denied].
func (c *Client) OwnSystem(ctx context.Context) (RegisteredSystem, error) {
	pair, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(c.authorization(), "Basic ")) // NewClient has encoded it
	id, _, _ := strings.Cut(string(pair), ":")
	if !memo.IsUUID(id) { // it may then be a secret, which must not go in a URL
		return RegisteredSystem{}, errors.New("the API key does not begin with the system's id")
	}
	owners, err := c.organisations(ctx, url.Values{"systemId": {id}})
	if err != nil {
		return RegisteredSystem{}, err
	}
	if len(owners) != 1 {
		return RegisteredSystem{}, errors.New("the system registry does not say which organisation has the system")
	}
	s, err := fetch[struct {
		ID, Name, ServiceProtocol, Endpoint, ReceiptEndpoint string
		SystemTypes                                          []string
		ActiveFrom, ActiveTo                                 string
	}](ctx, c, request{method: http.MethodGet, path: "/organisations/" + url.PathEscape(owners[0].ID) + "/systems/" + id, priority: ordinary})
	if err != nil {
		return RegisteredSystem{}, err
	}
	from, fromErr := registryTime(s.ActiveFrom)
	to, toErr := registryTime(s.ActiveTo)
	if !strings.EqualFold(s.ID, id) || fromErr != nil || toErr != nil {
		return RegisteredSystem{}, &Error{Reason: NoAnswer, Status: http.StatusOK, Err: errors.New("it is not this system's registration")}
	}
	return RegisteredSystem{s.Name, s.ServiceProtocol, s.SystemTypes, s.Endpoint, s.ReceiptEndpoint, from, to}, nil
}

// registryTime reads a time that may be missing, or lack its zone, which is then UTC.
func registryTime(text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return t, nil
	}
	return time.Parse(time.RFC3339, text+"Z")
}
