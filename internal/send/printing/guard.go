package printing

import (
	"context"
	"crypto/sha256"
	"sync"
	"time"
)

// timeLimit is how long one document may take. A large one takes about a second.
const timeLimit = 30 * time.Second

var (
	errDamaged = unprintable("the file is damaged, or is not of the type that it is said to be; save it again as a PDF")
	errTooSlow = unprintable("the file takes over %v to read; save it again as a PDF", timeLimit)
)

// overdue holds the hashes of the files whose work is still running past its time limit, so that a caller who tries
// again does not tie up another core.
var overdue sync.Map

// guarded runs work on a file from outside. If work panics, or does not end in time, that is the file's fault. After an
// error work may still be running, so whatever it writes to must be dropped.
func guarded(ctx context.Context, file []byte, work func(context.Context) error) error {
	hash := sha256.Sum256(file)
	if _, running := overdue.Load(hash); running {
		return errTooSlow
	}
	limited, cancel := context.WithTimeout(ctx, timeLimit)
	defer cancel()
	done := make(chan error, 1)
	go func() {
		err := errDamaged
		defer func() {
			_ = recover() // What a panic says may quote the letter.
			done <- err
		}()
		err = work(limited)
	}()
	select {
	case err := <-done:
		if err == nil || limited.Err() == nil {
			return err
		}
	case <-limited.Done():
		if ctx.Err() == nil {
			overdue.Store(hash, true)
			go func() {
				<-done
				overdue.Delete(hash)
			}()
		}
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	return errTooSlow
}
