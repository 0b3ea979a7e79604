package inbox

import (
	"context"
	"regexp"
	"slices"
	"sync/atomic"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
)

const (
	listPageSize = 1000
	// maxPages covers the first 10,000 letters, which is as far as Digital Post lets a list be paged
	// (3.3.3).
	maxPages = 10
	// maxIDLength is far more than the 36 characters of a real id.
	maxIDLength = 256
	// refetchRefused is the wait before a letter that got a negative receipt is fetched again, if it
	// is still listed. It matches when Digital Post would push it again.
	refetchRefused = 8 * time.Hour
)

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
// Notifications, listing and downloads are separate jobs, so that a call that stalls holds up none of the others.
type puller struct {
	*Inbox
	system *system.System
	queue  *downloads
	// announced is set when a notification has come since the last listing.
	announced atomic.Bool
	// idsIgnored is set from when a letter that does not exist could be downloaded, until one is refused.
	idsIgnored atomic.Bool
	nextPoll   time.Time
	listFails  bool
}

func (in *Inbox) pullJobs(s *system.System) []job.Job {
	p, topic := &puller{Inbox: in, system: s, queue: newDownloads()}, store.Notifications(s.Name)
	notices := s.Job("notices", system.FetchMemo, topic, func(ctx context.Context) (time.Time, error) {
		_, err := p.queueAnnounced(ctx)
		return time.Time{}, err
	})
	fetch := s.Job("fetch", system.FetchMemo, topic, p.fetchNext)
	fetch.Wake = func() <-chan struct{} { return p.queue.work }
	return append(slices.Repeat([]job.Job{fetch}, fetchWorkers), notices, s.Job("pull", system.ListMemos, topic, p.poll))
}

// queueAnnounced queues the announced letters, and returns their ids. One that is stored already is
// fetched too: Digital Post has sent it again, and wants another receipt.
func (p *puller) queueAnnounced(ctx context.Context) ([]string, error) {
	mark := p.queue.mark()
	ids, err := p.Store.Read(ctx).Notifications(p.system.Name)
	if err != nil {
		return nil, err
	}
	nameless := slices.Contains(ids, "")
	ids = slices.DeleteFunc(ids, func(id string) bool { return id == "" })
	if added := p.queue.add(ids, mark); added || nameless {
		p.announced.Store(true)
	}
	if nameless {
		err = p.Store.Write(ctx, func(tx *store.Tx) error { return tx.ForgetNotification(p.system.Name, "") })
	}
	return ids, err
}

// poll queues the letters that Digital Post lists, when that is due or a notification has come.
func (p *puller) poll(ctx context.Context) (time.Time, error) {
	mark := p.queue.mark()
	announced, err := p.queueAnnounced(ctx)
	if err != nil || !p.announced.Swap(false) && time.Now().Before(p.nextPoll) {
		return p.nextPoll, err
	}
	p.nextPoll = time.Now().Add(p.system.PollInterval)
	// Read these before listing. Otherwise a letter that is receipted in between would be listed but
	// not among them, and be fetched twice.
	fetched, err := p.Store.Read(ctx).FetchedMemoIDs(p.system.Name, time.Now().Add(-refetchRefused))
	if err != nil {
		return p.nextPoll, err
	}
	listed, err := p.list(ctx, fetched)
	p.queue.add(listed, mark)
	if err == nil {
		p.queue.prune(append(listed, announced...), mark)
	}
	// Log a failure to list, and do not return it: the job would back off, and not hear of the next notification.
	if err != nil && !p.listFails {
		p.system.Log.Error("the letters that wait cannot be listed; will try again", "error", err)
	}
	p.listFails = err != nil
	return p.nextPoll, nil
}

// list returns the ids of the letters that wait at Digital Post, except the known. A receipt takes its letter
// off the list and shifts the pages, so a letter may be missed until the next listing.
func (p *puller) list(ctx context.Context, known []string) (ids []string, err error) {
	seen := map[string]bool{"": true}
	for _, id := range known {
		seen[id] = true
	}
	for n, pages := 0, 1; n < min(pages, maxPages); n++ {
		call, end := p.system.Begin(ctx, system.ListMemos, "")
		page, err := p.system.REST.Memos(call, n, listPageSize)
		if err := end(err); err != nil {
			p.nextPoll = p.system.NextPoll(system.ListMemos)
			return ids, err
		}
		if n == 0 && len(page.IDs) == 0 {
			p.system.Needless(system.FetchMemo)
		}
		for _, id := range page.IDs {
			if !seen[id] && len(id) <= maxIDLength {
				ids, seen[id] = append(ids, id), true
			}
		}
		pages = page.Pages
	}
	return ids, nil
}
