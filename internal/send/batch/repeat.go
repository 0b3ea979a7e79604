package batch

import (
	"errors"
	"fmt"
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/outbox"
)

// repeatWindow is how long after a batch has finished an identical upload with no Idempotency-Key
// still counts as a repeat of it.
const repeatWindow = 24 * time.Hour

// earlier returns the batch that this one repeats, or nil. It refuses the repeat of a cancelled
// batch, unless the upload can be a new batch that gives nobody a second letter.
func (u *upload) earlier(r store.Reader, fingerprint []byte) (*store.Batch, error) {
	first, err := r.BatchByKey(u.Client.Name, u.IdempotencyKey)
	sameKey := err == nil
	if errors.Is(err, store.ErrNotFound) {
		first, err = r.BatchLike(u.Client.Name, fingerprint)
	}
	var sameUpload bool
	if err == nil {
		sameUpload, err = r.BatchHasFingerprint(first, fingerprint)
	}
	switch {
	case errors.Is(err, store.ErrNotFound):
		return nil, nil
	case err != nil:
		return nil, err
	case !sameUpload:
		return nil, fault.New(fault.Conflict, "Idempotency-Key", "was used for another batch; repeat that one exactly, or use a new key")
	}
	left, counts, err := mayHaveLeft(r, first)
	// A batch whose letters were all cancelled one by one has the status finished.
	cancelled := first.Status == lifecycle.BatchCancelled || left == 0 && counts.Cancelled+counts.Recalled > 0
	var inVain int
	if err == nil && counts.Repeated > 0 {
		inVain, err = r.LeftOutInVain(first)
	}
	switch {
	case err != nil:
		return nil, err
	case u.SkipSent && !sameKey && (cancelled || inVain > 0) && allRemembered(first, counts):
		return nil, nil // some are still without the letter, and the others will be left out
	case cancelled && left > 0:
		return nil, cancelledBatch(first, left, "")
	case cancelled && sameKey:
		latest, err := r.BatchLike(u.Client.Name, fingerprint)
		if err != nil {
			return nil, err
		} else if latest.Seq != first.Seq {
			return nil, cancelledBatch(first, left, "first look at batch "+latest.ID+", which has the same letters and may have sent them")
		}
		return nil, cancelledBatch(first, left, "upload it under a new Idempotency-Key, with a new id for any letter that has one of your own")
	case sameKey:
		return first, nil
	case cancelled, u.IdempotencyKey != "", first.Status == lifecycle.Finished && time.Since(first.Updated) > repeatWindow:
		return nil, nil
	}
	return first, nil
}

// allRemembered reports whether each letter of a batch that has arrived still counts as sent before.
func allRemembered(b *store.Batch, c store.Counts) bool {
	return time.Since(b.Created) < sentWindow &&
		b.Rows == c.Queued+c.Sent+c.Completed+c.Rejected+c.Cancelled+c.Recalled+c.Invalid+c.Repeated
}

// mayHaveLeft counts the letters of a batch that are not known to have reached nobody. A letter with an open
// attempt is neither cancelled nor rejected, so it counts, and so does one that retention has removed.
func mayHaveLeft(r store.Reader, b *store.Batch) (int, store.Counts, error) {
	c, countsErr := r.Counts(b)
	onPaper, paperErr := r.OnPaper(b)
	return b.Rows - c.Invalid - c.Repeated - c.Cancelled - c.Rejected - c.Recalled + onPaper, c, errors.Join(countsErr, paperErr)
}

// cancelledBatch is the refusal of an upload that repeats a cancelled batch. The remedy is for one of which nothing left.
func cancelledBatch(b *store.Batch, left int, remedy string) error {
	if left == 0 {
		return fault.New(fault.Conflict, "", fmt.Sprintf("this repeats batch %s, which was cancelled, and none of its letters left. To send them, %s", b.ID, remedy))
	}
	return fault.New(fault.Conflict, "", fmt.Sprintf("this repeats batch %s, which was cancelled, and %d of its %d letters have left or may have. "+
		"To send the rest, upload only the rows that its report shows as cancelled, or as handled on paper, with a new Idempotency-Key and new ids if you gave any", b.ID, left, b.Rows))
}

// checkRepeatedRow refuses a row that repeats a letter which has been stopped, by itself or with its batch.
func checkRepeatedRow(r store.Reader, first *store.Letter) error {
	if first.Batch == 0 || first.Status == lifecycle.Completed {
		return outbox.CheckRepeat(first)
	}
	b, err := r.BatchAt(first.Batch)
	if err != nil {
		return err
	} else if b.Status != lifecycle.BatchCancelled {
		return outbox.CheckRepeat(first)
	}
	left, _, err := mayHaveLeft(r, b)
	if err != nil {
		return err
	}
	return cancelledBatch(b, left, "give each a new id, since a cancelled letter keeps its own")
}
