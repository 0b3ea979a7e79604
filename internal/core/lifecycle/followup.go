package lifecycle

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/note"
)

// FollowUpKind is a kind of letter that has more to come after it is completed. The values are stored.
type FollowUpKind string

// The kinds.
const (
	LegalNotification FollowUpKind = "legalNotification"
	NemSMS            FollowUpKind = "nemSms"
)

// Period returns how long such a letter is followed, from when it is completed or its date has come.
func (k FollowUpKind) Period() time.Duration {
	if k == NemSMS {
		return 3 * 24 * time.Hour
	}
	return 90 * 24 * time.Hour
}

// FollowUpOutcome is what became of a letter after it was completed. The values are stored.
type FollowUpOutcome string

// The outcomes. Only the first three stand in the event log.
const (
	Served    FollowUpOutcome = "served"
	SMSSent   FollowUpOutcome = "sent"
	SMSFailed FollowUpOutcome = "failed"
	// Awaited is no word so far, and NotKnown is no word by the time that the following ended.
	Awaited  FollowUpOutcome = "awaited"
	NotKnown FollowUpOutcome = "unknown"
)

// The events of a follow-up. None changes the letter's status.
const (
	LetterServed         EventType = "letter.served"
	LetterSMSSent        EventType = "letter.sms_sent"
	LetterSMSFailed      EventType = "letter.sms_failed"
	LetterOutcomeUnknown EventType = "letter.outcome_unknown"
)

var followUpEvents = map[FollowUpOutcome]EventType{Served: LetterServed, SMSSent: LetterSMSSent, SMSFailed: LetterSMSFailed, NotKnown: LetterOutcomeUnknown}

// FollowUp is what Digital Post's event log says of a legal notification or a NemSMS (chapter 7). It is zero for other letters.
type FollowUp struct {
	Kind FollowUpKind `json:"kind"`
	// Outcome may be heard before the receipt, and counts only once the letter is completed.
	Outcome FollowUpOutcome `json:"outcome,omitempty"`
	// At is Digital Post's time for the outcome, if it gave one.
	At time.Time `json:"at,omitzero"`
	// From and Until are set while the letter is followed. They are the period to search.
	From  time.Time `json:"-"`
	Until time.Time `json:"-"`
	// Ended is when the following stopped.
	Ended time.Time `json:"ended,omitzero"`
}

// Followed reports whether the event log is still searched for the letter.
func (f FollowUp) Followed() bool { return !f.Until.IsZero() }

// The facts of a follow-up.
type (
	// Follow gives its kind to a letter that was stored by a release which followed none.
	Follow struct{ Kind FollowUpKind }
	// OutcomeLogged is an entry in the event log with the letter's UUID.
	OutcomeLogged struct {
		Outcome FollowUpOutcome
		// ID is the transmissionId, and At is by Digital Post's clock. Either may be missing.
		ID string
		At time.Time
		// OtherLetter is set if the entry names another sender, recipient or subject than the letter has.
		OtherLetter bool
	}
	// StopFollowing ends the search for a letter.
	StopFollowing struct{ Why note.Note }
)

func (f Follow) apply(s *step) error {
	s.FollowUp.Kind = cmp.Or(s.FollowUp.Kind, f.Kind)
	return nil
}

func (e OutcomeLogged) apply(s *step) error {
	if e.isAbout(s) && e.outranks(s.FollowUp) {
		s.FollowUp.Outcome, s.FollowUp.At = e.Outcome, e.At.UTC()
	}
	return nil
}

// isAbout reports whether the entry is about this letter. Only a UUID that the caller chose can be another message's too.
func (e OutcomeLogged) isAbout(s *step) bool {
	switch {
	case s.FollowUp.Kind == "" || (e.Outcome == Served) != (s.FollowUp.Kind == LegalNotification):
		return false
	case !s.in.CallersUUID:
		return true
	}
	foreign := slices.ContainsFunc(s.Foreign, func(id string) bool { return strings.EqualFold(id, e.ID) }) && s.Attempts.withID(e.ID) < 0
	tooEarly := !s.Repeat && s.predates(Verdict{At: e.At}, clockTolerance)
	return !e.OtherLetter && !foreign && !tooEarly
}

// outranks reports whether the entry replaces what is known. The order in which entries are heard makes no difference.
// A letter is served the first time that it is opened. Of a NemSMS the latest word counts, since Digital Post may try
// again and a phone company may refuse late; where the times do not tell, the failure counts.
func (e OutcomeLogged) outranks(known FollowUp) bool {
	switch {
	case known.Outcome == "":
		return true
	case e.Outcome == Served:
		return !e.At.IsZero() && (known.At.IsZero() || e.At.Before(known.At))
	case known.Outcome == SMSFailed && known.At.IsZero():
		return false
	case e.Outcome == SMSFailed:
		return e.At.IsZero() || !e.At.Before(known.At)
	}
	return e.At.After(known.At)
}

func (f StopFollowing) apply(s *step) error {
	if s.FollowUp.Followed() {
		s.FollowUp.Ended, s.whyUnfollowed = s.in.Now, f.Why
	}
	return nil
}

// AfterCompleted returns the letter's follow-up as it is shown, with its outcome never empty. It is zero unless the letter
// is completed and of a kind that is followed.
func (l Letter) AfterCompleted() FollowUp {
	f := l.FollowUp
	switch {
	case f.Kind == "" || l.Status != Completed:
		return FollowUp{}
	case f.Outcome == "" && f.Followed():
		f.Outcome = Awaited
	case f.Outcome == "":
		f.Outcome = NotKnown
	}
	return f
}

// concludeFollowUp starts or stops the following, and tells of a new outcome.
func (s *step) concludeFollowUp(before Letter) {
	f := &s.FollowUp
	if f.Kind == "" {
		return
	}
	if f.Outcome == Served && s.Status == Completed {
		f.Ended = cmp.Or(f.Ended, s.in.Now)
	}
	switch {
	case s.Status != Completed || !f.Ended.IsZero():
		f.From, f.Until = time.Time{}, time.Time{}
	case !f.Followed():
		f.From, f.Until = latest(s.firstSent(before), s.in.NotBefore), latest(s.in.Now, s.in.NotBefore).Add(f.Kind.Period())
	}
	was, is := before.AfterCompleted(), s.AfterCompleted()
	// The time of service starts deadlines, so a correction of it is told too.
	news := is.Outcome != was.Outcome || is.Outcome == Served && !is.At.Equal(was.At)
	if event := followUpEvents[is.Outcome]; news && event != "" {
		s.Events = append(s.Events, Event{Type: event, Status: s.Status, OutcomeAt: is.At, Note: s.whyUnfollowed})
	}
}

// firstSent returns the earliest that Digital Post can have had a letter that has just been completed.
func (s *step) firstSent(before Letter) time.Time {
	queued := cmp.Or(before.QueuedAt, s.in.HandedIn)
	if !s.JudgedAt.IsZero() && s.JudgedAt.Before(queued) {
		return latest(s.JudgedAt, s.in.HandedIn.Add(-logReach))
	}
	return queued
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}

// Words says in a sentence what an outcome means for a kind of letter.
func (k FollowUpKind) Words(o FollowUpOutcome) string {
	switch {
	case o == Served:
		return "The legal notification has been served."
	case o == SMSSent:
		return "Digital Post has sent the NemSMS. That does not show that it reached the phone."
	case o == SMSFailed:
		return "The NemSMS failed after Digital Post had accepted it."
	case k == NemSMS && o == Awaited:
		return "It is not known yet whether the NemSMS has been sent."
	case k == NemSMS:
		return "It is not known whether the NemSMS was sent, and Postbud does not follow it any longer."
	case o == Awaited:
		return "It is not known yet whether the legal notification has been served."
	}
	return "It is not known whether the legal notification was served, and Postbud does not follow it any longer."
}
