package outbox_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

const notActivated = "sender.system.is.not.activated"

// pushed spares the tests that let hours pass a poll every 10 seconds.
var pushed = Setup{PushReceipts: true}

func statuses(c *Caller, ids ...string) string {
	var all []string
	for _, id := range ids {
		l := c.Letter(id)
		all = append(all, strings.TrimSpace(l.Status+" "+l.ErrorCode))
	}
	return strings.Join(slices.Compact(all), ", ")
}

func TestASystemsFaultPausesItAndKeepsItsLetters(t *testing.T) {
	for _, fault := range []sandbox.Fault{
		{Kind: sandbox.BadRequest}, {Kind: sandbox.BadRequestNoCode}, {Kind: sandbox.BadRequest, Code: notActivated},
		{Kind: sandbox.RefuseLetters}, {Kind: sandbox.RefuseLetters, Code: notActivated},
	} {
		t.Run(fmt.Sprint(fault.Kind, " ", fault.Code), func(t *testing.T) {
			Run(t, pushed, func(w *World) {
				w.Sandbox.Inject(fault)
				ids := w.Office.SendMany(12)
				w.Pass(20 * time.Minute)
				w.Operator.Do("POST", "/v1/systems/borgerservice/resume", "").Is(200) // too early
				w.Pass(20 * time.Minute)
				Equal(w, "statuses", statuses(w.Office, ids...), "queued")
				w.ConcernsAre("critical paused")
				if n := len(w.Calls(sandbox.OpSendBulk)); n > 30 {
					w.Errorf("%d uploads during the fault", n)
				}
				w.Sandbox.ClearFaults()
				w.Pass(25 * time.Minute)
				w.DeliveredOnce(ids...)
				w.ConcernsAre("")
			})
		})
	}
}

func TestAnUnknownRefusalAmongSuccessesIsTheLettersOwn(t *testing.T) {
	for kind, n := range map[sandbox.FaultKind]int{sandbox.BadRequest: 3, sandbox.RefuseLetters: 1} {
		t.Run(string(kind), func(t *testing.T) {
			Run(t, pushed, func(w *World) {
				ids := w.Office.SendMany(12)
				for _, id := range ids[:n] {
					w.Sandbox.Inject(sandbox.Fault{Kind: kind, Letter: id})
				}
				w.Pass(2 * time.Minute)
				Equal(w, "the refused", statuses(w.Office, ids[:n]...), "rejected "+sandbox.UnlistedCode)
				w.DeliveredOnce(ids[n:]...)
				w.ConcernsAre("")
			})
		})
	}
}

func TestALetterWhoseUUIDASystemsFaultUsedUpSaysSo(t *testing.T) {
	Run(t, pushed, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.RefuseLetters, Code: notActivated, UsesUpUUID: true, Times: 1})
		struck := w.Office.SendMany(3)
		w.Pass(time.Minute)
		spared := w.Office.Send()
		w.Pass(10 * time.Minute)
		w.DeliveredOnce(spared)
		Equal(w, "statuses", statuses(w.Office, struck...), "rejected uuid.used.up")
	})
}

func TestAnArchiveThatFailsWithNoCodeIsNotSentForEver(t *testing.T) {
	Run(t, Setup{SFTP: true, System: "poll_interval: 1m"}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.FailArchiveNoCode})
		id := w.Office.Send()
		w.Pass(10 * time.Minute)
		Equal(w, "status", statuses(w.Office, id), "rejected transmission.refused")
	})
}

func TestAnotherLettersSuccessEndsABackOff(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Unavailable, On: sandbox.OpSend})
		waiting := w.Office.Send(`"urgent": true`)
		w.Pass(10 * time.Minute)
		w.Sandbox.ClearFaults()
		w.Office.Send(`"urgent": true`)
		w.Pass(0)
		Equal(w, "status", statuses(w.Office, waiting), "sent")
	})
}

func TestADeniedUploadStopsNeitherReceiptsNorPost(t *testing.T) {
	Run(t, Setup{Receive: "pull"}, func(w *World) {
		before := w.Office.Send(`"urgent": true`)
		w.Pass(0)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.Forbidden, On: sandbox.OpSend})
		w.Office.Send(`"urgent": true`)
		received := w.Deliver(Incoming())
		w.Pass(time.Minute)
		w.ConcernsAre("critical paused")
		w.DeliveredOnce(before)
		Equal(w, "received post", w.Operator.Received(received).Status, "mailbox")
	})
}

func TestOneLetterThatIsAlwaysDeniedDoesNotKeepTheSystemPaused(t *testing.T) {
	for _, fault := range []sandbox.Fault{{Kind: sandbox.Forbidden}, {Kind: sandbox.BadRequest, Code: notActivated}} {
		t.Run(string(fault.Kind), func(t *testing.T) {
			Run(t, pushed, func(w *World) {
				ids := w.Office.SendMany(40)
				fault.Letter = ids[0]
				w.Sandbox.Inject(fault)
				for range 6 {
					w.Pass(5 * time.Minute)
					ids = append(ids, w.Office.Send())
				}
				w.Pass(time.Minute)
				Equal(w, "the rest", statuses(w.Office, ids[1:]...), "completed")
				Equal(w, "the denied letter", statuses(w.Office, ids[0]), "queued")
			})
		})
	}
}
