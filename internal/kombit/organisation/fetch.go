package organisation

import (
	"context"
	"errors"
	"fmt"
	"net/http"
)

const (
	pageSize = 500
	// maxObjects is the most that is read of one list, in case the service never stops giving pages.
	maxObjects = 200_000
	// maxSkipped is how many records in a row may fail before the list is taken to have failed.
	maxSkipped = 5
)

// errHoles means that a list was read to its end, but that some of its records could not be identified.
var errHoles = errors.New("OrganisationHent: a page has holes in it")

// record is a unit or a user as KOMBIT gives it.
type record interface{ id() string }

type connection[T any] struct {
	PageInfo struct {
		HasNextPage said[bool]
		EndCursor   said[string]
	}
	Edges said[[]said[struct{ Node T }]]
}

// list reads every page of a list. With an error, it returns the records that it did get.
//
// A page that takes the service too long is asked for again at half its size. So is a page with an
// error that names no record, until the bad record is alone on its page and can be skipped.
func list[T record](ctx context.Context, s *service, text string) (records []T, holes error) {
	seen, largest, skipped := map[string]bool{"": true}, pageSize, 0
	for v := (variables{CVR: s.CVR, First: pageSize}); ; v.First = min(v.First, largest) {
		page, err := query[connection[T]](ctx, s, request{text, v})
		_, partial := errors.AsType[queryError](err)
		partial = partial && !isNotFound(err)
		edges, whole := elements(page.Edges)
		switch {
		case (errors.Is(err, statusError(http.StatusRequestTimeout)) || errors.Is(err, errAnswerTooLarge)) && v.First > 1:
			largest = v.First / 2
			continue
		case partial && v.First > 1:
			v.First /= 2
			continue
		case partial && page.PageInfo.HasNextPage.ok && skipped < maxSkipped:
			edges, whole = nil, false
			skipped++
		case err != nil:
			return records, err
		default:
			v.First, skipped = 2*v.First, 0
		}
		for _, edge := range edges {
			if edge.Node.id() == "" {
				whole = false
			} else {
				records = append(records, edge.Node)
			}
		}
		if !whole {
			holes = errHoles
		}
		v.After = page.PageInfo.EndCursor.value
		switch {
		case !page.PageInfo.HasNextPage.ok || !page.Edges.ok:
			return records, errors.New("OrganisationHent: a page is cut short")
		case !page.PageInfo.HasNextPage.value:
			return records, holes
		case seen[v.After] || len(records)+len(seen) > maxObjects:
			return records, fmt.Errorf("OrganisationHent: its cursors go in a circle, or past %d objects", maxObjects)
		}
		seen[v.After] = true
	}
}

// lookup is what an answer says of one id.
type lookup int

const (
	unclear lookup = iota // the answer is faulty
	empty                 // it has neither a record nor an error
	gone                  // it says NotFound
	found
)

// single reads the record with an id. An error means that the service did not answer.
func single[T record](ctx context.Context, s *service, text, id string) (none T, _ lookup, _ error) {
	var answer response
	err := s.ask(ctx, request{text, variables{UUID: []string{id}}}, func(r response) error {
		answer = r // a fault in one record is not the service's
		return nil
	})
	if err != nil {
		return none, unclear, err
	}
	field, err := root[[]said[T]](answer)
	records, whole := elements(field)
	switch {
	case isNotFound(err) && len(records) == 0:
		return none, gone, nil
	case err == nil && whole && len(records) == 0:
		return none, empty, nil
	case err == nil && len(records) == 1 && records[0].id() == id:
		return records[0], found, nil
	}
	return none, unclear, nil
}
