package health_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/ops/health"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestTheLastSuccessAndErrorOfACallAreStoredAndShown(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		uploads := func() health.Call {
			calls := Decode[Items[health.System]](w.Office.Get("/v1/systems").Is(200)).Items[0].Calls
			return calls[slices.IndexFunc(calls, func(c health.Call) bool { return c.Call == "send" })]
		}
		w.Office.Send(`"urgent": true`)
		w.Pass(5 * time.Second)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpSendBulk})
		w.Office.Send()
		w.Pass(time.Minute)
		w.Restart() // what is shown now comes from the store, as on another node
		Equal(w, "failing", uploads().Failing, true)
		Equal(w, "the last success", uploads().LastSuccess.Sub(w.Began).Truncate(time.Second), 0)
		Contains(w, "the last error", uploads().LastError.String(), "503")
		w.SignIn("operator").Open("").Is(200).Shows("Sending letters for borgerservice", "failing", "503")

		w.Pass(time.Minute)
		w.Sandbox.ClearFaults()
		w.Pass(6 * time.Minute) // the longest wait between attempts
		w.ConcernsAre("")
		Equal(w, "a success came last", uploads().LastSuccess.After(uploads().LastFailure), true)
		Equal(w, "lines that say so", strings.Count(w.Logged.String(), "working again"), 1)
	})
}

func TestABlipOrOneBadLetterIsNoConcern(t *testing.T) {
	Run(t, Setup{Receive: "pull"}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpListMemos, Times: 1})
		bad := Incoming()
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpFetchMemo, Letter: bad.Header.UUID})
		w.Deliver(bad)
		for range 6 {
			w.Deliver(Incoming())
			w.Pass(30 * time.Second)
			w.ConcernsAre("")
		}
	})
}

func TestAPauseHidesOnlyItsOwnConcerns(t *testing.T) {
	Run(t, Setup{Receive: "pull"}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpListReceipts})
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpListMemos})
		w.Pass(17 * time.Minute)
		o := w.ConcernsAre("critical paused, critical call, critical poll")
		Equal(w, "the calls", o.Concerns[0].Call+" "+o.Concerns[1].Call, "list_receipts list_post")
		w.MetricsAre(`call_paused{call="list_receipts",SYS} 1`, `call_paused{call="list_post",SYS} 0`)
	})
}

func TestLettersThatNoNodeTriesToSendAreNoticed(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Office.Send()
		w.Stop()
		c := w.LoadConfiguration()
		st := Must(store.Open(w.Context(), store.SourceOf(c)))
		defer st.Close()
		onlooker := health.Monitor{Config: c, Started: w.Began}
		for _, want := range []bool{false, true} {
			w.Pass(3 * time.Minute)
			Equal(w, "unattended", Must(onlooker.System(st.Read(w.Context()), Borgerservice.Name)).Unattended, want)
		}
	})
}
