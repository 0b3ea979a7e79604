package outbox

import (
	"context"
	"slices"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/compose"
)

// Replying makes a composer answer a letter, through a system of the authority that got it.
// Receiver is the system that got it, or nil if that is no longer configured.
func (o *Outbox) Replying(ctx context.Context, p *store.ReceivedLetter, receiver *config.System, c compose.Composer) (compose.Composer, error) {
	s, err := o.store.Read(ctx).ReceivedSummary(p)
	if err != nil {
		return c, err
	} else if s.Message == nil {
		return c, fault.New(fault.Conflict, "id", "cannot be read as a MeMo, so it cannot be answered")
	}
	c.Answering = &s.Message.Header
	c.Systems = slices.DeleteFunc(slices.Clone(c.Systems), func(s *config.System) bool { return receiver == nil || s.CVR != receiver.CVR })
	if c.Defaults.System == "" && slices.Contains(c.Systems, receiver) {
		c.Defaults.System = p.System
	}
	return c, nil
}
