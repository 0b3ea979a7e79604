package system

import (
	"context"
	"errors"
	"maps"
	"sync"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/transport"
)

// Call is a kind of call to Digital Post.
type Call string

// The kinds of call. ListReceipts and ListMemos are polls: they are made at intervals.
const (
	Send                Call = "send"
	Recall              Call = "recall"
	ListReceipts        Call = "list_receipts"
	ReadReceipts        Call = "read_receipts"
	DeleteReceipt       Call = "delete_receipt"
	EventLog            Call = "event_log"
	LookUp              Call = "look_up"
	SearchContactPoints Call = "contact_points"
	ListMemos           Call = "list_post"
	FetchMemo           Call = "fetch_post"
	SendReceipt         Call = "receipt_post"
)

// Outcome is how a call ended. Reason is empty for a success.
type Outcome struct {
	System string
	Call   Call
	Reason transport.Reason
}

// Calls counts this node's calls to Digital Post. It is kept apart from [System], so that the counts
// survive a reload of the configuration.
type Calls struct {
	mu     sync.Mutex
	counts map[Outcome]int
	saved  map[Outcome]time.Time // when each poll was last stored
}

// Counts returns the counts so far.
func (c *Calls) Counts() map[Outcome]int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return maps.Clone(c.counts)
}

// add counts a call, and reports whether to store its time: that is done for a successful poll, at
// most once a minute.
func (c *Calls) add(o Outcome) (save bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.counts == nil {
		c.counts, c.saved = map[Outcome]int{}, map[Outcome]time.Time{}
	}
	c.counts[o]++
	save = o.Reason == "" && (o.Call == ListReceipts || o.Call == ListMemos) && time.Since(c.saved[o]) >= time.Minute
	if save {
		c.saved[o] = time.Now()
	}
	return save
}

func (s *System) count(ctx context.Context, call Call, result error) {
	o := Outcome{System: s.Name, Call: call}
	if failure, ok := errors.AsType[*transport.Error](result); ok {
		o.Reason = failure.Reason
	} else if result != nil {
		return // the call was never made
	}
	if s.calls.add(o) {
		_ = s.store.Write(ctx, func(tx *store.Tx) error { return tx.SavePoll(s.Name, string(call)) }) // only shown to operators, so a failure does no harm
	}
}

// Polls returns the polls that a system makes.
func Polls(s *config.System) (polls []Call) {
	if s.Send != "" && s.Receipts == config.Pull {
		polls = append(polls, ListReceipts)
	}
	if s.Receive == config.Pull || s.Receive == config.PublishSubscribe {
		polls = append(polls, ListMemos)
	}
	return polls
}
