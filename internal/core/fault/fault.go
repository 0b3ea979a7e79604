// Package fault is the error type for a refused request. A fault may be shown to the caller; any other error is
// internal, and goes to the log.
package fault

import (
	"errors"
	"fmt"
	"slices"

	"github.com/postbud/postbud/memo"
)

// Kind is a kind of refusal. Its value is also the error code of a refusal that has no more specific one.
type Kind string

// The kinds.
const (
	Malformed       Kind = "request.malformed" // it cannot be read
	Invalid         Kind = "request.invalid"   // it can be read, and is wrong
	TooLarge        Kind = "request.too_large"
	Unsupported     Kind = "request.unsupported_type"
	Unauthenticated Kind = "access.unauthenticated"
	Forbidden       Kind = "access.forbidden"
	NotFound        Kind = "not_found"
	Conflict        Kind = "conflict"
	WrongMethod     Kind = "request.wrong_method"
	TooMany         Kind = "request.too_many"
	QueueFull       Kind = "queue.full"
	Unavailable     Kind = "unavailable"     // the gateway cannot do it now
	Upstream        Kind = "upstream.failed" // an outside service did not answer
)

// Fault is a refusal, with at least one finding.
type Fault struct {
	Kind     Kind
	Findings memo.Findings
}

// New returns a refusal for one reason.
func New(kind Kind, field, message string) error {
	return &Fault{kind, memo.Findings{{Code: string(kind), Field: field, Message: message}}}
}

// FromFindings returns the refusal of input that has errors.
func FromFindings(findings memo.Findings) error {
	if slices.ContainsFunc(findings, func(f memo.Finding) bool { return f.Code == string(Malformed) }) {
		return &Fault{Malformed, findings}
	}
	return &Fault{Invalid, findings}
}

// From returns the refusal in err, or nil. An error that is a [memo.Finding] counts as a refusal.
func From(err error) *Fault {
	if finding, ok := errors.AsType[memo.Finding](err); ok {
		err = FromFindings(memo.Findings{finding})
	}
	f, _ := errors.AsType[*Fault](err)
	return f
}

// Error gives the first error.
func (f *Fault) Error() string {
	first := f.Findings.Errors()[0]
	text := first.Message
	if first.Field != "" {
		text = first.Field + ": " + text
	}
	if first.Row > 0 {
		text = fmt.Sprintf("row %d: %s", first.Row, text)
	}
	return text
}
