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
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/receive/clamd"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/retry"
)

// scanLimitExceeded is the error code of a letter that is past a limit in clamd.conf, and so cannot be
// scanned. Digital Post sends such a letter again, which it does not after virus.detected.
const scanLimitExceeded = "scan.limit.exceeded"

var rescan = retry.Backoff{First: 5 * time.Second, Max: 5 * time.Minute}

// scanNext scans the letter that is due first.
func (in *Inbox) scanNext(ctx context.Context) (time.Time, error) {
	letter, next, err := in.Store.ClaimReceived(ctx, "", job.Lease, nil)
	if letter == nil {
		return next, err
	}
	held, done := job.Hold(ctx, in.Store.LeaseRenewer(letter, job.Lease))
	signature, failure := in.scan(held, letter)
	done()
	tooLarge := errors.Is(failure, clamd.ErrTooLarge)
	if failure != nil {
		in.Log.Warn("not scanned, so not passed on", "id", letter.ID, "error", failure)
	}
	return time.Now(), in.Store.Write(context.WithoutCancel(ctx), func(tx *store.Tx) error {
		current, err := tx.ReceivedAt(letter.Seq)
		if err != nil || current.Attempts != letter.Attempts {
			return err
		}
		letter = current
		switch {
		case tooLarge:
			err = quarantine(tx, letter, scanLimitExceeded, note.Of(failure))
		case failure != nil:
			letter.Due = tx.Now.Add(rescan.Delay(letter.Attempts, rand.Float64()))
			if letter.Attempts > 1 {
				return tx.SaveInboxProgress(letter)
			}
			return tx.ChangeReceived(letter, store.InboxAttemptFailed, store.Detail{Note: note.NotScanned.With().Then(note.Of(failure)), NextAttempt: letter.Due})
		case signature != "":
			err = quarantine(tx, letter, receipts.VirusDetected, note.VirusFound.With(signature))
		default:
			err = release(tx, letter)
		}
		return errors.Join(err, tx.ReleaseReceipts(letter))
	})
}

// scan returns the name of the first virus found in a letter's files, or "". Each file is scanned by
// itself, since clamd does not decode a MeMo's base64.
func (in *Inbox) scan(ctx context.Context, letter *store.ReceivedLetter) (signature string, err error) {
	if in.Scanner == nil {
		return "", nil
	}
	_, err = memo.Scan(in.Store.Read(ctx).Open(letter.Body), func(_ *memo.File, content io.Reader) error {
		found, err := in.Scanner.Scan(ctx, untilBadBase64{content})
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
