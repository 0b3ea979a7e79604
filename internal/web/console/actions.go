package console

import (
	"errors"
	"net/http"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/web/api"
	"github.com/postbud/postbud/internal/web/client"
)

// action is what a button does: it calls the API with method and apiPath, and redirects to page, which shows the
// text done.
type action struct{ method, apiPath, page, done string }

var actions = map[string]action{
	"pause":          {"POST", "/v1/systems/{id}/pause", "", "The system is paused. Its letters wait."},
	"resume":         {"POST", "/v1/systems/{id}/resume", "", "The system is running again."},
	"retry-letter":   {"POST", "/v1/messages/{id}/retry", "letters/{id}", "The letter is being tried now."},
	"withdraw":       {"DELETE", "/v1/messages/{id}", "letters/{id}", "The letter is withdrawn."},
	"release":        {"POST", "/v1/batches/{id}/release", "batches/{id}", "The batch is released."},
	"turn-down":      {"DELETE", "/v1/batches/{id}", "batches/{id}", "The batch is turned down, and none of its letters is sent."},
	"cancel":         {"DELETE", "/v1/batches/{id}", "batches/{id}", "The letters that had not left are cancelled."},
	"retry-post":     {"POST", "/v1/inbox/{id}/retry", "inbox/{id}", "The letter is being tried now."},
	"dismiss":        {"POST", "/v1/inbox/{id}/dismiss", "inbox/{id}", "The letter stays in quarantine, and no longer calls for attention."},
	"take":           {"POST", "/v1/inbox/{id}/receipt", "inbox/{id}", "The letter is marked as taken."},
	"retry-endpoint": {"POST", "/v1/endpoints/{id}/retry", "endpoints", "The endpoint's letters are being tried now."},
	"reactivate":     {"POST", "/v1/endpoints/{id}/reactivate", "endpoints", "The endpoint is active again."},
	"retry-webhook":  {"POST", "/v1/webhooks/{id}/retry", "endpoints", "The webhook's events are being tried now."},

	// These have a form of their own, and are here for what they say afterwards.
	"answer":      {done: "Your answer is on its way."},
	"answer-held": {done: "Your answer waits for approval. It is sent when a colleague has approved it."},

	"address":       {"POST", "/v1/messages/{id}/paper", "letters/{id}", "The letter has its address."},
	"paper-handled": {"POST", "/v1/messages/{id}/paper/settle", "letters/{id}", "The letter is marked as handled."},
	"paper-queued":  {"POST", "/v1/messages/{id}/paper/settle", "letters/{id}", "The letter is queued for paper again."},
	"paper-sent":    {"POST", "/v1/messages/{id}/paper/settle", "letters/{id}", "The letter is marked as being with the print service."},
	"paper-posted":  {"POST", "/v1/messages/{id}/paper/settle", "letters/{id}", "The letter is marked as posted."},
	"paper-failed":  {"POST", "/v1/messages/{id}/paper/settle", "letters/{id}", "The letter is marked as failed."},
	"batch-handled": {"POST", "/v1/paper/settle?paper=needed&batch={id}", "batches/{id}", "The letters with no address are marked as handled."},
	"print-batch":   {"POST", "/v1/print-files?batch={id}", "paper", "The print file is made. Download it, and mark it once it is posted."},
	"print-all":     {"POST", "/v1/print-files", "paper", "The print file is made. Download it, and mark it once it is posted."},
	"file-posted":   {"POST", "/v1/print-files/{id}/posted", "paper", "The file's letters are marked as posted."},
}

func (v *pageRequest) act() error {
	name := v.PathValue("action")
	a := actions[name]
	if a.method == "" {
		return errNoPage
	}
	fill := strings.NewReplacer("{id}", v.id()).Replace
	answer, err := v.gateway().Open(v.Context(), client.Request{Method: a.method, Path: fill(a.apiPath), Body: paperBody(name, v.PostForm)})
	if p, refused := errors.AsType[*client.Problem](err); refused && name == "withdraw" && p.Status == http.StatusConflict {
		// A cancel that must wait for an attempt is remembered, and the letter's page says so.
		if l, err := get[api.Letter](v, fill(a.apiPath)); err == nil && l.CancelRequested {
			return v.redirect(root + fill(a.page))
		}
	}
	if err != nil {
		return err
	}
	answer.Close()
	if strings.HasPrefix(a.page, "batches/") && !v.may(config.ScopeRead) {
		a.page = "mailing"
	}
	return v.redirect(root + fill(a.page) + "?done=" + name)
}
