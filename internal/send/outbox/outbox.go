// Package outbox takes letters in, sends them, and gathers the evidence of what became of them.
// It only reports facts: [lifecycle.Next] says what follows from each.
//
// The failure model:
//
//   - A letter's UUID and bytes are fixed when it is accepted. Every attempt uses
//     them, and Digital Post takes a UUID once, so sending again is always safe.
//   - An attempt is recorded, under a lease, before the network is touched. It is open
//     until a receipt or the event log judges it, or it is known not to have been taken.
//   - No letter is rejected or cancelled while an attempt is open.
//   - Receipts may come twice, in any order, and before the upload has returned.
//     One is deleted at Digital Post only after it has been recorded here.
//   - A bulk that is refused, or keeps failing, is split until the letter at fault
//     travels alone. No number of temporary faults makes a letter fail.
//   - A system's fault pauses its uploads. One letter at a time then tries whether it is over.
//   - A completed legal notification or NemSMS is followed in the event log. That never changes its status.
package outbox

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/send/channel"
	"github.com/postbud/postbud/transport"
)

// Each lane has its own workers, so an urgent letter never waits for a bulk. Two
// bulk workers let one pack while the other uploads.
const (
	bulkWorkers   = 2
	urgentWorkers = 4
)

// Outbox is the sending half of the gateway.
type Outbox struct {
	store   *store.Store
	systems map[string]*sender
}

// sender is a system that sends, with its ways to reach Digital Post.
type sender struct {
	*system.System
	store   *store.Store
	channel channel.Channel
	// desk is nil for a system that has only SFTP.
	desk desk
	// ampleAt is when its queue was last found to be far from full.
	ampleAt atomic.Pointer[time.Time]
}

// desk is the calls about letters that have left. They exist only in the REST API.
type desk interface {
	EventsUntil(ctx context.Context, messageUUIDs []string, until time.Time) ([]transport.LoggedEvent, error)
	Recall(ctx context.Context, messageUUID string) (traceparent string, err error)
}

// New returns the outbox of the systems that send.
func New(st *store.Store, dir spool.Dir, systems []*system.System) *Outbox {
	o := &Outbox{store: st, systems: map[string]*sender{}}
	for _, s := range systems {
		if s.Send == "" {
			continue
		}
		o.systems[s.Name] = &sender{System: s, store: st, channel: channel.New(s, st, dir)}
		if s.HasREST() {
			o.systems[s.Name].desk = s.REST
		}
	}
	return o
}

// Jobs returns the outbox's background work.
func (o *Outbox) Jobs() (jobs []job.Job) {
	for _, s := range o.systems {
		jobs = append(jobs, s.channel.Jobs(o.record)...)
		for i := range bulkWorkers {
			bulk := s.Job("bulk", system.Send, store.Queue(s.Name, false), lane{sender: s, patient: i == 0}.step)
			bulk.Deaf = 50 * time.Millisecond // each letter that joins a bulk raises the queue
			jobs = append(jobs, bulk)
		}
		for range urgentWorkers {
			jobs = append(jobs, s.Job("urgent", system.Send, store.Queue(s.Name, true), lane{sender: s, urgent: true}.step))
		}
		// These two need no network, so they also run while the system is paused.
		jobs = append(jobs, job.Job{Name: "takeover", Log: s.Log, Step: s.takeOver, Wake: o.store.Watcher(store.Transmissions(s.Name))},
			job.Job{Name: "overdue", Log: s.Log, Step: s.flagOverdue, Wake: s.store.Watcher(store.Clock)})
		jobs = append(jobs, s.followUpJobs()...)
		if s.desk != nil {
			jobs = append(jobs, s.Job("event log", system.EventLog, store.EventLog(s.Name), s.checkLog))
		}
	}
	return jobs
}
