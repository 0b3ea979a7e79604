package store

import "time"

// Overdue is raised when it may be time to look in Digital Post's event log for a system's letters
// whose receipts are late.
func Overdue(system string) Topic { return Topic{"overdue", system} }

const awaiting = ` WHERE system = $1 AND status = 'sent' AND check_at IS NULL`

// AwaitingSince returns when the oldest letter that is not yet overdue was sent, or zero.
func (r Reader) AwaitingSince(system string) (time.Time, error) {
	return one(r, scanTime, `SELECT MIN(updated_at) FROM letters`+awaiting, system)
}

// AwaitingLetters returns letters that have waited for a receipt since a time, and are not yet overdue.
func (r Reader) AwaitingLetters(system string, since time.Time, limit int) ([]*Letter, error) {
	return all(r, scanLetter, selectLetters+awaiting+` AND updated_at <= $2 ORDER BY updated_at LIMIT $3`, system, at(since), limit)
}

// OverdueLetters returns letters whose business receipt is late, in the order of their CheckAt.
func (r Reader) OverdueLetters(system string, limit int) ([]*Letter, error) {
	return all(r, scanLetter, selectLetters+` WHERE system = $1 AND check_at IS NOT NULL ORDER BY check_at LIMIT $2`, system, limit)
}
