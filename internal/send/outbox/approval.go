package outbox

import (
	"errors"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
)

// addForApproval stores a single letter as a held batch of one, so that there is one way to approve, whatever was handed in.
func addForApproval(tx *store.Tx, sender store.Person, l *store.Letter, summary store.Summary, body *store.Upload) error {
	b := &store.Batch{ID: uuid.NewString(), Client: l.Client, System: l.System, Reference: l.Reference, Rows: 1, Sender: sender,
		Batch: lifecycle.Batch{Hold: true, Approval: true}}
	if err := tx.AddBatch(b, lifecycle.UploadAlive{}); err != nil {
		return err
	}
	l.Batch, l.Row = b.Seq, 1
	if err := tx.AddLetter(l, lifecycle.HandIn{Held: true}, summary, body); err != nil {
		return err
	}
	return errors.Join(tx.SaveBatchPrivileges(b, store.Privileges{Mandatory: summary.Mandatory, LegalNotification: summary.LegalNotification}),
		tx.StepBatch(b, lifecycle.UploadWhole{}))
}

// endNeedlessApproval cancels the batch of a letter that was cancelled while it waited alone for approval.
func endNeedlessApproval(tx *store.Tx, l *store.Letter) error {
	if !l.Held || l.Status != lifecycle.Cancelled {
		return nil
	}
	b, err := tx.BatchAt(l.Batch)
	if err != nil || !b.Approval || b.Rows > 1 || b.Status != lifecycle.Held {
		return err
	}
	return tx.StepBatch(b, lifecycle.CancelBatch{Why: note.OnlyLetterCancelled.With()})
}
