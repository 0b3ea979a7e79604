package store

import (
	"database/sql"
	"time"
)

// OwedReceipt is a business receipt that Digital Post waits for.
type OwedReceipt struct {
	System, MemoID     string
	Letter             int64
	Arrivals, Failures int
	Due                time.Time
}

// OwedReceipts is raised when one of a system's business receipts becomes due.
func OwedReceipts(system string) Topic { return Topic{"owed", system} }

// OweReceipt notes that a letter has come, for the first time or again. Its receipt
// is due at once, unless the letter waits for its scan.
func (tx *Tx) OweReceipt(letter *ReceivedLetter, memoID string) error {
	due := tx.Now
	if _, ready := letter.Receipt(); !ready {
		due = time.Time{}
	}
	letter.arrivedIn, tx.topics[OwedReceipts(letter.System)] = nil, true
	return tx.writeRow(rowWrite{table: "owed_receipts", onConflict: `ON CONFLICT (system, memo_id) DO UPDATE
		SET post = excluded.post, arrivals = owed_receipts.arrivals + 1, due_at = excluded.due_at, answered_at = NULL`},
		[]cell{text("system", letter.System), text("memo_id", memoID), number("post", letter.Seq), number("arrivals", 1), number("failures", 0),
			moment("owed_since", tx.Now), moment("due_at", due)})
}

// releaseReceipts makes a letter's receipts due, now that it has been scanned. It also raises
// Arrivals, so that a receipt which is being sent with an older verdict is not taken as the last word.
func (tx *Tx) releaseReceipts(letter *ReceivedLetter) error {
	tx.topics[OwedReceipts(letter.System)] = true
	return tx.exec(`UPDATE owed_receipts SET due_at = $2, answered_at = NULL, arrivals = arrivals + 1 WHERE post = $1`, letter.Seq, at(tx.Now))
}

// nextOwedReceipt returns the receipt that is due first.
func (r Reader) nextOwedReceipt(system string) (*OwedReceipt, error) {
	return one(r, func(rows *sql.Rows) (*OwedReceipt, error) {
		o := &OwedReceipt{System: system}
		return o, rows.Scan(&o.MemoID, &o.Letter, &o.Arrivals, &o.Failures, millis{&o.Due})
	}, `SELECT memo_id, post, arrivals, failures, due_at FROM owed_receipts WHERE system = $1 AND due_at IS NOT NULL ORDER BY due_at LIMIT 1`, system)
}

// sameArrival selects an owed receipt only if its letter has not come again since the receipt was
// read.
const sameArrival = ` WHERE system = $1 AND memo_id = $2 AND arrivals = $3`

// PostponeOwedReceipt stores a receipt's Due and Failures.
func (tx *Tx) PostponeOwedReceipt(o *OwedReceipt) error {
	return tx.exec(`UPDATE owed_receipts SET due_at = $4, failures = $5`+sameArrival, o.System, o.MemoID, o.Arrivals, at(o.Due), o.Failures)
}

// SettleOwedReceipt notes that a receipt has been sent. A negative one is remembered, because Digital
// Post may go on listing its letter, which should not be fetched again at once.
func (tx *Tx) SettleOwedReceipt(o *OwedReceipt, positive bool) error {
	if positive {
		return tx.exec(`DELETE FROM owed_receipts`+sameArrival, o.System, o.MemoID, o.Arrivals)
	}
	return tx.exec(`UPDATE owed_receipts SET due_at = NULL, failures = 0, answered_at = $4`+sameArrival, o.System, o.MemoID, o.Arrivals, at(tx.Now))
}

// FetchedMemoIDs returns the letters that need no fetching although Digital Post still lists them:
// those whose receipt we owe, and those that got a negative receipt after refusedAfter.
func (r Reader) FetchedMemoIDs(system string, refusedAfter time.Time) ([]string, error) {
	return all(r, scalar[string], `SELECT memo_id FROM owed_receipts WHERE system = $1 AND (answered_at IS NULL OR answered_at > $2)`, system, at(refusedAfter))
}

// Notifications is raised when Digital Post announces a letter to a system.
func Notifications(system string) Topic { return Topic{"notices", system} }

// AddNotification stores Digital Post's notice that a letter waits to be fetched. MemoID is empty if
// the notice named no letter.
func (tx *Tx) AddNotification(system, memoID string) error {
	tx.topics[Notifications(system)] = true
	return tx.exec(`INSERT INTO notices (system, memo_id) VALUES ($1, $2) ON CONFLICT DO NOTHING`, system, memoID)
}

// Notifications returns the ids that have been announced and not fetched.
func (r Reader) Notifications(system string) ([]string, error) {
	return all(r, scalar[string], `SELECT memo_id FROM notices WHERE system = $1`, system)
}

// ForgetNotification notes that a notification has been acted on.
func (tx *Tx) ForgetNotification(system, memoID string) error {
	return tx.exec(`DELETE FROM notices WHERE system = $1 AND memo_id = $2`, system, memoID)
}
