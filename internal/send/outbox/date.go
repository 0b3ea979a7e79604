package outbox

import (
	"fmt"
	"time"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

// DateRemedy says what is safe to do about letters that may leave after their doNotDeliverUntilDate.
const DateRemedy = "If they cannot leave in time, cancel them. Hand in anew, with a later date or none, only those that are then cancelled or rejected: " +
	"one that is still queued or sent may have reached Digital Post."

// DateWarnings returns the warning about a risk, if there is one. Whose names the letters, such as "this letter".
func DateWarnings(risk store.DateRisk, whose string) memo.Findings {
	if risk.Letters == 0 {
		return nil
	}
	state := "is near"
	if risk.First < memo.On(time.Now()) {
		state = "has passed"
	}
	return memo.Findings{{Code: "date.at.risk", Field: "doNotDeliverUntilDate", Warning: true,
		Message: fmt.Sprintf("%s for %s (%s). Digital Post refuses letters that leave after their date. %s", state, whose, risk.First, DateRemedy)}}
}
