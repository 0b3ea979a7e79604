// Package clamd scans a stream for viruses with ClamAV's daemon.
//
// A stream is clean only if all of it was sent and clamd then answered with exactly "stream: OK". Any other answer
// that names no virus is an error. Set AlertExceedsMax in clamd.conf: without it, clamd also answers OK for
// content that its limits kept it from scanning, and this package cannot tell.
package clamd

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"time"
)

const (
	stallTimeout = 30 * time.Second // to connect, to send a chunk, or for a short exchange
	scanTimeout  = 5 * time.Minute  // for the verdict; clamd's MaxScanTime defaults to 2 minutes
	chunkSize    = 64 << 10
	lengthSize   = 4
	maxReply     = 1 << 10
)

// ErrTooLarge means that a limit in clamd.conf kept clamd from scanning all of a
// stream. Trying again does not help until the limit is raised.
var ErrTooLarge = errors.New("too large for clamd to scan")

// Client talks to one clamd, on a new connection for each call.
type Client struct {
	// Address is host:port, or the path of a Unix socket.
	Address string
	// Dial replaces the network if it is not nil.
	Dial func(ctx context.Context, network, address string) (net.Conn, error)
}

// Scan streams r to clamd and returns the name of the signature that it matches.
// It is clean if the name is empty and the error nil. An error from r is returned as it is.
func (c Client) Scan(ctx context.Context, r io.Reader) (signature string, err error) {
	s, err := c.open(ctx, "INSTREAM")
	if err != nil {
		return "", err
	}
	defer s.close()

	chunk := make([]byte, lengthSize+chunkSize)
	for ended := false; !ended; {
		n, err := r.Read(chunk[lengthSize:])
		ended = err == io.EOF
		if err != nil && !ended {
			return "", err
		}
		if n == 0 {
			continue // An empty chunk would end the stream.
		}
		binary.BigEndian.PutUint32(chunk, uint32(n))
		if err := s.send(chunk[:lengthSize+n]); err != nil {
			return "", s.explain(ctx, err)
		}
	}
	if err := s.send(make([]byte, lengthSize)); err != nil {
		return "", s.explain(ctx, err)
	}
	reply, err := s.reply(scanTimeout)
	if err != nil {
		return "", failure(ctx, "wait for the verdict", err)
	}
	return verdict(reply)
}

// Ping checks that clamd answers.
func (c Client) Ping(ctx context.Context) error {
	s, err := c.open(ctx, "PING")
	if err != nil {
		return err
	}
	defer s.close()
	reply, err := s.reply(stallTimeout)
	if err != nil {
		return failure(ctx, "wait for the answer to PING", err)
	}
	if reply != "PONG" {
		return unexpected(reply)
	}
	return nil
}

func verdict(reply string) (signature string, err error) {
	if reply == "stream: OK" {
		return "", nil
	}
	if strings.HasPrefix(reply, "INSTREAM size limit exceeded") {
		return "", fmt.Errorf("%w: raise StreamMaxLength in clamd.conf", ErrTooLarge)
	}
	rest, ofStream := strings.CutPrefix(reply, "stream: ")
	signature, found := strings.CutSuffix(rest, " FOUND")
	if !ofStream || !found || signature == "" {
		return "", unexpected(reply)
	}
	// AlertExceedsMax reports a limit in the form of a finding, but it is no virus.
	if limit, ok := strings.CutPrefix(signature, "Heuristics.Limits.Exceeded"); ok {
		return "", fmt.Errorf("%w: raise the limit %q in clamd.conf", ErrTooLarge, strings.TrimPrefix(limit, "."))
	}
	return signature, nil
}

func unexpected(reply string) error {
	return fmt.Errorf("clamd: unexpected answer %.100q; check its address and its log", reply)
}

func failure(ctx context.Context, step string, err error) error {
	if ctx.Err() != nil {
		return fmt.Errorf("clamd: %s: %w", step, ctx.Err())
	}
	return fmt.Errorf("clamd: %s: %w; check that it is running, and its log", step, err)
}

// exchange is the connection of one command. It closes when its context ends.
type exchange struct {
	conn net.Conn
	stop func() bool
}

func (c Client) open(ctx context.Context, command string) (exchange, error) {
	dial, network := c.Dial, "tcp"
	if dial == nil {
		dial = new(net.Dialer).DialContext
	}
	if strings.ContainsAny(c.Address, `/\`) || !strings.Contains(c.Address, ":") {
		network = "unix"
	}
	dialCtx, cancel := context.WithTimeout(ctx, stallTimeout)
	defer cancel()
	conn, err := dial(dialCtx, network, c.Address)
	if err != nil {
		return exchange{}, failure(ctx, "connect", err)
	}
	s := exchange{conn: conn, stop: context.AfterFunc(ctx, func() { conn.Close() })}
	// The prefix z makes a zero byte end both the command and the reply.
	if err := s.send([]byte("z" + command + "\x00")); err != nil {
		s.close()
		return exchange{}, failure(ctx, "send "+command, err)
	}
	return s, nil
}

func (s exchange) close() {
	s.stop()
	s.conn.Close()
}

func (s exchange) send(b []byte) error {
	if err := s.conn.SetWriteDeadline(time.Now().Add(stallTimeout)); err != nil {
		return err
	}
	_, err := s.conn.Write(b)
	return err
}

func (s exchange) reply(timeout time.Duration) (string, error) {
	if err := s.conn.SetReadDeadline(time.Now().Add(timeout)); err != nil {
		return "", err
	}
	reply, err := bufio.NewReaderSize(s.conn, maxReply).ReadSlice(0)
	if err != nil {
		return "", err
	}
	return string(reply[:len(reply)-1]), nil
}

// explain returns why an upload broke off: clamd may have said so before it hung up.
func (s exchange) explain(ctx context.Context, sendErr error) error {
	if reply, err := s.reply(time.Second); err == nil {
		if _, err := verdict(reply); err != nil {
			return err
		}
	}
	return failure(ctx, "send the stream", sendErr)
}
