package sandbox

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/memo"
)

// FaultKind is a way in which Digital Post can fail.
type FaultKind string

// The kinds of fault.
const (
	// LoseAnswer does the work and then cuts the connection.
	LoseAnswer FaultKind = "lose-answer"
	// Cut cuts the connection without doing the work.
	Cut FaultKind = "cut"
	// TooManyRequests answers 429 without doing the work.
	TooManyRequests FaultKind = "too-many-requests"
	// ServerError answers 500 without doing the work.
	ServerError FaultKind = "server-error"
	// Unavailable answers 503 without doing the work.
	Unavailable FaultKind = "unavailable"
	// UnavailableAfterWork does the work and then answers 503.
	UnavailableAfterWork FaultKind = "unavailable-after-work"
	// BadRequest answers 400 with [Fault.Code], or else [UnlistedCode], without doing the work.
	BadRequest FaultKind = "bad-request"
	// BadRequestNoCode answers 400 with no body, without doing the work.
	BadRequestNoCode FaultKind = "bad-request-no-code"
	// Unauthorized answers 401 without doing the work.
	Unauthorized FaultKind = "unauthorized"
	// Forbidden answers 403 without doing the work.
	Forbidden FaultKind = "forbidden"
	// Stall reads the request, and then neither does the work nor answers.
	Stall FaultKind = "stall"
	// SlowAnswer does the work, lets its receipts appear at once, and answers 30 seconds later.
	SlowAnswer FaultKind = "slow-answer"
	// ProxyPage answers 200 with a proxy's HTML page, which is the same each time, without doing the work.
	ProxyPage FaultKind = "proxy-page"
	// HalfBody does the work and sends the first half of the answer's body, with a Content-Length to match.
	HalfBody FaultKind = "half-body"
	// StallBody does the work, sends the first half of the answer's body, and then nothing more.
	StallBody FaultKind = "stall-body"
	// SameMemo answers a download with 200 and the system's first MeMo, whatever the id, as a faulty cache would.
	SameMemo FaultKind = "same-memo"
	// FailArchive takes an archive and drops its letters. Its one receipt has
	// archive.processing.failed and no messageUUID.
	FailArchive FaultKind = "fail-archive"
	// FailArchiveNoCode is FailArchive with a receipt that is INVALID and has no errorCode.
	FailArchiveNoCode FaultKind = "fail-archive-no-code"
	// RefuseLetters gives each letter a receipt with [Fault.Code], or else [UnlistedCode], even if its
	// messageUUID is used up. With Letter set, the other letters of the call are spared.
	RefuseLetters FaultKind = "refuse-letters"
	// ForeignReceipt has another message with the same messageUUID arrive just before each new letter. That
	// message is COMPLETED under a transmissionId of its own, and the letter gets message.uuid.not.unique.
	// With Letter set, the other letters of the call are spared.
	ForeignReceipt FaultKind = "foreign-receipt"
	// StrayEvents puts hits that are about no letter asked for first in a search of the event log.
	StrayEvents FaultKind = "stray-events"
	// LaggingLog leaves the entries of the last [Fault.LagSeconds] out of a search of the event log.
	LaggingLog FaultKind = "lagging-log"
	// EmptyLog has a search of the event log find none of its entries.
	EmptyLog FaultKind = "empty-log"
	// FailFile drops an archive that came by SFTP. Its one receipt has unknown.error (13.4.4).
	FailFile FaultKind = "fail-file"
	// TruncateFile loses half of a file that was written by SFTP, and reports success.
	TruncateFile FaultKind = "truncate-file"
	// WrongHostKey makes the SFTP server show another host key.
	WrongHostKey FaultKind = "wrong-host-key"
	// DuplicateReceipts issues each receipt of a call twice, under two ids.
	DuplicateReceipts FaultKind = "duplicate-receipts"
	// DropReceipts takes a call's letters and issues no receipts, as when those have expired.
	DropReceipts FaultKind = "drop-receipts"
	// DropLetters answers that a call's letters were received, and forgets them.
	DropLetters FaultKind = "drop-letters"
	// HoldReceipts lets no further receipt appear until faults are cleared, or with
	// Letter set, none for that letter. It ignores [Fault.On] and [Fault.Times].
	HoldReceipts FaultKind = "hold-receipts"
	// PartialData has OrganisationHent answer 200 with an error beside its data.
	PartialData FaultKind = "partial-data"
	// WarnField has OrganisationHent give [Fault.Field] as null, or empty if it is a list, with a WARNING on its path.
	WarnField FaultKind = "warn-field"
	// NullField gives [Fault.Field] as null with no warning, in an answer from OrganisationHent or a list of contact points.
	NullField FaultKind = "null-field"
	// EmptyField is NullField with an empty list in place of a list.
	EmptyField FaultKind = "empty-field"
	// ShortList has OrganisationHent leave out the last page of a list, with no sign of it.
	ShortList FaultKind = "short-list"
	// DropContact leaves one contact out of a page, and still counts it in the total.
	DropContact FaultKind = "drop-contact"
	// StaleSearch has a search find contacts and contact points as they were before any change.
	StaleSearch FaultKind = "stale-search"
	// EditConflict has someone else save a contact or a subscription just before an update of it, which is then refused.
	EditConflict FaultKind = "edit-conflict"
	// DropNotifications sends no notification of a change to a contact or a contact point.
	DropNotifications FaultKind = "drop-notifications"
	// DoubleNotifications sends each such notification again a second later.
	DoubleNotifications FaultKind = "double-notifications"
	// LateNotifications sends each such notification a minute late.
	LateNotifications FaultKind = "late-notifications"
	// ExpireTokens has a call to the print service end every SAML token and access token so far, and so get 401.
	// A call to a SOAP service does the same, and gets a SOAP fault.
	ExpireTokens FaultKind = "expire-tokens"
	// SOAPStatus has a SOAP service answer with [Fault.Code] as its StatusKode, or else 53, without doing the work.
	SOAPStatus FaultKind = "soap-status"
	// BadSignature does the work, and changes the SOAP answer's Body after it is signed.
	BadSignature FaultKind = "bad-signature"
	// WrongSigner does the work, and signs the SOAP answer with another certificate.
	WrongSigner FaultKind = "wrong-signer"
	// StaleAnswer does the work, and dates the SOAP answer an hour back.
	StaleAnswer FaultKind = "stale-answer"
	// OtherAnswer does the work, and relates the SOAP answer to another request.
	OtherAnswer FaultKind = "other-answer"
	// RefusePaper has the print service answer 200 with Result false and [Fault.Code], or else [UnlistedCode].
	RefusePaper FaultKind = "refuse-paper"
	// FailPrint takes a paper letter, does not print it, and ends its status events with Fejlet.
	FailPrint FaultKind = "fail-print"
	// NeverPosted ends a paper letter's status events when it is printed, as some providers do.
	NeverPosted FaultKind = "never-posted"
	// DropEvents prints a letter and pushes no status event.
	DropEvents FaultKind = "drop-events"
	// ReverseEvents pushes a paper letter's last status event first, or has a search of the event log by tag give the newest first.
	ReverseEvents FaultKind = "reverse-events"
	// DoubleEvents pushes all of a paper letter's status events, and then all of them again. It does the same to a search by tag.
	DoubleEvents FaultKind = "double-events"
	// EarlyEvents pushes a paper letter's status events before its request is answered.
	EarlyEvents FaultKind = "early-events"
)

// FaultKinds returns every kind of fault.
func FaultKinds() []FaultKind { return slices.Clone(faultKinds) }

// UnlistedCode is an error code that the guide does not have.
const UnlistedCode = "sandbox.unlisted.refusal"

const (
	slowAnswerDelay = 30 * time.Second
	maxStrays       = 100_000
	proxyPage       = "<!DOCTYPE html>\n<html><head><title>Proxy</title></head><body><p>Sign in to continue.<br></body></html>\n"
)

var (
	// answerFaults change how a call is answered. At most one of them applies to a call.
	answerFaults = []FaultKind{LoseAnswer, Cut, TooManyRequests, ServerError, Unauthorized, Forbidden, Stall, SlowAnswer,
		Unavailable, UnavailableAfterWork, BadRequest, BadRequestNoCode, ProxyPage, HalfBody, StallBody}
	faultKinds = slices.Concat(answerFaults, smsFaults, SOAPFaultKinds(), []FaultKind{FailArchive, FailFile, TruncateFile, WrongHostKey, DuplicateReceipts, DropReceipts, DropLetters, HoldReceipts, DropContact, PartialData,
		WarnField, NullField, EmptyField, ShortList, StaleSearch, EditConflict, DropNotifications, DoubleNotifications, LateNotifications,
		ExpireTokens, RefusePaper, FailPrint, NeverPosted, DropEvents, ReverseEvents, DoubleEvents, EarlyEvents,
		FailArchiveNoCode, RefuseLetters, ForeignReceipt, StrayEvents, LaggingLog, EmptyLog, SameMemo})

	faultStatus = map[FaultKind]int{
		TooManyRequests: http.StatusTooManyRequests,
		ServerError:     http.StatusInternalServerError,
		Unavailable:     http.StatusServiceUnavailable,
		Unauthorized:    http.StatusUnauthorized,
		Forbidden:       http.StatusForbidden,
	}
)

// Fault makes calls fail. It applies only to calls that pass authentication and the rate limit, and
// are well formed.
type Fault struct {
	Kind FaultKind `json:"kind"`
	// On is the operation that fails. Empty means every operation.
	On Operation `json:"on,omitempty"`
	// Times is how many calls fail. Zero means all, until faults are cleared.
	Times int `json:"times,omitempty"`
	// Letter limits the fault to calls that send, recall, fetch or receipt this messageUUID, or print under an id that begins with it.
	Letter string `json:"letter,omitempty"`
	// Code is the error code of [BadRequest], [RefuseLetters], [RefusePaper] or [SOAPStatus].
	Code string `json:"code,omitempty"`
	// UsesUpUUID has [RefuseLetters] use up the messageUUID of each letter that it refuses.
	UsesUpUUID bool `json:"usesUpUuid,omitempty"`
	// Strays is how many hits [StrayEvents] adds for each letter asked for. Zero means one of each sort.
	Strays int `json:"strays,omitempty"`
	// Field is the name of the field that [WarnField], [NullField] or [EmptyField] strikes, wherever it is in an answer.
	Field string `json:"field,omitempty"`
	// LagSeconds is how far [LaggingLog] is behind.
	LagSeconds int32 `json:"lagSeconds,omitempty"`
}

func (f Fault) check() error {
	var operations []Operation
	for _, rt := range routes {
		operations = append(operations, rt.operation)
	}
	operations = slices.Concat(slices.Compact(operations), sftpOperations, kombitOperations)
	switch {
	case !slices.Contains(faultKinds, f.Kind):
		return fmt.Errorf("kind must be one of %v", faultKinds)
	case f.On != "" && !slices.Contains(operations, f.On):
		return fmt.Errorf("on must be left out or be one of %v", operations)
	case f.Times < 0:
		return fmt.Errorf("times is %d; give a positive number, or leave it out", f.Times)
	case f.Letter != "" && !memo.IsUUID(f.Letter):
		return errors.New("letter must be left out or be a messageUUID")
	case f.Kind == SOAPStatus && strings.Trim(f.Code, "0123456789") != "":
		return fmt.Errorf("the code of %s must be a StatusKode, such as 41", SOAPStatus)
	case f.Code != "" && f.Kind != BadRequest && f.Kind != RefuseLetters && f.Kind != RefusePaper && f.Kind != SOAPStatus:
		return fmt.Errorf("code is only for %s, %s, %s and %s", BadRequest, RefuseLetters, RefusePaper, SOAPStatus)
	case f.UsesUpUUID && f.Kind != RefuseLetters:
		return fmt.Errorf("usesUpUuid is only for %s", RefuseLetters)
	case f.Strays < 0 || f.Strays > maxStrays || f.Strays > 0 && f.Kind != StrayEvents:
		return fmt.Errorf("strays is only for %s, and must be from 1 to %d", StrayEvents, maxStrays)
	case (f.Field != "") != slices.Contains(fieldFaults, f.Kind):
		return fmt.Errorf("field is only for %v, which need it", fieldFaults)
	case f.LagSeconds < 0 || (f.LagSeconds > 0) != (f.Kind == LaggingLog):
		return fmt.Errorf("lagSeconds is only for %s, which needs a positive number there", LaggingLog)
	}
	return nil
}

// strikes reports whether a fault is of this kind and applies to this letter of a call.
func (f Fault) strikes(kind FaultKind, messageUUID string) bool {
	return f.Kind == kind && messageUUID != "" && (f.Letter == "" || f.Letter == messageUUID)
}

func (f Fault) code() string { return cmp.Or(f.Code, UnlistedCode) }

func (f Fault) message() string {
	return "The sandbox has the fault " + string(f.Kind) + " switched on"
}

// Inject switches a fault on. Where several fit a call, the oldest is used.
// It panics if the fault is malformed.
func (s *Sandbox) Inject(f Fault) {
	if err := f.check(); err != nil {
		panic("sandbox: fault: " + err.Error())
	}
	f.Letter = strings.ToLower(f.Letter)
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, sys := range s.systems {
		s.currentReceipts(sys, time.Now()) // show the receipts that are due, so that a new HoldReceipts does not hold them
	}
	s.faults = append(s.faults, f)
}

// ClearFaults switches every fault off and releases held receipts.
// Calls that are already stalled stay so.
func (s *Sandbox) ClearFaults() {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	for _, sys := range s.systems {
		s.currentReceipts(sys, now).release(now)
		sys.wake()
	}
	s.faults = nil
}

// EndFault switches off the faults of one kind, and leaves the others on.
func (s *Sandbox) EndFault(kind FaultKind) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.faults = slices.DeleteFunc(s.faults, func(f Fault) bool { return f.Kind == kind })
}

// Faults returns the faults that are on, each with the Times it has left.
func (s *Sandbox) Faults() []Fault {
	s.mu.Lock()
	defer s.mu.Unlock()
	return append([]Fault{}, s.faults...)
}

// takeFault returns the oldest fault of these kinds that applies to the call, and counts down its Times.
// It returns the zero Fault if there is none. The caller holds s.mu.
func (s *Sandbox) takeFault(c *call, kinds ...FaultKind) Fault {
	i := slices.IndexFunc(s.faults, func(f Fault) bool {
		return slices.Contains(kinds, f.Kind) &&
			(f.On == "" || f.On == c.operation) &&
			(f.Letter == "" || slices.Contains(c.letters, f.Letter))
	})
	if i < 0 {
		return Fault{}
	}
	taken := s.faults[i]
	if s.faults[i].Times == 1 {
		s.faults = slices.Delete(s.faults, i, i+1)
	} else if s.faults[i].Times > 1 {
		s.faults[i].Times--
	}
	return taken
}

// holds reports whether a fault keeps a receipt from appearing. The caller holds s.mu.
func (s *Sandbox) holds(r *receipt) bool {
	return slices.ContainsFunc(s.faults, func(f Fault) bool {
		return f.Kind == HoldReceipts && (f.Letter == "" || f.Letter == r.MessageUUID)
	})
}
