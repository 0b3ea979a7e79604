package amqptest

import (
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
)

var wire = binary.BigEndian

// The types of frame.
const methodFrame, headerFrame, bodyFrame, heartbeatFrame = 1, 2, 3, 8

// method is a class and a method of that class, in 16 bits each. The reply to a request has the next number.
type method uint32

const (
	connectionStart   method = 10<<16 | 10
	connectionStartOK method = 10<<16 | 11
	connectionTune    method = 10<<16 | 30
	connectionTuneOK  method = 10<<16 | 31
	connectionOpen    method = 10<<16 | 40
	connectionClose   method = 10<<16 | 50
	channelOpen       method = 20<<16 | 10
	channelClose      method = 20<<16 | 40
	queueDeclare      method = 50<<16 | 10
	basicQos          method = 60<<16 | 10
	basicConsume      method = 60<<16 | 20
	basicCancel       method = 60<<16 | 30
	basicDeliver      method = 60<<16 | 60
	basicAck          method = 60<<16 | 80
	basicReject       method = 60<<16 | 90
)

// session is a connection with one channel. The broker's lock guards it.
type session struct {
	conn *tls.Conn
	// out holds what is yet to be written, so that nobody waits for the network with the lock held.
	out        chan []byte
	consumer   string
	prefetch   int
	lastTag    uint64
	unanswered map[uint64][]byte
}

func (b *Broker) serve(conn *tls.Conn) {
	defer conn.Close()
	if _, err := io.ReadFull(conn, make([]byte, len("AMQP0091"))); err != nil {
		return
	}
	s := &session{conn: conn, out: make(chan []byte, 1000), unanswered: map[uint64][]byte{}}
	go b.write(s)
	b.change(func() {
		b.sessions = append(b.sessions, s)
		if b.fault != Silent && b.fault != Down {
			s.send(connectionStart, []byte{0, 9}, long(""), long("PLAIN EXTERNAL"), long("en_US"))
		}
	})
	for head := make([]byte, 7); ; {
		var payload bytes.Buffer
		if _, err := io.ReadFull(conn, head); err != nil {
			break
		} else if _, err := io.CopyN(&payload, conn, int64(wire.Uint32(head[3:]))+1); err != nil {
			break
		} else if head[0] == methodFrame {
			b.change(func() { b.answer(s, method(wire.Uint32(payload.Next(4))), arguments{&payload}) })
		}
	}
	b.change(func() {
		b.sessions = slices.DeleteFunc(b.sessions, func(other *session) bool { return other == s })
		for _, tag := range slices.Backward(slices.Sorted(maps.Keys(s.unanswered))) {
			b.giveBack(s, tag)
		}
		close(s.out)
	})
}

// write sends a session's frames, and a heartbeat when there are none.
func (b *Broker) write(s *session) {
	for {
		select {
		case data, open := <-s.out:
			if !open {
				return
			}
			_, _ = s.conn.Write(data) // the reader notices a broken connection
		case <-time.After(10 * time.Second):
			b.change(func() {
				if b.fault != Silent && slices.Contains(b.sessions, s) {
					s.out <- frame(heartbeatFrame, 0)
				}
			})
		}
	}
}

func (b *Broker) answer(s *session, m method, args arguments) {
	if b.fault == Silent || b.fault == Down {
		return
	}
	switch m {
	case connectionStartOK:
		args.long() // the client's properties
		mechanism, token := args.short(), args.long()
		holder := s.conn.ConnectionState().PeerCertificates[0].Raw
		if mechanism != "EXTERNAL" || !b.issuer.Grants([]byte(token), sandbox.EventService, holder) || b.fault == RefuseToken {
			s.refuse(connectionClose, 403, "ACCESS_REFUSED - "+token[:min(len(token), 200)])
			return
		}
		b.counts.Logins++
		s.send(connectionTune, []byte{0, 1}, wire.AppendUint32(nil, 128<<10), []byte{0, 60})
	case connectionOpen:
		if args.short() != "BF" {
			s.refuse(connectionClose, 530, "NOT_ALLOWED")
			return
		}
		s.send(m+1, short(""))
	case channelOpen:
		s.send(m+1, long(""))
	case basicQos:
		s.prefetch = int(wire.Uint16(args.Next(6)[4:]))
		s.send(m + 1)
	case queueDeclare, basicConsume:
		args.Next(2) // reserved
		b.useQueue(s, m, args)
	case basicAck, basicReject:
		b.settle(s, m, wire.Uint64(args.Next(8)), args.Next(1)[0]&1 == 1)
	case connectionClose:
		s.consumer = ""
		s.send(m + 1)
	case connectionTuneOK, connectionClose + 1, channelClose + 1:
	default:
		s.refuse(connectionClose, 540, "NOT_IMPLEMENTED")
	}
}

func (b *Broker) useQueue(s *session, m method, args arguments) {
	const passive, noAck = 1, 2
	switch {
	case args.short() != Queue || b.fault == NoQueue:
		s.refuse(channelClose, 404, "NOT_FOUND")
	case m == basicConsume:
		consumer := args.short()
		if args.Next(1)[0]&noAck != 0 {
			s.refuse(connectionClose, 540, "NOT_IMPLEMENTED")
			return
		}
		s.consumer = consumer
		s.send(m+1, short(consumer))
	case args.Next(1)[0]&passive == 0 || b.fault == Secretive:
		s.refuse(channelClose, 403, "ACCESS_REFUSED")
	default:
		s.send(m+1, short(Queue), wire.AppendUint32(nil, uint32(len(b.ready))), make([]byte, 4))
	}
}

// settle takes the answer to a delivery. The flag means "multiple" in an acknowledgement, and "requeue" in a rejection.
func (b *Broker) settle(s *session, m method, tag uint64, flag bool) {
	switch _, known := s.unanswered[tag]; {
	case !known || m == basicAck && flag:
		s.refuse(channelClose, 406, "PRECONDITION_FAILED")
		return
	case m == basicAck:
		b.counts.Acknowledged++
	case flag:
		b.giveBack(s, tag)
	default:
		b.counts.Dropped++
	}
	delete(s.unanswered, tag)
}

func (s *session) deliver(event []byte) {
	s.lastTag++
	s.unanswered[s.lastTag] = event
	s.send(basicDeliver, short(s.consumer), wire.AppendUint64(nil, s.lastTag), []byte{0}, short(""), short(Queue))
	content := frame(headerFrame, 1, []byte{0, 60, 0, 0}, wire.AppendUint64(nil, uint64(len(event))), []byte{0, 0})
	for part := range slices.Chunk(event, 100_000) {
		content = append(content, frame(bodyFrame, 1, part)...)
	}
	s.out <- content
}

func (s *session) send(m method, args ...[]byte) {
	var channel byte = 1
	if m>>16 == connectionStart>>16 {
		channel = 0
	}
	s.out <- frame(methodFrame, channel, wire.AppendUint32(nil, uint32(m)), slices.Concat(args...))
}

func (s *session) refuse(closing method, code uint16, reason string) {
	s.send(closing, wire.AppendUint16(nil, code), short(reason), make([]byte, 4))
}

// hangUp makes the session's reader end, which closes the connection.
func (s *session) hangUp() { _ = s.conn.SetReadDeadline(time.Now()) }

func frame(kind, channel byte, parts ...[]byte) []byte {
	return slices.Concat([]byte{kind, 0, channel}, long(string(slices.Concat(parts...))), []byte{0xCE})
}

func short(s string) []byte { return append([]byte{byte(len(s))}, s...) }
func long(s string) []byte  { return append(wire.AppendUint32(nil, uint32(len(s))), s...) }

// arguments reads those of a method.
type arguments struct{ *bytes.Buffer }

func (a arguments) short() string { return string(a.Next(int(a.Next(1)[0]))) }
func (a arguments) long() string  { return string(a.Next(int(wire.Uint32(a.Next(4))))) }
