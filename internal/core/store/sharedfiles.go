package store

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"hash/maphash"
	"io"
	"iter"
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

	// seen has a quick hash of the pieces that have come.
	mu   sync.Mutex
	seen map[uint64]bool
	// stored has the names of those that have come again. It is for the one that has the turn, which may last a commit.
	turn   chan struct{}
	stored map[digest][]byte
}

// digest tells a record from every other.
type digest struct {
	kind byte
	sum  [sha256.Size]byte
}

// SharedFiles returns the uploader for a batch that has been stored.
func (s *Store) SharedFiles(b *Batch) *SharedFiles {
	return &SharedFiles{store: s, batch: b, seed: maphash.MakeSeed(), seen: map[uint64]bool{}, turn: make(chan struct{}, 1), stored: map[digest][]byte{}}
}

// Upload is [Store.Upload] for a letter of the batch. The result must not be given to any other.
func (f *SharedFiles) Upload(ctx context.Context, r io.Reader) (*Upload, error) {
	return f.store.upload(ctx, r, f)
}

// appendRecords adds a piece to some records: by its name if the batch has had it before, and else with its shared streams by theirs.
func (f *SharedFiles) appendRecords(ctx context.Context, records []byte, piece record) ([]byte, error) {
	if f == nil {
		return piece.appendTo(records), nil
	}
	name, err := f.nameOf(ctx, piece)
	if name != nil || err != nil {
		return record{sharedRecord, name}.appendTo(records), err
	}
	done := 0
	for start, end := range longStreams(piece) {
		if name, err := f.nameOf(ctx, record{piece.kind, piece.data[start:end]}); err != nil {
			return records, err
		} else if name != nil {
			records = record{sharedRecord, name}.appendTo(record{piece.kind, piece.data[done:start]}.appendTo(records))
			done = end
		}
	}
	return record{piece.kind, piece.data[done:]}.appendTo(records), nil
}

// longStreams yields where the long streams of a PDF start and end. The PDFs of a mailing differ, but
// have the same fonts and pictures. Each place is a multiple of 3, since base64 can be cut only there.
func longStreams(file record) iter.Seq2[int, int] {
	keyword := []byte("stream")
	return func(yield func(start, end int) bool) {
		for from := 0; file.kind == base64Record; {
			length := bytes.Index(file.data[from:], keyword)
			if length < 0 || length >= smallestShared && !yield((from+2)/3*3, (from+length)/3*3) {
				return
			}
			from += length + len(keyword)
		}
	}
}

// nameOf returns the content of a [sharedRecord] for a piece that the batch has had before, or else nil.
func (f *SharedFiles) nameOf(ctx context.Context, piece record) ([]byte, error) {
	if len(piece.data) < smallestShared || !f.hasSeen(maphash.Bytes(f.seed, piece.data)) {
		return nil, nil
	}
	sum := digest{piece.kind, sha256.Sum256(piece.data)}
	f.turn <- struct{}{}
	defer func() { <-f.turn }()
	n := len(f.stored)
	if name := f.stored[sum]; name != nil || n == mostShared {
		return name, nil
	}
	body, chunk := sharedBody+f.batch.ID, f.store.codec.compress(piece.appendTo(nil))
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

// keptShared is how many bytes of shared pieces a reader keeps for the next letter.
const keptShared = 2 << 20

// sharedPieces has the shared pieces that were read first, by their names.
type sharedPieces struct {
	kept map[string]record
	size int
}

// read returns the record that a [sharedRecord] names.
func (s *sharedPieces) read(r Reader, name []byte) (piece record, err error) {
	if piece, kept := s.kept[string(name)]; kept {
		return piece, nil
	}
	n, length := binary.Uvarint(name)
	if length <= 0 {
		return piece, errBadRecord
	}
	records, err := r.readChunk(string(name[length:]), int(n), nil)
	if err == nil {
		records, err = r.store.codec.decompress(records)
	}
	if err == nil {
		piece, _, err = cutRecord(records)
	}
	if err == nil && s.kept != nil && s.size+len(piece.data) <= keptShared {
		s.kept[string(name)], s.size = piece, s.size+len(piece.data)
	}
	return piece, err
}

// sweepShared is the statement that has the shared files of the batch with the Seq $1 deleted.
const sweepShared = `INSERT INTO loose_bodies (body, sweep_at) SELECT '` + sharedBody + `' || id, 1 FROM batches
	WHERE seq = $1 AND ` + hasShared + ` ON CONFLICT DO NOTHING`

// hasShared is the SQL condition for a batch that has shared files.
const hasShared = `EXISTS (SELECT 1 FROM chunks WHERE body = '` + sharedBody + `' || batches.id)`
