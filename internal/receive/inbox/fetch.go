package inbox

import (
	"bytes"
	"context"
	"errors"
	"io"
	"time"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/transport"
)

const (
	// secondFetchAfter is the wait before a doubtful download is made again.
	secondFetchAfter = 5 * time.Second
	// firstPatience is how long a letter's first download may be silent. Later ones get the transport's full time.
	firstPatience = 10 * time.Second
)

// The reasons to distrust a download.
var (
	errDoubtful = errors.New("the download is not a new and readable letter")
	errSilent   = errors.New("the download has stalled")
	errDiffers  = errors.New("two downloads of a letter gave different bytes; check any proxy on the way")
	errAnyID    = errors.New("a letter that does not exist can be downloaded too; check the URL, and any proxy on the way")
)

func unusable(why error) error { return &transport.Error{Reason: transport.NoAnswer, Err: why} }

// fetchNext makes the download that is due first. It returns a failure only if other letters would fail too.
func (p *puller) fetchNext(ctx context.Context) (time.Time, error) {
	d, next := p.queue.take()
	if d == nil {
		return next, nil
	}
	how := letterFailed
	defer func() { p.queue.end(*d, how) }()
	call, end := p.system.Begin(ctx, system.FetchMemo, d.id)
	failure := end(p.fetch(call, *d))
	wire, _ := errors.AsType[*transport.Error](failure)
	switch {
	case wire != nil && (wire.Reason == transport.Denied && !forbidden(wire) || wire.Reason == transport.Unreachable):
		how = systemFailed
		return next, failure
	case failure == nil, wire != nil && wire.Reason == transport.NotFound: // a letter that was receipted meanwhile is gone
		how = done
		return time.Now(), p.Store.Write(ctx, func(tx *store.Tx) error { return tx.ForgetNotification(p.system.Name, d.id) })
	}
	p.system.Log.Warn("a letter was not fetched; will try again", "memo", d.id, "error", failure)
	return time.Now(), nil
}

// fetch downloads and stores a letter. Any receipt may delete the letter at Digital Post (10.7.5.4), so bytes that
// are unreadable or repeat a stored letter are believed only if they come twice, and not for just any id.
func (p *puller) fetch(ctx context.Context, d download) error {
	if p.idsIgnored.Load() { // then even a new and readable letter may not be the one asked for
		if err := p.checkThatIDsMatter(ctx); err != nil {
			return err
		}
	}
	var first []byte
	err := p.download(ctx, d, func(sha256 []byte) error {
		first = sha256
		return errDoubtful
	})
	if !errors.Is(err, errDoubtful) {
		return err
	}
	if err := p.checkThatIDsMatter(ctx); err != nil {
		return err
	}
	job.Sleep(ctx, time.Now().Add(secondFetchAfter), nil)
	return p.download(ctx, d, func(sha256 []byte) error {
		if !bytes.Equal(sha256, first) {
			return unusable(errDiffers)
		}
		return nil
	})
}

// checkThatIDsMatter asks for a letter that does not exist. Digital Post refuses that, and a proxy
// that has one answer for everything does not.
func (p *puller) checkThatIDsMatter(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, firstPatience)
	defer cancel()
	body, err := p.system.REST.Memo(ctx, uuid.NewString())
	if err == nil {
		body.Close()
		p.idsIgnored.Store(true)
		return unusable(errAnyID)
	}
	if wire, ok := errors.AsType[*transport.Error](err); ok && wire.Status >= 400 && wire.Reason != transport.Throttled {
		p.idsIgnored.Store(false)
		return nil
	}
	return err
}

// download makes one call for a letter, and stores what comes.
func (p *puller) download(ctx context.Context, d download, doubt doubter) error {
	call, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(firstPatience, func() {
		if d.failures == 0 {
			cancel(errSilent)
		}
	})
	defer watchdog.Stop()
	body, err := p.system.REST.Memo(call, d.id)
	if err == nil {
		defer body.Close()
		err = p.receive(ctx, p.system.Name, d.id, watchedBody{system.Watched(ctx, body), watchdog}, doubt)
	}
	if _, onTheWire := errors.AsType[*transport.Error](err); onTheWire && errors.Is(context.Cause(call), errSilent) {
		return unusable(errSilent)
	}
	return err
}

// watchedBody runs a watchdog only while it waits for bytes.
type watchedBody struct {
	io.Reader
	watchdog *time.Timer
}

func (b watchedBody) Read(p []byte) (int, error) {
	b.watchdog.Reset(firstPatience)
	defer b.watchdog.Stop()
	return b.Reader.Read(p)
}
