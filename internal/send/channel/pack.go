package channel

import (
	"fmt"
	"io"

	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo/bulk"
)

// pack returns an archive of the MeMos that open gives. The caller closes it.
func pack(dir spool.Dir, letters []*store.Letter, open func(*store.Letter) io.Reader) (*spool.Buffer, error) {
	archive := dir.New()
	if err := write(archive, letters, open); err != nil {
		archive.Close()
		return nil, fmt.Errorf("packing: %w", err)
	}
	return archive, nil
}

// write writes an archive. LZMA has no checksum, so it then reads it back with a decoder that shares no code with the encoder.
func write(archive *spool.Buffer, letters []*store.Letter, open func(*store.Letter) io.Reader) (err error) {
	defer func() {
		// As an error, a panic makes the outbox split the bulk until the letter that causes it is alone.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v", cause)
		}
	}()
	w := bulk.NewWriter(archive)
	for _, letter := range letters {
		if err := w.Add(letter.UUID, letter.Body.Size, open(letter)); err != nil {
			return err
		}
	}
	if err := w.Close(); err != nil {
		return err
	}
	return w.Verify(archive.Reader())
}
