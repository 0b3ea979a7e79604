package store

import "time"

// EventLog is raised when it may be time to look for a system's letters in Digital Post's event log.
func EventLog(system string) Topic { return Topic{"event log", system} }

const waiting = ` WHERE system = $1 AND overdue = FALSE AND waiting_since IS NOT NULL`

// WaitingSince returns the longest that a letter which is not yet overdue has waited for evidence, or zero.
func (r Reader) WaitingSince(system string) (time.Time, error) {
	return one(r, scanTime, `SELECT MIN(waiting_since) FROM letters`+waiting, system)
}

// WaitingLetters returns letters that have waited for evidence since a time, and are not yet overdue.
func (r Reader) WaitingLetters(system string, since time.Time, limit int) ([]*Letter, error) {
	return all(r, scanLetter, selectLetters+waiting+` AND waiting_since <= $2 ORDER BY waiting_since LIMIT $3`, system, at(since), limit)
}

// LettersToCheck returns the letters that are to be looked for in the event log, in the order of their CheckAt.
func (r Reader) LettersToCheck(system string, limit int) ([]*Letter, error) {
	return all(r, scanLetter, selectLetters+` WHERE system = $1 AND check_at IS NOT NULL ORDER BY check_at LIMIT $2`, system, limit)
}
