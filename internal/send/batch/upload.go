package batch

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"runtime"
	"slices"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/internal/send/pointlimits"
	"github.com/postbud/postbud/memo"
)

// The limits of one batch.
const (
	MaxRows = 250_000
	// LastRow is the highest number of a row, since blank lines count.
	LastRow = 2 * MaxRows
	MaxSize = 32 << 30
	// maxErrors is the most that a refusal lists. The upload is not read further.
	maxErrors = 1000
	// maxRowErrors is the most that is stored for one row. Once a batch has maxStoredErrors, a row gets only its first.
	maxRowErrors    = 20
	maxStoredErrors = 20_000
)

const (
	// groupBytes ends a group of rows early, to bound the memory that it holds.
	groupBytes = 2 << 20
)

var errTooMany = fault.New(fault.TooLarge, "", fmt.Sprintf("a batch holds at most %d letters; split it", MaxRows))

// Request is a batch that a client hands in.
type Request struct {
	Client *config.Client
	Sender store.Person
	// Composer drafts its letters. Its defaults give the batch's system and reference, and its
	// MadeFrom, if set, stands for the body when a repeat is looked for.
	Composer       compose.Composer
	Format         Format
	Body           io.Reader
	IdempotencyKey string
	// ValidOnly skips invalid rows. Otherwise one of them refuses the whole batch.
	ValidOnly    bool
	Hold, Lookup bool
	// SkipSent leaves out the rows whose recipient has had the same letter.
	SkipSent bool
}

// Accept stores a batch. If the client has handed in the same before, it returns that
// one instead, as a repeat. On an error, nothing of it is ever sent.
func (s *Batches) Accept(ctx context.Context, r Request) (b *store.Batch, repeat bool, err error) {
	if !compose.IsLabel(r.IdempotencyKey) {
		return nil, false, fault.New(fault.Malformed, "Idempotency-Key", "must be at most 256 characters of UTF-8")
	}
	system, err := r.Composer.System(r.Composer.Defaults.System)
	if err != nil {
		return nil, false, err
	}
	r.Composer.Systems = []*config.System{system}
	u := &upload{Batches: s, Request: r, batch: &store.Batch{ID: uuid.NewString(), Client: r.Client.Name, System: system.Name, Sender: r.Sender,
		Reference: r.Composer.Defaults.Reference, Batch: lifecycle.Batch{Hold: r.Hold || r.Client.NeedsApproval(), Approval: r.Client.NeedsApproval(), Lookup: r.Lookup}}}
	request := &fingerprint{hash: sha256.New()}
	fmt.Fprintf(request.hash, "%q %q %v\n", r.Composer.InFingerprint(system.Name), u.batch.Reference, r.ValidOnly)
	if r.Composer.MadeFrom != "" {
		fmt.Fprintf(request.hash, "made from %s", r.Composer.MadeFrom)
	} else {
		u.Body = io.TeeReader(r.Body, request)
	}

	// If the key is known, only compare the fingerprint. Do not validate the letters again: they may
	// have become invalid since the first upload.
	if _, err := s.Store.Read(ctx).BatchByKey(r.Client.Name, r.IdempotencyKey); err == nil {
		if _, err := io.Copy(io.Discard, u.Body); err != nil {
			return nil, false, err
		}
		b, err = u.earlier(s.Store.Read(ctx), request.sum())
		return b, b != nil, err
	} else if !errors.Is(err, store.ErrNotFound) {
		return nil, false, err
	}

	if err := s.Store.Write(ctx, func(tx *store.Tx) error {
		if err := outbox.Room(tx.Reader, system); err != nil {
			return err
		}
		return tx.AddBatch(u.batch, lifecycle.UploadAlive{Lease: job.Lease})
	}); err != nil {
		return nil, false, err
	}
	// Abandon the batch unless its upload was completed. If this fails too, it is removed when its
	// lease ends.
	defer u.change(context.WithoutCancel(ctx), func(tx *store.Tx, b *store.Batch) error { return tx.StepBatch(b, lifecycle.UploadLost{}) })
	u.files = s.Store.SharedFiles(u.batch)
	held, release := job.Hold(ctx, u.renew)
	defer release()
	if err := u.read(held); err != nil {
		if errors.Is(context.Cause(held), job.ErrLeaseLost) {
			err = errDisplaced
		}
		return nil, false, err
	}
	complete := func(tx *store.Tx, own *store.Batch) (err error) {
		if b, err = u.earlier(tx.Reader, request.sum()); b != nil || err != nil {
			return err
		}
		if r.SkipSent {
			if done, err := u.leaveOutSent(tx, own); !done {
				return err
			}
		}
		b, own.Rows = own, u.rows
		return errors.Join(tx.SaveBatchRequest(own, store.Request{IdempotencyKey: r.IdempotencyKey, Fingerprint: request.sum()}),
			tx.SaveBatchPrivileges(own, u.stored.privileges), tx.SaveBatchOverLimit(own, u.overLimit), tx.StepBatch(own, lifecycle.UploadWhole{}))
	}
	for b == nil {
		if err := u.change(ctx, complete); err != nil {
			return nil, false, err
		}
	}
	return b, b.Seq != u.batch.Seq, nil
}

// upload is a batch on its way in.
type upload struct {
	*Batches
	Request
	batch *store.Batch
	files *store.SharedFiles
	// Until read returns, only the goroutine whose turn it is to store rows may touch this.
	stored
	// leftOutTo is the row that leaveOutSent has come to.
	leftOutTo int64
}

// stored is what the rows that are stored add up to.
type stored struct {
	rows, usable, storedErrors int
	errors                     memo.Findings
	// added counts the rows that became letters, and privileges are those that they use.
	added      int
	privileges store.Privileges
	overLimit  store.OverLimit
	// withdrawn is the refusal of the first row that repeats a cancelled letter.
	withdrawn error
}

var errDisplaced = fault.New(fault.Conflict, "", "a later upload of the same letters took this one's place, or it stalled; nothing of it is sent")

// change applies a change, if the batch is still being uploaded.
func (u *upload) change(ctx context.Context, apply func(*store.Tx, *store.Batch) error) error {
	return u.Store.Write(ctx, u.ifUploading(apply))
}

func (u *upload) ifUploading(apply func(*store.Tx, *store.Batch) error) func(*store.Tx) error {
	return func(tx *store.Tx) error {
		b, err := tx.BatchAt(u.batch.Seq)
		if errors.Is(err, store.ErrNotFound) || err == nil && b.Status != lifecycle.Uploading {
			return errDisplaced
		} else if err != nil {
			return err
		}
		return apply(tx, b)
	}
}

func (u *upload) renew(ctx context.Context) (bool, error) {
	err := u.change(ctx, func(tx *store.Tx, b *store.Batch) error {
		return tx.StepBatch(b, lifecycle.UploadAlive{Lease: job.Lease})
	})
	if err == errDisplaced {
		return false, nil
	}
	return true, err
}

// read validates groups of rows on all cores, and stores them in their order.
func (u *upload) read(ctx context.Context) error {
	running, ctx := errgroup.WithContext(ctx)
	running.SetLimit(min(runtime.GOMAXPROCS(0), 8) + 1)
	var group []row
	var size int64
	turn := make(chan struct{})
	close(turn)
	flush := func() {
		rows, mine, next := group, turn, make(chan struct{})
		group, size, turn = nil, 0, next
		// Groups reserve in their order, so one that has memory never waits for its turn behind one that has none.
		release, err := u.Budget.Work(ctx, memoryFor(rows))
		running.Go(func() error {
			defer release()
			if err != nil {
				closeRows(rows)
				return err
			}
			return u.storeGroup(ctx, rows, mine, next)
		})
	}
	var failure error
	count := 0
	for r, err := range u.eachRow(ctx) {
		failure = err
		if err != nil {
			break
		}
		group, size, count = append(group, r), size+r.text.Size(), count+1
		if count > MaxRows {
			failure = errTooMany
		}
		if failure != nil || ctx.Err() != nil {
			break
		} else if len(group) == sliceRows || size > groupBytes {
			flush()
		}
	}
	flush()
	if err := running.Wait(); err != nil {
		return err
	} else if failure != nil {
		return failure
	}
	switch {
	case u.withdrawn != nil && (!u.ValidOnly || u.added == 0):
		return u.withdrawn
	case len(u.errors) > 0 && (!u.ValidOnly || u.usable == 0):
		return &fault.Fault{Kind: fault.Invalid, Findings: u.errors}
	case u.rows == 0:
		return fault.New(fault.Invalid, "", "the batch has no letters")
	}
	_, err := io.Copy(io.Discard, u.Body) // bytes after the end of an archive count in the fingerprint too
	return err
}

// memoryFor returns how much to reserve for a group. Its rows are parsed one by one, and kept until all are stored.
func memoryFor(rows []row) int64 {
	var largest int64
	for _, r := range rows {
		largest = max(largest, r.text.Size())
	}
	return budget.Letter(largest) + 3*groupBytes
}

func closeRows(rows []row) {
	for _, r := range rows {
		r.text.Close()
	}
}

// checkedRow is a row that has been parsed and validated. It has a body only if it is valid.
type checkedRow struct {
	n       int64
	draft   *compose.Draft
	body    *store.Upload
	refusal error
}

// storeGroup validates a group of rows, waits until turn is closed, stores the rows, and closes next,
// which lets the following group be stored.
func (u *upload) storeGroup(ctx context.Context, rows []row, turn <-chan struct{}, next chan<- struct{}) (err error) {
	var group []checkedRow
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic in a row of a batch: %v", cause)
		}
		closeRows(rows)
		for _, j := range group {
			j.draft.Close()
			if j.body != nil {
				u.Store.Discard(ctx, j.body)
			}
		}
	}()
	for _, r := range rows {
		d, err := r.draft(u.Composer)
		if err != nil {
			return err
		}
		if errs := d.Findings.Errors(); len(errs) > maxRowErrors {
			d.Findings = slices.Clone(errs[:maxRowErrors])
		}
		if u.SkipSent && d.Digest == "" && d.Findings.Valid() {
			d.Findings = append(d.Findings, noDigest)
		}
		d.Urgent = false // or one batch would hold up every urgent letter
		j := checkedRow{n: r.n, draft: d, refusal: outbox.Check(u.Client, d)}
		if j.refusal == nil {
			j.body, err = u.files.Upload(ctx, d.XML.Reader())
		}
		group = append(group, j)
		if err != nil {
			return err
		}
	}
	select {
	case <-turn:
	case <-ctx.Done():
		return ctx.Err()
	}
	before := u.stored
	if err := u.Store.WriteIn(ctx, store.Outbox(u.batch.System), u.ifUploading(func(tx *store.Tx, b *store.Batch) error {
		u.stored = before
		err := tx.Preload(repeatableUUIDs(group))
		for i := 0; err == nil && i < len(group); i++ {
			err = u.add(tx, b, group[i])
		}
		return err
	})); err != nil {
		return err
	}
	if !u.ValidOnly && len(u.errors) >= maxErrors {
		if u.withdrawn != nil {
			return u.withdrawn
		}
		return &fault.Fault{Kind: fault.Invalid, Findings: u.errors}
	}
	close(next)
	return nil
}

// repeatableUUIDs returns those UUIDs of a group that an earlier request may have had too.
func repeatableUUIDs(group []checkedRow) (uuids []string) {
	for _, j := range group {
		if j.refusal == nil && (j.draft.CallersUUID || j.draft.SeededUUID) {
			uuids = append(uuids, j.draft.Message.Header.UUID)
		}
	}
	return uuids
}

func (u *upload) add(tx *store.Tx, b *store.Batch, j checkedRow) error {
	u.rows++
	var first *store.Letter
	if j.refusal == nil {
		first, j.refusal = outbox.Stage(tx, u.Client, b, j.n, j.draft, j.body)
	}
	if first != nil {
		j.refusal = checkRepeatedRow(tx.Reader, first)
		if j.refusal != nil && u.withdrawn == nil {
			u.withdrawn = j.refusal
		}
	}
	skipped := store.Skipped{Row: j.n, Reference: shorten(j.draft.Reference, compose.MaxLabel)}
	if m := j.draft.Message; m != nil {
		skipped.Recipient, skipped.RecipientType = shorten(m.Header.Recipient.ID, 40), shorten(m.Header.Recipient.IDType, 40).Canonical()
	}
	switch refusal := fault.From(j.refusal); {
	case refusal != nil:
		skipped.Errors = refusal.Findings.Errors()
		skipped.Errors = skipped.Errors[:min(len(skipped.Errors), maxRowErrors, max(1, maxStoredErrors-u.storedErrors))]
		u.storedErrors += len(skipped.Errors)
		for i := range skipped.Errors {
			skipped.Errors[i].Row = int(j.n)
			if len(u.errors) < maxErrors {
				u.errors = append(u.errors, skipped.Errors[i])
			}
		}
	case j.refusal != nil:
		return j.refusal
	case first == nil:
		u.usable, u.added = u.usable+1, u.added+1
		u.stored.privileges.Add(&j.draft.Message.Header)
		if slices.ContainsFunc(j.draft.Findings, pointlimits.Breaks) {
			u.overLimit = store.OverLimit{Letters: u.overLimit.Letters + 1, FirstRow: cmp.Or(u.overLimit.FirstRow, j.n)}
		}
		return nil
	default:
		u.usable++
		skipped.Repeats = first.ID
	}
	return tx.AddSkipped(b, skipped)
}

// shorten cuts what an invalid row says of itself, which may have any length, to the most characters that are stored.
func shorten[T ~string](text T, most int) T {
	if len(text) <= most {
		return text
	}
	return T(fmt.Sprintf("%.*s", most, string(text)))
}
