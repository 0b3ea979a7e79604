package lifecycle

import (
	"slices"
	"strings"
	"time"
)

// AttemptState is what is known of an attempt. The values are stored.
type AttemptState string

// An attempt is open in the first four states: it may have arrived, and has no verdict.
const (
	Underway     AttemptState = "underway"
	Acknowledged AttemptState = "acknowledged" // Digital Post has the bytes
	Unanswered   AttemptState = "unanswered"   // the answer was lost, or was an error that proves nothing
	Forgotten    AttemptState = "forgotten"    // stands for any attempts that a restore has lost the record of
	NotTaken     AttemptState = "not_taken"
	Judged       AttemptState = "judged"
)

// Attempt is a letter's place in a transmission.
type Attempt struct {
	State AttemptState `json:"state"`
	// Transmission is our number for it, and ID is Digital Post's transmissionId. Either may be unknown.
	Transmission int64  `json:"transmission,omitempty"`
	ID           string `json:"id,omitempty"`
	// More counts the unanswered attempts just before this one, which have no entry of their own.
	More int `json:"more,omitempty"`
	// At is when it was left unanswered. Unlikely is set if the error was Digital Post's own word that it could not take it.
	At       time.Time `json:"at,omitzero"`
	Unlikely bool      `json:"unlikely,omitempty"`
	// Code is the error code of a refusal.
	Code string `json:"code,omitempty"`
}

func (a Attempt) open() bool { return a.State != "" && a.State != NotTaken && a.State != Judged }

// unanswered reports whether nothing says that the attempt arrived, and nothing that it did not.
func (a Attempt) unanswered() bool { return a.State == Unanswered || a.State == Forgotten }

// refused reports whether it was refused for another reason than its UUID.
func (a Attempt) refused() bool { return a.Code != "" && !isDuplicate(a.Code) }

// Attempts are a letter's attempts, oldest first. Those that certainly never left have no entry.
type Attempts []Attempt

// maxAttempts bounds the list, which a long outage would otherwise grow without end.
const maxAttempts = 32

// Open reports whether an attempt may have arrived and has no verdict.
func (as Attempts) Open() bool { return as.any(Attempt.open) }

func (as Attempts) any(is func(Attempt) bool) bool { return slices.ContainsFunc(as, is) }

func (as Attempts) last() Attempt {
	if len(as) == 0 {
		return Attempt{}
	}
	return as[len(as)-1]
}

// withID returns the index of the attempt with a transmissionId, or -1.
func (as Attempts) withID(id string) int {
	return slices.IndexFunc(as, func(a Attempt) bool { return id != "" && strings.EqualFold(a.ID, id) })
}

// lastRefusal returns the code of the latest refusal that was not about the UUID, or "".
func (as Attempts) lastRefusal() string {
	for _, a := range slices.Backward(as) {
		if a.refused() {
			return a.Code
		}
	}
	return ""
}

// name gives a transmissionId to the oldest unanswered attempt that lacks one, and returns its index, or -1.
func (as *Attempts) name(id string) int {
	i := slices.IndexFunc(*as, func(a Attempt) bool { return a.unanswered() && a.ID == "" })
	if i < 0 {
		return i
	}
	if rest := &(*as)[i]; rest.More > 0 || rest.State == Forgotten {
		rest.More = max(0, rest.More-1)
		*as = slices.Insert(*as, i, Attempt{Transmission: rest.Transmission})
	}
	(*as)[i].State, (*as)[i].ID = Acknowledged, id
	return i
}

// compact joins unanswered attempts that nothing tells apart, and bounds the list without closing an open attempt.
func (as Attempts) compact() (kept Attempts) {
	for i, a := range as {
		if len(as)-i > maxAttempts && a.State != Forgotten {
			if !a.open() {
				continue
			}
			a.State, a.ID = Unanswered, ""
		}
		if before := kept.last(); before.State == Unanswered && a.State == Unanswered && before.ID == "" && a.ID == "" {
			a.More, a.Unlikely, kept = a.More+before.More+1, a.Unlikely && before.Unlikely, kept[:len(kept)-1]
		}
		kept = append(kept, a)
	}
	return kept
}
