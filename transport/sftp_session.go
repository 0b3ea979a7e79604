package transport

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"
	"golang.org/x/sync/errgroup"
)

// inFlight is how many requests may wait for their answers on one connection.
const inFlight = 64

// session is one connection. After a network error or a stall it is not used again.
type session struct {
	*sftp.Client
	home string
	// life is cancelled, with the cause, when the connection ends. Calling end closes the connection.
	life context.Context
	end  context.CancelCauseFunc
	// watchdog ends a session that is stalled, or has long been idle.
	watchdog *time.Timer
	stall    time.Duration
}

// acquire returns an idle or new session for the caller's sole use. The session is closed if ctx ends
// before release is called.
func (c *SFTP) acquire(ctx context.Context) (_ *session, release func(), err error) {
	if ctx.Err() != nil {
		return nil, nil, &Error{Reason: Unreachable, Err: context.Cause(ctx)}
	}
	s := c.takeIdle()
	if s == nil {
		s = &session{home: ".", stall: c.stall}
		s.life, s.end = context.WithCancelCause(context.Background())
		s.watchdog = time.AfterFunc(c.stall, func() { s.end(fmt.Errorf("the server was silent for %v", c.stall)) })
	}
	detach := context.AfterFunc(ctx, func() { s.end(context.Cause(ctx)) })
	if s.Client == nil {
		if err := c.connect(s); err != nil {
			failure := s.failure("connecting to "+c.address, err, Unreachable)
			detach()
			s.watchdog.Stop()
			s.end(err)
			return nil, nil, failure
		}
	}
	return s, func() {
		if !detach() || s.err() != nil {
			s.watchdog.Stop()
			return
		}
		s.watchdog.Reset(c.stall / 4)
		c.mu.Lock()
		defer c.mu.Unlock()
		c.idle = append(c.idle, s)
	}, nil
}

func (c *SFTP) takeIdle() *session {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(c.idle) > 0 {
		s := c.idle[len(c.idle)-1]
		c.idle = c.idle[:len(c.idle)-1]
		if s.err() == nil && s.watchdog.Reset(c.stall) {
			return s
		}
	}
	return nil
}

func (c *SFTP) connect(s *session) error {
	client, err := c.pins.connect(func(config ssh.ClientConfig) (*ssh.Client, error) { return c.handshake(s, config) })
	if err != nil {
		return err
	}
	channel, requests, err := client.OpenChannel("session", nil)
	if err != nil {
		return err
	}
	go ssh.DiscardRequests(requests)
	go io.Copy(io.Discard, channel.Stderr()) // unread stderr would fill the SSH window and block the channel
	if ok, err := channel.SendRequest("subsystem", true, ssh.Marshal(struct{ Name string }{"sftp"})); err != nil {
		return err
	} else if !ok {
		return errors.New("the server does not offer SFTP")
	}
	pipe := watchedChannel{channel, s}
	if s.Client, err = sftp.NewClientPipe(pipe, pipe); err != nil {
		return err
	}
	// 10.7.4.1 does not say whether a login starts in /{username} or above it.
	if _, err := s.Stat("memos"); errors.Is(err, fs.ErrNotExist) {
		if _, err := s.Stat(path.Join("/", c.user, "memos")); err == nil {
			s.home = path.Join("/", c.user)
		}
	}
	return s.err()
}

func (c *SFTP) handshake(s *session, config ssh.ClientConfig) (*ssh.Client, error) {
	dialing, cancel := context.WithTimeout(s.life, 30*time.Second)
	defer cancel()
	conn, err := c.dial(dialing, "tcp", c.address)
	if err != nil {
		return nil, err
	}
	context.AfterFunc(s.life, func() { conn.Close() })
	config.User, config.Auth = c.user, []ssh.AuthMethod{c.login}
	secure, channels, requests, err := ssh.NewClientConn(conn, c.address, &config)
	// The ssh package has no error type for this.
	if err != nil && strings.Contains(err.Error(), "unable to authenticate") {
		return nil, denial("the login was refused; check that the user is the system's SSH user name in Administrativ Adgang," +
			" that the key's public half is uploaded there, and that this machine's IP address is listed")
	} else if err != nil {
		return nil, err
	}
	return ssh.NewClient(secure, channels, requests), nil
}

// watchedChannel counts only SFTP answers as progress: a server that has stalled may
// well go on with SSH's keep-alives.
type watchedChannel struct {
	ssh.Channel
	session *session
}

func (c watchedChannel) Read(p []byte) (int, error) {
	n, err := c.Channel.Read(p)
	if err == nil {
		c.session.watchdog.Reset(c.session.stall)
	}
	return n, c.check(err)
}

func (c watchedChannel) Write(p []byte) (int, error) {
	n, err := c.Channel.Write(p)
	return n, c.check(err)
}

// check ends the session on any error. It never passes on io.EOF, which the sftp
// package would take for the end of a file or a listing.
func (c watchedChannel) check(err error) error {
	if err == nil {
		return nil
	}
	c.session.end(errors.New("the connection was lost"))
	return c.session.err()
}

// err returns why the session has ended, or nil.
func (s *session) err() error { return context.Cause(s.life) }

func (s *session) path(name string) string { return path.Join(s.home, name) }

// denial is a refused login or host key, which a retry cannot fix.
type denial string

func (d denial) Error() string { return string(d) }

// sftpError names the SFTP step that failed. [Error.Error] shows it without the advice that it adds for REST.
type sftpError struct {
	doing string
	cause error
}

func (e sftpError) Error() string { return "SFTP: " + e.doing + ": " + e.cause.Error() }
func (e sftpError) Unwrap() error { return e.cause }

// failure classifies the error of a step that all work depends on, such as connecting or listing. The
// reason is Denied for a refused login, host key or permission.
func (s *session) failure(doing string, err error, otherwise Reason) *Error {
	_, denied := errors.AsType[denial](err)
	switch {
	case denied:
		return &Error{Reason: Denied, Err: sftpError{doing, err}}
	case s.err() != nil:
		err = s.err()
	case s.Client != nil && errors.Is(err, fs.ErrPermission):
		return &Error{Reason: Denied, Err: sftpError{doing, fmt.Errorf("%w; ask Digital Post's service desk to check the system's folders", err)}}
	}
	return &Error{Reason: otherwise, Err: sftpError{doing, err}}
}

// fileFailure classifies the error of a step on one file. Unless the connection was lost, other files
// may still work.
func (s *session) fileFailure(doing string, err error) *Error {
	reason := ServerError
	switch {
	case s.err() != nil:
		reason, err = NoAnswer, s.err()
	case errors.Is(err, fs.ErrNotExist):
		reason = NotFound
	case errors.Is(err, fs.ErrPermission):
		reason = Refused
	}
	return &Error{Reason: reason, Err: sftpError{doing, err}}
}

// forEachConcurrently calls do with 0 to n-1, many at a time, so that round trips overlap.
func forEachConcurrently(n int, do func(i int)) {
	var calls errgroup.Group
	calls.SetLimit(inFlight)
	for i := range n {
		calls.Go(func() error {
			do(i)
			return nil
		})
	}
	_ = calls.Wait()
}
