// Package names keeps the store in step with the names of the configuration's systems, clients and endpoints.
//
//   - Rows follow a name that is listed under formerly, in one transaction.
//   - A retired name is let go of: what never left is cancelled, and the rest waits for an operator.
//   - A configuration that would leave unfinished work under any other name is refused.
//   - Workers that began before a reload, and nodes that have yet to reload, still write under old
//     names. A job picks those rows up.
package names

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
)

// Names are those of one configuration.
type Names struct {
	config *config.Config
	// configured has no First: only the store can tell that.
	configured []store.KnownName
	retired    []store.Name
	// known is what the store knew when Follow ended, and seen the last event that has been searched for old names.
	known []store.KnownName
	seen  int64
}

// Of returns a configuration's names.
func Of(c *config.Config) *Names {
	n := &Names{config: c}
	add := func(kind store.NameKind, name, cvr string, former config.FormerNames) {
		n.configured = append(n.configured, store.KnownName{Name: store.Name{Kind: kind, Text: name}, CVR: cvr, Formerly: former.List()})
	}
	for _, s := range c.Systems {
		add(store.SystemName, s.Name, s.CVR, s.Formerly)
	}
	for _, client := range c.Clients {
		add(store.ClientName, client.Name, "", client.Formerly)
	}
	for _, e := range c.Endpoints {
		add(store.EndpointName, e.Name, "", e.Formerly)
	}
	for _, r := range c.Retired {
		kind := store.SystemName
		if r.Client != "" {
			kind = store.ClientName
		} else if r.Endpoint != "" {
			kind = store.EndpointName
		}
		n.retired = append(n.retired, store.Name{Kind: kind, Text: cmp.Or(r.System, r.Client, r.Endpoint)})
	}
	return n
}

func find(list []store.KnownName, name store.Name) *store.KnownName {
	if i := slices.IndexFunc(list, func(k store.KnownName) bool { return k.Name == name }); i >= 0 {
		return &list[i]
	}
	return nil
}

func formerNames(k store.KnownName) (names []store.Name) {
	for _, text := range k.Formerly {
		names = append(names, store.Name{Kind: k.Kind, Text: text})
	}
	return names
}

// owner returns the configured name that has, or takes over, a name's rows. It is nil if the name is gone.
func (n *Names) owner(name store.Name) *store.KnownName {
	for i, k := range n.configured {
		if k.Name == name || k.Kind == name.Kind && slices.Contains(k.Formerly, name.Text) {
			return &n.configured[i]
		}
	}
	return nil
}

// Follow makes the store follow the configuration, unless [Names.Check] refuses it, and fills in the
// GoneSystems of its operators. It is called once, before the configuration is put to use.
func (n *Names) Follow(ctx context.Context, st *store.Store) error {
	err := st.Write(ctx, func(tx *store.Tx) error {
		if err := n.Check(tx.Reader); err != nil {
			return err
		}
		known, err := tx.KnownNames()
		if err != nil {
			return err
		}
		for _, k := range n.configured {
			for _, old := range formerNames(k) {
				if err := tx.Rename(old, k.Text); err != nil {
					return fmt.Errorf("renaming %v: %w", old, err)
				}
			}
		}
		n.known = n.update(known)
		n.seen, err = tx.LastEvent()
		return errors.Join(err, tx.SaveKnownNames(n.known))
	})
	for i := range n.config.Clients {
		client := &n.config.Clients[i]
		client.GoneSystems = nil
		for _, k := range n.known {
			if k.Kind == store.SystemName && n.owner(k.Name) == nil && n.oversees(client, k) {
				client.GoneSystems = append(client.GoneSystems, k.Text)
			}
		}
	}
	return err
}

// update returns what the store is to know once it follows this configuration.
func (n *Names) update(known []store.KnownName) []store.KnownName {
	next := slices.Clone(n.configured)
	for i, k := range next {
		for _, name := range append([]store.Name{k.Name}, formerNames(k)...) {
			if earlier := find(known, name); earlier != nil {
				next[i].First = cmp.Or(next[i].First, earlier.First)
			}
		}
	}
	for i, k := range next {
		if k.First != "" {
			continue
		}
		// The oldest former name counts although the store does not know it: this may be a backup from before it was used.
		next[i].First = append(slices.Clone(k.Formerly), k.Text)[0]
		// A name that is used again must not give the UUIDs of the one that had it first.
		for slices.ContainsFunc(next, func(o store.KnownName) bool { return o.Kind == k.Kind && o.Name != k.Name && o.First == next[i].First }) {
			next[i].First += "+"
		}
	}
	for _, k := range known {
		if n.owner(k.Name) == nil {
			k.Formerly = nil
			next = append(next, k)
		}
	}
	for i, k := range next {
		next[i].Retired = slices.Contains(n.retired, k.Name)
	}
	return next
}

// First returns what stands for a configured name in fingerprints and seeded UUIDs, so that a rename changes neither.
func (n *Names) First(kind store.NameKind, name string) string {
	if k := find(n.known, store.Name{Kind: kind, Text: name}); k != nil {
		return k.First
	}
	return name
}

// oversees reports whether a client sees what a system that is gone has left. An operator does if it is named for it, or has a
// system with the same CVR number. If that number is not known, the operator must have a system of every configured number.
func (n *Names) oversees(client *config.Client, gone store.KnownName) bool {
	has := func(cvr string) bool {
		return slices.ContainsFunc(n.config.Systems, func(s config.System) bool { return s.CVR == cvr && slices.Contains(client.Systems, s.Name) })
	}
	switch {
	case !client.May(config.ScopeOperate):
		return false
	case slices.ContainsFunc(n.config.Retired, func(r config.Retired) bool { return r.System == gone.Text && slices.Contains(r.Operators, client.Name) }):
		return true
	case gone.CVR != "":
		return has(gone.CVR)
	}
	return !slices.ContainsFunc(n.config.Systems, func(s config.System) bool { return !has(s.CVR) })
}
