package delivery

import (
	"context"
	"errors"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/receive/routing"
	"github.com/postbud/postbud/retry"
)

// endpoint delivers letters to one endpoint, on the retry schedules that Digital Post uses (10.11).
type endpoint struct {
	*Delivery
	*config.Endpoint
	target *target
}

func (e *endpoint) terms() lifecycle.Terms {
	return lifecycle.Terms{Name: e.Name, AwaitReceipt: e.AwaitReceipt,
		Technical: retry.Schedule(e.Technical), Business: retry.Schedule(e.Business), Redirected: retry.Schedule(e.Redirected)}
}

// step makes the attempt that is due first.
func (e *endpoint) step(ctx context.Context) (time.Time, error) {
	letter, next, err := e.store.ClaimReceived(ctx, e.Name, job.Lease, e.admit)
	if letter == nil {
		return next, err
	}
	began := letter.Updated
	held, done := job.Hold(ctx, e.store.LeaseRenewer(letter, job.Lease))
	call, end := e.calls.Begin(held, system.Deliver, e.Name, letter.ID)
	failure := e.push(call, letter)
	end(failure)
	done()
	if failure != nil && ctx.Err() != nil {
		return next, nil // the gateway is stopping; a recorded failure could put the next attempt hours away
	} else if failure != nil {
		e.log.Warn("not delivered", "endpoint", e.Name, "id", letter.ID, "error", failure)
	}
	outcome := lifecycle.Pushed{Terms: e.terms(), Claim: letter.Attempts, Began: began}
	if failure != nil {
		outcome.Failure = note.Of(failure)
	}
	return next, e.apply(context.WithoutCancel(ctx), letter, outcome)
}

// admit reports whether a letter that is due gets an attempt. If not, the letter has been redirected.
func (e *endpoint) admit(tx *store.Tx, letter *store.ReceivedLetter) (bool, error) {
	state, err := tx.Endpoint(e.Name)
	if err == nil && letter.OutOfAttempts(e.terms()) && !letter.Redirected {
		err = e.giveUp(tx, letter, state)
	}
	if err == nil {
		err = tx.StepReceived(letter, lifecycle.AttemptDue{Terms: e.terms(), Deactivated: !state.Deactivated.IsZero(),
			Foreign: !routing.MayReach(e.config, e.Name, letter.System), Default: routing.Default(e.config, letter.System)})
	}
	return letter.Status == lifecycle.Delivering && letter.Endpoint == e.Name, err
}

// giveUp notes that a letter's attempts are used up, and deactivates the endpoint if it has taken
// nothing for too long.
func (e *endpoint) giveUp(tx *store.Tx, letter *store.ReceivedLetter, state store.Endpoint) error {
	// Count the redirect as a warning, so that letters failing just behind this one do not warn again
	// (10.11).
	state.Warned = tx.Now
	if failing, err := e.failedTooLong(tx, letter, state); err != nil {
		return err
	} else if failing && state.Deactivated.IsZero() {
		state.Deactivated = tx.Now
		reason := note.EndpointTookNothing.With(e.DeactivateAfter.String())
		e.log.Error("endpoint deactivated", "endpoint", e.Name, "reason", reason)
		if err := tx.AddEvent(store.Event{Type: store.EndpointDeactivated, Detail: store.Detail{Endpoint: e.Name, Note: reason}}); err != nil {
			return err
		}
	}
	return tx.SaveEndpoint(state)
}

// failedTooLong reports whether the endpoint has had no success for DeactivateAfter. If it has never
// had one, the time counts from its first letter.
func (e *endpoint) failedTooLong(tx *store.Tx, letter *store.ReceivedLetter, state store.Endpoint) (bool, error) {
	limit := tx.Now.Add(-e.DeactivateAfter)
	switch {
	case !state.Succeeded.IsZero():
		return !state.Succeeded.After(limit), nil
	case !letter.FirstAttempt.After(limit):
		return true, nil
	}
	return tx.HadLetterBy(e.Name, limit)
}

// warn logs a warning and records an event each time that the endpoint's oldest failing letter reaches
// an age in WarnAfter.
func (e *endpoint) warn(ctx context.Context) (time.Time, error) {
	due, err := e.nextWarning(e.store.Read(ctx))
	if err != nil || !job.Due(due) {
		return due, err
	}
	return due, e.store.Write(ctx, func(tx *store.Tx) error {
		if due, err := e.nextWarning(tx.Reader); err != nil || !job.Due(due) {
			return err
		}
		state, stateErr := tx.Endpoint(e.Name)
		since, sinceErr := tx.FailingSince(e.Name)
		if err := errors.Join(stateErr, sinceErr); err != nil {
			return err
		}
		state.Warned = tx.Now
		reason := note.EndpointFailing.With(tx.Now.Sub(since).Round(time.Second).String())
		e.log.Warn("endpoint failing", "endpoint", e.Name, "reason", reason)
		return errors.Join(tx.SaveEndpoint(state), tx.AddEvent(store.Event{Type: store.EndpointWarning, Detail: store.Detail{Endpoint: e.Name, Note: reason}}))
	})
}

func (e *endpoint) nextWarning(r store.Reader) (time.Time, error) {
	since, err := r.FailingSince(e.Name)
	if err != nil || since.IsZero() {
		return time.Time{}, err
	}
	state, err := r.Endpoint(e.Name)
	for _, age := range e.WarnAfter {
		if due := since.Add(age); due.After(state.Warned) {
			return due, err
		}
	}
	return time.Time{}, err
}
