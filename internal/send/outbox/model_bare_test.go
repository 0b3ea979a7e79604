package outbox_test

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/kombit/sf1601"
	"github.com/postbud/postbud/internal/send/channel"
	"github.com/postbud/postbud/internal/send/outbox"
	"github.com/postbud/postbud/internal/send/paper"
	"github.com/postbud/postbud/receipts"
)

// bare drives the state machine with the outbox's reading of each answer, and no store.
type bare struct {
	*history
	clock, started time.Time
	transmissions  int64
	memory, saved  bareMemory
}

type bareMemory struct {
	letters map[*letter]bareLetter
	streaks lifecycle.Streaks
	retryAt time.Time
	// answered are the transmissions by their ids, and failed the receipts that fail a whole one.
	answered map[string]store.Transmission
	failed   map[string]receipts.Receipt
}

type bareLetter struct {
	lifecycle.Letter
	handedIn time.Time
}

func (m bareMemory) clone() bareMemory {
	m.letters, m.answered, m.failed = maps.Clone(m.letters), maps.Clone(m.answered), maps.Clone(m.failed)
	return m
}

func (b *bare) step(l *letter, f lifecycle.Fact) {
	m := &b.memory
	stored, known := m.letters[l]
	if !known {
		return
	}
	in := lifecycle.Situation{Now: b.clock, HandedIn: stored.handedIn, Started: b.started, CallersUUID: l.callersUUID, Streaks: m.streaks}
	if l.delayed {
		in.NotBefore = stored.handedIn.AddDate(1, 0, 0)
	}
	r, err := lifecycle.Next(stored.Letter, f, in)
	if err != nil {
		b.require(fault.From(err) != nil, l, err.Error())
		return
	}
	m.letters[l], m.streaks = bareLetter{r.Letter, stored.handedIn}, r.Streaks
}

func (b *bare) stepAll(f lifecycle.Fact, where func(*letter, lifecycle.Letter) bool) {
	for _, l := range b.letters {
		if where(l, b.state(l)) {
			b.step(l, f)
		}
	}
}

func (b *bare) stepCarried(transmission int64, f lifecycle.Fact) {
	b.stepAll(f, func(_ *letter, s lifecycle.Letter) bool { return s.Transmission() == transmission })
}

func (b *bare) fail(t store.Transmission, f lifecycle.Failure) {
	f.Transmission, f.Letters, f.ID = t.Seq, t.Letters, t.ID
	b.stepCarried(t.Seq, f)
}

func (b *bare) now() time.Time                   { return b.clock }
func (b *bare) pass(d time.Duration)             { b.clock = b.clock.Add(d) }
func (b *bare) state(l *letter) lifecycle.Letter { return b.memory.letters[l].Letter }
func (b *bare) paused() bool                     { return b.memory.streaks[0].Failing() || b.memory.streaks[1].Failing() }
func (b *bare) resume()                          { b.memory.retryAt = time.Time{} }
func (b *bare) reload()                          { b.resume() }
func (b *bare) backUp()                          { b.saved = b.memory.clone() }
func (b *bare) close()                           {}

func (b *bare) restart() {
	b.started = b.clock
	b.resume()
}

func (b *bare) restore(marked bool) {
	b.memory = b.saved.clone()
	b.restart()
	for _, l := range b.letters {
		if marked {
			b.step(l, lifecycle.Restored{Recallable: l.delayed})
		}
	}
}

func (b *bare) handIn(letters ...*letter) {
	if b.memory.letters == nil {
		b.memory = bareMemory{letters: map[*letter]bareLetter{}, answered: map[string]store.Transmission{}, failed: map[string]receipts.Receipt{}}
	}
	for _, l := range letters {
		b.memory.letters[l] = bareLetter{handedIn: b.clock}
		b.step(l, lifecycle.HandIn{Held: l.held, Address: l.addressed})
	}
}

func (b *bare) withdraw(l *letter) {
	b.step(l, lifecycle.Cancel{})
	if s := b.state(l).Status; l.delayed && (s == lifecycle.Sent || s == lifecycle.Completed) {
		b.step(l, lifecycle.RecallAsked{})
		b.step(l, outbox.AnswerToRecall(b.post.Recall(context.Background(), l.id)))
	}
}

func (b *bare) steerBatch(first *letter, cancel bool) {
	var f lifecycle.Fact = lifecycle.Release{}
	if cancel {
		f = lifecycle.Cancel{}
	}
	b.stepAll(f, func(l *letter, _ lifecycle.Letter) bool { return l.batch == first })
}

func (b *bare) resend() {
	b.stepAll(lifecycle.Resend{}, func(*letter, lifecycle.Letter) bool { return true })
}

func (b *bare) upload(urgent bool) {
	var due []*letter
	for _, l := range slices.Backward(b.letters) {
		if s := b.state(l); !s.Due.IsZero() && !s.Due.After(b.clock) && (l.urgent == urgent || b.paused()) {
			due = append(due, l)
		}
	}
	if len(due) == 0 || b.paused() && b.clock.Before(b.memory.retryAt) {
		return
	}
	slices.SortStableFunc(due, func(x, y *letter) int { return b.state(x).Failures - b.state(y).Failures })
	limit := b.state(due[0]).BulkLimit
	due = slices.DeleteFunc(due, func(l *letter) bool { return b.state(l).BulkLimit != limit })
	if urgent || b.paused() {
		limit, b.memory.retryAt = 1, b.clock.Add(5*time.Minute)
	}
	due = due[:min(len(due), cmp.Or(limit, 3))]
	b.transmissions++
	t := store.Transmission{Seq: b.transmissions, ID: b.post.NewTransmissionID(), Letters: len(due)}
	out := channel.Transmission{ID: t.ID}
	for _, l := range due {
		b.step(l, lifecycle.Claim{Transmission: t.Seq, ID: t.ID})
		out.Letters = append(out.Letters, &store.Letter{ID: l.id})
	}
	ack, err := b.post.Send(context.Background(), out)
	t.ID = cmp.Or(t.ID, ack.TransmissionID)
	b.memory.answered[t.ID] = t
	if err != nil {
		b.fail(t, outbox.FailureOf(err))
		return
	}
	b.stepCarried(t.Seq, lifecycle.Ack{Transmission: t.Seq, ID: t.ID})
	b.stepAll(lifecycle.Retry{}, func(_ *letter, s lifecycle.Letter) bool { return s.Wakeable })
	if r, failed := b.memory.failed[t.ID]; failed {
		b.fail(t, outbox.FailureIn(r, t.Letters))
	}
}

func (b *bare) receive(r receipts.Receipt) {
	b.stepAll(outbox.VerdictIn(r), func(l *letter, _ lifecycle.Letter) bool { return l.id == r.MessageUUID })
	if _, seen := b.memory.failed[r.TransmissionID]; r.MessageUUID == "" && !seen {
		b.memory.failed[r.TransmissionID] = r
		if t, answered := b.memory.answered[r.TransmissionID]; answered {
			b.fail(t, outbox.FailureIn(r, t.Letters))
		}
	}
}

func (b *bare) chores() {
	for _, l := range b.letters {
		if as := b.state(l).Attempts; len(as) > 0 && as[len(as)-1].State == lifecycle.Underway {
			b.fail(store.Transmission{Seq: as[len(as)-1].Transmission, ID: as[len(as)-1].ID, Letters: 1}, outbox.FailureOf(silence))
		}
		if since := b.state(l).WaitingSince; !since.IsZero() && b.clock.Sub(since) >= overdueAfter {
			b.step(l, lifecycle.Overdue{})
		}
		if before := b.state(l); !before.CheckAt.IsZero() && !before.CheckAt.After(b.clock) {
			events, err := b.post.EventsUntil(context.Background(), nil, b.clock)
			if err == nil && slices.Equal(before.Attempts, b.state(l).Attempts) {
				b.step(l, lifecycle.LogRead{Entries: outbox.EntriesOn(l.id, store.Summary{Subject: l.name}, events), OverdueAfter: overdueAfter})
			}
		}
	}
}

func (b *bare) print() {
	for _, l := range b.letters {
		p := b.state(l).Paper
		switch {
		case p.Status != lifecycle.PaperQueued || p.Due.IsZero() || p.Due.After(b.clock):
		case p.Underway():
			b.step(l, lifecycle.PaperAnswer{Round: p.Round, Status: lifecycle.PaperUnknown})
		default:
			b.step(l, lifecycle.PaperClaim{Lease: job.Lease})
			b.step(l, paper.AnswerTo(p.Round, b.printer.Send(context.Background(), sf1601.Letter{ID: paper.RequestID(l.id, p.Round)})))
			return
		}
	}
}

func (b *bare) report(e printEvent) {
	if _, report, ours := paper.ReportIn(e.PostStatus); ours {
		b.step(e.letter, report)
	}
}

func (b *bare) address(l *letter) { b.step(l, lifecycle.Addressed{}) }

func (b *bare) settlePaper(l *letter, to lifecycle.PaperStatus) {
	b.step(l, lifecycle.PaperSettled{Status: to})
}

func (b *bare) printFile() {
	b.stepAll(lifecycle.PaperFiled{File: 1}, func(*letter, lifecycle.Letter) bool { return true })
}
