package api

import (
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

func (a *API) listAudit(c call) error {
	q := c.query()
	filter := store.AuditFilter{View: access.View(c.client), Period: q.period(), Action: q.Get("action"), ID: q.Get("id"), Before: q.cursor(), Limit: q.limit() + 1}
	q.require(!q.Has("id") || memo.IsUUID(filter.ID), "id", "must be the UUID of a letter or a batch")
	if q.err != nil {
		return q.err
	}
	events, err := a.Store.Read(c.Context()).AuditTrail(filter)
	if err != nil {
		return err
	}
	result, err := page(events, q.limit(), func(e store.Event) int64 { return e.Seq }, func(e store.Event) (store.Event, error) { return e, nil })
	return answer(c, result, err)
}
