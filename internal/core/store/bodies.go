package store

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/google/uuid"
)

// uploadTimeLimit is how long an upload may take before [Store.Sweep] deletes its chunks.
const uploadTimeLimit = 6 * time.Hour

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
	return s.upload(ctx, r, nil)
}

func (s *Store) upload(ctx context.Context, r io.Reader, shared *SharedFiles) (_ *Upload, err error) {
	// Version 7 sorts by time, which keeps the index of chunks compact.
	u := &Upload{Body: Body{ID: packedBody + uuid.Must(uuid.NewV7()).String()}}
	p := newPacker(r)
	defer p.close()
	for {
		var more bool
		if more, err = p.fillChunk(ctx, shared); err == nil {
			u.Size, u.last = p.size, s.codec.compress(p.takeRecords())
		}
		if err == nil && !more {
			return u, nil
		} else if err == nil {
			err = s.WriteIn(ctx, Intake, func(tx *Tx) error { return tx.addUploadChunk(u) })
		}
		if err != nil {
			s.Discard(ctx, u)
			return nil, err
		}
		u.stored++
	}
}

func (tx *Tx) addUploadChunk(u *Upload) error {
	if u.stored == 0 {
		if err := tx.scheduleSweep(u.ID, tx.Now.Add(uploadTimeLimit)); err != nil {
			return err
		}
	}
	return tx.addChunk(u.ID, u.stored, u.last)
}

func (tx *Tx) addChunk(body string, n int, data []byte) error {
	k, err := tx.presentKey()
	if err != nil {
		return err
	}
	return tx.insert("chunks", text("body", body), number("n", n), blob("data", k.seal(data, placeOf("chunks.data", body, int64(n)))))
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
	return tx.addChunk(u.ID, u.stored, u.last)
}

// Discard has an upload deleted, unless a letter has been stored with it, so it is safe to defer. If
// it fails, [Store.Sweep] deletes the chunks when the upload's time is up.
func (s *Store) Discard(ctx context.Context, u *Upload) {
	if u.stored > 0 {
		_ = s.WriteIn(context.WithoutCancel(ctx), Intake, func(tx *Tx) error {
			tx.topics[LooseBodies] = true
			return tx.exec(`UPDATE loose_bodies SET sweep_at = 1 WHERE body = $1`, u.ID)
		})
	}
}

// LooseBodies is raised when there may be chunks that belong to no letter, for [Store.Sweep] to
// delete.
var LooseBodies = Topic{kind: "loose"}

// Sweep deletes a few chunks that belong to no letter, and returns when to call it again.
func (s *Store) Sweep(ctx context.Context) (time.Time, error) {
	next, err := one(s.Read(ctx), scanTime, `SELECT MIN(sweep_at) FROM loose_bodies`)
	if err != nil || next.IsZero() || next.After(time.Now()) {
		return next, err
	}
	return next, s.Write(ctx, func(tx *Tx) error {
		bodies, err := all(tx.Reader, scalar[string], `SELECT body FROM loose_bodies WHERE sweep_at <= $1 LIMIT 2`, at(tx.Now))
		for _, body := range bodies {
			err = errors.Join(err,
				tx.exec(`DELETE FROM chunks WHERE body = $1 AND n IN (SELECT n FROM chunks WHERE body = $1 LIMIT 16)`, body),
				tx.exec(`DELETE FROM loose_bodies WHERE body = $1 AND NOT EXISTS (SELECT 1 FROM chunks WHERE body = $1)`, body))
		}
		return err
	})
}
