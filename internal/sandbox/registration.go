package sandbox

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/go-chi/chi/v5"

	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/memo/htmlcheck"
)

// The calls that tell a system about its own set-up.
const (
	OpFetchSystem Operation = "fetch-system" // GET /organisations/{id}/systems/{id}
	OpValidate    Operation = "validate"     // POST /validations/
)

// Registration is what the system registry says of a system (5.7).
type Registration struct {
	ID              string    `json:"id"`
	Name            string    `json:"name"`
	Protocol        string    `json:"serviceProtocol"`
	Types           []string  `json:"systemTypes"`
	Endpoint        string    `json:"endpoint,omitempty"`
	ReceiptEndpoint string    `json:"receiptEndpoint,omitempty"`
	ActiveFrom      time.Time `json:"activeFrom,omitzero"`
	ActiveTo        time.Time `json:"activeTo,omitzero"`
}

// id is the user name in the system's API key (2.6.1.1).
func (sys *system) id() string {
	pair, _ := base64.StdEncoding.DecodeString(strings.TrimPrefix(sys.credentials.APIKey, "Basic "))
	id, _, _ := strings.Cut(string(pair), ":")
	return id
}

// registration says how the sandbox treats a system, unless a test has put another in its place. The caller holds s.mu.
func (sys *system) registration() Registration {
	if sys.registered != nil {
		return *sys.registered
	}
	r := Registration{ID: sys.id(), Name: sys.Name, Protocol: "REST_PULL", Types: []string{"SENDER"}, ActiveFrom: time.Date(1999, 1, 1, 0, 0, 0, 0, time.UTC)}
	at := func(path string) string {
		if sys.callback == "" {
			return ""
		}
		return sys.callback + path
	}
	if sys.PushReceipts {
		r.Protocol, r.ReceiptEndpoint = "REST_PUSH", at("/receipts")
	} else if sys.SFTP {
		r.Protocol = "SFTP"
	}
	if sys.Receive != "" {
		r.Protocol, r.Types = "REST_"+strings.ToUpper(sys.Receive), append(r.Types, "RECIPIENT")
	}
	if path := map[string]string{push: "/memos", publishSubscribe: "/notifications"}[sys.Receive]; path != "" {
		r.Endpoint = at(path)
	}
	return r
}

// Register changes what the registry says of a system, and nothing of how the sandbox treats it.
func (s *Sandbox) Register(system string, change func(*Registration)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	sys := s.mustFind(system)
	sys.registered = new(sys.registration())
	change(sys.registered)
}

// putRegistration replaces the fields that the body has.
func (s *Sandbox) putRegistration(r *http.Request) answer {
	s.mu.Lock()
	sys := s.find(chi.URLParam(r, "name"))
	if sys == nil {
		s.mu.Unlock()
		return refuse(http.StatusNotFound, "There is no such system").answer()
	}
	changed := sys.registration()
	changed.Types = append([]string{}, changed.Types...)
	s.mu.Unlock()
	if err := readControl(r, &changed); err != nil {
		return refuse(http.StatusBadRequest, "Send JSON with some of serviceProtocol, systemTypes, endpoint, receiptEndpoint, activeFrom and activeTo: "+err.Error()).answer()
	}
	s.Register(sys.Name, func(r *Registration) { *r = changed })
	return jsonAnswer(http.StatusOK, changed)
}

// ownerOf returns the organisation that has a system.
func (s *Sandbox) ownerOf(sys *system) registeredAuthority {
	if sys.CVR == s.systems[0].CVR {
		return registeredAuthority{ownID, "Korsbæk Kommune", sys.CVR}
	}
	return registeredAuthority{"00000000-0000-4000-8000-a000" + sys.CVR, sys.Name, sys.CVR}
}

// fetchSystem lets a system read its own registration, and no other (5.2).
func (s *Sandbox) fetchSystem(c *call) (work, *refusal) {
	if chi.URLParam(c.Request, "owner") != s.ownerOf(c.system).ID || chi.URLParam(c.Request, "id") != c.system.id() {
		return nil, refuse(http.StatusForbidden, "A system may read only its own registration")
	}
	return func(time.Time) answer { return jsonAnswer(http.StatusOK, c.system.registration()) }, nil
}

// validateHTML judges HTML by a whitelist (10.14.3).
func (s *Sandbox) validateHTML(c *call) (work, *refusal) {
	policy, known := map[string]htmlcheck.Policy{"": htmlcheck.Lenient, "LENIENT": htmlcheck.Lenient, "STRICT": htmlcheck.Strict}[c.URL.Query().Get("policy")]
	if !known {
		return nil, refuse(http.StatusBadRequest, "policy must be LENIENT or STRICT")
	}
	if !strings.HasPrefix(c.Header.Get("Content-Type"), "text/html") {
		return nil, refuse(http.StatusUnsupportedMediaType, "The Content-Type must be text/html")
	}
	violations, err := htmlcheck.Check(http.MaxBytesReader(nil, c.Body, memo.MaxSendSize), policy)
	if err != nil {
		return nil, refuse(http.StatusBadRequest, "The HTML is too large, or broke off before its end")
	}
	status, code, faults := http.StatusOK, "html.validator.approved", []node{}
	for _, v := range violations {
		if !v.Unsure {
			status, code, faults = http.StatusBadRequest, "html.validator.rejected", append(faults, node{"resource": "errorMessage", "code": v.Code, "message": v.Message})
		}
	}
	return func(time.Time) answer {
		return jsonAnswer(status, node{"code": code, "message": fmt.Sprintf("The whitelist found %d errors", len(faults)), "fieldErrors": faults})
	}, nil
}
