//go:build interop

package store

import (
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/pgtest"
)

func TestInteropNodes(t *testing.T) {
	server := pgtest.Start(t)
	// The nodes start together on an empty database.
	cluster := func(t *testing.T) (nodes [3]*Store) {
		from := Source{URL: pgtest.Database(t, server.URL)}
		var starting sync.WaitGroup
		var failures [3]error
		for i := range nodes {
			starting.Go(func() { nodes[i], failures[i] = Open(t.Context(), from) })
		}
		starting.Wait()
		ok(t, errors.Join(failures[:]...))
		t.Cleanup(func() { ok(t, errors.Join(nodes[0].Close(), nodes[1].Close(), nodes[2].Close())) })
		return nodes
	}
	addEvent := func(tx *Tx) error { return tx.AddEvent(Event{Type: "test"}) }

	t.Run("the cursor skips no event of any node", func(t *testing.T) {
		nodes := cluster(t)
		areas := []Area{Intake, Inbox, Outbox("a"), Outbox("b"), Outbox("c"), Webhook("a"), wholeStore}
		var writing sync.WaitGroup
		for i := range 12 {
			writing.Go(func() {
				for range 50 {
					if err := nodes[i%3].WriteIn(t.Context(), areas[i%len(areas)], addEvent); err != nil {
						t.Error(err)
					}
				}
			})
		}
		done := make(chan struct{})
		go func() { writing.Wait(); close(done) }()
		seen := 0
		for cursor, last := int64(0), false; !last; {
			select {
			case <-done:
				last = true
			default:
			}
			events, next, err := nodes[0].Read(t.Context()).Feed(View{Operator: true}, cursor, 1000)
			ok(t, err)
			cursor, seen = next, seen+len(events)
		}
		if seen != 600 {
			t.Errorf("%d events were seen, want 600", seen)
		}
	})

	// freeze has a node stop in the middle of a change. Thaw lets it go on, and returns how the change ended.
	freeze := func(t *testing.T, node *Store, area Area) (thaw func() error) {
		frozen, thawed, result := make(chan struct{}, 2), make(chan struct{}), make(chan error)
		go func() {
			result <- node.WriteIn(t.Context(), area, func(tx *Tx) error {
				err := errors.Join(addEvent(tx), tx.flush())
				frozen <- struct{}{}
				<-thawed
				return err
			})
		}()
		<-frozen
		return func() error {
			close(thawed)
			return <-result
		}
	}

	t.Run("other areas commit while one is under way, and its events come after theirs", func(t *testing.T) {
		nodes := cluster(t)
		thaw := freeze(t, nodes[0], Outbox("borgerservice"))
		for _, node := range nodes[:2] {
			handInOnce(t, node, "borgerservice", node.node)
			ok(t, errors.Join(node.WriteIn(t.Context(), Inbox, addEvent), nodes[1].WriteIn(t.Context(), Outbox("jobcenter"), addEvent)))
		}
		feed := nodes[2].Read(t.Context()).Feed
		earlier, cursor, err := feed(View{Operator: true}, 0, 100)
		ok(t, err)
		if n := count(t, nodes[2], `pg_locks WHERE locktype = 'advisory' AND classid = `+areaLocks); n != 1 {
			t.Error("they had to cut it off")
		}
		ok(t, thaw())
		if later, _, err := feed(View{Operator: true}, cursor, 100); err != nil || len(earlier) != 4 || len(later) != 1 {
			t.Errorf("%d events came before the cursor, and %d after: %v", len(earlier), len(later), err)
		}
	})

	t.Run("letters that race for a key through several nodes are stored once", func(t *testing.T) {
		nodes := cluster(t)
		raceForKeys(t, nodes[:]...)
	})

	t.Run("a node that freezes in a change is cut off, and its change undone", func(t *testing.T) {
		for _, area := range []Area{wholeStore, Inbox} {
			nodes := cluster(t)
			thaw := freeze(t, nodes[0], area)
			ok(t, nodes[1].WriteIn(t.Context(), Inbox, addEvent))
			if thaw() == nil || count(t, nodes[2], "events") != 1 {
				t.Error("the frozen node's change went through")
			}
			ok(t, nodes[0].Write(t.Context(), addEvent))
		}
	})

	t.Run("a node leads until it resigns or its lease ends", func(t *testing.T) {
		nodes := cluster(t)
		has := func(i int) bool {
			_, err := nodes[i].KeepLeadership(t.Context(), "send")
			ok(t, err)
			return nodes[i].IsLeader("send")
		}
		if !has(0) || has(1) || !has(0) {
			t.Fatal("the first node does not have it alone")
		}
		ok(t, nodes[0].Resign(t.Context(), "send"))
		if has(0) || !has(1) || has(2) {
			t.Fatal("it did not pass to the second node")
		}
		ok(t, nodes[2].Write(t.Context(), func(tx *Tx) error {
			return tx.exec(`UPDATE duties SET lease_until = $1`, at(time.Now().Add(-time.Second)))
		}))
		if !has(2) {
			t.Error("it was not taken over")
		}
		ok(t, nodes[1].Write(t.Context(), func(tx *Tx) error { return tx.exec(`UPDATE duties SET node = 'one with no session'`) }))
		if !has(1) {
			t.Error("it was not taken over from a dead node")
		}
	})

	t.Run("SQLite is copied whole, and only to an empty database", func(t *testing.T) {
		dir, url := unpackFixture(t, fixtures(t)[0]), pgtest.Database(t, server.URL)
		_, err := Copy(t.Context(), dir, url)
		ok(t, err)
		checkFixture(t, openAt(t, Source{URL: url}))
		if _, err := Copy(t.Context(), dir, url); err == nil || !strings.Contains(err.Error(), "empty one") {
			t.Errorf("got %v", err)
		}
	})

	t.Run("a restart of the database loses nothing", func(t *testing.T) {
		s := openAt(t, Source{URL: pgtest.Database(t, server.URL)})
		addLetter(t, s, noise(10))
		server.Crash()
		if s.Write(t.Context(), addEvent) == nil {
			t.Error("a change succeeded with no database")
		}
		ok(t, server.Resume())
		addLetter(t, s, noise(10))
		ok(t, s.Write(t.Context(), func(tx *Tx) error {
			queued, err := tx.CountQueued("borgerservice")
			if queued != 2 {
				t.Errorf("%d letters, want 2", queued)
			}
			return err
		}))
	})
}
