package delivery

import (
	"context"
	"errors"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/retry"
)

// receiptGrace is the time that an endpoint gets for its business receipt, when its
// last attempt comes at the end of the schedule or, after downtime, past it.
const receiptGrace = 10 * time.Minute

// endpoint delivers letters to one endpoint, on the retry schedules that Digital Post uses (10.11).
type endpoint struct {
	*Delivery
	*config.Endpoint
	target *target
}

func (e *endpoint) schedule(letter *store.ReceivedLetter) retry.Schedule {
	switch {
	case letter.Redirected:
		return retry.Schedule(e.Redirected)
	case letter.Accepted:
		return retry.Schedule(e.Business)
	}
	return retry.Schedule(e.Technical)
}

// step makes the attempt that is due first.
func (e *endpoint) step(ctx context.Context) (time.Time, error) {
	letter, next, err := e.store.ClaimReceived(ctx, e.Name, job.Lease, e.admit)
	if letter == nil {
		return next, err
	}
	began := letter.Updated
	held, done := job.Hold(ctx, e.store.LeaseRenewer(letter, job.Lease))
	failure := e.push(held, letter)
	done()
	if failure != nil && ctx.Err() != nil {
		return next, nil // the gateway is stopping; a recorded failure could put the next attempt hours away
	} else if failure != nil {
		e.log.Warn("not delivered", "endpoint", e.Name, "id", letter.ID, "error", failure)
	}
	return next, e.store.Write(context.WithoutCancel(ctx), func(tx *store.Tx) error { return e.finish(tx, letter, began, failure) })
}

// admit reports whether a letter that is due gets an attempt. If the endpoint is deactivated or the
// attempts are used up, it redirects the letter instead.
func (e *endpoint) admit(tx *store.Tx, letter *store.ReceivedLetter) (bool, error) {
	state, err := tx.Endpoint(e.Name)
	switch _, more := e.schedule(letter).Next(letter.FirstAttempt, letter.LastAttempt); {
	case err != nil:
		return false, err
	case letter.FirstAttempt.IsZero() && !state.Deactivated.IsZero():
		return false, e.redirect(tx, letter, note.EndpointIsDeactivated.With(e.Name))
	case letter.FirstAttempt.IsZero():
		letter.FirstAttempt = tx.Now
	case !letter.LastAttempt.IsZero() && !more:
		return false, e.giveUp(tx, letter, state)
	}
	return true, nil
}

func (e *endpoint) finish(tx *store.Tx, claimed *store.ReceivedLetter, began time.Time, failure error) error {
	letter, err := tx.ReceivedAt(claimed.Seq)
	switch {
	case err != nil || letter.Endpoint != e.Name:
		return err
	case letter.Status == store.Taken && failure == nil: // the endpoint sent its receipt before it answered the push
		return recordSuccess(tx, e.Name)
	case letter.Status != store.Delivering:
		return nil
	case failure == nil && !e.AwaitReceipt: // a success counts even if a later attempt has begun
		letter.Accepted = true
		return markTaken(tx, letter, note.EndpointTookIt.With())
	case letter.Attempts != claimed.Attempts:
		return nil
	}
	letter.Accepted, letter.LastAttempt = failure == nil, began
	due, more := e.schedule(letter).Next(letter.FirstAttempt, letter.LastAttempt)
	letter.Due = due
	if !more && letter.Accepted && !due.After(tx.Now) {
		letter.Due = tx.Now.Add(receiptGrace)
	}
	if failure != nil {
		return tx.ChangeReceived(letter, store.InboxAttemptFailed, store.Detail{Note: note.Of(failure), NextAttempt: letter.Due})
	}
	return tx.ChangeReceived(letter, store.InboxPushed, store.Detail{Note: note.AwaitingReceipt.With(), NextAttempt: letter.Due})
}

// giveUp redirects a letter whose attempts are used up, and deactivates the endpoint if it has taken
// nothing for too long.
func (e *endpoint) giveUp(tx *store.Tx, letter *store.ReceivedLetter, state store.Endpoint) error {
	why := note.EndpointTooLate.With(e.Name)
	if letter.Redirected {
		return e.redirect(tx, letter, why)
	}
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
	if err := errors.Join(tx.SaveEndpoint(state), e.redirect(tx, letter, why)); err != nil || letter.Status != store.Delivering {
		return err
	}
	letter.Redirected = true
	return tx.SaveInboxProgress(letter)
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

// redirect moves a letter to the default endpoint or, if it is there already or there is none, to the
// mailbox.
func (d *Delivery) redirect(tx *store.Tx, letter *store.ReceivedLetter, why note.Note) error {
	if last, fallback := letter.Endpoint, d.config.DefaultEndpoint(); fallback != nil && fallback.Name != last {
		letter.Dispatch(fallback.Name, tx.Now)
	} else {
		letter.Dispatch("", tx.Now)
		letter.Endpoint = last // so that a client limited to that endpoint can still fetch the letter
	}
	return tx.ChangeReceived(letter, store.InboxRedirected, store.Detail{Note: why})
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
