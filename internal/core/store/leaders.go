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

// leaderships tracks the work that this node leads. Such work has a name, and only one of the nodes
// that share a database does it at a time.
type leaderships struct {
	mu sync.Mutex
	// By the work's name: until is when this node's lease ends, and restUntil is when the node may
	// lead again after it has resigned.
	until, restUntil map[string]time.Time
}

// IsLeader reports whether this node leads the named work. With SQLite there is only one node, so it
// always does.
func (s *Store) IsLeader(name string) bool {
	s.leaderships.mu.Lock()
	defer s.leaderships.mu.Unlock()
	return !s.shared || time.Now().Before(s.leaderships.until[name])
}

// KeepLeadership makes this node the leader of the named work if no other node is, or renews its
// lease. It returns when to call it again.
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
	// The lease runs by the database's clock, so that the nodes' clocks need not agree. A leader with
	// no database session is taken for dead; if it is alive, it finds out at its next renewal.
	if err := s.Write(ctx, func(tx *Tx) (err error) {
		const now = `(extract(epoch FROM clock_timestamp()) * 1000)::bigint`
		has, err = tx.execChanged(`INSERT INTO duties (name, node, lease_until) VALUES ($1, $2, `+now+` + $3) ON CONFLICT (name) DO UPDATE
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

// Resign lets another node lead the named work. If none does, this node leads it again after a few
// seconds.
func (s *Store) Resign(ctx context.Context, name string) error {
	if !s.shared || !s.IsLeader(name) {
		return nil
	}
	s.leaderships.set(&s.leaderships.restUntil, name, time.Now().Add(2*leaderRenew))
	s.leaderships.set(&s.leaderships.until, name, time.Time{})
	return s.Write(ctx, func(tx *Tx) error { return tx.exec(`DELETE FROM duties WHERE name = $1 AND node = $2`, name, s.node) })
}

// resignAll gives up all that this node leads, so that other nodes can take over at once. If it fails,
// they wait for the leases to end.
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
