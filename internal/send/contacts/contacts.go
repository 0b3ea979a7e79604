// Package contacts says who can receive Digital Post and NemSMS: from the contact
// registry, or from the nightly list for a system that sends by SFTP. An answer that
// failed or is incomplete is an error, and never passes for [Unknown].
//
// It also signs contacts up for NemSMS, and tells clients when a contact that they watch changes.
package contacts

import (
	"context"
	"fmt"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

// ID names a person or an organisation.
type ID struct {
	Number memo.ID
	Type   memo.IDType
}

// Status says whether a contact gets Digital Post.
type Status string

// The statuses.
const (
	Registered Status = "registered"
	Exempt     Status = "exempt"  // gets mandatory post only
	Closed     Status = "closed"  // has died, or ceased to exist
	Unknown    Status = "unknown" // is not in the registry
	// Undetermined is in the registry with the status UNKNOWN. Only sending shows whether post arrives.
	Undetermined Status = "undetermined"
)

// Contact is the answer for one id.
type Contact struct {
	ID
	Status Status
	NemSMS bool
	// Unlisted marks an [Unknown] that comes from the nightly list, which leaves out
	// the exempt and the closed too. Mandatory post may still reach such a contact.
	Unlisted bool
}

// source is where one system's answers come from. The ids have been checked.
type source interface {
	lookup(ctx context.Context, ids []ID) ([]Contact, error)
}

// Registry looks up contacts as any of the systems. It is safe for concurrent use.
type Registry struct {
	sources map[string]source
	systems map[string]*system.System
	store   *store.Store
	// usesLists is set if some system is answered from a nightly list.
	usesLists bool
}

// New returns the registry of these systems. It makes no call.
func New(systems []*system.System, st *store.Store) *Registry {
	r := &Registry{sources: map[string]source{}, systems: map[string]*system.System{}, store: st}
	for _, s := range systems {
		r.systems[s.Name] = s
		if s.Send == config.SFTP {
			n := newNightly(s.SFTP, s.Log)
			n.amend = r.amend
			r.sources[s.Name], r.usesLists = n, true
		} else {
			r.sources[s.Name] = search{s}
		}
	}
	return r
}

// Lookup returns one answer for each id, in order. An id may be repeated.
func (r *Registry) Lookup(ctx context.Context, system string, ids []ID) ([]Contact, error) {
	from, ok := r.sources[system]
	if !ok {
		return nil, fmt.Errorf("no system is named %q", system)
	}
	for i, id := range ids {
		if !id.Number.Valid(id.Type) {
			return nil, fmt.Errorf("id %d is neither a CPR number of 10 digits nor a CVR number of 8", i)
		}
	}
	if len(ids) == 0 {
		return nil, nil
	}
	contacts, err := from.lookup(ctx, ids)
	if err != nil {
		return nil, fmt.Errorf("system %q: looking up contacts: %w", system, err)
	}
	return contacts, nil
}

// Points searches other authorities' contact points, as a system that has REST.
func (r *Registry) Points(ctx context.Context, name string, q transport.ContactPointQuery) (points []transport.ContactPoint, more bool, err error) {
	s := r.systems[name]
	call, end := s.Begin(ctx, system.SearchContactPoints, "")
	points, more, err = s.REST.ContactPoints(call, q)
	return points, more, end(err)
}
