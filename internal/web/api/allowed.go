package api

import (
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/proof"
)

// Action is something that a caller can do with a letter. Those that settle it on paper are "paper-" and the status.
type Action string

// Allows reports whether the caller who asked for the letter can do something with it now.
func (l Letter) Allows(a Action) bool { return slices.Contains(l.Allowed, a) }

// allowed returns what a caller can do with a letter as it is now. It asks the rules that the routes themselves ask,
// and tries each fact on the letter's state machine.
func (a *API) allowed(c access.Caller, l seenLetter) (actions []Action) {
	add := func(action Action, holds bool) {
		if holds {
			actions = append(actions, action)
		}
	}
	stored, sender := l.Body.ID != "", c.RequireSender(l.handed) == nil
	hasSystem := access.RequireSystem(c.Client, l.System) == nil
	operator := c.May(config.ScopeOperate) && access.Owns(c.Client, l.Client, l.System)
	add("content", stored && c.RequireContent(l.handed) == nil)
	add("proof", c.RequireProof(l.handed) == nil && proof.Check(l.Letter) == nil)
	add("cancel", sender && !l.Cancel && (l.Status == lifecycle.Queued || l.Paper.Status == lifecycle.PaperQueued && l.Paper.Waiting()))
	add("recall", sender && hasSystem && l.Status == lifecycle.Completed && a.Outbox.Recallable(l.Letter))
	add("retry", operator && hasSystem && l.Takes(lifecycle.Retry{}))
	add("address", stored && c.RequireAddress(l.handed) == nil && l.Takes(lifecycle.Addressed{}))
	for _, status := range settlements {
		entitled := operator || sender && status == lifecycle.PaperHandled
		add("paper-"+Action(status), entitled && status != l.Paper.Status && (stored || status != lifecycle.PaperQueued) && l.Takes(lifecycle.PaperSettled{Status: status}))
	}
	return actions
}

// seenLetter is a letter that the caller may see.
type seenLetter struct {
	*store.Letter
	handed access.Handed
	// batch is nil if it came alone.
	batch *store.Batch
}

// seenLetter returns the letter in the path, or store.ErrNotFound if the caller may not see it.
func (a *API) seenLetter(c call) (l seenLetter, err error) {
	r := a.Store.Read(c.Context())
	if l.Letter, err = r.Letter(c.PathValue("id")); err != nil {
		return l, err
	}
	l.handed, l.batch, err = access.HandedLetter(r, a.Config, l.Letter)
	if err == nil && !c.caller().Sees(l.handed) {
		err = store.ErrNotFound
	}
	return l, err
}
