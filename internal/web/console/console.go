// Package console is the gateway's web pages.
//
// It is a client of the API, and has no other way to the gateway's state. Each page calls the API's handler with
// the visitor's own token, so the API's scopes, limits and audit log apply. Only signing in and out goes to the
// gate, which stores the sessions. Any node serves any page. A node keeps only the files of its latest forms,
// and another node asks for those again.
package console

import (
	"embed"
	"errors"
	"log/slog"
	"net/http"
	"strings"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/web/client"
)

//go:embed static pages
var files embed.FS

const (
	root = "/console/"
	// policy lets a page load only our own files, and be framed by nobody.
	policy  = "default-src 'none'; script-src 'self'; connect-src 'self'; frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
	styles  = "style-src 'self'; img-src 'self'"
	maxForm = 16 << 10
)

// Console serves the pages under /console/, and passes all else on to the API.
type Console struct {
	api     http.Handler
	gate    *access.Gate
	pages   http.Handler
	secrets secrets
	spool   spool.Dir
	log     *slog.Logger
	budget  *budget.Budget
	turns   turns
	kept    keeper
}

// New returns the console of an API. Salt returns a secret that all nodes share, and is not called before the first request.
func New(api http.Handler, gate *access.Gate, salt func() string, dir spool.Dir, memory *budget.Budget, log *slog.Logger) *Console {
	c := &Console{api: api, gate: gate, secrets: secrets{salt}, spool: dir, log: log, budget: memory, turns: turns{users: map[user]*turn{}}}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /console/static/{file}", func(w http.ResponseWriter, r *http.Request) {
		http.ServeFileFS(w, r, files, "static/"+r.PathValue("file"))
	})
	mux.Handle("GET /console/sign-in", c.handler((*pageRequest).signInForm))
	mux.Handle("POST /console/sign-in", c.handler((*pageRequest).signInByToken))
	mux.Handle("GET /console/enter", c.handler((*pageRequest).signInByLink))
	if gate.HasSignIn() {
		mux.Handle("GET /console/sign-in/provider", c.handler((*pageRequest).goToProvider))
		mux.Handle("GET "+access.RedirectPath, c.handler((*pageRequest).returnFromProvider))
	}
	for pattern, page := range map[string]func(*pageRequest) error{
		"GET /console/{$}":                         (*pageRequest).overview,
		"POST /console/sign-out":                   (*pageRequest).signOut,
		"POST /console/search":                     (*pageRequest).search,
		"GET /console/letters":                     (*pageRequest).letters,
		"GET /console/letters/{id}":                (*pageRequest).letter,
		"GET /console/letters/{id}/read":           (*pageRequest).readLetter,
		"GET /console/letters/{id}/memo":           download("/v1/messages/{id}/memo"),
		"GET /console/letters/{id}/proof":          download("/v1/messages/{id}/proof"),
		"GET /console/letters/{id}/files/{n}":      download("/v1/messages/{id}/files/{n}"),
		"GET /console/letters/{id}/files/{n}/view": framed("/v1/messages/{id}/files/{n}"),
		"GET /console/inbox/{id}/files/{n}/view":   (*pageRequest).viewReceived,
		"POST /console/inbox/{id}":                 (*pageRequest).answer,
		"GET /console/batches/{id}/letter":         (*pageRequest).readRow,
		"GET /console/approvals":                   (*pageRequest).approvals,
		"GET /console/audit":                       (*pageRequest).audit,
		"GET /console/batches":                     (*pageRequest).batches,
		"GET /console/batches/{id}":                (*pageRequest).batch,
		"GET /console/batches/{id}/report":         download("/v1/batches/{id}/report"),
		"GET /console/paper":                       (*pageRequest).paper,
		"GET /console/paper/{id}/pdf":              download("/v1/print-files/{id}/pdf"),
		"GET /console/paper/{id}/addresses":        download("/v1/print-files/{id}/addresses"),
		"GET /console/inbox":                       (*pageRequest).inbox,
		"GET /console/inbox/{id}":                  (*pageRequest).receivedLetter,
		"GET /console/inbox/{id}/memo":             download("/v1/inbox/{id}/memo"),
		"GET /console/inbox/{id}/files/{n}":        download("/v1/inbox/{id}/files/{n}"),
		"GET /console/endpoints":                   (*pageRequest).endpoints,
		"GET /console/mailing":                     (*pageRequest).newMailing,
		"GET /console/mailing/progress":            (*pageRequest).mailingProgress,
		"GET /console/mailing/registrations":       (*pageRequest).newRegistrations,
		"POST /console/mailing/registrations":      (*pageRequest).checkRegistrations,
		"GET /console/mailing/registrations/{id}":  (*pageRequest).downloadRegistrations,
		"POST /console/mailing":                    (*pageRequest).checkMailing,
		"POST /console/do/{action}/{id}":           (*pageRequest).act,
		"/console/":                                func(*pageRequest) error { return errNoPage },
	} {
		mux.Handle(pattern, c.handler(signedIn(page)))
	}
	c.pages = http.NewCrossOriginProtection().Handler(mux)
	return c
}

func (c *Console) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	switch path := r.URL.Path; {
	case path == "/" || path+"/" == root:
		http.Redirect(w, r, root, http.StatusSeeOther)
	case strings.HasPrefix(path, root):
		w.Header().Set("Content-Security-Policy", policy+styles)
		w.Header().Set("Referrer-Policy", "same-origin")
		c.pages.ServeHTTP(w, r)
	default:
		c.api.ServeHTTP(w, r)
	}
}

var errNoPage = refusal(http.StatusNotFound, "There is no such page.")

func refusal(status int, text string) error { return &client.Problem{Status: status, Detail: text} }

func (c *Console) handler(page func(*pageRequest) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		v := &pageRequest{Console: c, Request: r, w: w, status: http.StatusOK, language: chooseLanguage(w, r)}
		err := page(v)
		if err == nil {
			return
		}
		p, isProblem := errors.AsType[*client.Problem](err)
		if !isProblem {
			c.log.Error("a page failed", "route", r.Pattern, "error", err)
			p = &client.Problem{Status: http.StatusInternalServerError, Detail: "The page could not be made, and the gateway's log says why."}
		}
		v.status = p.Status
		if v.render("problem", http.StatusText(p.Status), problemSentence(p)) != nil {
			http.Error(w, p.Detail, p.Status)
		}
	})
}
