package store

import (
	"context"
	"sync"
	"time"
)

const (
	leaderLease = 12 * time.Second
	leaderRenew = 2 * time.Second
)

// leaderships are the kinds of work that only one node does at a time.
type leaderships struct {
	mu sync.Mutex
	// until is when each duty of this node runs out, and restUntil when it may take one that it gave up.
	until, restUntil map[string]time.Time
}

// IsLeader reports whether a duty is this node's. With SQLite, all are.
func (s *Store) IsLeader(name string) bool {
	s.leaderships.mu.Lock()
	defer s.leaderships.mu.Unlock()
	return !s.shared || time.Now().Before(s.leaderships.until[name])
}

// KeepLeadership takes a duty that is free, or renews it. It returns when to do so again.
func (s *Store) KeepLeadership(ctx context.Context, name string) (next time.Time, err error) {
	if !s.shared {
		return next, nil
	}
	d, began, had, has := &s.leaderships, time.Now(), s.IsLeader(name), false
	d.mu.Lock()
	rest := d.restUntil[name]
	d.mu.Unlock()
	if began.Before(rest) {
		return rest, nil
	}
	// By the database's clock, so that the nodes' clocks need not agree. A node that has
	// no session is taken for dead; if it is not, it finds out at its next renewal.
	if err := s.Write(ctx, func(tx *Tx) (err error) {
		const now = `(extract(epoch FROM clock_timestamp()) * 1000)::bigint`
		has, err = tx.affect(`INSERT INTO duties (name, node, lease_until) VALUES ($1, $2, `+now+` + $3) ON CONFLICT (name) DO UPDATE
			SET node = excluded.node, lease_until = excluded.lease_until WHERE duties.node = excluded.node OR duties.lease_until < `+now+`
			OR NOT EXISTS (SELECT 1 FROM pg_stat_activity WHERE application_name = duties.node)`,
			name, s.node, leaderLease.Milliseconds())
		return err
	}); err != nil {
		return next, err
	}
	if has {
		d.set(&d.until, name, began.Add(leaderLease))
	}
	if has && !had {
		s.signals.raise(map[Topic]bool{everything: true})
	}
	return began.Add(leaderRenew), nil
}

// Resign lets another node have a duty. If none takes it, this one has it again in a moment.
func (s *Store) Resign(ctx context.Context, name string) error {
	if !s.shared || !s.IsLeader(name) {
		return nil
	}
	s.leaderships.set(&s.leaderships.restUntil, name, time.Now().Add(2*leaderRenew))
	s.leaderships.set(&s.leaderships.until, name, time.Time{})
	return s.Write(ctx, func(tx *Tx) error { return tx.exec(`DELETE FROM duties WHERE name = $1 AND node = $2`, name, s.node) })
}

// resignAll spares the other nodes the wait. If it fails, the leases run out.
func (s *Store) resignAll() {
	if s.shared {
		ctx, cancel := context.WithTimeout(context.Background(), 2*time.Second)
		defer cancel()
		_, _ = s.db.ExecContext(ctx, `DELETE FROM duties WHERE node = $1`, s.node)
	}
}

func (d *leaderships) set(times *map[string]time.Time, name string, t time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if *times == nil {
		*times = map[string]time.Time{}
	}
	(*times)[name] = t
}
