// Package spool holds bytes that are on their way somewhere: in memory while they
// are few, and then in a temporary file.
//
// The file is encrypted with AES-GCM under a key that exists only in memory, so
// what a crash leaves behind cannot be read.
package spool

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
)

// blockSize is how much a Buffer keeps in memory, and how much it encrypts at a time.
const blockSize = 256 << 10

// Dir is the folder for temporary files. Empty means the system's.
type Dir string

// New returns an empty Buffer. The caller closes it.
func (d Dir) New() *Buffer { return &Buffer{dir: d} }

// Fill returns a Buffer with all that r holds. The caller closes it.
func (d Dir) Fill(r io.Reader) (*Buffer, error) {
	b := d.New()
	if _, err := io.CopyBuffer(b, r, make([]byte, 8<<10)); err != nil {
		b.Close()
		return nil, err
	}
	return b, nil
}

// Buffer is appended to by Write and read at any offset. Several readers may run at once,
// but not at the same time as Write.
type Buffer struct {
	dir    Dir
	tail   []byte // what follows the last whole block
	blocks int64
	file   *os.File
	aead   cipher.AEAD
}

// Size returns the number of bytes written.
func (b *Buffer) Size() int64 { return b.blocks*blockSize + int64(len(b.tail)) }

func (b *Buffer) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if len(b.tail) == blockSize {
			if err := b.flush(); err != nil {
				return len(p) - len(rest), fmt.Errorf("temporary file: %w", err)
			}
		}
		n := min(len(rest), blockSize-len(b.tail))
		if len(b.tail)+n > cap(b.tail) {
			b.Grow(int64(max(n, len(b.tail)))) // append alone would grow a large tail in many small steps
		}
		b.tail, rest = append(b.tail, rest[:n]...), rest[n:]
	}
	return len(p), nil
}

// Grow makes room for n more bytes, as far as they would be kept in memory. It only saves copying.
func (b *Buffer) Grow(n int64) {
	const sealedSize = blockSize + 16 // a block is sealed in place
	if size := min(int64(len(b.tail))+n, sealedSize); size > int64(cap(b.tail)) {
		b.tail = append(make([]byte, 0, size), b.tail...)
	}
}

func (b *Buffer) flush() error {
	if b.file == nil {
		if err := b.create(); err != nil {
			return err
		}
	}
	b.tail = b.aead.Seal(b.tail[:0], b.nonce(b.blocks), b.tail, nil)
	if _, err := b.file.Write(b.tail); err != nil {
		b.file.Close() // the block is lost, so nothing more may succeed
		b.blocks, b.tail = b.blocks+1, nil
		return err
	}
	b.blocks, b.tail = b.blocks+1, b.tail[:0]
	return nil
}

func (b *Buffer) create() error {
	key := make([]byte, 32)
	rand.Read(key)
	block, err := aes.NewCipher(key)
	if err != nil {
		return err
	}
	if b.aead, err = cipher.NewGCM(block); err != nil {
		return err
	}
	if b.file, err = os.CreateTemp(string(b.dir), "postbud-*"); err != nil {
		return err
	}
	_ = os.Remove(b.file.Name()) // Windows refuses while it is open; Close tries again
	return nil
}

func (b *Buffer) nonce(block int64) []byte {
	return binary.BigEndian.AppendUint64(make([]byte, 4, 12), uint64(block))
}

// Close frees the file.
func (b *Buffer) Close() {
	if b.file != nil {
		b.file.Close()
		_ = os.Remove(b.file.Name())
	}
}

// Reader reads all that has been written.
func (b *Buffer) Reader() *io.SectionReader { return b.Section(0, b.Size()) }

// Section reads size bytes from an offset. Each goroutine needs its own.
func (b *Buffer) Section(offset, size int64) *io.SectionReader {
	return io.NewSectionReader(&blockReader{buffer: b, n: -1}, offset, size)
}

// blockReader reads a Buffer, and keeps the block that it decrypted last.
type blockReader struct {
	buffer *Buffer
	n      int64
	block  []byte
}

func (v *blockReader) ReadAt(p []byte, offset int64) (int, error) {
	done := 0
	for done < len(p) {
		if offset >= v.buffer.Size() {
			return done, io.EOF
		}
		block, err := v.open(min(offset/blockSize, v.buffer.blocks))
		if err != nil {
			return done, fmt.Errorf("temporary file: %w", err)
		}
		n := copy(p[done:], block[offset%blockSize:])
		done, offset = done+n, offset+int64(n)
	}
	return done, nil
}

func (v *blockReader) open(n int64) (_ []byte, err error) {
	b := v.buffer
	if n == b.blocks {
		return b.tail, nil
	}
	if n == v.n {
		return v.block, nil
	}
	sealed := int64(blockSize + b.aead.Overhead())
	if v.block == nil {
		v.block = make([]byte, sealed)
	}
	v.n = -1
	if _, err := b.file.ReadAt(v.block[:sealed], n*sealed); err == io.EOF {
		return nil, errors.New("it has been cut short")
	} else if err != nil {
		return nil, err
	}
	if v.block, err = b.aead.Open(v.block[:0], b.nonce(n), v.block[:sealed], nil); err != nil {
		return nil, err
	}
	v.n = n
	return v.block, nil
}
