package contacts

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"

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

func (s search) lookup(ctx context.Context, ids []ID) ([]Contact, error) {
	numbers := map[memo.IDType][]memo.ID{}
	for _, id := range ids {
		t := id.Type.Canonical()
		numbers[t] = append(numbers[t], id.Number)
	}
	found := map[memo.IDType]map[memo.ID]transport.Contact{}
	for t := range numbers {
		var err error
		if found[t], err = s.find(ctx, t, numbers[t]); err != nil {
			return nil, err
		}
	}
	contacts := make([]Contact, len(ids))
	for i, id := range ids {
		c := found[id.Type.Canonical()][id.Number]
		status := cmp.Or(statuses[c.Registration], Unknown)
		// A closed contact gets nothing, even if it still has a NemSMS number (13.4.3.1).
		contacts[i] = Contact{ID: id, Status: status, NemSMS: c.NemSMS && status != Closed}
	}
	return contacts, nil
}

func (s search) find(ctx context.Context, t memo.IDType, numbers []memo.ID) (map[memo.ID]transport.Contact, error) {
	slices.Sort(numbers)
	found := make(map[memo.ID]transport.Contact, len(numbers))
	for asked := range slices.Chunk(slices.Compact(numbers), numbersPerCall) {
		call, end := s.system.Begin(ctx, system.LookUp, "")
		some, err := s.system.REST.Contacts(call, t, asked)
		for try := 1; try < throttledTries && throttled(err); try++ {
			some, err = s.system.REST.Contacts(call, t, asked)
		}
		if err := end(err); err != nil {
			return nil, err
		}
		maps.Copy(found, some)
	}
	return found, nil
}

func throttled(err error) bool {
	failure, ok := errors.AsType[*transport.Error](err)
	return ok && failure.Reason == transport.Throttled
}
