package sandbox

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"
)

const basePath = "/apis/v1"

// Operation names a kind of call, such as one of Digital Post's REST services (10.4).
type Operation string

// The operations.
const (
	OpSend              Operation = "send"                // POST /memos/
	OpSendBulk          Operation = "send-bulk"           // POST /memos-bulk/
	OpRecall            Operation = "recall"              // DELETE /memos/{id}
	OpListReceipts      Operation = "list-receipts"       // GET /receipts-bulk/
	OpListReceiptIDs    Operation = "list-receipt-ids"    // GET /receipts/
	OpFetchReceipt      Operation = "fetch-receipt"       // GET /receipts/{id}
	OpDeleteReceipt     Operation = "delete-receipt"      // DELETE /receipts/{id}
	OpListMemos         Operation = "list-memos"          // GET /memos/
	OpFetchMemo         Operation = "fetch-memo"          // GET /memos/{id}
	OpReceipt           Operation = "receipt"             // POST /memos/{id}/receipt
	OpContacts          Operation = "contacts"            // POST /contacts/
	OpFetchContact      Operation = "fetch-contact"       // GET /contacts/{id}
	OpUpdateContact     Operation = "update-contact"      // PUT /contacts/{id}
	OpListSubscriptions Operation = "list-subscriptions"  // GET /contacts/subscriptions/ and /organisations/subscriptions/
	OpWriteSubscription Operation = "write-subscription"  // POST, PUT and DELETE there
	OpListEvents        Operation = "list-events"         // GET /events/
	OpListOrganisations Operation = "list-organisations"  // GET /organisations/
	OpListContactPoints Operation = "list-contact-points" // GET /contact-points/
)

// route binds an operation to the function that reads its requests.
type route struct {
	operation    Operation
	method, path string
	read         func(*Sandbox, *call) (work, *refusal)
}

var routes = []route{
	{OpSend, http.MethodPost, "/memos/", (*Sandbox).send},
	{OpSendBulk, http.MethodPost, "/memos-bulk/", (*Sandbox).send},
	{OpRecall, http.MethodDelete, "/memos/{id}", (*Sandbox).recall},
	{OpListReceipts, http.MethodGet, "/receipts-bulk/", (*Sandbox).listReceipts},
	{OpListReceiptIDs, http.MethodGet, "/receipts/", (*Sandbox).listReceiptIDs},
	{OpFetchReceipt, http.MethodGet, "/receipts/{id}", (*Sandbox).fetchReceipt},
	{OpDeleteReceipt, http.MethodDelete, "/receipts/{id}", (*Sandbox).deleteReceipt},
	{OpListMemos, http.MethodGet, "/memos/", (*Sandbox).listMemos},
	{OpFetchMemo, http.MethodGet, "/memos/{id}", (*Sandbox).fetchMemo},
	{OpReceipt, http.MethodPost, "/memos/{id}/receipt", (*Sandbox).takeReceipt},
	{OpContacts, http.MethodPost, "/contacts/", (*Sandbox).lookUpContacts},
	{OpFetchContact, http.MethodGet, "/contacts/{id}", (*Sandbox).fetchContact},
	{OpUpdateContact, http.MethodPut, "/contacts/{id}", (*Sandbox).updateContact},
	{OpListSubscriptions, http.MethodGet, "/contacts/subscriptions/", (*Sandbox).listSubscriptions},
	{OpListSubscriptions, http.MethodGet, "/organisations/subscriptions/", (*Sandbox).listSubscriptions},
	{OpWriteSubscription, http.MethodPost, "/contacts/subscriptions/", (*Sandbox).createSubscription},
	{OpWriteSubscription, http.MethodPost, "/organisations/subscriptions/", (*Sandbox).createSubscription},
	{OpWriteSubscription, http.MethodPut, "/contacts/subscriptions/{id}", (*Sandbox).updateSubscription},
	{OpWriteSubscription, http.MethodPut, "/organisations/subscriptions/{id}", (*Sandbox).updateSubscription},
	{OpWriteSubscription, http.MethodDelete, "/contacts/subscriptions/{id}", (*Sandbox).deleteSubscription},
	{OpFetchSystem, http.MethodGet, "/organisations/{owner}/systems/{id}", (*Sandbox).fetchSystem},
	{OpValidate, http.MethodPost, "/validations/", (*Sandbox).validateHTML},
	{OpListEvents, http.MethodGet, "/events/", (*Sandbox).listEvents},
	{OpListOrganisations, http.MethodGet, "/organisations/", (*Sandbox).listOrganisations},
	{OpListContactPoints, http.MethodGet, "/contact-points/", (*Sandbox).listContactPoints},
	{OpListContactPoints, http.MethodGet, "/organisations/{owner}/contact-points/", (*Sandbox).listContactPoints},
}

// call is one request, and what has been learnt about it.
type call struct {
	*http.Request
	operation Operation
	system    *system
	letters   []string  // the messageUUIDs that it holds or names, in lower case
	memos     int       // how many MeMos it holds
	fault     FaultKind // the one that changes its answer, if any
	// answerAfter, if set, holds the answer back until it is closed.
	answerAfter <-chan struct{}
}

// refuse words a refusal as the service that was called does.
func (c *call) refuse(r *refusal) answer {
	if c.operation == OpSendPaper {
		return kombiRefusal(r)
	}
	return r.answer()
}

// work is the effect of a request that has been read. It runs with Sandbox.mu held.
type work func(now time.Time) answer

func (s *Sandbox) apiRoutes() http.Handler {
	router := chi.NewRouter()
	for _, rt := range routes {
		router.Method(rt.method, basePath+rt.path, s.handler(rt))
		if strings.HasSuffix(rt.path, "{id}") { // 10.8.3 writes an id both with and without a slash after it
			router.Method(rt.method, basePath+rt.path+"/", s.handler(rt))
		}
	}
	unknown := func(status int) http.HandlerFunc {
		return s.handler(route{read: func(*Sandbox, *call) (work, *refusal) {
			return nil, refuse(status, "The sandbox has no such service. Check the method, the base "+basePath+" and the closing slash")
		}})
	}
	router.NotFound(unknown(http.StatusNotFound))
	router.MethodNotAllowed(unknown(http.StatusMethodNotAllowed))
	return router
}

func (s *Sandbox) handler(rt route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		entry := Request{
			At:          time.Now(),
			Operation:   rt.operation,
			ContentType: r.Header.Get("Content-Type"),
			Traceparent: traceparent(r.Header.Get("traceparent")),
		}
		w.Header()["traceparent"] = []string{entry.Traceparent}

		c := &call{Request: r, operation: rt.operation}
		do, refused := s.admit(c, rt, w.Header())
		// An answer in the middle of an upload may reach the client as a broken
		// pipe. So read the whole body, unless the client sent Expect: 100-continue and is refused: it then
		// sends none.
		if refused == nil || r.Header.Get("Expect") == "" {
			io.Copy(io.Discard, r.Body)
		}
		var reply answer
		if refused != nil {
			reply = c.refuse(refused)
		} else {
			reply = s.perform(c, do)
		}

		entry.Status, entry.Letters, entry.Fault = reply.status, c.memos, c.fault
		if c.system != nil {
			entry.System = c.system.Name
		}
		s.record(entry)
		if c.answerAfter != nil {
			select {
			case <-c.answerAfter:
			case <-r.Context().Done():
			}
		}

		switch c.fault {
		case TooManyRequests:
			w.Header()[remainingHeader] = []string{"0"}
		case Stall:
			<-r.Context().Done()
		case StallBody:
			if len(reply.body) > 0 {
				reply.writeHalf(w)
				<-r.Context().Done()
				return
			}
		case SlowAnswer:
			wait, cancel := context.WithTimeout(r.Context(), slowAnswerDelay)
			defer cancel()
			<-wait.Done()
		}
		reply.write(w)
	}
}

// admit identifies the caller, applies its rate limit and reads its request.
func (s *Sandbox) admit(c *call, rt route, header http.Header) (work, *refusal) {
	if slices.Contains(kombitOperations, rt.operation) {
		return rt.read(s, c) // KOMBIT has checks of its own
	}
	bucket := s.unidentified
	sys, refused := s.identify(c.Request)
	if refused == nil {
		c.system, bucket = sys, sys.bucket
	}
	if !takeToken(bucket, header) {
		return nil, refuse(http.StatusTooManyRequests, "The rate limit is exceeded. Pace calls by the X-RateLimit headers")
	}
	if refused != nil {
		return nil, refused
	}
	return rt.read(s, c)
}

// perform does a call's work and returns its answer. An injected fault may prevent either.
func (s *Sandbox) perform(c *call, do work) answer {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.takeFault(c, answerFaults...)
	c.fault = f.Kind
	if status, ok := faultStatus[f.Kind]; ok {
		return refuse(status, f.message()).answer()
	}
	switch f.Kind {
	case Stall, Cut:
		return answer{}
	case BadRequest:
		return c.refuse(&refusal{status: http.StatusBadRequest, Code: f.code(), Message: f.message()})
	case BadRequestNoCode:
		return answer{status: http.StatusBadRequest}
	case ProxyPage:
		return answer{http.StatusOK, "text/html; charset=utf-8", []byte(proxyPage)}
	case HalfBody:
		whole := do(time.Now())
		return answer{whole.status, whole.contentType, whole.body[:len(whole.body)/2]}
	case LoseAnswer:
		do(time.Now())
		return answer{}
	case UnavailableAfterWork:
		do(time.Now())
		return refuse(http.StatusServiceUnavailable, f.message()).answer()
	}
	return do(time.Now())
}

var traceparentForm = regexp.MustCompile(`^00-([0-9a-f]{32})-[0-9a-f]{16}-[0-9a-f]{2}$`)

// traceparent returns the header of 13.4.5. It continues the caller's trace, if there is one.
func traceparent(incoming string) string {
	var id [24]byte
	rand.Read(id[:])
	if match := traceparentForm.FindStringSubmatch(incoming); match != nil {
		return fmt.Sprintf("00-%s-%x-01", match[1], id[16:])
	}
	return fmt.Sprintf("00-%x-%x-01", id[:16], id[16:])
}
