package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/google/uuid"
)

const (
	chunkSize = 512 << 10
	// looseFor is how long an upload may take before its chunks are swept away.
	looseFor = 6 * time.Hour
)

// Body names stored bytes. ID is empty once they have been removed.
type Body struct {
	ID   string
	Size int64
}

// Upload is a body that has no owner yet. Its last chunk waits in memory and goes
// into the owner's transaction, so a small body costs no commit of its own.
type Upload struct {
	Body
	stored int // chunks in the database
	last   []byte
}

// Upload stores r, a chunk to a transaction. The caller gives the result an
// owner, or calls [Store.Discard].
func (s *Store) Upload(ctx context.Context, r io.Reader) (*Upload, error) {
	// Version 7 sorts by time, which keeps the index of chunks compact.
	u := &Upload{Body: Body{ID: uuid.Must(uuid.NewV7()).String()}}
	var chunk bytes.Buffer
	if sized, ok := r.(interface{ Size() int64 }); ok {
		chunk.Grow(int(min(sized.Size(), chunkSize)) + bytes.MinRead)
	}
	for {
		chunk.Reset()
		n, err := io.CopyN(&chunk, r, chunkSize)
		u.Size += n
		if err == io.EOF {
			u.last = chunk.Bytes()
			return u, nil
		}
		if err == nil {
			err = s.Write(ctx, func(tx *Tx) error { return tx.addLoose(u, chunk.Bytes()) })
		}
		if err != nil {
			s.Discard(ctx, u)
			return nil, err
		}
		u.stored++
	}
}

func (tx *Tx) addLoose(u *Upload, data []byte) error {
	if u.stored == 0 {
		if err := tx.loosen(u.ID, tx.Now.Add(looseFor)); err != nil {
			return err
		}
	}
	return tx.addChunk(u, data)
}

func (tx *Tx) addChunk(u *Upload, data []byte) error {
	k, err := tx.sealer()
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO chunks (body, n, data) VALUES ($1, $2, $3)`, u.ID, u.stored, k.seal(data, placeOf("chunks.data", u.ID, int64(u.stored))))
}

func (tx *Tx) loosen(body string, sweepAt time.Time) error {
	tx.topics[LooseBodies] = true
	return tx.exec(`INSERT INTO loose_bodies (body, sweep_at) VALUES ($1, $2)
		ON CONFLICT (body) DO UPDATE SET sweep_at = excluded.sweep_at`, body, at(sweepAt))
}

// keep makes an upload permanent.
func (tx *Tx) keep(u *Upload) error {
	if u.stored > 0 {
		whole, err := tx.affect(`DELETE FROM loose_bodies WHERE body = $1 AND sweep_at > $2`, u.ID, at(tx.Now))
		if err != nil {
			return err
		} else if !whole {
			return errors.New("the upload took so long that it was swept away")
		}
	}
	if len(u.last) == 0 {
		return nil
	}
	return tx.addChunk(u, u.last)
}

// Discard gives an upload up. It does nothing to one that has an owner, so it is
// safe to defer. If it fails, the sweep takes the chunks later.
func (s *Store) Discard(ctx context.Context, u *Upload) {
	if u.stored > 0 {
		_ = s.Write(context.WithoutCancel(ctx), func(tx *Tx) error {
			tx.topics[LooseBodies] = true
			return tx.exec(`UPDATE loose_bodies SET sweep_at = 1 WHERE body = $1`, u.ID)
		})
	}
}

// LooseBodies is raised when there may be chunks to sweep.
var LooseBodies = Topic{kind: "loose"}

// Sweep deletes some chunks that have no owner, and returns when there will be more.
func (s *Store) Sweep(ctx context.Context) (time.Time, error) {
	next, err := one(s.Read(ctx), scanTime, `SELECT MIN(sweep_at) FROM loose_bodies`)
	if err != nil || next.IsZero() || next.After(time.Now()) {
		return next, err
	}
	return next, s.Write(ctx, func(tx *Tx) error {
		bodies, err := all(tx.Reader, scalar[string], `SELECT body FROM loose_bodies WHERE sweep_at <= $1 LIMIT 16`, at(tx.Now))
		for _, body := range bodies {
			err = errors.Join(err,
				tx.exec(`DELETE FROM chunks WHERE body = $1`, body),
				tx.exec(`DELETE FROM loose_bodies WHERE body = $1`, body))
		}
		return err
	})
}

// Open returns a body's bytes. Each chunk is a query of its own, so a slow
// consumer holds no transaction. A missing chunk is an error, never an early end.
func (r Reader) Open(b Body) io.Reader { return &bodyReader{from: r, id: b.ID, left: b.Size} }

type bodyReader struct {
	from  Reader
	id    string
	next  int
	left  int64 // not yet fetched
	chunk []byte
}

func (b *bodyReader) Read(p []byte) (int, error) {
	if len(b.chunk) == 0 {
		if b.left <= 0 {
			return 0, io.EOF
		}
		chunk, err := one(b.from, scalar[[]byte], `SELECT data FROM chunks WHERE body = $1 AND n = $2`, b.id, b.next)
		if err == nil {
			chunk, err = b.from.unseal(chunk, placeOf("chunks.data", b.id, int64(b.next)))
		}
		if err != nil {
			return 0, fmt.Errorf("chunk %d of body %s: %v", b.next, b.id, err) // not %w: a missing chunk is damage, not a miss
		}
		b.chunk, b.left = chunk, b.left-int64(len(chunk))
		b.next++
	}
	n := copy(p, b.chunk)
	b.chunk = b.chunk[n:]
	return n, nil
}
