package outbox_test

import (
	"cmp"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/testkit/pgtest"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/receipts"
)

// The model test draws histories of a few letters, and after each step compares what the gateway
// says with what the model of Digital Post knows. docs/reliability.md says how to run more of them.
var histories = flag.Int("histories", 0, "how many histories each model test draws")

func TestModelOfTheOutboxAndStoreFindsNoLie(t *testing.T) {
	source := store.Source{Dir: t.TempDir()}
	if server := os.Getenv(pgtest.Variable); server != "" {
		source.URL = pgtest.Database(t, server)
	}
	explore(t, 10, func(h *history) driver { return openReal(h, source) })
}

// The state machine alone is hundreds of times as quick, so it gets further.
func TestModelOfTheStateMachineFindsNoLie(t *testing.T) {
	explore(t, 500, func(h *history) driver { return &bare{history: h, clock: time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)} })
}

func explore(t *testing.T, usually int, open func(*history) driver) {
	set := map[string]string{"rapid.checks": strconv.Itoa(cmp.Or(*histories, usually)), "rapid.seed": "1", "rapid.nofailfile": "true"}
	flag.Visit(func(f *flag.Flag) {
		if f.Name == "rapid.seed" {
			delete(set, f.Name)
		}
	})
	for name, value := range set {
		Must(0, flag.Set(name, value))
	}
	rapid.Check(t, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			h := &history{t: t}
			h.sftp = h.pick(4) == 1
			h.post = &post{history: h, usesUpUUID: h.pick(2) == 1, uuidFirst: h.pick(2) == 1}
			h.note("sftp ", h.sftp, ", a refusal uses up the UUID ", h.post.usesUpUUID, ", the UUID is checked first ", h.post.uuidFirst)
			h.printer = &printer{history: h}
			h.gateway = open(h)
			defer h.gateway.close()
			h.handIn()
			for range 10 + h.pick(50) {
				h.act()
				h.check()
			}
			h.settle()
			h.troublePaper()
			h.settle()
			h.settlePaper()
		})
	})
}

// driver is a gateway that takes one step at a time.
type driver interface {
	paperDriver
	now() time.Time
	pass(time.Duration)
	// handIn takes one letter, or several as a held batch.
	handIn(letters ...*letter)
	state(*letter) lifecycle.Letter
	withdraw(*letter)
	steerBatch(first *letter, cancel bool)
	resend()
	upload(urgent bool)
	receive(receipts.Receipt)
	// chores takes over dead attempts, flags overdue letters and reads the event log.
	chores()
	paused() bool
	resume()
	reload()
	restart()
	backUp()
	restore(marked bool)
	close()
}

const overdueAfter = time.Hour

// nature is how Digital Post treats a letter whatever else happens.
type nature int

const (
	sound nature = iota
	exempt
	oddlyRefused  // by a receipt with a code that the guide lacks
	breaksUploads // every upload that holds it gets 400
)

// letter is the truth about a letter.
type letter struct {
	name, id                                string
	nature                                  nature
	callersUUID, urgent, delayed, addressed bool
	batch                                   *letter // the first of its batch
	known
	onPaper
	arrivals int
	// deliveredEarlier is set if the same letter was delivered before this hand-in.
	delivered, deliveredEarlier, recalled, uuidTaken, vanished, refusedOtherwise bool
	// blind is set if a restore has lost attempts or a recall, with nothing to show it.
	blind bool
}

// known is what a backup has of a letter.
type known struct{ held, cancelled bool }

type history struct {
	t       *rapid.T
	gateway driver
	post    *post
	printer *printer
	letters []*letter
	sftp    bool
	// calm is set when the faults have stopped, busy during a call, and skewed once a clock has jumped.
	calm, busy, skewed bool
	backup             []letter
	trace              [][]any
}

var choices = rapid.IntRange(0, 1<<16)

// pick draws a number below n, evenly. It shrinks towards 0.
func (h *history) pick(n int) int {
	return int(uint32(choices.Draw(h.t, "")) * 2654435761 >> 8 % uint32(n))
}

func (h *history) note(words ...any) { h.trace = append(h.trace, words) }

func (h *history) byID(id string) *letter {
	return h.letters[slices.IndexFunc(h.letters, func(l *letter) bool { return l.id == id })]
}

func (h *history) require(holds bool, l *letter, lie string) {
	if !holds {
		var trace strings.Builder
		for _, words := range h.trace {
			fmt.Fprintln(&trace, fmt.Sprint(words...))
		}
		s := h.gateway.state(l)
		h.t.Fatalf("%s %s\n%struth: %+v\nstate: %s %s %s", l.name, lie, &trace, *l, s.Status, s.ErrorCode, Must(json.Marshal(s.History)))
	}
}

func (h *history) check() {
	for _, l := range h.letters {
		s := h.gateway.state(l)
		h.checkPaper(l, s)
		reached := l.delivered && !l.recalled
		switch s.Status {
		case lifecycle.Completed:
			h.require(l.delivered || l.deliveredEarlier, l, "is completed and was not delivered")
			h.require(!l.recalled || s.Recalls > 0 || l.blind, l, "is completed and was recalled")
			h.require(s.Repeat == l.deliveredEarlier || h.skewed, l, "is wrong about being a repeat")
		case lifecycle.Rejected:
			h.require(!reached || l.blind && (l.refusedOtherwise || s.GivenUp || h.skewed), l, "is rejected and was delivered")
			h.require(lifecycle.BlameFor(s.ErrorCode) != lifecycle.TheSystem || s.Strikes[lifecycle.AtReceipt].Times > 1, l, "is rejected for the system's fault")
			h.require(s.ErrorCode != lifecycle.UUIDUsedUp || !l.deliveredEarlier, l, "invites a new UUID and was delivered")
		case lifecycle.Cancelled:
			h.require(!reached || l.blind, l, "is cancelled and was delivered")
			h.require(l.cancelled, l, "is cancelled unasked")
		case lifecycle.Recalled:
			h.require(l.recalled, l, "is recalled and was not")
		}
	}
}

// settle stops the faults, and expects every letter to end or to be a concern.
func (h *history) settle() {
	h.note("the faults stop")
	h.calm, h.post.systemFault = true, ""
	unfinished := func(l *letter) bool { return !l.held && !h.gateway.state(l).Status.Final() }
	for round := 0; round < 24 && slices.ContainsFunc(h.letters, unfinished); round++ {
		for range len(h.letters) {
			h.upload(false)
			h.upload(true)
		}
		h.post.catchUp()
		for len(h.post.receipts) > 0 {
			h.receipt(0, 0)
		}
		h.gateway.chores()
		h.check()
		h.pass([]time.Duration{10 * time.Minute, 4 * time.Hour}[round%2])
	}
	h.gateway.chores()
	for _, l := range h.letters {
		s := h.gateway.state(l)
		h.require(!unfinished(l) || s.Overdue || h.gateway.paused() && !s.Due.IsZero(), l, "waits unseen")
		// Being a concern is for what nothing can tell.
		h.require(!unfinished(l) || l.nature != sound || l.vanished || l.callersUUID || l.cancelled, l, "is sound and never ends")
	}
}

func (h *history) act() {
	switch n := h.pick(50); {
	case n >= 40:
		h.actOnPaper()
	case n < 12:
		l := h.letters[h.pick(len(h.letters))]
		if wait := h.gateway.state(l).Due.Sub(h.gateway.now()); wait > 0 {
			h.pass(wait)
		}
		h.upload(l.urgent)
	case n < 20:
		h.event()
	case n < 25:
		h.pass([]time.Duration{5 * time.Second, 15 * time.Second, 6 * time.Minute, 6 * time.Minute, overdueAfter, 25 * time.Hour}[h.pick(6)])
	case n < 29:
		h.note("chores")
		h.gateway.chores()
	case n < 31:
		h.handIn()
	case n < 33:
		h.post.systemFault = []string{"", "sender.system.is.not.activated", "odd.refusal"}[h.pick(3)]
		h.note("the system's fault is now: ", h.post.systemFault)
	case n == 33:
		h.note("an operator resumes and resends")
		h.gateway.resume()
		h.gateway.resend()
	case n == 34:
		h.note("reload")
		h.gateway.reload()
	case n == 35:
		h.note("restart")
		h.pass(time.Second)
		h.gateway.restart()
	case n == 36:
		jump := []time.Duration{-48 * time.Hour, 48 * time.Hour, time.Minute}[h.pick(3)]
		h.note("the gateway's clock jumps by ", jump)
		h.post.catchUp()
		h.gateway.pass(max(0, jump))
		h.post.skew, h.skewed = h.post.skew-jump, true
	case n == 37:
		h.foreignUse(h.letters[h.pick(len(h.letters))])
	default:
		h.backUpOrRestore()
	}
}

// event is something that can also happen while the gateway waits for an answer.
func (h *history) event() {
	p := h.post
	switch n, l := h.pick(12), h.letters[h.pick(len(h.letters))]; {
	case len(h.printer.events) > 0 && h.pick(2) == 1:
		h.paperEvent(h.pick(len(h.printer.events)), h.pick(6))
	case n < 3 && len(p.backlog) > 0:
		p.judge()
	case n < 4:
		p.shown += h.pick(len(p.log) - p.shown + 1)
	case n < 9:
		if len(p.receipts) == 0 && len(p.backlog) > 0 {
			p.judge()
		}
		if len(p.receipts) > 0 {
			h.receipt(h.pick(len(p.receipts)), h.pick(6))
		}
	case n == 9 || l.batch == nil && n == 10:
		h.note("withdraw ", l.name)
		l.cancelled = l.cancelled || h.mayLeave(l)
		h.gateway.withdraw(l)
	case l.batch != nil:
		cancel := h.pick(3) == 1
		h.note("the batch of ", l.name, " is cancelled (else released): ", cancel)
		for _, m := range h.letters {
			if m.batch == l.batch {
				m.held, m.cancelled = false, m.cancelled || cancel && h.mayLeave(m)
			}
		}
		h.gateway.steerBatch(l.batch, cancel)
	}
}

// mayLeave reports whether the gateway may yet send a letter by itself, in either way.
func (h *history) mayLeave(l *letter) bool {
	s := h.gateway.state(l)
	return !s.Status.Final() || s.Paper.Status == lifecycle.PaperQueued
}

func (h *history) meanwhile() {
	if h.calm || h.busy {
		return
	}
	h.busy = true
	for range h.pick(3) {
		h.event()
		h.check()
	}
	h.busy = false
}

// receipt passes a receipt on. With the fate 1 it is lost instead, and with 2 it will come again.
func (h *history) receipt(i, fate int) {
	r := h.post.receipts[i]
	h.note("receipt ", r.TransmissionID[32:], " ", r.Status, " ", r.ErrorCode, " with the fate ", fate)
	if fate != 2 {
		h.post.receipts = slices.Delete(h.post.receipts, i, i+1)
	}
	if fate != 1 {
		h.gateway.receive(r)
	}
}

func (h *history) upload(urgent bool) {
	defer h.restartAfterCrash()
	h.gateway.upload(urgent)
}

func (h *history) restartAfterCrash() {
	if cause := recover(); cause == errCrash {
		h.pass(time.Second)
		h.gateway.restart()
	} else if cause != nil {
		panic(cause)
	}
}

func (h *history) pass(d time.Duration) {
	h.note("time passes: ", d)
	if p := h.post; !p.lagging.IsZero() && p.now().Add(d).Sub(p.lagging) > maxLag {
		p.catchUp()
	}
	h.gateway.pass(d)
}

func (h *history) handIn() {
	var letters []*letter
	for range 1 + h.pick(2)*h.pick(4) {
		l := &letter{name: fmt.Sprint("letter ", h.post.ids), id: h.post.newID(), callersUUID: h.pick(2) == 1, urgent: h.pick(2) == 1,
			delayed: h.pick(3) == 1, addressed: h.pick(4) > 0,
			nature: []nature{sound, sound, sound, sound, exempt, exempt, exempt, exempt, oddlyRefused, breaksUploads}[h.pick(10)]}
		if h.pick(6) == 1 {
			// Long ago the UUID was used: a caller's for another letter, and one of ours for the same.
			l.uuidTaken, l.deliveredEarlier = true, !l.callersUUID
			h.post.record(l, h.post.newID(), "", map[bool]string{true: l.name}[l.deliveredEarlier], h.post.now().AddDate(0, 0, -30))
			h.post.catchUp()
		}
		letters = append(letters, l)
	}
	for _, l := range letters {
		if len(letters) > 1 {
			l.batch, l.held, l.urgent = letters[0], true, false
		}
		h.note("hand-in of ", l.name, ": nature ", l.nature, ", caller's UUID ", l.callersUUID, ", used ", l.uuidTaken, ", held ", l.held, ", address ", l.addressed)
	}
	h.letters = append(h.letters, letters...)
	h.gateway.handIn(letters...)
}

// foreignUse has another message take a caller's UUID. Nothing tells its receipt from that of
// an attempt with no answer, so it happens only when there is none and can have been none.
func (h *history) foreignUse(l *letter) {
	s := h.gateway.state(l)
	if !l.callersUUID || l.uuidTaken || h.backup != nil || slices.ContainsFunc(s.Attempts, func(a lifecycle.Attempt) bool { return a.ID == "" }) {
		return
	}
	h.note("another message takes the UUID of ", l.name)
	l.uuidTaken = true
	h.post.receipts = append(h.post.receipts, h.post.record(l, h.post.newID(), "", "another subject", h.post.now()))
	h.receipt(len(h.post.receipts)-1, 2*h.pick(2))
}

func (h *history) backUpOrRestore() {
	if h.backup == nil {
		h.note("backup")
		for _, l := range h.letters {
			h.backup = append(h.backup, *l)
		}
		h.gateway.backUp()
		return
	}
	marked := h.pick(2) == 0
	h.note("restore, marked as one: ", marked)
	h.letters = h.letters[:len(h.backup)]
	for i, l := range h.letters {
		then := h.backup[i]
		l.known, l.blind = then.known, l.blind || !marked && (l.arrivals > then.arrivals || l.recalled)
		l.eventLost = l.eventLost || l.taken > 0
		l.paperBlind = l.paperBlind || l.acts > then.acts && (!marked || l.actsByHand > then.actsByHand)
	}
	h.pass(time.Second)
	h.gateway.restore(marked)
	for i, l := range h.letters {
		if h.gateway.state(l).Status == lifecycle.Rejected && l.arrivals > h.backup[i].arrivals {
			l.blind, l.refusedOtherwise = true, true // an operator has resent it since
		}
	}
}
