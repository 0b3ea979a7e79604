package sandbox

import (
	"bytes"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"time"
)

const (
	assertionPath   = "/runtime/api/rest/wstrust/v1/issue"
	accessTokenPath = "/service/AccessTokenService_1/token"
	paperService    = "http://entityid.kombit.dk/service/kombipostafsend/1"
	// EventService is what a SAML token for Beskedfordeler's queues applies to.
	EventService = "http://entityid.kombit.dk/service/bfo_modtag/2"

	assertionLife   = 8 * time.Hour
	accessTokenLife = time.Hour
	maxTokenRequest = 64 << 10
)

// grant is what a SAML token or an access token allows: the holder of one certificate may use one service.
type grant struct {
	service string
	holder  []byte
	until   time.Time
}

func (g grant) allows(service string, holder []byte, now time.Time) bool {
	return g.service == service && bytes.Equal(g.holder, holder) && now.Before(g.until)
}

// AssertionURL returns the address at which KOMBIT issues SAML tokens. It needs [Options.Paper] or [Options.Organisation].
func (s *Sandbox) AssertionURL() string { return s.kombitURL + assertionPath }

// Grants reports whether the XML of a SAML token lets the holder of a certificate, in DER, use a service now.
func (s *Sandbox) Grants(assertion []byte, service string, holder []byte) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.grants[string(assertion)].allows(service, holder, time.Now())
}

// certificate returns the caller's certificate in DER, or nil.
func (c *call) certificate() []byte {
	if len(c.TLS.PeerCertificates) == 0 {
		return nil
	}
	return c.TLS.PeerCertificates[0].Raw
}

type assertionRequest struct {
	TokenType, RequestType, KeyType string
	AnvenderKontekst                struct{ Cvr string }
	UseKey                          []byte
	AppliesTo                       struct{ EndpointReference struct{ Address string } }
	OnBehalfOf                      *struct{}
}

func (s *Sandbox) issueAssertion(c *call) (work, *refusal) {
	const trust = "http://docs.oasis-open.org/ws-sx/ws-trust/200512/"
	var r assertionRequest
	decoder := json.NewDecoder(http.MaxBytesReader(nil, c.Body, maxTokenRequest))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(&r)
	service := r.AppliesTo.EndpointReference.Address
	switch {
	case c.certificate() == nil:
		return nil, refuse(http.StatusUnauthorized, "Call with an OCES certificate")
	case c.mediaType() != "application/json":
		return nil, refuse(http.StatusUnsupportedMediaType, "Send application/json")
	case err != nil || r.RequestType != trust+"Issue" || r.KeyType != trust+"PublicKey" || r.OnBehalfOf != nil ||
		r.TokenType != "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1#SAMLV2.0":
		return nil, refuse(http.StatusBadRequest, "Ask to have a SAML 2.0 token issued for a public key, on nobody's behalf")
	case !bytes.Equal(r.UseKey, c.certificate()):
		return nil, refuse(http.StatusBadRequest, "UseKey must be the certificate of the call")
	case r.AnvenderKontekst.Cvr != s.systems[0].CVR || !slices.Contains([]string{paperService, EventService, entityID}, service):
		return nil, refuse(http.StatusBadRequest, "There is no service agreement for this CVR number and service")
	}
	return func(now time.Time) answer {
		assertion := s.grantAssertion(service, r.UseKey, now)
		return jsonAnswer(http.StatusOK, node{"RequestedSecurityToken": node{"Assertion": []byte(assertion)}, "Lifetime": s.grants[assertion].until.Format("01/02/2006 15:04:05")})
	}, nil
}

// grantAssertion returns the XML of a new SAML token, in canonical form. The caller holds s.mu.
func (s *Sandbox) grantAssertion(service string, holder []byte, now time.Time) string {
	until := now.Add(assertionLife).UTC()
	assertion := fmt.Sprintf(`<Assertion xmlns="urn:oasis:names:tc:SAML:2.0:assertion" ID="_%s" IssueInstant="%s" Version="2.0">`+
		`<Issuer>Postbud sandbox</Issuer><Conditions NotBefore="%[2]s" NotOnOrAfter="%s">`+
		`<AudienceRestriction><Audience>%s</Audience></AudienceRestriction></Conditions></Assertion>`, rand.Text(), timeStamp(now), timeStamp(until), service)
	s.grants[assertion] = grant{service, holder, until}
	return assertion
}

func (s *Sandbox) exchangeAssertion(c *call) (work, *refusal) {
	c.Body = http.MaxBytesReader(nil, c.Body, maxTokenRequest)
	assertion, err := base64.StdEncoding.DecodeString(c.PostFormValue("saml-token"))
	if err != nil || len(assertion) == 0 || len(c.PostForm) != 1 {
		return nil, refuse(http.StatusBadRequest, "Send a form with the SAML token in base64 as its one field, saml-token")
	} else if !s.Grants(assertion, paperService, c.certificate()) {
		return nil, refuse(http.StatusUnauthorized, "The SAML token is unknown, has expired, or is for another service or certificate")
	}
	return func(now time.Time) answer {
		token := rand.Text()
		s.grants["Holder-of-key "+token] = grant{sendPaperPath, c.certificate(), now.Add(accessTokenLife)}
		return jsonAnswer(http.StatusOK, node{"access_token": token, "token_type": "Holder-of-key", "expires_in": int(accessTokenLife.Seconds())})
	}, nil
}

// admitsToPrint reports whether a call has a good access token.
func (s *Sandbox) admitsToPrint(c *call) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.takeFault(c, ExpireTokens).Kind != "" {
		clear(s.grants)
	}
	return s.grants[c.Header.Get("Authorization")].allows(sendPaperPath, c.certificate(), time.Now())
}
