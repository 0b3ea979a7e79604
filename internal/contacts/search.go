package contacts

import (
	"cmp"
	"context"

	"github.com/postbud/postbud/internal/system"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

// search answers from Digital Post's contact registry, and keeps nothing.
type search struct{ system *system.System }

var statuses = map[transport.Registration]Status{
	transport.Registered: Registered,
	transport.Exempt:     Exempt,
	transport.Closed:     Closed,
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
		found[t], err = s.system.REST.Contacts(ctx, t, numbers[t])
		if err := s.system.Observe(ctx, err); err != nil {
			return nil, err
		}
	}
	contacts := make([]Contact, len(ids))
	for i, id := range ids {
		c := found[id.Type.Canonical()][id.Number]
		status := cmp.Or(statuses[c.Registration], Unknown)
		// A closed contact gets nothing, whatever number it left behind (13.4.3.1).
		contacts[i] = Contact{ID: id, Status: status, NemSMS: c.NemSMS && status != Closed}
	}
	return contacts, nil
}
