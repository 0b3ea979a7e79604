package store

import "strings"

// AuditFilter selects audit events. An empty field selects all.
type AuditFilter struct {
	View   View
	Period Period
	Action string
	// ID is the UUID of a letter, a received letter or a batch.
	ID string
	// Before is the Seq at which the last page ended.
	Before int64
	Limit  int
}

// AuditTrail returns the audit events that fit the filter, newest first.
func (r Reader) AuditTrail(f AuditFilter) ([]Event, error) {
	var c conditions
	c.add("type LIKE 'audit.%'")
	c.add(c.visibleEvents(f.View))
	c.within("at", f.Period)
	if f.Action != "" {
		c.equal("type", string(Audit(f.Action)))
	}
	if f.ID != "" {
		c.add("detail LIKE ?", `%Id":"`+strings.ToLower(f.ID)+`"%`)
	}
	if f.Before > 0 {
		c.add("seq < ?", f.Before)
	}
	query := selectEvents + c.page("seq DESC", f.Limit)
	return all(r, r.scanEvent, query, c.args...)
}
