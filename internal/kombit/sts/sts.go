// Package sts gets SAML tokens from KOMBIT's security token service, and makes the HTTP transport that
// every call to KOMBIT uses.
//
// A token's own signature is not checked. It comes over TLS, and is only passed on to the service that it is for.
package sts

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
)

const (
	callLimit = time.Minute
	maxAnswer = 1 << 20
	// margin is how long before its end a token is replaced. One that lasts under twice that is replaced halfway.
	margin = 10 * time.Minute
)

// WS-Trust's names for what is asked for.
const (
	trust     = "http://docs.oasis-open.org/ws-sx/ws-trust/200512"
	issue     = trust + "/Issue"
	publicKey = trust + "/PublicKey"
	samlToken = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV2.0"
)

// Settings name the token service, and who we are to it.
type Settings struct {
	// CVR is the authority that the tokens are for.
	CVR string
	URL string
	// CAFile is empty for the machine's own roots.
	CAFile  config.Path
	KeyPair config.KeyPair
}

// Client gets tokens, and keeps each until it nears its end. It is safe for concurrent use.
type Client struct {
	calls *system.Calls
	issue func(ctx context.Context, entityID string) (token, error)

	// turn is held while tokens is used. It is a channel so that a caller can stop waiting.
	turn   chan struct{}
	tokens map[string]token
}

type token struct {
	xml          []byte
	renew, until time.Time
}

// New returns a client that asks for its tokens by REST. It loads the certificates, and makes no call. calls may be nil.
func New(s Settings, calls *system.Calls, dial system.Dialer) (*Client, error) {
	web, certificate, err := NewTransport(s.KeyPair, s.CAFile, dial)
	if err != nil {
		return nil, err
	}
	web.DisableKeepAlives = true // tokens are hours apart
	return newClient(calls, restService{s, web, certificate.Certificate[0]}.issue), nil
}

func newClient(calls *system.Calls, issue func(context.Context, string) (token, error)) *Client {
	return &Client{calls: calls, issue: issue, turn: make(chan struct{}, 1), tokens: map[string]token{}}
}

// NewTransport returns a transport that speaks HTTP/1.1 and presents a certificate, which it returns too.
func NewTransport(p config.KeyPair, caFile config.Path, dial system.Dialer) (*http.Transport, tls.Certificate, error) {
	certificate, err := system.Load(p)
	if err != nil {
		return nil, certificate, err
	}
	roots, err := system.Roots(caFile)
	return &http.Transport{Proxy: http.ProxyFromEnvironment, DialContext: dial, IdleConnTimeout: 10 * time.Second, MaxResponseHeaderBytes: 256 << 10,
		TLSHandshakeTimeout: 30 * time.Second,
		// KOMBIT tells its users to turn TLS 1.3 off. A server may then ask for the certificate in a second handshake.
		TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12, MaxVersion: tls.VersionTLS12, Renegotiation: tls.RenegotiateOnceAsClient,
			GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &certificate, nil }}}, certificate, err
}

// Assertion returns the XML of a token for a service, and when it ends. A token is not returned again in its
// last 10 minutes, so a caller who asks 5 minutes before the end gets a new one.
func (c *Client) Assertion(ctx context.Context, entityID string) (xml []byte, until time.Time, err error) {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return nil, time.Time{}, ctx.Err()
	}
	t := c.tokens[entityID]
	if !time.Now().Before(t.renew) {
		call, end := c.calls.Begin(ctx, system.KombitAssertion, "", "")
		t, err = c.issue(call, entityID)
		end(err)
		if err != nil {
			return nil, time.Time{}, fmt.Errorf("KOMBIT's token service: %w", err)
		}
		c.tokens[entityID] = t
	}
	return t.xml, t.until, nil
}

// Forget drops a service's token, after the service has refused it.
func (c *Client) Forget(entityID string) {
	c.turn <- struct{}{}
	defer func() { <-c.turn }()
	delete(c.tokens, entityID)
}

type issueRequest struct {
	TokenType, RequestType, KeyType string
	AnvenderKontekst                struct{ Cvr string }
	UseKey                          []byte
	AppliesTo                       struct{ EndpointReference struct{ Address string } }
	// OnBehalfOf is always null.
	OnBehalfOf *struct{}
}

// restService is the token service's JSON interface.
type restService struct {
	settings Settings
	web      *http.Transport
	leaf     []byte
}

func (c restService) issue(ctx context.Context, entityID string) (token, error) {
	r := issueRequest{TokenType: samlToken, RequestType: issue, KeyType: publicKey, UseKey: c.leaf}
	r.AnvenderKontekst.Cvr, r.AppliesTo.EndpointReference.Address = c.settings.CVR, entityID
	body, _ := json.Marshal(r) // it holds only text
	answer, err := Post[struct{ RequestedSecurityToken struct{ Assertion []byte } }](ctx, c.web, c.settings.URL, "application/json", body)
	if err != nil {
		return token{}, err
	}
	return readAssertion(answer.RequestedSecurityToken.Assertion)
}

// readAssertion goes by the assertion's own end, since the answer's Lifetime has no time zone.
func readAssertion(text []byte) (token, error) {
	var assertion struct {
		Conditions struct {
			End time.Time `xml:"NotOnOrAfter,attr"`
		}
	}
	if err := xml.Unmarshal(text, &assertion); err != nil || assertion.Conditions.End.IsZero() {
		return token{}, errors.New("its answer has no assertion that says when it ends")
	}
	until := assertion.Conditions.End
	if !until.After(time.Now()) {
		return token{}, errors.New("its token has already ended; check this machine's clock")
	}
	return token{text, until.Add(-min(margin, time.Until(until)/2)), until}, nil
}

// StatusError is an answer other than 200 to a request for a token.
type StatusError int

func (s StatusError) Error() string {
	text := fmt.Sprint("it answered ", int(s))
	if s == http.StatusBadRequest || s == http.StatusUnauthorized || s == http.StatusForbidden {
		text += "; check that the certificate's system has a service agreement on this service for this CVR number"
	}
	return text
}

// Post asks for a token, and reads the answer as JSON. It follows no redirect, and its error quotes nothing of the answer.
func Post[T any](ctx context.Context, web *http.Transport, address, contentType string, body []byte) (answer T, err error) {
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, address, bytes.NewReader(body))
	if err != nil {
		return answer, err
	}
	req.Header = http.Header{"Content-Type": {contentType}, "Accept": {"application/json"}}
	resp, err := web.RoundTrip(req)
	if err != nil {
		return answer, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return answer, StatusError(resp.StatusCode)
	}
	text, err := io.ReadAll(io.LimitReader(resp.Body, maxAnswer))
	if err == nil && json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &answer) != nil {
		err = errors.New("its answer is not the JSON of a token, or is over 1 MiB; check the address")
	}
	return answer, err
}
