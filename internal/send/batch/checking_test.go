package batch_test

import (
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestAHangingLookUpHoldsUpNoOtherBatch(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Stall, On: sandbox.OpContacts, Times: 1})
		hanging := w.Other.StartBatch("system=borgerservice&lookup=true&hold=true", NDJSON(1))
		w.Pass(time.Second)
		for _, system := range []string{"jobcenter", "borgerservice"} {
			id := w.Other.StartBatch("lookup=true&hold=true&system="+system, NDJSON(2))
			w.Pass(time.Second)
			w.Other.BatchIs(id, lifecycle.Held, store.Counts{Queued: 2})
		}
		w.Other.BatchIs(hanging, lifecycle.Checking, store.Counts{Queued: 1})
	})
}

func TestAForbiddenLookUpStopsNoLetterAndBecomesAConcern(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpContacts})
		w.Office.StartBatch("lookup=true", NDJSON(2))
		w.Pass(time.Second)
		id := w.Office.Send()
		w.Pass(time.Minute)
		w.DeliveredOnce(id)
		w.ConcernsAre("warning call")
		w.Pass(15 * time.Minute)
		w.ConcernsAre("warning call, warning lookup")
		w.Sandbox.ClearFaults()
		w.Pass(time.Minute)
		w.ConcernsAre("")
	})
}

func TestAContactWhoseStatusIsUnknownGetsItsLetter(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Office.Do("POST", LookupPath, LookupOf(sandbox.UnknownStatusCPR)).Is(200).Shows(`"undetermined"`)
		id := w.Office.StartBatch("lookup=true", LetterTo(sandbox.UnknownStatusCPR)+"\n"+LetterTo(sandbox.UnknownCPR))
		w.Pass(time.Minute)
		w.Office.BatchIs(id, lifecycle.Finished, store.Counts{Completed: 1, Rejected: 1})
		w.DeliveredOnce(report(w.Office, id)[0][3])
	})
}
