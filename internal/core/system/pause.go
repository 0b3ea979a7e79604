package system

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/transport"
)

// Job returns a job that makes one kind of call. It runs step only while this node is the
// system's leader, and neither an operator nor a refusal has paused that kind.
func (s *System) Job(name string, call Call, topic store.Topic, step func(context.Context) (time.Time, error)) job.Job {
	return job.Job{
		Name: name, Log: s.Log,
		Wake: s.store.Watcher(topic),
		Step: func(ctx context.Context) (time.Time, error) {
			if !s.store.IsLeader(s.leaderKey()) {
				return time.Time{}, nil
			}
			pauses, err := s.Pauses(s.store.Read(ctx), call)
			if err != nil {
				return time.Time{}, err
			}
			for _, p := range pauses {
				if !job.Due(p.RetryAt) {
					return p.RetryAt, nil
				}
			}
			return step(ctx)
		},
	}
}

// Pauses returns the pauses that stop a kind of call.
func (s *System) Pauses(r store.Reader, call Call) ([]store.Pause, error) {
	pauses, err := r.Pauses(s.Name)
	return slices.DeleteFunc(pauses, func(p store.Pause) bool {
		return !Stops(p, call)
	}), err
}

// Stops reports whether a pause stops a kind of call.
func Stops(p store.Pause, call Call) bool {
	return p.Calls == "" || p.Calls == string(call) || call == Send && slices.Contains(store.SendingPauses[:], p.Calls)
}

// react acts on a call's result, and returns it. A poll that Digital Post denies is paused, and no other kind of
// call with it. If Digital Post could not be reached, and not because we gave up, this node resigns as leader.
func (s *System) react(ctx context.Context, call Call, result error, gaveUp bool) error {
	failure, failed := errors.AsType[*transport.Error](result)
	switch {
	case failed && failure.Reason == transport.Unreachable && !gaveUp:
		_ = s.store.Resign(ctx, s.leaderKey()) // another node may get through; if this fails, the lease runs out
	case !slices.Contains(Polls(s.System), call):
	case failed && failure.Reason == transport.Denied:
		return errors.Join(result, s.store.Write(ctx, func(tx *store.Tx) error { return tx.PauseCalls(s.Name, string(call), note.Of(failure)) }))
	case result == nil:
		// Failing to end a pause must not turn the call's success into a failure. The next call ends it.
		if pauses, _ := s.Pauses(s.store.Read(ctx), call); len(pauses) > 0 {
			_ = s.store.Write(ctx, func(tx *store.Tx) error { return tx.EndPause(s.Name, string(call)) })
		}
	}
	return result
}

// EndNeedlessPauses ends the pauses of calls that the system is no longer configured to make, since no success would.
func (s *System) EndNeedlessPauses(tx *store.Tx) error {
	pauses, err := tx.Pauses(s.Name)
	for _, p := range pauses {
		sending := s.Send != "" && slices.Contains(store.SendingPauses[:], p.Calls)
		if p.Calls != "" && !sending && !slices.Contains(Polls(s.System), Call(p.Calls)) {
			err = errors.Join(err, tx.EndPause(s.Name, p.Calls))
		}
	}
	return err
}
