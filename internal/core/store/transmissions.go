package store

import (
	"database/sql"
	"errors"
	"time"

	"github.com/postbud/postbud/receipts"
)

// Transmission is one upload to Digital Post: a single MeMo or a bulk.
type Transmission struct {
	Seq     int64
	System  string
	Letters int
	// ID and Traceparent come with Digital Post's answer.
	ID, Traceparent string
}

const selectTransmissions = `SELECT seq, system, letters, id, traceparent FROM transmissions`

func scanTransmission(rows *sql.Rows) (*Transmission, error) {
	t := new(Transmission)
	return t, rows.Scan(&t.Seq, &t.System, &t.Letters, orNull(&t.ID), &t.Traceparent)
}

// Transmissions is raised when one of a system's transmissions is opened.
func Transmissions(system string) Topic { return Topic{"transmissions", system} }

// OpenTransmission records that an upload begins, and sets its Seq. If the lease ends before it is
// closed, it counts as abandoned.
func (tx *Tx) OpenTransmission(t *Transmission, lease time.Duration) (err error) {
	tx.topics[Transmissions(t.System)] = true
	t.Seq, err = one(tx.Reader, scalar[int64], `INSERT INTO transmissions (system, letters, started_at, lease_until, id, traceparent)
		VALUES ($1, $2, $3, $4, $5, '') RETURNING seq`, t.System, t.Letters, at(tx.Now), at(tx.Now.Add(lease)), orNull(&t.ID))
	return err
}

// RenewTransmission extends the lease, and reports whether the transmission is still open.
func (tx *Tx) RenewTransmission(t *Transmission, lease time.Duration) (bool, error) {
	return tx.execChanged(`UPDATE transmissions SET lease_until = $2 WHERE seq = $1 AND lease_until IS NOT NULL`, t.Seq, at(tx.Now.Add(lease)))
}

// CloseTransmission stores Digital Post's answer. Only the first caller to close a transmission gets
// true, and may decide what becomes of its letters.
func (tx *Tx) CloseTransmission(t *Transmission) (bool, error) {
	return tx.execChanged(`UPDATE transmissions SET lease_until = NULL, id = $2, traceparent = $3 WHERE seq = $1 AND lease_until IS NOT NULL`,
		t.Seq, orNull(&t.ID), t.Traceparent)
}

// NextLeaseEnd returns when the first of a system's open transmissions runs out, or zero.
func (r Reader) NextLeaseEnd(system string) (time.Time, error) {
	return one(r, scanTime, `SELECT MIN(lease_until) FROM transmissions WHERE system = $1 AND lease_until IS NOT NULL`, system)
}

// AbandonedTransmissions returns a system's open transmissions whose lease has run out.
func (tx *Tx) AbandonedTransmissions(system string) ([]*Transmission, error) {
	return all(tx.Reader, scanTransmission, selectTransmissions+` WHERE system = $1 AND lease_until <= $2`, system, at(tx.Now))
}

// AnsweredTransmission finds a closed transmission by Digital Post's id.
func (r Reader) AnsweredTransmission(system, id string) (*Transmission, error) {
	return one(r, scanTransmission, selectTransmissions+` WHERE system = $1 AND id = $2 AND lease_until IS NULL`, system, id)
}

// AddTransmissionFailure keeps a receipt that fails a whole transmission, and reports whether it is the first.
func (tx *Tx) AddTransmissionFailure(system string, r receipts.Receipt) (bool, error) {
	k, err := tx.presentKey()
	if err != nil {
		return false, err
	}
	message := k.seal([]byte(r.ErrorMessage), placeOf("failed_transmissions.error_message", system, r.TransmissionID))
	return tx.execChanged(`INSERT INTO failed_transmissions (system, id, error_code, error_message, at)
		VALUES ($1, $2, $3, $4, $5) ON CONFLICT DO NOTHING`, system, r.TransmissionID, r.ErrorCode, message, at(tx.Now))
}

// TransmissionFailure returns the receipt that failed a transmission.
func (r Reader) TransmissionFailure(t *Transmission) (receipts.Receipt, error) {
	return one(r, func(rows *sql.Rows) (receipts.Receipt, error) {
		var message []byte
		receipt := receipts.Receipt{TransmissionID: t.ID}
		err := rows.Scan(&receipt.ErrorCode, &message)
		if err == nil {
			message, err = r.unseal(message, placeOf("failed_transmissions.error_message", t.System, t.ID))
		}
		receipt.ErrorMessage = receipts.Text(message)
		return receipt, err
	}, `SELECT error_code, error_message FROM failed_transmissions WHERE system = $1 AND id = $2`, t.System, t.ID)
}

// QueueReceiptDeletions notes that business receipts are to be deleted at Digital Post, and returns the ids
// that were not noted already.
func (tx *Tx) QueueReceiptDeletions(system string, ids []string) (fresh map[string]bool, err error) {
	// Each id is a search of its own. Given the list, PostgreSQL may plan to read all of the system's.
	noted, err := all(tx.Reader, scalar[string], `SELECT value FROM `+tx.listAsTable()+`
		WHERE (SELECT 1 FROM spent_receipts WHERE system = $2 AND spent_receipts.id = list.value) = 1`, tx.textList(ids), system)
	fresh = map[string]bool{}
	for _, id := range ids {
		fresh[id] = true
	}
	for _, id := range noted {
		delete(fresh, id)
	}
	for id := range fresh {
		err = errors.Join(err, tx.insert("spent_receipts", text("system", system), text("id", id), moment("due_at", tx.Now)))
	}
	return fresh, err
}

// CountReceiptsToDelete returns how many of a system's receipts wait for deletion.
func (r Reader) CountReceiptsToDelete(system string) (int, error) {
	return one(r, scalar[int], `SELECT COUNT(*) FROM spent_receipts WHERE system = $1`, system)
}

// ReceiptsToDelete returns the ids of the first receipts whose deletion is due.
func (r Reader) ReceiptsToDelete(system string, now time.Time, limit int) ([]string, error) {
	return all(r, scalar[string], `SELECT id FROM spent_receipts WHERE system = $1 AND due_at > 0 AND due_at <= $2 ORDER BY due_at LIMIT $3`, system, at(now), limit)
}

// FinishReceiptDeletion notes that Digital Post has deleted a receipt.
func (tx *Tx) FinishReceiptDeletion(system, id string) error {
	return tx.exec(`DELETE FROM spent_receipts WHERE system = $1 AND id = $2`, system, id)
}

// PostponeReceiptDeletion puts off a deletion that failed.
func (tx *Tx) PostponeReceiptDeletion(system, id string, delay time.Duration) error {
	return tx.exec(`UPDATE spent_receipts SET due_at = $3 WHERE system = $1 AND id = $2`, system, id, at(tx.Now.Add(delay)))
}
