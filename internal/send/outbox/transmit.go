package outbox

import (
	"bufio"
	"context"
	"fmt"

	"github.com/google/uuid"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo/bulk"
	"github.com/postbud/postbud/transport"
)

// transmissionID names an attempt before it is made, or returns "" if Digital Post's
// answer will. On the SFTP server an archive's name is its id, and is good only once.
func (l lane) transmissionID() string {
	if l.system.SFTP == nil {
		return ""
	}
	return uuid.NewString()
}

// transmit sends an attempt's letters. An error that is no [transport.Error] arose
// before anything left.
func (l lane) transmit(ctx context.Context, a *attempt) (transport.Ack, error) {
	bodies := l.store.Read(ctx)
	if len(a.letters) == 1 && l.system.SFTP == nil {
		// A lone letter needs no archive, also in the bulk lane (10.7.2).
		letter := a.letters[0]
		return l.system.REST.Send(ctx, transport.Transmission{
			MessageUUID: letter.UUID, Body: bodies.Open(letter.Body), Size: letter.Body.Size, Urgent: l.urgent})
	}
	archive := l.spool.New()
	defer archive.Close()
	if err := pack(archive, bodies, a.letters); err != nil {
		return transport.Ack{}, fmt.Errorf("packing: %w", err)
	}
	if l.system.SFTP != nil {
		return transport.Ack{TransmissionID: a.ID}, l.system.SFTP.Upload(ctx, a.ID, archive.Reader(), archive.Size())
	}
	return l.system.REST.Send(ctx, transport.Transmission{Body: archive.Reader(), Size: archive.Size()})
}

// pack writes an archive, and reads it back with another program's decoder.
func pack(archive *spool.Buffer, bodies store.Reader, letters []*store.Letter) (err error) {
	defer func() {
		// The letters are then split up, and over REST a lone one is sent without packing.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	w := bulk.NewWriter(archive)
	for _, letter := range letters {
		if err := w.Add(letter.UUID, letter.Body.Size, bodies.Open(letter.Body)); err != nil {
			return err
		}
	}
	if err := w.Close(); err != nil {
		return err
	}
	return w.Verify(bufio.NewReader(archive.Reader()))
}
