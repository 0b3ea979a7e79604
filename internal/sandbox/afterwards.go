package sandbox

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/postbud/postbud/memo"
)

// The faults that strike a NemSMS after its receipt. With Letter set, the other letters of the call are spared.
const (
	// FailSMS logs that it could not be sent.
	FailSMS FaultKind = "fail-sms"
	// RejectSMS logs that it was sent and, a minute later, that it was rejected.
	RejectSMS FaultKind = "reject-sms"
	// SilentSMS logs nothing more of it.
	SilentSMS FaultKind = "silent-sms"
)

var smsFaults = []FaultKind{FailSMS, RejectSMS, SilentSMS}

func letterMeta(id string, h *memo.Header) map[string]string {
	return map[string]string{"messageUUID": id, "sender": string(h.Sender.ID), "recipient": string(h.Recipient.ID), "title": h.Label}
}

// smsEvents returns what the log will show of an accepted NemSMS, from a second after it is let go. It is nil for other letters.
func smsEvents(a arrival, f Fault, now time.Time) []event {
	if a.header == nil || a.header.Type != memo.NemSMS || f.strikes(SilentSMS, a.uuid) {
		return nil
	}
	if a.heldUntil.After(now) {
		now = a.heldUntil
	}
	entry := func(after time.Duration, kind string) event {
		return newEvent(now.Add(after), "MEMO", kind, "NEM_SMS_"+kind, letterMeta(a.uuid, a.header))
	}
	switch {
	case f.strikes(FailSMS, a.uuid), a.header.Recipient.ID == DeadPhoneCPR:
		return []event{entry(time.Second, "SEND_FAILED")}
	case f.strikes(RejectSMS, a.uuid):
		return []event{entry(time.Second, "SENT_SUCCESSFULLY"), entry(time.Second+time.Minute, "SENT_AND_REJECTED")}
	}
	return []event{entry(time.Second, "SENT_SUCCESSFULLY")}
}

// LogSMS adds to a system's log that a NemSMS with a messageUUID was sent now, whether or not such a letter has arrived.
func (s *Sandbox) LogSMS(system, uuid string, from, to memo.ID) {
	s.mu.Lock()
	defer s.mu.Unlock()
	log, h := s.mustFind(system).log, &memo.Header{Sender: memo.Sender{ID: from}, Recipient: memo.Recipient{ID: to}}
	log[uuid] = append(log[uuid], newEvent(time.Now(), "MEMO", "SENT_SUCCESSFULLY", "NEM_SMS_SENT_SUCCESSFULLY", letterMeta(uuid, h)))
}

// Open has the recipient open a legal notification, which serves it (7.2). Opening it again logs that again.
func (s *Sandbox) Open(uuid string) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	id, now := strings.ToLower(uuid), time.Now()
	letter, header := s.ledger.byUUID[id], s.ledger.headers[id]
	switch {
	case header == nil || !header.IsLegalNotification():
		return errors.New("no legal notification has been accepted with that messageUUID")
	case letter.Recalled || letter.HeldUntil.After(now):
		return errors.New("the letter is recalled or waits for its date, so it is not in the mailbox")
	}
	log := s.find(letter.System).log
	log[id] = append(log[id], newEvent(now, "MESSAGE", "LEGALLY_NOTIFIED", "MESSAGE_LEGALLY_NOTIFIED", letterMeta(id, header)))
	return nil
}

func (s *Sandbox) postOpen(r *http.Request) answer {
	if err := s.Open(chi.URLParam(r, "id")); err != nil {
		return refuse(http.StatusConflict, "It cannot be opened: "+err.Error()).answer()
	}
	return answer{status: http.StatusNoContent}
}

// taggedEvents returns a system's entries that have one of the tags, oldest first.
func taggedEvents(sys *system, tags []string) (found []event) {
	for _, entries := range sys.log {
		for _, e := range entries {
			if slices.Contains(tags, e.Tag) {
				found = append(found, e)
			}
		}
	}
	slices.SortStableFunc(found, func(a, b event) int {
		return cmp.Or(a.Time.Compare(b.Time), strings.Compare(a.Meta["messageUUID"], b.Meta["messageUUID"]))
	})
	return found
}

// hit is an entry of the event log, or else what [StrayEvents] puts in its place.
type hit struct {
	entry event
	stray json.RawMessage
}

func (h hit) MarshalJSON() ([]byte, error) {
	if h.stray != nil {
		return h.stray, nil
	}
	return json.Marshal(h.entry)
}
