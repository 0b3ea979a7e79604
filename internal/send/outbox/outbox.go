// Package outbox takes letters in, sends them, and follows each to its receipt.
//
// The failure model:
//
//   - A letter's UUID and bytes are fixed when it is accepted. Every attempt uses
//     them, and Digital Post takes a UUID once, so sending again is always safe.
//   - An attempt is recorded, under a lease, before the network is touched. One that
//     fails or is abandoned puts its letters back in the queue. Unless it is certain
//     that nothing arrived, it counts as an exposure, and the letter can no longer
//     be cancelled.
//   - Only a business receipt completes a letter, or the event log if none comes.
//     Receipts may come twice, in any order, and before the send has returned.
//     COMPLETED wins over all others.
//   - A receipt is deleted at Digital Post only after it has been recorded here.
//   - A bulk that is refused, or keeps failing, is split until the letter at fault
//     travels alone. No number of temporary faults makes a letter fail.
package outbox

import (
	"context"
	"fmt"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/send/channel"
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
	spool   spool.Dir
	salt    string
	systems map[string]*system.System
}

// New returns the outbox of the systems that send. It refuses to leave queued letters with none.
func New(ctx context.Context, st *store.Store, dir spool.Dir, systems []*system.System) (*Outbox, error) {
	salt, err := st.Read(ctx).Salt()
	if err != nil {
		return nil, err
	}
	o := &Outbox{store: st, spool: dir, salt: salt, systems: map[string]*system.System{}}
	for _, s := range systems {
		if s.Send != "" {
			o.systems[s.Name] = s
		}
	}
	waiting, err := st.Read(ctx).SystemsWithQueue()
	for _, name := range waiting {
		if o.systems[name] == nil {
			return nil, fmt.Errorf("system %q has queued letters, and no longer sends; put it back until they are sent or cancelled", name)
		}
	}
	return o, err
}

// Jobs returns the outbox's background work.
func (o *Outbox) Jobs() (jobs []job.Job) {
	for _, s := range o.systems {
		out := channel.New(s, o.store, o.spool)
		jobs = append(jobs, out.Jobs(record)...)
		for range bulkWorkers {
			jobs = append(jobs, s.Job("bulk", store.Queue(s.Name, false), lane{o, s, out, false}.step))
		}
		for range urgentWorkers {
			jobs = append(jobs, s.Job("urgent", store.Queue(s.Name, true), lane{o, s, out, true}.step))
		}
		jobs = append(jobs, s.Job("takeover", store.Transmissions(s.Name), lane{Outbox: o, system: s}.takeOver))
		jobs = append(jobs, job.Job{Log: s.Log.With("job", "overdue"), Step: overdue{o, s}.flag})
		if s.HasREST() {
			jobs = append(jobs, s.Job("event log", store.Overdue(s.Name), overdue{o, s}.lookUp))
		}
	}
	return jobs
}
