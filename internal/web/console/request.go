package console

import (
	"bytes"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/formdata"
	"github.com/postbud/postbud/internal/core/language"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/internal/web/client"
)

// pageRequest is one request for a page.
type pageRequest struct {
	*Console
	*http.Request
	w        http.ResponseWriter
	status   int
	token    string
	language language.Language
	// byProxy is set if a proxy sent the token, so that there is no session to sign out of.
	byProxy bool
	// likePage is the path of the page that is most like the answer to a form.
	likePage string
	// These are set once the visitor is known.
	me    *api.Identity
	csrf  string
	parts *formdata.Reader
}

func (v *pageRequest) redirect(path string) error {
	http.Redirect(v.w, v.Request, path, http.StatusSeeOther)
	return nil
}

// gateway returns a client of the API that has the visitor's token.
func (v *pageRequest) gateway() *client.Client {
	return &client.Client{URL: "http://api", Token: config.Secret(v.token), HTTP: &http.Client{Transport: inProcess{v.api}}}
}

func get[T any](v *pageRequest, path string) (T, error) {
	return client.Call[T](v.Context(), v.gateway(), client.Request{Method: http.MethodGet, Path: path})
}

// id returns the id in the page's path, fit for another path or a query.
func (v *pageRequest) id() string { return url.QueryEscape(v.PathValue("id")) }

// inProcess calls a handler with no network.
type inProcess struct{ handler http.Handler }

func (t inProcess) RoundTrip(r *http.Request) (*http.Response, error) {
	answer := &buffer{header: http.Header{}, status: http.StatusOK}
	t.serve(answer, r)
	return &http.Response{StatusCode: answer.status, Header: answer.header, Body: io.NopCloser(&answer.Buffer)}, nil
}

func (t inProcess) serve(w http.ResponseWriter, r *http.Request) {
	r = r.Clone(r.Context())
	if r.Body == nil {
		r.Body = http.NoBody
	}
	defer r.Body.Close()
	t.handler.ServeHTTP(w, r)
}

type buffer struct {
	bytes.Buffer
	header http.Header
	status int
}

func (b *buffer) Header() http.Header    { return b.header }
func (b *buffer) WriteHeader(status int) { b.status = status }

// download streams a file from the API, with the headers that keep a browser from running it.
func download(pattern string) func(*pageRequest) error {
	return func(v *pageRequest) error {
		path := strings.NewReplacer("{id}", v.id(), "{n}", url.PathEscape(v.PathValue("n"))).Replace(pattern)
		r, err := http.NewRequestWithContext(v.Context(), http.MethodGet, path, nil)
		if err != nil {
			return err
		}
		r.Header.Set("Authorization", "Bearer "+v.token)
		r.Header.Set("Accept-Language", string(v.language))
		inProcess{v.api}.serve(v.w, r)
		return nil
	}
}
