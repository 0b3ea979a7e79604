// Package memnet is a network in memory, for tests. Its connections block only on
// channels and conditions, so real HTTP, TLS and SSH run under testing/synctest's clock.
package memnet

import (
	"context"
	"net"
	"net/netip"
	"strconv"
	"sync"
	"syscall"
)

// Network joins listeners and dialers by port; host names are ignored.
// The zero value is ready for use.
type Network struct {
	mu        sync.Mutex
	listeners map[uint16]*listener
	assigned  uint16
}

// Listen opens the port of a "host:port" address. Port 0 picks a free one.
func (n *Network) Listen(_, address string) (net.Listener, error) {
	port, err := portOf(address)
	if err != nil {
		return nil, err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if port == 0 {
		n.assigned++
		port = 40000 + n.assigned
	}
	if n.listeners[port] != nil {
		return nil, &net.OpError{Op: "listen", Net: "tcp", Addr: loopback(port), Err: syscall.EADDRINUSE}
	}
	if n.listeners == nil {
		n.listeners = map[uint16]*listener{}
	}
	l := &listener{network: n, port: port, incoming: make(chan net.Conn), closed: make(chan struct{})}
	n.listeners[port] = l
	return l, nil
}

// DialContext connects to a listener. Both ends see the other at 127.0.0.1.
func (n *Network) DialContext(ctx context.Context, _, address string) (net.Conn, error) {
	port, err := portOf(address)
	if err != nil {
		return nil, err
	}
	n.mu.Lock()
	l := n.listeners[port]
	n.mu.Unlock()
	if l != nil {
		up, down := newPipe(), newPipe()
		select {
		case l.incoming <- &conn{in: up, out: down, local: loopback(port), remote: loopback(1)}:
			return &conn{in: down, out: up, local: loopback(1), remote: loopback(port)}, nil
		case <-ctx.Done():
			return nil, &net.OpError{Op: "dial", Net: "tcp", Addr: loopback(port), Err: ctx.Err()}
		case <-l.closed:
		}
	}
	return nil, &net.OpError{Op: "dial", Net: "tcp", Addr: loopback(port), Err: syscall.ECONNREFUSED}
}

func portOf(address string) (uint16, error) {
	_, text, err := net.SplitHostPort(address)
	if err != nil {
		return 0, err
	}
	port, err := strconv.ParseUint(text, 10, 16)
	return uint16(port), err
}

func loopback(port uint16) net.Addr {
	return net.TCPAddrFromAddrPort(netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), port))
}

type listener struct {
	network  *Network
	port     uint16
	incoming chan net.Conn
	closed   chan struct{}
}

func (l *listener) Addr() net.Addr { return loopback(l.port) }

func (l *listener) Accept() (net.Conn, error) {
	select {
	case c := <-l.incoming:
		return c, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (l *listener) Close() error {
	l.network.mu.Lock()
	defer l.network.mu.Unlock()
	if l.network.listeners[l.port] == l {
		delete(l.network.listeners, l.port)
		close(l.closed)
	}
	return nil
}
