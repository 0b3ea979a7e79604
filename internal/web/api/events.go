package api

import (
	"context"
	"errors"
	"strconv"
	"time"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/web/httpd"
)

// feed answers with the events after a cursor. If there are none, it waits for some.
func (a *API) feed(c call) error {
	q := c.query()
	cursor, limit, wait := q.cursor(), q.limit(), q.number("wait", 0, 60, 0)
	if q.err != nil {
		return q.err
	}
	patience, cancel := context.WithTimeout(context.Background(), time.Duration(wait)*time.Second)
	defer cancel()
	for waiting := wait > 0; ; {
		changed := a.Store.Watch(store.NewEvents)
		events, next, err := a.Store.Read(c.Context()).Feed(access.View(c.client), cursor, limit)
		if errors.Is(err, store.ErrCursorAhead) {
			return fault.New(fault.Conflict, "cursor", "is not one that this gateway has given out; start again with no cursor")
		}
		cursor = next
		if err != nil || len(events) > 0 || !waiting {
			return answer(c, List[store.Event]{append([]store.Event{}, events...), strconv.FormatInt(next, 10)}, err)
		}
		select {
		case <-changed:
		case <-patience.Done():
			waiting = false
		case <-httpd.Draining(c.Request):
			waiting = false
		case <-c.Context().Done():
			return c.Context().Err()
		}
	}
}
