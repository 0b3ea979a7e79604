package outbox

import (
	"context"
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
)

// resendPerCommit keeps a large resend from holding up other letters.
const resendPerCommit = 250

// step applies a fact to a letter as it is now, and returns the result.
func step(ctx context.Context, st *store.Store, id string, f lifecycle.Fact) (l *store.Letter, err error) {
	err = st.Write(ctx, func(tx *store.Tx) (err error) {
		if l, err = tx.Letter(id); err != nil {
			return err
		}
		return tx.Step(l, f)
	})
	return l, err
}

// Retry makes a letter's next attempt due now, or for one that waits for evidence its next look in the event log.
func (o *Outbox) Retry(ctx context.Context, id string) error {
	_, err := step(ctx, o.store, id, lifecycle.Retry{})
	return err
}

// Settle gives a letter the outcome that an operator has learnt from Digital Post's support.
func (o *Outbox) Settle(ctx context.Context, id string, outcome lifecycle.Settle) error {
	_, err := step(ctx, o.store, id, outcome)
	return err
}

// Resent counts the letters of a [Outbox.Resend].
type Resent struct {
	Queued int `json:"queued"`
	// Skipped counts the rest, by why: expired, cancelled, paper or forbidden.
	Skipped map[string]int `json:"skipped"`
}

// Resend queues the rejected letters that fit a filter again, under their UUIDs.
func (o *Outbox) Resend(ctx context.Context, c *config.Config, f store.LetterFilter, by string) (n Resent, err error) {
	f.Status, f.Limit, n.Skipped = lifecycle.Rejected, resendPerCommit, map[string]int{}
	for more := true; more && err == nil; {
		err = o.store.Write(ctx, func(tx *store.Tx) error {
			letters, err := tx.Letters(f)
			more = len(letters) == f.Limit
			for _, l := range letters {
				f.Before = l.Seq
				why, err := o.whyNoResend(tx, c, l)
				if err == nil && why == "" {
					n.Queued++
					err = tx.Step(l, lifecycle.Resend{By: by})
				} else {
					n.Skipped[why]++
				}
				if err != nil {
					return err
				}
			}
			return err
		})
	}
	return n, err
}

func (o *Outbox) whyNoResend(tx *store.Tx, c *config.Config, l *store.Letter) (string, error) {
	summary, err := tx.Summary(l)
	b := new(store.Batch)
	if err == nil && l.Batch != 0 {
		b, err = tx.BatchAt(l.Batch)
	}
	i := slices.IndexFunc(c.Clients, func(owner config.Client) bool { return owner.Name == l.Client })
	switch {
	case err != nil:
		return "", err
	case l.Body.ID == "":
		return "expired", nil
	case l.Cancel || b.Status == lifecycle.BatchCancelled:
		return "cancelled", nil
	case l.Paper.Begun():
		return "paper", nil
	case i < 0 || o.systems[l.System] == nil || !slices.Contains(c.Clients[i].Systems, l.System) || !c.Clients[i].May(config.ScopeSend),
		summary.Mandatory && !c.Clients[i].May(config.ScopeMandatory), summary.LegalNotification && !c.Clients[i].May(config.ScopeLegalNotification):
		return "forbidden", nil
	case c.Clients[i].NeedsApproval() && !b.Approval && !l.Held:
		return "forbidden", nil // it is from before its client needed approval, so nobody has approved it
	}
	return "", nil
}
