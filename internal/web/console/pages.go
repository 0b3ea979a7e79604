package console

import (
	"maps"
	"slices"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/receive/delivery"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/web/api"
)

func (v *pageRequest) may(scope config.Scope) bool { return slices.Contains(v.me.Scopes, scope) }

// concernPages are where each kind of concern is dealt with.
var concernPages = map[string]string{
	"queue": "letters?status=queued", "overdue": "letters?overdue=true", "held": "batches?status=held", "endpoint": "endpoints", "webhook": "endpoints",
	"date": "letters?dateAtRisk=true", "lookup": "batches?status=checking",
	"quarantine": "inbox?status=quarantined", "mailbox": "inbox?status=mailbox", "unreceipted": "inbox?status=scanning",
	"paper_needed": "letters?paper=needed", "paper_failed": "letters?paper=failed", "paper_unknown": "letters?paper=unknown",
	"paper_limit": "letters?paper=queued", "paper_queue": "letters?paper=queued", "paper_to_print": "paper", "paper_unreported": "letters?paper=sent",
}

// ownConcernPages returns those of concernPages that the visitor may open.
func (v *pageRequest) ownConcernPages() map[string]string {
	pages := maps.Clone(concernPages)
	maps.DeleteFunc(pages, func(_, page string) bool {
		if strings.HasPrefix(page, "inbox") {
			return !v.may(config.ScopeInbox)
		}
		return page != "endpoints" && !v.may(config.ScopeRead)
	})
	return pages
}

func (v *pageRequest) overview() error {
	switch {
	case v.may(config.ScopeOperate):
	case v.may(config.ScopeRead) && v.may(config.ScopeApprove) && !v.may(config.ScopeSend):
		return v.redirect(root + "approvals")
	case v.may(config.ScopeRead):
		return v.redirect(root + "letters")
	case v.may(config.ScopeInbox):
		return v.redirect(root + "inbox")
	case v.may(config.ScopeSend):
		return v.redirect(root + "mailing")
	default:
		return v.render("no-pages", "Postbud", nil)
	}
	o, err := get[health.Overview](v, "/v1/overview")
	if err != nil {
		return err
	}
	day, hour := newChart(o.LastDay), newChart(o.LastHour)
	data := struct {
		health.Overview
		Chart    chart
		Day      store.Traffic
		Hourly   bool
		Underway int
		Pages    map[string]string
	}{Overview: o, Chart: day, Day: day.Sum, Pages: v.ownConcernPages()}
	// Unless a span is chosen, show the last hour if all of the day's traffic was in it.
	if span := v.URL.Query().Get("span"); span == "hour" || span == "" && hour.Sum == day.Sum {
		data.Chart, data.Hourly = hour, true
	}
	for _, s := range o.Systems {
		data.Underway += s.Queued.Count + s.Awaiting
	}
	return v.render("overview", "Overview", data)
}

func (v *pageRequest) letters() error {
	return list[api.Letter](v, "letters", "Letters", "/v1/messages", "status", "batch", "paper", "overdue", "dateAtRisk")
}

func (v *pageRequest) batches() error {
	return list[batch.View](v, "batches", "Batches", "/v1/batches", "status")
}

func (v *pageRequest) inbox() error {
	return list[inbox.Item](v, "inbox", "Inbox", "/v1/inbox", "status")
}

func (v *pageRequest) letter() error {
	l, err := get[api.Letter](v, "/v1/messages/"+v.id())
	if err != nil {
		return err
	}
	t, err := v.threadOf(sentMessage(l))
	if err != nil {
		return err
	}
	return v.render("letter", "Letter", struct {
		api.Letter
		OnPaper lifecycle.PaperStatus
		Thread  thread
	}{l, paperStatus(l), t})
}

// letterStatus returns a letter's status as a page names it.
func letterStatus(l api.Letter) string {
	switch {
	case l.Overdue:
		return "overdue"
	case l.AwaitsApproval && l.Status == lifecycle.Queued:
		return string(lifecycle.Held)
	}
	return string(l.Status)
}

func (v *pageRequest) endpoints() error {
	endpoints, err := get[api.List[delivery.State]](v, "/v1/endpoints")
	if err != nil {
		return err
	}
	webhooks, err := get[api.List[delivery.State]](v, "/v1/webhooks")
	if err != nil {
		return err
	}
	return v.render("endpoints", "Endpoints", struct{ Endpoints, Webhooks []delivery.State }{endpoints.Items, webhooks.Items})
}
