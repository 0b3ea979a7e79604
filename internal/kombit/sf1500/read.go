package sf1500

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"github.com/postbud/postbud/internal/kombit/wss"
	"github.com/postbud/postbud/memo"
)

const (
	// idsPerPage is the most that the service allows, and objectsPerPage what is first asked for of whole objects.
	idsPerPage     = 500
	objectsPerPage = 100
	// maxObjects is the most that is read of one search, in case the service never stops giving pages.
	maxObjects = 200_000
)

func (c *Client) fetch(ctx context.Context, k *Kind, op operation, ids []string, when When) ([]Object, error) {
	for _, id := range ids {
		wss.Add(op.input, "sd:UUIDIdentifikator", id)
	}
	addPeriod(op.input, "sd:VirkningFraFilter", "sd:VirkningTilFilter", when.Valid)
	addPeriod(op.input, "sd:RegistreringFraFilter", "sd:RegistreringTilFilter", when.Known)
	output, err := c.read(ctx, op)
	if err != nil {
		return nil, err
	}
	objects, err := k.readObjects(output)
	if slices.ContainsFunc(objects, func(o Object) bool { return !slices.Contains(ids, o.UUID) }) {
		err = errors.New("its answer has an object that was not asked for")
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", op.name, err)
	}
	return registered(objects), nil
}

// Read is Laes. It returns one object, or a [Status] with [NotFound].
func (c *Client) Read(ctx context.Context, k *Kind, id string, when When) (Object, error) {
	objects, err := c.fetch(ctx, k, c.operation(k, "laes", "LaesInput"), []string{id}, when)
	if err != nil {
		return Object{}, err
	} else if len(objects) == 0 {
		return Object{}, Status{NotFound, "no registration"}
	}
	return objects[0], nil
}

// List returns the objects that exist among ids, which are in lower case.
func (c *Client) List(ctx context.Context, k *Kind, ids []string, when When) (all []Object, err error) {
	for page := range slices.Chunk(slices.Compact(slices.Sorted(slices.Values(ids))), objectsPerPage) {
		objects, err := c.listPage(ctx, k, page, when)
		if err != nil {
			return nil, err
		}
		all = append(all, objects...)
	}
	return all, nil
}

// listPage halves a page that is too large, or that gets 44, which one missing object is enough for (5.1.2.1).
func (c *Client) listPage(ctx context.Context, k *Kind, ids []string, when When) ([]Object, error) {
	objects, err := c.fetch(ctx, k, c.operation(k, "list", "ListInput"), ids, when)
	if len(ids) == 1 && NotFound.Is(err) {
		return nil, nil
	} else if len(ids) == 1 || !NotFound.Is(err) && !errors.Is(err, wss.ErrTooLarge) {
		return objects, err
	}
	first, err := c.listPage(ctx, k, ids[:len(ids)/2], when)
	if err != nil {
		return nil, err
	}
	second, err := c.listPage(ctx, k, ids[len(ids)/2:], when)
	return append(first, second...), err
}

// Query says what to search for.
type Query struct {
	When
	// Lifecycle is empty for the objects that are created or imported.
	Lifecycle Lifecycle
	// Like are facts that an object must all have. Their periods do not count, and * in a field stands for any text.
	Like Facts
}

func (q Query) addPage(input *etree.Element, first, size int) {
	wss.Add(input, "sd:FoersteResultatReference", strconv.Itoa(first))
	wss.Add(input, "sd:MaksimalAntalKvantitet", strconv.Itoa(size))
	if q.Known != nil || q.Lifecycle != "" {
		known := input.CreateElement("sd:SoegRegistrering")
		addPeriod(known, "sd:FraTidspunkt", "sd:TilTidspunkt", q.Known)
		addText(known, "sd:LivscyklusKode", string(q.Lifecycle))
	}
	if q.Valid != nil {
		addPeriod(input.CreateElement("sd:SoegVirkning"), "sd:FraTidspunkt", "sd:TilTidspunkt", q.Valid)
	}
}

// paged reads pages until one is empty, since the service may give fewer than it is asked for.
func paged[T any](size int, id func(T) string, page func(first, size int) ([]T, error)) (all []T, err error) {
	seen := map[string]bool{}
	for first := 0; ; {
		items, err := page(first, size)
		switch {
		case errors.Is(err, wss.ErrTooLarge) && size > 1:
			size /= 2
			continue
		case NotFound.Is(err) || err == nil && len(items) == 0:
			return all, nil
		case err != nil:
			return nil, err
		}
		before := len(all)
		for _, item := range items {
			if !seen[id(item)] {
				seen[id(item)], all = true, append(all, item)
			}
		}
		first += len(items)
		if len(all) == before && len(items) < size {
			return all, nil // the service counts something else too, and has given the last few again
		} else if len(all) == before || first > maxObjects {
			return nil, fmt.Errorf("a search's pages go in a circle, or past %d objects", maxObjects)
		}
	}
}

// Search is Soeg. It returns the UUIDs of all the objects that fit.
func (c *Client) Search(ctx context.Context, k *Kind, q Query) ([]string, error) {
	return paged(idsPerPage, strings.ToLower, func(first, size int) (ids []string, err error) {
		op := c.operation(k, "soeg", "SoegInput")
		q.addPage(op.input, first, size)
		if err := k.addLists(op.input, q.Like, true); err != nil {
			return nil, err
		}
		output, err := c.read(ctx, op)
		for _, e := range children(output, "IdListe") {
			if !memo.IsUUID(word(e)) {
				return nil, fmt.Errorf("%s: its answer has an id that is no UUID", op.name)
			}
			ids = append(ids, strings.ToLower(word(e)))
		}
		return ids, err
	})
}

// Find is [Client.Search] and then [Client.List]. It fails if an object is found and cannot be read.
func (c *Client) Find(ctx context.Context, k *Kind, q Query) ([]Object, error) {
	ids, err := c.Search(ctx, k, q)
	if err != nil {
		return nil, err
	}
	objects, err := c.List(ctx, k, ids, q.When)
	if err == nil && len(objects) < len(ids) {
		return nil, fmt.Errorf("%s's soeg found %d objects, and its list gave only %d; try again later", k, len(ids), len(objects))
	}
	return objects, err
}

// Hierarchy is FremsoegObjekthierarki. It returns the units of every organisation that the token covers, or those whose
// name fits a pattern, if one is given. A token with data restrictions gets [NotAuthorised].
func (c *Client) Hierarchy(ctx context.Context, when When, unitName string) ([]Object, error) {
	units, err := paged(objectsPerPage, func(o Object) string { return o.UUID }, func(first, size int) ([]Object, error) {
		op := c.operation(&Kind{element: "OrganisationSystem"}, "fremsoegobjekthierarki", "FremsoegObjekthierarkiInput")
		op.action = "http://kombit.dk/sts/organisation/organisationssystem/fremsoegobjekthierarki" // the WSDL has one more s here
		Query{When: when}.addPage(op.input, first, size)
		if unitName != "" {
			wss.Add(op.input.CreateElement("o:OrganisationEnhedSoegEgenskab"), "sd:"+string(UnitName), unitName)
		}
		output, err := c.read(ctx, op)
		if err != nil {
			return nil, err
		}
		return Unit.readObjects(wss.Find(output, "OrganisationEnheder"))
	})
	return registered(units), err // only now, since the service counts the others in its pages
}
