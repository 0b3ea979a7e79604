package outbox_test

import (
	"testing"
	"time"

	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestALetterWhoseBodyCannotBeReadHasNotLeft(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		damaged := w.Office.Send()
		Equal(w, "chunks removed", w.Exec(`DELETE FROM chunks`), 1)
		w.Pass(30 * time.Second)
		sound := w.Office.Send()
		w.Pass(time.Minute)
		w.DeliveredOnce(sound)
		w.Office.Do("DELETE", "/v1/messages/"+damaged, "").Is(200)
		Equal(w, "its status", w.Office.Letter(damaged).Status, "cancelled")
	})
}

func TestALetterWhoseHistoryIsDamagedHoldsUpNoOtherOutcome(t *testing.T) {
	Run(t, unpolled, func(w *World) {
		damaged, sound := w.Operator.Send(legalNotification), w.Operator.Send(legalNotification)
		unopened := w.Operator.Send(legalNotification)
		w.Pass(time.Minute)
		w.Exec(`UPDATE letters SET history = '{' WHERE id = $1`, damaged)
		w.OK(w.Sandbox.Open(damaged))
		w.OK(w.Sandbox.Open(sound))
		w.Pass(time.Minute)
		outcomeIs(w, sound, "served")
		Contains(w, "the log", w.Logged.String(), damaged+": its history is damaged")
		stayDown(w, 91*oneDay)
		outcomeIs(w, unopened, "unknown")
		Equal(w, "letters still followed", w.Exec(`UPDATE letters SET follow = follow WHERE follow IS NOT NULL`), 0)
	})
}
