package organisation

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
)

const (
	pageSize = 500
	// maxObjects is the most that is read of one list, in case the service never stops giving pages.
	maxObjects = 200_000
)

type connection[T any] struct {
	PageInfo *struct {
		HasNextPage bool
		EndCursor   string
	}
	Edges []struct{ Node *T }
}

// list reads every page of a list. A page that takes the service too long is asked for again at half its size.
func list[T any](ctx context.Context, s *service, text string) (nodes []T, err error) {
	seen := map[string]bool{"": true}
	for v := (variables{CVR: s.CVR, First: pageSize}); ; {
		page, err := query[connection[T]](ctx, s, request{text, v})
		if errors.Is(err, statusError(http.StatusRequestTimeout)) && v.First > 1 {
			v.First /= 2
			continue
		} else if err != nil {
			return nil, err
		}
		if page.PageInfo == nil || page.Edges == nil || slices.ContainsFunc(page.Edges, func(e struct{ Node *T }) bool { return e.Node == nil }) {
			return nil, errors.New("OrganisationHent: a page has holes in it")
		}
		for _, edge := range page.Edges {
			nodes = append(nodes, *edge.Node)
		}
		v.After = page.PageInfo.EndCursor
		if !page.PageInfo.HasNextPage {
			return nodes, nil
		} else if seen[v.After] || len(nodes)+len(seen) > maxObjects {
			return nil, fmt.Errorf("OrganisationHent: its cursors go in a circle, or past %d objects", maxObjects)
		}
		seen[v.After] = true
	}
}

// single reads the object with an id, and returns nil if there is none.
func single[T any](ctx context.Context, s *service, text, id string) (*T, error) {
	found, err := query[[]*T](ctx, s, request{text, variables{UUID: []string{id}}})
	if e, ok := errors.AsType[queryError](err); ok && e.Classification == "NotFound" {
		return nil, nil
	} else if err != nil || len(*found) == 0 {
		return nil, err
	}
	return (*found)[0], nil
}

// units reads the active units, and the closed ones that stand above them: closing a unit
// does not end its children's relations to it (2.5).
func (s *service) units(ctx context.Context) (map[string]Unit, error) {
	found, err := list[enhed](ctx, s, unitsQuery)
	if err != nil {
		return nil, err
	} else if len(found) == 0 {
		return nil, errors.New("OrganisationHent has no units for this CVR number; check organisation.cvr")
	}
	units, asked := map[string]Unit{}, map[string]bool{"": true}
	for _, e := range found {
		units[normalize(e.UUID)], asked[normalize(e.UUID)] = e.unit(), true
	}
	for _, e := range found {
		for id := e.unit().Parent; !asked[id]; id = units[id].Parent {
			asked[id] = true
			if len(asked) > maxObjects {
				return nil, fmt.Errorf("OrganisationHent: its hierarchy goes past %d units", maxObjects)
			}
			if above, err := single[enhed](ctx, s, unitQuery, id); err != nil {
				return nil, err
			} else if above != nil {
				units[id] = above.unit()
			}
		}
	}
	return units, nil
}

// users reads the active users.
func (s *service) users(ctx context.Context) (map[string]User, error) {
	found, err := list[bruger](ctx, s, usersQuery)
	users := map[string]User{}
	for _, b := range found {
		users[normalize(b.UUID)] = b.user()
	}
	return users, err
}

// directory reads the whole organisation. If only the users fail, the units come with the error.
func (s *service) directory(ctx context.Context) (_ *Directory, err error) {
	d := new(Directory)
	if d.Units, err = s.units(ctx); err != nil {
		return nil, err
	}
	if d.Users, err = s.users(ctx); err != nil {
		return d, fmt.Errorf("reading the users: %w", err)
	}
	return d, nil
}
