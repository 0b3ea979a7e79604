package organisation

import (
	"context"

	"github.com/postbud/postbud/internal/core/store"
)

// UsersChanged notes that some users are to be fetched again, and returns when that is on disk.
func (o *Organisation) UsersChanged(ctx context.Context, users []string) error {
	return o.store.Write(ctx, func(tx *store.Tx) error {
		for _, id := range users {
			if err := tx.AddChangedUser(id); err != nil {
				return err
			}
		}
		// Record an event, because that wakes the refresh job if another node runs it.
		return tx.AddEvent(store.Event{Type: store.UserChanged})
	})
}
