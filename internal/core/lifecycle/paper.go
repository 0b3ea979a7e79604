package lifecycle

import (
	"cmp"
	"slices"
	"time"

	"github.com/postbud/postbud/internal/core/note"
)

// PaperStatus is how far a letter has come on paper. It is empty unless Digital Post cannot take the letter.
type PaperStatus string

// The statuses on paper.
const (
	PaperNeeded  PaperStatus = "needed" // it waits for someone to give an address
	PaperQueued  PaperStatus = "queued"
	PaperSent    PaperStatus = "sent" // the print service has it
	PaperPrinted PaperStatus = "printed"
	PaperPosted  PaperStatus = "posted"
	PaperFailed  PaperStatus = "failed"
	PaperUnknown PaperStatus = "unknown" // the print service may have it
	PaperHandled PaperStatus = "handled" // it was cancelled, or someone has seen to it in another way
)

// PaperStatuses lists them all.
var PaperStatuses = []PaperStatus{PaperNeeded, PaperQueued, PaperSent, PaperPrinted, PaperPosted, PaperFailed, PaperUnknown, PaperHandled}

// Words say what the status means, after a count or by themselves.
func (s PaperStatus) Words() string {
	return cmp.Or(map[PaperStatus]string{PaperNeeded: "in need of an address", PaperQueued: "queued for paper", PaperSent: "at the print service",
		PaperFailed: "failed on paper", PaperUnknown: "perhaps at the print service"}[s], string(s))
}

// Event returns the type of the event that gives a letter this status.
func (s PaperStatus) Event() EventType { return EventType("paper." + s) }

// The events of paper that are not named after a status.
const (
	PaperAddressed     EventType = "paper.addressed"
	PaperAttemptFailed EventType = "paper.attempt_failed"
	PaperWithdrawn     EventType = "paper.withdrawn" // the letter goes by Digital Post after all
	PaperUpdated       EventType = "paper.updated"   // word from the postal service, which changes no status
)

// paperMoves are the changes that Postbud and its operators make. A report from the print service may make any other.
var paperMoves = []Move[PaperStatus]{
	{"", PaperNeeded, "rejected, with no address"},
	{"", PaperQueued, "rejected, with an address"},
	{"", PaperUnknown, "rejected, after a restore"},
	{PaperNeeded, PaperQueued, "address given"},
	{PaperNeeded, PaperHandled, "marked or cancelled"},
	{PaperQueued, PaperSent, "taken"},
	{PaperQueued, PaperPrinted, "put in a print file"},
	{PaperQueued, PaperFailed, "refused"},
	{PaperQueued, PaperUnknown, "no answer"},
	{PaperQueued, PaperHandled, "marked or cancelled"},
	{PaperUnknown, PaperSent, "taken after all"},
	{PaperUnknown, PaperPosted, "settled"},
	{PaperUnknown, PaperFailed, "settled"},
	{PaperUnknown, PaperQueued, "settled"},
	{PaperUnknown, PaperHandled, "marked"},
	{PaperSent, PaperPosted, "settled"},
	{PaperSent, PaperFailed, "settled"},
	{PaperPrinted, PaperPosted, "marked as posted"},
	{PaperPrinted, PaperFailed, "settled"},
	{PaperPosted, PaperFailed, "returned"},
	{PaperFailed, PaperQueued, "settled, or address given"},
	{PaperFailed, PaperHandled, "marked"},
	{PaperHandled, PaperQueued, "address given"},
	{PaperHandled, PaperFailed, "settled"},
}

// Paper is the state of a letter on paper.
type Paper struct {
	Status PaperStatus `json:"-"`
	// Due is when to send it, or when the lease on the request under way ends.
	Due time.Time `json:"-"`
	// LeftAt is when the request began that the print service has, or may have.
	LeftAt time.Time `json:"-"`
	// File is the number of the print file that it is in, or 0.
	File int64 `json:"-"`

	// Never is set for a NemSMS. Addresses counts the times that the letter has been given an address.
	Never     bool `json:"never,omitempty"`
	Addresses int  `json:"addresses,omitempty"`
	// Doubt is set if the store is an old copy, so that the letter may have been printed since.
	Doubt bool `json:"doubt,omitempty"`
	// Round counts the times that someone has queued it again. Each round has an id of its own at the print service.
	Round int `json:"round,omitempty"`
	// Copies has what is known of the copy that each round made, if it made one.
	Copies copies `json:"copies,omitempty"`
	// Failures counts this round's requests that were not taken. Code says why it has failed.
	Failures int    `json:"failures,omitempty"`
	Code     string `json:"code,omitempty"`
}

// MaxPaperRound is the last round. An id at the print service has room for one digit, in base 36.
const MaxPaperRound = 35

// Underway reports whether a request to the print service has begun and not ended.
func (p Paper) Underway() bool { return p.Status == PaperQueued && !p.LeftAt.IsZero() }

// Waiting reports whether the letter needs paper, and nothing has been done that cannot be undone.
func (p Paper) Waiting() bool {
	return p.Status == PaperNeeded || p.Status == PaperQueued && !p.Underway()
}

// Begun reports whether the recipient may get the letter in another way than by Digital Post.
func (p Paper) Begun() bool { return p.Status != "" && p.Status != PaperFailed && !p.Waiting() }

// NotListed is Postbud's code for a recipient who is missing from the nightly list, which does not say why.
const NotListed = "recipient.not.listed"

// NeedsPaper reports whether a rejection leaves a recipient who is to get the letter in another way.
// One that is closed is dead, or a company that has ceased.
func NeedsPaper(codes string) bool {
	return AboutRecipient(codes) && !slices.Contains(splitCodes(codes), "recipient.is.closed")
}

// goesOnPaper reports whether a rejection sends a letter on paper with nobody asked.
func goesOnPaper(codes string) bool {
	return slices.ContainsFunc(splitCodes(codes), func(code string) bool { return code == "recipient.is.exempt" || code == "recipient.not.found" })
}

// The facts of paper.
type (
	// Addressed gives a letter an address, or another one.
	Addressed struct{ By string }
	// PaperClaim comes before a request to the print service, and with Renewal while that goes on.
	PaperClaim struct {
		Lease   time.Duration
		Renewal bool
	}
	// PaperAnswer is how a round's request went: PaperSent, PaperFailed, PaperUnknown, or PaperQueued if it
	// was not taken and may be made again. A letter that cannot be laid out gets one with no request.
	PaperAnswer struct {
		Round  int
		Status PaperStatus
		Code   string
		Note   note.Note
	}
	// PaperReport is an event from the print service. With no Status, it is word from the postal service.
	PaperReport struct {
		Round  int
		Status PaperStatus
		At     time.Time
		Code   string
	}
	// PaperFiled puts a letter in a print file.
	PaperFiled struct {
		File int64
		By   string
	}
	// PaperSettled is a status that a person gives.
	PaperSettled struct {
		Status PaperStatus
		By     string
	}
)

// movePaper changes the status on paper, and tells of it.
func (s *step) movePaper(to PaperStatus, code string, why note.Note) {
	s.err = cmp.Or(s.err, check(paperMoves, s.Paper.Status, to))
	s.setPaper(to, code, why)
}

func (s *step) setPaper(to PaperStatus, code string, why note.Note) {
	s.Paper.Status, s.Paper.Code, s.Paper.Due = to, code, time.Time{}
	if to != PaperNeeded { // the letter's rejection tells of that
		s.Events = append(s.Events, Event{Type: to.Event(), Code: code, Note: why})
	}
}

// concludePaper keeps paper in step with Digital Post's verdict: only a letter that is rejected, and so has
// no open attempt, waits for paper.
func (s *step) concludePaper(from Status) {
	p, needed := &s.Paper, s.needsPaper()
	switch {
	case p.Waiting() && !needed, p.Status == PaperFailed && s.Status != Rejected:
		if p.Status != PaperNeeded {
			s.Events = append(s.Events, Event{Type: PaperWithdrawn})
		}
		s.nextPaperRound()
		p.Status, p.Code, p.Due = "", "", time.Time{}
	case p.Waiting() && s.Cancel:
		s.movePaper(PaperHandled, "", note.PaperCancelled.With())
	case p.Status != "" || !needed || from == Rejected || s.Cancel:
	case p.Addresses == 0 || !goesOnPaper(s.ErrorCode):
		s.movePaper(PaperNeeded, "", nil)
	case p.Doubt || s.Repeat:
		s.movePaper(PaperUnknown, "", note.PaperMayBePrinted.With())
	default:
		s.movePaper(PaperQueued, "", nil)
	}
	if p.Status == PaperQueued && p.Due.IsZero() && !s.Held {
		p.Due = s.in.Now
		if s.in.NotBefore.After(p.Due) {
			p.Due = s.in.NotBefore
		}
	}
}

func (s *step) needsPaper() bool {
	return s.Status == Rejected && NeedsPaper(s.ErrorCode) && !s.Paper.Never
}

// nextPaperRound forgets how the latest request went, and takes a new id if one was made.
func (s *step) nextPaperRound() {
	p := s.Paper
	s.Paper = Paper{Status: p.Status, Never: p.Never, Addresses: p.Addresses, Round: p.Round, Copies: p.Copies}
	if !p.Waiting() {
		s.Paper.Round = min(p.Round+1, MaxPaperRound)
	}
}

// queuePaper sends a letter on paper on a person's word.
func (s *step) queuePaper(why note.Note) error {
	switch {
	case !s.needsPaper() || s.Cancel:
		return conflict("only a letter that Digital Post has rejected for its recipient, and that nobody has cancelled, can go on paper")
	case s.Paper.Addresses == 0:
		return conflict("the letter has no address; give it one")
	case s.Paper.Round == MaxPaperRound:
		return conflict("the letter has been queued for paper too many times; mark it as handled, and hand it in anew")
	}
	if s.Paper.Status != "" {
		s.nextPaperRound()
	}
	s.movePaper(PaperQueued, "", why)
	return nil
}

func (f Addressed) apply(s *step) error {
	switch p := s.Paper; {
	case p.Never:
		return conflict("a NemSMS cannot go on paper")
	case p.Begun() && (p.Status != PaperHandled || !p.LeftAt.IsZero() && p.Copies.of(p.Round).status() != PaperFailed):
		return conflict("the letter may be on its way on paper already; settle it as failed first, if that is so")
	}
	s.Paper.Addresses++
	s.Events = append(s.Events, Event{Type: PaperAddressed, Note: note.AddressedBy.With(f.By)})
	switch {
	case !s.Status.Final() || s.Paper.Status == PaperQueued:
		return nil
	case s.Status == Rejected && s.ErrorCode == NotListed:
		if s.Paper.Status == PaperHandled {
			s.Paper.Status = PaperNeeded // the address takes the mark back
		}
		return Resend(f).apply(s) // only Digital Post can say whether the recipient is exempt, or dead
	}
	return s.queuePaper(nil)
}

func (f PaperClaim) apply(s *step) error {
	p := &s.Paper
	if f.Renewal != p.Underway() || p.Status != PaperQueued || p.Due.IsZero() {
		return conflict("the letter is not queued for paper")
	}
	p.LeftAt, p.Due = cmp.Or(p.LeftAt, s.in.Now), s.in.Now.Add(f.Lease)
	return nil
}

func (f PaperAnswer) apply(s *step) error {
	p := &s.Paper
	if f.Status == PaperSent {
		return PaperReport{Round: f.Round, Status: PaperSent}.apply(s)
	}
	if f.Round == p.Round && f.Status != PaperUnknown && p.Copies.of(f.Round).status() == "" {
		p.LeftAt = time.Time{}
	}
	switch {
	case f.Round != p.Round || p.Status != PaperQueued:
		// A report, an operator or the end of the lease has come first.
	case f.Status == PaperQueued:
		p.Failures++
		p.Due = s.in.Now.Add(resend.Delay(p.Failures, 1))
		if p.Failures == 1 {
			s.Events = append(s.Events, Event{Type: PaperAttemptFailed, Code: f.Code, Note: f.Note, NextAttempt: p.Due})
		}
	default:
		s.movePaper(f.Status, f.Code, f.Note)
	}
	return nil
}

func (f PaperReport) apply(s *step) error {
	p := &s.Paper
	switch {
	case p.Addresses == 0 && p.Status == "":
		return nil // another of the authority's systems has printed something under this id
	case f.Status == "":
		s.Events = append(s.Events, Event{Type: PaperUpdated, Code: f.Code, Note: note.FromPostalService.With()})
		return nil
	}
	before := p.Copies
	p.Copies = before.with(f.Round, f.Status, f.At)
	p.Round = max(p.Round, f.Round) // a store that is an old copy may not know the round
	switch furthest, latest := p.Copies.furthest(), p.Copies.of(p.Round).status(); {
	case furthest == before.furthest() && (furthest != "" || latest == before.of(p.Round).status()):
		// The report changes nothing for the recipient.
	case furthest != "":
		s.setPaper(furthest, f.Code, nil)
	case latest == PaperFailed || p.LeftAt.IsZero():
		s.setPaper(PaperFailed, f.Code, nil)
	default:
		s.setPaper(PaperUnknown, f.Code, nil) // an earlier round has failed, and nothing is known of the latest
	}
	return nil
}

func (f PaperFiled) apply(s *step) error {
	p := &s.Paper
	if p.Status != PaperQueued || p.Underway() || p.Due.IsZero() || s.in.NotBefore.After(s.in.Now) {
		return conflict("the letter does not wait to be printed")
	}
	p.File, p.Copies = f.File, p.Copies.with(p.Round, PaperPrinted, s.in.Now)
	s.movePaper(PaperPrinted, "", note.InPrintFile.With(f.By))
	return nil
}

func (f PaperSettled) apply(s *step) error {
	p, why := &s.Paper, note.SettledBy.With(f.By)
	// Of the moves from queued, a person can make only one.
	allowed := check(paperMoves, p.Status, f.Status) == nil && (p.Status != PaperQueued || f.Status == PaperHandled && !p.Underway())
	switch {
	case p.Status == f.Status:
		return nil
	case p.Status == "":
		return conflict("the letter does not wait for paper, so there is nothing to settle")
	case !allowed, p.Status == PaperHandled && (f.Status != PaperFailed || p.LeftAt.IsZero()):
		return conflict("on paper the letter is " + string(p.Status) + ", and cannot be made " + string(f.Status) + " now")
	case f.Status == PaperQueued:
		return s.queuePaper(why)
	case f.Status == PaperFailed:
		for round, c := range p.Copies {
			if c.Progress != "" {
				p.Copies = p.Copies.with(round, PaperFailed, later(s.in.Now, c.PostedAt))
			}
		}
	case f.Status != PaperHandled:
		p.Copies = p.Copies.with(p.Round, f.Status, s.in.Now)
	}
	s.movePaper(f.Status, "", why)
	return nil
}

// doubtPaper allows for the letter having been printed since the store's copy was made.
func (s *step) doubtPaper() {
	if s.Paper.Status == PaperQueued {
		s.movePaper(PaperUnknown, "", note.PaperMayBePrinted.With())
	} else if s.Paper.Status == "" && s.Paper.Addresses > 0 {
		s.Paper.Doubt = true
	}
}
