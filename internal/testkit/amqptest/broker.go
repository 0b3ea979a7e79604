// Package amqptest plays Beskedfordeler's AMQP side for tests that need no outside program. It speaks as much of
// AMQP 0-9-1 as a consumer needs, and shares no code with the client library. Unlike RabbitMQ, it checks the token.
package amqptest

import (
	"crypto/tls"
	"net"
	"slices"
	"sync"

	"github.com/postbud/postbud/internal/sandbox"
)

// Queue is the name of the one queue that a broker has.
const Queue = "00000000-0000-4000-8000-0000000000d1"

// Fault is a way for a broker to fail.
type Fault string

// The faults.
const (
	// Down closes every connection.
	Down Fault = "down"
	// Silent keeps connections open, and sends nothing.
	Silent Fault = "silent"
	// RefuseToken refuses each login, and quotes the token in its reason.
	RefuseToken Fault = "refuse-token"
	// NoQueue cancels the subscriptions, and refuses new ones.
	NoQueue Fault = "no-queue"
	// Cancel accepts each subscription, and cancels it at once.
	Cancel Fault = "cancel"
	// Secretive delivers events, and refuses to describe the queue.
	Secretive Fault = "secretive"
)

// Counts is what a broker holds and has seen.
type Counts struct {
	// Ready events wait for a consumer, and Unanswered ones have been sent to one.
	Ready, Unanswered int
	// Dropped events were rejected for good, and Returned ones were put back.
	Acknowledged, Dropped, Returned int
	Logins, Consumers               int
}

// Broker is a server with one queue, in the virtual host BF.
type Broker struct {
	listener net.Listener
	issuer   *sandbox.Sandbox

	mu       sync.Mutex
	fault    Fault
	ready    [][]byte
	sessions []*session
	counts   Counts
}

// Start serves TLS on a listener, with a sandbox's web certificate. A login needs a token for BeskedModtag that the
// sandbox has issued to the client's certificate.
func Start(l net.Listener, box *sandbox.Sandbox, c sandbox.Credentials) (*Broker, error) {
	certificate, err := tls.LoadX509KeyPair(c.WebCertFile, c.WebKeyFile)
	if err != nil {
		return nil, err
	}
	b := &Broker{issuer: box,
		listener: tls.NewListener(l, &tls.Config{Certificates: []tls.Certificate{certificate}, ClientAuth: tls.RequireAnyClientCert})}
	go func() {
		for {
			conn, err := b.listener.Accept()
			if err != nil {
				return
			}
			go b.serve(conn.(*tls.Conn))
		}
	}()
	return b, nil
}

// URL returns the broker's address, as amqp.url has it.
func (b *Broker) URL() string { return "amqps://" + b.listener.Addr().String() }

// Close stops the broker.
func (b *Broker) Close() {
	b.listener.Close()
	b.Fail(Down)
}

// Publish adds events to the queue.
func (b *Broker) Publish(events ...[]byte) {
	b.change(func() { b.ready = append(b.ready, events...) })
}

// Fail switches a fault on. An empty one ends it.
func (b *Broker) Fail(f Fault) { b.change(func() { b.fault = f }) }

// Counts returns the counts as they are now.
func (b *Broker) Counts() Counts {
	b.mu.Lock()
	defer b.mu.Unlock()
	c := b.counts
	c.Ready = len(b.ready)
	for _, s := range b.sessions {
		c.Unanswered += len(s.unanswered)
		if s.consumer != "" {
			c.Consumers++
		}
	}
	return c
}

// change edits the broker's state, and then sends each session what follows from that.
func (b *Broker) change(edit func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	edit()
	for _, s := range b.sessions {
		switch {
		case b.fault == Down:
			s.hangUp()
		case s.consumer == "" || b.fault == Silent:
		case b.fault == NoQueue || b.fault == Cancel:
			s.send(basicCancel, short(s.consumer), []byte{1})
			s.consumer = ""
		default:
			for len(b.ready) > 0 && (s.prefetch == 0 || len(s.unanswered) < s.prefetch) {
				s.deliver(b.ready[0])
				b.ready = b.ready[1:]
			}
		}
	}
}

func (b *Broker) giveBack(s *session, tag uint64) {
	b.ready = slices.Insert(b.ready, 0, s.unanswered[tag])
	b.counts.Returned++
	delete(s.unanswered, tag)
}
