package store

import "sync"

// Topic names a kind of change that a worker can wait for with [Store.Watch]. A commit that makes such
// a change is said to raise the topic.
type Topic struct{ kind, name string }

// NewEvents is raised by every event.
var NewEvents = Topic{kind: "events"}

// Queue is raised when a system's letters may have become due.
func Queue(system string, urgent bool) Topic {
	if urgent {
		return Topic{"urgent", system}
	}
	return Topic{"bulk", system}
}

type signals struct {
	mu      sync.Mutex
	waiting map[Topic]chan struct{}
}

// Watch returns a channel that is closed after the next commit that touches the
// topic. Take it before reading, and no change is missed.
func (s *Store) Watch(t Topic) <-chan struct{} {
	if s.shared {
		s.watching.Do(func() { s.running.Go(s.watchOtherNodes) })
	}
	s.signals.mu.Lock()
	defer s.signals.mu.Unlock()
	if s.signals.waiting == nil {
		s.signals.waiting = map[Topic]chan struct{}{}
	}
	if s.signals.waiting[t] == nil {
		s.signals.waiting[t] = make(chan struct{})
	}
	return s.signals.waiting[t]
}

// Watcher returns a function that calls [Store.Watch] for a topic, to be used as a job's Wake.
func (s *Store) Watcher(t Topic) func() <-chan struct{} {
	return func() <-chan struct{} { return s.Watch(t) }
}

// everything wakes every watcher but those of [Clock].
var everything = Topic{kind: "everything"}

func (s *signals) raise(topics map[Topic]bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for t, changed := range s.waiting {
		if topics[t] || topics[everything] && t != Clock {
			close(changed)
			delete(s.waiting, t)
		}
	}
}
