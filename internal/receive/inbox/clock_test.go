package inbox_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// restartWithClockMoved has received post find the clock moved. A test cannot set its clock, so it moves the stored times the other way.
func restartWithClockMoved(w *World, by time.Duration) {
	w.Stop()
	defer w.Start()
	for table, columns := range map[string]string{"posts": "received_at updated_at due_at first_attempt last_attempt",
		"owed_receipts": "owed_since due_at answered_at", "endpoints": "succeeded_at warned_at", "events": "at"} {
		for column := range strings.FieldsSeq(columns) {
			w.Exec(fmt.Sprintf("UPDATE %s SET %s = %[2]s - (%d)", table, column, by.Milliseconds()))
		}
	}
}

func TestTheWaitForTheOrganisationEndsThoughTheClockIsSetBack(t *testing.T) {
	s := WithEndpoints("", "")
	s.Options.Organisation = true
	Run(t, s, func(w *World) {
		w.BackOffice(ESDHPort, 200)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.ServerError, On: sandbox.OpQuery})
		w.Organisation, w.Config = "refresh_interval: 1h", w.Config+"  - {unit: "+sandbox.UnitBuilding+", endpoint: job}\n"
		w.Restart()
		id := w.Deliver(ForBuilder())
		w.ReceivedIs(id, "delivering")
		restartWithClockMoved(w, -48*time.Hour)
		w.Pass(150 * time.Second)
		w.ReceivedIs(id, "taken")
	})
}
