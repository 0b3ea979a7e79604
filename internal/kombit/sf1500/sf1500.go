// Package sf1500 calls the SOAP services of Fælleskommunalt Organisationssystem, version 6, and reads KLE subjects
// from Klassifikation, whose service has the same form. Section numbers are those of KOMBIT's service description.
//
// The failure model:
//
//   - Only a signed answer counts. A [Status] is therefore the service's own word.
//   - A read is tried three times during an outage, and gives all that was asked for or an error.
//   - A write is never repeated on a guess. If it may have been made, its error is [ErrUnconfirmed].
//   - After a SOAP fault, a call is made once more with a new token. A write keeps its TransactionUUID, by which the
//     service refuses to make it twice (7.5).
package sf1500

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"
	"github.com/google/uuid"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/sts"
	"github.com/postbud/postbud/internal/kombit/wss"
	"github.com/postbud/postbud/transport"
)

const readTries = 3

// Client calls the services. It is safe for concurrent use.
type Client struct {
	config  *config.OrganisationSOAP
	web     *http.Transport
	soap    *wss.Client
	tokens  *sts.Client
	trusted []*x509.Certificate
}

// New loads the certificates of an organisation that has a soap section. It makes no call.
func New(o *config.Organisation, dial system.Dialer) (*Client, error) {
	web, own, err := sts.NewTransport(o.KeyPair, o.CAFile, dial)
	if err != nil {
		return nil, err
	}
	var trusted []*x509.Certificate
	for _, file := range o.SOAP.SigningCerts {
		found, err := transport.ReadCertificates(string(file))
		if err != nil {
			return nil, fmt.Errorf("signing_certs: %w", err)
		}
		trusted = append(trusted, found...)
	}
	soap, err := wss.NewClient(web, own, trusted)
	if err != nil {
		return nil, err
	}
	return &Client{config: o.SOAP, web: web, soap: soap, trusted: trusted, tokens: sts.NewSOAP(soap, o.SOAP.TokenURL, o.CVR)}, nil
}

// Signers returns the certificates that may sign an answer.
func (c *Client) Signers() []*x509.Certificate { return c.trusted }

// Close closes idle connections.
func (c *Client) Close() { c.web.CloseIdleConnections() }

// Code is a StatusKode (chapter 6).
type Code int

// The codes that callers act on.
const (
	done          Code = 20
	seenBefore    Code = 21
	NotAuthorised Code = 41
	NotFound      Code = 44
	unavailable   Code = 53
)

var meanings = map[Code]string{
	seenBefore:    "it has had this transaction before",
	40:            "the input is wrong",
	NotAuthorised: "not authorised; the service agreement needs the role Udstil to read, or Rediger Organisation to write too",
	NotFound:      "the object does not exist, or the service agreement does not cover it",
	45:            "the registration lies in the future; check this machine's clock",
	46:            "the period of registration is wrong",
	47:            "the period of effect is wrong",
	48:            "a rule is broken",
	49:            "the object's life cycle forbids it",
	51:            "there is no such service",
	unavailable:   "the service is unavailable; try again later",
	55:            "it does not have this version",
}

// Status is an answer with another code than 20.
type Status struct {
	Code Code
	Text string
}

func (s Status) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("it answered %d, %.200q: %s", s.Code, s.Text, meanings[s.Code]), ": ")
}

// Is reports whether an error is an answer with this code.
func (code Code) Is(err error) bool {
	s, answered := errors.AsType[Status](err)
	return answered && s.Code == code
}

// ErrUnconfirmed means that a write may or may not have been made. Read the object to learn which.
var ErrUnconfirmed = errors.New("the change may or may not have been made")

// operation is one operation of one service.
type operation struct {
	// name says which, in an error.
	name, url, action, entityID string
	input                       *etree.Element
}

// operation returns an operation of a kind's service, with an empty input of the given name.
func (c *Client) operation(k *Kind, name, input string) operation {
	service := strings.ToLower(k.element)
	if k.classification {
		return operation{"Klassifikation's " + name, strings.TrimRight(c.config.ClassificationURL, "/") + "/" + service + "/7",
			"http://kombit.dk/sts/klassifikation/" + service + "/" + name, "http://entityid.kombit.dk/service/klassifikation/7",
			newInput(input, "http://stoettesystemerne.dk/klassifikation/"+service+"/7/")}
	}
	path := "/organisation/" + service + "/6/"
	return operation{k.element + "'s " + name, strings.TrimRight(c.config.URL, "/") + path, "http://kombit.dk/sts/organisation/" + service + "/" + name,
		"http://stoettesystemerne.dk/service/organisation/3", newInput(input, "http://stoettesystemerne.dk"+path)}
}

// call makes a call, and once more after a SOAP fault. Sent says whether it may have reached the service.
func (c *Client) call(ctx context.Context, op operation, transactionID func() string) (output *etree.Element, sent bool, err error) {
	for range 2 {
		assertion, _, tokenErr := c.tokens.Assertion(ctx, op.entityID)
		if tokenErr != nil {
			return nil, sent, tokenErr
		}
		header := etree.NewElement("RequestHeader")
		header.CreateAttr("xmlns", "http://kombit.dk/xml/schemas/RequestHeader/1/")
		wss.Add(header, "TransactionUUID", transactionID())
		sent = true
		output, err = c.soap.Call(ctx, wss.Request{URL: op.url, Action: op.action, Header: header, Body: op.input, Assertion: assertion})
		if _, fault := errors.AsType[wss.Fault](err); !fault {
			break
		}
		c.tokens.Forget(op.entityID)
	}
	if err == nil {
		err = checkOutput(op, output)
	}
	if err != nil {
		return nil, sent, fmt.Errorf("%s: %w", op.name, err)
	}
	return output, sent, nil
}

func checkOutput(op operation, output *etree.Element) error {
	code, err := strconv.Atoi(word(output, "StandardRetur", "StatusKode"))
	if err != nil || output.Tag != strings.TrimSuffix(op.input.Tag, "Input")+"Output" {
		return errors.New("its answer is not this operation's, or has no StatusKode")
	} else if Code(code) != done {
		return Status{Code(code), word(output, "StandardRetur", "FejlbeskedTekst")}
	}
	return nil
}

func (c *Client) read(ctx context.Context, op operation) (*etree.Element, error) {
	for try := 1; ; try++ {
		output, _, err := c.call(ctx, op, uuid.NewString)
		if _, outage := errors.AsType[wss.Outage](err); try == readTries || !outage && !unavailable.Is(err) {
			return output, err
		}
		select {
		case <-time.After(time.Duration(try) * time.Second):
		case <-ctx.Done():
			return nil, err
		}
	}
}

func (c *Client) write(ctx context.Context, op operation) (*etree.Element, error) {
	id := uuid.NewString()
	output, sent, err := c.call(ctx, op, func() string { return id })
	if _, refused := errors.AsType[Status](err); err != nil && sent && (!refused || seenBefore.Is(err)) {
		return nil, fmt.Errorf("%w; %w", err, ErrUnconfirmed)
	}
	return output, err
}
