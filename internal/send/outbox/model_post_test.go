package outbox_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/send/channel"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/transport"
)

// post is the model of Digital Post. It is as awkward as the guide allows, within the limits that docs/reliability.md
// states: it judges arrivals in their order, and its event log shows them in that order, both within maxLag.
type post struct {
	*history
	// usesUpUUID is whether a refused letter's UUID is taken. uuidFirst is whether that is checked before all else.
	usesUpUUID, uuidFirst bool
	// systemFault is the code that every letter is refused with, if any.
	systemFault string
	// skew is how far its clock is ahead of the gateway's.
	skew     time.Duration
	backlog  []arrival
	receipts []receipts.Receipt
	log      []transport.LoggedEvent
	// shown is how much of the log a search finds, and lagging when the oldest thing that it cannot find happened.
	shown   int
	lagging time.Time
	ids     int
}

const maxLag = overdueAfter / 2

type arrival struct {
	letter *letter
	id     string
}

func (p *post) now() time.Time { return p.gateway.now().Add(p.skew) }

func (p *post) newID() string {
	p.ids++
	return fmt.Sprintf("00000000-0000-4000-8000-%012d", p.ids)
}

func (p *post) NewTransmissionID() string {
	if p.sftp {
		return p.newID()
	}
	return ""
}

func (p *post) Jobs(channel.Recorder) []job.Job { return nil }

// answer is one way that a call can go. The work is done if arrives is set, whatever the error.
type answer struct {
	name    string
	arrives bool
	err     *transport.Error
}

func status(reason transport.Reason, status int, code string) *transport.Error {
	return &transport.Error{Reason: reason, Status: status, Code: code}
}

var (
	silence     = &transport.Error{Reason: transport.NoAnswer, Err: io.EOF}
	callAnswers = []answer{
		{"ok", true, nil}, {"ok", true, nil}, {"ok", true, nil},
		{"answer lost", true, silence}, {"request lost", false, silence},
		{"500 after the work", true, status(transport.ServerError, 500, "")}, {"500", false, status(transport.ServerError, 500, "")},
		{"503 after the work", true, status(transport.ServerError, 503, "")}, {"503", false, status(transport.ServerError, 503, "")},
		{"unreachable", false, &transport.Error{Reason: transport.Unreachable, Err: io.EOF}},
		{"429", false, status(transport.Throttled, 429, "")}, {"403", false, status(transport.Denied, 403, "")},
		{"404", false, status(transport.NotFound, 404, "")},
		{"400", false, status(transport.Refused, 400, "odd.refusal")}, {"400 from a proxy", false, status(transport.ServerError, 400, "")},
	}
	uploadAnswers = append(slices.Clone(callAnswers), answer{"vanishes", false, nil}, answer{"archive fails", true, nil},
		answer{"crash after the work", true, silence}, answer{"crash", false, silence})
)

func (p *post) draw(call string, answers []answer) answer {
	if p.calm {
		return answers[0]
	}
	a := answers[p.pick(len(answers))]
	p.note("  ", call, ": ", a.name)
	return a
}

var errCrash = errors.New("crash")

func (p *post) BulkSize(*store.Letter, bool) int64 { return math.MaxInt64 }

func (p *post) Send(_ context.Context, t channel.Transmission) (transport.Ack, error) {
	var letters []*letter
	for _, stored := range t.Letters {
		l := p.byID(stored.ID)
		letters = append(letters, l)
		p.note("  upload of ", l.name)
		p.require(!l.cancelled, l, "is sent after its cancel")
		p.require(!l.held, l, "is sent though its batch is held")
		p.require(l.copies == 0 || l.paperBlind || p.gateway.state(l).Paper.Doubt, l, "is sent by Digital Post and has been printed")
	}
	id, a := cmp.Or(t.ID, p.newID()), p.draw("upload", uploadAnswers)
	if slices.ContainsFunc(letters, func(l *letter) bool { return l.nature == breaksUploads }) && a.arrives {
		a = answer{err: status(transport.Refused, 400, "odd.refusal")}
	}
	if a.name == "archive fails" {
		read := p.pick(len(letters))
		for _, l := range letters[read:] {
			l.vanished = true // if the receipt is lost too
		}
		letters = letters[:read]
		p.receipts = append(p.receipts, receipts.Receipt{TransmissionID: id, Status: receipts.Invalid,
			ErrorCode: []string{"archive.processing.failed", "", "unknown.error"}[p.pick(3)]})
	}
	for _, l := range letters {
		l.vanished = l.vanished || a.name == "vanishes"
		if a.arrives {
			l.arrivals++
			p.backlog, p.lagging = append(p.backlog, arrival{l, id}), cmp.Or(p.lagging, p.now())
		}
	}
	p.meanwhile()
	if strings.HasPrefix(a.name, "crash") {
		panic(errCrash)
	} else if a.err != nil {
		return transport.Ack{}, a.err
	}
	return transport.Ack{TransmissionID: id}, nil
}

// judge gives the oldest arrival its verdict.
func (p *post) judge() {
	a := p.backlog[0]
	p.backlog = p.backlog[1:]
	l, code := a.letter, p.systemFault
	if code == "" {
		code = map[nature]string{exempt: "recipient.is.exempt", oddlyRefused: "odd.refusal"}[l.nature]
	}
	if l.uuidTaken && (p.uuidFirst || code == "") {
		code = receipts.UUIDNotUnique
	}
	l.delivered = l.delivered || code == ""
	l.uuidTaken = l.uuidTaken || code == "" || p.usesUpUUID
	l.refusedOtherwise = l.refusedOtherwise || code != "" && code != receipts.UUIDNotUnique
	p.note("  ", l.name, " in ", a.id[32:], " is judged: ", code)
	p.receipts = append(p.receipts, p.record(l, a.id, code, l.name, p.now()))
}

// record logs a verdict on a message with a letter's UUID, and returns its receipt.
func (p *post) record(l *letter, id, code, subject string, at time.Time) receipts.Receipt {
	r := receipts.Receipt{MessageUUID: l.id, TransmissionID: id, Status: receipts.Completed, ErrorCode: code, Time: at}
	e := transport.LoggedEvent{MessageUUID: l.id, TransmissionID: id, Outcome: transport.Accepted, ErrorCode: code, At: at, Subject: receipts.Text(subject)}
	if code != "" {
		r.Status, e.Outcome = receipts.Invalid, transport.Failed
	}
	arrived := e
	arrived.Outcome, arrived.ErrorCode = transport.Arrived, ""
	p.log, p.lagging = append(p.log, arrived, e), cmp.Or(p.lagging, p.now())
	return r
}

func (p *post) catchUp() {
	for len(p.backlog) > 0 {
		p.judge()
	}
	p.shown, p.lagging = len(p.log), time.Time{}
}

func (p *post) EventsUntil(_ context.Context, _ []string, until time.Time) ([]transport.LoggedEvent, error) {
	if until.Before(p.gateway.now()) {
		return nil, nil
	}
	if a := p.draw("event log", callAnswers[:5]); a.err != nil {
		return nil, a.err
	}
	found := slices.Clone(p.log[:p.shown]) // with stray hits, as an unquoted search has
	p.meanwhile()
	return found, nil
}

func (p *post) Recall(_ context.Context, id string) (string, error) {
	l, a := p.byID(id), p.draw("recall", callAnswers)
	switch {
	case !a.arrives:
	case !l.delivered && !l.deliveredEarlier || l.recalled:
		a.err = cmp.Or(a.err, status(transport.NotFound, 404, ""))
	case p.pick(4) == 0:
		a.err = cmp.Or(a.err, status(transport.Refused, 409, "too.late"))
	default:
		l.recalled, p.lagging = true, cmp.Or(p.lagging, p.now())
		p.log = append(p.log, transport.LoggedEvent{MessageUUID: id, Outcome: transport.Recalled, At: p.now()})
	}
	if a.err != nil {
		return "", a.err
	}
	return "", nil
}
