package lifecycle

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/retry"
)

// Status is how far a sent letter has come.
type Status string

// The statuses.
const (
	Queued    Status = "queued"
	Sent      Status = "sent"
	Completed Status = "completed"
	Rejected  Status = "rejected"
	Cancelled Status = "cancelled"
	Recalled  Status = "recalled"
)

// Statuses lists them all.
var Statuses = []Status{Queued, Sent, Completed, Rejected, Cancelled, Recalled}

// Event returns the type of the event that gives a letter this status.
func (s Status) Event() EventType { return EventType("letter." + s) }

// Final reports whether the letter needs no more sending.
func (s Status) Final() bool { return s != Queued && s != Sent }

// letterMoves are all the changes of status that a letter may make.
var letterMoves = []Move[Status]{
	{"", Queued, "handed in"},
	{Queued, Sent, "an attempt arrives"},
	{Sent, Queued, "to be sent again"},
	{Sent, Completed, "accepted"},
	{Sent, Rejected, "refused, none open"},
	{Sent, Cancelled, "cancel, none open"},
	{Sent, Recalled, "recall confirmed"},
	{Queued, Completed, "accepted"},
	{Queued, Rejected, "refused, none open"},
	{Queued, Cancelled, "cancel, none open"},
	{Queued, Recalled, "recall confirmed"},
	{Completed, Recalled, "recall confirmed"},
	{Rejected, Queued, "an operator resends"},
	{Rejected, Completed, "accepted after all"},
	{Cancelled, Completed, "accepted after all"},
}

// The events of a letter, beside those that are named after its new status.
const (
	LetterAttemptFailed     EventType = "letter.attempt_failed"
	LetterAcknowledged      EventType = "letter.acknowledged" // the answer to an upload, when it changed no status
	LetterReceipt           EventType = "letter.receipt"      // a business receipt that changed no status
	LetterOverdue           EventType = "letter.overdue"
	LetterCancelRequested   EventType = "letter.cancel_requested" // a cancel that must wait for an open attempt
	LetterRecallRequested   EventType = "letter.recall_requested"
	LetterRecallFailed      EventType = "letter.recall_failed"
	LetterRecallUnconfirmed EventType = "letter.recall_unconfirmed" // a recall that may have gone through
)

// Letter is the state of a sent letter. Its times say what is to be done next.
type Letter struct {
	Status    Status
	ErrorCode string
	// Due is when to send it. Wakeable is set if another letter's success should end the wait.
	Due      time.Time
	Wakeable bool
	// QueuedAt is when it first joined the queue. It is kept through failed attempts, until a final status.
	QueuedAt time.Time
	// WaitingSince is set while it waits for evidence, and Overdue once that has taken too long.
	WaitingSince time.Time
	Overdue      bool
	// CheckAt is when to look for it in the event log.
	CheckAt time.Time
	// BulkLimit, if set, is the largest bulk that it may travel in.
	BulkLimit int
	// Failures counts the attempts that failed.
	Failures int
	History
}

// History is the part of a letter's state that no query needs. It is stored as JSON.
type History struct {
	Attempts Attempts `json:"attempts,omitempty"`
	// Early are verdicts that came before the answer which names the attempt under way.
	Early []Verdict `json:"early,omitempty"`
	// Foreign are transmissionIds of other messages with the same UUID.
	Foreign []string `json:"foreign,omitempty"`
	// Held is set until the letter's batch is released, and Cancel from when a cancel is asked for.
	Held   bool `json:"held,omitempty"`
	Cancel bool `json:"cancel,omitempty"`
	// Refusal is the code that the letter is rejected with once no attempt is open.
	// GivenUp is set if it came with no receipt, so that sending again would bring no evidence.
	Refusal string `json:"refusal,omitempty"`
	GivenUp bool   `json:"givenUp,omitempty"`
	// Duplicate is set once Digital Post has said that it has the UUID, and Searched once the event log is asked why.
	Duplicate bool `json:"duplicate,omitempty"`
	Searched  bool `json:"searched,omitempty"`
	// Resent is set once it has been sent again because the event log did not know it.
	Resent bool `json:"resent,omitempty"`
	// Requeued is set once an operator has queued it again after a rejection.
	Requeued bool `json:"requeued,omitempty"`
	// Strikes are its refusals of unsure cause at each [Stage].
	Strikes [2]Strikes `json:"strikes,omitzero"`
	// LastDenial is the latest of its transmissions that was refused as if for a fault of the system.
	// Denials counts the times that this happened again after another letter had got through.
	LastDenial int64 `json:"lastDenial,omitempty"`
	Denials    int   `json:"denials,omitempty"`
	// LastFailure is the latest transmission that failed at its upload.
	LastFailure int64 `json:"lastFailure,omitempty"`
	// Recalls counts the recalls that may have gone through, of which the latest was at RecallAt.
	Recalls  int       `json:"recalls,omitempty"`
	RecallAt time.Time `json:"recallAt,omitzero"`
	// JudgedAt is when Digital Post gave its verdict. Repeat is set if that was before this hand-in.
	JudgedAt time.Time `json:"judgedAt,omitzero"`
	Repeat   bool      `json:"repeat,omitempty"`
	Paper    Paper     `json:"paper,omitzero"`
	FollowUp FollowUp  `json:"followUp,omitzero"`
}

// Strikes counts the times that a letter was refused while it travelled alone, since the transmission First.
type Strikes struct {
	First int64 `json:"first,omitempty"`
	Times int   `json:"times,omitempty"`
}

// Transmission returns the transmission whose answer or receipt the letter waits for, or 0.
func (l Letter) Transmission() int64 {
	if a := l.Attempts.last(); a.State == Underway || a.State == Acknowledged && l.Status == Sent {
		return a.Transmission
	}
	return 0
}

// Situation is what the machine needs to know beside the letter's state.
type Situation struct {
	// Started is when the store was opened. A letter handed in before then may come from a copy of the store.
	Now, HandedIn, Started time.Time
	// CallersUUID is set if the caller chose the UUID, so that another message may have it too.
	CallersUUID bool
	// NotBefore is the start of the letter's doNotDeliverUntilDate, if it has one.
	NotBefore time.Time
	Streaks   Streaks
}

// Event tells of a change.
type Event struct {
	Type                              EventType
	Status                            Status
	Code, TransmissionID, Traceparent string
	Note                              note.Note
	NextAttempt, JudgedAt, OutcomeAt  time.Time
	Repeat                            bool
	// Waited is how long the receipt took, if the event tells of one that came in time.
	Waited *time.Duration
}

// Result is what follows from a fact.
type Result struct {
	Letter
	Events []Event
	// Words, if set, are Digital Post's on a refusal, to be stored as personal data.
	Words *receipts.Text
	// Streaks are the system's. SystemFault says why, if this fact counts against it.
	Streaks     Streaks
	SystemFault note.Note
}

var resend = retry.Backoff{First: 2 * time.Second, Max: 5 * time.Minute}

const (
	// A refused bulk is tried again in this many parts: four rounds single out one letter in 4,000.
	splitInto = 8
	// A bulk that meets server errors or silence this often may be their cause, and is halved.
	suspectAfter = 3
	// A letter that is refused alone this often, for no known fault of the system, is rejected.
	maxStrikes = 3
	// firstLook is how long a letter that only the event log can settle waits for its first look there.
	firstLook = 10 * time.Second
	// clockTolerance is how far Digital Post's clock may be behind ours.
	clockTolerance = 5 * time.Minute
	// longSilence is how long the event log may take to show an attempt that probably arrived.
	longSilence = 24 * time.Hour
	// logReach is how far back a search of the event log goes.
	logReach = 88 * 24 * time.Hour
	// maxStrangers bounds the lists Early and Foreign.
	maxStrangers = 16
)

// step is a result in the making. A fact records what it shows, and conclude draws the status from all that is known.
type step struct {
	Result
	in Situation
	// event is the event of the fact. If the status changes, it becomes the event of that status.
	event Event
	// verdict is a final status that the fact proves.
	verdict Status
	// whyUnfollowed is set by a fact that stops the following.
	whyUnfollowed note.Note
	err           error
}

// Next applies a fact to a letter. It returns a fault if the state does not allow a request.
func Next(l Letter, f Fact, in Situation) (Result, error) {
	l.Attempts, l.Early, l.Foreign = slices.Clone(l.Attempts), slices.Clone(l.Early), slices.Clone(l.Foreign)
	s := &step{Result: Result{Letter: l, Streaks: in.Streaks}, in: in}
	if err := f.apply(s); err != nil {
		return Result{}, err
	}
	s.conclude()
	s.concludePaper(l.Status)
	s.concludeFollowUp(l)
	s.Attempts = s.Attempts.compact()
	return s.Result, s.err
}

// conclude gives the letter its status and its next work, and tells of the fact.
func (s *step) conclude() {
	from, e := s.Status, s.event
	to, waiting := s.status()
	s.Status, s.err = to, cmp.Or(s.err, check(letterMoves, from, to))
	s.plan(waiting)
	switch {
	case to == from || from == "":
	case to == Queued && !from.Final():
		e.Type = LetterAttemptFailed
	default:
		e.Type = to.Event()
	}
	if to != from && to.Final() {
		e.Code, e.JudgedAt, e.Repeat = s.ErrorCode, s.JudgedAt, s.Repeat
		if s.Repeat {
			e.Note = e.Note.Then(note.JudgedBeforeHandIn.With(string(memo.On(s.JudgedAt))))
		}
	}
	if e.Type == LetterAttemptFailed {
		e.NextAttempt = s.Due
	}
	if e.Type != "" {
		e.Status = to
		s.Events = append(s.Events, e)
	}
	s.event, s.verdict = Event{}, ""
}

// stopped reports whether no more attempts are to be made. After a refusal they go on until one is
// answered, since only a later attempt in the event log shows that an unanswered one is not coming.
func (s *step) stopped() bool {
	return s.Cancel || s.GivenUp || (s.Refusal != "" || s.Duplicate) && !s.Attempts.last().unanswered()
}

// status is the one place that says what a letter is. Waiting is set if only evidence can take it further.
func (s *step) status() (_ Status, waiting bool) {
	last, stopped := s.Attempts.last(), s.stopped()
	switch {
	case s.verdict != "":
		return s.verdict, false
	case s.Status == "":
		return Queued, false
	case s.Status.Final():
		return s.Status, false
	case last.State == Underway:
		return Queued, false
	case !stopped && s.Due.IsZero() && last.State == Acknowledged:
		return Sent, true
	case !stopped:
		return Queued, false
	}
	// The UUID may have been used by an attempt that a restore or retention has lost the record of.
	mayBeOurs := !s.in.CallersUUID || s.in.HandedIn.Before(s.in.Started)
	if s.Duplicate && s.Refusal == "" && mayBeOurs && !s.Searched && !s.Attempts.Open() {
		s.Attempts, s.Searched = slices.Insert(s.Attempts, 0, Attempt{State: Forgotten, At: s.in.Now}), true
	}
	refusal := cmp.Or(s.Refusal, s.Attempts.lastRefusal())
	switch {
	case s.Attempts.Open() || s.Duplicate && refusal == "" && !s.in.CallersUUID:
		if s.Attempts.any(func(a Attempt) bool { return a.State == Acknowledged || a.State == Judged }) {
			return Sent, true
		}
		return s.Status, true
	case s.Cancel:
		return Cancelled, false
	case s.Refusal == "" && s.mended(refusal):
		s.ErrorCode = UUIDUsedUp
	default:
		s.ErrorCode = cmp.Or(refusal, receipts.UUIDNotUnique)
	}
	return Rejected, false
}

// mended reports whether the cause of an earlier refusal counts as gone, so that only the used UUID is in the letter's way.
// An operator cannot mend a recipient, and that code is what tells the back office to send paper.
func (s *step) mended(refusal string) bool {
	return BlameFor(refusal) == TheSystem || s.Requeued && refusal != "" && !AboutRecipient(refusal)
}

// plan sets the times of the letter's next work.
func (s *step) plan(waiting bool) {
	if s.Status != Rejected {
		s.ErrorCode = ""
	}
	if s.Status.Final() {
		s.QueuedAt, s.Early = time.Time{}, nil
	}
	switch sending := s.Status == Queued && !waiting && !s.Held && s.Attempts.last().State != Underway; {
	case !sending:
		s.Due, s.Wakeable = time.Time{}, false
	case s.Due.IsZero():
		s.Due = s.in.Now.Add(resend.Delay(s.Failures, 1))
	}
	if !s.Due.IsZero() {
		s.QueuedAt = cmp.Or(s.QueuedAt, s.in.Now)
	}
	recalling := s.Recalls > 0 && s.Status == Completed
	if !waiting && !recalling {
		s.WaitingSince, s.Overdue, s.CheckAt = time.Time{}, false, time.Time{}
		return
	}
	s.WaitingSince = cmp.Or(s.WaitingSince, s.in.Now)
	// A receipt is on its way for an acknowledged attempt. For the rest, none may ever come.
	onlyLogCanTell := recalling || s.Recalls > 0 || s.Attempts.last().State != Acknowledged
	if onlyLogCanTell && s.CheckAt.IsZero() {
		s.CheckAt = s.in.Now.Add(firstLook)
	}
}

func (f HandIn) apply(s *step) error {
	s.Held, s.Paper.Never, s.FollowUp.Kind = f.Held, f.NemSMS, f.FollowUp
	if f.Address {
		s.Paper.Addresses = 1
	}
	if !f.Held {
		s.Due, s.event.Type = s.in.Now.Add(f.Wait), Queued.Event()
	}
	return nil
}

func (Release) apply(s *step) error {
	if s.Held && s.Status == Queued && !s.Cancel && !s.GivenUp {
		s.Due, s.event.Type = s.in.Now, Queued.Event()
	}
	s.Held = false
	return nil
}

func (f Decline) apply(s *step) error {
	if s.Held && !s.Status.Final() {
		s.Refusal, s.GivenUp, s.event.Note = f.Code, true, note.RefusedByLookUp.With()
	}
	return nil
}

func (Cancel) apply(s *step) error {
	// A rejected letter remembers it too, since an operator could send that again.
	if !s.Cancel && (!s.Status.Final() || s.Status == Rejected) {
		s.Cancel, s.event.Type = true, LetterCancelRequested
	}
	return nil
}

func (Retry) apply(s *step) error {
	switch {
	case !s.Due.IsZero():
		s.Due, s.Wakeable = s.in.Now, false
	case !s.CheckAt.IsZero():
		s.CheckAt = s.in.Now
	default:
		return conflict("only a letter that waits for its next attempt, or is overdue, can be retried")
	}
	return nil
}

func (f Resend) apply(s *step) error {
	if s.Status != Rejected || s.Cancel {
		return conflict("only a rejected letter that nobody has cancelled can be sent again")
	}
	if s.Paper.Begun() {
		return conflict("the recipient may get the letter on paper, so it is not sent by Digital Post too")
	}
	s.Letter = Letter{Status: Rejected, Due: s.in.Now, History: History{Attempts: s.Attempts, Foreign: s.Foreign, Held: s.Held, Requeued: true, Paper: s.Paper, FollowUp: s.FollowUp}}
	s.verdict, s.event.Note = Queued, note.ResentBy.With(f.By)
	return nil
}

func (f Settle) apply(s *step) error {
	switch {
	case s.Attempts.last().State == Underway:
		return conflict("an attempt is under way; try again when it has ended")
	case s.WaitingSince.IsZero() && (s.Status.Final() || !s.Attempts.Open()):
		return conflict("the letter is " + string(s.Status) + " and nothing about it is unknown, so there is nothing to settle")
	case s.Status == Completed && f.Status != Completed && f.Status != Recalled:
		return conflict("Digital Post has accepted the letter, so it can only be settled as completed or recalled")
	}
	if s.Status != Completed {
		s.JudgedAt, s.Repeat = time.Time{}, false // they tell of a refusal that decided nothing
	}
	s.verdict, s.ErrorCode, s.Recalls = f.Status, cmp.Or(f.Code, SettledByHand), 0
	s.event, s.Words = Event{Type: LetterRecallFailed, Note: note.SettledBy.With(f.By)}, new(receipts.Text)
	return nil
}

func (RecallAsked) apply(s *step) error {
	s.Recalls, s.RecallAt, s.event.Type = s.Recalls+1, s.in.Now, LetterRecallRequested
	return nil
}

func (f RecallAnswered) apply(s *step) error {
	s.event = Event{Type: LetterRecallUnconfirmed, Code: f.Code, Traceparent: f.Traceparent, Note: f.Note}
	switch {
	case f.Recalled && (s.Status == Completed || !s.Status.Final()):
		s.verdict = Recalled
	case f.Recalled:
		s.event = Event{}
	case f.Refused:
		s.Recalls, s.event.Type = max(0, s.Recalls-1), LetterRecallFailed
	}
	return nil
}

func (f Claim) apply(s *step) error {
	if s.Due.IsZero() {
		return errors.New("a letter that is not due was claimed")
	}
	s.Attempts = append(s.Attempts, Attempt{State: Underway, Transmission: f.Transmission, ID: f.ID})
	return nil
}

// answer closes the attempt of a transmission with what is now known of it, and then hears the verdicts that came early.
// An attempt with no state never left.
func (s *step) answer(a Attempt) {
	s.Attempts = s.Attempts[:len(s.Attempts)-1]
	if i := s.Attempts.withID(a.ID); i >= 0 {
		s.Attempts[i].Transmission = a.Transmission
	} else if a.State != "" {
		s.Attempts = append(s.Attempts, a)
	}
	early := s.Early
	s.Early = nil
	for _, v := range early {
		s.conclude()
		words := s.Words
		s.hear(v)
		s.Words = words // the verdict's own were stored when it came
	}
}

func (f Ack) apply(s *step) error {
	s.Streaks[AtUpload].pass(f.Transmission)
	s.event = Event{Type: LetterAcknowledged, TransmissionID: f.ID, Traceparent: f.Traceparent}
	if s.Transmission() == f.Transmission {
		s.answer(Attempt{State: Acknowledged, Transmission: f.Transmission, ID: f.ID})
	}
	return nil
}

func (f Failure) apply(s *step) error {
	if s.Transmission() != f.Transmission {
		return nil // a receipt has judged the attempt
	}
	a := Attempt{State: Unanswered, Transmission: f.Transmission, ID: f.ID, At: s.in.Now, Unlikely: f.Arrival == Unlikely}
	if f.Arrival == RuledOut {
		a = Attempt{}
	}
	if s.Status.Final() {
		s.answer(a)
		return nil
	}
	s.event = Event{Type: LetterAttemptFailed, Code: f.Code, TransmissionID: f.ID, Traceparent: f.Traceparent, Note: f.Note}
	if !f.Throttled {
		s.Failures++
	}
	s.Due = s.in.Now.Add(resend.Delay(s.Failures, f.Jitter))
	switch strikes := &s.Strikes[f.Stage]; {
	case f.Blame == Nobody:
		// A letter that fails while others get through is not woken by them, or it would be sent as often as they are.
		s.Wakeable = f.Stage == AtUpload && !f.Throttled && (s.LastFailure == 0 || s.Streaks[AtUpload].Passed < s.LastFailure)
		s.LastFailure = f.Transmission
		if f.Suspect && s.Failures >= suspectAfter {
			s.BulkLimit = (f.Letters + 1) / 2
		}
	case f.Blame == TheSystem:
		s.deny(f)
	case f.Letters > 1:
		s.BulkLimit, strikes.First = (f.Letters+splitInto-1)/splitInto, cmp.Or(strikes.First, f.Transmission)
	case s.strike(f.Stage, f.Transmission, f.Blame, f.Note) >= maxStrikes && f.Code != "":
		s.GivenUp, s.Words = true, &f.Message
		if isDuplicate(f.Code) {
			s.Duplicate = true // the attempt that used the UUID decides
		} else {
			s.Refusal = f.Code
		}
	}
	s.answer(a)
	return nil
}

// deny handles a transmission that was refused as if for a fault of the system. One letter can cause that too, as when a
// firewall answers its content with 403. So if others have got through since the letter's last such refusal, its bulk is
// split and the system is not paused. After [maxStrikes] of those the letter pauses it no more, and only backs off.
func (s *step) deny(f Failure) {
	streak := &s.Streaks[f.Stage]
	switch {
	case s.LastDenial > 0 && streak.Passed > s.LastDenial:
		s.Denials++
		s.BulkLimit = (f.Letters + splitInto - 1) / splitInto
	case s.Denials < maxStrikes:
		streak.fail(f.Transmission)
		s.SystemFault, s.Due = f.Note, s.in.Now
	}
	s.LastDenial = f.Transmission
}

// cleared reports whether another letter has got through since this one was first refused.
func (s *step) cleared(stage Stage) bool {
	first := s.Strikes[stage].First
	return first > 0 && s.Streaks[stage].Passed >= first
}

// strike records a refusal of this letter alone. It returns how many count against the letter, or 0 while the system is at fault.
func (s *step) strike(stage Stage, transmission int64, blame Blame, why note.Note) int {
	strikes, streak := &s.Strikes[stage], &s.Streaks[stage]
	strikes.First = cmp.Or(strikes.First, transmission)
	if blame == Unsure && (!s.cleared(stage) || streak.Failing()) {
		streak.suspect(transmission, strikes.Times == 0)
		s.SystemFault = why
	}
	if blame == Unsure && streak.Failing() {
		strikes.Times, s.Due = max(1, strikes.Times), s.in.Now
		return 0
	}
	strikes.Times++
	return strikes.Times
}

func (v Verdict) apply(s *step) error {
	if !s.Status.Final() && !s.Overdue && len(s.Attempts) > 0 && !isDuplicate(v.Code) {
		s.event.Waited = new(s.in.Now.Sub(cmp.Or(s.WaitingSince, s.in.Now)))
	}
	s.hear(v)
	return nil
}

// hear applies a verdict, if it is about one of this letter's attempts. Hearing it again changes nothing.
func (s *step) hear(v Verdict) {
	i := s.Attempts.withID(v.ID)
	if s.heard(v, i) {
		return
	}
	if v.Outcome == Refused && s.Refusal == "" && (!isDuplicate(v.Code) || s.Attempts.lastRefusal() == "") && !s.Status.Final() {
		s.Words = &v.Message
	}
	if last := s.Attempts.last(); last.State == Underway && (i < 0 || i == len(s.Attempts)-1) && (v.Outcome != Accepted || s.in.CallersUUID && i < 0) {
		s.Early = append(s.Early[max(0, len(s.Early)-maxStrangers):], v)
		return
	}
	s.event = Event{Type: LetterReceipt, Code: v.Code, TransmissionID: v.ID, Waited: s.event.Waited}
	attempted := i >= 0
	if !attempted {
		i = s.attribute(v)
		attempted = i >= 0
	}
	switch {
	case v.Outcome == Arrived:
		return
	case !attempted && s.in.CallersUUID:
		s.event.Note, s.event.Waited, s.Words = note.ReceiptForOtherMessage.With(), nil, nil
		if v.ID != "" && !slices.Contains(s.Foreign, v.ID) {
			s.Foreign = append(s.Foreign[max(0, len(s.Foreign)-maxStrangers):], v.ID)
		}
		return
	case !attempted:
		// Nobody else has a UUID that we minted, so this is an attempt that we have no record of.
		i, s.Attempts = 0, slices.Insert(s.Attempts, 0, Attempt{ID: v.ID})
	}
	a, accepted := s.Attempts[i], s.Status == Completed || s.Status == Recalled || s.verdict == Completed
	if a.State != Underway {
		s.Attempts[i] = Attempt{State: Judged, Transmission: a.Transmission, ID: a.ID, Code: v.Code}
	}
	if !accepted && (v.Outcome == Accepted || !s.Status.Final() && !isDuplicate(v.Code)) {
		// With no answer under way, nothing of this hand-in can have been judged before it.
		tolerance := time.Second
		if s.Attempts.last().State == Underway {
			tolerance = clockTolerance
		}
		s.JudgedAt, s.Repeat = v.At, !attempted && s.predates(v, tolerance)
	}
	switch {
	case v.Outcome == Accepted && accepted:
		s.event = Event{}
	case v.Outcome == Accepted:
		s.verdict = Completed
		if !s.Repeat {
			s.Streaks[AtReceipt].pass(cmp.Or(a.Transmission, s.Transmission()))
		}
	case s.Status.Final() || s.verdict != "":
		s.event.Note = note.ReceiptForOtherAttempt.With()
	case !attempted:
		s.event.Note = note.ReceiptForUnknownAttempt.With()
	default:
		s.refuse(a, v.Code)
	}
}

// heard reports whether a verdict adds nothing. The attempt with its transmissionId has the index i, if that is not -1.
func (s *step) heard(v Verdict, i int) bool {
	switch {
	case i >= 0 && v.Outcome == Accepted:
		return s.Attempts[i].State == Judged && s.Attempts[i].Code == ""
	case i >= 0:
		return s.Attempts[i].State == Judged
	case v.ID != "":
		// What was taken for another message's receipt may be of an attempt that a copy of the store lacks.
		// The event log, which also names the recipient, gets a second hearing.
		secondHearing := v.logged && s.Searched && !v.At.After(s.in.Started)
		return slices.Contains(s.Foreign, v.ID) && !secondHearing || slices.ContainsFunc(s.Early, func(e Verdict) bool { return e.ID == v.ID && e.Outcome == v.Outcome })
	}
	return v.Outcome == Arrived || s.Attempts.any(func(a Attempt) bool { return a.State == Judged && a.Code == v.Code })
}

func (s *step) predates(v Verdict, tolerance time.Duration) bool {
	return !v.At.IsZero() && v.At.Before(s.in.HandedIn.Add(-tolerance))
}

// attribute returns the index of the open attempt that a verdict with an unknown transmissionId must be about, or -1.
func (s *step) attribute(v Verdict) int {
	if s.in.CallersUUID && (v.OtherLetter || v.ID == "" && len(s.Foreign) > 0) {
		return -1
	}
	// Only an attempt that we know of can make up for a difference of the clocks.
	known := s.Attempts.any(func(a Attempt) bool { return a.State == Unanswered || v.ID == "" && a.State == Acknowledged })
	if s.predates(v, clockTolerance) || !known && !s.in.CallersUUID && s.predates(v, time.Second) {
		return -1
	}
	if i := slices.IndexFunc(s.Attempts, func(a Attempt) bool { return a.State == Acknowledged }); v.ID == "" && i >= 0 {
		return i
	}
	return s.Attempts.name(v.ID)
}

// refuse applies the refusal of one of the letter's own attempts.
func (s *step) refuse(a Attempt, code string) {
	blame, why := BlameFor(code), note.RefusedWith.With(code)
	strikes := &s.Strikes[AtReceipt]
	switch {
	case isDuplicate(code):
		s.Duplicate, s.event.Note = true, note.EarlierAttemptArrived.With()
		return
	case blame == TheLetter:
		s.Refusal = code
		return
	case blame == TheSystem:
		// A letter that was made under a wrong CVR number still has it when the system is mended. So a
		// code is the letter's after all if it keeps coming back although others get through in between.
		if s.cleared(AtReceipt) && s.Streaks[AtReceipt].Passed > strikes.First && !s.Streaks[AtReceipt].Failing() {
			strikes.Times++
		}
		strikes.First = max(strikes.First, a.Transmission)
		if strikes.Times >= maxStrikes {
			s.Refusal = code
			return
		}
		s.Streaks[AtReceipt].fail(a.Transmission)
		s.SystemFault = why
	case blame == Unsure:
		due := s.Due
		times := s.strike(AtReceipt, a.Transmission, blame, why)
		s.Due = due
		if times >= maxStrikes || times > 0 && s.cleared(AtReceipt) {
			s.Refusal = code
			return
		}
	}
	s.Failures++
	s.event.Note = note.NotTheLettersFault.With()
	if s.Streaks[AtReceipt].Failing() && s.Attempts.last().State == Judged {
		s.Due = s.in.Now // the pause does the waiting
	}
}

func (Overdue) apply(s *step) error {
	if !s.WaitingSince.IsZero() && !s.Overdue {
		s.Overdue, s.CheckAt, s.event = true, s.in.Now, Event{Type: LetterOverdue, Note: note.NoReceipt.With()}
	}
	return nil
}

func (f LogRead) apply(s *step) error {
	if s.WaitingSince.IsZero() {
		return nil
	}
	told := Event{Note: note.FromEventLog.With()}
	for _, v := range f.verdicts() {
		s.hear(v)
		if s.verdict == Completed && told.TransmissionID == "" {
			told.TransmissionID = v.ID
		}
	}
	s.event = told
	if (s.Status == Completed || s.verdict == Completed) && slices.ContainsFunc(f.Entries, func(v Verdict) bool { return v.Outcome == WasRecalled }) {
		s.verdict = Recalled
	}
	s.closeSilent(f)
	// A log that has the acceptance would by now have the recall too.
	if s.Recalls > 0 && slices.ContainsFunc(f.Entries, func(v Verdict) bool { return v.Outcome == Accepted }) &&
		s.in.Now.Sub(s.RecallAt) >= max(longSilence, f.OverdueAfter) {
		s.Recalls, s.event.Type = 0, LetterRecallFailed
	}
	// A letter that may have vanished gets one more attempt. More would only add to a
	// backlog at Digital Post, which looks the same from here.
	last := s.Attempts.last()
	unknown := !slices.ContainsFunc(f.Entries, func(v Verdict) bool { return v.ID == "" || strings.EqualFold(v.ID, last.ID) })
	if last.State == Acknowledged && unknown && s.Overdue && s.Status == Sent && !s.Resent && s.verdict == "" && !s.stopped() {
		s.Resent, s.Due, s.QueuedAt, s.event.Note = true, s.in.Now, s.in.Now, note.NotInEventLog.With()
	}
	s.CheckAt = s.in.Now.Add(min(f.OverdueAfter, max(firstLook, s.in.Now.Sub(s.WaitingSince))))
	return nil
}

// verdicts returns the entries in the order to hear them, so that for each transmission the one that says most counts.
func (f LogRead) verdicts() []Verdict {
	rank := func(v Verdict) int {
		n := slices.Index([]Outcome{Accepted, Refused, Arrived}, v.Outcome) * 2
		if v.Code == RefusedInLog {
			n++
		}
		if v.ID == "" {
			n += 10
		}
		return n
	}
	verdicts := slices.Clone(f.Entries)
	for i := range verdicts {
		verdicts[i].logged = true
		if verdicts[i].Outcome == WasRecalled {
			verdicts[i].Outcome = Accepted // only an accepted letter can be recalled
		}
	}
	slices.SortStableFunc(verdicts, func(a, b Verdict) int { return cmp.Or(rank(a)-rank(b), a.At.Compare(b.At)) })
	return verdicts
}

// closeSilent marks the attempts that the event log would show by now, and does not, as not taken. The log is only
// eventually consistent (4.5.3), so its silence counts when it shows a later attempt, or has lasted long.
func (s *step) closeSilent(f LogRead) {
	logged := func(a Attempt) bool {
		return a.ID != "" && slices.ContainsFunc(f.Entries, func(v Verdict) bool { return strings.EqualFold(v.ID, a.ID) })
	}
	// An acceptance that is tied to no attempt may be an unanswered one's, if a clock is wrong.
	stray := slices.ContainsFunc(f.Entries, func(v Verdict) bool {
		return !v.OtherLetter && v.Outcome == Accepted && s.Attempts.withID(v.ID) < 0
	})
	// An arrival with no transmissionId may be any attempt's. A search that could not be read to its end is given as one too.
	unnamed := slices.ContainsFunc(f.Entries, func(v Verdict) bool { return !v.OtherLetter && v.Outcome == Arrived && v.ID == "" })
	if unnamed || s.in.Now.Sub(s.in.HandedIn) > logReach {
		return
	}
	for i, a := range s.Attempts {
		silence := f.OverdueAfter
		if !a.Unlikely {
			silence = max(silence, longSilence)
		}
		overtaken := s.Attempts[i+1:].any(func(later Attempt) bool { return later.State == Judged && logged(later) })
		if a.open() && !logged(a) && !(stray && a.unanswered()) && (overtaken || a.unanswered() && s.in.Now.Sub(a.At) >= silence) {
			s.Attempts[i] = Attempt{State: NotTaken, Transmission: a.Transmission, ID: a.ID}
		}
	}
}

func (f Restored) apply(s *step) error {
	s.doubtPaper()
	if f.Recallable {
		s.Recalls, s.RecallAt = s.Recalls+1, s.in.Now
	}
	if s.Status.Final() {
		return nil
	}
	if last := s.Attempts.last(); last.State == Underway {
		s.answer(Attempt{State: Unanswered, Transmission: last.Transmission, ID: last.ID, At: s.in.Now})
	}
	// Those attempts were made before the restore, so the event log has had time to show them.
	at := len(s.Attempts)
	if s.Attempts.last().State == Acknowledged {
		at--
	}
	s.Attempts = slices.Insert(s.Attempts, at, Attempt{State: Forgotten, At: s.in.Now, Unlikely: true})
	return nil
}
