package channel

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/transport"
)

// filesPerStep is small enough that an urgent letter's commit waits little.
const filesPerStep = 250

// sftpCollector takes a system's receipts from the SFTP server. It lists them once,
// and works through the list a step at a time: read, record, delete.
type sftpCollector struct {
	store    *store.Store
	apply    Recorder
	system   *system.System
	nextPoll time.Time
	listed   []string
	// stuck are the files that could not be read or deleted, and have been logged.
	// Each poll tries them again. The receipt, if any, has been recorded.
	stuck map[string]receipts.Receipt
}

func (c *sftpCollector) step(ctx context.Context) (time.Time, error) {
	if len(c.listed) == 0 {
		if err := c.list(ctx); err != nil {
			return time.Time{}, err
		}
	}
	n := min(len(c.listed), filesPerStep)
	names := c.listed[:n]
	// What a failure leaves undone is in the next list.
	c.listed = c.listed[n:]
	if err := c.collect(ctx, names); err != nil || len(c.listed) > 0 {
		return time.Now(), err
	}
	return c.nextPoll, nil
}

func (c *sftpCollector) list(ctx context.Context) error {
	call, end := c.system.Begin(ctx, system.ListReceipts, "")
	names, err := c.system.SFTP.ListReceipts(call)
	if err := end(err); err != nil {
		return err
	}
	slices.Sort(names)
	maps.DeleteFunc(c.stuck, func(name string, _ receipts.Receipt) bool {
		_, listed := slices.BinarySearch(names, name)
		return !listed
	})
	c.listed, c.nextPoll = names, time.Now().Add(c.system.PollInterval)
	return nil
}

func (c *sftpCollector) collect(ctx context.Context, names []string) error {
	if len(names) == 0 {
		return nil
	}
	call, end := c.system.Begin(ctx, system.ReadReceipts, "")
	files, broken := c.system.SFTP.ReadReceipts(call, names)
	read := map[string]receipts.Receipt{}
	for _, f := range files {
		if f.Err != nil {
			c.setAside(f.Name, receipts.Receipt{}, f.Err)
		} else {
			read[f.Name] = f.Receipt
		}
	}
	if len(read) == 0 && len(files) > 0 {
		_ = end(cmp.Or(broken, files[0].Err)) // a step in which no file could be read has failed, but the next poll need not wait
	} else {
		broken = end(broken)
	}
	if len(read) == 0 {
		return broken
	}
	if err := c.store.WriteIn(ctx, store.Outbox(c.system.Name), func(tx *store.Tx) error { return c.record(tx, files) }); err != nil {
		return err
	}
	call, end = c.system.Begin(ctx, system.DeleteReceipt, "")
	names = slices.Collect(maps.Keys(read))
	kept, err := c.system.SFTP.DeleteReceipts(call, names)
	if len(kept) == len(names) {
		_ = end(cmp.Or(err, kept[names[0]])) // likewise if none could be deleted
	} else {
		err = end(err)
	}
	for name, r := range read {
		if cause := cmp.Or(err, kept[name]); cause == nil {
			delete(c.stuck, name)
		} else if err == nil {
			c.setAside(name, r, cause)
		} else {
			c.stuck[name] = r
		}
	}
	return cmp.Or(err, broken)
}

func (c *sftpCollector) record(tx *store.Tx, files []transport.ReceiptFile) error {
	var fresh []receipts.Receipt
	for _, f := range files {
		r := f.Receipt
		if f.Err != nil || r == c.stuck[f.Name] {
			continue
		}
		if r.MessageUUID == r.TransmissionID {
			r.MessageUUID = "" // a technical receipt may carry the archive's UUID (10.7.4.1)
		}
		fresh = append(fresh, r)
	}
	return c.apply.all(tx, c.system.Name, fresh)
}

func (c *sftpCollector) setAside(name string, recorded receipts.Receipt, cause error) {
	if _, logged := c.stuck[name]; !logged {
		c.system.Log.Warn("a receipt file stays on the server; each poll tries it again", "error", cause)
	}
	c.stuck[name] = recorded
}
