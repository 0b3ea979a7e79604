package sandbox

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"net/http"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/postbud/postbud/memo"
)

// Contact is what the contact registry has of one CPR or CVR number.
type Contact struct {
	// Status is REGISTERED, EXEMPT, CLOSED or UNKNOWN. It is empty if the registry does not have the number.
	Status string `json:"status"`
	// Mobile is its number for NemSMS, if it has one.
	Mobile   string `json:"mobileNumber"`
	Verified bool   `json:"verified"`
	// Version rises with each change.
	Version int `json:"version"`
}

var mobileForm = regexp.MustCompile(`^[2-9]\d{7}$`)

// contactStore holds the contacts that are no longer as they began. It has a lock of its own, since letters
// are judged while they upload.
type contactStore struct {
	mu      sync.RWMutex
	changed map[string]Contact
}

func (cs *contactStore) get(number string) Contact {
	cs.mu.RLock()
	defer cs.mu.RUnlock()
	if c, ok := cs.changed[number]; ok {
		return c
	}
	return firstContact(number)
}

// idMask keeps a number from being read off its contact's id.
const idMask = 0x5a5a_5a5a_5a5a

// ContactID returns the registry's id of a CPR or CVR number. The number can be worked out from it, so
// that the sandbox need not remember everyone who is looked up.
func ContactID(number string) string {
	n, _ := strconv.ParseUint("1"+number, 10, 64) // the 1 keeps leading zeros
	return fmt.Sprintf("c0a7ac70-0000-4000-8000-%012x", n^idMask)
}

// numberOf returns the number that has an id, or "".
func numberOf(id string) string {
	n, _ := strconv.ParseUint(id[strings.LastIndex(id, "-")+1:], 16, 64)
	number := strconv.FormatUint(n^idMask, 10)[1:]
	if !isNumber(number) || ContactID(number) != strings.ToLower(id) {
		return ""
	}
	return number
}

func isNumber(number string) bool {
	return memo.ID(number).Valid(memo.CPR) || memo.ID(number).Valid(memo.CVR)
}

// Contact returns what the registry has of a number.
func (s *Sandbox) Contact(number string) Contact { return s.contacts.get(number) }

// ChangeContact edits a contact, as its owner or the civil register might, and notifies those who subscribe to it.
func (s *Sandbox) ChangeContact(number string, change func(*Contact)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.changeContact(number, change)
}

// changeContact returns the changed contact. The caller holds s.mu.
func (s *Sandbox) changeContact(number string, change func(*Contact)) Contact {
	c := s.contacts.get(number)
	version := c.Version + 1
	change(&c)
	c.Version = version
	s.contacts.mu.Lock()
	s.contacts.changed[number] = c
	s.contacts.mu.Unlock()
	id, class := ContactID(number), "ALL_CITIZENS"
	if len(number) == 8 {
		class = "ALL_COMPANIES"
	}
	s.notifySubscribers(ContactChanges, id, class, fmt.Appendf(nil, `{"id": %q, "version": "%d"}`, id, version))
	return c
}

// whole returns a contact as its store gives it. It has a field that no client knows, with a number that
// a float cannot hold, and an update must send that back unchanged.
func (c Contact) whole(number string) json.RawMessage {
	return jsonAnswer(http.StatusOK, struct {
		contact
		Unknown json.RawMessage `json:"sandboxOnly"`
	}{c.entry(number), json.RawMessage(`{"nested":[{"serial":9007199254740993,"share":0.10}],"none":null}`)}).body
}

func noSuchContact() answer { return refuse(http.StatusNotFound, "No contact has that id").answer() }

// fetchContact answers with one contact (4.5.3).
func (s *Sandbox) fetchContact(c *call) (work, *refusal) {
	number := numberOf(chi.URLParam(c.Request, "id"))
	return func(time.Time) answer {
		found := s.contacts.get(number)
		if found.Status == "" {
			return noSuchContact()
		}
		return jsonAnswer(http.StatusOK, found.whole(number))
	}, nil
}

// updateContact signs a contact up for NemSMS (4.5.4), which is the only change that the sandbox takes.
func (s *Sandbox) updateContact(c *call) (work, *refusal) {
	number := numberOf(chi.URLParam(c.Request, "id"))
	sent, err := exactJSON(io.LimitReader(c.Body, maxContactQuery))
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "The body must be the whole contact, in JSON")
	}
	return func(time.Time) answer {
		if s.contacts.get(number).Status == "" {
			return noSuchContact()
		} else if s.takeFault(c, EditConflict).Kind != "" {
			s.changeContact(number, func(*Contact) {})
		}
		present := s.contacts.get(number)
		if refused := checkVersion(c, present.Version, http.StatusConflict); refused != nil {
			return refused.answer()
		}
		stored, _ := exactJSON(strings.NewReader(string(present.whole(number))))
		subscription, _ := sent["nemSmsSubscription"].(map[string]any)
		mobile, _ := subscription["mobileNumber"].(string)
		rest := maps.Clone(sent)
		delete(rest, "nemSmsSubscription")
		delete(stored, "nemSmsSubscription")
		switch {
		case !reflect.DeepEqual(rest, stored):
			return refuse(http.StatusBadRequest, "Only nemSmsSubscription may change. Send all other fields back as they came").answer()
		case len(subscription) > 1:
			return refuse(http.StatusBadRequest, "Replace the whole nemSmsSubscription with one that has only mobileNumber").answer()
		case !mobileForm.MatchString(mobile):
			return (&refusal{status: http.StatusBadRequest, Code: "danish.mobile.number.invalid", Message: fmt.Sprintf("%q er ugyldigt dansk mobilnummer", mobile)}).answer()
		}
		return jsonAnswer(http.StatusOK, s.changeContact(number, func(c *Contact) { c.Mobile, c.Verified = mobile, false }).whole(number))
	}, nil
}

// exactJSON reads an object, and keeps its numbers as they are written.
func exactJSON(r io.Reader) (object map[string]any, err error) {
	decoder := json.NewDecoder(r)
	decoder.UseNumber()
	err = decoder.Decode(&object)
	return object, err
}

// checkVersion refuses a change whose If-Match is missing, or is stale.
func checkVersion(c *call, version, staleStatus int) *refusal {
	switch c.Header.Get("If-Match") {
	case strconv.Itoa(version):
		return nil
	case "":
		return refuse(http.StatusBadRequest, "If-Match is missing. Give the version that is to be changed")
	}
	return refuse(staleStatus, "It has been changed since that version. Read it again")
}

func (s *Sandbox) getContact(r *http.Request) answer {
	number := chi.URLParam(r, "number")
	if !isNumber(number) {
		return refuse(http.StatusNotFound, "Give a CPR number of 10 digits or a CVR number of 8").answer()
	}
	return jsonAnswer(http.StatusOK, s.Contact(number))
}

// putContact changes the fields that the body has.
func (s *Sandbox) putContact(r *http.Request) answer {
	number := chi.URLParam(r, "number")
	next := s.Contact(number)
	err := readControl(r, &next)
	next.Status = strings.ToUpper(next.Status)
	if !isNumber(number) {
		return s.getContact(r)
	} else if err != nil || !slices.Contains([]string{"", "REGISTERED", "EXEMPT", "CLOSED", "UNKNOWN"}, next.Status) {
		return refuse(http.StatusBadRequest, `Send JSON with any of mobileNumber, verified and status, which is REGISTERED, EXEMPT, CLOSED, UNKNOWN, or "" to remove the contact`).answer()
	}
	s.ChangeContact(number, func(c *Contact) { *c = next })
	return s.getContact(r)
}
