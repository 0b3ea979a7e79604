package store

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"testing"
	"time"

	"modernc.org/sqlite"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/testkit/grown"
	"github.com/postbud/postbud/internal/testkit/pgtest"
)

func openGrown(t *testing.T, letters int) *Store {
	from := Source{Dir: t.TempDir()}
	if server := os.Getenv(pgtest.Variable); server != "" {
		from = Source{URL: pgtest.Database(t, server)}
	}
	s, err := Open(t.Context(), from)
	ok(t, err)
	ok(t, s.Close())
	ok(t, grown.Fill(t.Context(), from.Dir, from.URL, grown.Size{Letters: letters, LargeBatch: 500}))
	return openAt(t, from)
}

var grownViews = map[string]View{
	"operator":       {Client: "office", Systems: []string{"borgerservice", "skat", grown.RareSystem}, Letters: true, Inbox: true, Operator: true},
	"small operator": {Client: "nobody", Systems: []string{grown.RareSystem}, Letters: true, Inbox: true, Operator: true},
	"rare client":    {Client: grown.RareClient, Systems: []string{"borgerservice", grown.RareSystem}, Endpoints: []string{grown.RareEndpoint}, Letters: true, Inbox: true},
	"approver":       {Client: "nobody", Systems: []string{"borgerservice"}, Letters: true, Approver: true},
}

func daysAgo(n int) time.Time { return time.Now().AddDate(0, 0, -n) }

// pairs returns a filter for each choice, and for each two.
func pairs[F any](base F, choices map[string]func(*F)) map[string]F {
	filters := map[string]F{"all": base}
	for a, first := range choices {
		for b, second := range choices {
			if a <= b {
				f := base
				first(&f)
				second(&f)
				filters[a+", "+b] = f
			}
		}
	}
	return filters
}

const grownPage = 3

func letterFilters(v View, large *Batch) map[string]LetterFilter {
	return pairs(LetterFilter{View: v, Limit: grownPage}, map[string]func(*LetterFilter){
		"completed":   func(f *LetterFilter) { f.Status = lifecycle.Completed },
		"cancelled":   func(f *LetterFilter) { f.Status = lifecycle.Cancelled },
		"rare system": func(f *LetterFilter) { f.System = grown.RareSystem },
		"common code": func(f *LetterFilter) { f.ErrorCode = grown.CommonCode },
		"posted":      func(f *LetterFilter) { f.Paper = lifecycle.PaperPosted },
		"batch":       func(f *LetterFilter) { f.Batch = large.Seq },
		"recipient":   func(f *LetterFilter) { f.Recipient = "3102901234" },
		"reference":   func(f *LetterFilter) { f.Reference = "sag-7" },
		"overdue":     func(f *LetterFilter) { f.Overdue = true },
		"date":        func(f *LetterFilter) { f.DateAtRisk = true },
		"long ago":    func(f *LetterFilter) { f.Period = Period{daysAgo(302), daysAgo(300)} },
		"later page":  func(f *LetterFilter) { f.Before = 1000 },
	})
}

// grownReads returns, by name, what routes, pages, scrapes and polls read.
func grownReads(t *testing.T, s *Store) map[string]func(Reader) error {
	large, err := s.Read(t.Context()).Batch(grownViews["operator"], grown.FinishedBatch)
	ok(t, err)
	first, err := s.Read(t.Context()).LetterAt(10)
	ok(t, err)
	const system = "borgerservice"
	now := time.Now()
	reads := map[string]func(Reader) error{
		"letter": func(r Reader) error {
			return errors.Join(errorOf(r.Letter(first.ID)), errorOf(r.Timeline(first)), errorOf(r.LetterByKey("office", "k")))
		},
		"received letter": func(r Reader) error {
			return errors.Join(errorOf(r.ReceivedLetter(grownViews["operator"], first.ID)), errorOf(r.ReadableUnder(system, first.ID)),
				errorOf(r.ReceivedWithoutUUID(system, []byte{1})))
		},
		"batch": func(r Reader) error {
			return errors.Join(errorOf(r.Counts(large)), errorOf(r.BatchPaper(large)), errorOf(r.OnPaper(large)), errorOf(r.HeldWithAddress(large)),
				errorOf(r.RowsAround(large, 0)), errorOf(r.BatchDateRisk(large)), errorOf(r.BatchTimeline(large)), errorOf(r.BatchLetters(large, 0, grownPage)))
		},
		"twins":        func(r Reader) error { return errorOf(r.Twins(large, now, 0, grownPage)) },
		"system state": func(r Reader) error { return errorOf(r.SystemState(system)) },
		"queue": func(r Reader) error {
			return errors.Join(errorOf(r.NextDue(system, false)), errorOf(r.DueLetters(system, false, now, 1)), errorOf(r.ProbeLetter(system, now)),
				errorOf(r.WakeableLetters(system, 1)), errorOf(r.NextLeaseEnd(system)), errorOf(r.NextBatch()), errorOf(r.CheckingBatches(system, 1)))
		},
		"evidence": func(r Reader) error {
			return errors.Join(errorOf(r.WaitingSince(system)), errorOf(r.WaitingLetters(system, now, 1)), errorOf(r.LettersToCheck(system, 1)),
				errorOf(r.AnsweredTransmission(system, first.ID)), errorOf(r.LettersOf(&Transmission{Seq: 4})))
		},
		"paper queue": func(r Reader) error {
			return errors.Join(errorOf(r.NextPaper([]string{system})), errorOf(r.NextPaperUnderway()))
		},
		"endpoint": func(r Reader) error {
			return errors.Join(errorOf(r.nextReceived("esdh1")), errorOf(r.FailingSince("esdh1")), errorOf(r.EndpointQueue("esdh1")),
				errorOf(r.HadLetterBy("new", now)), errorOf(r.UntakenLetters("esdh1", 0, grownPage)))
		},
		"unfinished letters": func(r Reader) error { return errorOf(r.UnfinishedLetters(system, 0, grownPage)) },
	}
	for _, n := range []Name{{SystemName, system}, {ClientName, "office"}, {EndpointName, "esdh1"}} {
		reads[fmt.Sprint("unfinished ", n)] = func(r Reader) error { return errorOf(r.Unfinished(n)) }
	}
	for who, v := range grownViews {
		reads[who+"'s feed"] = func(r Reader) error {
			_, _, err := r.Feed(v, 1000, grownPage)
			return err
		}
		for name, f := range pairs(InboxFilter{View: v, Limit: grownPage}, map[string]func(*InboxFilter){
			"taken":       func(f *InboxFilter) { f.Status = lifecycle.Taken },
			"quarantined": func(f *InboxFilter) { f.Status = lifecycle.Quarantined },
			"endpoint":    func(f *InboxFilter) { f.Endpoint = grown.RareEndpoint },
			"sender":      func(f *InboxFilter) { f.Sender = "3102901234" },
			"answers":     func(f *InboxFilter) { f.Answers = first.ID },
			"long ago":    func(f *InboxFilter) { f.Period.Until = daysAgo(300) },
		}) {
			reads[who+"'s inbox: "+name] = func(r Reader) error { return errorOf(r.ReceivedLetters(f)) }
		}
	}
	for _, who := range []string{"operator", "small operator"} {
		v := grownViews[who]
		for name, f := range letterFilters(v, large) {
			reads[who+"'s letters: "+name] = func(r Reader) error { return errorOf(r.Letters(f)) }
		}
		for name, f := range pairs(AuditFilter{View: v, Limit: grownPage}, map[string]func(*AuditFilter){
			"action":   func(f *AuditFilter) { f.Action = "pause" },
			"id":       func(f *AuditFilter) { f.ID = first.ID },
			"long ago": func(f *AuditFilter) { f.Period.Until = daysAgo(300) },
		}) {
			reads[who+"'s audit trail: "+name] = func(r Reader) error { return errorOf(r.AuditTrail(f)) }
		}
	}
	return reads
}

func errorOf[T any](_ T, err error) error {
	if errors.Is(err, ErrNotFound) {
		return nil
	}
	return err
}

// workOf returns the work of each read: the pages that SQLite fetches, or the rows and index entries that PostgreSQL does.
// PostgreSQL has no statistics yet, and makes the plans that it would keep for any parameters.
func workOf(t *testing.T, s *Store, reads map[string]func(Reader) error) map[string]int {
	conn, err := s.db.Conn(t.Context())
	ok(t, err)
	defer discardConn(conn)
	r := Reader{ctx: t.Context(), statements: newStatements(conn), store: s}
	defer r.statements.close()
	done := func() (n int) {
		if s.shared {
			ok(t, conn.QueryRowContext(t.Context(), `SELECT SUM(pg_stat_get_xact_tuples_returned(oid)) FROM pg_class WHERE relnamespace = 'public'::regnamespace`).Scan(&n))
			return n
		}
		ok(t, conn.Raw(func(conn any) error {
			hits, _, hitsErr := conn.(sqlite.DBStatus).Status(sqlite.DBStatusCacheHit, false)
			misses, _, missesErr := conn.(sqlite.DBStatus).Status(sqlite.DBStatusCacheMiss, false)
			n = hits + misses
			return errors.Join(hitsErr, missesErr)
		}))
		return n
	}
	if s.shared {
		ok(t, errorOf(conn.ExecContext(t.Context(), `BEGIN; SET LOCAL plan_cache_mode = force_generic_plan`)))
	}
	work, before := map[string]int{}, done()
	for name, read := range reads {
		if err := read(r); err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		after := done()
		work[name], before = after-before, after
	}
	return work
}

func TestListsAreRightAndTheirWorkDoesNotGrowWithTheStore(t *testing.T) {
	var work [2]map[string]int
	const scan = "a scan, to show that the test can fail"
	for i, letters := range []int{5_000, 20_000} {
		s := openGrown(t, letters)
		reads := grownReads(t, s)
		reads[scan] = func(r Reader) error { return errorOf(one(r, scalar[int], `SELECT MAX(size) FROM posts`)) }
		work[i] = workOf(t, s, reads)
		if i == 0 {
			checkLettersAgainstAScan(t, s)
		} else {
			checkFeedsAgainstAScan(t, s)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(work[0])) {
		// The trees get deeper, and more clients have used each system.
		small, large := work[0][name], work[1][name]
		if grows := large > 2*small+100; grows != (name == scan) {
			t.Errorf("%s: the work went from %d to %d with four times the letters", name, small, large)
		}
	}
}

func checkLettersAgainstAScan(t *testing.T, s *Store) {
	r := s.Read(t.Context())
	large, batchErr := r.Batch(grownViews["operator"], grown.FinishedBatch)
	stored, lettersErr := all(r, scanLetter, selectLetters+` ORDER BY seq DESC`)
	counts, countsErr := r.PaperCounts()
	ok(t, errors.Join(batchErr, lettersErr, countsErr))
	uncounted := map[PaperCount]int{}
	for _, c := range counts {
		uncounted[PaperCount{System: c.System, Status: c.Status}] = -c.N
	}
	for _, l := range stored {
		uncounted[PaperCount{System: l.System, Status: l.Paper.Status}]++
	}
	for of, n := range uncounted {
		if of.Status != "" && n != 0 {
			t.Errorf("%s has %d more letters that are %s on paper than are counted", of.System, n, of.Status)
		}
	}
	for _, who := range []string{"operator", "rare client"} {
		v := grownViews[who]
		for name, f := range letterFilters(v, large) {
			var want []*Letter
			for _, l := range stored {
				if len(want) < f.Limit && (l.Client == v.Client || v.Operator) && cmp.Or(f.Status, l.Status) == l.Status && cmp.Or(f.System, l.System) == l.System &&
					cmp.Or(f.ErrorCode, l.ErrorCode) == l.ErrorCode && cmp.Or(f.Paper, l.Paper.Status) == l.Paper.Status && cmp.Or(f.Batch, l.Batch) == l.Batch &&
					cmp.Or(f.Reference, l.Reference) == l.Reference && f.Recipient == "" && !f.Overdue && !f.DateAtRisk && (f.Before == 0 || l.Seq < f.Before) &&
					!l.Created.Before(f.Period.From) && l.Created.Before(cmp.Or(f.Period.Until, time.Now())) {
					want = append(want, l)
				}
			}
			if got, err := r.Letters(f); err != nil || !slices.EqualFunc(got, want, func(a, b *Letter) bool { return a.Seq == b.Seq }) {
				t.Errorf("%s's letters: %s: got %d letters, which are not the %d that a scan finds: %v", who, name, len(got), len(want), err)
			}
		}
	}
}

func checkFeedsAgainstAScan(t *testing.T, s *Store) {
	r := s.Read(t.Context())
	for who, v := range grownViews {
		var c conditions
		c.add(c.visibleEvents(v))
		query := `SELECT seq FROM events` + c.page("seq", 3*feedWindow)
		want, err := all(r, scalar[int64], query, c.args...)
		ok(t, err)
		got, _, err := r.Feed(v, 0, 3*feedWindow)
		if err != nil || len(want) == 0 || !slices.EqualFunc(got, want, func(e Event, seq int64) bool { return e.Seq == seq }) {
			t.Errorf("%s's feed: got %d events, which are not the %d that a scan finds: %v", who, len(got), len(want), err)
		}
	}
}

func TestAPeriodHasItsLettersAlsoAfterTheClockWasSetBack(t *testing.T) {
	s := open(t)
	var letters []*Letter
	for range 8 {
		letters = append(letters, addLetter(t, s, nil))
	}
	// The first five were handed in while the clock was two days ahead.
	ahead := time.Now().Add(48 * time.Hour)
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		return tx.exec(`UPDATE letters SET created_at = $1 WHERE seq <= $2`, at(ahead), letters[4].Seq)
	}))
	s.latest.Store(ahead.UnixMilli())
	ok(t, errorOf(s.WatchClock(t.Context())))
	for want, p := range map[int]Period{5: {From: daysAgo(-1)}, 3: {Until: daysAgo(-1)}} {
		if got, err := s.Read(t.Context()).Letters(LetterFilter{View: everyone, Period: p, Limit: 9}); err != nil || len(got) != want {
			t.Errorf("%v has %d letters, want %d: %v", p, len(got), want, err)
		}
	}
}
