package outbox_test

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/kombit/beskedfordeler"
	"github.com/postbud/postbud/internal/kombit/sf1601"
)

// paperDriver is what a driver does for paper.
type paperDriver interface {
	// print takes over a dead request, and hands the next letter to the printer.
	print()
	report(printEvent)
	address(*letter)
	settlePaper(*letter, lifecycle.PaperStatus)
	// printFile takes all waiting letters into a print file.
	printFile()
}

// onPaper is the truth about a letter on paper.
type onPaper struct {
	// taken counts the requests that the printer has taken, and copies those that it has not failed.
	taken, copies int
	// posted is set once a copy is on its way to the recipient, and eventLost if the gateway will never hear all about it.
	posted, eventLost bool
	// acts counts what has been done about its paper. paperBlind is set if a restore has lost one, with nothing to show it.
	acts, actsByHand int
	paperBlind       bool
}

// printEvent is a status event on its way from the printer.
type printEvent struct {
	letter *letter
	beskedfordeler.PostStatus
}

// printer is the model of the print service. It knows no repeat, and its events come in any order, twice or never.
type printer struct {
	*history
	events []printEvent
}

type printAnswer struct {
	name  string
	taken bool
	err   error
}

var printAnswers = []printAnswer{
	{"ok", true, nil}, {"ok", true, nil}, {"ok", true, nil},
	{"answer lost", true, &sf1601.Error{Outcome: sf1601.Unknown}}, {"request lost", false, &sf1601.Error{Outcome: sf1601.Unknown}},
	{"not taken", false, &sf1601.Error{Outcome: sf1601.NotTaken}}, {"refused", false, &sf1601.Error{Outcome: sf1601.Refused}},
	{"crash after the work", true, errCrash}, {"crash", false, errCrash},
}

func (p *printer) SignIn(context.Context) error { return nil }

func (p *printer) Send(_ context.Context, request sf1601.Letter) error {
	l, a := p.byID(request.ID[:36]), printAnswers[0]
	if !p.calm {
		a = printAnswers[p.pick(len(printAnswers))]
	}
	p.note("  print of ", l.name, " as ", request.ID[32:], ": ", a.name)
	p.mayPrint(l)
	if a.taken {
		p.take(l, request.ID)
	}
	p.meanwhile()
	if a.err == errCrash {
		panic(errCrash)
	}
	return a.err
}

// mayPrint holds what must be true whenever a letter leaves on paper.
func (h *history) mayPrint(l *letter) {
	l.acts++
	h.require(!l.cancelled, l, "is printed after its cancel")
	h.require(!l.held, l, "is printed though its batch is held")
	h.require(!l.delayed, l, "is printed before its date")
	h.require(l.copies == 0 || l.paperBlind, l, "is printed twice")
	h.require(!l.delivered || l.blind, l, "is printed and was delivered")
	h.require(!slices.ContainsFunc(h.post.backlog, func(a arrival) bool { return a.letter == l }) || l.blind, l, "is printed while Digital Post has yet to judge it")
}

// take decides a letter's fate at once, and queues the events that tell of it.
func (p *printer) take(l *letter, id string) {
	stages := [][]beskedfordeler.Stage{
		{beskedfordeler.Sent, beskedfordeler.Printed, beskedfordeler.Posted, beskedfordeler.Update},
		{beskedfordeler.Sent, beskedfordeler.Printed},
		{beskedfordeler.Sent, beskedfordeler.Printed, beskedfordeler.Failed},
	}[p.pick(3)]
	l.taken++
	if !slices.Contains(stages, beskedfordeler.Failed) {
		l.copies, l.posted = l.copies+1, true
	}
	for i, stage := range stages {
		p.events = append(p.events, printEvent{l, beskedfordeler.PostStatus{ID: id, Stage: stage, At: p.post.now().Add(time.Duration(i) * time.Second)}})
	}
}

// paperEvent passes one of the printer's events on. With the fate 1 it is lost instead, and with 2 it will come again.
func (h *history) paperEvent(i, fate int) {
	e := h.printer.events[i]
	h.note("status event ", e.ID[32:], " ", e.Stage, " with the fate ", fate)
	if fate != 2 {
		h.printer.events = slices.Delete(h.printer.events, i, i+1)
	}
	if fate != 1 {
		h.gateway.report(e)
	}
	e.letter.eventLost = e.letter.eventLost || fate == 1
}

func (h *history) print() {
	defer h.restartAfterCrash()
	h.gateway.print()
}

func (h *history) actOnPaper() {
	switch n, l := h.pick(12), h.letters[h.pick(len(h.letters))]; {
	case n < 6:
		h.note("the paper worker runs")
		h.print()
	case n < 9:
		h.actByHand(l)
	case n < 10 && l.nature == exempt:
		h.note("the recipient of ", l.name, " signs up for Digital Post")
		l.nature = sound
	case n == 10:
		h.note("a print file is made and posted")
		before := h.paperStatuses()
		h.gateway.printFile()
		for i, l := range h.letters {
			if before[i] != lifecycle.PaperPrinted && h.gateway.state(l).Paper.Status == lifecycle.PaperPrinted {
				h.mayPrint(l)
				l.taken, l.copies, l.posted = l.taken+1, l.copies+1, true
			}
		}
	}
}

func (h *history) paperStatuses() (statuses []lifecycle.PaperStatus) {
	for _, l := range h.letters {
		statuses = append(statuses, h.gateway.state(l).Paper.Status)
	}
	return statuses
}

// actByHand does what the overview asks of a person, who gets true answers from the print provider.
func (h *history) actByHand(l *letter) {
	to := lifecycle.PaperQueued
	switch status := h.gateway.state(l).Paper.Status; {
	case status == lifecycle.PaperUnknown && l.copies > 0:
		to = lifecycle.PaperPosted
	case status == lifecycle.PaperUnknown, status == lifecycle.PaperFailed && h.pick(2) == 0:
	default:
		h.note("someone gives ", l.name, " an address")
		l.actsByHand++
		h.gateway.address(l)
		return
	}
	h.note("an operator settles ", l.name, " as ", to)
	l.actsByHand++
	h.gateway.settlePaper(l, to)
}

func (h *history) checkPaper(l *letter, s lifecycle.Letter) {
	switch p := s.Paper; {
	case p.Status == lifecycle.PaperPosted:
		h.require(l.posted, l, "is posted and was not")
	case p.Status == lifecycle.PaperSent, p.Status == lifecycle.PaperPrinted:
		h.require(l.taken > 0, l, "is with the print service and was not taken")
	case p.Status == lifecycle.PaperUnknown, p.Underway():
	case p.Status == "":
		h.require(l.copies == 0 || l.paperBlind || p.Doubt, l, "has been printed, and nothing shows it")
	default:
		h.require(l.copies == 0 || l.paperBlind, l, fmt.Sprint("is ", p.Status, " on paper and has been printed"))
	}
}

// troublePaper goes on from where Digital Post has judged the letters, since paper begins only there.
func (h *history) troublePaper() {
	h.note("the faults begin again")
	h.calm = false
	for range h.pick(40) {
		if !slices.ContainsFunc(h.paperStatuses(), func(s lifecycle.PaperStatus) bool { return s != "" }) {
			break
		}
		switch n := h.pick(10); {
		case n < 6:
			h.actOnPaper()
		case n < 8:
			h.event()
		case n < 9:
			h.pass(time.Hour)
		default:
			h.act()
		}
		h.check()
	}
}

// settlePaper stops the printer's faults, and expects each letter that needs paper to have left, or to wait for a person.
func (h *history) settlePaper() {
	waits := func(l *letter) bool {
		return h.gateway.state(l).Paper.Status == lifecycle.PaperQueued && !l.held && !l.delayed
	}
	for round := 0; round < 3*len(h.letters) && slices.ContainsFunc(h.letters, waits); round++ {
		h.pass(time.Hour)
		h.print()
	}
	for len(h.printer.events) > 0 {
		h.paperEvent(h.pick(len(h.printer.events)), 0)
		h.check()
	}
	for _, l := range h.letters {
		s := h.gateway.state(l)
		h.require(!waits(l), l, "waits for paper for ever")
		onItsWay := slices.Contains([]lifecycle.PaperStatus{lifecycle.PaperSent, lifecycle.PaperPrinted, lifecycle.PaperPosted}, s.Paper.Status)
		h.require(onItsWay == l.posted || l.eventLost, l, "is wrong about paper after every event has come")
		h.require(s.Status != lifecycle.Rejected || !lifecycle.NeedsPaper(s.ErrorCode) || s.Cancel || s.Paper.Status != "", l, "needs paper unseen")
	}
}
