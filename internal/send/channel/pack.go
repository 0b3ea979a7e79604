package channel

import (
	"context"
	"fmt"

	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo/bulk"
)

// packer makes archives of stored letters.
type packer struct {
	store *store.Store
	spool spool.Dir
}

// pack returns an archive, which the caller closes.
func (p packer) pack(ctx context.Context, letters []*store.Letter) (*spool.Buffer, error) {
	archive := p.spool.New()
	if err := write(archive, p.store.Read(ctx), letters); err != nil {
		archive.Close()
		return nil, fmt.Errorf("packing: %w", err)
	}
	return archive, nil
}

// write writes an archive. LZMA has no checksum, so it then reads it back with a decoder that shares no code with the encoder.
func write(archive *spool.Buffer, bodies store.Reader, letters []*store.Letter) (err error) {
	defer func() {
		// As an error, a panic makes the outbox split the bulk until the letter that causes it is alone.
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
	return w.Verify(archive.Reader())
}
