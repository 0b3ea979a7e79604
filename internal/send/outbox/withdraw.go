package outbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/transport"
)

// Withdraw stops a letter. It is cancelled if no attempt is open, and recalled if Digital Post holds it for a
// later date. Otherwise the result is a conflict, and the letter is still not sent again. Doing it again changes nothing.
func (o *Outbox) Withdraw(ctx context.Context, id string) error {
	return o.withdraw(ctx, id, nil)
}

// Cancel is like [Outbox.Withdraw], for a caller that may not call Digital Post as the letter's system.
// Where a recall would be made, it returns noRecall.
func (o *Outbox) Cancel(ctx context.Context, id string, noRecall error) error {
	return o.withdraw(ctx, id, noRecall)
}

func (o *Outbox) withdraw(ctx context.Context, id string, noRecall error) error {
	var l *store.Letter
	var refusal error
	err := o.store.Write(ctx, func(tx *store.Tx) (err error) {
		if l, err = tx.Letter(id); err != nil {
			return err
		}
		if err := tx.Step(l, lifecycle.Cancel{}); err != nil {
			return err
		}
		if stopped(l) {
			return endNeedlessApproval(tx, l)
		}
		refusal = cmp.Or(o.whyNoRecall(l), noRecall)
		if refusal != nil {
			return nil // the cancel is remembered
		}
		return tx.Step(l, lifecycle.RecallAsked{})
	})
	if err != nil || refusal != nil || stopped(l) {
		return cmp.Or(err, refusal)
	}
	// A caller that hangs up must not leave a recall unrecorded.
	return o.systems[l.System].recall(context.WithoutCancel(ctx), l)
}

func withdrawn(l *store.Letter) bool {
	return l.Status == lifecycle.Cancelled || l.Status == lifecycle.Recalled
}

// stopped reports whether a letter is withdrawn, or was to go on paper and has been kept from it.
func stopped(l *store.Letter) bool {
	return withdrawn(l) || l.Paper.Status == lifecycle.PaperHandled && l.Paper.Addresses > 0 && l.Paper.LeftAt.IsZero()
}

// Recallable reports whether Digital Post can be asked to recall a letter.
func (o *Outbox) Recallable(l *store.Letter) bool { return o.whyNoRecall(l) == nil }

func (o *Outbox) whyNoRecall(l *store.Letter) error {
	const remembered = "It will not be sent again, and becomes cancelled if it turns out not to have been accepted"
	switch day, err := l.DeliverOn.Time(); {
	case l.Status == lifecycle.Queued:
		return conflict("an attempt may have reached Digital Post, so the letter is not cancelled yet. " + remembered)
	case l.Status == lifecycle.Rejected && l.Paper.Begun() && l.Paper.Status != lifecycle.PaperHandled:
		return conflict("the letter may be on its way on paper, which cannot be recalled. It will not be sent again")
	case l.Status == lifecycle.Rejected:
		return conflict("the letter was rejected, so there is nothing to withdraw. It will not be sent again")
	case (err != nil || !day.After(time.Now())) && l.Status == lifecycle.Sent:
		return conflict("the letter has been sent, and has no verdict yet. " + remembered)
	case err != nil || !day.After(time.Now()):
		return conflict("the letter has been sent; only one that Digital Post holds for a later date can be recalled")
	case o.systems[l.System] == nil:
		return conflict("the letter's system no longer sends through this gateway; recall it in Administrativ Adgang")
	case o.systems[l.System].desk == nil:
		return conflict("a recall needs the REST API, and the letter's system has only SFTP; give it cert_file and api_key, or recall the letter in Administrativ Adgang")
	}
	return nil
}

func (s *sender) recall(ctx context.Context, l *store.Letter) error {
	call, end := s.Begin(ctx, system.Recall, l.ID)
	traceparent, failure := s.desk.Recall(call, l.UUID)
	answer := answerToRecall(traceparent, end(failure))
	wire, called := errors.AsType[*transport.Error](failure)
	l, err := step(ctx, s.store, l.ID, answer)
	if err == nil && answer.Refused && l.Recalls > 0 && s.readLog(ctx, []*store.Letter{l}) == nil {
		// An earlier recall, whose answer was lost, may be why this one was refused. The event log knows.
		l, err = s.store.Read(ctx).Letter(l.ID)
	}
	switch {
	case err != nil || withdrawn(l):
		return err
	case called && wire.Reason == transport.NotFound && l.Recalls > 0:
		return conflict("Digital Post holds no such letter, and nothing shows yet that the earlier recall went through; Postbud goes on asking its event log")
	case called && wire.Reason == transport.NotFound:
		return conflict("Digital Post holds no such letter: it may not have processed it yet; try again once it is completed")
	case called && wire.Reason == transport.Refused:
		return conflict(fmt.Sprintf("the recall was refused: %v", wire))
	}
	return fault.New(fault.Upstream, "", fmt.Sprintf("the recall is not confirmed; try again: %v", failure))
}

func answerToRecall(traceparent string, failure error) lifecycle.RecallAnswered {
	if failure == nil {
		return lifecycle.RecallAnswered{Recalled: true, Traceparent: traceparent}
	}
	answer := lifecycle.RecallAnswered{Refused: true, Note: note.Of(failure)}
	if wire, called := errors.AsType[*transport.Error](failure); called {
		answer.Refused, answer.Code, answer.Traceparent = !wire.MayHaveArrived(), wire.Code, wire.Traceparent
	}
	return answer
}

func conflict(message string) error { return fault.New(fault.Conflict, "", message) }
