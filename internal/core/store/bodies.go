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
	// uploadTimeLimit is how long an upload may take before [Store.Sweep] deletes its chunks.
	uploadTimeLimit = 6 * time.Hour
)

// Body refers to a letter's content, which is stored in chunks. ID is empty once the content has been
// removed.
type Body struct {
	ID   string
	Size int64
}

// Upload is a body that belongs to no letter yet. Its last chunk stays in memory and is stored in the
// same transaction as the letter, so a small body needs no commit of its own.
type Upload struct {
	Body
	stored int // chunks in the database
	last   []byte
}

// Upload stores r, each chunk in a transaction of its own. The caller then stores a letter with the
// result, or calls [Store.Discard].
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
			err = s.Write(ctx, func(tx *Tx) error { return tx.addUploadChunk(u, chunk.Bytes()) })
		}
		if err != nil {
			s.Discard(ctx, u)
			return nil, err
		}
		u.stored++
	}
}

func (tx *Tx) addUploadChunk(u *Upload, data []byte) error {
	if u.stored == 0 {
		if err := tx.scheduleSweep(u.ID, tx.Now.Add(uploadTimeLimit)); err != nil {
			return err
		}
	}
	return tx.addChunk(u, data)
}

func (tx *Tx) addChunk(u *Upload, data []byte) error {
	k, err := tx.presentKey()
	if err != nil {
		return err
	}
	return tx.exec(`INSERT INTO chunks (body, n, data) VALUES ($1, $2, $3)`, u.ID, u.stored, k.seal(data, placeOf("chunks.data", u.ID, int64(u.stored))))
}

// scheduleSweep marks a body as belonging to no letter, so that [Store.Sweep] deletes it at sweepAt.
func (tx *Tx) scheduleSweep(body string, sweepAt time.Time) error {
	tx.topics[LooseBodies] = true
	return tx.exec(`INSERT INTO loose_bodies (body, sweep_at) VALUES ($1, $2)
		ON CONFLICT (body) DO UPDATE SET sweep_at = excluded.sweep_at`, body, at(sweepAt))
}

// keepUpload stores an upload's last chunk, and takes the upload off the list of bodies to delete.
func (tx *Tx) keepUpload(u *Upload) error {
	if u.stored > 0 {
		whole, err := tx.execChanged(`DELETE FROM loose_bodies WHERE body = $1 AND sweep_at > $2`, u.ID, at(tx.Now))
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

// Discard has an upload deleted, unless a letter has been stored with it, so it is safe to defer. If
// it fails, [Store.Sweep] deletes the chunks when the upload's time is up.
func (s *Store) Discard(ctx context.Context, u *Upload) {
	if u.stored > 0 {
		_ = s.Write(context.WithoutCancel(ctx), func(tx *Tx) error {
			tx.topics[LooseBodies] = true
			return tx.exec(`UPDATE loose_bodies SET sweep_at = 1 WHERE body = $1`, u.ID)
		})
	}
}

// LooseBodies is raised when there may be chunks that belong to no letter, for [Store.Sweep] to
// delete.
var LooseBodies = Topic{kind: "loose"}

// Sweep deletes some chunks that belong to no letter, and returns when to call it again.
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
			return 0, fmt.Errorf("chunk %d of body %s: %v", b.next, b.id, err) // not %w: callers must not mistake a lost chunk for ErrNotFound
		}
		b.chunk, b.left = chunk, b.left-int64(len(chunk))
		b.next++
	}
	n := copy(p, b.chunk)
	b.chunk = b.chunk[n:]
	return n, nil
}
