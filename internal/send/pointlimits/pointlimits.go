// Package pointlimits warns of a letter that is larger, or has more attachments, than its contact point takes (5.7).
//
// The guide has no error code for either, so the letter is sent all the same. The limits are read from the system registry in
// the background, an authority at a time, and kept in memory. A request waits a moment for those that are being read.
// If they come later, or not at all, its letters go unchecked: the registry never holds up or refuses a letter.
package pointlimits

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

// The codes of the warnings.
const (
	TooLarge           = "contact.point.size.exceeded"
	TooManyAttachments = "contact.point.attachments.exceeded"
)

// Breaks reports whether a finding is one of this package's.
func Breaks(f memo.Finding) bool { return f.Code == TooLarge || f.Code == TooManyAttachments }

const (
	// patience is how long one request may wait in all, however many letters it has.
	patience = 250 * time.Millisecond
	// An authority is read again when a letter needs it: freshFor after a success, and retryAfter after a failure.
	freshFor, retryAfter = time.Hour, time.Minute
	readTimeout          = 10 * time.Second
	// These bound what is kept for a system, and how many authorities wait to be read.
	maxAuthorities, maxPages, pageSize, maxWaiting = 256, 2, 1000, 32
)

// Limits holds the limits that each system with the REST API has read. It is safe for concurrent use.
type Limits struct{ bySystem map[string]*cache }

type cache struct {
	system  *system.System
	waiting chan *authority

	mu          sync.Mutex
	authorities map[memo.ID]*authority
}

// authority is what is known of one authority's contact points. The cache's lock guards it.
type authority struct {
	cvr memo.ID
	// points is by id, in lower case. It is nil until the first reading has ended, and is never changed, only replaced.
	points      map[string]limit
	used, stale time.Time
	// reading is closed when the reading under way ends. It is nil if there is none.
	reading chan struct{}
	// awaitUntil is when letters stop waiting for that reading.
	awaitUntil time.Time
}

type limit struct {
	megabytes   float64
	attachments *int
}

// New returns empty limits. It makes no call.
func New(systems []*system.System) *Limits {
	l := &Limits{bySystem: map[string]*cache{}}
	for _, s := range systems {
		if s.Send != "" && s.HasREST() {
			l.bySystem[s.Name] = &cache{system: s, waiting: make(chan *authority, maxWaiting), authorities: map[memo.ID]*authority{}}
		}
	}
	return l
}

// Run reads the limits that letters ask for, until ctx ends. Each node reads its own.
func (l *Limits) Run(ctx context.Context) {
	var running sync.WaitGroup
	for _, c := range l.bySystem {
		running.Go(func() {
			for {
				select {
				case a := <-c.waiting:
					c.read(ctx, a)
				case <-ctx.Done():
					return
				}
			}
		})
	}
	running.Wait()
}

// Checker checks the letters of one request. It is safe for concurrent use.
type Checker struct {
	limits *Limits
	// deadline returns when the request's patience is used up, counted from its first wait.
	deadline func() time.Time
}

// Checker returns the checker for a new request.
func (l *Limits) Checker() Checker {
	return Checker{l, sync.OnceValue(func() time.Time { return time.Now().Add(patience) })}
}

// Warnings returns the limits that a MeMo of size bytes breaks, as far as they are known to the system that sends it.
func (k Checker) Warnings(ctx context.Context, system string, m *memo.Message, size int64) memo.Findings {
	c, to := k.limits.bySystem[system], m.Header.Recipient
	if c == nil || to.ContactPoint == nil || to.IDType.Canonical() != memo.CVR {
		return nil
	}
	a := c.ask(to.ID)
	if a.points == nil && a.reading != nil {
		job.Sleep(ctx, job.Earliest(a.awaitUntil, k.deadline()), a.reading)
		a = c.ask(to.ID)
	}
	return a.points[strings.ToLower(strings.TrimSpace(to.ContactPoint.ID))].check(m, size)
}

func (l limit) check(m *memo.Message, size int64) (warnings memo.Findings) {
	warn := func(code, message string) {
		warnings = append(warnings, memo.Finding{Code: code, Field: "documents", Message: message, Warning: true})
	}
	if l.megabytes > 0 && float64(size) > l.megabytes*1e6 {
		// Tenths are rounded up, so that the size never seems to be within the limit.
		warn(TooLarge, fmt.Sprintf("make a MeMo of %s MB, and the recipient's contact point takes at most %s MB; it is sent, but may be refused",
			decimal(float64((size+99_999)/100_000)/10), decimal(l.megabytes)))
	}
	if m.Body != nil && l.attachments != nil {
		if n := len(m.Body.Additional) + len(m.Body.Technical); n > *l.attachments {
			warn(TooManyAttachments, fmt.Sprintf("have more attachments (%d) than the recipient's contact point takes (%d); it is sent, but may be refused", n, *l.attachments))
		}
	}
	return warnings
}

func decimal(n float64) string { return strconv.FormatFloat(n, 'f', -1, 64) }

// ask returns a copy of what is known of an authority, and has it read if that is due and there is room in the line.
func (c *cache) ask(cvr memo.ID) authority {
	c.mu.Lock()
	defer c.mu.Unlock()
	a, now := c.authorities[cvr], time.Now()
	if a == nil {
		a = &authority{cvr: cvr}
	}
	a.used = now
	if a.reading != nil || a.stale.After(now) {
		return *a
	}
	select {
	case c.waiting <- a:
		a.reading, a.awaitUntil, c.authorities[cvr] = make(chan struct{}), now.Add(patience), a
	default:
	}
	if len(c.authorities) > maxAuthorities {
		oldest := slices.MinFunc(slices.Collect(maps.Values(c.authorities)), func(a, b *authority) int { return a.used.Compare(b.used) })
		delete(c.authorities, oldest.cvr)
	}
	return *a
}

// read renews an authority's limits. If that fails, the old ones stand.
func (c *cache) read(ctx context.Context, a *authority) {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	call, end := c.system.Begin(ctx, system.SearchContactPoints, "")
	points, err := fetch(call, c.system.REST, a.cvr)
	err = end(err) // the overview tells of a failure that lasts
	c.mu.Lock()
	defer c.mu.Unlock()
	close(a.reading)
	a.reading, a.stale = nil, time.Now().Add(retryAfter)
	if err == nil {
		a.points, a.stale = points, time.Now().Add(freshFor)
	} else if a.points == nil {
		a.points = map[string]limit{} // so that no letter waits for the next try
	}
}

func fetch(ctx context.Context, registry *transport.Client, cvr memo.ID) (map[string]limit, error) {
	limits := map[string]limit{}
	for page := range maxPages {
		points, more, err := registry.ContactPoints(ctx, transport.ContactPointQuery{CVR: cvr, Page: page, Size: pageSize})
		if err != nil {
			return nil, err
		}
		for _, p := range points[:min(len(points), pageSize)] {
			if memo.IsUUID(p.ID) {
				limits[strings.ToLower(p.ID)] = limit{p.MaxMegabytes, p.MaxAttachments}
			}
		}
		if !more {
			break
		}
	}
	return limits, nil
}
