// Package system connects the gateway to Digital Post for one registered system. It holds the system's
// REST and SFTP clients, and pauses a kind of call when Digital Post denies it.
package system

import (
	"context"
	"crypto/x509"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/transport"
)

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
	if c.CertFile != "" {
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
	return job.Job{Name: "duty", Log: log, Step: func(ctx context.Context) (time.Time, error) {
		next, err := st.KeepLeadership(ctx, name)
		if err != nil {
			// Hide the error, or the job would back off and letters would wait after the store is up
			// again. Other jobs log that it is down.
			return time.Now().Add(time.Second), nil
		}
		return next, nil
	}}
}
