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
		var writing sync.WaitGroup
		for i := range 12 {
			writing.Go(func() {
				for range 50 {
					if err := nodes[i%3].Write(t.Context(), addEvent); err != nil {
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

	t.Run("a node that freezes in a change is cut off, and its change undone", func(t *testing.T) {
		nodes := cluster(t)
		frozen, thaw, result := make(chan struct{}), make(chan struct{}), make(chan error)
		go func() {
			result <- nodes[0].Write(t.Context(), func(tx *Tx) error {
				err := errors.Join(addEvent(tx), tx.flush())
				close(frozen)
				<-thaw
				return err
			})
		}()
		<-frozen
		ok(t, nodes[1].Write(t.Context(), addEvent))
		close(thaw)
		if <-result == nil || count(t, nodes[2], "events") != 1 {
			t.Error("the frozen node's change went through")
		}
		ok(t, nodes[0].Write(t.Context(), addEvent))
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
