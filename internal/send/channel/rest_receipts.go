package channel

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/transport"
)

const (
	receiptPageSize = 1000
	// Digital Post may refuse to page past 10,000 results (3.3.3). shallowPages is how many pages lie within that.
	shallowPages = 10_000 / receiptPageSize
	// deletesPerStep is small, so that a poll that falls due waits little.
	deletesPerStep   = 8
	restAfterFailure = 10 * time.Second
)

// restCollector pulls a system's receipts. Each costs a rate-limited DELETE, so after a
// mass mailing the deletes run far behind: they fill the time between polls, and a
// poll reads past the receipts that are waiting for theirs. One job does both, so
// that no delete shifts the pages while they are read.
type restCollector struct {
	store     *store.Store
	apply     Recorder
	system    *system.System
	nextPoll  time.Time
	restUntil time.Time
}

func (c *restCollector) step(ctx context.Context) (time.Time, error) {
	now := time.Now()
	if !now.Before(c.nextPoll) {
		err := c.poll(ctx)
		c.nextPoll = c.system.NextPoll(system.ListReceipts)
		return now, err
	}
	if now.Before(c.restUntil) {
		return job.Earliest(c.nextPoll, c.restUntil), nil
	}
	recorded, err := c.store.Read(ctx).ReceiptsToDelete(c.system.Name, now, deletesPerStep)
	if err != nil || len(recorded) == 0 {
		return c.nextPoll, err
	}
	return now, c.delete(ctx, recorded)
}

// poll records the receipts that are new. The guide does not say at which end of the list
// they are. So it reads from the first page while that finds new ones, and then from the
// last page, until it has recorded as many receipts as Digital Post says that it holds.
func (c *restCollector) poll(ctx context.Context) error {
	known, err := c.store.Read(ctx).CountReceiptsToDelete(c.system.Name)
	if err != nil {
		return err
	}
	for n, front, back, forward := 0, 1, 0, true; ; {
		call, end := c.system.Begin(ctx, system.ListReceipts, "")
		page, err := c.system.REST.Receipts(call, n, receiptPageSize)
		if wire, ok := errors.AsType[*transport.Error](err); ok && wire.Status == http.StatusBadRequest && n >= shallowPages {
			_ = end(nil) // the refusal is expected
			back = shallowPages - 1
			if front > back {
				return nil
			}
			n, back = back, back-1
			continue
		}
		if err := end(err); err != nil {
			return err
		}
		fresh, err := c.record(ctx, page.Receipts)
		if err != nil {
			return err
		}
		known += fresh
		if n == 0 {
			back = page.Pages - 1
		}
		if front > back || fresh == 0 && known >= page.Total {
			return nil
		}
		forward = forward && fresh > 0
		if forward {
			n, front = front, front+1
		} else {
			n, back = back, back-1
		}
	}
}

// record applies the receipts that have not been seen before, and counts them.
func (c *restCollector) record(ctx context.Context, page []receipts.Receipt) (fresh int, err error) {
	// In slices, so that an urgent letter's commit need not wait for a whole page.
	for some := range slices.Chunk(page, 200) {
		var found int
		if err := c.store.WriteIn(ctx, store.Outbox(c.system.Name), func(tx *store.Tx) (err error) {
			found, err = c.recordNew(tx, some)
			return err
		}); err != nil {
			return 0, err
		}
		fresh += found
	}
	return fresh, nil
}

func (c *restCollector) recordNew(tx *store.Tx, some []receipts.Receipt) (int, error) {
	ids := make([]string, len(some))
	for i, r := range some {
		ids[i] = r.ID
	}
	isNew, err := tx.QueueReceiptDeletions(c.system.Name, ids)
	if err != nil {
		return 0, err
	}
	var fresh []receipts.Receipt
	for _, r := range some {
		if isNew[r.ID] || r.ID == "" {
			fresh, isNew[r.ID] = append(fresh, r), false
		}
	}
	return len(fresh), c.apply.all(tx, c.system.Name, fresh)
}

func (c *restCollector) delete(ctx context.Context, ids []string) error {
	failures := make([]error, len(ids))
	// While sends use up the rate limit, deletes wait. The next poll must not.
	inTime, cancel := context.WithDeadline(ctx, c.nextPoll.Add(time.Second))
	defer cancel()
	var calls errgroup.Group
	calls.SetLimit(4)
	for i, id := range ids {
		calls.Go(func() error {
			if id != "" { // a receipt that came with no id can only expire
				call, end := c.system.Begin(inTime, system.DeleteReceipt, id)
				failures[i] = end(c.system.REST.DeleteReceipt(call, id))
			}
			return failures[i]
		})
	}
	if failure := calls.Wait(); failure != nil && inTime.Err() == nil {
		// Deletes rest for a while. Returning the error would delay the next poll too.
		c.restUntil = time.Now().Add(restAfterFailure)
		c.system.Log.Warn("a receipt was not deleted; will try again", "error", failure)
	}
	return c.store.WriteIn(ctx, store.Outbox(c.system.Name), func(tx *store.Tx) (err error) {
		for i, id := range ids {
			if failures[i] == nil {
				err = errors.Join(err, tx.FinishReceiptDeletion(c.system.Name, id))
			} else {
				err = errors.Join(err, tx.PostponeReceiptDeletion(c.system.Name, id, 2*restAfterFailure))
			}
		}
		return err
	})
}
