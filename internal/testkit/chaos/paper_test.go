//go:build interop && unix

package chaos

import (
	"slices"
	"strconv"
	"strings"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/web/client"
)

// printService causes a round's faults of paper. They come in turn, so that even a short run has each.
func (n *nemesis) printService(round int) {
	answers := []sandbox.FaultKind{sandbox.LoseAnswer, sandbox.SlowAnswer, sandbox.Cut, sandbox.ExpireTokens, sandbox.UnavailableAfterWork,
		sandbox.RefusePaper, sandbox.HalfBody, sandbox.ProxyPage}
	events := []sandbox.FaultKind{sandbox.ReverseEvents, sandbox.EarlyEvents, sandbox.FailPrint, sandbox.DoubleEvents, sandbox.EarlyEvents}
	n.inject(sandbox.Fault{Kind: answers[round%len(answers)], On: sandbox.OpSendPaper, Times: 1})
	n.inject(sandbox.Fault{Kind: events[round%len(events)], On: sandbox.OpSendPaper, Times: 3})
}

// paperAtRest reports whether no letter is on its way to the print service, and no status event on its way back.
func (o *office) paperAtRest() bool {
	return len(o.get("/v1/messages?limit=1&paper=queued").Items) == 0 &&
		!slices.ContainsFunc(o.box.PaperLetters(), func(l sandbox.PaperLetter) bool { return l.Unpushed > 0 })
}

// gatherPaper returns what the gateway and the print service hold. The latter's letters are told apart by their titles.
func (o *office) gatherPaper() map[string]Paper {
	type stored struct {
		client.Letter
		Reference string
	}
	type storedPage struct {
		Items []stored
		Next  string
	}
	paper := map[string]Paper{}
	for p, first := (storedPage{}), true; first || p.Next != ""; first = false {
		_, answer := o.insist(client.Request{Method: "GET", Path: "/v1/messages?limit=1000&cursor=" + p.Next}, "")
		p = decode[storedPage](o, answer)
		for _, here := range p.Items {
			n, _ := strconv.Atoi(here.Reference) // the office numbers its letters
			paper[here.Reference] = Paper{Addressed: addressed(n), Status: string(here.PaperStatus())}
		}
	}
	for _, there := range o.box.PaperLetters() {
		name := strings.TrimPrefix(there.Title, subject)
		p := paper[name]
		p.Taken, p.Printed, p.Refused = p.Taken+there.Arrivals, p.Printed+there.Prints, p.Refused+there.Refusals
		paper[name] = p
	}
	return paper
}
