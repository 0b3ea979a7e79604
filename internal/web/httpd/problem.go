package httpd

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"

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

// Explain returns what a caller may be told of an error. One that is no fault of
// the caller's is logged.
func Explain(r *http.Request, err error, log *slog.Logger) Problem {
	if limit, ok := errors.AsType[*http.MaxBytesError](err); ok {
		err = fault.New(fault.TooLarge, "", fmt.Sprintf("the body is over %d bytes; send less", limit.Limit))
	} else if errors.Is(err, errBody) {
		err = fault.New(fault.Malformed, "", errBody.Error())
	}
	f := fault.From(err)
	if f == nil {
		if r.Context().Err() == nil {
			// The pattern, since the URL is the caller's text.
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

// JSON answers with a value. It returns nil, for a handler to end on: once the
// status has left, there is nobody to tell of a failure.
func JSON[T any](w http.ResponseWriter, status int, body T) error {
	write(w, status, "application/json", body)
	return nil
}

func write[T any](w http.ResponseWriter, status int, contentType string, body T) {
	w.Header().Set("Content-Type", contentType)
	w.WriteHeader(status)
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(body)
}

// Body returns a request's body, held to a limit. One that announces more fails at once.
func Body(w http.ResponseWriter, r *http.Request, limit int64) (io.Reader, error) {
	if r.ContentLength > limit {
		return nil, &http.MaxBytesError{Limit: limit}
	}
	if coding := r.Header.Get("Content-Encoding"); coding != "" && coding != "identity" {
		return nil, fault.New(fault.Unsupported, "Content-Encoding", "is not supported; send the body as it is")
	}
	return http.MaxBytesReader(w, r.Body, limit), nil
}
