package inbox

import (
	"context"
	"errors"
	"math/rand/v2"
	"regexp"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/retry"
	"github.com/postbud/postbud/transport"
)

const (
	listPageSize = 1000
	// maxPages covers the first 10,000 letters, which is as far as Digital Post lets a list be paged
	// (3.3.3).
	maxPages     = 10
	fetchWorkers = 4
	// refetchRefused is the wait before a letter that got a negative receipt is fetched again, if it
	// is still listed. It matches when Digital Post would push it again.
	refetchRefused = 8 * time.Hour
)

var refetch = retry.Backoff{First: 10 * time.Second, Max: time.Hour}

// noticeForms find the letter's id in a notification, whose format Digital Post has not published. It
// holds a URL that ends in /memos/<id>, whose slashes JSON or XML may have escaped.
var noticeForms = []*regexp.Regexp{
	regexp.MustCompile(`(?i:memos(?:\\?/|%2F|&#47;|&#x2F;))([[:alnum:]][\w-]{0,63})`),
	regexp.MustCompile(`(?i)([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})`),
}

// Notify stores Digital Post's notice that a letter waits. Only the letter's id is taken from it: the
// letter is fetched from the system's configured URL. Any notice also makes the gateway list all
// waiting letters.
func (in *Inbox) Notify(ctx context.Context, system string, body []byte) error {
	id := announcedID(body)
	return in.Store.Write(ctx, func(tx *store.Tx) error { return tx.AddNotification(system, id) })
}

func announcedID(notification []byte) (id string) {
	for _, form := range noticeForms {
		if match := form.FindSubmatch(notification); match != nil {
			return string(match[1])
		}
	}
	return ""
}

// puller fetches the letters that Digital Post has announced in a notification, or lists as waiting.
type puller struct {
	*Inbox
	system    *system.System
	nextPoll  time.Time
	listFails bool

	mu sync.Mutex
	// postponed holds the letters whose fetch has failed. They are skipped for a while, so that they
	// hold up no others.
	postponed map[string]postponement
}

type postponement struct {
	failures int
	until    time.Time
}

func newPuller(in *Inbox, s *system.System) *puller {
	return &puller{Inbox: in, system: s, postponed: map[string]postponement{}}
}

func (p *puller) step(ctx context.Context) (time.Time, error) {
	notices, err := p.Store.Read(ctx).Notifications(p.system.Name)
	notices = slices.DeleteFunc(notices, p.isPostponed)
	if err != nil || len(notices) == 0 && time.Now().Before(p.nextPoll) {
		return p.nextPoll, err
	}
	p.nextPoll = time.Now().Add(p.system.PollInterval)
	// Fetch an announced letter even if it is stored already: Digital Post has sent it again, and
	// wants another receipt.
	if err := p.fetchAll(ctx, notices); err != nil {
		return p.nextPoll, err
	}
	// Read these before listing. Otherwise a letter that is receipted in between would be listed but
	// not among them, and be fetched twice.
	fetched, err := p.Store.Read(ctx).FetchedMemoIDs(p.system.Name, time.Now().Add(-refetchRefused))
	if err != nil {
		return p.nextPoll, err
	}
	listed, err := p.list(ctx, append(fetched, notices...))
	// Log a failure to list, and do not return it: the job would back off, and announced letters would
	// wait too.
	if err != nil && !p.listFails {
		p.system.Log.Error("the letters that wait cannot be listed; will try again", "error", err)
	} else if err == nil && p.listFails {
		p.system.Log.Info("the letters that wait can be listed again")
	}
	p.listFails = err != nil
	return p.nextPoll, p.fetchAll(ctx, listed)
}

// list returns the ids of the letters that wait at Digital Post, except the known and the postponed.
// It reads every page before any fetch, because a receipt takes its letter off the list and shifts the
// pages.
func (p *puller) list(ctx context.Context, known []string) (ids []string, err error) {
	seen := map[string]bool{}
	for _, id := range known {
		seen[id] = true
	}
	for n, pages := 0, 1; n < min(pages, maxPages); n++ {
		page, err := p.system.REST.Memos(ctx, n, listPageSize)
		if err := p.system.Observe(ctx, system.ListMemos, err); err != nil {
			return ids, err
		}
		for _, id := range page.IDs {
			if !seen[id] && !p.isPostponed(id) {
				ids, seen[id] = append(ids, id), true
			}
		}
		pages = page.Pages
	}
	return ids, nil
}

func (p *puller) fetchAll(ctx context.Context, ids []string) error {
	fetches, failing := errgroup.WithContext(ctx)
	fetches.SetLimit(fetchWorkers)
	for _, id := range ids {
		if failing.Err() != nil {
			break
		}
		fetches.Go(func() error { return p.finishFetch(ctx, id, p.fetch(ctx, id)) })
	}
	return fetches.Wait()
}

func (p *puller) fetch(ctx context.Context, id string) error {
	if id == "" {
		return nil
	}
	body, err := p.system.REST.Memo(ctx, id)
	if err := p.system.Observe(ctx, system.FetchMemo, err); err != nil {
		return err
	}
	defer body.Close()
	return p.Receive(ctx, p.system.Name, id, body)
}

// finishFetch records how a letter's fetch went. It returns the failure only if other letters would
// fail too.
func (p *puller) finishFetch(ctx context.Context, id string, failure error) error {
	wire, _ := errors.AsType[*transport.Error](failure)
	if wire != nil && (wire.Reason == transport.Denied && !forbidden(wire) || wire.Reason == transport.Unreachable) {
		return failure
	}
	if wire != nil && wire.Reason == transport.NotFound {
		failure = nil // the letter has been receipted meanwhile, so it is gone
	}
	p.recordOutcome(id, failure)
	if failure != nil {
		p.system.Log.Warn("a letter was not fetched; will try again", "memo", id, "error", failure)
		return nil
	}
	return p.Store.Write(ctx, func(tx *store.Tx) error { return tx.ForgetNotification(p.system.Name, id) })
}

func (p *puller) recordOutcome(id string, failure error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if failure != nil {
		failures := p.postponed[id].failures + 1
		p.postponed[id] = postponement{failures, time.Now().Add(refetch.Delay(failures, rand.Float64()))}
	} else {
		delete(p.postponed, id)
	}
}

func (p *puller) isPostponed(id string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.postponed[id].until.After(time.Now())
}
