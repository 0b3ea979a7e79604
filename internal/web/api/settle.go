package api

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/receipts"
)

// maxSettlementNote is the longest note, in characters.
const maxSettlementNote = 500

// cprForm finds what may be a CPR number. Events are not encrypted, so a note must hold none.
var cprForm = regexp.MustCompile(`\b\d{6}[- ]?\d{4}\b`)

type settlement struct {
	Status    lifecycle.Status `json:"status"`
	ErrorCode string           `json:"errorCode"`
	Note      string           `json:"note"`
}

func (s settlement) check() error {
	switch {
	case !slices.Contains(lifecycle.Statuses, s.Status) || !s.Status.Final():
		return fault.New(fault.Invalid, "status", "must be completed, rejected, cancelled or recalled")
	case s.ErrorCode != "" && (s.Status != lifecycle.Rejected || !receipts.IsCode(s.ErrorCode)):
		return fault.New(fault.Invalid, "errorCode", "is only for the status rejected, and must be a code such as recipient.is.exempt")
	case strings.TrimSpace(s.Note) == "" || utf8.RuneCountInString(s.Note) > maxSettlementNote:
		return fault.New(fault.Invalid, "note", fmt.Sprintf("must say how the outcome is known, in at most %d characters", maxSettlementNote))
	case cprForm.MatchString(s.Note):
		return fault.New(fault.Invalid, "note", "holds 10 digits that may be a CPR number; keep personal data out of it")
	}
	return nil
}

func (a *API) settleLetter(c call) error {
	l, err := access.Letter(a.Store.Read(c.Context()), c.client, c.PathValue("id"))
	if err == nil {
		err = access.RequireSystem(c.client, l.System)
	}
	if err != nil {
		return err
	}
	s, err := smallJSON[settlement](c, 8<<10)
	if err == nil {
		err = s.check()
	}
	if err == nil {
		err = a.audit(c, "letter_settle", l.System, store.Detail{MessageID: l.ID, Status: string(s.Status), Note: note.Text(s.Note)})
	}
	if err == nil {
		err = a.Outbox.Settle(c.Context(), l.ID, lifecycle.Settle{Status: s.Status, Code: s.ErrorCode, By: c.client.Name})
	}
	if err != nil {
		return err
	}
	return a.showLetter(c)
}

func (a *API) resendLetters(c call) error {
	q := c.query()
	filter := store.LetterFilter{View: access.View(c.client), System: q.Get("system"), ErrorCode: q.Get("errorCode")}
	filter.View.Letters = true // the route has checked its own scope
	q.require(q.Has("batch") || q.Has("errorCode"), "", "say which rejected letters to send again, with batch, errorCode or both")
	q.require(!q.Has("errorCode") || receipts.IsCode(filter.ErrorCode), "errorCode", "must be a code such as sender.system.is.not.activated")
	q.require(!q.Has("system") || slices.Contains(c.client.Systems, filter.System), "system", "is not one of this client's")
	if q.err != nil {
		return q.err
	}
	detail := store.Detail{ErrorCode: filter.ErrorCode}
	if q.Has("batch") {
		b, err := a.batch(c, q.Get("batch"))
		if err != nil {
			return err
		}
		filter.Batch, detail.BatchID = b.Seq, b.ID
	}
	if err := a.audit(c, "letter_resend", filter.System, detail); err != nil {
		return err
	}
	resent, err := a.Outbox.Resend(c.Context(), a.Config, filter, c.client.Name)
	return answer(c, resent, err)
}
