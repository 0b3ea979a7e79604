//go:build interop

package beskedfordeler

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"database/sql"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/amqptest"
	"github.com/postbud/postbud/internal/testkit/rig"
)

// RabbitMQ cannot check the assertion. Its SASL EXTERNAL takes the user from the client certificate and ignores the
// response, so this test would pass with any token. The broker of package amqptest covers that in every other test of
// the consumer: it lets in only the exact XML of an assertion that was issued for BeskedModtag, to that
// certificate, and has not ended.
//
// The gateway's user may only read the queue, so the broker would refuse any declaration.
func TestInteropNoEventIsLostWithRabbitMQ(t *testing.T) {
	var socket atomic.Pointer[net.Conn]
	n := newNode(t, net.Listen, func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		socket.Store(&conn)
		return conn, err
	})
	r := startRabbit(n)
	var want []string
	publish := func(ids ...string) {
		r.publish(letters(ids...)...)
		want = append(want, ids...)
	}
	awaitAll := func() {
		t.Helper()
		slices.Sort(want)
		rig.Await(t, fmt.Sprint(want), 2*time.Minute, func() bool { return slices.Equal(slices.Compact(strings.Fields(n.has())), want) })
	}

	noQueue, noVhost := n.queue, n.queue
	noQueue.Queue, noVhost.URL = letterID, noVhost.URL+"2"
	for words, q := range map[string]Queue{"no such queue": noQueue, "virtual host": noVhost} {
		if _, err := q.Waiting(t.Context(), n.dial); !strings.Contains(fmt.Sprint(err), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}

	t.Log("both kinds of event get past two bad ones, and the doctor's question takes none")
	r.publish([]byte("<"), bytes.Repeat([]byte(" "), 2*MaxEvent), []byte(userEvent(cvr)))
	want = append(want, sandbox.UserBuilding)
	publish("a")
	for range 2 {
		n.want("4 waiting", r.waiting() == 4)
	}
	stop := n.start()
	awaitAll()
	n.want("two dropped", strings.Count(n.log(), "an event was dropped") == 2)

	t.Log("the store fails once, and then the connection breaks before a commit that never comes")
	var tries atomic.Int32
	n.onCommit(func(string) error {
		try := tries.Add(1)
		if try == 2 {
			(*socket.Load()).Close()
		}
		if try <= 2 {
			return errors.New("the disk is full")
		}
		return nil
	})
	publish("b")
	awaitAll()

	t.Log("the broker restarts with one event under way, some sent ahead, and some waiting")
	underWay, stopped := make(chan bool, 100), make(chan bool)
	n.onCommit(func(string) error {
		underWay <- true
		select {
		case <-stopped:
		case <-t.Context().Done():
		}
		return nil
	})
	publish("c", "d", "e", "f", "g", "h", "i", "j")
	<-underWay
	r.Stop()
	close(stopped)
	r.Start(t)
	publish("k")
	awaitAll()
	stop()
	n.want("an empty queue, and the restart in the log", r.waiting() == 0 && strings.Contains(n.log(), "the broker closed the connection"))

	t.Log("a real gateway is killed between a delivery and its commit")
	r.killBeforeCommit()
}

// killBeforeCommit holds the write lock of a gateway's database, so that an event reaches it and cannot be stored.
func (r *rabbit) killBeforeCommit() {
	t, c := r.node.T, r.node.credentials
	login := fmt.Sprintf("cvr: %q, ca_file: %q, cert_file: %q, key_file: %q", cvr, c.CAFile, c.CertFile, c.KeyFile)
	queue := fmt.Sprintf("amqp: {url: 'amqps://%s', queue: %s}", r.Address, amqptest.Queue)
	g := rig.Serve(t, rig.Build(t), fmt.Sprintf(`
systems: [{name: borgerservice, label: Korsbæk, send: rest, url: %q, api_key: %q, %[3]s}]
organisation: {token_url: %[5]q, graphql_url: %[6]q, %[3]s, %[4]s}
paper: {token_url: %[7]q, url: %[8]q, %[3]s, %[4]s}`,
		r.node.box.URL(), c.APIKey, login, queue, r.node.box.TokenURL(), r.node.box.GraphQLURL(), r.node.box.AssertionURL(), r.node.box.PlatformURL()))
	stored := func() int { return bytes.Count(g.Log(), []byte(store.UserChanged)) }
	r.publish([]byte(userEvent(cvr)))
	rig.Await(t, "a first event", time.Minute, func() bool { return stored() == 1 })

	db := must(sql.Open("sqlite", "file:"+filepath.Join(g.Dir, "data", "postbud.db")+"?_txlock=immediate&_pragma=busy_timeout(60000)"))
	defer db.Close()
	lock := must(db.Begin())
	r.publish([]byte(userEvent(cvr)))
	rig.Await(t, "the delivery", time.Minute, func() bool { return r.waiting() == 0 })
	g.Kill()
	rig.Check(t, lock.Rollback())
	rig.Await(t, "the event's return to the queue", time.Minute, func() bool { return r.waiting() > 0 })
	r.node.want("no commit before the kill", stored() == 1)

	g.Start(t)
	rig.Await(t, "the commit", time.Minute, func() bool { return stored() >= 2 && r.waiting() == 0 })
	g.Stop()
	r.node.want("an empty queue", r.waiting() == 0)
}

// rabbit is RabbitMQ set up as Beskedfordeler, for a node.
type rabbit struct {
	*rig.RabbitMQ
	node *node
}

func startRabbit(n *node) *rabbit {
	c := n.credentials
	user, caFile := signWithoutPSS(n.T, c)
	r := rig.StartRabbitMQ(n.T, fmt.Sprintf(`ssl_options.certfile = %s
ssl_options.keyfile = %s
ssl_options.cacertfile = %s
ssl_options.verify = verify_peer
ssl_options.fail_if_no_peer_cert = true
ssl_cert_login_from = common_name
auth_mechanisms.1 = EXTERNAL
auth_mechanisms.2 = PLAIN`, c.WebCertFile, c.WebKeyFile, caFile), fmt.Sprintf(`{
"vhosts": [{"name": "BF"}],
"users": [{"name": %[1]q, "password_hash": "", "tags": ""}, {"name": "publisher", "password": "publisher", "tags": ""}],
"permissions": [{"user": %[1]q, "vhost": "BF", "configure": "^$", "write": "^$", "read": %[2]q},
	{"user": "publisher", "vhost": "BF", "configure": "^$", "write": ".*", "read": "^$"}],
"queues": [{"name": %[2]q, "vhost": "BF", "durable": true, "auto_delete": false, "arguments": {}}]}`, user, amqptest.Queue))
	n.queue.URL = "amqps://" + r.Address + "/BF"
	return &rabbit{r, n}
}

// signWithoutPSS has the sandbox's CA sign a client's certificate again, with PKCS #1 v1.5, since Debian's Erlang
// cannot verify the RSA-PSS signatures of OCES3. It returns the client's name, and a file with that CA as a root.
func signWithoutPSS(t *testing.T, c sandbox.Credentials) (name, caFile string) {
	dir := filepath.Dir(c.CAFile)
	ca := must(tls.LoadX509KeyPair(filepath.Join(dir, "oces-issuing.pem"), filepath.Join(dir, "oces-issuing.key")))
	encode := func(der []byte) []byte { return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}) }
	sign := func(cert x509.Certificate) []byte {
		cert.SignatureAlgorithm, cert.AuthorityKeyId = x509.SHA256WithRSA, nil
		return encode(must(x509.CreateCertificate(rand.Reader, &cert, ca.Leaf, cert.PublicKey, ca.PrivateKey)))
	}
	client, caFile := must(tls.LoadX509KeyPair(c.CertFile, c.KeyFile)).Leaf, filepath.Join(dir, "root-without-pss.pem")
	rig.Check(t, os.WriteFile(caFile, sign(*ca.Leaf), 0o600))
	rig.Check(t, os.WriteFile(c.CertFile, slices.Concat(sign(*client), encode(ca.Leaf.Raw)), 0o600))
	return client.Subject.CommonName, caFile
}

// publish returns when the broker has the events on disk.
func (r *rabbit) publish(events ...[]byte) {
	t := r.node.T
	conn, err := amqp.DialTLS("amqps://publisher:publisher@"+r.Address+"/BF", must(newBroker(r.node.queue, nil)).tls)
	rig.Check(t, err)
	defer conn.Close()
	channel := must(conn.Channel())
	rig.Check(t, channel.Confirm(false))
	for _, event := range events {
		if !must(channel.PublishWithDeferredConfirm("", amqptest.Queue, false, false, amqp.Publishing{Body: event, DeliveryMode: amqp.Persistent})).Wait() {
			t.Fatal("the broker did not take an event")
		}
	}
}

// waiting returns how many events are in the queue and not with a consumer.
func (r *rabbit) waiting() int {
	events, err := r.node.queue.Waiting(r.node.Context(), new(net.Dialer).DialContext)
	rig.Check(r.node.T, err)
	return events
}
