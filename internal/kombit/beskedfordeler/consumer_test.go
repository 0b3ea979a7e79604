package beskedfordeler

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/amqptest"
	"github.com/postbud/postbud/internal/testkit/memnet"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// node is the least that a consumer runs in: KOMBIT's token service, a store, a log, and a list of what it has taken.
type node struct {
	*testing.T
	queue       Queue
	dial        system.Dialer
	box         *sandbox.Sandbox
	credentials sandbox.Credentials
	store       *store.Store
	logFile     string

	mu    sync.Mutex
	taken []string
	// commit, if set, is called with the id of each letter or user before it is taken, and may refuse.
	commit func(id string) error
}

func newNode(t *testing.T, listen func(network, address string) (net.Listener, error), dial system.Dialer) *node {
	dir := t.TempDir()
	box := must(sandbox.Start(sandbox.Options{Dir: dir, Listen: listen, SmallKeys: true, Organisation: true, Paper: true}))
	t.Cleanup(func() { box.Close() })
	n := &node{T: t, dial: dial, box: box, credentials: box.Credentials(sandbox.DefaultSystem().Name), logFile: filepath.Join(dir, "log"),
		store: must(store.Open(t.Context(), store.Source{Dir: t.TempDir()}))}
	t.Cleanup(func() { n.store.Close() })
	c := n.credentials
	n.queue = Queues(&config.Config{Paper: &config.Paper{CVR: cvr, TokenURL: box.AssertionURL(), CAFile: config.Path(c.CAFile),
		KeyPair: config.KeyPair{CertFile: config.Path(c.CertFile), KeyFile: config.Path(c.KeyFile)}, AMQP: &config.AMQP{Queue: amqptest.Queue}}})[0]
	return n
}

// tokens returns how many tokens have been asked for, which is all that a consumer asks the sandbox.
func (n *node) tokens() int { return len(n.box.Requests()) }

// start runs a consumer as the gateway does.
func (n *node) start() (stop func()) {
	file := must(os.OpenFile(n.logFile, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o600))
	log := slog.New(slog.NewTextHandler(file, nil))
	events := &Dispatcher{OrganisationCVR: cvr, PaperCVR: cvr,
		UsersChanged: func(_ context.Context, users []string) error { return n.take(users[0]) },
		PostStatus:   func(_ context.Context, s PostStatus) error { return n.take(s.ID) }}
	c := must(NewConsumer(n.queue, events, system.NewCalls(n.store, log), n.dial, log))
	ctx, cancel := context.WithCancel(n.Context())
	var running sync.WaitGroup
	running.Go(func() {
		defer file.Close()
		defer c.Close()
		c.Job().Run(ctx)
	})
	n.Cleanup(running.Wait)
	return func() {
		cancel()
		running.Wait()
	}
}

func (n *node) onCommit(commit func(id string) error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.commit = commit
}

func (n *node) take(id string) error {
	n.mu.Lock()
	commit := n.commit
	n.mu.Unlock()
	if commit != nil {
		if err := commit(id); err != nil {
			return err
		}
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.taken = append(n.taken, id)
	return nil
}

// has returns the ids that have been taken, sorted.
func (n *node) has() string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return strings.Join(slices.Sorted(slices.Values(n.taken)), " ")
}

func (n *node) log() string { return string(must(os.ReadFile(n.logFile))) }

func (n *node) want(what string, holds bool) {
	n.Helper()
	if !holds {
		n.Fatalf("want %s; it has taken %q, and logged:\n%s", what, n.has(), n.log())
	}
}

// letters returns a status event for each id.
func letters(ids ...string) (events [][]byte) {
	for _, id := range ids {
		events = append(events, []byte(statusEvent(strings.Replace(idField, letterID, id, 1), posted)))
	}
	return events
}

// withBroker runs a test with a node that has not started, and a broker in memory that checks the token.
func withBroker(t *testing.T, test func(*node, *amqptest.Broker)) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		network := new(memnet.Network)
		n := newNode(t, network.Listen, network.DialContext)
		b := must(amqptest.Start(must(network.Listen("tcp", "127.0.0.1:0")), n.box, n.credentials))
		defer b.Close()
		n.queue.URL = b.URL() + "/BF"
		test(n, b)
	})
}

func pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func TestAnEventIsAcknowledgedOnlyAfterItsCommit(t *testing.T) {
	withBroker(t, func(n *node, b *amqptest.Broker) {
		n.onCommit(func(string) error { time.Sleep(time.Second); return nil })
		b.Publish([]byte(userEvent(cvr)))
		b.Publish(letters("a", "b", "c", "d", "e")...)
		stop := n.start()
		pass(time.Second / 2)
		n.want("no answer yet, and a bounded prefetch", b.Counts() == amqptest.Counts{Ready: 2, Unanswered: prefetch, Logins: 1, Consumers: 1})
		pass(time.Second)
		stop()
		pass(0)
		c := b.Counts()
		n.want("a stop to finish the event under way, and give back the rest", c.Acknowledged == 2 && c.Ready == 4 && c.Consumers == 0)
		n.start()
		pass(time.Minute)
		n.want("each once", n.has() == sandbox.UserBuilding+" a b c d e" && b.Counts().Acknowledged == 6)
	})
}

func TestAFaultOfTheStoreGivesTheEventBackAndBacksOff(t *testing.T) {
	withBroker(t, func(n *node, b *amqptest.Broker) {
		n.onCommit(func(string) error { return errors.New("the disk is full") })
		b.Publish(letters("a", "b")...)
		n.start()
		pass(10 * time.Minute)
		c := b.Counts()
		n.want(fmt.Sprint("a few tries, not ", c.Returned), 10 < c.Returned && c.Returned < 30 && c.Acknowledged+c.Dropped == 0)
		n.want("one line", strings.Count(n.log(), "the disk is full") == 1)
		n.onCommit(nil)
		pass(time.Minute)
		n.want("both", n.has() == "a b" && b.Counts().Acknowledged == 2)
	})
}

func TestAnEventThatCausesAPanicIsKeptAndLetsTheOthersBy(t *testing.T) {
	withBroker(t, func(n *node, b *amqptest.Broker) {
		n.onCommit(func(id string) error {
			if id == "bad" {
				panic("a bug")
			}
			return nil
		})
		b.Publish(letters("bad", "a", "b", "c", "d", "e", "f")...)
		n.start()
		pass(time.Minute)
		c := b.Counts()
		n.want("all but one", n.has() == "a b c d e f" && c.Ready+c.Unanswered == 1 && c.Returned > 1)
	})
}

func TestAnEventOfNoUseIsNamedAndDoesNotBlockTheQueue(t *testing.T) {
	withBroker(t, func(n *node, b *amqptest.Broker) {
		const named = "00000000-0000-4000-8000-00000000beef"
		event := strings.Replace(string(letters("x")[0]), "<Beskedkuvert>", "<BeskedId><UUIDIdentifikator>"+named+"</UUIDIdentifikator></BeskedId><Beskedkuvert>", 1)
		n.start()
		for i, c := range []struct{ event, logged string }{
			{"<Søren", "not well-formed"},
			{"", "not well-formed"},
			{event + strings.Repeat(" ", 2*MaxEvent), "over 4 MiB"},
			{strings.Replace(event, "<Base64>", "<Base64>Søren", 1), "event=" + named},
			{strings.NewReplacer(named, "Søren", postStatusMessage, letterID).Replace(event), "type=" + letterID},
		} {
			before := len(n.log())
			b.Publish([]byte(c.event), letters("a")[0])
			pass(0)
			n.want(c.logged, strings.Contains(n.log()[before:], c.logged) && b.Counts().Dropped == i+1 && b.Counts().Acknowledged == i+1)
			records := must(n.store.Read(t.Context()).CallRecords())
			n.want("a stored record", records[0].Call == string(system.DropEvent) && records[0].Failures == i+1)
		}
		b.Publish([]byte(strings.ReplaceAll(event, cvr, "87654321")))
		pass(0)
		n.want("another authority's to be logged", strings.Contains(n.log(), `concern this gateway" queue=`+amqptest.Queue+" event="+named) && b.Counts().Acknowledged == 6)
		n.want("nothing of the events in the log, and one connection", !strings.Contains(n.log(), "Søren") && b.Counts().Logins == 1)
	})
}

func TestOnlyTheStartOfALargeMessageIsKept(t *testing.T) {
	withBroker(t, func(n *node, b *amqptest.Broker) {
		whole := bytes.Repeat([]byte("x"), MaxEvent)
		b.Publish(bytes.Repeat(whole, 3), whole)
		var deliveries <-chan amqp.Delivery
		c := must(must(newBroker(n.queue, n.dial)).connect(n.Context(), func(channel *amqp.Channel) (err error) {
			deliveries, err = channel.Consume(amqptest.Queue, "test", false, false, false, false, nil)
			return err
		}))
		defer c.close()
		if cut, next := (<-deliveries).Body, (<-deliveries).Body; len(cut) <= MaxEvent || len(cut) > MaxEvent+frameSize || !bytes.Equal(next, whole) {
			n.Errorf("got %d and %d bytes", len(cut), len(next))
		}
	})
}

func TestItConnectsAgainAfterEachFaultOfTheBroker(t *testing.T) {
	withBroker(t, func(n *node, b *amqptest.Broker) {
		n.start()
		for i, c := range []struct {
			fault  amqptest.Fault
			logged []string
		}{
			{amqptest.Down, []string{"connection to the broker broke"}},
			{amqptest.Silent, []string{"i/o timeout", "does not answer in time"}},
			{amqptest.NoQueue, []string{"cancelled the subscription", "no such queue"}},
			{amqptest.Cancel, []string{"cancelled the subscription"}},
		} {
			pass(time.Minute)
			before, logins := len(n.log()), b.Counts().Logins
			b.Fail(c.fault)
			b.Publish(letters("a")...)
			pass(5 * time.Minute)
			for _, words := range c.logged {
				n.want(words, strings.Contains(n.log()[before:], words))
			}
			n.want("a back-off, and few lines", b.Counts().Logins-logins < 20 && strings.Count(n.log()[before:], "\n") < 4)
			b.Fail("")
			pass(2 * time.Minute)
			n.want("the event after "+string(c.fault), b.Counts().Acknowledged == i+1 && b.Counts().Consumers == 1)
		}
	})
}

func TestTheConnectionIsReplacedBeforeItsTokenEnds(t *testing.T) {
	withBroker(t, func(n *node, b *amqptest.Broker) {
		n.start()
		pass(8*time.Hour - tokenMargin - time.Second)
		n.want("one login so far", b.Counts().Logins == 1)
		pass(2 * time.Second)
		b.Publish(letters("a")...)
		pass(0)
		n.want("a new login with a new token", b.Counts() == amqptest.Counts{Acknowledged: 1, Logins: 2, Consumers: 1} && n.tokens() == 2 && n.log() == "")
	})
}

func TestARefusedTokenIsReplacedAndNeverLogged(t *testing.T) {
	withBroker(t, func(n *node, b *amqptest.Broker) {
		b.Fail(amqptest.RefuseToken)
		n.start()
		pass(0)
		b.Fail("")
		pass(time.Second)
		n.want("a login with a new token", b.Counts().Consumers == 1 && n.tokens() == 2)
		n.want("the remedy alone", strings.Contains(n.log(), "service agreement on BeskedModtag") && !strings.Contains(n.log(), "Assertion"))
	})
}

func TestAskingHowManyWaitTakesNoneAndNamesWhatIsWrong(t *testing.T) {
	withBroker(t, func(n *node, b *amqptest.Broker) {
		b.Publish(letters("a", "b")...)
		for want, cause := range map[string]func(*Queue){
			"2 <nil>":          func(*Queue) {},
			"no such queue":    func(q *Queue) { q.Queue = letterID },
			"virtual host":     func(q *Queue) { q.URL += "2" },
			"TLS with":         func(q *Queue) { q.URL = strings.Replace(q.URL, "127.0.0.1", "127.0.0.2", 1) },
			"token service":    func(q *Queue) { q.login.URL += "s" },
			ErrNoCount.Error(): func(*Queue) { b.Fail(amqptest.Secretive) },
		} {
			q := n.queue
			b.Fail("")
			cause(&q)
			if got := fmt.Sprint(q.Waiting(n.Context(), n.dial)); !strings.Contains(got, want) {
				n.Errorf("got %q, want %q", got, want)
			}
		}
		if c := b.Counts(); c != (amqptest.Counts{Ready: 2, Logins: c.Logins}) {
			n.Errorf("got %+v", c)
		}
	})
}

func TestAQueueThatBothSectionsNameIsConsumedOnce(t *testing.T) {
	for queue, want := range map[string]int{"same": 1, "other": 2} {
		got := Queues(&config.Config{Paper: &config.Paper{AMQP: &config.AMQP{Queue: "same"}}, Organisation: &config.Organisation{AMQP: &config.AMQP{Queue: queue}}})
		if len(got) != want || got[0].Section != Paper {
			t.Errorf("%s: got %+v", queue, got)
		}
	}
}
