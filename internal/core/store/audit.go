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
	l := newList(f.Limit)
	l.ofRuns("type LIKE 'audit.%'")
	l.ofRuns(l.visibleOtherEvents(f.View))
	if f.Action != "" {
		l.runsWith("type", string(Audit(f.Action)))
	}
	l.between(0, f.Before)
	if err := l.within(r, "events", f.Period); err != nil {
		return nil, err
	}
	var page string
	if f.ID == "" {
		page = l.merged(r, listedOtherEvents)
	} else {
		page = l.found(r, "events", "events_by_subject", listedOtherEvents.rows+" AND "+eventSubject+" = "+l.parameter(strings.ToLower(f.ID)))
	}
	return readPage(r, l, r.scanEvent, selectEvents, page)
}

// eventSubject is the SQL for the UUID that an audit event is about. That is the first thing in its [Detail].
const eventSubject = `substr(replace(detail, '{"batchId"', '{"messageId"'), 15, 36)`
