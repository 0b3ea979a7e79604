package channel

import (
	"context"
	"io"
	"math"
	"sync/atomic"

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
	stored := c.store.Read(ctx).OpenInTurn(t.Letters)
	open := func(l *store.Letter) io.Reader {
		if t.Urgent || l.Body.Size < largeLetter {
			return stored(l)
		}
		return c.gauge.watch(stored(l))
	}
	if len(t.Letters) == 1 {
		// A lone letter needs no archive, urgent or not (10.7.2).
		l := t.Letters[0]
		return c.upload(ctx, transport.Transmission{MessageUUID: l.UUID, Body: open(l), Size: l.Body.Size, Urgent: t.Urgent})
	}
	archive, err := pack(c.spool, t.Letters, open)
	if err != nil {
		return transport.Ack{}, err
	}
	defer archive.Close()
	return c.upload(ctx, transport.Transmission{Body: archive.Reader(), Size: archive.Size()})
}

// upload makes the call. If the body cannot be read to its end, nothing can have arrived, and the fault is not Digital Post's.
func (c rest) upload(ctx context.Context, t transport.Transmission) (transport.Ack, error) {
	body := &source{Reader: t.Body, left: t.Size}
	t.Body = system.Watched(ctx, body)
	ack, err := c.system.REST.Send(ctx, t)
	if broken := body.broken.Load(); err != nil && broken != nil {
		return ack, *broken
	}
	return ack, err
}

// source remembers a reader's failure before its last byte. It is read by one of net/http's goroutines.
type source struct {
	io.Reader
	left   int64
	broken atomic.Pointer[error]
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	s.left -= int64(n)
	if err != nil && s.left > 0 {
		s.broken.Store(new(err))
	}
	return n, err
}

func (c rest) Jobs(record Recorder) []job.Job {
	if c.system.Receipts != config.Pull {
		return nil // Digital Post pushes them to the callback listener
	}
	collector := &restCollector{store: c.store, apply: record, system: c.system}
	return []job.Job{c.system.Job("receipts", system.ListReceipts, store.Topic{}, collector.step)}
}
