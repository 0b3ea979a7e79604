// Package api is the back office's HTTP interface. Its handlers only read requests and write answers;
// the rules are in the packages that they call.
package api

import (
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/ops/names"
	"github.com/postbud/postbud/internal/receive/delivery"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/send/contacts"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/internal/send/paper"
	"github.com/postbud/postbud/internal/send/pointlimits"
	"github.com/postbud/postbud/internal/web/httpd"
)

// API holds what the handlers need.
type API struct {
	Config      *config.Config
	Access      *access.Gate
	Store       *store.Store
	Spool       spool.Dir
	Budget      *budget.Budget
	Outbox      *outbox.Outbox
	PointLimits *pointlimits.Limits
	Batches     *batch.Batches
	Paper       *paper.Paper
	Inbox       *inbox.Inbox
	Delivery    *delivery.Delivery
	Contacts    *contacts.Registry
	Monitor     *health.Monitor
	Names       *names.Names
	// Served is called with each request's route and status.
	Served func(route string, status int)
	Log    *slog.Logger
}

// call is a request from a known client.
type call struct {
	*http.Request
	w      http.ResponseWriter
	client *config.Client
	// user is the subject of the JWT that the client came with, if any.
	user string
	// userName is that person's name, for people to read. Only user tells people apart.
	userName string
}

func (c call) caller() access.Caller {
	return access.Caller{Client: c.client, User: c.user, UserName: c.userName}
}

type route struct {
	method, pattern string
	// scopes are those that a client must have, all of them. With none, any client may call, and sees
	// what its own scopes allow.
	scopes []config.Scope
	handle func(call) error
	// query names the query parameters that the route takes. Any other is refused, since a misspelt
	// filter would otherwise select everything.
	query string
}

// digitalPostReceipt is the path at which Digital Post takes business receipts.
const digitalPostReceipt = "/apis/v1/memos/{id}/receipt"

func (a *API) routes() []route {
	needs := func(scopes ...config.Scope) []config.Scope { return scopes }
	send, read, inbox, operate := needs(config.ScopeSend), needs(config.ScopeRead), needs(config.ScopeInbox), needs(config.ScopeOperate)
	content := needs(config.ScopeRead, config.ScopeReadContent)
	contacts := needs(config.ScopeContacts)
	return []route{
		{"POST", "/v1/messages", send, a.sendLetter, "system reference urgent"},
		{"POST", "/v1/validate", send, a.validateLetter, "system reference urgent"},
		{"GET", "/v1/messages", read, a.listLetters, "reference status errorCode system batch row answers from to paper overdue dateAtRisk cursor limit"},
		{"POST", "/v1/messages/search", read, a.listLetters, "reference status errorCode system batch row answers from to paper overdue dateAtRisk cursor limit"},
		{"GET", "/v1/messages/{id}", read, a.showLetter, ""},
		{"GET", "/v1/messages/{id}/memo", read, a.downloadSentMemo, ""},
		{"GET", "/v1/messages/{id}/files", read, a.listSentFiles, ""},
		{"GET", "/v1/messages/{id}/files/{n}", read, a.downloadSentFile, ""},
		{"GET", "/v1/messages/{id}/proof", content, a.downloadProof, ""},
		{"DELETE", "/v1/messages/{id}", send, a.withdrawLetter, ""},
		{"POST", "/v1/contacts/lookup", send, a.lookUpContacts, "system"},
		{"POST", "/v1/contacts/nemsms", contacts, a.signUpForNemSMS, "system"},
		{"POST", "/v1/contacts/watches", contacts, a.addWatch, "system"},
		{"POST", "/v1/contacts/watches/bulk", contacts, a.addWatches, "system"},
		{"GET", "/v1/contacts/watches", contacts, a.listWatches, "cursor limit"},
		{"DELETE", "/v1/contacts/watches/{id}", contacts, a.deleteWatch, ""},
		{"GET", "/v1/contact-points", send, a.searchContactPoints, "q cvr system cursor limit"},
		{"GET", "/v1/me", nil, a.identity, ""},
		{"GET", "/v1/systems", read, a.listSystems, ""},
		{"GET", "/v1/events", nil, a.feed, "cursor limit wait"},

		{"POST", "/v1/batches", send, a.uploadBatch, "system reference mode hold lookup skipSent"},
		{"GET", "/v1/batches", read, a.listBatches, "reference status from to cursor limit"},
		{"GET", "/v1/batches/{id}", read, a.showBatch, "row"},
		{"GET", "/v1/batches/{id}/report", read, a.reportBatch, ""},
		{"POST", "/v1/batches/{id}/release", nil, a.releaseBatch, ""},
		{"DELETE", "/v1/batches/{id}", nil, a.cancelBatch, "ifHeld"},

		{"POST", "/v1/messages/{id}/paper", nil, a.addressLetter, ""},
		{"POST", "/v1/messages/{id}/paper/settle", nil, a.settlePaper, ""},
		{"POST", "/v1/paper/settle", nil, a.settleAllPaper, "paper batch system"},
		{"POST", "/v1/print-files", content, a.newPrintFile, "batch system"},
		{"GET", "/v1/print-files", read, a.listPrintFiles, "batch"},
		{"GET", "/v1/print-files/{id}/pdf", content, a.downloadPrintFile, ""},
		{"GET", "/v1/print-files/{id}/addresses", content, a.downloadAddresses, ""},
		{"POST", "/v1/print-files/{id}/posted", content, a.markPosted, ""},

		{"GET", "/v1/inbox", inbox, a.listInbox, "status system endpoint answers from to cursor limit"},
		{"POST", "/v1/inbox/search", inbox, a.listInbox, "status system endpoint answers from to cursor limit"},
		{"GET", "/v1/inbox/{id}", inbox, a.showReceived, ""},
		{"GET", "/v1/inbox/{id}/memo", inbox, a.downloadMemo, ""},
		{"GET", "/v1/inbox/{id}/files/{n}", inbox, a.downloadFile, ""},
		{"POST", "/v1/inbox/{id}/receipt", inbox, a.receiptReceived, ""},
		{"POST", "/v1/inbox/{id}/reply", needs(config.ScopeInbox, config.ScopeSend), a.reply, "system reference urgent"},
		{"POST", digitalPostReceipt, inbox, a.receiptAsDigitalPost, ""},
		{"POST", digitalPostReceipt + "/", inbox, a.receiptAsDigitalPost, ""},

		{"GET", "/v1/audit", operate, a.listAudit, "action id from to cursor limit"},
		{"GET", "/v1/overview", operate, a.overview, ""},
		{"POST", "/v1/systems/{name}/pause", operate, a.pauseSystem, ""},
		{"POST", "/v1/systems/{name}/resume", operate, a.resumeSystem, ""},
		{"POST", "/v1/systems/{name}/subscriptions/take-over", operate, a.takeOverSubscription, "kind"},
		{"POST", "/v1/messages/{id}/retry", operate, a.retryLetter, ""},
		{"POST", "/v1/messages/{id}/settle", operate, a.settleLetter, ""},
		{"POST", "/v1/messages/resend", operate, a.resendLetters, "batch errorCode system"},
		{"POST", "/v1/inbox/{id}/retry", needs(config.ScopeOperate, config.ScopeInbox), a.retryReceived, ""},
		{"POST", "/v1/inbox/{id}/dismiss", needs(config.ScopeOperate, config.ScopeInbox), a.dismissReceived, ""},
		{"POST", "/v1/inbox/{id}/reroute", needs(config.ScopeOperate, config.ScopeInbox), a.rerouteReceived, ""},
		{"POST", "/v1/inbox/reroute", needs(config.ScopeOperate, config.ScopeInbox), a.rerouteInbox, "system endpoint"},
		{"GET", "/v1/endpoints", operate, a.listEndpoints, ""},
		{"POST", "/v1/endpoints/{name}/retry", operate, a.retryEndpoint, ""},
		{"POST", "/v1/endpoints/{name}/reactivate", operate, a.reactivateEndpoint, ""},
		{"GET", "/v1/webhooks", operate, a.listWebhooks, ""},
		{"POST", "/v1/webhooks/{name}/retry", operate, a.retryWebhook, ""},
	}
}

// Router returns the API's routes.
func (a *API) Router() chi.Router {
	router := chi.NewRouter()
	router.Get("/v1/openapi.json", serveOpenAPI)
	for _, r := range a.routes() {
		router.MethodFunc(r.method, r.pattern, func(plain http.ResponseWriter, request *http.Request) {
			w := middleware.NewWrapResponseWriter(plain, request.ProtoMajor)
			if err := a.serve(r, w, request); err != nil {
				httpd.Fail(w, request, err, a.Log)
			}
			a.Served(r.method+" "+r.pattern, max(w.Status(), http.StatusOK))
		})
	}
	router.NotFound(func(w http.ResponseWriter, r *http.Request) {
		httpd.Fail(w, r, fault.New(fault.NotFound, "", "there is no such route; /v1/openapi.json lists them"), a.Log)
	})
	router.MethodNotAllowed(func(w http.ResponseWriter, r *http.Request) {
		allowed := slices.DeleteFunc([]string{"GET", "POST", "DELETE"}, func(method string) bool {
			return !router.Match(chi.NewRouteContext(), method, r.URL.Path)
		})
		w.Header().Set("Allow", strings.Join(allowed, ", "))
		httpd.Fail(w, r, fault.New(fault.WrongMethod, "", "this route takes "+w.Header().Get("Allow")), a.Log)
	})
	return router
}

func (a *API) serve(r route, w http.ResponseWriter, request *http.Request) error {
	scheme, token, _ := strings.Cut(request.Header.Get("Authorization"), " ")
	if _, key, ok := request.BasicAuth(); ok && strings.HasPrefix(r.pattern, digitalPostReceipt) {
		token = key // Digital Post's API keys come as Basic credentials
	} else if !strings.EqualFold(scheme, "Bearer") {
		return fault.New(fault.Unauthenticated, "Authorization", "must be Bearer and the client's token")
	}
	caller, err := a.Access.Identify(request.Context(), strings.TrimSpace(token))
	if err != nil {
		return err
	}
	leave, err := a.Access.Enter(caller.Client)
	if err != nil {
		return err
	}
	defer leave()
	if err := access.Require(caller.Client, r.scopes...); err != nil {
		return err
	}
	if err := checkQuery(request, strings.Fields(r.query)); err != nil {
		return err
	}
	err = r.handle(call{request, w, caller.Client, caller.User, caller.UserName})
	if errors.Is(err, store.ErrNotFound) {
		// Answer alike for another client's id and an unknown one, so that no client learns what
		// others have.
		return fault.New(fault.NotFound, "id", "names nothing that this client can see")
	}
	return err
}

// audit records what a client is about to do. If it fails, the caller must not go on.
func (a *API) audit(c call, action, system string, d store.Detail) error {
	d.By, d.User, d.UserName = c.client.Name, c.user, c.userName
	return a.Store.Write(c.Context(), func(tx *store.Tx) error {
		return tx.AddEvent(store.Event{Type: store.Audit(action), System: system, Detail: d})
	})
}

// answer writes body as JSON with status 200 or, if err is set, returns err.
func answer[T any](c call, body T, err error) error {
	if err != nil {
		return err
	}
	return httpd.JSON(c.w, http.StatusOK, body)
}
