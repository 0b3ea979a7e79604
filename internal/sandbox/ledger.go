package sandbox

import (
	"net/http"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/postbud/postbud/memo"
)

// Letter is what the sandbox knows of one messageUUID. Status, ErrorCode, SHA256,
// Size and Memo are those of its first arrival.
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
	// Changed is true if a later arrival had other bytes than the first.
	Changed bool `json:"changed"`
	// HeldUntil is the start of its doNotDeliverUntilDate, if it has one.
	HeldUntil time.Time `json:"heldUntil,omitzero"`
	Recalled  bool      `json:"recalled"`
	// Memo is nil unless [Options.KeepMemos] is set. It must not be changed.
	Memo []byte `json:"-"`
}

// ledger holds every messageUUID seen, from any system.
type ledger struct {
	inOrder []*Letter
	byUUID  map[string]*Letter
	headers map[string]*memo.Header // of the accepted letters, to address replies with
}

// record records an arrival and returns its final verdict. The guide does not say whether a rejected
// letter's UUID may be used again. Here it may not, which is harder for a client.
func (l *ledger) record(sys *system, a arrival) verdict {
	if a.uuid == "" {
		return a.verdict
	}
	if first := l.byUUID[a.uuid]; first != nil {
		first.Arrivals++
		first.Changed = first.Changed || a.sha256 != first.SHA256
		return verdict{"message.uuid.not.unique", "The MessageUUID " + a.uuid + " is invalid. MessageUUID must be a unique UUID"}
	}
	letter := &Letter{
		UUID: a.uuid, System: sys.Name, Arrivals: 1,
		Status: a.verdict.status(), ErrorCode: a.verdict.code,
		SHA256: a.sha256, Size: a.size, HeldUntil: a.heldUntil, Memo: a.memo,
	}
	if l.byUUID == nil {
		l.byUUID, l.headers = map[string]*Letter{}, map[string]*memo.Header{}
	}
	if a.verdict.accepted() {
		letter.Accepted++
		l.headers[a.uuid] = a.header
	}
	l.inOrder, l.byUUID[a.uuid] = append(l.inOrder, letter), letter
	return a.verdict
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
		c.system.log[id] = append(c.system.log[id], loggedReceipt{at: now, status: recalled})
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
