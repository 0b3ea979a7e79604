package outbox_test

import (
	"context"
	"database/sql"
	"errors"
	"log/slog"
	"path/filepath"
	"strings"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/core/budget"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/postal"
	"github.com/postbud/postbud/internal/core/spool"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/send/batch"
	"github.com/postbud/postbud/internal/send/compose"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/internal/send/paper"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/transport"
)

// real drives the outbox, the batches and the store.
type real struct {
	*history
	source store.Source
	// db reaches the store's tables from outside, to empty, copy and restore them.
	db        *sql.DB
	store     *store.Store
	config    *config.Config
	outbox    *outbox.Outbox
	batches   *batch.Batches
	paper     *paper.Paper
	paperJobs []job.Job
	lanes     [2]outbox.Step
	steps     []outbox.Step
}

var modelTables = []string{"letters", "chunks", "batches", "tallies", "transmissions", "failed_transmissions", "streaks", "paused_calls", "events"}

func openReal(h *history, source store.Source) *real {
	r := &real{history: h, source: source, config: &config.Config{
		Systems: []config.System{{Name: "a", Send: config.REST, OverdueAfter: overdueAfter, MaxQueued: 1000, Bulk: config.Bulk{MaxLetters: 3, MaxMegabytes: 1}}},
		Paper:   &config.Paper{DailyLimit: 1000},
		Clients: []config.Client{{Name: "office", Systems: []string{"a"}, Scopes: []config.Scope{config.ScopeSend, config.ScopeRead}}}}}
	r.open()
	if source.URL != "" {
		r.db = Must(sql.Open("pgx", source.URL))
	} else {
		r.db = Must(sql.Open("sqlite", filepath.Join(source.Dir, "postbud.db")))
	}
	return r
}

func (r *real) eachTable(statements string) {
	var script string
	for _, table := range modelTables {
		script += strings.ReplaceAll(statements, "TABLE_", table)
	}
	Must(r.db.Exec("BEGIN;" + script + "COMMIT"))
}

func (r *real) ctx() context.Context { return context.Background() }

// ok lets only the refusals of requests pass.
func (r *real) ok(err error) {
	if _, wire := errors.AsType[*transport.Error](err); err != nil && fault.From(err) == nil && !wire {
		r.require(false, r.letters[0], "or another meets an error: "+err.Error())
	}
}

func (r *real) open() {
	r.store = Must(store.Open(r.ctx(), r.source))
	Must(0, r.store.UseKeys(r.ctx(), nil))
	r.reload()
}

func (r *real) reload() {
	log := slog.New(slog.DiscardHandler)
	s := Must(system.New(&config.System{Name: "a"}, r.store, system.NewCalls(r.store, log), nil, log)) // with no clients to load keys for
	s.System = &r.config.Systems[0]
	r.outbox = outbox.New(r.store, "", []*system.System{s})
	r.batches = &batch.Batches{Config: r.config, Store: r.store, Log: log}
	r.paper = &paper.Paper{Config: r.config, Store: r.store, Budget: budget.New(), Service: r.printer, Log: log}
	r.paperJobs = r.paper.Jobs()
	r.lanes, r.steps = r.outbox.Steps("a", r.post, r.post)
	r.ok(r.store.Write(r.ctx(), (*store.Tx).RetryPauses))
}

func (r *real) close() {
	r.store.Close()
	r.eachTable("DELETE FROM TABLE_; DROP TABLE IF EXISTS saved_TABLE_;")
	r.db.Close()
}

func (r *real) restart() {
	r.store.Close()
	r.open()
}

func (r *real) backUp() { r.eachTable("CREATE TABLE saved_TABLE_ AS SELECT * FROM TABLE_;") }

func (r *real) restore(marked bool) {
	r.store.Close()
	r.eachTable("DELETE FROM TABLE_; INSERT INTO TABLE_ SELECT * FROM saved_TABLE_;")
	r.open()
	if marked {
		r.ok(r.store.Write(r.ctx(), (*store.Tx).MarkRestored))
	}
}

func (r *real) now() time.Time { return time.Now() }

func (r *real) pass(d time.Duration) { time.Sleep(d) }

func (r *real) handIn(letters ...*letter) {
	client := &r.config.Clients[0]
	draft := func(l *letter) *compose.Draft {
		d := &compose.Draft{Handling: compose.Handling{System: "a", Urgent: l.urgent}, Message: Message(l.id), XML: spool.Dir("").New(),
			CallersUUID: l.callersUUID, Fingerprint: []byte(l.id)}
		d.Message.Header.Label = l.name
		if l.delayed {
			d.Message.Header.DoNotDeliverUntil = memo.On(time.Now().AddDate(1, 0, 0))
		}
		if l.addressed {
			d.Paper = &modelAddress
		}
		Must(d.XML.Write([]byte(XMLOf(d.Message))))
		return d
	}
	if len(letters) == 1 {
		_, _, err := r.outbox.Accept(r.ctx(), access.Caller{Client: client}, "", draft(letters[0]))
		Must(0, err)
		return
	}
	b := &store.Batch{ID: letters[0].id, Client: client.Name, System: "a", Batch: lifecycle.Batch{Hold: true}}
	Must(0, r.store.Write(r.ctx(), func(tx *store.Tx) error {
		err := tx.AddBatch(b, lifecycle.UploadAlive{})
		for i, l := range letters {
			d := draft(l)
			_, staging := outbox.Stage(tx, client, b, int64(i+1), d, Must(r.store.Upload(r.ctx(), d.XML.Reader())))
			err = errors.Join(err, staging)
		}
		return errors.Join(err, tx.SaveBatchPrivileges(b, store.Privileges{}), tx.StepBatch(b, lifecycle.UploadWhole{}))
	}))
}

func (r *real) state(l *letter) lifecycle.Letter {
	return Must(r.store.Read(r.ctx()).Letter(l.id)).Letter
}

func (r *real) withdraw(l *letter) { r.ok(r.outbox.Withdraw(r.ctx(), l.id)) }

func (r *real) view() store.View { return access.View(&r.config.Clients[0]) }

func (r *real) steerBatch(first *letter, cancel bool) {
	b := Must(r.store.Read(r.ctx()).Batch(r.view(), first.id))
	if cancel {
		r.ok(r.batches.Cancel(r.ctx(), b, access.Caller{Client: &r.config.Clients[0]}))
	} else {
		r.ok(r.batches.Release(r.ctx(), b, access.Caller{Client: &r.config.Clients[0]}))
	}
	r.run(r.batches.Jobs()[0].Step)
}

// run repeats a step while it has work, or until it fails.
func (r *real) run(step outbox.Step) {
	for range 100 {
		next, err := step(r.ctx())
		r.ok(err)
		if err != nil || !job.Due(next) || !r.calm && r.pick(8) == 1 {
			return
		}
	}
	r.require(false, r.letters[0], "or another keeps a worker spinning")
}

func (r *real) resend() {
	Must(r.outbox.Resend(r.ctx(), r.config, store.LetterFilter{View: r.view()}, "operator"))
}

func (r *real) upload(urgent bool) {
	_, err := r.lanes[map[bool]int{true: 1}[urgent]](r.ctx())
	r.ok(err)
}

func (r *real) receive(receipt receipts.Receipt) { r.ok(r.outbox.Record(r.ctx(), "a", receipt)) }

func (r *real) chores() {
	for _, step := range append(r.steps, r.batches.Jobs()[0].Step) {
		r.run(step)
	}
}

func (r *real) paused() bool { return Must(r.store.Read(r.ctx()).Pause("a")) != nil }

func (r *real) resume() {
	r.ok(r.store.Write(r.ctx(), func(tx *store.Tx) error { return tx.EndPauses("a", nil) }))
}

var modelAddress = postal.Address{Name: "Mette Hansen", Street: "Algade 12", PostalCode: "4220", City: "Korsør"}

func (r *real) print() {
	for _, j := range r.paperJobs {
		_, err := j.Step(r.ctx())
		r.ok(err)
	}
}

func (r *real) report(e printEvent) { r.ok(r.paper.Report(r.ctx(), e.PostStatus)) }

func (r *real) address(l *letter) {
	r.ok(r.paper.Address(r.ctx(), Must(r.store.Read(r.ctx()).Letter(l.id)), modelAddress, "office"))
}

func (r *real) settlePaper(l *letter, to lifecycle.PaperStatus) {
	r.ok(r.paper.Settle(r.ctx(), l.id, lifecycle.PaperSettled{Status: to}))
}

func (r *real) printFile() {
	_, err := r.paper.NewFile(r.ctx(), store.LetterFilter{View: r.view()}, "office")
	r.ok(err)
}
