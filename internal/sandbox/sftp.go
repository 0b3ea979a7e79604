package sandbox

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"math/big"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/pkg/sftp"
	"golang.org/x/crypto/ssh"
)

// The steps of SFTP, each of which a fault can be injected into.
const (
	OpSFTPLogin  Operation = "sftp-login"
	OpSFTPCreate Operation = "sftp-create"
	OpSFTPWrite  Operation = "sftp-write" // each packet of a file
	OpSFTPClose  Operation = "sftp-close" // of a file that was written
	OpSFTPStat   Operation = "sftp-stat"  // of a file, not a folder
	OpSFTPMove   Operation = "sftp-move"
	OpSFTPList   Operation = "sftp-list"
	OpSFTPRead   Operation = "sftp-read" // the opening of a file
	OpSFTPRemove Operation = "sftp-remove"
)

var sftpOperations = []Operation{OpSFTPLogin, OpSFTPCreate, OpSFTPWrite, OpSFTPClose, OpSFTPStat, OpSFTPMove, OpSFTPList, OpSFTPRead, OpSFTPRemove}

const (
	hostKeyFile = "ssh-host.key"
	sshKeyFile  = "ssh.key"

	sftpReceiptLifetime = 14 * 24 * time.Hour // 10.7.4.1
)

// SFTPAddress returns the SFTP server's host and port, or "" if no system sends by SFTP.
func (s *Sandbox) SFTPAddress() string { return s.sftpAddress }

// startSFTP opens the port, if a system needs it, and serves until the sandbox closes.
func (s *Sandbox) startSFTP(dir string) error {
	var hostKey ssh.Signer
	for _, sys := range s.systems {
		if !sys.SFTP {
			continue
		}
		var err error
		if hostKey, err = openSSHKey(dir, hostKeyFile); err != nil {
			return err
		}
		if err := sys.openAccount(filepath.Join(dir, "systems", sys.Name), hostKey.PublicKey()); err != nil {
			return fmt.Errorf("system %q: %w", sys.Name, err)
		}
	}
	if hostKey == nil {
		return nil
	}
	l, err := s.options.Listen("tcp", s.options.SFTPAddress)
	if err != nil {
		return fmt.Errorf("open the SFTP port: %w; choose another SFTP address", err)
	}
	s.sftpAddress = reachable(l.Addr())
	context.AfterFunc(s.ctx, func() { l.Close() })
	s.running.Go(func() {
		for conn, err := l.Accept(); err == nil; conn, err = l.Accept() {
			s.running.Go(func() { s.serveSSH(conn, hostKey) })
		}
	})
	return nil
}

func (sys *system) openAccount(dir string, hostKey ssh.PublicKey) error {
	key, err := openSSHKey(dir, sshKeyFile)
	if err != nil {
		return err
	}
	sys.sshKey, sys.files, sys.archives = key.PublicKey(), files{}, map[string]bool{}
	sys.receipts.lifetime = sftpReceiptLifetime
	id := uuid.NewSHA1(uuid.Nil, []byte(sys.Name))
	sys.credentials.SSHUser = new(big.Int).SetBytes(id[:]).Text(62) // 10.7.4.1
	sys.credentials.SSHKeyFile = filepath.Join(dir, sshKeyFile)
	sys.credentials.SSHHostKey = strings.TrimSpace(string(ssh.MarshalAuthorizedKey(hostKey)))
	return nil
}

func openSSHKey(dir, name string) (ssh.Signer, error) {
	f, err := readOrCreate(dir, func() (files, error) {
		block, err := ssh.MarshalPrivateKey(newSSHKey(), "")
		if err != nil {
			return nil, err
		}
		return files{name: pem.EncodeToMemory(block)}, nil
	}, name)
	if err != nil {
		return nil, err
	}
	key, err := ssh.ParsePrivateKey(f[name])
	if err != nil {
		return nil, unusable(dir, name, err)
	}
	return key, nil
}

func newSSHKey() ed25519.PrivateKey {
	_, key, _ := ed25519.GenerateKey(nil) // the system's randomness does not fail
	return key
}

// sftpConnection is one SSH connection.
type sftpConnection struct {
	*Sandbox
	ctx        context.Context // ends with the connection
	disconnect func()
	system     *system
}

func (s *Sandbox) serveSSH(conn net.Conn, hostKey ssh.Signer) {
	life, end := context.WithCancel(s.ctx)
	defer end()
	context.AfterFunc(life, func() { conn.Close() })
	v := &sftpConnection{Sandbox: s, ctx: life, disconnect: func() {
		end()
		conn.Close()
	}}

	s.mu.Lock()
	if s.takeFault(&call{operation: OpSFTPLogin}, WrongHostKey).Kind != "" {
		hostKey, _ = ssh.NewSignerFromKey(newSSHKey())
	}
	s.mu.Unlock()
	config := &ssh.ServerConfig{PublicKeyCallback: v.logIn}
	config.AddHostKey(hostKey)
	_, channels, requests, err := ssh.NewServerConn(conn, config)
	if err != nil {
		s.options.Log.Warn("SSH handshake failed", "error", err)
		return
	}
	s.running.Go(func() { ssh.DiscardRequests(requests) })
	for c := range channels {
		if c.ChannelType() != "session" {
			c.Reject(ssh.Prohibited, "the server has only SFTP")
		} else if channel, requests, err := c.Accept(); err == nil {
			s.running.Go(func() { v.serveChannel(channel, requests) })
		}
	}
}

func (v *sftpConnection) logIn(meta ssh.ConnMetadata, key ssh.PublicKey) (*ssh.Permissions, error) {
	for _, sys := range v.systems {
		if sys.SFTP && sys.credentials.SSHUser == meta.User() && bytes.Equal(sys.sshKey.Marshal(), key.Marshal()) {
			v.system = sys
			_, err := v.step(&call{operation: OpSFTPLogin}, func(time.Time) answer { return stepDone })
			return nil, err
		}
	}
	return nil, errors.New("no system has this user name and key")
}

func (v *sftpConnection) serveChannel(channel ssh.Channel, requests <-chan *ssh.Request) {
	for r := range requests {
		var subsystem struct{ Name string }
		wanted := r.Type == "subsystem" && ssh.Unmarshal(r.Payload, &subsystem) == nil && subsystem.Name == "sftp"
		r.Reply(wanted, nil)
		if wanted {
			v.running.Go(func() { ssh.DiscardRequests(requests) })
			handlers := sftp.Handlers{FileGet: v, FilePut: v, FileCmd: v, FileList: v}
			sftp.NewRequestServer(channel, handlers, sftp.WithStartDirectory(v.home())).Serve()
			channel.SendRequest("exit-status", false, make([]byte, 4))
			break
		}
	}
	channel.Close()
}

// The outcomes of a step, as the HTTP statuses that [Request] shows.
var (
	stepDone    = answer{status: http.StatusOK}
	stepDenied  = answer{status: http.StatusForbidden}
	stepMissing = answer{status: http.StatusNotFound}
	stepFailed  = answer{status: http.StatusInternalServerError}
)

// step performs one SFTP operation as a REST call is performed: with the lock held, subject to faults,
// and recorded among the requests. It turns the status into an SFTP error.
func (v *sftpConnection) step(c *call, do work) ([]byte, error) {
	if v.ctx.Err() != nil {
		return nil, net.ErrClosed // requests that were queued behind a stall are lost with it
	}
	began := time.Now()
	c.system = v.system
	reply := v.perform(c, do)
	if c.operation != OpSFTPWrite || reply.status != stepDone.status {
		v.record(Request{At: began, System: v.system.Name, Operation: c.operation, Status: reply.status, Letters: c.memos, Fault: c.fault})
	}
	switch c.fault {
	case Stall:
		<-v.ctx.Done()
	case SlowAnswer:
		wait, cancel := context.WithTimeout(v.ctx, slowAnswerDelay)
		defer cancel()
		<-wait.Done()
	}
	switch reply.status {
	case 0:
		v.disconnect()
		return nil, net.ErrClosed
	case stepDone.status:
		return reply.body, nil
	case stepMissing.status:
		return nil, fs.ErrNotExist
	case stepDenied.status, http.StatusUnauthorized:
		return nil, sftp.ErrSSHFxPermissionDenied
	}
	return nil, sftp.ErrSSHFxFailure
}
