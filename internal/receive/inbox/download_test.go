package inbox_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// byEachFetch runs a test for listed letters, and for announced ones.
func byEachFetch(t *testing.T, test func(*World)) {
	for _, protocol := range []string{"pull", "publish_subscribe"} {
		t.Run(protocol, func(t *testing.T) { Run(t, Setup{Receive: protocol, PollInterval: 10 * time.Second}, test) })
	}
}

// receiptedAsSound checks that a letter is kept whole, and has had a positive receipt and no other.
func receiptedAsSound(w *World, id, text string) {
	w.Helper()
	d := w.AtDigitalPost(id)
	Equal(w, "receipted", d.Receipted, true)
	Equal(w, "the negative receipt", d.ErrorCode, "")
	w.KeptAsItCame(d.UUID, text)
	Equal(w, "letters in quarantine", len(w.Operator.InboxList("?status=quarantined")), 0)
}

func TestABadDownloadCostsNoLetter(t *testing.T) {
	for _, f := range []sandbox.Fault{{Kind: sandbox.HalfBody, Times: 1}, {Kind: sandbox.StallBody, Times: 1},
		{Kind: sandbox.ProxyPage}, {Kind: sandbox.SameMemo, Times: 1}, {Kind: sandbox.SameMemo}} {
		t.Run(fmt.Sprint(f.Kind, f.Times), func(t *testing.T) {
			byEachFetch(t, func(w *World) {
				w.Arrive(XMLOf(Incoming()))
				f, text := f, XMLOf(Incoming())
				f.On = sandbox.OpFetchMemo
				w.Sandbox.Inject(f)
				id := w.Arrive(text)
				Equal(w, "receipted within a minute", w.AtDigitalPost(id).Receipts > 0, f.Times == 1)
				w.Sandbox.ClearFaults()
				w.Pass(2 * time.Minute)
				receiptedAsSound(w, id, text)
			})
		})
	}
}

func TestABadDownloadBeforeARestartIsNotConfirmedByOneAfterIt(t *testing.T) {
	byEachFetch(t, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HalfBody, On: sandbox.OpFetchMemo, Times: 2})
		text := XMLOf(Incoming())
		id := w.Sandbox.Deliver(Borgerservice.Name, []byte(text))
		for len(w.Calls(sandbox.OpFetchMemo)) == 0 {
			w.Pass(time.Second)
		}
		w.Crash()
		w.Pass(time.Minute)
		receiptedAsSound(w, id, text)
	})
}

func TestAProxyThatRepeatsALetterWhichIsNotStoredYetCostsNoOther(t *testing.T) {
	byEachFetch(t, func(w *World) {
		m, text := Incoming(), XMLOf(Incoming())
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HalfBody, On: sandbox.OpFetchMemo, Letter: m.Header.UUID})
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.SameMemo, On: sandbox.OpFetchMemo})
		w.Arrive(XMLOf(m))
		id := w.Arrive(text)
		Equal(w, "receipts meanwhile", w.AtDigitalPost(id).Receipts, 0)
		w.Sandbox.ClearFaults()
		w.Pass(10 * time.Minute)
		receiptedAsSound(w, id, text)
	})
}

func TestATornCopyOfALetterThatIsStoredWholeEarnsNoNegativeReceipt(t *testing.T) {
	for _, protocol := range []string{"push", "publish_subscribe"} {
		t.Run(protocol, func(t *testing.T) {
			Run(t, Setup{Receive: protocol}, func(w *World) {
				w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpReceipt})
				text := XMLOf(Incoming())
				id := w.Sandbox.Deliver(Borgerservice.Name, []byte(text))
				w.Pass(time.Second)
				if protocol == "push" {
					w.AsDigitalPost(CallbackRequest("borgerservice/memos?memo-message-uuid="+id, "application/xml", text[:len(text)/2])).Is(200)
				} else {
					w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.HalfBody, On: sandbox.OpFetchMemo, Letter: w.AtDigitalPost(id).UUID})
					w.Sandbox.Redeliver(id)
				}
				w.Pass(10 * time.Second)
				w.Sandbox.ClearFaults()
				w.Pass(100 * time.Second)
				Equal(w, "torn copies kept", len(w.Operator.InboxList("?status=quarantined")), 1)
				Equal(w, "receipted", w.AtDigitalPost(id).Receipted, true)
				Equal(w, "the negative receipt", w.AtDigitalPost(id).ErrorCode, "")
			})
		})
	}
}

func TestStalledDownloadsHoldUpNoLaterPost(t *testing.T) {
	byEachFetch(t, func(w *World) {
		for n := range 20 {
			m := Incoming()
			w.Sandbox.Inject(sandbox.Fault{Kind: []sandbox.FaultKind{sandbox.Stall, sandbox.StallBody}[n%2], On: sandbox.OpFetchMemo, Letter: m.Header.UUID})
			w.Deliver(m)
		}
		for range 4 {
			id := w.Sandbox.Deliver(Borgerservice.Name, []byte(XMLOf(Incoming())))
			w.Pass(25 * time.Second)
			Equal(w, "a later letter is receipted", w.AtDigitalPost(id).Receipted, true)
		}
		w.Sandbox.ClearFaults()
		w.Pass(5 * time.Minute)
		Equal(w, "letters in the end", len(w.Office.InboxList("")), 24)
	})
}

func TestAReceiptStaysOwedUntilDigitalPostTakesIt(t *testing.T) {
	for _, kind := range []sandbox.FaultKind{sandbox.BadRequest, sandbox.BadRequestNoCode, sandbox.ProxyPage} {
		t.Run(string(kind), func(t *testing.T) {
			Run(t, Setup{Receive: "push", PushReceipts: true}, func(w *World) {
				w.Sandbox.Inject(sandbox.Fault{Kind: kind, On: sandbox.OpReceipt})
				id := w.Deliver(Incoming())
				w.Pass(time.Hour)
				Equal(w, "timeline", inboxTimeline(w.Office.Received(id)), "received available")
				w.Sandbox.ClearFaults()
				w.Pass(15 * time.Minute)
				Equal(w, "receipted", w.AtDigitalPost(id).Receipted, true)
			})
		})
	}
}
