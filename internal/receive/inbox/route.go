package inbox

import (
	"context"
	"errors"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/receive/routing"
	"github.com/postbud/postbud/memo"
)

// askAgain is how often a letter that waits for the first copy of the organisation looks for it.
const askAgain = 2 * time.Second

// router routes letters by the copy of the organisation as it was when the router was made.
type router struct {
	routing.Router
	// incomplete is set while a part of that copy has never been read.
	incomplete bool
}

func (in *Inbox) router(ctx context.Context) (r router, err error) {
	r.Config = in.Config
	if in.Organisation != nil {
		r.Chart, err = in.Organisation.Chart(in.Store.Read(ctx))
		r.incomplete = !in.Organisation.Complete(r.Chart)
	}
	return r, err
}

// place sets a letter's Routing, and which letter of ours it answers.
func (r router) place(from store.Reader, letter *store.ReceivedLetter, h *memo.Header) error {
	answered, err := routing.Answered(from, r.Config, letter.System, h)
	if answered != nil {
		letter.Answers, letter.Client = answered.ID, answered.Client
	} else if _, kept := from.Letter(letter.Answers); kept == nil || h.ForwardData != nil {
		letter.Answers, letter.Client = "", "" // but an answer stays one when retention has removed its question
	}
	letter.Routing = r.Route(letter.System, h, letter.Client)
	return err
}

// placeAgain routes a stored letter by the present configuration and organisation.
func (r router) placeAgain(tx *store.Tx, letter *store.ReceivedLetter) error {
	s, err := tx.ReceivedSummary(letter)
	if err != nil || s.Message == nil {
		return err
	}
	if err := r.place(tx.Reader, letter, &s.Message.Header); err != nil {
		return err
	}
	return tx.SaveRouting(letter)
}

// release lets the back office have a clean letter, unless it must wait for the organisation to say where it belongs.
func (r router) release(tx *store.Tx, letter *store.ReceivedLetter) error {
	if r.incomplete && routing.NeedsOrganisation(r.Config, letter.System) && !letter.Routing.Reason.Has(note.AnswersClient) {
		// A letter that seems to come from the future has seen the clock set back, and must not wait for it to catch up.
		if left := r.Config.Organisation.FirstCopyWait - tx.Now.Sub(letter.ReceivedAt).Abs(); left > 0 {
			return tx.StepReceived(letter, lifecycle.Routed{Wait: min(left, askAgain)})
		}
	}
	if err := tx.StepReceived(letter, lifecycle.Routed{To: routing.Destination(letter.Routing)}); err != nil || letter.Answers == "" {
		return err
	}
	l, err := tx.Letter(letter.Answers)
	if errors.Is(err, store.ErrNotFound) {
		return nil // retention has removed the sent letter
	} else if err != nil {
		return err
	}
	return tx.AddLetterEvent(l, store.LetterAnswered, store.Detail{AnswerID: letter.ID})
}

func (r router) reroute(tx *store.Tx, letter *store.ReceivedLetter) error {
	if err := r.placeAgain(tx, letter); err != nil {
		return err
	}
	return tx.StepReceived(letter, lifecycle.Rerouted{To: routing.Destination(letter.Routing), Why: letter.Routing.Reason})
}

// Reroute routes a letter that is in the mailbox or on its way again.
func (in *Inbox) Reroute(ctx context.Context, named *store.ReceivedLetter) error {
	r, err := in.router(ctx)
	if err != nil {
		return err
	}
	return in.Store.Write(ctx, func(tx *store.Tx) error {
		letter, err := tx.ReceivedAt(named.Seq)
		if err != nil {
			return err
		}
		return r.reroute(tx, letter)
	})
}

// Rerouted counts the letters of a [Inbox.RerouteAll].
type Rerouted struct {
	Waiting int `json:"waiting"`
	Moved   int `json:"moved"`
}

// RerouteAll routes the waiting letters that fit a filter again. It leaves those that an endpoint has answered or refused.
func (in *Inbox) RerouteAll(ctx context.Context, f store.InboxFilter) (n Rerouted, err error) {
	r, err := in.router(ctx)
	for _, status := range []lifecycle.InboxStatus{lifecycle.Delivering, lifecycle.Mailbox} {
		f.Status, f.Before, f.Limit = status, 0, 100
		for more := true; more && err == nil; {
			err = in.Store.Write(ctx, func(tx *store.Tx) error {
				letters, err := tx.ReceivedLetters(f)
				more = len(letters) == f.Limit
				for _, letter := range letters {
					f.Before = letter.Seq
					if letter.Accepted || letter.ErrorCode == lifecycle.RefusedByBackOffice || status == lifecycle.Delivering && letter.Endpoint == "" {
						continue
					}
					before := letter.Received
					err = errors.Join(err, r.reroute(tx, letter))
					n.Waiting++
					if letter.Status != before.Status || letter.Status == lifecycle.Delivering && letter.Endpoint != before.Endpoint {
						n.Moved++
					}
				}
				return err
			})
		}
	}
	return n, err
}
