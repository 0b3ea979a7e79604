package inbox

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/receive/clamd"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

// scanNext takes the letter that is due first through its scan, if it has not had that, and routes it.
func (in *Inbox) scanNext(ctx context.Context) (time.Time, error) {
	letter, next, err := in.Store.ClaimReceived(ctx, "", job.Lease, nil)
	if letter == nil {
		return next, err
	}
	held, done := job.Hold(ctx, in.Store.LeaseRenewer(letter, job.Lease))
	signature, failure := in.scan(held, letter)
	done()
	if failure != nil {
		in.Log.Warn("not scanned, so not passed on", "id", letter.ID, "error", failure)
	}
	ctx = context.WithoutCancel(ctx)
	router, err := in.router(ctx)
	if err != nil {
		return next, err
	}
	return time.Now(), in.Store.Write(ctx, func(tx *store.Tx) error {
		current, err := tx.ReceivedAt(letter.Seq)
		switch {
		case err != nil || current.Attempts != letter.Attempts || current.Status != letter.Status:
			return err
		case errors.Is(failure, clamd.ErrTooLarge):
			return tx.StepReceived(current, lifecycle.Unsafe{Code: lifecycle.ScanLimitExceeded, Why: note.Of(failure)})
		case failure != nil:
			return tx.StepReceived(current, lifecycle.ScanFailed{Why: note.Of(failure), Jitter: rand.Float64()})
		case signature != "":
			return tx.StepReceived(current, lifecycle.Unsafe{Code: receipts.VirusDetected, Why: note.VirusFound.With(signature)})
		}
		if err := router.placeAgain(tx, current); err != nil {
			return err
		}
		return router.release(tx, current)
	})
}

// scan returns the name of the first virus found in a letter's files, or "". Each file is scanned by
// itself, since clamd does not decode a MeMo's base64.
func (in *Inbox) scan(ctx context.Context, letter *store.ReceivedLetter) (signature string, err error) {
	if in.Scanner == nil || letter.Status != lifecycle.Scanning {
		return "", nil
	}
	_, err = memo.Scan(in.Store.Read(ctx).Open(letter.Body), func(_ *memo.File, content io.Reader) error {
		call, end := in.Calls.Begin(ctx, system.Scan, "", letter.ID)
		found, err := in.Scanner.Scan(call, system.Watched(call, untilBadBase64{content}))
		if errors.Is(err, clamd.ErrTooLarge) {
			end(nil) // clamd works
		} else {
			end(err)
		}
		signature = cmp.Or(signature, found)
		return err
	})
	if finding, ok := errors.AsType[memo.Finding](err); ok {
		err = fmt.Errorf("the stored letter cannot be read: %s", finding.Code)
	}
	if signature != "" {
		return signature, nil
	}
	return "", err
}

// untilBadBase64 reads a file, and takes broken base64 for its end, so that what comes before is still
// scanned.
type untilBadBase64 struct{ io.Reader }

func (d untilBadBase64) Read(p []byte) (int, error) {
	n, err := d.Reader.Read(p)
	if errors.Is(err, memo.ErrContent) {
		err = io.EOF
	}
	return n, err
}
