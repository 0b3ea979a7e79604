package store

import (
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/uuid"

	"github.com/postbud/postbud/internal/core/lifecycle"
)

// handInOnce stores a letter in [Intake] unless its Idempotency-Key is known, and reports whether it did.
func handInOnce(t *testing.T, s *Store, system, key string) (l *Letter, added bool) {
	u, err := s.Upload(t.Context(), strings.NewReader("x"))
	l = &Letter{UUID: uuid.NewString(), System: system, Client: "office", Request: Request{IdempotencyKey: key, Fingerprint: []byte{1}}}
	if err := errors.Join(err, s.WriteIn(t.Context(), Intake, func(tx *Tx) error {
		_, err := tx.LetterByKey("office", key)
		added = errors.Is(err, ErrNotFound)
		if !added {
			return err
		}
		return tx.AddLetter(l, lifecycle.HandIn{}, Summary{}, u)
	})); err != nil {
		t.Error(err)
	}
	return l, added
}

// raceForKeys has each of some keys handed in six times at once, through some nodes.
func raceForKeys(t *testing.T, nodes ...*Store) {
	const keys = 20
	var added atomic.Int64
	for key := range keys {
		var racing sync.WaitGroup
		for i := range 6 {
			racing.Go(func() {
				if _, first := handInOnce(t, nodes[i%len(nodes)], "borgerservice", fmt.Sprint(key)); first {
					added.Add(1)
				}
			})
		}
		racing.Wait()
	}
	s := nodes[0]
	queued, err := s.Read(t.Context()).CountQueued("borgerservice")
	ok(t, err)
	for what, n := range map[string]int{"were told that they were first": int(added.Load()), "are counted": queued,
		"are stored": count(t, s, "letters"), "have a body": count(t, s, "chunks"), "have an event": count(t, s, "events")} {
		if n != keys {
			t.Errorf("%d letters %s, want %d", n, what, keys)
		}
	}
}

func TestLettersThatRaceForAKeyAreStoredOnce(t *testing.T) { raceForKeys(t, open(t)) }

func TestAChangeThatLeavesItsAreaIsUndoneAndGetsTheWholeStore(t *testing.T) {
	s := open(t)
	other, _ := handInOnce(t, s, "jobcenter", "1")
	var areas []Area
	ok(t, s.WriteIn(t.Context(), Outbox("borgerservice"), func(tx *Tx) error {
		areas = append(areas, tx.area)
		l, err := tx.Letter(other.ID)
		if err == nil {
			_ = tx.Step(l, lifecycle.Cancel{}) // even a change that passes over the refusal
		}
		return errors.Join(err, tx.AddEvent(Event{Type: "test"}))
	}))
	l, err := s.Read(t.Context()).Letter(other.ID)
	ok(t, err)
	if len(areas) != 2 || areas[1] != wholeStore || l.Status != lifecycle.Cancelled || count(t, s, "events WHERE type = 'test'") != 1 {
		t.Errorf("it ran in %v, and left the letter %s", areas, l.Status)
	}
}

func TestAFailureInAnAreaUndoesItselfAndNoOther(t *testing.T) {
	s := open(t)
	var writers sync.WaitGroup
	for i := range 60 {
		writers.Go(func() {
			err := s.WriteIn(t.Context(), Inbox, func(tx *Tx) error {
				err := tx.AddEvent(Event{Type: EventType(fmt.Sprint(i % 4))})
				switch i % 4 {
				case 1:
					return errors.New("no")
				case 2:
					panic("no")
				case 3:
					return tx.insert("settings", text("name", "no value"))
				}
				return err
			})
			if (err == nil) != (i%4 == 0) {
				t.Errorf("change %d: %v", i, err)
			}
		})
	}
	writers.Wait()
	if all, sound := count(t, s, "events"), count(t, s, "events WHERE type = '0'"); all != 15 || sound != 15 {
		t.Errorf("%d events, of which %d are from sound changes", all, sound)
	}
}

func TestAPreloadedLetterIsNeverOlderThanTheChange(t *testing.T) {
	s := open(t)
	stored, _ := handInOnce(t, s, "borgerservice", "1")
	u, err := s.Upload(t.Context(), strings.NewReader("x"))
	ok(t, err)
	added := &Letter{UUID: strings.ToUpper(uuid.NewString()), System: "borgerservice", Request: Request{Fingerprint: []byte{1}}}
	ok(t, s.Write(t.Context(), func(tx *Tx) error {
		if err := errors.Join(tx.Preload([]string{stored.UUID, added.UUID}), tx.Step(stored, lifecycle.Cancel{}),
			tx.AddLetter(added, lifecycle.HandIn{}, Summary{}, u)); err != nil {
			return err
		}
		if l, err := tx.Letter(stored.ID); err != nil || l.Status != lifecycle.Cancelled {
			return fmt.Errorf("the cancelled letter is %+v: %v", l, err)
		}
		_, err := tx.Letter(added.UUID)
		return err
	}))
}
