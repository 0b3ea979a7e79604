package amqptest

import (
	"crypto/rand"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"net"
	"net/http"
	"sync"
	"time"
)

// Tokens is a token service that gives assertions for BeskedModtag, each good for an hour.
type Tokens struct {
	// URL is its address, as paper.token_url has it.
	URL    string
	server http.Server
	mu     sync.Mutex
	ends   map[string]time.Time
}

// StartTokens serves TLS on a listener.
func StartTokens(l net.Listener, certificate tls.Certificate) *Tokens {
	t := &Tokens{URL: "https://" + l.Addr().String() + "/wstrust/v1/issue", ends: map[string]time.Time{}}
	routes := http.NewServeMux()
	routes.HandleFunc("POST /wstrust/v1/issue", t.issue)
	t.server.Handler = routes
	go t.server.Serve(tls.NewListener(l, &tls.Config{Certificates: []tls.Certificate{certificate}, ClientAuth: tls.RequireAnyClientCert}))
	return t
}

func (t *Tokens) issue(w http.ResponseWriter, r *http.Request) {
	var request struct {
		AppliesTo struct{ EndpointReference struct{ Address string } }
	}
	if json.NewDecoder(r.Body).Decode(&request) != nil || request.AppliesTo.EndpointReference.Address != "http://entityid.kombit.dk/service/bfo_modtag/2" {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	end := time.Now().Add(time.Hour)
	assertion := fmt.Sprintf(`<Assertion ID="%s"><Conditions NotOnOrAfter="%s"/></Assertion>`, rand.Text(), end.Format(time.RFC3339))
	t.mu.Lock()
	defer t.mu.Unlock()
	t.ends[assertion] = end
	_ = json.NewEncoder(w).Encode(map[string]map[string][]byte{"RequestedSecurityToken": {"Assertion": []byte(assertion)}})
}

// Accepts reports whether some bytes are exactly the XML of an assertion that it gave, and that has not ended.
func (t *Tokens) Accepts(assertion []byte) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return time.Now().Before(t.ends[string(assertion)])
}

// Issued returns how many assertions it has given.
func (t *Tokens) Issued() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return len(t.ends)
}

// Close stops the service.
func (t *Tokens) Close() { t.server.Close() }
