package beskedfordeler

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/sts"
)

const (
	// entityID names BeskedModtag to the token service.
	entityID = "http://entityid.kombit.dk/service/bfo_modtag/2"
	// A broker that is silent for one and a half heartbeats counts as gone.
	heartbeat = 30 * time.Second
	frameSize = 128 << 10
	// loginLimit is the time from dialling to being ready for events, and closeLimit that for a goodbye.
	loginLimit, closeLimit = 20 * time.Second, 5 * time.Second
)

// Queue is a queue at Beskedfordeler, and how to log in to it.
type Queue struct {
	config.AMQP
	Section Section
	login   sts.Settings
}

// Queues returns the queues that a configuration names. One that both sections name is paper's.
func Queues(c *config.Config) (queues []Queue) {
	if p := c.Paper; p != nil && p.AMQP != nil {
		queues = append(queues, Queue{*p.AMQP, Paper, sts.Settings{CVR: p.CVR, URL: p.TokenURL, CAFile: p.CAFile, KeyPair: p.KeyPair}})
	}
	if o := c.Organisation; o != nil && o.AMQP != nil && (queues == nil || queues[0].AMQP != *o.AMQP) {
		queues = append(queues, Queue{*o.AMQP, Organisation, sts.Settings{CVR: o.CVR, URL: o.SAMLTokenURL(), CAFile: o.CAFile, KeyPair: o.KeyPair}})
	}
	return queues
}

// ErrNoCount is the error of [Queue.Waiting] when the login works, but the broker will not describe the queue.
var ErrNoCount = errors.New("the login is accepted, but Beskedfordeler does not say whether the queue exists")

// Waiting logs in, and asks how many events wait in the queue. It takes none of them.
func (q Queue) Waiting(ctx context.Context, dial system.Dialer) (events int, err error) {
	b, err := newBroker(q, dial)
	if err != nil {
		return 0, err
	}
	c, err := b.connect(ctx, func(channel *amqp.Channel) error {
		state, err := channel.QueueDeclarePassive(q.Queue, true, false, false, false, nil) // a passive declaration only asks
		if refusal, ok := errors.AsType[*amqp.Error](err); ok && refusal.Code == amqp.AccessRefused {
			return ErrNoCount
		}
		events = state.Messages
		return err
	})
	if err == nil {
		c.close()
	}
	return events, err
}

// broker makes connections to the server of a queue.
type broker struct {
	address, vhost string
	tls            *tls.Config
	tokens         *sts.Client
	dial           system.Dialer
}

func newBroker(q Queue, dial system.Dialer) (*broker, error) {
	u, err := url.Parse(q.URL)
	if err != nil {
		return nil, err
	}
	web, _, err := sts.NewTransport(q.login.KeyPair, q.login.CAFile, dial)
	if err != nil {
		return nil, err
	}
	web.TLSClientConfig.ServerName = u.Hostname()
	// The token's calls are not recorded by themselves: a failure is part of the queue's.
	tokens, err := sts.New(q.login, nil, dial)
	return &broker{u.Host, strings.TrimPrefix(u.Path, "/"), web.TLSClientConfig, tokens, dial}, err
}

// connection is a connection that is logged in.
type connection struct {
	socket    net.Conn
	session   *amqp.Connection
	tokenEnds time.Time
	closed    chan struct{}
}

// samlLogin is SASL EXTERNAL as Beskedfordeler has it: the response is the XML of a SAML assertion.
type samlLogin []byte

func (samlLogin) Mechanism() string  { return "EXTERNAL" }
func (s samlLogin) Response() string { return string(s) }

// connect logs in, and gives prepare a channel. ctx bounds only that, and not the connection's life.
func (b *broker) connect(ctx context.Context, prepare func(*amqp.Channel) error) (*connection, error) {
	assertion, tokenEnds, err := b.tokens.Assertion(ctx, entityID)
	if err != nil {
		return nil, err
	}
	system.Moved(ctx)
	ctx, cancel := context.WithTimeout(ctx, loginLimit)
	defer cancel()
	socket, err := b.dial(ctx, "tcp", b.address)
	if err != nil {
		return nil, err
	}
	// The library takes no context, so closing the socket is the only way to end its waits.
	keepOpen := context.AfterFunc(ctx, func() { socket.Close() })
	session, err := b.logIn(socket, assertion, prepare)
	if !keepOpen() {
		return nil, errors.New("the broker does not answer in time")
	} else if err != nil {
		socket.Close()
		if refusal, ok := errors.AsType[*amqp.Error](err); ok && refusal.Code == amqp.AccessRefused {
			b.tokens.Forget(entityID)
		}
		return nil, explain(err)
	}
	return &connection{socket, session, tokenEnds, make(chan struct{})}, nil
}

func (b *broker) logIn(socket net.Conn, assertion []byte, prepare func(*amqp.Channel) error) (*amqp.Connection, error) {
	secure := tls.Client(socket, b.tls)
	if err := secure.Handshake(); err != nil {
		return nil, fmt.Errorf("TLS with the broker: %w", err)
	}
	session, err := amqp.Open(cutLargeMessages(secure), amqp.Config{SASL: []amqp.Authentication{samlLogin(assertion)}, Vhost: b.vhost,
		Heartbeat: heartbeat, FrameSize: frameSize, Locale: "en_US", Properties: amqp.Table{"product": "Postbud"}})
	if err != nil {
		return nil, err
	}
	channel, err := session.Channel()
	if err != nil {
		return nil, err
	}
	return session, prepare(channel)
}

// close says goodbye, so that the last acknowledgement is sure to count. The broker takes back what has none.
func (c *connection) close() {
	close(c.closed)
	defer time.AfterFunc(closeLimit, func() { c.socket.Close() }).Stop()
	_ = c.session.Close() // it may be broken already
	c.socket.Close()
}

const (
	checkAgreement = "; check that the certificate's system has a service agreement on BeskedModtag for this CVR number"
	noVhost        = "the broker refuses the virtual host; check the path of amqp.url, which is /BF at KOMBIT"
)

// replies has the broker's reply codes in words.
var replies = map[int]string{
	amqp.ConnectionForced: "the broker closed the connection, as it does when it stops",
	amqp.AccessRefused:    "the broker refuses the token or the use of the queue" + checkAgreement + ", and that the dueslag is its own",
	amqp.NotFound:         "the broker has no such queue; check amqp.queue, and that the dueslag is set to fetch and not to push",
	amqp.NotAllowed:       noVhost,
}

// explain puts the library's errors in words. It leaves out the broker's own text, which may quote the token.
func explain(err error) error {
	failure, ok := errors.AsType[*amqp.Error](err)
	switch {
	case !ok:
		return err
	case failure == amqp.ErrSASL:
		return errors.New("the broker offers no login by token (SASL EXTERNAL); check amqp.url")
	case failure == amqp.ErrCredentials:
		return errors.New("the broker refuses the token" + checkAgreement)
	case failure == amqp.ErrVhost:
		return errors.New(noVhost)
	case !failure.Server:
		return errors.New("the connection to the broker broke: " + failure.Reason)
	case replies[failure.Code] != "":
		return errors.New(replies[failure.Code])
	}
	return fmt.Errorf("the broker ended the connection with the code %d", failure.Code)
}
