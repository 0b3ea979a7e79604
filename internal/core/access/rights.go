package access

import (
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
)

// Owns reports whether client c may see what the client named owner sent through a system: c is that client, or an
// operator of the system.
func Owns(c *config.Client, owner, system string) bool {
	return c.Name == owner || c.May(config.ScopeOperate) && has(c, system)
}

func has(c *config.Client, system string) bool {
	return slices.Contains(c.Systems, system) || slices.Contains(c.GoneSystems, system)
}

// View returns what a client may see, for searches. For letters it is the rule of [Owns].
func View(c *config.Client) store.View {
	return store.View{Client: c.Name, Systems: c.Systems, GoneSystems: c.GoneSystems, Endpoints: c.Endpoints,
		Letters: c.May(config.ScopeRead), Inbox: c.May(config.ScopeInbox), Operator: c.May(config.ScopeOperate),
		Approver: c.May(config.ScopeApprove) && c.May(config.ScopeRead), Contacts: c.May(config.ScopeContacts)}
}

// Require returns a refusal unless the client has all the scopes.
func Require(c *config.Client, scopes ...config.Scope) error {
	for _, scope := range scopes {
		if !c.May(scope) {
			return fault.New(fault.Forbidden, "", "this needs the scope "+string(scope)+", which the client lacks; ask the gateway's operator")
		}
	}
	return nil
}

// RequireSystem returns a refusal unless the client has the system. A client that has lost a system
// still sees what it sent through it, and can stop that, but can start nothing. An operator keeps a system
// that has left the configuration, so that it can settle its letters.
func RequireSystem(c *config.Client, system string) error {
	if !has(c, system) {
		return fault.New(fault.Forbidden, "", "this needs the system "+system+", which the client no longer has; ask the gateway's operator")
	}
	return nil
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
