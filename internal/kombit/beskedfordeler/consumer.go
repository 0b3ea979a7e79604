package beskedfordeler

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"time"

	amqp "github.com/rabbitmq/amqp091-go"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/retry"
)

const (
	// prefetch is how many events the broker may send ahead. With MaxEvent, it bounds a consumer's memory.
	prefetch = 4
	// A connection counts as working once it has lasted steadyAfter, so that one which keeps breaking shows as
	// failing. From then on, that is recorded every recordEvery.
	steadyAfter, recordEvery = 10 * time.Second, time.Minute
	// tokenMargin is how long before its token ends a connection is replaced.
	tokenMargin = 5 * time.Minute
)

var reconnect = retry.Backoff{First: time.Second, Max: time.Minute}

// Consumer takes the events of a queue, one at a time. Several may share a queue, as nodes do, and as the old and the
// new one do during a reload.
type Consumer struct {
	queue  Queue
	broker *broker
	events *Dispatcher
	calls  *system.Calls
	call   system.Call
	log    *slog.Logger
	wake   chan struct{}

	// current is nil while there is no connection.
	current *subscription
	// failures counts the connections that have failed since one worked. retry is when to make the next.
	failures  int
	retry     time.Time
	lastError string
}

// subscription is a connection that gets a queue's events.
type subscription struct {
	*connection
	// deliveries is closed when the subscription ends. If the broker or the library gave a reason, it is then in ended.
	deliveries chan amqp.Delivery
	ended      chan *amqp.Error
	// record is when next to record that it works, and renew when to replace it.
	record, renew time.Time
}

// NewConsumer loads the certificates. It makes no call.
func NewConsumer(q Queue, events *Dispatcher, calls *system.Calls, dial system.Dialer, log *slog.Logger) (*Consumer, error) {
	b, err := newBroker(q, dial)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", q.Section, err)
	}
	call := map[Section]system.Call{Paper: system.PaperQueue, Organisation: system.OrganisationQueue}[q.Section]
	return &Consumer{queue: q, broker: b, events: events, calls: calls, call: call, log: log.With("queue", q.Queue), wake: make(chan struct{}, 1)}, nil
}

// Job returns the job that takes the events. Its steps fail only when the store does: the record of calls has the
// broker's faults.
func (c *Consumer) Job() job.Job {
	return job.Job{Name: string(c.call), Log: c.log, Step: c.step, Wake: func() <-chan struct{} { return c.wake }}
}

// Close ends the connection, once the job has stopped.
func (c *Consumer) Close() {
	if c.current != nil {
		c.current.close()
		c.current = nil
	}
}

func (c *Consumer) step(ctx context.Context) (time.Time, error) {
	s := c.current
	if s == nil || job.Due(s.renew) {
		c.Close()
		return c.connect(ctx), nil
	}
	if job.Due(s.record) && len(s.ended) == 0 {
		c.recordCall(ctx, c.call, nil)
		s.record, c.failures, c.lastError = time.Now().Add(recordEvery), 0, ""
	}
	select {
	case delivery, open := <-s.deliveries:
		if open {
			return time.Now(), c.settle(ctx, delivery)
		}
		err := s.whyEnded()
		c.Close()
		c.recordCall(ctx, c.call, err)
		return c.backOff(err), nil
	default:
		return job.Earliest(s.record, s.renew), nil
	}
}

// connect subscribes if it is time to, and returns when the next step is due.
func (c *Consumer) connect(ctx context.Context) time.Time {
	if time.Now().Before(c.retry) {
		return c.retry
	}
	s := &subscription{deliveries: make(chan amqp.Delivery, prefetch), ended: make(chan *amqp.Error, 1)}
	var incoming <-chan amqp.Delivery
	call, end := c.calls.Begin(ctx, c.call, "", "")
	connection, err := c.broker.connect(call, func(channel *amqp.Channel) (err error) {
		channel.NotifyClose(s.ended)
		if err = channel.Qos(prefetch, 0, false); err == nil {
			incoming, err = channel.Consume(c.queue.Queue, "postbud", false, false, false, false, nil)
		}
		return err
	})
	if err != nil {
		end(err)
		return c.backOff(err)
	}
	end(system.ErrUndecided)
	s.connection, s.record = connection, time.Now().Add(steadyAfter)
	life := time.Until(s.tokenEnds)
	s.renew = time.Now().Add(max(life-tokenMargin, life/2, time.Second))
	c.current = s
	go c.forward(incoming, s)
	return time.Now()
}

// forward passes deliveries on, and wakes the job for each and for their end.
func (c *Consumer) forward(incoming <-chan amqp.Delivery, s *subscription) {
	defer c.signal()
	defer close(s.deliveries)
	for delivery := range incoming {
		select {
		case s.deliveries <- delivery:
			c.signal()
		case <-s.closed:
		}
	}
}

func (c *Consumer) signal() {
	select {
	case c.wake <- struct{}{}:
	default:
	}
}

func (s *subscription) whyEnded() error {
	select {
	case reason := <-s.ended:
		if reason != nil {
			return explain(reason)
		}
	default:
	}
	return errors.New("the broker cancelled the subscription, as it does when the queue is removed")
}

// backOff notes a failed connection, and returns when to try again. An error that repeats is logged once.
func (c *Consumer) backOff(err error) time.Time {
	if err.Error() != c.lastError {
		c.log.Warn("no connection to Beskedfordeler; will try again", "error", err)
	}
	c.failures++
	c.retry, c.lastError = time.Now().Add(reconnect.Delay(c.failures, rand.Float64())), err.Error()
	return c.retry
}

func (c *Consumer) recordCall(ctx context.Context, call system.Call, result error) {
	_, end := c.calls.Begin(ctx, call, "", "")
	end(result)
}

// settle takes an event, and then answers the broker. An answer that cannot be sent needs no care: the connection has
// broken, so the event comes again.
func (c *Consumer) settle(ctx context.Context, delivery amqp.Delivery) error {
	// Unless all goes well, also after a panic, the event goes back in the queue.
	answer := func() error { return delivery.Reject(true) }
	defer func() { _ = answer() }()

	e, err := c.take(ctx, delivery.Body)
	if err == nil {
		answer = func() error { return delivery.Ack(false) }
	} else if Refused(err) {
		c.log.Warn("an event was dropped", "event", e.ID.loggable(), "type", e.Filter.Type.loggable(), "reason", err.Error())
		c.recordCall(ctx, system.DropEvent, err)
		if err = c.calls.Save(ctx); err == nil {
			// Not an acknowledgement, so that a broker with a dead-letter queue keeps the event.
			answer = func() error { return delivery.Reject(false) }
		}
	}
	return err
}

// take dispatches an event, and returns what could be read of its envelope.
func (c *Consumer) take(ctx context.Context, event []byte) (*envelope, error) {
	e, err := readEnvelope(event)
	if err != nil {
		return new(envelope), err
	}
	// Whichever section names the queue, it is the authority's own, and an event that is not taken now is gone.
	fate, err := c.events.dispatch(ctx, e, []Section{Organisation, Paper})
	if fate == unwanted {
		// Unlike a push, this may be a loss to another system, whose queue has been named by mistake.
		return e, malformed("the event is of a type that this gateway is not set up to take")
	} else if fate == passedOver && err == nil {
		c.log.Info("an event does not concern this gateway", "event", e.ID.loggable(), "type", e.Filter.Type.loggable())
	}
	return e, err
}
