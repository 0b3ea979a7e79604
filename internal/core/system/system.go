// Package system connects the gateway to Digital Post for one registered system. It holds the system's
// REST and SFTP clients, and pauses its calls when Digital Post denies it access.
package system

import (
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/transport"
)

// retryPause is how long a system that was denied access waits before it tries again. The cause is
// often mended in Administrativ Adgang, Digital Post's portal, where the gateway cannot see it.
const retryPause = 5 * time.Minute

// Dialer opens connections.
type Dialer = func(ctx context.Context, network, address string) (net.Conn, error)

// System is one configured system.
type System struct {
	*config.System
	// REST is nil for a system that sends by SFTP and has no REST settings.
	REST *transport.Client
	// SFTP is nil unless the system sends by SFTP.
	SFTP  *transport.SFTP
	Log   *slog.Logger
	store *store.Store
	calls *Calls
}

// New loads the system's certificates and keys. It opens no connection.
func New(c *config.System, st *store.Store, calls *Calls, dial Dialer, log *slog.Logger) (_ *System, err error) {
	s := &System{System: c, Log: log.With("system", c.Name), store: st, calls: calls}
	if c.HasREST() {
		s.REST, err = NewREST(c, dial)
	}
	if err == nil && c.Send == config.SFTP {
		s.SFTP, err = NewSFTP(c.SFTP, dial)
	}
	if err != nil {
		return nil, fmt.Errorf("system %q: %w", c.Name, err)
	}
	return s, nil
}

// NewSFTP returns an account's client of the SFTP server.
func NewSFTP(a *config.SFTPAccount, dial Dialer) (*transport.SFTP, error) {
	key, err := transport.LoadSSHKey(string(a.KeyFile), string(a.Passphrase))
	if err != nil {
		return nil, err
	}
	return transport.NewSFTP(transport.SFTPOptions{Address: a.Address, User: a.User, Key: key, HostKeys: a.HostKey, DialContext: dial})
}

// NewREST returns a system's client of the REST API.
func NewREST(c *config.System, dial Dialer) (_ *transport.Client, err error) {
	o := transport.Options{URL: c.URL, APIKey: string(c.APIKey), DialContext: dial}
	if o.Certificate, err = Load(c.KeyPair); err != nil {
		return nil, err
	}
	if o.RootCAs, err = Roots(c.CAFile); err != nil {
		return nil, err
	}
	if c.Proxy != "" {
		o.Proxy, _ = url.Parse(string(c.Proxy)) // config has checked it
	}
	return transport.NewClient(o)
}

// Roots returns the certificates in a ca_file. With no file it returns nil, which means the machine's
// own roots.
func Roots(file config.Path) (*x509.CertPool, error) {
	if file == "" {
		return nil, nil
	}
	certificates, err := transport.ReadCertificates(string(file))
	pool := x509.NewCertPool()
	for _, c := range certificates {
		pool.AddCert(c)
	}
	return pool, err
}

// Close closes the system's connections.
func (s *System) Close() {
	if s.REST != nil {
		s.REST.Close()
	}
	if s.SFTP != nil {
		s.SFTP.Close()
	}
}

// leaderKey names the work of calling Digital Post for this system. Only its leader makes calls, so
// that one rate limiter paces them all, and no node changes a list that another is paging through.
func (s *System) leaderKey() string { return "system " + s.Name }

// LeaderJob returns the job that makes this node the system's leader whenever no other node is.
func (s *System) LeaderJob() job.Job { return LeaderJob(s.store, s.leaderKey(), s.Log) }

// LeaderJob returns the job that makes this node the leader of the named work whenever no other node
// is, and renews its lease.
func LeaderJob(st *store.Store, name string, log *slog.Logger) job.Job {
	return job.Job{Log: log.With("job", "duty"), Step: func(ctx context.Context) (time.Time, error) {
		next, err := st.KeepLeadership(ctx, name)
		if err != nil {
			// Hide the error, or the job would back off and letters would wait after the store is up
			// again. Other jobs log that it is down.
			return time.Now().Add(time.Second), nil
		}
		return next, nil
	}}
}

// Job returns a job that runs step only while this node is the system's leader and the system is not
// paused.
func (s *System) Job(name string, topic store.Topic, step func(context.Context) (time.Time, error)) job.Job {
	return job.Job{
		Log:  s.Log.With("job", name),
		Wake: s.store.Watcher(topic),
		Step: func(ctx context.Context) (time.Time, error) {
			if !s.store.IsLeader(s.leaderKey()) {
				return time.Time{}, nil
			}
			pause, err := s.store.Read(ctx).Pause(s.Name)
			if err != nil {
				return time.Time{}, err
			}
			if pause != nil && !job.Due(pause.RetryAt) {
				return pause.RetryAt, nil
			}
			return step(ctx)
		},
	}
}

// Observe counts a call, and returns its error. If Digital Post denied access, the system is paused,
// and a later success ends that pause. If Digital Post could not be reached, this node resigns as
// leader.
func (s *System) Observe(ctx context.Context, call Call, result error) error {
	s.Count(ctx, call, result)
	if failure, ok := errors.AsType[*transport.Error](result); ok && failure.Reason == transport.Denied {
		return errors.Join(result, s.store.Write(ctx, func(tx *store.Tx) error { return s.pauseAfterDenial(tx, failure) }))
	} else if ok && failure.Reason == transport.Unreachable && ctx.Err() == nil {
		_ = s.store.Resign(ctx, s.leaderKey()) // another node may get through; if this fails, the lease runs out
	}
	if result != nil {
		return result
	}
	// Failing to end a pause must not turn the call's success into a failure.
	// The next call ends it.
	if pause, _ := s.store.Read(ctx).Pause(s.Name); pause != nil && job.Due(pause.RetryAt) {
		_ = s.store.Write(ctx, s.resumeAfterDenial)
	}
	return nil
}

// pauseAfterDenial pauses the system for retryPause, unless an operator has paused it.
func (s *System) pauseAfterDenial(tx *store.Tx, failure *transport.Error) error {
	earlier, err := tx.Pause(s.Name)
	if err != nil || earlier != nil && earlier.RetryAt.IsZero() {
		return err
	}
	pause := store.Pause{Reason: note.Of(failure), Since: tx.Now, RetryAt: tx.Now.Add(retryPause)}
	if earlier != nil {
		pause.Since = earlier.Since
		return tx.SavePause(s.Name, pause)
	}
	s.Log.Error("system paused; letters stay queued", "reason", pause.Reason, "traceparent", failure.Traceparent)
	return errors.Join(tx.SavePause(s.Name, pause), tx.AddEvent(store.Event{Type: store.SystemPaused, System: s.Name,
		Detail: store.Detail{Note: pause.Reason, Traceparent: failure.Traceparent, NextAttempt: pause.RetryAt}}))
}

// resumeAfterDenial ends a pause whose RetryAt has come. An operator's pause has none, and stays.
func (s *System) resumeAfterDenial(tx *store.Tx) error {
	if pause, err := tx.Pause(s.Name); err != nil || pause == nil || !job.Due(pause.RetryAt) {
		return err
	}
	s.Log.Info("system resumed")
	return errors.Join(tx.EndPause(s.Name), tx.AddEvent(store.Event{Type: store.SystemResumed, System: s.Name}))
}
