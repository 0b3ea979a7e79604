package store

import (
	"database/sql"
	"fmt"
	"io"
	"slices"
	"strings"
)

// Open returns a body's bytes. Each chunk is a query of its own, so a slow
// consumer holds no transaction. A missing chunk is an error, never an early end.
func (r Reader) Open(b Body) io.Reader {
	return &bodyReader{from: r, id: b.ID, left: b.Size, shared: new(sharedPieces)}
}

// readAhead is how many bytes of bodies [Reader.OpenInTurn] fetches in one query.
const readAhead = 512 << 10

// OpenInTurn returns a function that opens the body of one of some letters. When they are opened in their order,
// many small ones share a query, and what they share is read once. Only one of the bodies may be read at a time.
func (r Reader) OpenInTurn(letters []*Letter) func(*Letter) io.Reader {
	fetched, shared := map[string][]byte{}, &sharedPieces{kept: map[string]record{}}
	return func(l *Letter) io.Reader {
		if i := slices.Index(letters, l); fetched[l.Body.ID] == nil && i >= 0 {
			fetched, letters = r.firstChunks(letters[i:]), letters[i:]
		}
		defer delete(fetched, l.Body.ID) // it is unsealed in place
		return &bodyReader{from: r, id: l.Body.ID, left: l.Body.Size, ahead: fetched[l.Body.ID], shared: shared}
	}
}

// firstChunks fetches the first chunk of as many bodies as [readAhead] allows. What it fails to fetch is asked for
// again when it is read.
func (r Reader) firstChunks(letters []*Letter) map[string][]byte {
	var ids []string
	var size int64
	for _, l := range letters {
		size += l.Body.Size
		if size > readAhead {
			break
		}
		ids = append(ids, l.Body.ID)
	}
	chunks := map[string][]byte{}
	if len(ids) > 1 {
		_, _ = all(r, func(rows *sql.Rows) (id string, err error) {
			var data []byte
			err = rows.Scan(&id, &data)
			chunks[id] = data
			return id, err
		}, `SELECT body, data FROM chunks WHERE n = 0 AND `+r.oneOfList("body"), r.textList(ids))
	}
	return chunks
}

type bodyReader struct {
	from Reader
	id   string
	next int   // the chunk
	left int64 // not yet read
	// ahead is the next chunk as it is stored, if that has been fetched.
	ahead  []byte
	shared *sharedPieces
	err    error
	unpacker
}

func (b *bodyReader) Read(p []byte) (int, error) {
	if b.left <= 0 {
		return 0, io.EOF
	}
	for b.err == nil && b.empty() {
		if len(b.records) > 0 {
			b.err = b.nextPiece(b.from, b.shared)
		} else {
			b.err = b.nextChunk()
		}
	}
	if b.err != nil {
		return 0, fmt.Errorf("body %s: %v", b.id, b.err) // not %w: callers must not mistake a lost chunk for ErrNotFound
	}
	n := b.read(p)
	b.left -= int64(n)
	return n, nil
}

func (b *bodyReader) nextChunk() error {
	chunk, err := b.from.readChunk(b.id, b.next, b.ahead)
	b.next, b.ahead = b.next+1, nil
	if err == nil && strings.HasPrefix(b.id, packedBody) {
		b.records, err = b.from.store.codec.decompress(chunk)
	} else {
		b.text = chunk
	}
	return err
}

// readChunk unseals a chunk, and first fetches it if sealed is nil.
func (r Reader) readChunk(body string, n int, sealed []byte) (_ []byte, err error) {
	if sealed == nil {
		if sealed, err = one(r, scalar[[]byte], `SELECT data FROM chunks WHERE body = $1 AND n = $2`, body, n); err != nil {
			return nil, fmt.Errorf("chunk %d: %w", n, err)
		}
	}
	return r.unseal(sealed, placeOf("chunks.data", body, int64(n)))
}
