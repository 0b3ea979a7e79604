package paper

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/kombit/sf1601"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/retry"
)

// After a request that was not taken, nothing is lost by trying soon. After any other failure, each try may cost a letter.
var (
	afterNotTaken = retry.Backoff{First: 2 * time.Second, Max: 5 * time.Minute}
	afterLoss     = retry.Backoff{First: time.Second, Max: time.Hour}
)

// sender hands letters to the print service.
type sender struct {
	*Paper
	// failures counts the requests that have failed in a row, and restUntil is when to make the next.
	failures  int
	restUntil time.Time
}

func (s *sender) step(ctx context.Context) (time.Time, error) {
	r := s.Store.Read(ctx)
	systems, err := Sending(r, s.Config)
	if err != nil {
		return time.Time{}, err
	}
	l, err := r.NextPaper(systems)
	if errors.Is(err, store.ErrNotFound) {
		return time.Time{}, nil
	} else if err != nil {
		return time.Time{}, err
	}
	capped, tomorrow, err := Capped(r, s.Config.Paper)
	switch {
	case err != nil || capped:
		return tomorrow, err
	case !job.Due(l.Paper.Due):
		return l.Paper.Due, nil
	case time.Until(s.restUntil) > 0:
		return s.restUntil, nil
	}
	if err := s.Service.SignIn(ctx); err != nil {
		s.Log.Warn("no token for paper post; the letters wait", "error", err)
		return s.rest(afterNotTaken), nil
	}
	return l.Paper.Due, s.send(ctx, l)
}

func (s *sender) rest(wait retry.Backoff) time.Time {
	s.failures++
	s.restUntil = time.Now().Add(wait.Delay(s.failures, rand.Float64()))
	return s.restUntil
}

func (s *sender) send(ctx context.Context, l *store.Letter) error {
	request, failure := s.prepare(ctx, l)
	if failure != nil {
		answer := lifecycle.PaperAnswer{Round: l.Paper.Round, Status: lifecycle.PaperQueued, Note: note.Of(failure)}
		if f, unprintable := errors.AsType[memo.Finding](failure); unprintable {
			answer.Status, answer.Code, answer.Note = lifecycle.PaperFailed, f.Code, note.Unprintable.With()
		} else {
			s.Log.Error("not laid out for paper; will try again", "id", l.ID, "error", failure)
		}
		_, err := s.stepIfUnchanged(ctx, l, answer)
		return err
	}
	if claimed, err := s.stepIfUnchanged(ctx, l, lifecycle.PaperClaim{Lease: job.Lease}); !claimed {
		return err
	}
	answer := AnswerTo(l.Paper.Round, s.request(ctx, l, request))
	switch answer.Status {
	case lifecycle.PaperSent:
		s.failures = 0
	case lifecycle.PaperQueued:
		s.rest(afterNotTaken)
	default:
		s.rest(afterLoss)
	}
	return s.Step(context.WithoutCancel(ctx), l.ID, answer)
}

// request makes the request for a claimed letter, and keeps the lease on it meanwhile.
func (s *sender) request(ctx context.Context, claimed *store.Letter, request sf1601.Letter) error {
	held, done := job.Hold(ctx, s.renewer(claimed))
	defer done()
	return s.Service.Send(held, request)
}

func (s *sender) prepare(ctx context.Context, l *store.Letter) (sf1601.Letter, error) {
	summary, err := s.Store.Read(ctx).Summary(l)
	if err != nil {
		return sf1601.Letter{}, err
	}
	request := sf1601.Letter{ID: RequestID(l.ID, l.Paper.Round), Title: summary.Subject, To: *summary.Address}
	if summary.RecipientType == memo.CVR {
		request.RecipientCVR = string(summary.Recipient)
	}
	request.PDF, err = s.layOut(ctx, l, request.To)
	return request, err
}

// stepIfUnchanged applies a fact, unless the letter has been cancelled, claimed or given another address since
// it was read, its system has been paused, or another node has used up the day's limit.
func (s *sender) stepIfUnchanged(ctx context.Context, read *store.Letter, f lifecycle.Fact) (applied bool, err error) {
	err = s.change(ctx, read.ID, func(tx *store.Tx, l *store.Letter) error {
		capped, _, capErr := Capped(tx.Reader, s.Config.Paper)
		systems, pauseErr := Sending(tx.Reader, s.Config)
		err := errors.Join(capErr, pauseErr, cancelWithBatch(tx, l))
		now, then := l.Paper, read.Paper
		applied = err == nil && !capped && slices.Contains(systems, l.System) &&
			now.Waiting() && now.Due.Equal(then.Due) && now.Addresses == then.Addresses && now.Round == then.Round
		if !applied {
			return err
		}
		return tx.Step(l, f)
	})
	return applied && err == nil, err
}

// renewer extends the lease on a request. It never breaks the request off, since its answer is always worth having.
func (s *sender) renewer(claimed *store.Letter) func(context.Context) (bool, error) {
	return func(ctx context.Context) (bool, error) {
		return true, s.change(ctx, claimed.ID, func(tx *store.Tx, l *store.Letter) error {
			if !l.Paper.Underway() || l.Paper.Round != claimed.Paper.Round {
				return nil
			}
			return tx.Step(l, lifecycle.PaperClaim{Lease: job.Lease, Renewal: true})
		})
	}
}
