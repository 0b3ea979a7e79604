//go:build interop && unix

package chaos

import (
	"bytes"
	"context"
	"flag"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"sync"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/rig"
)

// The defaults are CI's short run. The seed fixes which faults come in which order; where they strike depends on timing.
var (
	letters = flag.Int("letters", 3000, "how many letters to send")
	kills   = flag.Int("kills", 8, "how many times to kill a node")
	seed    = flag.Uint64("seed", 1, "chooses the faults")
)

func TestInteropChaosOnSQLite(t *testing.T)               { chaos(t, 1) }
func TestInteropChaosOnThreePostgreSQLNodes(t *testing.T) { chaos(t, 3) }

func chaos(t *testing.T, nodes int) {
	t.Parallel()
	c, began := start(t, nodes), time.Now()
	o := &office{cluster: c, outgoing: map[string]*Outgoing{}}
	n := &nemesis{o, rand.New(rand.NewPCG(*seed, 0)), map[string]int{}}

	var working, following sync.WaitGroup
	t.Cleanup(func() { working.Wait(); following.Wait() })
	faulty, calm := context.WithCancel(t.Context())
	defer calm()
	following.Go(func() {
		for faulty.Err() == nil {
			o.follow()
			time.Sleep(100 * time.Millisecond)
		}
	})
	strays := sandbox.Fault{Kind: sandbox.StrayEvents} // in every search of the event log, to the end of the run
	c.box.Inject(strays)
	// Each kill has its share of the load, which starts in the second that leads up to it.
	for kill, round := 0, 0; kill < *kills; kill++ {
		var share sync.WaitGroup
		for ; round*roundSize**kills < *letters*(kill+1); round++ {
			i, delay := round, time.Duration(n.random.Int64N(int64(time.Second)))
			share.Go(func() {
				time.Sleep(delay)
				o.round(i)
			})
		}
		working.Go(share.Wait)
		n.round(kill)
		share.Wait()
	}
	calm()
	following.Wait()
	arrived, stormEnded := len(c.box.Letters()), time.Now()

	// A stalled call lasts two minutes, and a job that has failed may rest for one.
	c.box.ClearFaults()
	c.box.Inject(strays)
	for deadline := time.Now().Add(10 * time.Minute); !o.atRest() && time.Now().Before(deadline); {
		time.Sleep(time.Second)
		o.resume()
		if time.Since(stormEnded) > operatorsPatience {
			o.settleCancelled()
		}
	}
	settling, incoming := time.Since(stormEnded), o.gather()
	paper := o.gatherPaper()
	offences := append(Judge(o.outgoing, incoming), JudgePaper(o.outgoing, paper)...)
	for _, offence := range offences[:min(len(offences), 20)] {
		t.Errorf("%s: letter %s: %s", offence.Kind, offence.Letter, offence.Evidence)
	}
	figures := o.figures(incoming, paper)
	if figures["completed"] < *letters*9/10 || figures["receipted"] < len(incoming)*9/10 || figures["paper posted"] < *letters/50 {
		t.Error("too little got through for the run to show anything")
	}
	c.checkForLeaks()
	t.Logf("seed %d, %v of faults, %v to settle; %d letters had arrived when the faults ended\nletters: %v\nfaults: %v\noffences: %d",
		*seed, stormEnded.Sub(began).Round(time.Second), settling.Round(time.Second), arrived, figures, n.counts, len(offences))
}

func (o *office) figures(incoming map[string]*Incoming, paper map[string]Paper) map[string]int {
	figures := map[string]int{"delivered to us": len(incoming), "pauses ended by hand": o.resumed, "settled by hand": o.settled}
	for _, l := range o.outgoing {
		for _, status := range l.Stored {
			figures[status]++
		}
		if l.Cancel == Stopped {
			figures["cancelled in an outage"]++
		}
	}
	for _, l := range o.box.Letters() {
		figures["resent after arriving"] += min(l.Arrivals-1, 1)
	}
	for _, p := range paper {
		if p.Status != "" {
			figures["paper "+p.Status]++
		}
	}
	for _, l := range incoming {
		if l.Receipted {
			figures["receipted"]++
		}
	}
	return figures
}

// checkForLeaks searches what each node has logged, and its metrics.
func (c *cluster) checkForLeaks() {
	for _, node := range c.nodes {
		resp, err := http.Get(node.MetricsURL + "/metrics")
		rig.Check(c, err)
		metrics, err := io.ReadAll(resp.Body)
		rig.Check(c, err)
		resp.Body.Close()
		text := append(node.Log(), metrics...)
		for _, private := range append(c.secrets, citizen, sandbox.ExemptCPR, subject, addressee, street, "panic") {
			if at := bytes.Index(text, []byte(private)); at >= 0 {
				c.Errorf("found %q in: %s", private, text[max(0, at-200):min(len(text), at+600)])
			}
		}
	}
}

// A disk that loses what it has confirmed is outside the failure model, so the judge must object.
func TestInteropTheJudgeCatchesAStoreThatForgets(t *testing.T) {
	t.Parallel()
	c := start(t, 1)
	o := &office{cluster: c, outgoing: map[string]*Outgoing{}}
	settle := func() { rig.Await(t, "rest", time.Minute, o.atRest) }
	o.round(0)
	o.round(1)
	settle()
	c.nodes[0].Kill()
	rig.Check(t, os.RemoveAll(c.dataDir(0)))
	c.nodes[0].Start(t)
	o.handIn("pull", 0, batchSize)
	settle()
	found := map[string]int{}
	for _, offence := range Judge(o.outgoing, o.gather()) {
		found[offence.Kind]++
	}
	if want := 2*roundSize - batchSize + 2*arrivals; found[Doubled] != batchSize || found[Lost] != want {
		t.Errorf("the judge found %v, want %d doubled and %d lost", found, batchSize, want)
	}
}
