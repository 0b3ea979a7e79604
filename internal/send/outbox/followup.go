package outbox

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

// followedTags has, for each kind of letter, the entries of the event log that give its outcome.
var followedTags = map[lifecycle.FollowUpKind]map[string]lifecycle.FollowUpOutcome{
	lifecycle.LegalNotification: {transport.TagServed: lifecycle.Served},
	lifecycle.NemSMS: {transport.TagNemSMSSent: lifecycle.SMSSent,
		transport.TagNemSMSFailed: lifecycle.SMSFailed, transport.TagNemSMSRejected: lifecycle.SMSFailed},
}

const (
	// Searches are a tenth of the newest letter's age apart, within these bounds.
	shortestWait, longestWait = 5 * time.Second, 15 * time.Minute
	// pagePause leaves the rate limit to other calls, such as those for overdue letters.
	pagePause = time.Second
	// After a full search, the next waits this long for each page that it took, up to longestRest.
	restPerPage, longestRest = 5 * time.Minute, 6 * time.Hour
	// overlap is how far a short search reaches into the one before it.
	overlap = time.Minute
	// clockMargin widens a search, in case Digital Post's clock is not ours.
	clockMargin = time.Hour
	// A search that has failed for staleCursor begins again, after slowRetry. That is within the call's Lapse, so the
	// overview goes on showing the failure.
	staleCursor, slowRetry = 15 * time.Minute, 4 * time.Minute
	// giveUpAfter is how long the log may be out of reach before the letters past their period are let go.
	giveUpAfter = 24 * time.Hour
	// followUpsPerCommit keeps a large batch from holding up other letters.
	followUpsPerCommit = 250
)

// follower follows one kind of a system's letters. It searches the event log by tag and time, so that its calls grow
// with the pages of entries and not with the letters.
//
// Most searches are short: they read what is new. A full search reads all since the oldest letter that is followed, and so
// finds what the log showed late. The first search is a full one, which is why nothing of this is stored: a restart, a
// restore, a new leader and an outage of any length are made good alike. A letter is let go only after a full search.
type follower struct {
	*sender
	kind lifecycle.FollowUpKind
	// search is the one under way, or nil.
	search *logSearch
	// last is the latest search that was read to its end, and lastFull the latest full one.
	last, lastFull logSearch
	// failingSince is when the calls began to fail, and failedFor how long after that the latest did.
	failingSince time.Time
	failedFor    time.Duration
	// notBefore is when the next call may be made, however often the job is woken.
	notBefore time.Time
}

type logSearch struct {
	transport.EventSearch
	began time.Time
	full  bool
	pages int
}

// followUpJobs returns the jobs that follow a system's letters or, if it cannot read the event log, say so on each.
func (s *sender) followUpJobs() (jobs []job.Job) {
	if !s.HasREST() {
		return []job.Job{{Name: "follow-up", Log: s.Log, Wake: s.store.Watcher(store.FollowUps(s.Name)), Step: func(ctx context.Context) (time.Time, error) {
			return stopFollowing(ctx, s.store, store.FollowedFilter{System: s.Name}, note.NoLogBySFTP.With())
		}}}
	}
	for kind := range followedTags {
		f := &follower{sender: s, kind: kind}
		jobs = append(jobs, s.Job("follow-up", system.FollowUp, store.FollowUps(s.Name), f.step))
	}
	return jobs
}

// step lets go of some letters, or reads a page.
func (f *follower) step(ctx context.Context) (time.Time, error) {
	if f.search == nil {
		if next, err := f.letGo(ctx); err != nil || !next.IsZero() {
			return next, err
		}
		if next, err := f.plan(ctx); err != nil || f.search == nil {
			return next, err
		}
	}
	if f.notBefore.After(time.Now()) {
		return f.notBefore, nil
	}
	return time.Now(), f.readPage(ctx)
}

// letGo stops following some letters whose period is over. It returns zero if there are none.
func (f *follower) letGo(ctx context.Context) (time.Time, error) {
	over := store.FollowedFilter{System: f.Name, Kind: f.kind, EndingBy: f.lastFull.began}
	switch {
	case f.failedFor >= giveUpAfter:
		over.EndingBy = time.Now()
		return stopFollowing(ctx, f.store, over, note.LogUnreadable.With())
	case f.last.full:
		next, err := stopFollowing(ctx, f.store, over, note.LogSilent.With())
		f.last.full = err != nil || !next.IsZero() // so that the letters are looked through once for each full search
		return next, err
	}
	return time.Time{}, nil
}

// plan begins a search if one is due, and otherwise returns when one is.
func (f *follower) plan(ctx context.Context) (time.Time, error) {
	now := time.Now()
	span, err := f.store.Read(ctx).FollowedSpan(f.Name, f.kind, now)
	if err != nil {
		return time.Time{}, err
	}
	if span.Oldest.IsZero() {
		*f = follower{sender: f.sender, kind: f.kind, notBefore: f.notBefore}
		return span.Coming, nil
	}
	if due := f.last.began.Add(min(max(now.Sub(span.Newest)/10, shortestWait), longestWait)); due.After(now) {
		return job.Earliest(due, span.Coming), nil
	}
	from := span.Oldest.Add(-clockMargin)
	rested := now.Sub(f.lastFull.began) >= min(time.Duration(f.lastFull.pages)*restPerPage, longestRest)
	full := rested || from.Before(f.lastFull.From) || now.Round(0).Before(f.last.began) // the last is a clock that was set back
	if !full {
		from = f.last.began.Add(-overlap)
	}
	tags := slices.Sorted(maps.Keys(followedTags[f.kind]))
	f.search = &logSearch{EventSearch: transport.EventSearch{Tags: tags, From: from, To: now.Add(clockMargin)}, began: now, full: full}
	return now, nil
}

// readPage reads a page and tells its letters. The search moves on only once that is stored.
func (f *follower) readPage(ctx context.Context) error {
	search := *f.search
	call, end := f.Begin(ctx, system.FollowUp, "")
	entries, more, err := f.REST.NextEvents(call, &search.EventSearch)
	f.notBefore = time.Now().Add(pagePause)
	if err := end(err); err != nil {
		f.failingSince = cmp.Or(f.failingSince, time.Now())
		f.failedFor = time.Since(f.failingSince)
		if f.failedFor >= staleCursor {
			f.search, f.notBefore = nil, time.Now().Add(slowRetry)
		}
		return err
	}
	f.failingSince, f.failedFor = time.Time{}, 0
	for some := range slices.Chunk(entries, followUpsPerCommit) {
		if err := f.tell(ctx, some); err != nil {
			return err
		}
	}
	search.pages++
	if more {
		f.search = &search
		return nil
	}
	f.search, f.last = nil, search
	if search.full {
		f.lastFull = search
	}
	return nil
}

// tell gives each letter its entries. One that is no news changes nothing.
func (f *follower) tell(ctx context.Context, entries []transport.LoggedEvent) error {
	uuids := make([]string, len(entries))
	for i, e := range entries {
		uuids[i] = e.MessageUUID
	}
	return f.store.WriteIn(ctx, store.Outbox(f.Name), func(tx *store.Tx) error {
		if err := tx.Preload(uuids); err != nil && !errors.Is(err, store.ErrDamagedHistory) {
			return err
		}
		for _, e := range entries {
			l, err := tx.Letter(e.MessageUUID)
			switch {
			case errors.Is(err, store.ErrNotFound), err == nil && l.System != f.Name:
				continue // the log has the letters of the authority's other systems too
			case errors.Is(err, store.ErrDamagedHistory):
				f.Log.Error("an outcome in the event log cannot be stored", "error", err)
				continue
			case err != nil:
				return err
			}
			fact := lifecycle.OutcomeLogged{Outcome: followedTags[f.kind][e.Tag], ID: transmissionID(e.TransmissionID), At: e.At}
			if !l.ChangedBy(fact) {
				continue
			}
			if l.CallersUUID {
				summary, err := tx.Summary(l)
				// A letter whose summary is damaged cannot be told from another, and must not hold up the rest.
				fact.OtherLetter = err != nil || namesOtherLetter(e, summary) || e.Sender.Valid(memo.CVR) && string(e.Sender) != f.CVR
			}
			if err := tx.Step(l, fact); err != nil {
				return err
			}
		}
		return nil
	})
}

// stopFollowing lets go of some of the letters that fit a filter. It returns the present time if there were any, and else zero.
func stopFollowing(ctx context.Context, st *store.Store, which store.FollowedFilter, why note.Note) (time.Time, error) {
	if some, err := st.Read(ctx).Follows(which); err != nil || !some {
		return time.Time{}, err
	}
	return time.Now(), st.Write(ctx, func(tx *store.Tx) error { return tx.StopFollowing(which, followUpsPerCommit, why) })
}

// StrayFollowUps returns the job that sees to the letters which no system's own job has: those from before the upgrade
// that began the following, and those of a system that no longer sends.
func (o *Outbox) StrayFollowUps(log *slog.Logger) job.Job {
	return job.Job{Name: "follow-up", Log: log, Step: func(ctx context.Context) (time.Time, error) {
		unsorted, err := o.store.Read(ctx).HasUnsortedLetters()
		if err != nil {
			return time.Time{}, err
		}
		if unsorted {
			return time.Now(), o.store.Write(ctx, func(tx *store.Tx) error { return tx.SortOlderLetters(followUpsPerCommit) })
		}
		ownerless := store.FollowedFilter{NotOf: slices.Collect(maps.Keys(o.systems)), EndingBy: time.Now().Add(-giveUpAfter)}
		next, err := stopFollowing(ctx, o.store, ownerless, note.SystemNoLongerSends.With())
		return cmp.Or(next, time.Now().Add(time.Hour)), err
	}}
}
