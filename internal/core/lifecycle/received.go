package lifecycle

import (
	"cmp"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/receipts"
	"github.com/postbud/postbud/retry"
)

// InboxStatus is how far a received letter has come.
type InboxStatus string

// The statuses of received letters.
const (
	Scanning    InboxStatus = "scanning"
	Delivering  InboxStatus = "delivering" // with no endpoint yet, it waits to be routed
	Mailbox     InboxStatus = "mailbox"    // it waits for a back office to fetch it
	Taken       InboxStatus = "taken"
	Quarantined InboxStatus = "quarantined"
)

// InboxStatuses lists them all.
var InboxStatuses = []InboxStatus{Scanning, Delivering, Mailbox, Taken, Quarantined}

// receivedMoves are all the changes of status that a received letter may make.
var receivedMoves = []Move[InboxStatus]{
	{"", Scanning, "stored"},
	{Scanning, Quarantined, "unreadable, infected or too large to scan"},
	{Scanning, Delivering, "clean"},
	{Scanning, Mailbox, "clean, with no endpoint"},
	{Delivering, Taken, "2xx or receipt"},
	{Delivering, Mailbox, "no endpoint takes it"},
	{Mailbox, Delivering, "retried or routed again"},
	{Mailbox, Taken, "receipt"},
	{Taken, Mailbox, "negative receipt"},
	{Delivering, Quarantined, "virus reported"},
	{Mailbox, Quarantined, "virus reported"},
	{Taken, Quarantined, "virus reported"},
	{Quarantined, Scanning, "retried"},
}

// The events of a received letter.
const (
	InboxReceived       EventType = "inbox.received"
	InboxAwaitingRoute  EventType = "inbox.awaiting_route"
	InboxAvailable      EventType = "inbox.available" // it has passed any scan, is routed, and may be fetched
	InboxDuplicate      EventType = "inbox.duplicate"
	InboxConflict       EventType = "inbox.conflict"
	InboxQuarantined    EventType = "inbox.quarantined"
	InboxReceipted      EventType = "inbox.receipted"       // to Digital Post
	InboxReceiptRefused EventType = "inbox.receipt_refused" // by Digital Post
	InboxReceiptDropped EventType = "inbox.receipt_dropped" // its system was retired
	InboxAttemptFailed  EventType = "inbox.attempt_failed"
	InboxPushed         EventType = "inbox.pushed"  // an endpoint answered 2xx, and has yet to send its business receipt
	InboxRefused        EventType = "inbox.refused" // by a back office's negative receipt
	InboxRedirected     EventType = "inbox.redirected"
	InboxRerouted       EventType = "inbox.rerouted"
	InboxRetried        EventType = "inbox.retried"
	InboxDismissed      EventType = "inbox.dismissed"
	InboxTaken          EventType = "inbox.taken"
)

// Postbud's own error codes for received letters.
const (
	// ScanLimitExceeded is a letter that is past a limit in clamd.conf.
	ScanLimitExceeded = "scan.limit.exceeded"
	// OtherAuthority is a letter in the mailbox whose endpoint may be another authority's.
	OtherAuthority = "endpoint.not.for.system"
	// RefusedByBackOffice is a letter that a back office has sent a negative receipt for.
	RefusedByBackOffice = "refused.by.back.office"
)

// Received is the state of a received letter.
type Received struct {
	Status InboxStatus
	// ErrorCode says why it is in quarantine, or what went wrong on its way to a back office.
	ErrorCode string
	// Conflict is set when a letter with different content has come under the same UUID.
	Conflict bool
	// Dismissed is set when an operator has dealt with a letter in quarantine.
	Dismissed bool
	// Due is the next scan, routing or attempt, or the end of the lease on the one under way.
	Due time.Time
	// Endpoint is where it goes now or, in the mailbox, where it went last.
	Endpoint string
	// Redirected is set at the default endpoint, once another has given the letter up.
	Redirected bool
	// Accepted is set when the last attempt got a 2xx.
	Accepted bool
	// Attempts counts the claims on the letter. It only grows, so a worker can tell from it whether
	// the letter has been claimed or moved since.
	Attempts int
	// FirstAttempt is when delivery to the present endpoint was first tried. LastAttempt is when the
	// last finished attempt began; zero means that an attempt is due now.
	FirstAttempt, LastAttempt time.Time
}

// Receipt says what Digital Post is to be told: nothing yet, a positive receipt, or a negative one with a code.
// A letter that is only too large to scan may be sound, so its receipt waits for a scan or an operator.
func (r Received) Receipt() (code string, ready bool) {
	switch {
	case r.Status == Quarantined && r.ErrorCode == ScanLimitExceeded:
		return "", r.Dismissed
	case r.Status == Quarantined:
		return r.ErrorCode, true
	}
	return "", r.Status != Scanning
}

// Destination is where a letter can go: an endpoint, or else the mailbox.
type Destination struct {
	Endpoint string
	// Withheld is set if there is an endpoint, but it may be another authority's.
	Withheld bool
}

// Terms are how an endpoint takes letters.
type Terms struct {
	Name                            string
	Technical, Business, Redirected retry.Schedule
	AwaitReceipt                    bool
}

// ReceivedFact is something that has happened to a received letter.
type ReceivedFact interface{ move(*receivedStep) error }

// The facts.
type (
	// Stored is a new letter, and CameAgain a duplicate of it.
	Stored    struct{ Routing note.Note }
	CameAgain struct{}
	// SameUUID means that another letter has its UUID and other bytes.
	SameUUID struct{ OtherID string }
	// Unsafe is a letter that cannot be read, has a virus, or cannot be scanned.
	Unsafe struct {
		Code string
		Why  note.Note
	}
	// ScanFailed puts the scan off.
	ScanFailed struct {
		Why    note.Note
		Jitter float64
	}
	// Routed is a clean letter's destination. With Wait, that is not known yet, and is asked again then.
	Routed struct {
		To   Destination
		Wait time.Duration
	}
	// Leased means that a worker has claimed the letter or, with Renewal, still works on it.
	Leased struct {
		For     time.Duration
		Renewal bool
	}
	// AttemptDue comes before each attempt. The letter stays due if the attempt is to be made.
	AttemptDue struct {
		Terms
		// Deactivated and Foreign are about the endpoint. Foreign means that it is not for the letter's system.
		Deactivated, Foreign bool
		Default              Destination
	}
	// Pushed is the outcome of the attempt that was claimed when Attempts was Claim.
	Pushed struct {
		Terms
		Claim   int
		Began   time.Time
		Failure note.Note
	}
	// Receipted is a back office's business receipt (10.8.5).
	Receipted struct {
		Positive bool
		Code, By string
	}
	// Retired means that the letter's endpoint or system has been let go.
	Retired struct{ Name string }
	// RetryDelivery makes an attempt now. Home is where a letter in the mailbox goes.
	RetryDelivery struct{ Home string }
	// Rerouted is a new destination for a letter that waits.
	Rerouted struct {
		To  Destination
		Why note.Note
	}
	// Dismiss means that someone has dealt with a letter in quarantine.
	Dismiss struct{}
)

// ReceivedResult is what follows from a fact.
type ReceivedResult struct {
	Received
	// Event has no type if there is nothing to tell.
	Event Event
	// Succeeded is set if the fact shows that the letter's endpoint works.
	Succeeded bool
	// ReceiptReady is set if Digital Post's receipt had to wait, and now need not.
	ReceiptReady bool
}

type receivedStep struct {
	ReceivedResult
	now time.Time
}

// receiptGrace is the time that an endpoint gets for its business receipt, when its
// last attempt comes at the end of the schedule or, after downtime, past it.
const receiptGrace = 10 * time.Minute

var rescan = retry.Backoff{First: 5 * time.Second, Max: 5 * time.Minute}

// NextReceived applies a fact to a received letter. It returns a fault if the state does not allow a request.
func NextReceived(r Received, f ReceivedFact, now time.Time) (ReceivedResult, error) {
	s := &receivedStep{ReceivedResult{Received: r}, now}
	if err := f.move(s); err != nil {
		return ReceivedResult{}, err
	}
	_, was := r.Receipt()
	_, is := s.Receipt()
	s.ReceiptReady = is && !was
	return s.ReceivedResult, check(receivedMoves, r.Status, s.Status)
}

// restart gives the letter a status, with nothing left of the last one. Any claim on it ends.
func (s *receivedStep) restart(status InboxStatus, endpoint, code string) {
	s.Received = Received{Status: status, ErrorCode: code, Endpoint: endpoint, Conflict: s.Conflict, Attempts: s.Attempts + 1}
	if status == Scanning || status == Delivering {
		s.Due = s.now
	}
}

// send starts delivery, or puts the letter in the mailbox. There it keeps the endpoint last, whose clients can still fetch it.
func (s *receivedStep) send(to Destination, last string) {
	switch {
	case to.Endpoint != "":
		s.restart(Delivering, to.Endpoint, "")
	case to.Withheld:
		s.restart(Mailbox, last, OtherAuthority)
	default:
		s.restart(Mailbox, last, "")
	}
}

func (r Received) schedule(t Terms) retry.Schedule {
	switch {
	case r.Redirected:
		return t.Redirected
	case r.Accepted:
		return t.Business
	}
	return t.Technical
}

// OutOfAttempts reports whether the letter has had all that its endpoint's schedule allows.
func (r Received) OutOfAttempts(t Terms) bool {
	_, more := r.schedule(t).Next(r.FirstAttempt, r.LastAttempt)
	return !r.LastAttempt.IsZero() && !more
}

func (s *receivedStep) take(how note.Note) {
	s.Succeeded = s.Status == Delivering && s.Accepted
	s.Status, s.ErrorCode, s.Due, s.Event = Taken, "", time.Time{}, Event{Type: InboxTaken, Note: how}
}

func notAllowed(why string) error { return fault.New(fault.Conflict, "id", why) }

func (f Stored) move(s *receivedStep) error {
	s.Status, s.Due, s.Event = Scanning, s.now, Event{Type: InboxReceived, Note: f.Routing}
	return nil
}

func (CameAgain) move(s *receivedStep) error {
	if s.Status == Quarantined && s.ErrorCode == ScanLimitExceeded && !s.Dismissed {
		s.restart(Scanning, "", "") // clamd's limit may have been raised
	}
	s.Event.Type = InboxDuplicate
	return nil
}

func (f SameUUID) move(s *receivedStep) error {
	s.Conflict, s.Event = true, Event{Type: InboxConflict, Note: note.SameUUID.With(f.OtherID)}
	return nil
}

func (f Unsafe) move(s *receivedStep) error {
	s.restart(Quarantined, "", f.Code)
	s.Event = Event{Type: InboxQuarantined, Code: f.Code, Note: f.Why}
	return nil
}

func (f ScanFailed) move(s *receivedStep) error {
	s.Due = s.now.Add(rescan.Delay(s.Attempts, f.Jitter))
	if s.LastAttempt.IsZero() {
		s.Event = Event{Type: InboxAttemptFailed, Note: note.NotScanned.With().Then(f.Why), NextAttempt: s.Due}
	}
	s.LastAttempt = s.now
	return nil
}

func (f Routed) move(s *receivedStep) error {
	if f.Wait == 0 {
		s.send(f.To, "")
		s.Event.Type = InboxAvailable
		return nil
	}
	if s.Status == Scanning {
		s.Event = Event{Type: InboxAwaitingRoute, Note: note.NoOrganisation.With()}
	}
	s.restart(Delivering, "", "")
	s.Due = s.now.Add(f.Wait)
	return nil
}

func (f Leased) move(s *receivedStep) error {
	if !s.Due.IsZero() {
		s.Due = s.now.Add(f.For)
	}
	if !f.Renewal {
		s.Attempts, s.ErrorCode = s.Attempts+1, ""
	}
	return nil
}

func (f AttemptDue) move(s *receivedStep) error {
	var why note.Note
	last, redirected := f.Name, false
	switch {
	case f.Foreign:
		why, last, f.Default.Withheld = note.EndpointNotForSystem.With(f.Name), "", true
	case s.FirstAttempt.IsZero() && f.Deactivated:
		why = note.EndpointIsDeactivated.With(f.Name)
	case !s.OutOfAttempts(f.Terms):
		s.FirstAttempt = cmp.Or(s.FirstAttempt, s.now)
		return nil
	default:
		why, redirected = note.EndpointTooLate.With(f.Name), true
	}
	if f.Default.Endpoint == f.Name {
		f.Default.Endpoint = ""
	}
	s.send(f.Default, last)
	s.Redirected, s.Event = redirected && s.Status == Delivering, Event{Type: InboxRedirected, Code: s.ErrorCode, Note: why}
	return nil
}

func (f Pushed) move(s *receivedStep) error {
	answered := f.Failure == nil
	switch {
	case s.Endpoint != f.Name:
	case s.Status != Delivering:
		s.Succeeded = s.Status == Taken && answered // the endpoint sent its receipt before it answered the push
	case answered && !f.AwaitReceipt && s.ErrorCode == RefusedByBackOffice:
		s.restart(Mailbox, s.Endpoint, s.ErrorCode) // its negative receipt overtook its 2xx
		s.Event = Event{Type: InboxRedirected, Code: s.ErrorCode, Note: note.RefusedBy.With(f.Name)}
	case answered && !f.AwaitReceipt: // a success counts even if a later attempt has begun
		s.Accepted = true
		s.take(note.EndpointTookIt.With())
	case s.Attempts == f.Claim:
		s.Accepted, s.LastAttempt = answered, f.Began
		due, more := s.schedule(f.Terms).Next(s.FirstAttempt, s.LastAttempt)
		if !more && answered && !due.After(s.now) {
			due = s.now.Add(receiptGrace)
		}
		s.Due, s.Event = due, Event{Type: InboxAttemptFailed, Note: f.Failure, NextAttempt: due}
		if answered {
			s.Event.Type, s.Event.Note = InboxPushed, note.AwaitingReceipt.With()
		}
	}
	return nil
}

func (f Receipted) move(s *receivedStep) error {
	switch {
	case s.Status == Taken && f.Positive, s.Status == Quarantined && !f.Positive:
	case s.Status == Scanning || s.Status == Quarantined:
		return notAllowed("is " + string(s.Status) + ", so no back office can have it")
	case f.Positive:
		s.take(note.ReceiptedBy.With(f.By))
	case slices.Contains(splitCodes(f.Code), receipts.VirusDetected):
		s.restart(Quarantined, s.Endpoint, receipts.VirusDetected)
		s.Event = Event{Type: InboxQuarantined, Code: s.ErrorCode, Note: note.VirusReportedBy.With(f.By)}
	default:
		if s.Status == Taken {
			// An endpoint may answer 2xx before it has looked. It might do so again, so a person must see to the letter.
			s.restart(Mailbox, s.Endpoint, "")
		}
		s.ErrorCode, s.Event = RefusedByBackOffice, Event{Type: InboxRefused, Code: f.Code, Note: note.RefusedBy.With(f.By), NextAttempt: s.Due}
	}
	return nil
}

func (f Retired) move(s *receivedStep) error {
	if s.Status == Delivering {
		s.restart(Mailbox, "", "")
		s.Event = Event{Type: InboxRedirected, Note: note.Retired.With(f.Name)}
	}
	return nil
}

func (f RetryDelivery) move(s *receivedStep) error {
	switch {
	case s.Status == Taken:
		return notAllowed("has been taken; fetch it from the inbox if it is needed again")
	case s.Status == Mailbox && f.Home == "":
		return notAllowed("has no endpoint to go to; fetch it from the inbox, or add a route and have it routed again")
	case s.Status == Mailbox:
		s.restart(Delivering, f.Home, "")
	case s.Status == Quarantined:
		s.restart(Scanning, "", "")
	default:
		s.Due, s.LastAttempt = s.now, time.Time{}
	}
	s.Event.Type = InboxRetried
	return nil
}

func (f Rerouted) move(s *receivedStep) error {
	switch {
	case s.Status != Mailbox && s.Status != Delivering:
		return notAllowed("is " + string(s.Status) + "; only a letter in the mailbox or on its way can be routed again")
	case s.Status == Delivering && s.Endpoint != "" && s.Endpoint == f.To.Endpoint:
	case s.Status == Mailbox && f.To.Endpoint == "" && s.ErrorCode == RefusedByBackOffice:
	default:
		s.send(f.To, "")
	}
	s.Event = Event{Type: InboxRerouted, Code: s.ErrorCode, Note: f.Why}
	return nil
}

func (Dismiss) move(s *receivedStep) error {
	if s.Status != Quarantined {
		return notAllowed("is not in quarantine")
	}
	if !s.Dismissed {
		s.Dismissed, s.Event.Type = true, InboxDismissed
	}
	return nil
}
