package paper

import (
	"context"
	"errors"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

// perCommit keeps a change of many letters from holding up the others.
const perCommit = 250

var errExpired = fault.New(fault.Conflict, "id", "has had its content removed by retention, so it cannot be printed; hand it in anew")

// Address gives a letter a postal address, once it has shown that the letter can be printed with it.
func (p *Paper) Address(ctx context.Context, l *store.Letter, address postal.Address, by string) error {
	address, findings := address.Clean()
	if !findings.Valid() {
		return fault.FromFindings(findings)
	}
	if l.Body.ID == "" {
		return errExpired
	}
	_, err := p.layOut(ctx, l, address)
	if unprintable, ok := errors.AsType[memo.Finding](err); ok {
		return fault.FromFindings(memo.Findings{unprintable})
	} else if err != nil {
		return err
	}
	return p.change(ctx, l.ID, func(tx *store.Tx, l *store.Letter) error {
		if err := beforeQueueing(tx, l); err != nil {
			return err
		}
		return tx.Address(l, address, by)
	})
}

// Settle gives a letter a status on paper, on a person's word.
func (p *Paper) Settle(ctx context.Context, id string, f lifecycle.PaperSettled) error {
	return p.change(ctx, id, func(tx *store.Tx, l *store.Letter) error { return settle(tx, l, f) })
}

func settle(tx *store.Tx, l *store.Letter, f lifecycle.PaperSettled) error {
	if f.Status == lifecycle.PaperQueued {
		if err := beforeQueueing(tx, l); err != nil {
			return err
		}
	}
	return tx.Step(l, f)
}

// beforeQueueing checks what the letter's own state does not show: that it has its content, and that its batch stands.
func beforeQueueing(tx *store.Tx, l *store.Letter) error {
	if l.Body.ID == "" {
		return errExpired
	}
	return cancelWithBatch(tx, l)
}

// Settled counts the letters of a [Paper.SettleAll]. Those whose state does not allow the status are skipped.
type Settled struct {
	Settled int `json:"settled"`
	Skipped int `json:"skipped"`
}

// SettleAll settles each letter that fits a filter.
func (p *Paper) SettleAll(ctx context.Context, filter store.LetterFilter, f lifecycle.PaperSettled) (n Settled, err error) {
	filter.Limit = perCommit
	for more := true; more && err == nil; {
		err = p.Store.Write(ctx, func(tx *store.Tx) error {
			letters, err := tx.Letters(filter)
			more = len(letters) == perCommit
			for _, l := range letters {
				filter.Before = l.Seq
				switch err := settle(tx, l, f); {
				case err == nil:
					n.Settled++
				case fault.From(err) != nil:
					n.Skipped++
				default:
					return err
				}
			}
			return err
		})
	}
	return n, err
}
