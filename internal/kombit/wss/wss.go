// Package wss makes signed SOAP 1.2 calls as KOMBIT's services want them: the OIO IDWS profile of WS-Security.
//
// An answer is used only if a pinned certificate has signed the very Body that is returned, together with a time
// stamp that is fresh and the id of our request. A SOAP fault is not signed, so it is only ever an error.
package wss

import (
	"bytes"
	"context"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/beevik/etree"
	"github.com/google/uuid"
)

// callLimit is longer than the 120 seconds after which KOMBIT's services give up.
const callLimit = 150 * time.Second

// Client signs requests and verifies their answers. It is safe for concurrent use.
type Client struct {
	web         http.RoundTripper
	key         *rsa.PrivateKey
	certificate []byte
	trusted     []*x509.Certificate
}

// NewClient returns a client that signs as own, and takes answers that one of the trusted certificates has signed.
func NewClient(web http.RoundTripper, own tls.Certificate, trusted []*x509.Certificate) (*Client, error) {
	key, isRSA := own.PrivateKey.(*rsa.PrivateKey)
	if !isRSA {
		return nil, errors.New("the certificate's key is not RSA, which KOMBIT's SOAP services need; use the OCES3 certificate of the service agreement")
	}
	return &Client{web: web, key: key, certificate: own.Certificate[0], trusted: trusted}, nil
}

// Request is a call that is not yet signed.
type Request struct {
	URL, Action string
	// Header, if set, is one more header. It is not signed.
	Header *etree.Element
	Body   *etree.Element
	// Assertion is the XML of a SAML token. Without one, the request carries the client's certificate.
	Assertion []byte
}

// Fault is the reason in a SOAP fault.
type Fault string

func (f Fault) Error() string { return fmt.Sprintf("it answered with the fault %.200q", string(f)) }

// Outage is a call that got no SOAP answer. The same call may work later.
type Outage struct{ error }

func (o Outage) Unwrap() error { return o.error }

// Call sends a request once, and returns the content of the answer's Body. It follows no redirect.
func (c *Client) Call(ctx context.Context, r Request) (*etree.Element, error) {
	messageID := "urn:uuid:" + uuid.NewString()
	signed, err := c.sign(r, messageID, time.Now())
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, r.URL, bytes.NewReader(signed))
	if err != nil {
		return nil, err
	}
	req.Header.Set("Content-Type", fmt.Sprintf("application/soap+xml; charset=utf-8; action=%q", r.Action))
	resp, err := c.web.RoundTrip(req)
	if err != nil {
		return nil, Outage{fmt.Errorf("no answer came: %w", err)}
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(io.LimitReader(resp.Body, maxBytes+1))
	if err != nil {
		return nil, Outage{fmt.Errorf("its answer broke off: %w", err)}
	}
	envelope, err := parse(text)
	switch fault := Find(envelope, "Body", "Fault"); {
	case fault != nil:
		return nil, Fault(textOf(Find(fault, "Reason", "Text")))
	case resp.StatusCode >= http.StatusInternalServerError || resp.StatusCode == http.StatusTooManyRequests:
		return nil, Outage{fmt.Errorf("it answered %d", resp.StatusCode)}
	case resp.StatusCode != http.StatusOK:
		return nil, fmt.Errorf("it answered %d; check the address and the service agreement", resp.StatusCode)
	case err != nil:
		return nil, fmt.Errorf("its answer cannot be read: %w", err)
	}
	content, err := verify(envelope, c.trusted, messageID, time.Now())
	if err != nil {
		return nil, fmt.Errorf("its answer is not trusted: %w", err)
	}
	return content, nil
}

// Find follows a path of local names down from an element, which may be nil. It returns nil if the path leads nowhere.
func Find(e *etree.Element, path ...string) *etree.Element {
	for i := 0; i < len(path) && e != nil; i++ {
		e = e.SelectElement(path[i])
	}
	return e
}

// Add appends an element with some text.
func Add(parent *etree.Element, name, text string) *etree.Element {
	e := parent.CreateElement(name)
	e.SetText(text)
	return e
}

func textOf(e *etree.Element) string {
	if e == nil {
		return ""
	}
	return strings.TrimSpace(e.Text())
}
