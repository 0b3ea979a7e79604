package transport

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"syscall"

	"github.com/postbud/postbud/receipts"
)

// Reason is why a call failed. The set is fixed, so it suits a metric label.
type Reason string

// The reasons.
const (
	Unreachable Reason = "unreachable"  // nothing was sent
	NoAnswer    Reason = "no_answer"    // the request left, and no usable answer came
	Throttled   Reason = "throttled"    // 429
	Denied      Reason = "denied"       // 401, 403, or a certificate, a login or a host key was refused
	Refused     Reason = "refused"      // Digital Post will not take this very request
	NotFound    Reason = "not_found"    // 404: the thing is gone, or the base URL is wrong
	ServerError Reason = "server_error" // 5xx, or a status that the guide does not give
)

// Error is a failed call. Its text holds no personal data and no secret.
type Error struct {
	Reason Reason
	// Status is the HTTP status, or 0 if there was no answer.
	Status int
	// Code and Message are Digital Post's, where it gave them.
	Code    string
	Message receipts.Text
	// Traceparent is what Digital Post's support asks for (13.4.5).
	Traceparent string
	// Err is the cause, if it was not an HTTP status.
	Err error
	// FieldMessage is the message of the answer's first field error, or else Message.
	FieldMessage receipts.Text
}

// MayHaveArrived reports whether Digital Post may have acted on the request.
func (e *Error) MayHaveArrived() bool { return e.Reason == NoAnswer || e.Reason == ServerError }

// Stale reports whether an update was refused because another came first. The guide has 409 for that (2.6.3.6.1),
// and HTTP has 412.
func (e *Error) Stale() bool {
	return e.Status == http.StatusConflict || e.Status == http.StatusPreconditionFailed
}

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

var cprForm = regexp.MustCompile(`\d{6}-?\d{4}`)

// Error says what failed and, where it is known, what to do.
func (e *Error) Error() string {
	if own, ok := errors.AsType[sftpError](e.Err); ok {
		return cprForm.ReplaceAllString(own.Error(), "**********")
	}
	var text string
	switch {
	case e.Err == nil:
		text = strings.TrimSpace(fmt.Sprintf("Digital Post answered %d %s", e.Status, e.Code))
	case e.Reason == Unreachable:
		text = "cannot reach Digital Post: " + e.Err.Error()
	case e.Reason == Denied:
		text = "Digital Post refused the connection: " + e.Err.Error()
	default:
		text = "no usable answer from Digital Post: " + e.Err.Error()
	}
	// A parser's complaint may quote the answer.
	text = cprForm.ReplaceAllString(text, "**********")
	if e.Status/100 == 3 {
		return text + "; redirects are not followed, so check the URL"
	}
	if _, untrusted := errors.AsType[*tls.CertificateVerificationError](e.Err); untrusted {
		return text + "; check the address, this machine's clock, and the trusted CA certificates"
	}
	if e.Reason == Denied {
		// The checks of 2.6.1.1. Digital Post does not say which one failed.
		return text + "; likely causes: the API key is wrong or was renewed;" +
			" the certificate has expired, lacks its chain, or is for the other environment;" +
			" its CVR number is neither the system owner's nor a delegated vendor's;" +
			" this machine's IP address is not listed in Administrativ Adgang;" +
			" the system is not active there, or is not set up for this kind of call"
	}
	return text
}

// statusError is the one place that classifies HTTP statuses.
func statusError(resp *http.Response) *Error {
	var body struct {
		Code, Message string
		FieldErrors   []struct{ Code, Message string }
	}
	_ = json.NewDecoder(io.LimitReader(resp.Body, receipts.MaxSize)).Decode(&body) // proxies answer in HTML
	e := &Error{Reason: ServerError, Status: resp.StatusCode, Message: receipts.Text(body.Message), Traceparent: traceparent(resp)}
	e.FieldMessage = e.Message
	if len(body.FieldErrors) > 0 && body.FieldErrors[0].Code != "" {
		body.Code, e.FieldMessage = body.FieldErrors[0].Code, receipts.Text(body.FieldErrors[0].Message)
	}
	if receipts.IsCode(body.Code) {
		e.Code = body.Code
	}
	switch resp.StatusCode {
	case http.StatusTooManyRequests:
		e.Reason = Throttled
	case http.StatusUnauthorized, http.StatusForbidden:
		e.Reason = Denied
	case http.StatusNotFound:
		e.Reason = NotFound
	case http.StatusRequestEntityTooLarge, http.StatusConflict, http.StatusUnprocessableEntity:
		e.Reason = Refused
	case http.StatusBadRequest, http.StatusUnsupportedMediaType:
		// Without a code the answer may come from a proxy. It then stays a ServerError, so that the letter is
		// retried and not failed.
		if body.Code != "" {
			e.Reason = Refused
		}
	}
	return e
}

func networkError(err error, written bool) *Error {
	if outer, ok := errors.AsType[*url.Error](err); ok {
		err = outer.Err
	}
	// In TLS 1.3 a server refuses our certificate only after we have sent the request. It has not acted on
	// the request then.
	if alert, ok := errors.AsType[*net.OpError](err); ok && alert.Op == "remote error" && strings.Contains(alert.Error(), "certificate") {
		return &Error{Reason: Denied, Err: err}
	}
	if written {
		return &Error{Reason: NoAnswer, Err: err}
	}
	return &Error{Reason: Unreachable, Err: err}
}

// whyClosed returns the TLS alert for which net/http closed a connection, or else err. A write that was under way
// reports only that it is closed, while the connection keeps the alert for the next read.
func whyClosed(conn net.Conn, err error) error {
	_ = conn.Close() // so that the read cannot wait
	_, cause := conn.Read(make([]byte, 1))
	if alert, ok := errors.AsType[*net.OpError](cause); ok && alert.Op == "remote error" {
		return cause
	}
	return err
}

// Probe makes a call that is safe to repeat, and returns why it fails. A server that refuses the certificate may hang up
// before its reason has been read, so Probe tries up to five times for a better answer than a broken connection.
func Probe(call func() error) error {
	err := call()
	for tries := 1; tries < 5 && (errors.Is(err, syscall.EPIPE) || errors.Is(err, syscall.ECONNRESET)); tries++ {
		err = call()
	}
	return err
}

// proxyRefusal says that a refusal came from the proxy. net/http's bare "Forbidden" would look like
// Digital Post's answer.
func proxyRefusal(_ context.Context, _ *url.URL, _ *http.Request, resp *http.Response) error {
	if resp.StatusCode == http.StatusOK {
		return nil
	}
	return fmt.Errorf("the outbound proxy answered %d; check its credentials, and that it allows Digital Post's host", resp.StatusCode)
}

var traceparentForm = regexp.MustCompile(`^[0-9a-f]{2}-[0-9a-f]{32}-[0-9a-f]{16}-[0-9a-f]{2}$`)

func traceparent(resp *http.Response) string {
	return traceparentForm.FindString(resp.Header.Get("Traceparent"))
}
