package store

import (
	"database/sql"

	"github.com/postbud/postbud/memo"
)

// Privileges are the kinds of post that a client needs a scope of their own to send.
type Privileges struct{ Mandatory, LegalNotification bool }

// Add includes those that a letter uses.
func (p *Privileges) Add(h *memo.Header) {
	p.Mandatory, p.LegalNotification = p.Mandatory || h.IsMandatory(), p.LegalNotification || h.IsLegalNotification()
}

// BatchPrivileges returns those that a batch's letters use. For a batch from schema 7 it returns
// ErrNotFound until they have been saved.
func (r Reader) BatchPrivileges(b *Batch) (Privileges, error) {
	return one(r, func(rows *sql.Rows) (p Privileges, err error) {
		err = rows.Scan(&p.Mandatory, &p.LegalNotification)
		return p, err
	}, `SELECT mandatory, legal_notification FROM batches WHERE seq = $1 AND mandatory IS NOT NULL`, b.Seq)
}

// SaveBatchPrivileges records those that a batch's letters use.
func (tx *Tx) SaveBatchPrivileges(b *Batch, p Privileges) error {
	return tx.exec(`UPDATE batches SET mandatory = $2, legal_notification = $3 WHERE seq = $1`, b.Seq, p.Mandatory, p.LegalNotification)
}
