// Package paper gets the letters that Digital Post cannot take onto paper: through KOMBIT's SF1601, or in
// a print file. It only reports facts: [lifecycle.Next] says what follows from each.
//
// The failure model:
//
//   - Nothing says that the print service knows a repeat. So a request is recorded before it is made, and
//     one with no clear answer is never made again by itself: the letter is unknown until a status event
//     or an operator settles it.
//   - All that can fail without the letter, such as getting a token, is done before that record.
//   - One request is under way at a time, and the next waits ever longer while they fail. An outage thus
//     leaves few letters unknown, and a wrong setting makes few fail.
//   - Status events may come twice, in any order, and before the request has returned.
package paper

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/kombit/beskedfordeler"
	"github.com/postbud/postbud/internal/kombit/sf1601"
	"github.com/postbud/postbud/internal/send/printing"
	"github.com/postbud/postbud/memo"
)

// Service is the print service: an [sf1601.Client], or a model of it.
type Service interface {
	SignIn(context.Context) error
	Send(context.Context, sf1601.Letter) error
}

// Paper sends letters on paper.
type Paper struct {
	Config *config.Config
	Store  *store.Store
	Spool  spool.Dir
	Budget *budget.Budget
	// Service is nil if there is no agreement with KOMBIT.
	Service Service
	Log     *slog.Logger
}

// Jobs returns the background work.
func (p *Paper) Jobs() []job.Job {
	wake := p.Store.Watcher(store.PaperQueue)
	jobs := []job.Job{{Name: "paper takeover", Log: p.Log, Step: p.takeOver, Wake: wake}}
	if p.Service != nil {
		jobs = append(jobs, job.Job{Name: "paper", Log: p.Log, Step: (&sender{Paper: p}).step, Wake: wake})
	}
	return jobs
}

// Served returns the systems whose letters go through the print service. An agreement is one authority's,
// so the letters of another wait for a print file.
func Served(c *config.Config) (systems []string) {
	for _, s := range c.Systems {
		if c.Paper != nil && s.CVR == c.Paper.CVR {
			systems = append(systems, s.Name)
		}
	}
	return systems
}

// Sending returns the systems of [Served] that no operator has paused.
func Sending(r store.Reader, c *config.Config) (systems []string, err error) {
	for _, name := range Served(c) {
		pause, err := r.Pause(name)
		if err != nil {
			return nil, err
		} else if pause == nil || pause.Calls != "" {
			systems = append(systems, name)
		}
	}
	return systems, nil
}

// Capped reports whether as many letters have left today as may, and returns when the next day begins.
func Capped(r store.Reader, c *config.Paper) (capped bool, tomorrow time.Time, err error) {
	today, _ := memo.On(time.Now()).Time() // it was made from a time
	n, err := r.PaperOn(today)
	return n >= int64(c.DailyLimit), today.AddDate(0, 0, 1), err
}

// takeOver ends the requests of a node that has died.
func (p *Paper) takeOver(ctx context.Context) (time.Time, error) {
	l, err := p.Store.Read(ctx).NextPaperUnderway()
	if errors.Is(err, store.ErrNotFound) {
		return time.Time{}, nil
	} else if err != nil {
		return time.Time{}, err
	} else if !job.Due(l.Paper.Due) {
		return l.Paper.Due, nil
	}
	return l.Paper.Due, p.change(ctx, l.ID, func(tx *store.Tx, l *store.Letter) error {
		if !l.Paper.Underway() || !job.Due(l.Paper.Due) {
			return nil
		}
		return tx.Step(l, lifecycle.PaperAnswer{Round: l.Paper.Round, Status: lifecycle.PaperUnknown, Note: note.PaperUnanswered.With()})
	})
}

// change reads a letter afresh in a transaction, and calls apply on it.
func (p *Paper) change(ctx context.Context, id string, apply func(*store.Tx, *store.Letter) error) error {
	return p.Store.Write(ctx, func(tx *store.Tx) error {
		l, err := tx.Letter(id)
		if err != nil {
			return err
		}
		return apply(tx, l)
	})
}

// cancelWithBatch cancels a letter whose batch is cancelled. That cancel may not have come to its row yet,
// and passes over a letter that does not wait then.
func cancelWithBatch(tx *store.Tx, l *store.Letter) error {
	if l.Batch == 0 {
		return nil
	}
	b, err := tx.BatchAt(l.Batch)
	if err != nil || b.Status != lifecycle.BatchCancelled {
		return err
	}
	return tx.Step(l, lifecycle.Cancel{})
}

// Step applies a fact to a letter as it is now.
func (p *Paper) Step(ctx context.Context, id string, f lifecycle.Fact) error {
	return p.change(ctx, id, func(tx *store.Tx, l *store.Letter) error { return tx.Step(l, f) })
}

// layOut returns a letter's print-ready PDF. If the letter cannot be printed, the error is a [memo.Finding].
func (p *Paper) layOut(ctx context.Context, l *store.Letter, to postal.Address) ([]byte, error) {
	release, err := p.Budget.Work(ctx, budget.Letter(l.Body.Size))
	if err != nil {
		return nil, err
	}
	defer release()
	pdf, _, err := printing.Letter(ctx, p.Store.Read(ctx).Open(l.Body), to)
	return pdf, err
}

// Report records a status event. One about a letter that is not ours is passed over: the authority's other systems print too.
func (p *Paper) Report(ctx context.Context, s beskedfordeler.PostStatus) error {
	id, report, ours := ReportIn(s)
	if !ours {
		return nil
	}
	if err := p.Step(ctx, id, report); !errors.Is(err, store.ErrNotFound) {
		return err
	}
	return nil
}
