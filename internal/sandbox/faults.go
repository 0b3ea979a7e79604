package sandbox

import (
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
	// Unauthorized answers 401 without doing the work.
	Unauthorized FaultKind = "unauthorized"
	// Forbidden answers 403 without doing the work.
	Forbidden FaultKind = "forbidden"
	// Stall reads the request, and then neither does the work nor answers.
	Stall FaultKind = "stall"
	// SlowAnswer does the work, lets its receipts appear at once, and answers 30 seconds later.
	SlowAnswer FaultKind = "slow-answer"
	// FailArchive takes an archive and drops its letters. Its one receipt has
	// archive.processing.failed and no messageUUID.
	FailArchive FaultKind = "fail-archive"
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
	// DropContact leaves one contact out of a page, and still counts it in the total.
	DropContact FaultKind = "drop-contact"
)

const slowAnswerDelay = 30 * time.Second

var (
	// answerFaults change how a call is answered. At most one of them applies to a call.
	answerFaults = []FaultKind{LoseAnswer, Cut, TooManyRequests, ServerError, Unauthorized, Forbidden, Stall, SlowAnswer}
	faultKinds   = slices.Concat(answerFaults, []FaultKind{FailArchive, FailFile, TruncateFile, WrongHostKey, DuplicateReceipts, DropReceipts, DropLetters, HoldReceipts, DropContact, PartialData})

	faultStatus = map[FaultKind]int{
		TooManyRequests: http.StatusTooManyRequests,
		ServerError:     http.StatusInternalServerError,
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
	// Letter limits the fault to calls that send, recall, fetch or receipt this messageUUID.
	Letter string `json:"letter,omitempty"`
}

func (f Fault) check() error {
	var operations []Operation
	for _, rt := range routes {
		operations = append(operations, rt.operation)
	}
	operations = append(append(slices.Compact(operations), sftpOperations...), OpToken, OpQuery)
	switch {
	case !slices.Contains(faultKinds, f.Kind):
		return fmt.Errorf("kind must be one of %v", faultKinds)
	case f.On != "" && !slices.Contains(operations, f.On):
		return fmt.Errorf("on must be left out or be one of %v", operations)
	case f.Times < 0:
		return fmt.Errorf("times is %d; give a positive number, or leave it out", f.Times)
	case f.Letter != "" && !memo.IsUUID(f.Letter):
		return errors.New("letter must be left out or be a messageUUID")
	}
	return nil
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

// Faults returns the faults that are on, each with the Times it has left.
func (s *Sandbox) Faults() []Fault {
	s.mu.Lock()
	defer s.mu.Unlock()
	return append([]Fault{}, s.faults...)
}

// takeFault returns the oldest fault of these kinds that applies to the call, and counts down its Times.
// It returns "" if there is none. The caller holds s.mu.
func (s *Sandbox) takeFault(c *call, kinds ...FaultKind) FaultKind {
	i := slices.IndexFunc(s.faults, func(f Fault) bool {
		return slices.Contains(kinds, f.Kind) &&
			(f.On == "" || f.On == c.operation) &&
			(f.Letter == "" || slices.Contains(c.letters, f.Letter))
	})
	if i < 0 {
		return ""
	}
	kind := s.faults[i].Kind
	if s.faults[i].Times == 1 {
		s.faults = slices.Delete(s.faults, i, i+1)
	} else if s.faults[i].Times > 1 {
		s.faults[i].Times--
	}
	return kind
}

// holds reports whether a fault keeps a receipt from appearing. The caller holds s.mu.
func (s *Sandbox) holds(r *receipt) bool {
	return slices.ContainsFunc(s.faults, func(f Fault) bool {
		return f.Kind == HoldReceipts && (f.Letter == "" || f.Letter == r.MessageUUID)
	})
}
