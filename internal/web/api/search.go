package api

import (
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/memo"
)

// searchedNumber returns the CPR or CVR number that a search is for, or "" for a plain list. It comes
// in the request's body, so that no CPR number is in a URL.
func (a *API) searchedNumber(c call) (memo.ID, error) {
	if c.Method != "POST" {
		return "", nil
	}
	p, err := smallJSON[inbox.Party](c, 1<<10)
	id := compose.CleanID(p.CPR, memo.CPR) + compose.CleanID(p.CVR, memo.CVR)
	switch {
	case err != nil:
		return "", err
	case !(p.CVR == "" && id.Valid(memo.CPR) || p.CPR == "" && id.Valid(memo.CVR)):
		return "", fault.New(fault.Invalid, "", "give either cpr, with 10 digits, or cvr, with 8")
	}
	return id, a.audit(c, "search", "", store.Detail{Note: note.Text(c.URL.Path)})
}
