package channel

import (
	"context"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/transport"
)

// rest sends over mutual TLS (10.7.2, 10.7.3).
type rest struct {
	system *system.System
	packer
}

func (rest) NewTransmissionID() string { return "" }

func (c rest) Send(ctx context.Context, t Transmission) (transport.Ack, error) {
	if len(t.Letters) == 1 {
		// A lone letter needs no archive, urgent or not (10.7.2).
		l := t.Letters[0]
		return c.system.REST.Send(ctx, transport.Transmission{
			MessageUUID: l.UUID, Body: system.Watched(ctx, c.store.Read(ctx).Open(l.Body)), Size: l.Body.Size, Urgent: t.Urgent})
	}
	archive, err := c.pack(ctx, t.Letters)
	if err != nil {
		return transport.Ack{}, err
	}
	defer archive.Close()
	return c.system.REST.Send(ctx, transport.Transmission{Body: system.Watched(ctx, archive.Reader()), Size: archive.Size()})
}

func (c rest) Jobs(record Recorder) []job.Job {
	if c.system.Receipts != config.Pull {
		return nil // Digital Post pushes them to the callback listener
	}
	collector := &restCollector{store: c.store, apply: record, system: c.system}
	return []job.Job{c.system.Job("receipts", system.ListReceipts, store.Topic{}, collector.step)}
}
