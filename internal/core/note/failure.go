package note

import (
	"cmp"
	"errors"
	"strconv"

	"github.com/postbud/postbud/transport"
)

// The words of an operating system or a library cannot be translated, so those are kept as the value "error".
var (
	digitalPostAnswered = define("call.answered", "{reason} {status} {code}") // worded by transport.Error
	otherFailure        = define("failure", "{error}")
	callFailures        = map[transport.Reason]Code{
		transport.Unreachable: define("call.unreachable", "{error}"),
		transport.NoAnswer:    define("call.no_answer", "{error}"),
		transport.Denied:      define("call.denied", "{error}"),
	}
)

type failure struct{ note Note }

func (f *failure) Error() string { return f.note.String() }

// Err returns an error that [Of] turns back into the note.
func (n Note) Err() error { return &failure{n} }

// Of returns the note that tells of an error.
func Of(err error) Note {
	if worded, ok := errors.AsType[*failure](err); ok {
		return worded.note
	}
	call, ok := errors.AsType[*transport.Error](err)
	switch {
	case !ok:
		return otherFailure.With(err.Error())
	case call.Err == nil:
		return digitalPostAnswered.With(string(call.Reason), strconv.Itoa(call.Status), call.Code)
	}
	return cmp.Or(callFailures[call.Reason], otherFailure).With(err.Error())
}

func answerOf(c Clause) *transport.Error {
	status, _ := strconv.Atoi(c.Values["status"])
	return &transport.Error{Reason: transport.Reason(c.Values["reason"]), Status: status, Code: c.Values["code"]}
}
