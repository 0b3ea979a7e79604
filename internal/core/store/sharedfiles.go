package store

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"hash/maphash"
	"io"
	"sync"
)

const (
	// smallestShared is the shortest piece that is worth a commit and a query of its own.
	smallestShared = 8 << 10
	// mostShared is how many pieces one batch shares, and mostSeen how many others it remembers. They bound its memory.
	mostShared = 16 << 10
	mostSeen   = 64 << 10
	// sharedBody, followed by a batch's id, is the body whose chunks are the pieces that its letters share.
	sharedBody = "shared-"
)

// SharedFiles uploads the bodies of one batch, and stores a file that they share only for the first letter and for the batch.
// What it knows of equal content stays in memory, and a letter's reference to a shared piece is sealed with the rest of it.
type SharedFiles struct {
	store *Store
	batch *Batch
	seed  maphash.Seed

	mu sync.Mutex
	// seen has a quick hash of the pieces that have come, and stored the name of those that have come again.
	seen   map[uint64]bool
	stored map[[sha256.Size]byte][]byte
}

// SharedFiles returns the uploader for a batch that has been stored.
func (s *Store) SharedFiles(b *Batch) *SharedFiles {
	return &SharedFiles{store: s, batch: b, seed: maphash.MakeSeed(), seen: map[uint64]bool{}, stored: map[[sha256.Size]byte][]byte{}}
}

// Upload is [Store.Upload] for a letter of the batch. The result must not be given to any other.
func (f *SharedFiles) Upload(ctx context.Context, r io.Reader) (*Upload, error) {
	return f.store.upload(ctx, r, f)
}

// nameOf returns the content of a [sharedRecord] for a piece that the batch has had before, or else nil.
func (f *SharedFiles) nameOf(ctx context.Context, piece []byte) ([]byte, error) {
	if f == nil || len(piece) < smallestShared || !f.hasSeen(maphash.Bytes(f.seed, piece)) {
		return nil, nil
	}
	sum := sha256.Sum256(piece)
	f.mu.Lock()
	defer f.mu.Unlock()
	n := len(f.stored)
	if name := f.stored[sum]; name != nil || n == mostShared {
		return name, nil
	}
	body, chunk := sharedBody+f.batch.ID, f.store.codec.compress(appendPiece(nil, piece))
	if err := f.store.WriteIn(ctx, Outbox(f.batch.System), func(tx *Tx) error {
		if _, err := tx.BatchAt(f.batch.Seq); err == ErrNotFound {
			return nil // the upload has been given up, so none of its letters will be stored
		} else if err != nil {
			return err
		}
		return tx.addChunk(body, n, chunk)
	}); err != nil {
		return nil, err
	}
	f.stored[sum] = append(binary.AppendUvarint(nil, uint64(n)), body...)
	return f.stored[sum], nil
}

// hasSeen notes a piece's hash, and reports whether it is known already.
func (f *SharedFiles) hasSeen(hash uint64) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	seen := f.seen[hash]
	if len(f.seen) == mostSeen {
		clear(f.seen)
	}
	f.seen[hash] = true
	return seen
}

// readShared returns the record that a [sharedRecord] names.
func (r Reader) readShared(name []byte) (kind byte, data []byte, err error) {
	n, length := binary.Uvarint(name)
	if length <= 0 {
		return 0, nil, errBadRecord
	}
	if data, err = r.readChunk(string(name[length:]), int(n), nil); err == nil {
		data, err = r.store.codec.decompress(data)
	}
	if err == nil {
		kind, data, _, err = cutRecord(data)
	}
	return kind, data, err
}

// sweepShared is the statement that has the shared files of the batch with the Seq $1 deleted.
const sweepShared = `INSERT INTO loose_bodies (body, sweep_at) SELECT '` + sharedBody + `' || id, 1 FROM batches
	WHERE seq = $1 AND ` + hasShared + ` ON CONFLICT DO NOTHING`

// hasShared is the SQL condition for a batch that has shared files.
const hasShared = `EXISTS (SELECT 1 FROM chunks WHERE body = '` + sharedBody + `' || batches.id)`
