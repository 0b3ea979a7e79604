package transport

import (
	"context"
	"errors"
	"net"
	"os"
	"sync/atomic"
	"time"
)

type dialFunc = func(ctx context.Context, network, address string) (net.Conn, error)

// watchedDialer opens connections that fail once no byte has moved for a while.
// One deadline for a whole call would be too short for 99 MB or too long for a receipt.
func watchedDialer(dial dialFunc, stall time.Duration) dialFunc {
	if dial == nil {
		dial = new(net.Dialer).DialContext
	}
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		ctx, cancel := context.WithTimeout(ctx, min(stall, 30*time.Second))
		defer cancel()
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return &watchedConn{Conn: conn, stall: stall}, nil
	}
}

// watchedConn moves both deadlines on either kind of progress, since a read
// waits for the answer during the whole of an upload.
type watchedConn struct {
	net.Conn
	stall   time.Duration
	stalled atomic.Bool
}

func (c *watchedConn) Read(p []byte) (int, error)  { return c.watch(c.Conn.Read, p) }
func (c *watchedConn) Write(p []byte) (int, error) { return c.watch(c.Conn.Write, p) }

// watch makes a stall final. Otherwise the alert that closes TLS would wait
// as long again, and the other direction would blame a closed connection.
func (c *watchedConn) watch(move func([]byte) (int, error), p []byte) (int, error) {
	if c.stalled.Load() {
		return 0, os.ErrDeadlineExceeded
	}
	_ = c.SetDeadline(time.Now().Add(c.stall)) // a closed connection fails below
	n, err := move(p)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		c.stalled.Store(true)
	} else if err != nil && c.stalled.Load() {
		err = os.ErrDeadlineExceeded
	}
	return n, err
}
