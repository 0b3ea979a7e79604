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
	p, next, err := in.Store.ClaimReceived(ctx, "", job.Lease, nil)
	if p == nil {
		return next, err
	}
	held, done := job.Hold(ctx, in.Store.LeaseRenewer(p, job.Lease))
	signature, failure := in.scan(held, p)
	done()
	tooLarge := errors.Is(failure, clamd.ErrTooLarge)
	if failure != nil {
		in.Log.Warn("not scanned, so not passed on", "id", p.ID, "error", failure)
	}
	return time.Now(), in.Store.Write(context.WithoutCancel(ctx), func(tx *store.Tx) error {
		current, err := tx.ReceivedAt(p.Seq)
		if err != nil || current.Attempts != p.Attempts {
			return err
		}
		p = current
		switch {
		case tooLarge:
			err = quarantine(tx, p, scanLimitExceeded, note.Of(failure))
		case failure != nil:
			p.Due = tx.Now.Add(rescan.Delay(p.Attempts, rand.Float64()))
			if p.Attempts > 1 {
				return tx.SaveInboxProgress(p)
			}
			return tx.ChangeReceived(p, store.InboxAttemptFailed, store.Detail{Note: note.NotScanned.With().Then(note.Of(failure)), NextAttempt: p.Due})
		case signature != "":
			err = quarantine(tx, p, receipts.VirusDetected, note.VirusFound.With(signature))
		default:
			err = release(tx, p)
		}
		return errors.Join(err, tx.ReleaseReceipts(p))
	})
}

// scan returns the name of the first virus found in a letter's files, or "". Each file is scanned by
// itself, since clamd does not decode a MeMo's base64.
func (in *Inbox) scan(ctx context.Context, p *store.ReceivedLetter) (signature string, err error) {
	if in.Scanner == nil {
		return "", nil
	}
	_, err = memo.Scan(in.Store.Read(ctx).Open(p.Body), func(_ *memo.File, content io.Reader) error {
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
