package channel

import (
	"context"
	"io"
	"math"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/transport"
)

// rest sends over mutual TLS (10.7.2, 10.7.3).
type rest struct {
	system *system.System
	store  *store.Store
	spool  spool.Dir
	gauge  *gauge
}

func (rest) NewTransmissionID() string { return "" }

const (
	// largeLetter is the size from which a letter is worth a call of its own. At production's rate limit, smaller ones leave faster in archives.
	largeLetter = 250_000
	// spareHeadroom is a little more of the rate limit than package transport keeps back from single MeMos.
	spareHeadroom = 1.0 / 3
	// shortBulk takes about as long to pack as the rate limit takes to recover.
	shortBulk = 8_000_000
)

// BulkSize sends large letters plain while packing saves little on them, as on scans. One worker keeps
// to the pace of the rate limit. When that leaves no room, the other packs, so that the limit is no ceiling.
func (c rest) BulkSize(first *store.Letter, patient bool) int64 {
	switch {
	case first.Body.Size < largeLetter || c.gauge.packingPays():
		return math.MaxInt64
	case patient || c.system.REST.Headroom() > spareHeadroom:
		return 0
	}
	return shortBulk
}

func (c rest) Send(ctx context.Context, t Transmission) (transport.Ack, error) {
	open := func(l *store.Letter) io.Reader {
		if t.Urgent || l.Body.Size < largeLetter {
			return c.store.Read(ctx).Open(l.Body)
		}
		return c.gauge.watch(c.store.Read(ctx).Open(l.Body))
	}
	if len(t.Letters) == 1 {
		// A lone letter needs no archive, urgent or not (10.7.2).
		l := t.Letters[0]
		return c.system.REST.Send(ctx, transport.Transmission{
			MessageUUID: l.UUID, Body: system.Watched(ctx, open(l)), Size: l.Body.Size, Urgent: t.Urgent})
	}
	archive, err := pack(c.spool, t.Letters, open)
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
