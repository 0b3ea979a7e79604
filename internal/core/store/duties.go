package store

import (
	"context"
	"sync"
	"time"
)

const (
	dutyLease = 12 * time.Second
	dutyRenew = 2 * time.Second
)

// duties are the kinds of work that only one node does at a time.
type duties struct {
	mu sync.Mutex
	// until is when each duty of this node runs out, and restUntil when it may take one that it gave up.
	until, restUntil map[string]time.Time
}

// OnDuty reports whether a duty is this node's. With SQLite, all are.
func (s *Store) OnDuty(name string) bool {
	s.duties.mu.Lock()
	defer s.duties.mu.Unlock()
	return !s.shared || time.Now().Before(s.duties.until[name])
}

// KeepDuty takes a duty that is free, or renews it. It returns when to do so again.
func (s *Store) KeepDuty(ctx context.Context, name string) (next time.Time, err error) {
	if !s.shared {
		return next, nil
	}
	d, began, had, has := &s.duties, time.Now(), s.OnDuty(name), false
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
			name, s.node, dutyLease.Milliseconds())
		return err
	}); err != nil {
		return next, err
	}
	if has {
		d.set(&d.until, name, began.Add(dutyLease))
	}
	if has && !had {
		s.signals.raise(map[Topic]bool{everything: true})
	}
	return began.Add(dutyRenew), nil
}

// Resign lets another node have a duty. If none takes it, this one has it again in a moment.
func (s *Store) Resign(ctx context.Context, name string) error {
	if !s.shared || !s.OnDuty(name) {
		return nil
	}
	s.duties.set(&s.duties.restUntil, name, time.Now().Add(2*dutyRenew))
	s.duties.set(&s.duties.until, name, time.Time{})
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

func (d *duties) set(times *map[string]time.Time, name string, t time.Time) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if *times == nil {
		*times = map[string]time.Time{}
	}
	(*times)[name] = t
}
