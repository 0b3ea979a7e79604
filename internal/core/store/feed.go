package store

import "slices"

const (
	// feedWindow is how many event numbers are read one by one, before the indexes are asked. A reader that keeps up needs no more.
	feedWindow = 2000
	// fewReceived is the most received letters whose events are looked up letter by letter.
	fewReceived = 2000
)

// eventsBetween returns the view's first events after one Seq, and up to another.
func (r Reader) eventsBetween(v View, after, last int64, limit int) ([]Event, error) {
	var c conditions
	near := min(after+feedWindow, last)
	c.add("seq > ? AND seq <= ?", after, near)
	c.add(unindexed(c.visibleEvents(v)))
	query := selectEvents + c.page("seq", limit)
	events, err := all(r, r.scanEvent, query, c.args...)
	if err != nil || len(events) == limit || near == last {
		return events, err
	}
	far, err := r.eventsByIndex(v, near, last, limit-len(events))
	return slices.Concat(events, far), err
}

// eventsByIndex is like eventsBetween, and reads few of the events that the view may not see.
func (r Reader) eventsByIndex(v View, after, last int64, limit int) ([]Event, error) {
	l := newList(limit)
	l.oldestFirst = true
	l.between(after, last+1)
	l.ofRuns(l.visibleOtherEvents(v))
	parts := []string{l.merged(r, listedOtherEvents)}
	if v.Letters {
		sent := l.sibling()
		sent.ofRuns(sent.visibleSent(v))
		parts = append(parts, sent.merged(r, listedLetterEvents))
	}
	if v.Inbox {
		part, err := r.receivedEvents(l.sibling(), v)
		if err != nil {
			return nil, err
		}
		parts = append(parts, part)
	}
	return readPage(r, l, r.scanEvent, selectEvents, parts...)
}

// receivedEvents returns a query for the Seqs of a page of the events of received letters. Who may see one depends
// on where its letter is routed now, which no index of events can say. So it starts from the letters if the view
// has few, and otherwise from the events of their systems.
func (r Reader) receivedEvents(l *list, v View) (string, error) {
	count := newList(fewReceived + 1)
	count.ofRuns(count.visibleReceived(v))
	query := "SELECT COUNT(*) FROM (" + count.unsorted(r, listedReceived) + " LIMIT " + count.limit + ") AS visible"
	n, err := one(r, scalar[int], query, count.args...)
	if n <= fewReceived {
		letters, _ := r.inRun(listedReceived)
		return l.found(r, "events", "events_by_post", r.amongResult("post", r.forEachRun(listedReceived, letters, l.visibleReceived(v)))), err
	}
	l.ofRuns("system IN (SELECT system FROM (" + r.runs(listedReceived, l.visibleReceived(v)) + ") AS visible)")
	l.add(l.visibleReceivedEvents(v))
	return l.merged(r, listedReceivedEvents), err
}
