// Package access says who a caller is, and what it may see.
package access

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/fault"
	"github.com/postbud/postbud/internal/store"
)

// Gate knows the clients.
type Gate struct {
	byHash map[string]*config.Client
}

// New returns the gate of a configuration.
func New(c *config.Config) *Gate {
	g := &Gate{byHash: map[string]*config.Client{}}
	for i := range c.Clients {
		g.byHash[c.Clients[i].TokenSHA256] = &c.Clients[i]
	}
	return g
}

// Hash returns a token as the configuration holds it.
func Hash(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

// Identify returns the client that a bearer token belongs to. The look-up is by
// hash, so its timing tells nothing about any token.
func (g *Gate) Identify(_ context.Context, token string) (*config.Client, error) {
	if client := g.byHash[Hash(token)]; client != nil {
		return client, nil
	}
	return nil, fault.New(fault.Unauthenticated, "Authorization", "has a token that no client has; send the token itself, not its hash")
}

// Owns reports whether a client may see what another, or itself, sent through a
// system. An operator sees all that its systems sent.
func Owns(c *config.Client, owner, system string) bool {
	return c.Name == owner || c.May(config.ScopeOperate) && slices.Contains(c.Systems, system)
}

// View returns what a client may see, for searches. For letters it is the rule of [Owns].
func View(c *config.Client) store.View {
	return store.View{Client: c.Name, Systems: c.Systems, Endpoints: c.Endpoints,
		Letters: c.May(config.ScopeRead), Inbox: c.May(config.ScopeInbox), Operator: c.May(config.ScopeOperate)}
}

// Require returns why a client may not do what needs a scope, or nil.
func Require(c *config.Client, scope config.Scope) error {
	if c.May(scope) {
		return nil
	}
	return fault.New(fault.Forbidden, "", "this needs the scope "+string(scope)+", which the client lacks; ask the gateway's operator")
}

// Letter returns a letter, or store.ErrNotFound if the client may not see it.
func Letter(r store.Reader, c *config.Client, id string) (*store.Letter, error) {
	l, err := r.Letter(id)
	if err == nil && !Owns(c, l.Client, l.System) {
		return nil, store.ErrNotFound
	}
	return l, err
}

// Senders returns the client's systems that send.
func Senders(all *config.Config, c *config.Client) (systems []*config.System) {
	for _, name := range c.Systems {
		if s := all.System(name); s != nil && s.Send != "" {
			systems = append(systems, s)
		}
	}
	return systems
}
