package inbox

import (
	"context"
	"errors"
	"math/rand/v2"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/retry"
	"github.com/postbud/postbud/transport"
	"golang.org/x/sync/errgroup"
)

const (
	listPageSize = 1000
	// maxPages is the 10,000 entries that can be paged to (3.3.3).
	maxPages     = 10
	fetchWorkers = 4
	// A refused letter that stays listed is fetched again when Digital Post would have resent it.
	refetchRefused = 8 * time.Hour
)

var refetch = retry.Backoff{First: 10 * time.Second, Max: time.Hour}

// A notification's body is not published. It holds a URL that ends in /memos/<id>,
// whose slashes JSON or XML may have escaped.
var noticeForms = []*regexp.Regexp{
	regexp.MustCompile(`(?i:memos(?:\\?/|%2F|&#47;|&#x2F;))([[:alnum:]][\w-]{0,63})`),
	regexp.MustCompile(`(?i)([0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12})`),
}

// Notify stores a notification. Only an id is taken from it: the letter is fetched
// from the system's own URL. Any notification also has the letters listed.
func (in *Inbox) Notify(ctx context.Context, system string, body []byte) error {
	id := announced(body)
	return in.Store.Write(ctx, func(tx *store.Tx) error { return tx.AddNotification(system, id) })
}

func announced(notification []byte) (id string) {
	for _, form := range noticeForms {
		if match := form.FindSubmatch(notification); match != nil {
			return string(match[1])
		}
	}
	return ""
}

// puller fetches the letters that are announced or listed.
type puller struct {
	*Inbox
	system    *system.System
	nextPoll  time.Time
	listFails bool

	mu sync.Mutex
	// resting are the letters whose fetch has failed, so that they hold up no others.
	resting map[string]rest
}

type rest struct {
	failures int
	until    time.Time
}

func newPuller(in *Inbox, s *system.System) *puller {
	return &puller{Inbox: in, system: s, resting: map[string]rest{}}
}

func (p *puller) step(ctx context.Context) (time.Time, error) {
	notices, err := p.Store.Read(ctx).Notifications(p.system.Name)
	notices = slices.DeleteFunc(notices, p.rests)
	if err != nil || len(notices) == 0 && time.Now().Before(p.nextPoll) {
		return p.nextPoll, err
	}
	p.nextPoll = time.Now().Add(p.system.PollInterval)
	// Also when it is known: a notification of that is a duplicate, and wants a receipt.
	if err := p.fetchAll(ctx, notices); err != nil {
		return p.nextPoll, err
	}
	// Read before the list, so that a receipt that lands meanwhile causes no second fetch.
	fetched, err := p.Store.Read(ctx).FetchedMemoIDs(p.system.Name, time.Now().Add(-refetchRefused))
	if err != nil {
		return p.nextPoll, err
	}
	listed, err := p.list(ctx, append(fetched, notices...))
	// Not returned: the job would back off, and notifications would wait for a list that they don't need.
	if err != nil && !p.listFails {
		p.system.Log.Error("the letters that wait cannot be listed; will try again", "error", err)
	} else if err == nil && p.listFails {
		p.system.Log.Info("the letters that wait can be listed again")
	}
	p.listFails = err != nil
	return p.nextPoll, p.fetchAll(ctx, listed)
}

// list returns the ids that wait, without those that are known or resting. It reads
// every page before any fetch, since receipts shift the pages.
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
			if !seen[id] && !p.rests(id) {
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
		fetches.Go(func() error { return p.settle(ctx, id, p.fetch(ctx, id)) })
	}
	return fetches.Wait()
}

func (p *puller) fetch(ctx context.Context, id string) error {
	if id == "" {
		return nil
	}
	body, err := p.system.REST.Memo(ctx, id)
	if err := observe(ctx, p.system, system.FetchMemo, err); err != nil {
		return err
	}
	defer body.Close()
	return p.Receive(ctx, p.system.Name, id, body)
}

// settle returns an error only if the other letters would fail too.
func (p *puller) settle(ctx context.Context, id string, failure error) error {
	wire, _ := errors.AsType[*transport.Error](failure)
	if wire != nil && (wire.Reason == transport.Denied && !forbidden(wire) || wire.Reason == transport.Unreachable) {
		return failure
	}
	if wire != nil && wire.Reason == transport.NotFound {
		failure = nil // it has been receipted since
	}
	p.note(id, failure)
	if failure != nil {
		p.system.Log.Warn("a letter was not fetched; will try again", "memo", id, "error", failure)
		return nil
	}
	return p.Store.Write(ctx, func(tx *store.Tx) error { return tx.ForgetNotification(p.system.Name, id) })
}

func (p *puller) note(id string, failure error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if failure != nil {
		failures := p.resting[id].failures + 1
		p.resting[id] = rest{failures, time.Now().Add(refetch.Delay(failures, rand.Float64()))}
	} else {
		delete(p.resting, id)
	}
}

func (p *puller) rests(id string) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.resting[id].until.After(time.Now())
}
