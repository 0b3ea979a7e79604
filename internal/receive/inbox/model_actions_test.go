package inbox_test

import (
	"context"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

const (
	choicesPerStep = 10
	// moment lets the gateway finish what it does at once. SQLite waits for a lock on the test's clock.
	moment = 50 * time.Millisecond
)

// choices are the numbers that were drawn for one step, and are not used yet.
type choices struct{ left []int }

// oneOf picks an option. Rapid favours small numbers, so it hashes all that are left.
func oneOf[T any](c *choices, options ...T) T {
	n := crc32.ChecksumIEEE(fmt.Append(nil, c.left))
	c.left = c.left[1:]
	return options[int(n)%len(options)]
}

func (h *history) act(c *choices) {
	oneOf(c, h.arrive, h.arrive, h.arrive, h.repeat, h.repeatTorn, h.breakDigitalPost, h.changeEndpoint, h.changeEndpoint, h.changeClamd,
		h.receipt, h.receipt, h.receipt, h.operate, h.operate, h.operate, h.wait, h.wait, h.wait, h.reconfigure, h.reconfigure, h.restart, h.jumpClock)(c)
	h.pass(moment)
}

func (h *history) arrive(c *choices) {
	h.arriveAs(c, oneOf(c, plain, plain, job, answer, forward, crossAnswer, unreadable, infected))
}

func (h *history) arriveAs(c *choices, k kind) {
	m := Incoming()
	l := &letter{n: len(h.letters), uuid: m.Header.UUID, authority: oneOf(c, 0, 1), kind: k}
	system := []sandbox.System{Borgerservice, Jobcenter}[l.authority]
	m.Header.Recipient.ID = memo.ID(system.CVR)
	thread := func(authority int) {
		m.Header.ReplyData = []memo.ReplyData{{MessageUUID: l.uuid, ReplyUUID: h.questions[authority]}}
	}
	switch l.kind {
	case job:
		m.Header.MessageCode = "JOB"
	case answer:
		thread(l.authority)
	case crossAnswer:
		thread(1 - l.authority)
	case forward:
		thread(l.authority)
		m.Header.ForwardData = &memo.ForwardData{MessageUUID: h.questions[l.authority]}
	case infected:
		WithAttachment(m, "bilag.txt", "text/plain", virusMarker)
	}
	l.text = XMLOf(m)
	if l.kind == unreadable {
		l.text = l.text[:len(l.text)/2]
	}
	// Each letter is halved at most once: the same half twice is an unreadable letter.
	first := oneOf(c, "", "", "", sandbox.HalfBody, sandbox.StallBody, sandbox.ProxyPage)
	if first != "" {
		h.Sandbox.Inject(sandbox.Fault{Kind: first, On: sandbox.OpFetchMemo, Letter: l.uuid, Times: 1})
	}
	h.note("%v arrives %s", l, first)
	h.locked(func() { h.letters, h.byUUID[l.uuid] = append(h.letters, l), l })
	l.memoID = h.Sandbox.Deliver(system.Name, []byte(l.text))
}

// someLetter favours the latest letter, since most can happen to one that is under way.
func (h *history) someLetter(c *choices) *letter {
	return oneOf(c, oneOf(c, h.letters...), h.letters[len(h.letters)-1])
}

func (h *history) repeat(c *choices) {
	l := h.someLetter(c)
	h.note("%v comes again", l)
	h.Sandbox.Redeliver(l.memoID)
}

// repeatTorn has half of a letter come, after the gateway has stored the whole.
func (h *history) repeatTorn(c *choices) {
	l := h.someLetter(c)
	system := h.layout.systems[l.authority]
	if h.Receive != "push" || system.retired || l.kind == unreadable || !h.stored(l) {
		return
	}
	h.note("%v comes again, torn", l)
	h.AsDigitalPost(CallbackRequest(system.now+"/memos?memo-message-uuid="+l.uuid, "application/xml", l.text[:len(l.text)/2])).Is(200)
}

func (h *history) breakDigitalPost(c *choices) {
	f := sandbox.Fault{On: oneOf(c, sandbox.OpFetchMemo, sandbox.OpReceipt, sandbox.OpListMemos), Times: oneOf(c, 1, 2, 8),
		Kind: oneOf(c, sandbox.Cut, sandbox.LoseAnswer, sandbox.ServerError, sandbox.TooManyRequests, sandbox.BadRequest, sandbox.Unauthorized,
			sandbox.Forbidden, sandbox.Stall, sandbox.SlowAnswer, sandbox.ProxyPage, sandbox.StallBody, sandbox.UnavailableAfterWork, sandbox.SameMemo)}
	if f.Kind == sandbox.SameMemo {
		// The sandbox repeats a system's first letter. Until that is stored, nothing need show that it is the wrong one.
		for a := range 2 {
			first := slices.IndexFunc(h.letters, func(l *letter) bool { return l.authority == a })
			if first < 0 || !h.stored(h.letters[first]) {
				return
			}
		}
		f.On, f.Times = sandbox.OpFetchMemo, 0
	}
	h.note("%s gets %s %d times", f.On, f.Kind, f.Times)
	h.Sandbox.Inject(f)
}

func (h *history) changeEndpoint(c *choices) {
	i, does := oneOf(c, 0, 1, 2, 3), oneOf(c, works, slow, slow, fails, fails, hangsUp, silent)
	h.note("endpoint %d %s", i, does)
	h.locked(func() { h.endpoints[i] = does })
}

func (h *history) changeClamd(c *choices) {
	does := oneOf(c, works, works, works, fails, hangsUp, tooLarge)
	h.note("clamd %s", does)
	h.locked(func() { h.clamd = does })
}

func (h *history) receipt(c *choices) {
	const refusal = `{"errorMessage": "no such case"}`
	l, body := h.someLetter(c), oneOf(c, "", "", refusal, refusal, refusal, "{"+ReceiptOfVirus+"}")
	// A virus can be reported after retention has removed a letter's content. The back office then has the only copy.
	expired := h.client("operator", l.authority).Get("/v1/inbox/"+l.uuid+"/memo").Status == 404
	status := h.client("office", l.authority).Do("POST", "/v1/inbox/"+l.uuid+"/receipt", body).Status
	h.note("%v gets the receipt %q: %d", l, body, status)
	if status == 200 {
		h.locked(func() {
			l.held, l.accused = body == "" || l.held && expired && body != refusal, l.accused || strings.Contains(body, "virus")
		})
	}
}

func (h *history) operate(c *choices) {
	l := h.someLetter(c)
	own, endpoint := "/v1/inbox/"+l.uuid, "/v1/endpoints/"+oneOf(c, h.layout.endpoints[:]...).now
	path := oneOf(c, own+"/retry", own+"/retry", own+"/reroute", own+"/dismiss", "/v1/inbox/reroute", endpoint+"/retry", endpoint+"/reactivate")
	a := h.client("operator", l.authority).Do("POST", path, "")
	if a.Status == 200 && path == own+"/dismiss" {
		h.dismissed[Decode[ReceivedLetter](a).ID] = true
	}
	h.note("%s: %d", strings.Replace(path, l.uuid, l.String(), 1), a.Status)
	if a.Status >= 500 {
		h.Errorf("an operator got %d", a.Status)
	}
}

func (h *history) wait(c *choices) {
	d := oneOf(c, time.Second, 6*time.Second, 25*time.Second, 70*time.Second)
	h.note("%v pass", d)
	h.pass(d)
}

func (h *history) reconfigure(c *choices) {
	next := h.layout
	endpoint, desk := &next.endpoints[oneOf(c, 0, 1, 2, 3)], &next.desks[oneOf(c, 0, 1)]
	if oneOf(c, true, true, false) { // a change matters most to a letter that is under way, as this one is until its receipt
		h.arriveAs(c, job)
		l := h.letters[len(h.letters)-1]
		h.pass(moment)
		for tries := 0; tries < 5 && !h.stored(l); tries++ {
			h.pass(5 * time.Second)
		}
		endpoint = &next.endpoints[2+(l.authority^next.swapped)]
	}
	oneOf(c, endpoint.change, endpoint.change, desk.change, next.systems[1].change,
		func() { next.swapped ^= 1 }, func() { next.swapped ^= 1 }, func() { next.unsaid = !next.unsaid },
		func() { endpoint.retired = true }, func() { next.systems[1].retired = true })()
	next.apply(h.World)
	h.note("the configuration becomes %+v", next)
	if oneOf(c, false, false, true) {
		h.note("restart")
		h.Stop()
		h.locked(func() { h.layout = next })
		h.Start()
		return
	}
	h.locked(func() { h.layout = next })
	if oneOf(c, false, true) {
		careful := h.Config
		h.Config, _, _ = strings.Cut(careful, "retired:")
		h.note("a reload that lists nothing as retired is accepted: %v", h.reload())
		h.check(h.letters)
		h.Config = careful
	}
	if !h.reload() {
		h.Error("the reload was refused")
	}
}

func (h *history) reload() (accepted bool) {
	reloads := func() int { return strings.Count(h.Logged.String(), `"reloaded the configuration"`) }
	before := reloads()
	ctx, cancel := context.WithCancel(h.Context())
	defer cancel()
	signals := make(chan os.Signal)
	go h.Gateway.Watch(ctx, h.WriteConfiguration(), signals)
	signals <- os.Interrupt
	h.pass(moment)
	return reloads() > before
}

func (h *history) restart(c *choices) {
	crash := oneOf(c, true, false) && !onPostgreSQL()
	h.note("restart, by a crash: %v", crash)
	if crash {
		h.Crash()
	} else {
		h.Restart()
	}
}

func (h *history) jumpClock(c *choices) {
	// Each jump has its own size: on PostgreSQL, two that go back from the same time are taken for one that two nodes have seen.
	h.jumps++
	by := time.Duration(oneOf(c, -1, 1)*(48+h.jumps)) * time.Hour
	h.note("the clock jumps by %v", by)
	restartWithClockMoved(h.World, by)
}

func (h *history) client(role string, authority int) *Caller {
	return h.Caller(fmt.Sprint(role, authority))
}

func (h *history) stored(l *letter) bool {
	return h.client("operator", l.authority).Get("/v1/inbox/"+l.uuid).Status == 200
}
