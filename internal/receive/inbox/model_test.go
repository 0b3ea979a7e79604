package inbox_test

import (
	"flag"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/testkit/clamdtest"
	"github.com/postbud/postbud/internal/testkit/pgtest"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// The model test draws histories of received letters for a whole gateway, and after each step compares what the
// gateway says with what Digital Post and the back offices know. docs/reliability.md says how to run more of them.
var histories = flag.Int("histories", 3, "how many histories the model test draws")

func TestModelOfTheInboxStrandsAndLeaksNoLetter(t *testing.T) {
	steps := rapid.SliceOfN(rapid.SliceOfN(rapid.Int(), choicesPerStep, choicesPerStep), 40, 40)
	for seed := range *histories {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			s := Setup{Receive: []string{"push", "publish_subscribe", "pull"}[seed%3], PushReceipts: true, PollInterval: 20 * time.Second}
			Run(t, s, func(w *World) {
				h := begin(w)
				for i, drawn := range steps.Example(seed) {
					if i == 0 {
						h.arrive(&choices{drawn})
					} else if !w.Failed() {
						h.act(&choices{drawn})
						h.check(h.letters[max(0, len(h.letters)-2):])
					}
				}
				h.settle()
			})
		})
	}
}

// kind is what sort of letter arrives.
type kind string

const (
	plain       kind = "plain"
	job         kind = "JOB"
	answer      kind = "answer"
	forward     kind = "forward"
	crossAnswer kind = "answer to the other authority"
	unreadable  kind = "unreadable"
	infected    kind = "infected"
)

// letter is the truth about a letter.
type letter struct {
	n, authority       int
	kind               kind
	uuid, memoID, text string
	// held is set while the last word from a back office is that it has the letter, and accused once one has reported a virus.
	held, accused bool
}

func (l *letter) String() string {
	return fmt.Sprintf("letter %d (%s, for %d)", l.n, l.kind, l.authority)
}
func (l *letter) forDesk() bool { return l.kind == job || l.kind == answer }
func (l *letter) sound() bool   { return l.kind != unreadable && l.kind != infected && !l.accused }

type history struct {
	*World
	// questions are the letters that the desks have sent.
	questions [2]string
	// dismissed has the ids of the letters that an operator has dismissed.
	dismissed map[string]bool
	jumps     int

	mu        sync.Mutex
	layout    layout
	letters   []*letter
	byUUID    map[string]*letter
	endpoints [4]conduct
	clamd     conduct
}

func onPostgreSQL() bool { return os.Getenv(pgtest.Variable) != "" }

func begin(w *World) *history {
	h := &history{World: w, layout: newLayout(), byUUID: map[string]*letter{}, dismissed: map[string]bool{},
		endpoints: [4]conduct{works, slow, works, fails}, clamd: works}
	for i := range h.endpoints {
		w.BackOffice(ESDHPort+i, 200).Does(h.endpoint(i))
	}
	l := Must(w.Network.Listen("tcp", clamdAddress))
	w.Cleanup(func() {
		l.Close()
		time.Sleep(time.Minute) // for the servers to finish their slow answers
	})
	go clamdtest.Fake(moodyClamd{l, h}, virusMarker)
	h.layout.apply(w)
	w.Restart()
	for a := range h.questions {
		h.questions[a] = h.client("desk", a).Send(`"reply": true`)
	}
	return h
}

func (h *history) locked(do func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	do()
}

func (h *history) note(format string, values ...any) {
	h.Logf("%v: %s", time.Since(h.Began), fmt.Sprintf(format, values...))
}

// pass is [World.Pass] without its limit on PostgreSQL.
func (h *history) pass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

// inbox returns the letters that a client is shown, by messageUUID. A client that is gone is shown none.
func (h *history) inbox(role string, authority int, queries ...string) map[string]ReceivedLetter {
	shown := map[string]ReceivedLetter{}
	for _, query := range queries {
		if a := h.client(role, authority).Get("/v1/inbox" + query); a.Status != 401 {
			for _, item := range Decode[Items[ReceivedLetter]](a.Is(200)).Items {
				if l := h.byUUID[item.MessageUUID]; l == nil || l.kind == unreadable || item.ID == l.uuid { // and not a torn copy
					shown[item.MessageUUID] = item
				}
			}
		}
	}
	return shown
}

// check tests what must hold at every moment. It asks the gateway only about the given letters.
func (h *history) check(letters []*letter) {
	for _, l := range h.letters {
		if code := h.AtDigitalPost(l.memoID).ErrorCode; code != "" && l.sound() {
			h.Errorf("%v is sound, and got the negative receipt %s", l, code)
		}
	}
	for _, l := range letters {
		receipted := h.AtDigitalPost(l.memoID).Receipted
		a := h.client("operator", l.authority).Get("/v1/inbox/" + l.uuid)
		taken := a.Status == 200 && Decode[ReceivedLetter](a).Status == "taken"
		h.locked(func() {
			if receipted && !l.held && a.Status != 200 {
				h.Errorf("%v is receipted, and its operator gets %d", l, a.Status)
			}
			if taken && !l.held {
				h.Errorf("%v is taken, and no back office has it", l)
			}
		})
	}
}

// checkWhoSees tests that no client is shown a letter that is not for it.
func (h *history) checkWhoSees() {
	for a := range 2 {
		for _, role := range []string{"office", "desk"} {
			for id := range h.inbox(role, a, "") {
				if l := h.byUUID[id]; l == nil || l.authority != a || l.kind == infected || role == "desk" && !l.forDesk() {
					h.Errorf("%s%d is shown %v", role, a, l)
				}
			}
		}
	}
}

// checkConcerns tests that the overview calls for whoever must act on a letter that has come to rest.
func (h *history) checkConcerns() {
	for a := range 2 {
		concerns := Decode[health.Overview](h.client("operator", a).Get("/v1/overview").Is(200)).Concerns
		for id, item := range h.inbox("operator", a, "?status=mailbox", "?status=quarantined") {
			// Other post in the mailbox becomes a concern only after a day.
			want := map[string]string{lifecycle.OtherAuthority: "authority", lifecycle.RefusedByBackOffice: "refused"}[item.ErrorCode]
			switch l := h.byUUID[id]; {
			case l == nil || l.authority != a || h.dismissed[item.ID]:
				continue
			case h.layout.systems[a].retired:
				want = "retired"
			case item.Status == "quarantined":
				want = "quarantine"
			}
			if want != "" && !slices.ContainsFunc(concerns, func(c health.Concern) bool { return c.Kind == want && c.Name == h.layout.systems[a].now }) {
				h.Errorf("%v is %s, and its operator has no concern %q", h.byUUID[id], item.Status, want)
			}
		}
	}
}

// settle ends the faults. Every letter must then come to rest, with a back office or where its operator finds it whole.
func (h *history) settle() {
	h.note("the faults end")
	h.checkWhoSees()
	h.Sandbox.ClearFaults()
	h.locked(func() { h.endpoints, h.clamd = [4]conduct{works, works, works, works}, works })
	var restless []string
	for round := 0; round < 10 && !h.Failed() && (round == 0 || restless != nil); round++ {
		h.pass(2 * time.Minute)
		restless = h.restless()
	}
	if restless != nil {
		h.Errorf("these have not come to rest: %s", strings.Join(restless, "; "))
	}
	h.Restart() // retention runs at a start
	h.check(h.letters)
	h.checkWhoSees()
	h.checkConcerns()
	for _, l := range h.letters {
		got := h.client("operator", l.authority).Get("/v1/inbox/" + l.uuid + "/memo")
		if h.AtDigitalPost(l.memoID).Receipted && !l.held && string(got.Body) != l.text {
			h.Errorf("%v is with no back office, and its operator gets %d and not its content", l, got.Status)
		}
	}
}

// restless returns the letters that are still under way, or that Digital Post has had no receipt for.
func (h *history) restless() (found []string) {
	queries := []string{"", "?status=scanning", "?status=quarantined"}
	shown := [2]map[string]ReceivedLetter{h.inbox("operator", 0, queries...), h.inbox("operator", 1, queries...)}
	for _, l := range h.letters {
		item, there := shown[l.authority][l.uuid], h.AtDigitalPost(l.memoID)
		switch {
		case item.Status == "scanning" || item.Status == "delivering":
			found = append(found, fmt.Sprint(l, " is ", item.Status))
		case item.Status == "quarantined" && l.sound() && item.ErrorCode != "scan.limit.exceeded":
			found = append(found, fmt.Sprint(l, " is sound, and in quarantine"))
		case there.Receipts == 0 && !h.layout.systems[l.authority].retired && item.ErrorCode != "scan.limit.exceeded":
			found = append(found, fmt.Sprint(l, " has no receipt"))
			if item.ID == "" {
				h.Sandbox.Redeliver(l.memoID) // as Digital Post would some hours later
			}
		}
	}
	return found
}
