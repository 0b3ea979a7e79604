package outbox

import (
	"context"
	"fmt"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
)

// A queue with ampleRoom for more letters cannot fill within ampleFor, so it is not counted again until then.
const (
	ampleRoom = 10_000
	ampleFor  = 200 * time.Millisecond
)

// Room returns why a system takes no more letters now, or nil.
func Room(r store.Reader, s *config.System) error {
	_, err := roomLeft(r, s)
	return err
}

func roomLeft(r store.Reader, s *config.System) (int, error) {
	queued, err := r.CountQueued(s.Name)
	if err == nil && queued >= s.MaxQueued {
		err = fault.New(fault.QueueFull, "system", fmt.Sprintf("has %d letters queued, which is its limit; try again when some have left", queued))
	}
	return s.MaxQueued - queued, err
}

// room is [Room] for single letters, which come too often to count the queue for each.
func (s *sender) room(ctx context.Context) error {
	if counted := s.ampleAt.Load(); counted != nil && time.Since(*counted) < ampleFor {
		return nil
	}
	now := time.Now()
	left, err := roomLeft(s.store.Read(ctx), s.System.System)
	if err == nil && left > ampleRoom {
		s.ampleAt.Store(&now)
	}
	return err
}
