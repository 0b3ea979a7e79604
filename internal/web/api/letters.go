package api

import (
	"errors"
	"io"
	"mime"
	"net/http"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/receive/inbox"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/internal/web/httpd"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

func (a *API) composer(c call) (compose.Composer, error) {
	q := c.query()
	defaults := compose.Handling{System: q.Get("system"), Reference: q.Get("reference"), Urgent: q.flag("urgent")}
	limits := a.PointLimits.Checker()
	return compose.Composer{Spool: a.Spool, Systems: access.Senders(a.Config, c.client), Defaults: defaults,
		Advise: func(d *compose.Draft) memo.Findings {
			return limits.Warnings(c.Context(), d.System, d.Message, d.XML.Size())
		},
		Seed:      a.Outbox.Seed(a.Names.First(store.ClientName, c.client.Name), c.idempotencyKey()),
		FirstName: func(system string) string { return a.Names.First(store.SystemName, system) }}.Within(c.Context(), a.Budget), q.err
}

// draft reads the letter in a call's body, in whichever form it comes, and passes it to use. It returns the letter's warnings.
func (a *API) draft(c call, composer compose.Composer, use func(*compose.Draft) error) (memo.Findings, error) {
	body, err := httpd.Body(c.w, c.Request, memo.MaxReadSize)
	if err != nil {
		return nil, err
	}
	var read func(io.Reader) (*compose.Draft, error)
	switch media, parameters, _ := mime.ParseMediaType(c.Header.Get("Content-Type")); media {
	case "application/json":
		read = composer.JSON
	case "multipart/form-data":
		read = func(r io.Reader) (*compose.Draft, error) { return composer.Form(r, parameters["boundary"]) }
	case "application/xml", "text/xml":
		read = composer.XML
	default:
		return nil, fault.New(fault.Unsupported, "Content-Type", "must be application/json, multipart/form-data or application/xml")
	}
	text, err := a.Spool.Fill(body)
	if err != nil {
		return nil, err
	}
	defer text.Close()
	release, err := a.Budget.Work(c.Context(), budget.Letter(text.Size()))
	if err != nil {
		return nil, err
	}
	defer release()
	d, err := read(text.Reader())
	if err != nil {
		return nil, err
	}
	defer d.Close()
	err = use(d)
	return d.Findings.Warnings(), err
}

type accepted struct {
	ID       string           `json:"id"`
	Status   lifecycle.Status `json:"status"`
	Warnings memo.Findings    `json:"warnings"`
	InBatch
}

// InBatch is the batch that a letter is in, if any. With AwaitsApproval, the letter waits for an approver to release that.
type InBatch struct {
	BatchID        string `json:"batchId,omitempty"`
	AwaitsApproval bool   `json:"awaitsApproval,omitempty"`
}

func inBatch(l *store.Letter, h access.Handed, b *store.Batch) InBatch {
	if b == nil {
		return InBatch{}
	}
	return InBatch{b.ID, h.Held && h.FourEyes && l.Status != lifecycle.Cancelled}
}

func (a *API) sendLetter(c call) error {
	composer, err := a.composer(c)
	if err != nil {
		return err
	}
	return a.accept(c, composer)
}

func (a *API) accept(c call, composer compose.Composer) error {
	var l *store.Letter
	var repeat bool
	warnings, err := a.draft(c, composer, func(d *compose.Draft) (err error) {
		l, repeat, err = a.Outbox.Accept(c.Context(), c.caller(), c.idempotencyKey(), d)
		return err
	})
	if err != nil {
		return err
	}
	handed, b, err := access.HandedLetter(a.Store.Read(c.Context()), a.Config, l)
	if err != nil {
		return err
	}
	if repeat {
		c.w.Header().Set("Idempotent-Replayed", "true")
	}
	c.w.Header().Set("Location", "/v1/messages/"+l.ID)
	return httpd.JSON(c.w, http.StatusAccepted, accepted{l.ID, l.Status, warnings, inBatch(l, handed, b)})
}

// idempotencyKey returns the Idempotency-Key header without quotes. The standard asks for them, and
// most callers leave them out.
func (c call) idempotencyKey() string { return strings.Trim(c.Header.Get("Idempotency-Key"), `"`) }

func (a *API) validateLetter(c call) error {
	composer, err := a.composer(c)
	if err != nil {
		return err
	}
	warnings, err := a.draft(c, composer, func(d *compose.Draft) error { return outbox.Check(c.client, d) })
	if err != nil {
		return err
	}
	return httpd.JSON(c.w, http.StatusOK, struct {
		Valid    bool          `json:"valid"`
		Warnings memo.Findings `json:"warnings"`
	}{true, warnings})
}

// Letter is what a client sees of an outgoing letter.
type Letter struct {
	ID                string                `json:"id"`
	Status            lifecycle.Status      `json:"status"`
	Overdue           bool                  `json:"overdue,omitempty"`
	CancelRequested   bool                  `json:"cancelRequested,omitempty"`
	RecallUnconfirmed bool                  `json:"recallUnconfirmed,omitempty"`
	JudgedAt          time.Time             `json:"judgedAt,omitzero"`
	Repeat            bool                  `json:"repeat,omitempty"`
	Caveat            string                `json:"caveat,omitempty"`
	ErrorCode         string                `json:"errorCode,omitempty"`
	ErrorMessage      receipts.Text         `json:"errorMessage,omitempty"`
	Explanation       *receipts.Explanation `json:"explanation,omitempty"`
	Reference         string                `json:"reference,omitempty"`
	System            string                `json:"system"`
	Recipient         inbox.Party           `json:"recipient"`
	Subject           string                `json:"subject"`
	Urgent            bool                  `json:"urgent"`
	DeliverOn         memo.Date             `json:"doNotDeliverUntilDate,omitempty"`
	Size              int64                 `json:"size"`
	Created           time.Time             `json:"createdAt"`
	Updated           time.Time             `json:"updatedAt"`
	NextAttempt       time.Time             `json:"nextAttempt,omitzero"`
	Warnings          memo.Findings         `json:"warnings,omitempty"`
	InBatch
	Row int64 `json:"row,omitempty"`
	// Answers is the messageUUID of the letter that it replies to.
	Answers string `json:"answers,omitempty"`
	// ContentRemoved is set once retention has removed the MeMo and its files.
	ContentRemoved bool `json:"contentRemoved,omitempty"`
	// NeedsPaper is set while it waits for an address, and PaperHandled if someone has seen to it instead.
	NeedsPaper   bool   `json:"needsPaper,omitempty"`
	PaperHandled bool   `json:"paperHandled,omitempty"`
	Paper        *Paper `json:"paper,omitempty"`
	// FollowUp is set for a completed legal notification or NemSMS.
	FollowUp *FollowUp `json:"followUp,omitempty"`
	// These are set when one letter is asked for, and not in a list.
	SystemPaused *store.Pause  `json:"systemPaused,omitempty"`
	Allowed      []Action      `json:"allowed,omitempty"`
	Events       []store.Event `json:"events,omitempty"`
}

// FollowUp is what became of a letter after it was completed.
type FollowUp struct {
	Kind    lifecycle.FollowUpKind    `json:"kind"`
	Outcome lifecycle.FollowUpOutcome `json:"outcome"`
	Meaning string                    `json:"meaning"`
	At      time.Time                 `json:"outcomeAt,omitzero"`
	Until   time.Time                 `json:"followedUntil,omitzero"`
	Ended   time.Time                 `json:"endedAt,omitzero"`
}

func viewLetter(r store.Reader, seen seenLetter) (Letter, error) {
	l := seen.Letter
	s, summaryErr := r.Summary(l)
	risk, riskErr := r.LetterDateRisk(l)
	v := Letter{ID: l.ID, Status: l.Status, Overdue: l.Overdue, CancelRequested: l.Cancel && !l.Status.Final(),
		RecallUnconfirmed: l.Recalls > 0 && !l.WaitingSince.IsZero(), Caveat: outbox.Caveat(l), ErrorCode: l.ErrorCode, Reference: l.Reference, System: l.System,
		Recipient: inbox.NewParty(s.Recipient, s.RecipientType, ""), Subject: s.Subject, Urgent: l.Urgent, DeliverOn: l.DeliverOn,
		Size: l.Body.Size, Created: l.Created, Updated: l.Updated, NextAttempt: l.Due, Warnings: append(s.Warnings, outbox.DateWarnings(risk, "this letter")...)}
	v.InBatch, v.Row, v.Answers, v.ContentRemoved = inBatch(l, seen.handed, seen.batch), l.Row, l.Answers, l.Body.ID == ""
	if l.Status.Final() && l.Status != lifecycle.Cancelled {
		v.JudgedAt, v.Repeat = l.JudgedAt, l.Repeat
	}
	if l.Status == lifecycle.Rejected {
		v.ErrorMessage, v.Explanation = s.ErrorMessage, new(outbox.Explain(l))
	}
	if f := store.FollowUpOf(l, s); f.Kind != "" {
		v.FollowUp = &FollowUp{f.Kind, f.Outcome, f.Kind.Words(f.Outcome), f.At, f.Until, f.Ended}
	}
	v.NeedsPaper, v.PaperHandled, v.Paper = l.Paper.Status == lifecycle.PaperNeeded, l.Paper.Status == lifecycle.PaperHandled, viewPaper(l, s.Address)
	return v, errors.Join(summaryErr, riskErr)
}

func (a *API) listLetters(c call) error {
	q, r := c.query(), a.Store.Read(c.Context())
	filter := store.LetterFilter{View: access.View(c.client), System: q.Get("system"), Reference: q.Get("reference"), ErrorCode: q.Get("errorCode"),
		Status: choice(q, "status", lifecycle.Statuses), Paper: choice(q, "paper", lifecycle.PaperStatuses), Overdue: q.flag("overdue"), DateAtRisk: q.flag("dateAtRisk"), Before: q.cursor(), Limit: q.limit() + 1}
	filter.Period, filter.Answers, filter.Row = q.period(), q.Get("answers"), int64(q.number("row", 1, batch.LastRow, 0))
	q.require(!q.Has("row") || q.Has("batch"), "row", "needs the parameter batch")
	err := q.err
	if err == nil {
		filter.Recipient, err = a.searchedNumber(c)
	}
	if err != nil {
		return err
	}
	if q.Has("batch") {
		b, err := a.batchWithLetters(c, q.Get("batch"))
		if err != nil {
			return err
		}
		filter.Batch, filter.View.Client = b.Seq, b.Client // an approver sees them as their client does
	}
	letters, err := r.Letters(filter)
	if err != nil {
		return err
	}
	var seen seenLetter
	result, err := page(letters, q.limit(), func(l *store.Letter) int64 { return l.Seq }, func(l *store.Letter) (_ Letter, err error) {
		if seen.batch == nil || seen.batch.Seq != l.Batch { // a batch's letters lie together, so it is read once
			if seen.handed, seen.batch, err = access.HandedLetter(r, a.Config, l); err != nil {
				return Letter{}, err
			}
		}
		seen.Letter = l
		return viewLetter(r, seen)
	})
	return answer(c, result, err)
}

func (a *API) showLetter(c call) error {
	r := a.Store.Read(c.Context())
	l, err := a.seenLetter(c)
	if err != nil {
		return err
	}
	v, err := viewLetter(r, l)
	if err == nil {
		v.Allowed = a.allowed(c.caller(), l)
		v.Events, err = r.Timeline(l.Letter)
	}
	if err == nil && !l.Status.Final() {
		v.SystemPaused, err = r.Pause(l.System)
	}
	return answer(c, v, err)
}

func (a *API) withdrawLetter(c call) error {
	return a.steerLetter(c, "letter_withdraw", func(l *store.Letter) error {
		if refusal := access.RequireSystem(c.client, l.System); refusal != nil {
			return a.Outbox.Cancel(c.Context(), l.ID, refusal)
		}
		return a.Outbox.Withdraw(c.Context(), l.ID)
	})
}

func (a *API) retryLetter(c call) error {
	return a.steerLetter(c, "letter_retry", func(l *store.Letter) error {
		if err := access.RequireSystem(c.client, l.System); err != nil {
			return err
		}
		return a.Outbox.Retry(c.Context(), l.ID)
	})
}

func (a *API) steerLetter(c call, name string, action func(*store.Letter) error) error {
	l, err := access.Letter(a.Store.Read(c.Context()), c.client, c.PathValue("id"))
	if err != nil {
		return err
	}
	if err := a.audit(c, name, l.System, store.Detail{MessageID: l.ID}); err != nil {
		return err
	}
	if err := action(l); err != nil {
		return err
	}
	return a.showLetter(c)
}
