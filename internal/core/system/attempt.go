package system

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net/http"
	"net/http/httptrace"
	"slices"
	"sync/atomic"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/transport"
)

// attempt is a call under way.
type attempt struct {
	calls *Calls
	key   callKey
	// letter is the id of the letter that the call is about, if there is one.
	letter string
	// moved is when the call last made progress. It is nil while the call does not wait for the other party, as
	// when it is being packed or waits for the rate limit.
	moved atomic.Pointer[time.Time]
	// stalled is set once a stall has been recorded. The lock of calls guards it.
	stalled bool
}

type attemptKey struct{}

// Begin starts to watch a call for the named system, endpoint or client. The call is made with the returned context,
// and its result given to end. A nil Calls records nothing.
func (c *Calls) Begin(ctx context.Context, call Call, name, letter string) (_ context.Context, end func(error)) {
	ctx, a := c.begin(ctx, callKey{call, name}, letter)
	return ctx, func(result error) { a.end(ctx, result, false) }
}

func (c *Calls) begin(ctx context.Context, key callKey, letter string) (context.Context, *attempt) {
	a := &attempt{calls: c, key: key, letter: letter}
	if c == nil {
		return ctx, a
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.underWay[a] = true
	watched := context.WithValue(ctx, attemptKey{}, a)
	return httptrace.WithClientTrace(watched, &httptrace.ClientTrace{
		GetConn:              func(string) { Moved(watched) },
		WroteRequest:         func(httptrace.WroteRequestInfo) { Moved(watched) },
		GotFirstResponseByte: func() { Moved(watched) },
		PutIdleConn:          func(error) { a.moved.Store(nil) },
	}), a
}

// Moved notes that the call of a context has made progress, and now waits for the other party. Each stage of an HTTP
// request is noted without it.
func Moved(ctx context.Context) {
	job.Moved(ctx)
	if a, ok := ctx.Value(attemptKey{}).(*attempt); ok && a.moved.Swap(new(time.Now())) == nil {
		a.calls.wakeSaver()
	}
}

// end records how a call went. With moot set, its error is an answer that shows that the call was not needed.
func (a *attempt) end(ctx context.Context, result error, moot bool) {
	c := a.calls
	if c == nil {
		return
	}
	job.Moved(ctx)
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.underWay, a)
	switch {
	case result == nil:
		c.succeeded(a)
	case moot:
		c.endRun(a.key)
	case errors.Is(ctx.Err(), context.Canceled), ctx.Err() != nil && a.moved.Load() == nil, errors.Is(result, ErrUndecided):
		// We gave up, which says nothing of the other party.
	default:
		c.failed(a, result, *cmp.Or(a.moved.Load(), new(time.Now()))) // a call that timed out has failed since it last moved
	}
}

// ErrUndecided ends a call that says nothing of the other party: it was never made, or how it went shows only later.
var ErrUndecided = errors.New("the call has no result")

// Begin starts to watch a call to Digital Post, which may be about one letter. The call is made with the returned
// context, and its result given to end, which returns it.
func (s *System) Begin(ctx context.Context, call Call, letter string) (_ context.Context, end func(error) error) {
	watched, a := s.calls.begin(ctx, callKey{call, s.Name}, letter)
	if s.SFTP != nil && slices.Contains([]Call{ListReceipts, ReadReceipts, DeleteReceipt}, call) {
		Moved(watched)
	}
	return watched, func(result error) error {
		failure, called := errors.AsType[*transport.Error](result)
		switch {
		case result == nil:
			s.calls.count(Outcome{s.Name, call, ""})
			a.end(ctx, nil, false)
		case called:
			s.calls.count(Outcome{s.Name, call, failure.Reason})
			a.end(ctx, failure, moot(call, failure))
		default:
			a.end(ctx, ErrUndecided, false)
		}
		return s.react(context.WithoutCancel(ctx), call, result, ctx.Err() != nil)
	}
}

// Heard records a result that Digital Post gives after the call has ended.
func (s *System) Heard(call Call, result error) {
	(&attempt{calls: s.calls, key: callKey{call, s.Name}}).end(context.Background(), result, false)
}

// moot reports whether a failure only says that the letter or receipt is gone, or has been dealt with.
func moot(call Call, failure *transport.Error) bool {
	return (failure.Reason == transport.NotFound || failure.Status == http.StatusConflict) &&
		slices.Contains([]Call{Recall, DeleteReceipt, FetchMemo, SendReceipt}, call)
}

// Needless notes that nothing waits for a kind of call, so that its failures are no longer a concern.
func (s *System) Needless(call Call) {
	s.calls.mu.Lock()
	defer s.calls.mu.Unlock()
	s.calls.endRun(callKey{call, s.Name})
}

// NextPoll returns when to poll again after a poll has ended. A first failure is tried again soon, so that a blip is
// over before it becomes a concern.
func (s *System) NextPoll(call Call) time.Time {
	s.calls.mu.Lock()
	defer s.calls.mu.Unlock()
	if s.calls.track(callKey{call, s.Name}).failures == 1 {
		return time.Now().Add(min(s.PollInterval, 15*time.Second))
	}
	return time.Now().Add(s.PollInterval)
}

// Watched returns a reader of a call's body, each read of which counts as progress.
func Watched(ctx context.Context, body io.Reader) io.Reader { return watchedReader{ctx, body} }

type watchedReader struct {
	call context.Context
	body io.Reader
}

func (w watchedReader) Read(p []byte) (int, error) {
	Moved(w.call)
	return w.body.Read(p)
}
