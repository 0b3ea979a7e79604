package contacts

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

// search answers from Digital Post's contact registry, and keeps nothing.
type search struct{ system *system.System }

const (
	// numbersPerCall is how many numbers go to one call of Contacts, and so how many are asked for again after a 429.
	numbersPerCall = 1000
	// throttledTries is how often one such call is tried while it gets 429. The client's limiter does the waiting.
	throttledTries = 5
)

var statuses = map[transport.Registration]Status{
	transport.Registered: Registered,
	transport.Exempt:     Exempt,
	transport.Closed:     Closed,
	transport.Unknown:    Undetermined,
}

// registrationOf says what a contact can receive. The zero contact is one that the registry does not have.
func registrationOf(c transport.Contact) store.Registration {
	status := cmp.Or(statuses[c.Registration], Unknown)
	// A closed contact gets nothing, even if it still has a NemSMS number (13.4.3.1).
	return store.Registration{Status: string(status), DigitalPost: status == Registered, NemSMS: c.NemSMS && status != Closed}
}

func (s search) lookup(ctx context.Context, ids []ID) ([]Contact, error) {
	found, err := inChunks(ctx, s.system, ids, s.system.REST.Contacts)
	if err != nil {
		return nil, err
	}
	contacts := make([]Contact, len(ids))
	for i, id := range ids {
		r := registrationOf(found[id.Number])
		contacts[i] = Contact{ID: id, Status: Status(r.Status), NemSMS: r.NemSMS}
	}
	return contacts, nil
}

// findAll returns the contacts that the registry has, with their ids, by their numbers.
func (s search) findAll(ctx context.Context, ids []ID) (map[memo.ID]transport.FoundContact, error) {
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	return inChunks(ctx, s.system, ids, s.system.REST.FindContacts)
}

// findOne returns a contact with no ID if the registry does not have it.
func (s search) findOne(ctx context.Context, id ID) (transport.FoundContact, error) {
	found, err := s.findAll(ctx, []ID{id})
	return found[id.Number], err
}

// read fetches a contact by Digital Post's id of it.
func (s search) read(ctx context.Context, contactID string) (transport.ContactRecord, error) {
	ctx, cancel := context.WithTimeout(ctx, callLimit)
	defer cancel()
	return ask(ctx, s.system, system.ReadContact, contactID, func(call context.Context) (transport.ContactRecord, error) {
		return s.system.REST.FetchContact(call, contactID)
	})
}

var errOtherContact = errors.New("the registry's search gave the id of another contact")

func isRecordOf(record transport.ContactRecord, id ID) bool {
	return record.CPR == id.Number || record.CVR == id.Number
}

// inChunks searches for any count of ids. A CPR and a CVR number are never equal, so one map holds both kinds.
func inChunks[T any](ctx context.Context, s *system.System, ids []ID,
	find func(context.Context, memo.IDType, []memo.ID) (map[memo.ID]T, error)) (map[memo.ID]T, error) {
	byType := map[memo.IDType][]memo.ID{}
	for _, id := range ids {
		t := id.Type.Canonical()
		byType[t] = append(byType[t], id.Number)
	}
	found := make(map[memo.ID]T, len(ids))
	for t, numbers := range byType {
		slices.Sort(numbers)
		for asked := range slices.Chunk(slices.Compact(numbers), numbersPerCall) {
			some, err := ask(ctx, s, system.LookUp, "", func(call context.Context) (map[memo.ID]T, error) { return find(call, t, asked) })
			if err != nil {
				return nil, err
			}
			maps.Copy(found, some)
		}
	}
	return found, nil
}

// ask makes a call, which may be about one contact, and records how it went. It tries again after a 429.
func ask[T any](ctx context.Context, s *system.System, kind system.Call, contactID string, do func(context.Context) (T, error)) (T, error) {
	call, end := s.Begin(ctx, kind, contactID)
	answer, err := do(call)
	for try := 1; try < throttledTries && failedFor(transport.Throttled, err); try++ {
		answer, err = do(call)
	}
	return answer, end(err)
}

func failedFor(reason transport.Reason, err error) bool {
	failure, ok := errors.AsType[*transport.Error](err)
	return ok && failure.Reason == reason
}
