package transport

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"regexp"
	"sync"
	"time"

	"golang.org/x/crypto/ssh"
)

// SFTPOptions describe one SFTP sender system as registered in Administrativ Adgang.
type SFTPOptions struct {
	// Address is the server's host and port.
	Address string
	// User is the system's "SSH brugernavn".
	User string
	// Key is the private key; see [LoadSSHKey].
	Key ssh.Signer
	// HostKeys are the only keys that the server may have, and there must be one.
	// Each is a known_hosts line, a public key, or a fingerprint that starts with "SHA256:".
	HostKeys []string
	// StallTimeout ends a call that gets no answer for this long. Zero means two minutes.
	StallTimeout time.Duration
	// DialContext, if set, opens the connections.
	DialContext func(ctx context.Context, network, address string) (net.Conn, error)
}

// SFTP uses Digital Post's SFTP server as one system (10.7.4). It is safe for
// concurrent use. Each call under way has a connection to itself, so none waits for
// another. Connections are opened when needed, and kept for a short while.
type SFTP struct {
	address, user string
	login         ssh.AuthMethod
	pins          *pins
	stall         time.Duration
	dial          dialFunc

	mu        sync.Mutex
	idle      []*session
	leftovers []string // what broken uploads may have left in memos/tmp
}

// NewSFTP checks the options. It opens no connection.
func NewSFTP(o SFTPOptions) (*SFTP, error) {
	if host, port, err := net.SplitHostPort(o.Address); err != nil || host == "" || port == "" {
		return nil, errors.New("the SFTP address must have the form HOST:PORT")
	}
	if o.User == "" || o.Key == nil {
		return nil, errors.New("the SSH user name or the private key is missing")
	}
	if o.StallTimeout < 0 {
		return nil, errors.New("the stall timeout must not be negative")
	}
	pins, err := parsePins(o.HostKeys)
	if err != nil {
		return nil, err
	}
	if o.DialContext == nil {
		o.DialContext = new(net.Dialer).DialContext
	}
	return &SFTP{address: o.Address, user: o.User, login: ssh.PublicKeys(o.Key), pins: pins,
		stall: cmp.Or(o.StallTimeout, 2*time.Minute), dial: o.DialContext}, nil
}

// Close closes idle connections.
func (c *SFTP) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range c.idle {
		s.end(net.ErrClosed)
	}
	c.idle = nil
}

var archiveID = regexp.MustCompile(`^[[:xdigit:]]{8}(-[[:xdigit:]]{4}){3}-[[:xdigit:]]{12}$`)

// Upload sends a tar.lzma archive of exactly size bytes: it writes it to
// memos/tmp, checks its size there, and moves it to memos (10.7.4.1). The id is a UUID
// that has not been used before, and becomes the TransmissionID of the receipts.
//
// Digital Post sees nothing until the move, so a failed upload may have arrived only if it was the
// move that failed.
func (c *SFTP) Upload(ctx context.Context, id string, archive io.Reader, size int64) error {
	if !archiveID.MatchString(id) || archive == nil || size <= 0 {
		// Digital Post would ignore another name, and send no receipt.
		return errors.New("an upload needs a UUID, an archive and its size in bytes")
	}
	s, release, err := c.acquire(ctx)
	if err != nil {
		return err
	}
	defer release()
	c.removeLeftovers(s)
	name := id + ".tar.lzma"
	staged := "memos/tmp/" + name
	if err := s.write(staged, archive, size); err != nil {
		c.noteLeftover(staged)
		return s.failure("writing to memos/tmp", err, Unreachable)
	}
	if err := s.Rename(s.path(staged), s.path("memos/"+name)); err != nil {
		c.noteLeftover(staged)
		return s.failure("moving the archive to memos", err, NoAnswer)
	}
	return nil
}

func (s *session) write(name string, content io.Reader, size int64) error {
	f, err := s.OpenFile(s.path(name), os.O_WRONLY|os.O_CREATE|os.O_TRUNC)
	if err != nil {
		return err
	}
	_, err = f.ReadFromWithConcurrency(content, inFlight)
	if err := cmp.Or(err, f.Close()); err != nil {
		return err
	}
	info, err := s.Stat(s.path(name))
	if err == nil && info.Size() != size {
		return fmt.Errorf("the server has %d bytes of the archive's %d", info.Size(), size)
	}
	return err
}

// noteLeftover remembers a file for a later upload to remove. The folder cannot be
// listed, so nobody else could find it.
func (c *SFTP) noteLeftover(name string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.leftovers = append(c.leftovers, name)
}

func (c *SFTP) removeLeftovers(s *session) {
	c.mu.Lock()
	names := c.leftovers
	c.leftovers = nil
	c.mu.Unlock()
	forEachConcurrently(len(names), func(i int) {
		if err := s.Remove(s.path(names[i])); err != nil && s.err() != nil {
			c.noteLeftover(names[i])
		}
	})
}
