package sandbox

import (
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/postbud/postbud/memo"
)

// Letter is what the sandbox knows of one messageUUID. Status, ErrorCode, SHA256,
// Size and Memo are those of the arrival that used up the UUID, or else of the latest.
type Letter struct {
	// UUID is in lower case.
	UUID   string `json:"uuid"`
	System string `json:"system"`
	// Arrivals counts the times it was sent, and Accepted those that were COMPLETED.
	Arrivals int `json:"arrivals"`
	Accepted int `json:"accepted"`
	// Status is COMPLETED, INVALID or NOT_ALLOWED.
	Status    string `json:"status"`
	ErrorCode string `json:"errorCode,omitempty"`
	// SHA256 is in hex.
	SHA256 string `json:"sha256"`
	Size   int64  `json:"size"`
	// Changed is true if a later arrival had other bytes.
	Changed bool `json:"changed"`
	// HeldUntil is the start of its doNotDeliverUntilDate, if it has one.
	HeldUntil time.Time `json:"heldUntil,omitzero"`
	Recalled  bool      `json:"recalled"`
	// Foreign is true if the fault [ForeignReceipt] gave the UUID to another message.
	Foreign bool `json:"foreign,omitempty"`
	// Memo is nil unless [Options.KeepMemos] is set. It must not be changed.
	Memo []byte `json:"-"`
}

// ledger holds every messageUUID seen, from any system.
type ledger struct {
	inOrder []*Letter
	byUUID  map[string]*Letter
	usedUp  map[string]bool
	headers map[string]*memo.Header // of the accepted letters, to address replies with
}

// judge enters an arrival in the ledger and returns its final verdict. The guide does not say whether a
// refused letter's UUID may be used again. By default it may not, which is harder for a client.
// The caller holds s.mu.
func (s *Sandbox) judge(sys *system, a arrival, f Fault) verdict {
	if a.uuid == "" {
		return a.verdict
	}
	usesUp := a.verdict.accepted() || !s.options.FreeRefusedUUIDs
	switch {
	case f.strikes(RefuseLetters, a.uuid):
		a.verdict, usesUp = refusalBy(f), f.UsesUpUUID
	case s.ledger.usedUp[a.uuid]:
		a.verdict = verdict{"message.uuid.not.unique", "The MessageUUID " + a.uuid + " is invalid. MessageUUID must be a unique UUID"}
	}
	s.ledger.record(sys, a, usesUp)
	return a.verdict
}

func newLedger() ledger {
	return ledger{byUUID: map[string]*Letter{}, usedUp: map[string]bool{}, headers: map[string]*memo.Header{}}
}

// entry returns the entry for an arrival's UUID, which it makes if there is none.
func (l *ledger) entry(sys *system, a arrival) *Letter {
	if l.byUUID[a.uuid] == nil {
		l.byUUID[a.uuid] = &Letter{UUID: a.uuid, System: sys.Name, SHA256: a.sha256}
		l.inOrder = append(l.inOrder, l.byUUID[a.uuid])
	}
	return l.byUUID[a.uuid]
}

func (l *ledger) record(sys *system, a arrival, usesUp bool) {
	letter := l.entry(sys, a)
	letter.Arrivals++
	letter.Changed = letter.Changed || a.sha256 != letter.SHA256
	if l.usedUp[a.uuid] && letter.Status != "" {
		return
	}
	l.usedUp[a.uuid] = l.usedUp[a.uuid] || usesUp
	letter.System, letter.Status, letter.ErrorCode = sys.Name, a.verdict.status(), a.verdict.code
	letter.SHA256, letter.Size, letter.HeldUntil, letter.Memo = a.sha256, a.size, a.heldUntil, a.memo
	if a.verdict.accepted() {
		letter.Accepted++
		l.headers[a.uuid] = a.header
	}
}

// giveAway lets another message use up an arrival's UUID, and returns that message.
func (l *ledger) giveAway(sys *system, a arrival) arrival {
	l.entry(sys, a).Foreign, l.usedUp[a.uuid] = true, true
	return arrival{uuid: a.uuid, header: &memo.Header{Label: "Et andet brev", Recipient: memo.Recipient{ID: "3102009999"}}}
}

// Letters returns the ledger in order of first arrival. A letter is in it before
// its transmission is answered, unless that failed as a whole.
func (s *Sandbox) Letters() []Letter {
	s.mu.Lock()
	defer s.mu.Unlock()
	letters := make([]Letter, len(s.ledger.inOrder))
	for i, letter := range s.ledger.inOrder {
		letters[i] = *letter
	}
	return letters
}

// Letter returns the ledger's entry for a messageUUID, in upper or lower case.
func (s *Sandbox) Letter(uuid string) (Letter, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if letter := s.ledger.byUUID[strings.ToLower(uuid)]; letter != nil {
		return *letter, true
	}
	return Letter{}, false
}

// recall withdraws a letter that waits for its doNotDeliverUntilDate (10.4).
func (s *Sandbox) recall(c *call) (work, *refusal) {
	id, refused := pathID(c)
	if refused != nil {
		return nil, refused
	}
	c.letters = []string{id}
	return func(now time.Time) answer {
		letter := s.ledger.byUUID[id]
		switch {
		case letter == nil || letter.System != c.system.Name || letter.Accepted == 0 || letter.Recalled:
			return refuse(http.StatusNotFound, "The system has no MeMo with id "+id).answer()
		case !now.Before(letter.HeldUntil):
			return refuse(http.StatusConflict, "MeMo "+id+" has been delivered and cannot be recalled").answer()
		}
		letter.Recalled = true
		c.system.log[id] = slices.DeleteFunc(c.system.log[id], func(e event) bool { return e.Time.After(now) }) // a NemSMS is not sent after all
		c.system.log[id] = append(c.system.log[id], newEvent(now, "DELAYED_MEMO", "MESSAGE_RECALLED", "DELAYED_MEMO_MESSAGE_RECALLED", map[string]string{"messageUUID": id}))
		return answer{status: http.StatusNoContent}
	}, nil
}

// pathID returns the UUID in a call's path, in lower case.
func pathID(c *call) (string, *refusal) {
	id := chi.URLParam(c.Request, "id")
	if !memo.IsUUID(id) {
		return "", refuse(http.StatusBadRequest, "The id in the path must be a UUID")
	}
	return strings.ToLower(id), nil
}
