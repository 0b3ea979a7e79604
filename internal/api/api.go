// Package api is the back office's HTTP interface. Its handlers translate; the
// rules are in the packages that they call.
package api

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"

	"github.com/go-chi/chi/v5"
	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/access"
	"github.com/postbud/postbud/internal/fault"
	"github.com/postbud/postbud/internal/httpd"
	"github.com/postbud/postbud/internal/outbox"
	"github.com/postbud/postbud/internal/spool"
	"github.com/postbud/postbud/internal/store"
)

// API holds what the handlers need.
type API struct {
	Config *config.Config
	Access *access.Gate
	Store  *store.Store
	Spool  spool.Dir
	Outbox *outbox.Outbox
	Log    *slog.Logger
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

func (a *API) routes() []route {
	return []route{
		{"POST", "/v1/messages", config.ScopeSend, a.sendLetter, "system reference urgent"},
		{"POST", "/v1/validate", config.ScopeSend, a.validateLetter, "system reference urgent"},
		{"GET", "/v1/messages", config.ScopeRead, a.listLetters, "reference status system cursor limit"},
		{"GET", "/v1/messages/{id}", config.ScopeRead, a.showLetter, ""},
		{"DELETE", "/v1/messages/{id}", config.ScopeSend, a.withdrawLetter, ""},
		{"GET", "/v1/systems", config.ScopeRead, a.listSystems, ""},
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
	if !strings.EqualFold(scheme, "Bearer") {
		return fault.New(fault.Unauthenticated, "Authorization", "must be Bearer and the client's token")
	}
	client, err := a.Access.Identify(request.Context(), strings.TrimSpace(token))
	if err != nil {
		return err
	}
	if !client.May(r.scope) {
		return fault.New(fault.Forbidden, "", fmt.Sprintf("this needs the scope %s, which the client lacks; ask the gateway's operator", r.scope))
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
