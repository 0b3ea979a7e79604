package store

import "time"

// Period is the time from From up to Until. An end that is zero is open.
type Period struct{ From, Until time.Time }

// within narrows a search to the rows whose column lies in a period.
func (c *conditions) within(column string, p Period) {
	if !p.From.IsZero() {
		c.add(column+" >= ?", at(p.From))
	}
	if !p.Until.IsZero() {
		c.add(column+" < ?", at(p.Until))
	}
}
