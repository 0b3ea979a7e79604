package console

import (
	"cmp"
	"fmt"
	"net/url"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/internal/web/client"
	"github.com/postbud/postbud/memo"
)

// searchResults is what a search has found so far.
type searchResults struct {
	Query    string
	Letters  []api.Letter
	Received []inbox.Item
	Batches  []batch.View
	// More is set if there are older ones too.
	More bool
	err  error
}

// gather adds a list's first page, if the visitor may see that list.
func gather[T any](v *pageRequest, f *searchResults, to *[]T, scope config.Scope, path, body string) {
	if !v.may(scope) {
		return
	}
	r := client.Request{Method: "GET", Path: path}
	if body != "" {
		r.Method, r.Body = "POST", strings.NewReader(body)
	}
	page, err := client.Call[api.List[T]](v.Context(), v.gateway(), r)
	*to = append(*to, page.Items...)
	f.More = f.More || page.Next != ""
	f.err = cmp.Or(f.err, err)
}

// search takes an id, a reference, or a CPR or CVR number. It answers the POST itself, so
// that no number is in a URL or the browser's history.
func (v *pageRequest) search() error {
	f := &searchResults{Query: strings.TrimSpace(v.PostForm.Get("q"))}
	if memo.IsUUID(f.Query) {
		for _, kind := range []struct{ apiPath, page string }{{"messages", "letters"}, {"inbox", "inbox"}, {"batches", "batches"}} {
			if _, err := get[struct{}](v, "/v1/"+kind.apiPath+"/"+f.Query); err == nil {
				return v.redirect(root + kind.page + "/" + f.Query)
			}
		}
	}
	for field, t := range map[string]memo.IDType{"cpr": memo.CPR, "cvr": memo.CVR} {
		if digits := compose.CleanID(memo.ID(f.Query), t); digits.Valid(t) {
			body := fmt.Sprintf(`{%q: %q}`, field, string(digits))
			gather(v, f, &f.Letters, config.ScopeRead, "/v1/messages/search", body)
			gather(v, f, &f.Received, config.ScopeInbox, "/v1/inbox/search", body)
			gather(v, f, &f.Received, config.ScopeInbox, "/v1/inbox/search?status=quarantined", body)
		}
	}
	if f.Query != "" && compose.IsLabel(f.Query) {
		gather(v, f, &f.Letters, config.ScopeRead, "/v1/messages?reference="+url.QueryEscape(f.Query), "")
		gather(v, f, &f.Batches, config.ScopeRead, "/v1/batches?reference="+url.QueryEscape(f.Query), "")
	}
	if f.err != nil {
		return f.err
	}
	if digits := compose.CleanID(memo.ID(f.Query), memo.CPR); digits.Valid(memo.CPR) {
		f.Query = string(digits) // as ten digits, which the page knows how to mask
	}
	return v.render("search", "Search", f)
}
