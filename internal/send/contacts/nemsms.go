package contacts

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

const (
	// signUpTries is how often a sign-up starts again because the contact was changed meanwhile.
	signUpTries = 5
	// callLimit is how long a client is kept waiting for one answer from the registry.
	callLimit = 45 * time.Second
	// listLag is how long before its date a nightly list may have been drawn from the registry.
	listLag = time.Hour
	// SignUpsMatter is how long a list that lacks a sign-up can still be in use.
	SignUpsMatter = maxAge + listLag
	// codeOutcomeUnknown is the error code of a sign-up that may or may not have been made.
	codeOutcomeUnknown = "nemsms.outcome_unknown"
)

// SignUp is a request to have a contact's NemSMS go to a number.
type SignUp struct {
	System string
	ID
	Mobile transport.MobileNumber
	// Audit is called once, with Digital Post's id of the contact, before anything is changed.
	Audit func(contactID string) error
}

// SignedUp is how a sign-up went.
type SignedUp struct {
	// Changed is false if the contact already had the number.
	Changed bool
	store.Registration
}

// SignUp signs a contact up for NemSMS, or changes its number (4.5.1 to 4.5.4). A repeat changes nothing, so the
// contact gets no second text message and keeps its verification. Unless the error says that the outcome is
// unknown, an error means that nothing was changed.
func (r *Registry) SignUp(ctx context.Context, s SignUp) (SignedUp, error) {
	from := search{r.systems[s.System]}
	found, err := from.findOne(ctx, s.ID)
	if err != nil {
		return SignedUp{}, nothingChanged(err)
	} else if found.ID == "" {
		return SignedUp{}, errNotInRegistry
	}
	if err := s.Audit(found.ID); err != nil {
		return SignedUp{}, err
	}
	for range signUpTries {
		record, err := from.read(ctx, found.ID)
		switch {
		case err != nil:
			return SignedUp{}, nothingChanged(err)
		case !isRecordOf(record, s.ID):
			return SignedUp{}, nothingChanged(errOtherContact)
		case record.Registration == transport.Closed:
			return SignedUp{}, fault.New(fault.Conflict, "", "the contact is closed, since it has died or ceased to exist, and can get no NemSMS")
		case record.Mobile == s.Mobile:
			return r.signedUp(ctx, s, record, false), nil
		}
		updated, err := from.setNemSMS(ctx, record, s.Mobile)
		failure, called := errors.AsType[*transport.Error](err)
		switch {
		case err == nil:
			return r.signedUp(ctx, s, updated, true), nil
		case called && failure.Stale():
			continue
		case called && failure.MayHaveArrived():
			return r.afterLostAnswer(ctx, s, record, err)
		case called && failure.Reason == transport.Refused:
			return SignedUp{}, fault.New(fault.Invalid, "", fmt.Sprintf("the sign-up was refused, and nothing was changed: %v", err))
		}
		return SignedUp{}, nothingChanged(err)
	}
	return SignedUp{}, fault.New(fault.Conflict, "", "the contact keeps being changed by others, so nothing was changed; try again in a moment")
}

var errNotInRegistry = fault.New(fault.NotFound, "", "Digital Post's contact registry has nobody with this number")

func nothingChanged(err error) error {
	return fault.New(fault.Upstream, "", fmt.Sprintf("nothing was changed: %v", err))
}

// afterLostAnswer looks whether an update was made. Not seeing it proves nothing, since it may still be under way.
func (r *Registry) afterLostAnswer(ctx context.Context, s SignUp, before transport.ContactRecord, lost error) (SignedUp, error) {
	if now, err := (search{r.systems[s.System]}).read(ctx, before.ID); err == nil && now.Mobile == s.Mobile {
		return r.signedUp(ctx, s, now, true), nil
	}
	before.NemSMS = false // the number may now be one that is not verified
	r.signedUp(ctx, s, before, true)
	return SignedUp{}, &fault.Fault{Kind: fault.Upstream, Findings: memo.Findings{{Code: codeOutcomeUnknown,
		Message: fmt.Sprintf("it is not known whether the number was changed; send the same request again, which is safe: %v", lost)}}}
}

// signedUp brings the gateway's own knowledge of the contact up to date. A failure in that must not hide that
// the sign-up was made, so it is only logged.
func (r *Registry) signedUp(ctx context.Context, s SignUp, record transport.ContactRecord, changed bool) SignedUp {
	result := SignedUp{changed, registrationOf(record.Contact)}
	if err := r.store.Write(context.WithoutCancel(ctx), func(tx *store.Tx) error {
		if err := tx.NoteContactChange(record.ID); err != nil || !r.usesLists {
			return err
		}
		return tx.AddSignUp(store.SignUp{Number: s.Number, Registration: result.Registration})
	}); err != nil {
		r.systems[s.System].Log.Warn("a sign-up for NemSMS could not be noted, so look-ups by SFTP lack it until the next list", "error", err)
	}
	return result
}

func (s search) setNemSMS(ctx context.Context, record transport.ContactRecord, mobile transport.MobileNumber) (transport.ContactRecord, error) {
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	return ask(ctx, s.system, system.UpdateContact, record.ID, func(call context.Context) (transport.ContactRecord, error) {
		return s.system.REST.SetNemSMS(call, record, mobile)
	})
}

// amend corrects answers from a nightly list by the sign-ups that have been made since it was. It returns how many of
// those are damaged.
func (r *Registry) amend(ctx context.Context, contacts []Contact, listMade time.Time) (damaged int, err error) {
	signUps, damaged, err := r.store.Read(ctx).SignUpsSince(listMade.Add(-listLag))
	latest := map[memo.ID]store.Registration{}
	for _, s := range signUps {
		latest[s.Number] = s.Registration
	}
	for i, c := range contacts {
		if now, ok := latest[c.Number]; ok {
			contacts[i] = Contact{ID: c.ID, Status: Status(now.Status), NemSMS: now.NemSMS}
		}
	}
	return damaged, err
}
