package batch

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

// lostRight says what a batch's owner needs to send it and no longer has. The note is nil if it has all.
func (s *Batches) lostRight(ctx context.Context, b *store.Batch) (note.Note, error) {
	owner := s.Config.Client(b.Client)
	switch {
	case owner == nil:
		return note.OwnerGone.With(b.Client), nil
	case !slices.Contains(access.Senders(s.Config, owner), s.Config.System(b.System)):
		return note.OwnerLacksSystem.With(b.Client, b.System), nil
	}
	used, err := s.privileges(ctx, b)
	var lost config.Scope
	switch {
	case err != nil:
		return nil, err
	case !owner.May(config.ScopeSend):
		lost = config.ScopeSend
	case used.Mandatory && !owner.May(config.ScopeMandatory):
		lost = config.ScopeMandatory
	case used.LegalNotification && !owner.May(config.ScopeLegalNotification):
		lost = config.ScopeLegalNotification
	default:
		return nil, nil
	}
	return note.OwnerLacksScope.With(b.Client, string(lost)), nil
}

// privileges returns those that a batch's letters use. They are stored at the upload.
// For a batch from schema 7 they are read from its MeMos, once.
func (s *Batches) privileges(ctx context.Context, b *store.Batch) (store.Privileges, error) {
	r := s.Store.Read(ctx)
	used, err := r.BatchPrivileges(b)
	if !errors.Is(err, store.ErrNotFound) {
		return used, err
	}
	for after := int64(0); ; {
		letters, err := r.BatchLetters(b, after, sliceRows)
		if err != nil {
			return used, err
		} else if len(letters) == 0 {
			return used, s.Store.Write(ctx, func(tx *store.Tx) error { return tx.SaveBatchPrivileges(b, used) })
		}
		for _, l := range letters {
			after = l.Row
			if l.Body.ID == "" {
				continue // retention has removed it, so it cannot be sent
			}
			m, err := memo.Scan(r.Open(l.Body), nil)
			if err != nil {
				return used, fmt.Errorf("letter %s: %w", l.ID, err)
			}
			used.Add(&m.Header)
		}
	}
}
