package api

import (
	"context"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/paper"
	"github.com/postbud/postbud/internal/web/httpd"
)

// Paper is a letter's address, and how far it has come on paper. It has no status until it is to go that way.
type Paper struct {
	Status      lifecycle.PaperStatus `json:"status,omitempty"`
	ErrorCode   string                `json:"errorCode,omitempty"`
	NextAttempt time.Time             `json:"nextAttempt,omitzero"`
	PrintFile   int64                 `json:"printFile,omitempty"`
	postal.Address
}

func viewPaper(l *store.Letter, address *postal.Address) *Paper {
	v := &Paper{Status: l.Paper.Status, ErrorCode: l.Paper.Code, PrintFile: l.Paper.File}
	if v.Status == lifecycle.PaperNeeded || v.Status == lifecycle.PaperHandled {
		v.Status = ""
	}
	if address != nil {
		v.Address = *address
	} else if v.Status == "" {
		return nil
	}
	if !l.Paper.Underway() {
		v.NextAttempt = l.Paper.Due
	}
	return v
}

// sendOrOperate refuses a client that has neither of those scopes.
func sendOrOperate(c call) error {
	if c.client.May(config.ScopeOperate) {
		return nil
	}
	return access.Require(c.client, config.ScopeSend)
}

func (a *API) addressLetter(c call) error {
	if err := sendOrApprove(c); err != nil {
		return err
	}
	l, err := a.seenLetter(c)
	if err == nil {
		err = a.audit(c, "paper_address", l.System, store.Detail{MessageID: l.ID})
	}
	if err == nil {
		err = c.caller().RequireAddress(l.handed)
	}
	if err != nil {
		return err
	}
	address, err := smallJSON[postal.Address](c, 8<<10)
	if err == nil {
		err = a.Paper.Address(c.Context(), l.Letter, address, c.client.Name)
	}
	if err != nil {
		return err
	}
	return a.showLetter(c)
}

// settlements are the statuses on paper that a person can give.
var settlements = []lifecycle.PaperStatus{lifecycle.PaperHandled, lifecycle.PaperQueued, lifecycle.PaperSent, lifecycle.PaperPosted, lifecycle.PaperFailed}

// paperSettlement reads the status in a call's body. A sender may mark its own letters as handled. The rest is for operators.
func paperSettlement(c call) (lifecycle.PaperSettled, error) {
	body, err := smallJSON[struct {
		Status lifecycle.PaperStatus `json:"status"`
	}](c, 8<<10)
	switch {
	case err != nil || body.Status == lifecycle.PaperHandled:
	case slices.Contains(settlements, body.Status):
		err = access.Require(c.client, config.ScopeOperate)
	default:
		err = fault.New(fault.Invalid, "status", "must be handled, queued, sent, posted or failed")
	}
	return lifecycle.PaperSettled{Status: body.Status, By: c.client.Name}, err
}

func (a *API) settlePaper(c call) error {
	if err := sendOrOperate(c); err != nil {
		return err
	}
	return a.steerLetter(c, "paper_settle", func(l *store.Letter) error {
		settled, err := paperSettlement(c)
		if err != nil {
			return err
		}
		return a.Paper.Settle(c.Context(), l.ID, settled)
	})
}

// paperFilter returns the letters that a call's query selects, and what to audit of that.
func (a *API) paperFilter(c call) (store.LetterFilter, store.Detail, error) {
	q := c.query()
	filter := store.LetterFilter{View: access.View(c.client), System: q.Get("system"), Paper: choice(q, "paper", lifecycle.PaperStatuses)}
	filter.View.Letters = true // the route has checked its own scope
	q.require(!q.Has("system") || slices.Contains(c.client.Systems, filter.System), "system", "is not one of this client's")
	if q.err != nil || !q.Has("batch") {
		return filter, store.Detail{}, q.err
	}
	b, err := a.batch(c, q.Get("batch"))
	if err != nil {
		return filter, store.Detail{}, err
	}
	filter.Batch, filter.System = b.Seq, b.System
	return filter, store.Detail{BatchID: b.ID}, nil
}

func (a *API) settleAllPaper(c call) error {
	if err := sendOrOperate(c); err != nil {
		return err
	}
	settled, err := paperSettlement(c)
	if err != nil {
		return err
	}
	filter, detail, err := a.paperFilter(c)
	if err != nil {
		return err
	} else if filter.Paper == "" {
		return fault.New(fault.Malformed, "paper", "must say which status on paper the letters have now, such as needed")
	}
	detail.Status = string(settled.Status)
	if err := a.audit(c, "paper_settle", filter.System, detail); err != nil {
		return err
	}
	n, err := a.Paper.SettleAll(c.Context(), filter, settled)
	return answer(c, n, err)
}

func (a *API) newPrintFile(c call) error {
	filter, detail, err := a.paperFilter(c)
	if err == nil {
		err = a.audit(c, "print_file_make", filter.System, detail)
	}
	if err != nil {
		return err
	}
	file, err := a.Paper.NewFile(c.Context(), filter, c.client.Name)
	if err != nil {
		return err
	}
	return httpd.JSON(c.w, http.StatusCreated, file)
}

// PrintFiles is a list of print files, newest first.
type PrintFiles struct {
	Items []store.PrintFile `json:"items"`
}

func (a *API) listPrintFiles(c call) error {
	filter, _, err := a.paperFilter(c)
	if err != nil {
		return err
	}
	files, err := a.Store.Read(c.Context()).PrintFiles(filter)
	return answer(c, PrintFiles{append([]store.PrintFile{}, files...)}, err)
}

// auditedPrintFile returns the filter for the print file in the path, and records what the client is about to do with it.
func (a *API) auditedPrintFile(c call, action string) (store.LetterFilter, error) {
	id, _ := strconv.ParseInt(c.PathValue("id"), 10, 64) // 0 if it is no number
	filter := store.LetterFilter{View: access.View(c.client), PrintFile: id}
	if files, err := a.Store.Read(c.Context()).PrintFiles(filter); err != nil {
		return filter, err
	} else if id == 0 || len(files) == 0 {
		return filter, store.ErrNotFound
	}
	return filter, a.audit(c, action, "", store.Detail{PrintFile: id})
}

func (a *API) downloadPrintFile(c call) error { return a.servePrintFile(c, a.Paper.PDF) }
func (a *API) downloadAddresses(c call) error { return a.servePrintFile(c, a.Paper.Addresses) }

func (a *API) servePrintFile(c call, write func(context.Context, store.LetterFilter, paper.Serve) error) error {
	filter, err := a.auditedPrintFile(c, "print_file_read")
	if err != nil {
		return err
	}
	return write(c.Context(), filter, httpd.Attachment(c.w))
}

func (a *API) markPosted(c call) error {
	filter, err := a.auditedPrintFile(c, "print_file_posted")
	if err != nil {
		return err
	}
	filter.Paper = lifecycle.PaperPrinted
	n, err := a.Paper.SettleAll(c.Context(), filter, lifecycle.PaperSettled{Status: lifecycle.PaperPosted, By: c.client.Name})
	return answer(c, n, err)
}
