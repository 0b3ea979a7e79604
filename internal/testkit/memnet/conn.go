package memnet

import (
	"bytes"
	"io"
	"net"
	"os"
	"sync"
	"syscall"
	"time"
)

// window is how much a pipe holds before its writer waits. net.Pipe holds
// nothing, which deadlocks TLS when both ends write at once.
const window = 256 << 10

// pipe is one direction of a connection.
type pipe struct {
	changed        *sync.Cond
	data           bytes.Buffer
	reader, writer end
}

type end struct {
	closed   bool
	deadline time.Time
	timer    *time.Timer
}

func newPipe() *pipe { return &pipe{changed: sync.NewCond(new(sync.Mutex))} }

func (e *end) err() error {
	switch {
	case e.closed:
		return net.ErrClosed
	case !e.deadline.IsZero() && !time.Now().Before(e.deadline):
		return os.ErrDeadlineExceeded
	}
	return nil
}

func (p *pipe) update(change func()) {
	p.changed.L.Lock()
	defer p.changed.L.Unlock()
	change()
	p.changed.Broadcast()
}

func (p *pipe) setDeadline(e *end, t time.Time) {
	p.update(func() {
		if e.timer != nil {
			e.timer.Stop()
		}
		e.deadline = t
		if t.After(time.Now()) {
			e.timer = time.AfterFunc(time.Until(t), func() { p.update(func() {}) })
		}
	})
}

type conn struct {
	in, out       *pipe
	local, remote net.Addr
}

func (c *conn) Read(b []byte) (int, error) {
	p := c.in
	p.changed.L.Lock()
	defer p.changed.L.Unlock()
	for ; p.reader.err() == nil; p.changed.Wait() {
		if p.data.Len() > 0 {
			p.changed.Broadcast()
			return p.data.Read(b)
		}
		if p.writer.closed {
			return 0, io.EOF
		}
	}
	return 0, &net.OpError{Op: "read", Net: "tcp", Err: p.reader.err()}
}

func (c *conn) Write(b []byte) (int, error) {
	p := c.out
	p.changed.L.Lock()
	defer p.changed.L.Unlock()
	written := 0
	for ; p.writer.err() == nil; p.changed.Wait() {
		if p.reader.closed {
			return written, &net.OpError{Op: "write", Net: "tcp", Err: syscall.EPIPE}
		}
		n, _ := p.data.Write(b[written:min(len(b), written+window-p.data.Len())])
		if n > 0 {
			p.changed.Broadcast()
		}
		written += n
		if written == len(b) {
			return written, nil
		}
	}
	return written, &net.OpError{Op: "write", Net: "tcp", Err: p.writer.err()}
}

func (c *conn) Close() error {
	c.in.update(func() { c.in.reader.closed = true })
	c.out.update(func() { c.out.writer.closed = true })
	return c.SetDeadline(time.Time{})
}

func (c *conn) LocalAddr() net.Addr  { return c.local }
func (c *conn) RemoteAddr() net.Addr { return c.remote }

func (c *conn) SetDeadline(t time.Time) error {
	c.in.setDeadline(&c.in.reader, t)
	return c.SetWriteDeadline(t)
}

func (c *conn) SetReadDeadline(t time.Time) error {
	c.in.setDeadline(&c.in.reader, t)
	return nil
}

func (c *conn) SetWriteDeadline(t time.Time) error {
	c.out.setDeadline(&c.out.writer, t)
	return nil
}
