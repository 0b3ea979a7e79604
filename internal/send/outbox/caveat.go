package outbox

import (
	"fmt"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
)

// Caveat returns what a person must know beside a letter's status to act rightly on it, or "".
func Caveat(l *store.Letter) string {
	switch {
	case l.Recalls > 0 && !l.WaitingSince.IsZero():
		return "A recall may have gone through, but is not confirmed. Until it is, count on the letter being delivered on its date."
	case l.Cancel && !l.Status.Final():
		return "It is not sent again, since a cancel was asked for. An attempt may have arrived, so send nothing in its place until it is cancelled."
	case l.Repeat && l.Status.Final() && l.Status != lifecycle.Cancelled:
		return fmt.Sprintf("It is a repeat: Digital Post judged this letter on %s, before this hand-in, and nothing new was delivered.", memo.On(l.JudgedAt))
	}
	return ""
}
