package names

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
)

// Leftover is unfinished work that no configured name attends to.
type Leftover struct {
	store.KnownName
	store.Unfinished
}

// What says how many there are of what.
func (l Leftover) What() string {
	var parts []string
	for _, part := range []struct {
		n         int
		one, many string
	}{
		{l.Letters, "unfinished letter", "unfinished letters"},
		{l.Batches, "unfinished batch", "unfinished batches"},
		{l.OwedReceipts, "receipt owed to Digital Post", "receipts owed to Digital Post"},
		{l.Post, "untaken received letter", "untaken received letters"},
	} {
		if part.n == 1 {
			parts = append(parts, "1 "+part.one)
		} else if part.n > 1 {
			parts = append(parts, fmt.Sprint(part.n, " ", part.many))
		}
	}
	return strings.Join(parts, ", ")
}

// Leftovers returns what waits under systems and endpoints that are gone, and what a system has left of a job that it
// no longer does. A client's letters and post go on without it, so they are not among them.
func (n *Names) Leftovers(r store.Reader) ([]Leftover, error) {
	return n.leftovers(r, slices.DeleteFunc(slices.Clone(n.known), func(k store.KnownName) bool { return k.Kind == store.ClientName }))
}

func (n *Names) leftovers(r store.Reader, known []store.KnownName) (found []Leftover, err error) {
	for _, k := range known {
		owner := n.owner(k.Name)
		if owner != nil && k.Kind != store.SystemName {
			continue
		}
		s := new(config.System)
		if owner != nil {
			s = n.config.System(owner.Text)
		}
		if s.Send != "" && s.Receive != "" {
			continue
		}
		u, err := r.Unfinished(k.Name)
		if err != nil {
			return nil, err
		}
		if s.Send != "" {
			u.Letters, u.Batches = 0, 0
		}
		if s.Receive != "" {
			u.OwedReceipts = 0
		}
		if owner != nil {
			u.Post = 0 // it is delivered and shown also when its system no longer receives
		}
		if u != (store.Unfinished{}) {
			found = append(found, Leftover{k, u})
		}
	}
	return found, nil
}

// Check returns why the store cannot follow the configuration, one name to a line, or nil. It changes nothing.
func (n *Names) Check(r store.Reader) error {
	known, err := r.KnownNames()
	if err != nil {
		return err
	}
	leftovers, err := n.leftovers(r, known)
	for _, l := range leftovers {
		err = errors.Join(err, n.refusal(l))
	}
	for _, k := range known {
		err = errors.Join(err, n.checkAuthority(r, k))
	}
	return err
}

// checkAuthority refuses a change that would hand one authority's letters to another. A system may be given
// another CVR number, as when it was mistyped, but not while it holds the only copy of some post.
func (n *Names) checkAuthority(r store.Reader, k store.KnownName) error {
	heir := n.owner(k.Name)
	switch {
	case heir == nil || k.CVR == "" || k.CVR == heir.CVR:
		return nil
	case heir.Name != k.Name:
		return fmt.Errorf("%v had the CVR number %s, so %q, which has %s, cannot take over its letters; remove it from formerly, and retire it",
			k.Name, k.CVR, heir.Text, heir.CVR)
	}
	u, err := r.Unfinished(k.Name)
	if err != nil || u.Post == 0 {
		return err
	}
	return fmt.Errorf("%v had the CVR number %s, and has %s, which would go to %s. Put the number back until that post is taken; or give the new system a name of its own",
		k.Name, k.CVR, Leftover{Unfinished: store.Unfinished{Post: u.Post}}.What(), heir.CVR)
}

func (n *Names) refusal(l Leftover) error {
	const retire = "to let go of it, add {%s: %s} under retired"
	owner := n.owner(l.Name)
	switch {
	case owner != nil && slices.Contains(n.retired, owner.Name):
		return nil
	case owner != nil:
		key := "send"
		if l.OwedReceipts > 0 {
			key = "receive"
		}
		return fmt.Errorf("%v no longer %ss, and has %s. Put %s back until they are finished; or, "+retire, owner.Name, key, l.What(), key, owner.Kind, owner.Text)
	case !slices.Contains(n.retired, l.Name):
		return fmt.Errorf("%v is not in the configuration, and has %s. If it was renamed, add formerly: [%s] to the %s that took its place; or, "+retire,
			l.Name, l.What(), l.Text, l.Kind, l.Kind, l.Text)
	case l.Kind == store.SystemName && !slices.ContainsFunc(n.config.Clients, func(c config.Client) bool { return n.oversees(&c, l.KnownName) }):
		return fmt.Errorf("%v is retired, and has %s that no operator would see. Name a client with the scope operate, as in {system: %s, operators: [NAME]}",
			l.Name, l.What(), l.Text)
	}
	return nil
}
