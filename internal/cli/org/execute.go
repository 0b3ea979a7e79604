package org

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/kombit/sf1500"
	"github.com/postbud/postbud/memo"
)

// ErrForeign refuses a plan that changes an object whose master is another system.
var ErrForeign = errors.New("another system is the master of something that would change, and may undo the change; make it there, or add --override-master")

// ErrNoAudit refuses a plan when the gateway's store cannot be opened.
var ErrNoAudit = errors.New("nothing is changed, since the audit trail cannot be written")

// Foreign reports whether the plan changes an object whose master is another system.
func (p *Plan) Foreign() bool {
	return slices.ContainsFunc(p.Steps, func(s Step) bool { return s.Foreign })
}

// Execution says how to carry a plan out.
type Execution struct {
	// By is who does it, for the audit trail.
	By             string
	OverrideMaster bool
}

// Outcome is how far a plan got.
type Outcome struct {
	// Made counts the changes that KOMBIT has confirmed.
	Made int
	// NotRenewed is why the gateway's copy of the organisation was not read again, or nil.
	NotRenewed error
}

// StoreWarning says so if the audit would go in a new store, which is what a wrong data_dir looks like. Otherwise it is empty.
func (r *Register) StoreWarning() string {
	if !store.SourceOf(r.config).Missing() {
		return ""
	}
	return fmt.Sprintf("%s has no store. If the gateway has run, correct data_dir or database_url, or it will not have the changes in its audit trail.", r.config.DataDir)
}

// Execute carries out a plan, up to its first failure. It then renews the gateway's copy of the organisation,
// since KOMBIT sends no event about units and tasks. The gateway may be running.
func (r *Register) Execute(ctx context.Context, p *Plan, e Execution) (o Outcome, err error) {
	if p.Foreign() && !e.OverrideMaster {
		return o, ErrForeign
	}
	st, err := store.Join(ctx, store.SourceOf(r.config), r.config.Encryption.Secrets())
	if err != nil {
		return o, fmt.Errorf("%w: %w", ErrNoAudit, err)
	}
	defer st.Close()
	copied, err := organisation.New(r.config.Organisation, st, nil, r.dial, slog.New(slog.DiscardHandler))
	if err != nil {
		return o, err
	}
	defer copied.Close()
	written := map[string]bool{"": true}
	for _, step := range p.Steps {
		if !written[step.changed.UUID] {
			err = r.checkUnchanged(ctx, step)
		}
		written[step.changed.UUID] = true
		if err == nil {
			err = writeAudited(ctx, st, p, step, e.By)
		}
		if err != nil {
			err = fmt.Errorf("stopped at %q: %w", step.Changes[0], err)
			break
		}
		o.Made += len(step.Changes)
	}
	o.NotRenewed = copied.Renew(ctx, func() (*organisation.Directory, error) { return r.Directory(ctx, Moment{}, Moment{}, true) })
	return o, err
}

// checkUnchanged keeps a write from undoing what someone else has done since the plan was made. The service has no
// conditional write, so a moment remains in which that can happen.
func (r *Register) checkUnchanged(ctx context.Context, step Step) error {
	now, err := r.client.Read(ctx, step.changed.Kind, step.changed.UUID, always)
	if err == nil && !now.Time.Equal(step.changed.Time) {
		return fmt.Errorf("someone else has just changed %s %s", now.Kind, now.UUID)
	}
	return err
}

// writeAudited puts a step in the audit trail before it is sent, and again if it fails.
func writeAudited(ctx context.Context, st *store.Store, p *Plan, step Step, by string) error {
	record := func(ctx context.Context, t store.EventType, outcome note.Note) error {
		return st.Write(ctx, func(tx *store.Tx) error { return audit(tx, t, p, step, by, outcome) })
	}
	if err := record(ctx, store.Audit("organisation_change"), nil); err != nil {
		return err
	}
	err := step.write(ctx)
	if err == nil {
		return nil
	}
	outcome := note.ChangeNotMade
	if errors.Is(err, sf1500.ErrUnconfirmed) {
		outcome = note.ChangeUnconfirmed
	}
	return errors.Join(err, record(context.WithoutCancel(ctx), store.Audit("organisation_change_failed"), outcome.With()))
}

func audit(tx *store.Tx, t store.EventType, p *Plan, step Step, by string, outcome note.Note) error {
	for _, c := range step.Changes {
		what := c.What.Then(note.EffectiveFrom.With(string(memo.On(p.Day))))
		if step.Foreign {
			what = what.Then(note.MasterOverridden.With())
		}
		detail := store.Detail{Note: what.Then(outcome), Reference: step.changed.UUID, UserName: by}
		if err := tx.AddEvent(store.Event{Type: t, Detail: detail}); err != nil {
			return err
		}
	}
	return nil
}
