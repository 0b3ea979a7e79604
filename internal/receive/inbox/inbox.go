// Package inbox receives post from Digital Post, and receipts it.
//
// The failure model:
//
//   - Digital Post gets its 2xx, and later its business receipt, only after the
//     letter is on disk. Once it has a positive receipt, ours is the only copy.
//   - Whatever comes is kept. A letter that cannot be parsed, or has a virus, is
//     quarantined and gets a negative receipt, unless it has come whole before.
//     A broken rule is only noted.
//   - A download may be a proxy's work. One that is not a new and readable letter is
//     believed only when a second fetch gives the same bytes.
//   - A duplicate is stored once and receipted again. Other bytes under a known UUID
//     are a letter of their own, and both are flagged.
//   - A letter that has not passed its scan is neither receipted nor passed on. One
//     that is past clamd's limits is quarantined, and scanned again when it is resent or retried.
//   - Owed receipts are rows, and are tried until Digital Post takes them or no
//     longer knows the letter. Sending one twice does no harm.
package inbox

import (
	"errors"
	"log/slog"
	"net/http"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/organisation"
	"github.com/postbud/postbud/internal/receive/clamd"
	"github.com/postbud/postbud/transport"
)

const (
	receiptWorkers = 4
	scanWorkers    = 2
)

// Inbox is the receiving half of the gateway.
type Inbox struct {
	Calls  *system.Calls
	Config *config.Config
	Store  *store.Store
	Budget *budget.Budget
	Spool  spool.Dir
	// Organisation is nil if post is not placed in units.
	Organisation *organisation.Organisation
	// Scanner is nil if post is not scanned.
	Scanner *clamd.Client
	Log     *slog.Logger
}

func forbidden(err error) bool {
	wire, ok := errors.AsType[*transport.Error](err)
	return ok && wire.Status == http.StatusForbidden
}

// Jobs returns the inbox's background work.
func (in *Inbox) Jobs(systems []*system.System) (jobs []job.Job) {
	for _, s := range systems {
		if s.Receive == "" {
			continue
		}
		for range receiptWorkers {
			jobs = append(jobs, s.Job("receipt", system.SendReceipt, store.OwedReceipts(s.Name), receipter{in, s}.step))
		}
		if s.Receive != config.Push {
			jobs = append(jobs, in.pullJobs(s)...)
		}
	}
	// Run these even with no scanner, to release letters that were waiting when it was removed from
	// the configuration.
	for range scanWorkers {
		jobs = append(jobs, job.Job{Name: "scan", Log: in.Log, Step: in.scanNext, Wake: in.Store.Watcher(store.InboxQueue(""))})
	}
	return jobs
}
