package access

import (
	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
)

// Handed is who handed letters in, and how they stand with approval.
type Handed struct {
	Client, System string
	Sender         store.Person
	// FourEyes is set if they need, or have had, the word of someone other than their sender.
	FourEyes bool
	// Held is set while they wait in a batch for a release.
	Held bool
}

// HandedBatch returns how a batch stands. It is under four eyes if its client needed approval when it was handed in,
// or does now, so no change of the configuration lets a waiting batch out.
func HandedBatch(r store.Reader, all *config.Config, b *store.Batch) (Handed, error) {
	sender, err := r.BatchSender(b)
	return Handed{Client: b.Client, System: b.System, Sender: sender, FourEyes: b.Approval || NeedsApproval(all, b.Client), Held: b.AwaitsRelease()}, err
}

// HandedLetter returns how a letter stands, and its batch, which is nil if it has none.
func HandedLetter(r store.Reader, all *config.Config, l *store.Letter) (Handed, *store.Batch, error) {
	if l.Batch == 0 {
		return Handed{Client: l.Client, System: l.System, FourEyes: NeedsApproval(all, l.Client)}, nil, nil
	}
	b, err := r.BatchAt(l.Batch)
	if err != nil {
		return Handed{}, nil, err
	}
	h, err := HandedBatch(r, all, b)
	return h, b, err
}

// NeedsApproval reports whether the client with a name has approval: required.
func NeedsApproval(all *config.Config, client string) bool {
	c := all.Client(client)
	return c != nil && c.NeedsApproval()
}

// Approves reports whether the caller is an approver of a system's letters.
func (c Caller) Approves(system string) bool {
	return c.May(config.ScopeApprove) && c.May(config.ScopeRead) && has(c.Client, system)
}

// mayHaveSent reports whether the caller may be the sender. Two people with names are told apart by those, whichever
// clients they come as. A client's own token has no name, so it may be in the hands of anyone who uses that client.
func (c Caller) mayHaveSent(h Handed) bool {
	if c.User != "" && h.Sender.User != "" {
		return c.User == h.Sender.User
	}
	return c.Name == h.Client
}

// RequireSecondPerson returns a refusal unless the caller can be the second pair of eyes.
func (c Caller) RequireSecondPerson(h Handed) error {
	if c.mayHaveSent(h) {
		return fault.New(fault.Forbidden, "", "this needs someone other than the sender; ask a colleague who has the scope approve")
	}
	if err := Require(c.Client, config.ScopeApprove, config.ScopeRead); err != nil {
		return err
	}
	return RequireSystem(c.Client, h.System)
}

// Sees reports whether the caller may see the letters' recipients, subjects and statuses. An approver sees those that
// wait, and goes on seeing those under four eyes, since only an approver can give one of them an address.
func (c Caller) Sees(h Handed) bool {
	return Owns(c.Client, h.Client, h.System) || c.Approves(h.System) && (h.Held || h.FourEyes)
}

// RequireContent returns a refusal unless the caller, who sees the letters, may also read them.
// While they are held, their sender and their approvers need no scope for that.
func (c Caller) RequireContent(h Handed) error {
	if h.Held && (c.Approves(h.System) || c.Name == h.Client && c.User == h.Sender.User) {
		return nil
	}
	return c.RequireProof(h)
}

// RequireProof returns a refusal unless the caller may have the letters' proofs, and their content once they are no
// longer held. Approving another client's letters gives no such right.
func (c Caller) RequireProof(h Handed) error {
	if err := c.requireOwner(h); err != nil {
		return err
	}
	return Require(c.Client, config.ScopeReadContent)
}

func (c Caller) requireOwner(h Handed) error {
	if !Owns(c.Client, h.Client, h.System) {
		return fault.New(fault.Forbidden, "", "this is for the client that handed it in, or an operator")
	}
	return nil
}

// RequireSender returns a refusal unless the caller may act as the letters' sender: it is their client or an
// operator, and has the scope send.
func (c Caller) RequireSender(h Handed) error {
	if err := c.requireOwner(h); err != nil {
		return err
	}
	return Require(c.Client, config.ScopeSend)
}

// RequireAddress returns a refusal unless the caller may give a letter a postal address. Under four eyes its
// sender may not, or a letter that was approved for one person could be posted to another.
func (c Caller) RequireAddress(h Handed) error {
	if h.FourEyes {
		return c.RequireSecondPerson(h)
	}
	if err := c.RequireSender(h); err != nil {
		return err
	}
	return RequireSystem(c.Client, h.System)
}

// Person returns who the caller is, beside its client.
func (c Caller) Person() store.Person { return store.Person{User: c.User, Name: c.UserName} }
