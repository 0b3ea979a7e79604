package api

import (
	"fmt"
	"net/http"
	"slices"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/subscription"
)

func (a *API) takeOverSubscription(c call) error {
	system, q := c.PathValue("name"), c.query()
	if !slices.Contains(c.client.Systems, system) {
		return store.ErrNotFound
	}
	kind := choice(q, "kind", subscription.Kinds)
	q.require(kind != "", "kind", fmt.Sprintf("must be one of %v", subscription.Kinds))
	if q.err != nil {
		return q.err
	}
	if err := a.audit(c, "subscription_take_over", system, store.Detail{Note: note.Text(string(kind))}); err != nil {
		return err
	}
	if err := a.Store.Write(c.Context(), func(tx *store.Tx) error {
		allowed, err := tx.AllowTakeOver(system, kind)
		if err == nil && !allowed {
			return fault.New(fault.Conflict, "", "there is nothing to take over: the overview shows no such subscription that something else has made or added to")
		}
		return err
	}); err != nil {
		return err
	}
	c.w.WriteHeader(http.StatusAccepted)
	return nil
}
