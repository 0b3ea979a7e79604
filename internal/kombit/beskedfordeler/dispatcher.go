// Package beskedfordeler takes events from Beskedfordeler, KOMBIT's message broker, which pushes them or holds them
// in an AMQP queue.
//
// An event is acknowledged only when what it says is on disk, so it may come twice, and in any order. One that cannot
// be read is refused for good, since it would be no better the next time. One that does not concern this gateway is
// acknowledged and passed over. A [Consumer] also refuses a type that nothing here takes, and records each refusal.
package beskedfordeler

import (
	"context"
	"slices"

	"github.com/postbud/postbud/internal/core/fault"
)

// Section is the section of the configuration that a type of event belongs to.
type Section string

// The sections that take events.
const (
	Organisation Section = "organisation"
	Paper        Section = "paper"
)

// Dispatcher hands each event to the part of the gateway that it concerns. Each function returns after its commit,
// and returns nil for a user or letter that it does not know. Where one is nil, its events are passed over.
type Dispatcher struct {
	// The CVR numbers of the authorities whose events are taken.
	OrganisationCVR, PaperCVR string
	// UsersChanged is given the UUIDs of the users that an ORG_Bruger event is about.
	UsersChanged func(context.Context, []string) error
	// PostStatus is given what a PKO_PostStatus event says of a paper letter.
	PostStatus func(context.Context, PostStatus) error
}

// Dispatch takes one event from a source that is trusted for some sections. It returns nil when the event is on disk
// or passed over. See [Refused] for its errors.
func (d *Dispatcher) Dispatch(ctx context.Context, event []byte, trusted ...Section) error {
	e, err := readEnvelope(event)
	if err != nil {
		return err
	}
	_, err = d.dispatch(ctx, e, trusted)
	return err
}

// fate is what became of an event that could be read.
type fate int

const (
	// handedOn events were given to a part of the gateway.
	handedOn fate = iota
	// passedOver events are of a type that is taken, but about another authority, a digital letter or an unknown step.
	passedOver
	// unwanted events are of a type that no part of the gateway takes.
	unwanted
)

func (d *Dispatcher) dispatch(ctx context.Context, e *envelope, trusted []Section) (fate, error) {
	switch messageType := e.Filter.Type.uuid(); {
	case messageType == userMessage && d.UsersChanged != nil:
		users, err := e.users(d.OrganisationCVR)
		if len(users) == 0 {
			return passedOver, err
		} else if !slices.Contains(trusted, Organisation) {
			return passedOver, untrusted(Organisation)
		}
		return handedOn, d.UsersChanged(ctx, users)
	case messageType == postStatusMessage && d.PostStatus != nil:
		status, err := e.postStatus(d.PaperCVR)
		if status == nil {
			return passedOver, err
		} else if !slices.Contains(trusted, Paper) {
			return passedOver, untrusted(Paper)
		}
		return handedOn, d.PostStatus(ctx, *status)
	}
	return unwanted, nil
}

func untrusted(s Section) error {
	return fault.New(fault.Forbidden, "", "this certificate is not in "+string(s)+".pinned_certs")
}

// Refused reports whether an error of [Dispatcher.Dispatch] is the event's own fault. Such an error quotes nothing
// from the event. After any other error, the event should come again.
func Refused(err error) bool {
	f := fault.From(err)
	return f != nil && slices.Contains([]fault.Kind{fault.Malformed, fault.Invalid, fault.TooLarge}, f.Kind)
}
