package outbox_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
	"github.com/postbud/postbud/memo"
)

func TestCancelAndRecall(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		later := fmt.Sprintf(`"doNotDeliverUntilDate": %q`, memo.On(time.Now().AddDate(0, 0, 3)))
		cancelled, delivered, held := w.Office.Send(), w.Office.Send(), w.Office.Send(later)
		withdraw := func(id string) Answer { return w.Office.Do("DELETE", "/v1/messages/"+id, "") }
		Equal(w, "cancel", Decode[Letter](withdraw(cancelled).Is(200)).Status, "cancelled")
		w.Pass(time.Minute)
		if _, arrived := w.Sandbox.Letter(cancelled); arrived {
			w.Error("a cancelled letter was sent")
		}
		withdraw(delivered).Refused(409, "has been sent")

		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpRecall, Times: 1})
		withdraw(held).Refused(502, "not confirmed")
		for range 2 {
			Equal(w, "recall", Decode[Letter](withdraw(held).Is(200)).Status, "recalled")
		}
		there, _ := w.Sandbox.Letter(held)
		Equal(w, "recalled at Digital Post", there.Recalled, true)
	})
}

func TestLetterThatMayHaveArrivedCannotBeCancelled(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.LoseAnswer, On: sandbox.OpSend, Times: 1})
		id := w.Office.Send(`"urgent": true`)
		w.Pass(0)
		w.Office.Do("DELETE", "/v1/messages/"+id, "").Refused(409, "may have reached")
	})
}
