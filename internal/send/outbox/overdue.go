package outbox

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/lifecycle"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/transport"
)

// flagOverdue marks the letters that have waited too long for evidence.
func (s *sender) flagOverdue(ctx context.Context) (time.Time, error) {
	since, err := s.store.Read(ctx).WaitingSince(s.Name)
	next := cmp.Or(since, time.Now()).Add(s.OverdueAfter)
	if err != nil || !job.Due(next) {
		return next, err
	}
	return next, s.store.Write(ctx, func(tx *store.Tx) error {
		letters, err := tx.WaitingLetters(s.Name, tx.Now.Add(-s.OverdueAfter), 250)
		return errors.Join(err, stepAll(tx, letters, lifecycle.Overdue{}))
	})
}

// checkLog looks in the event log for the letters that are due for it.
func (s *sender) checkLog(ctx context.Context) (time.Time, error) {
	letters, err := s.store.Read(ctx).LettersToCheck(s.Name, transport.MaxLoggedLetters)
	if err != nil || len(letters) == 0 {
		return time.Time{}, err
	}
	next := letters[0].CheckAt
	if !job.Due(next) {
		return next, nil
	}
	return next, s.readLog(ctx, slices.DeleteFunc(letters, func(l *store.Letter) bool { return !job.Due(l.CheckAt) }))
}

// readLog tells each letter what the event log has on it.
func (s *sender) readLog(ctx context.Context, asked []*store.Letter) error {
	var ids []string
	for _, l := range asked {
		ids = append(ids, l.UUID)
	}
	call, end := s.Begin(ctx, system.EventLog, "")
	events, err := s.desk.EventsUntil(call, ids, time.Now())
	if err := end(err); err != nil {
		return err
	}
	events = s.addFirstUses(ctx, asked, events)
	return s.store.Write(ctx, func(tx *store.Tx) error {
		for _, before := range asked {
			l, err := tx.Letter(before.ID)
			// If an attempt has been made since the search, its absence from the answer says nothing.
			if errors.Is(err, store.ErrNotFound) || err == nil && !slices.Equal(l.Attempts, before.Attempts) {
				continue
			}
			var summary store.Summary
			if err == nil {
				summary, err = tx.Summary(l)
			}
			if err == nil {
				err = tx.Step(l, lifecycle.LogRead{Entries: entriesOn(l.ID, summary, events), OverdueAfter: s.OverdueAfter})
			}
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// One search covers searchDays, so olderSearches of them reach five years further back.
const searchDays, olderSearches = 88, 21

// addFirstUses searches further back for the UUIDs of ours that Digital Post calls used, with nothing recent to show why.
// Those come from an Idempotency-Key that is used again after retention. A search that fails leaves them unexplained.
func (s *sender) addFirstUses(ctx context.Context, asked []*store.Letter, events []transport.LoggedEvent) []transport.LoggedEvent {
	for n := 1; n <= olderSearches; n++ {
		var ids []string
		for _, l := range asked {
			explains := func(e transport.LoggedEvent) bool {
				return e.MessageUUID == l.ID && (e.Outcome == transport.Accepted || e.ErrorCode != "" && e.ErrorCode != receipts.UUIDNotUnique)
			}
			if l.Searched && !l.CallersUUID && !slices.ContainsFunc(events, explains) {
				ids = append(ids, l.UUID)
			}
		}
		if len(ids) == 0 {
			break
		}
		older, err := s.desk.EventsUntil(ctx, ids, time.Now().AddDate(0, 0, -n*searchDays))
		if err != nil {
			break
		}
		events = append(events, older...)
	}
	return events
}

var outcomes = map[transport.Outcome]lifecycle.Outcome{transport.Arrived: lifecycle.Arrived, transport.Accepted: lifecycle.Accepted,
	transport.Failed: lifecycle.Refused, transport.Recalled: lifecycle.WasRecalled}

// entriesOn returns what some events say of the letter with an id.
func entriesOn(id string, summary store.Summary, events []transport.LoggedEvent) (entries []lifecycle.Verdict) {
	for _, e := range events {
		if e.MessageUUID != id {
			continue
		}
		// An entry of a kind that we do not know still shows that the letter arrived.
		v := lifecycle.Verdict{Outcome: cmp.Or(outcomes[e.Outcome], lifecycle.Arrived), ID: transmissionID(e.TransmissionID), At: e.At}
		if v.Outcome == lifecycle.Refused {
			v.Code, v.Message = cmp.Or(e.ErrorCode, lifecycle.RefusedInLog), e.ErrorMessage
		}
		v.OtherLetter = namesOtherLetter(e, summary)
		entries = append(entries, v)
	}
	return entries
}

// namesOtherLetter reports whether an entry has another recipient or subject than a letter.
// The recipient may be given as an id of Digital Post's own, which says nothing.
func namesOtherLetter(e transport.LoggedEvent, summary store.Summary) bool {
	return e.Recipient.Valid(summary.RecipientType) && e.Recipient != summary.Recipient ||
		e.Subject != "" && !slices.Equal(strings.Fields(string(e.Subject)), strings.Fields(summary.Subject))
}
