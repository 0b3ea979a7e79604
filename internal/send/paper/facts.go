package paper

import (
	"errors"
	"strconv"
	"strings"

	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/kombit/beskedfordeler"
	"github.com/postbud/postbud/internal/kombit/sf1601"
)

// RequestID returns what the print service knows a letter by: its id and, after the first round, the round.
func RequestID(letterID string, round int) string {
	if round == 0 {
		return letterID
	}
	return letterID + "-" + strconv.FormatInt(int64(round), 36)
}

var outcomes = map[sf1601.Outcome]lifecycle.PaperStatus{
	sf1601.NotTaken: lifecycle.PaperQueued, sf1601.Refused: lifecycle.PaperFailed, sf1601.Unknown: lifecycle.PaperUnknown,
}

// AnswerTo returns what the end of a request says. An error that is not understood leaves the letter unknown.
func AnswerTo(round int, failure error) lifecycle.PaperAnswer {
	if failure == nil {
		return lifecycle.PaperAnswer{Round: round, Status: lifecycle.PaperSent}
	}
	answer := lifecycle.PaperAnswer{Round: round, Status: lifecycle.PaperUnknown, Note: note.Of(failure)}
	if e, understood := errors.AsType[*sf1601.Error](failure); understood {
		answer.Status, answer.Code = outcomes[e.Outcome], e.Code
	}
	return answer
}

var stages = map[beskedfordeler.Stage]lifecycle.PaperStatus{
	beskedfordeler.Sent: lifecycle.PaperSent, beskedfordeler.Printed: lifecycle.PaperPrinted, beskedfordeler.Posted: lifecycle.PaperPosted,
	beskedfordeler.Failed: lifecycle.PaperFailed, beskedfordeler.Recalled: lifecycle.PaperFailed,
}

// ReportIn returns what a status event says, and of which letter, if its id may be a [RequestID].
func ReportIn(s beskedfordeler.PostStatus) (letterID string, report lifecycle.PaperReport, ours bool) {
	const idLength = 36
	if len(s.ID) < idLength {
		return "", report, false
	}
	letterID = s.ID[:idLength]
	round, _ := strconv.ParseUint(strings.TrimPrefix(s.ID[idLength:], "-"), 36, 8) // what is no round fails the comparison below
	report = lifecycle.PaperReport{Round: int(round), Status: stages[s.Stage], At: s.At.UTC(), Code: s.Code}
	return letterID, report, round <= lifecycle.MaxPaperRound && strings.EqualFold(s.ID, RequestID(letterID, report.Round))
}
