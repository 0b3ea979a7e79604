package outbox

import (
	"fmt"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
)

// Caveat returns what a person must know beside a letter's status to act rightly on it, or "".
func Caveat(l *store.Letter) string {
	switch {
	case l.Paper.Status == lifecycle.PaperUnknown:
		return "The print service may have it. Send nothing in its place until the print provider has said that it has not."
	case l.Paper.Status == lifecycle.PaperFailed:
		return "It has failed on paper too, so the recipient has not got it."
	case l.Status == lifecycle.Completed && l.Paper.Begun():
		return "Digital Post has accepted it after all, so the recipient may also have got it on paper."
	case l.Recalls > 0 && !l.WaitingSince.IsZero():
		return "A recall may have gone through, but is not confirmed. Until it is, count on the letter being delivered on its date."
	case l.Cancel && !l.Status.Final():
		return "It is not sent again, since a cancel was asked for. An attempt may have arrived, so send nothing in its place until it is cancelled."
	case l.Repeat && l.Status.Final() && l.Status != lifecycle.Cancelled:
		return fmt.Sprintf("It is a repeat: Digital Post judged this letter on %s, before this hand-in, and nothing new was delivered.", memo.On(l.JudgedAt))
	}
	return ""
}

// Explain says why a letter was rejected, and what to do. It is empty for any other letter.
func Explain(l *store.Letter) (e receipts.Explanation) {
	if l.Status == lifecycle.Rejected {
		e, _ = receipts.Explain(l.ErrorCode)
	}
	switch l.Paper.Status {
	case lifecycle.PaperQueued, lifecycle.PaperSent, lifecycle.PaperPrinted, lifecycle.PaperPosted:
		e.Remedy = "It goes on paper, so send nothing in its place."
	case lifecycle.PaperUnknown, lifecycle.PaperHandled:
		e.Remedy = "Its timeline says what has been done on paper."
	}
	return e
}
