package outbox

import (
	"context"
	"time"

	"github.com/postbud/postbud/internal/send/channel"
)

// These let the model test take the outbox's steps one at a time, with a model in Digital Post's place.

var (
	FailureOf      = failureOf
	FailureIn      = failureIn
	VerdictIn      = verdictIn
	TransmissionID = transmissionID
	EntriesOn      = entriesOn
	AnswerToRecall = answerToRecall
)

type Step = func(context.Context) (time.Time, error)

func (o *Outbox) Steps(name string, c channel.Channel, d desk) (lanes [2]Step, chores []Step) {
	s := o.systems[name]
	s.channel, s.desk = c, d
	return [2]Step{lane{sender: s, urgent: false}.step, lane{sender: s, urgent: true}.step}, []Step{s.takeOver, s.flagOverdue, s.checkLog}
}
