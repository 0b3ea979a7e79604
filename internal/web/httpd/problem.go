package httpd

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strconv"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/memo"
)

// Problem is the body of every error (RFC 9457).
type Problem struct {
	Type     string        `json:"type"`
	Title    string        `json:"title"`
	Status   int           `json:"status"`
	Detail   string        `json:"detail"`
	Errors   memo.Findings `json:"errors"`
	Warnings memo.Findings `json:"warnings,omitempty"`
}

var statuses = map[fault.Kind]int{
	fault.Malformed:       http.StatusBadRequest,
	fault.Unauthenticated: http.StatusUnauthorized,
	fault.Forbidden:       http.StatusForbidden,
	fault.NotFound:        http.StatusNotFound,
	fault.WrongMethod:     http.StatusMethodNotAllowed,
	fault.Conflict:        http.StatusConflict,
	fault.TooLarge:        http.StatusRequestEntityTooLarge,
	fault.Unsupported:     http.StatusUnsupportedMediaType,
	fault.Invalid:         http.StatusUnprocessableEntity,
	fault.TooMany:         http.StatusTooManyRequests,
	fault.QueueFull:       http.StatusServiceUnavailable,
	fault.Upstream:        http.StatusBadGateway,
	fault.Unavailable:     http.StatusServiceUnavailable,
}

// Explain turns an error into the problem that the caller is shown. An internal error is logged, and the caller
// gets only a general message.
func Explain(r *http.Request, err error, log *slog.Logger) Problem {
	if limit, ok := errors.AsType[*http.MaxBytesError](err); ok {
		err = fault.New(fault.TooLarge, "", fmt.Sprintf("the body is over %d bytes; send less", limit.Limit))
	} else if errors.Is(err, errBody) {
		err = fault.New(fault.Malformed, "", errBody.Error())
	}
	f := fault.From(err)
	if f == nil {
		if r.Context().Err() == nil {
			// Log the route's pattern, because the URL may hold personal data.
			log.Error("request failed", "route", r.Method+" "+r.Pattern, "error", err)
		}
		f = fault.From(fault.New(fault.Unavailable, "", "the gateway could not finish the request, and its log says why; try again, with the same Idempotency-Key"))
	}
	status := statuses[f.Kind]
	return Problem{"about:blank", http.StatusText(status), status, f.Error(), f.Findings.Errors(), f.Findings.Warnings()}
}

// Fail answers with a problem.
func Fail(w http.ResponseWriter, r *http.Request, err error, log *slog.Logger) {
	p := Explain(r, err, log)
	switch p.Status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusTooManyRequests:
		w.Header().Set("Retry-After", "1")
	case http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "10")
	}
	write(w, p.Status, "application/problem+json", p)
}

// JSON writes body as the response. It always returns nil, so that a handler can end with "return JSON(...)": once
// the status is sent, a failed write cannot be reported to the caller.
func JSON[T any](w http.ResponseWriter, status int, body T) error {
	write(w, status, "application/json", body)
	return nil
}

func write[T any](w http.ResponseWriter, status int, contentType string, body T) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(body)
	w.Header().Set("Content-Type", contentType)
	// With its length, an early answer is whole while the rest of the request's body is still being discarded.
	w.Header().Set("Content-Length", strconv.Itoa(text.Len()))
	w.WriteHeader(status)
	_, _ = text.WriteTo(w)
}

// Body returns a request's body, which fails when read past limit bytes. A larger Content-Length is refused at once.
func Body(w http.ResponseWriter, r *http.Request, limit int64) (io.Reader, error) {
	if r.ContentLength > limit {
		return nil, &http.MaxBytesError{Limit: limit}
	}
	if coding := r.Header.Get("Content-Encoding"); coding != "" && coding != "identity" {
		return nil, fault.New(fault.Unsupported, "Content-Encoding", "is not supported; send the body as it is")
	}
	return http.MaxBytesReader(w, r.Body, limit), nil
}
