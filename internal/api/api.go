// Package api is the back office's HTTP interface. Its handlers translate; the
// rules are in the packages that they call.
package api

import (
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"

	"github.com/go-chi/chi/v5"
	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/access"
	"github.com/postbud/postbud/internal/batch"
	"github.com/postbud/postbud/internal/contacts"
	"github.com/postbud/postbud/internal/delivery"
	"github.com/postbud/postbud/internal/fault"
	"github.com/postbud/postbud/internal/httpd"
	"github.com/postbud/postbud/internal/inbox"
	"github.com/postbud/postbud/internal/outbox"
	"github.com/postbud/postbud/internal/spool"
	"github.com/postbud/postbud/internal/store"
)

// API holds what the handlers need.
type API struct {
	Config   *config.Config
	Access   *access.Gate
	Store    *store.Store
	Spool    spool.Dir
	Outbox   *outbox.Outbox
	Batches  *batch.Batches
	Inbox    *inbox.Inbox
	Delivery *delivery.Delivery
	Contacts *contacts.Registry
	Log      *slog.Logger
}

// call is a request from a known client.
type call struct {
	*http.Request
	w      http.ResponseWriter
	client *config.Client
}

type route struct {
	method, pattern string
	scope           config.Scope
	handle          func(call) error
	// query names the parameters that it takes. Another is refused, since a
	// misspelt filter would otherwise select everything.
	query string
}

// digitalPostReceipt is the path at which Digital Post takes business receipts.
const digitalPostReceipt = "/apis/v1/memos/{id}/receipt"

func (a *API) routes() []route {
	return []route{
		{"POST", "/v1/messages", config.ScopeSend, a.sendLetter, "system reference urgent"},
		{"POST", "/v1/validate", config.ScopeSend, a.validateLetter, "system reference urgent"},
		{"GET", "/v1/messages", config.ScopeRead, a.listLetters, "reference status system batch cursor limit"},
		{"GET", "/v1/messages/{id}", config.ScopeRead, a.showLetter, ""},
		{"DELETE", "/v1/messages/{id}", config.ScopeSend, a.withdrawLetter, ""},
		{"POST", "/v1/contacts/lookup", config.ScopeSend, a.lookUpContacts, "system"},
		{"GET", "/v1/systems", config.ScopeRead, a.listSystems, ""},
		{"GET", "/v1/events", config.ScopeRead, a.feed, "cursor limit wait"},

		{"POST", "/v1/batches", config.ScopeSend, a.uploadBatch, "system reference mode hold lookup"},
		{"GET", "/v1/batches", config.ScopeRead, a.listBatches, "reference status cursor limit"},
		{"GET", "/v1/batches/{id}", config.ScopeRead, a.showBatch, ""},
		{"GET", "/v1/batches/{id}/report", config.ScopeRead, a.reportBatch, ""},
		{"POST", "/v1/batches/{id}/release", config.ScopeSend, a.releaseBatch, ""},
		{"DELETE", "/v1/batches/{id}", config.ScopeSend, a.cancelBatch, ""},

		{"GET", "/v1/inbox", config.ScopeInbox, a.listPosts, "status system endpoint answers cursor limit"},
		{"GET", "/v1/inbox/{id}", config.ScopeInbox, a.showPost, ""},
		{"GET", "/v1/inbox/{id}/memo", config.ScopeInbox, a.downloadMemo, ""},
		{"GET", "/v1/inbox/{id}/files/{n}", config.ScopeInbox, a.downloadFile, ""},
		{"POST", "/v1/inbox/{id}/receipt", config.ScopeInbox, a.receiptPost, ""},
		{"POST", "/v1/inbox/{id}/reply", config.ScopeInbox, a.reply, "system reference urgent"},
		{"POST", digitalPostReceipt, config.ScopeInbox, a.receiptAsDigitalPost, ""},
		{"POST", digitalPostReceipt + "/", config.ScopeInbox, a.receiptAsDigitalPost, ""},

		{"POST", "/v1/inbox/{id}/retry", config.ScopeOperate, a.retryPost, ""},
		{"GET", "/v1/endpoints", config.ScopeOperate, a.listEndpoints, ""},
		{"POST", "/v1/endpoints/{name}/retry", config.ScopeOperate, a.retryEndpoint, ""},
		{"POST", "/v1/endpoints/{name}/reactivate", config.ScopeOperate, a.reactivateEndpoint, ""},
		{"GET", "/v1/webhooks", config.ScopeOperate, a.listWebhooks, ""},
		{"POST", "/v1/webhooks/{name}/retry", config.ScopeOperate, a.retryWebhook, ""},
	}
}

// Router returns the API's routes.
func (a *API) Router() chi.Router {
	router := chi.NewRouter()
	router.Get("/v1/openapi.json", serveOpenAPI)
	for _, r := range a.routes() {
		router.MethodFunc(r.method, r.pattern, func(w http.ResponseWriter, request *http.Request) {
			if err := a.serve(r, w, request); err != nil {
				httpd.Fail(w, request, err, a.Log)
			}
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
		token = key // in the form of Digital Post's API keys
	} else if !strings.EqualFold(scheme, "Bearer") {
		return fault.New(fault.Unauthenticated, "Authorization", "must be Bearer and the client's token")
	}
	client, err := a.Access.Identify(request.Context(), strings.TrimSpace(token))
	if err != nil {
		return err
	}
	if err := access.Require(client, r.scope); err != nil {
		return err
	}
	if err := checkQuery(request, strings.Fields(r.query)); err != nil {
		return err
	}
	err = r.handle(call{request, w, client})
	if errors.Is(err, store.ErrNotFound) {
		// The same for what is another client's as for what does not exist.
		return fault.New(fault.NotFound, "id", "names nothing that this client can see")
	}
	return err
}

// answer ends a handler with a 200, unless it has failed.
func answer[T any](c call, body T, err error) error {
	if err != nil {
		return err
	}
	return httpd.JSON(c.w, http.StatusOK, body)
}
