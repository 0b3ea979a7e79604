package channel

import (
	"context"
	"math"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/transport"
)

// sftp sends through Digital Post's SFTP server, which takes only archives (10.7.4.1).
type sftp struct {
	system *system.System
	store  *store.Store
	spool  spool.Dir
}

// NewTransmissionID returns the archive's file name, which Digital Post takes only once.
func (sftp) NewTransmissionID() string { return uuid.NewString() }

func (sftp) BulkSize(*store.Letter, bool) int64 { return math.MaxInt64 }

func (c sftp) Send(ctx context.Context, t Transmission) (transport.Ack, error) {
	archive, err := pack(c.spool, t.Letters, c.store.Read(ctx).OpenInTurn(t.Letters))
	if err != nil {
		return transport.Ack{}, err
	}
	defer archive.Close()
	system.Moved(ctx)
	return transport.Ack{TransmissionID: t.ID}, c.system.SFTP.Upload(ctx, t.ID, system.Watched(ctx, archive.Reader()), archive.Size())
}

func (c sftp) Jobs(record Recorder) []job.Job {
	collector := &sftpCollector{store: c.store, apply: record, system: c.system, stuck: map[string]receipts.Receipt{}}
	return []job.Job{c.system.Job("receipts", system.ListReceipts, store.Topic{}, collector.step)}
}
