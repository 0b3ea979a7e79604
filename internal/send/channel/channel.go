// Package channel carries letters to Digital Post and fetches their receipts, by REST or
// by SFTP. It decides nothing about a letter: the outbox does, from what a channel reports.
package channel

import (
	"context"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/transport"
)

// Channel is the way that one system's letters leave.
type Channel interface {
	// NewTransmissionID names a transmission before it is made, or returns "" if Digital Post's answer will name it.
	NewTransmissionID() string
	// BulkSize returns how many bytes of MeMo may travel together when first is the next to leave. With 0, it goes alone.
	// Patient is set for the one worker that may wait for the rate limit.
	BulkSize(first *store.Letter, patient bool) int64
	// Send makes a transmission. An error that is no [transport.Error] arose before anything left.
	Send(ctx context.Context, t Transmission) (transport.Ack, error)
	// Jobs returns the work of fetching receipts. Each is deleted at Digital Post only after record has committed.
	Jobs(record Recorder) []job.Job
}

// Transmission is the letters of one upload.
type Transmission struct {
	// ID is what NewTransmissionID returned.
	ID      string
	Letters []*store.Letter
	Urgent  bool
}

// Recorder applies a receipt that has come for a system.
type Recorder func(tx *store.Tx, system string, r receipts.Receipt) error

// all applies many receipts, and reads their letters in one query.
func (record Recorder) all(tx *store.Tx, system string, some []receipts.Receipt) error {
	uuids := make([]string, len(some))
	for i, r := range some {
		uuids[i] = r.MessageUUID
	}
	err := tx.Preload(uuids)
	for i := 0; err == nil && i < len(some); i++ {
		err = record(tx, system, some[i])
	}
	return err
}

// New returns the channel of a system that sends.
func New(s *system.System, st *store.Store, dir spool.Dir) Channel {
	if s.Send == config.SFTP {
		return sftp{s, st, dir}
	}
	return rest{s, st, dir, new(gauge)}
}
