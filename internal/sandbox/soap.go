package sandbox

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"fmt"
	"net/http"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"
)

const (
	wsTrustPath           = "/runtime/services/kombittrust/14/certificatemixed"
	trustSpace            = "http://docs.oasis-open.org/ws-sx/ws-trust/200512"
	classificationService = "http://entityid.kombit.dk/service/klassifikation/7"
	// ITSystem is a UUID for the gateway to give as its own.
	ITSystem = "00000000-0000-4000-8000-0000000000a1"
)

var (
	readOperations  = []string{"laes", "list", "soeg", "fremsoegobjekthierarki"}
	signatureFaults = []FaultKind{BadSignature, WrongSigner, StaleAnswer, OtherAnswer}
)

// SOAPFaultKinds returns the kinds of fault that only the SOAP services have.
func SOAPFaultKinds() []FaultKind { return append(slices.Clone(signatureFaults), SOAPStatus) }

// SOAPSection returns the value of organisation.soap for a gateway, in YAML. It needs [Options.Organisation].
func (s *Sandbox) SOAPSection() string {
	dir := filepath.Dir(s.systems[0].credentials.CAFile)
	return fmt.Sprintf("{url: %q, classification_url: %[1]q, signing_certs: [%q], it_system: %s}", s.kombitURL, filepath.Join(dir, signerCertFile), ITSystem)
}

func (s *Sandbox) serveSOAP(mux *http.ServeMux, a *authority) (err error) {
	s.kombitSigner, err = a.openCaller("Postbud sandbox KOMBIT", signerCertFile, signerKeyFile)
	s.webCertificate, s.ocesIssuer, s.transactions = a.web, a.issuing.cert, map[string]bool{}
	mux.Handle("POST "+wsTrustPath, s.handler(route{operation: OpWSTrust, read: (*Sandbox).issueByWSTrust}))
	services := func(w http.ResponseWriter, r *http.Request) {
		operation := OpOrganisationWrite
		if slices.Contains(readOperations, path.Base(soapAction(r))) {
			operation = OpOrganisationRead
		}
		s.handler(route{operation: operation, read: (*Sandbox).callService})(w, r)
	}
	mux.HandleFunc("POST /organisation/{service}/6/{$}", services)
	mux.HandleFunc("POST /{service}/7", services)
	return err
}

// soapWork is work whose error is a SOAP fault.
func (s *Sandbox) soapWork(c *call, do func(soapRequest, time.Time) (*etree.Element, string)) work {
	r, err := readSOAP(c)
	return func(now time.Time) answer {
		if err != nil {
			return soapFault(err.Error())
		}
		output, fault := do(r, now)
		if fault != "" {
			return soapFault(fault)
		}
		return s.signedAnswer(c, r, output, now)
	}
}

func (s *Sandbox) issueByWSTrust(c *call) (work, *refusal) {
	return s.soapWork(c, func(r soapRequest, now time.Time) (_ *etree.Element, fault string) {
		holder, service := decodedAt(r.security, "BinarySecurityToken"), textAt(r.input, "AppliesTo/EndpointReference/Address")
		certificate, err := x509.ParseCertificate(holder)
		if err != nil || certificate.CheckSignatureFrom(s.ocesIssuer) != nil {
			return nil, "Sign with an OCES certificate"
		} else if err := r.checkSignature(holder, r.security.SelectElement("BinarySecurityToken"), now); err != nil {
			return nil, err.Error()
		}
		switch {
		case r.action != trustSpace+"/RST/Issue" || textAt(r.input, "RequestType") != trustSpace+"/Issue" || textAt(r.input, "KeyType") != trustSpace+"/PublicKey" ||
			!bytes.Equal(decodedAt(r.input, "UseKey/BinarySecurityToken"), holder):
			return nil, "Ask to have a token issued for the key that signs the request"
		case textAt(r.input, "Claims/ClaimType[@Uri='dk:gov:saml:attribute:CvrNumberIdentifier']/Value") != s.systems[0].CVR || service != entityID && service != classificationService:
			return nil, "There is no service agreement for this CVR number and service"
		}
		assertion := etree.NewDocument()
		if err := assertion.ReadFromString(s.grantAssertion(service, holder, now)); err != nil {
			return nil, err.Error()
		}
		return branch(trustSpace, "RequestSecurityTokenResponseCollection", branch(trustSpace, "RequestSecurityTokenResponse",
			branch(trustSpace, "RequestedSecurityToken", assertion.Root()))), ""
	}), nil
}

// status is a StatusKode other than 20, from chapter 6 of KOMBIT's service description.
type status struct {
	code int
	text string
}

func (s *Sandbox) callService(c *call) (work, *refusal) {
	service, operation := c.PathValue("service"), path.Base(soapAction(c.Request))
	audience, action := entityID, "http://kombit.dk/sts/organisation/"+strings.Replace(service, "system", "ssystem", 1)+"/"+operation
	if service == classes {
		audience, action = classificationService, "http://kombit.dk/sts/klassifikation/klasse/"+operation
	}
	return s.soapWork(c, func(r soapRequest, now time.Time) (_ *etree.Element, fault string) {
		if s.takeFault(c, ExpireTokens).Kind != "" {
			clear(s.grants)
		}
		assertion := r.security.SelectElement("Assertion")
		if assertion == nil {
			return nil, "Fault occurred while processing"
		}
		granted := s.grants[string(c14n(assertion, nil))]
		if !granted.allows(audience, granted.holder, now) {
			return nil, "Cannot read security of the token"
		} else if err := r.checkSignature(granted.holder, assertion, now); err != nil {
			return nil, err.Error()
		} else if r.action != action || r.input.NamespaceURI() != spaceOf(service) || r.input.Tag != inputs[operation] {
			return nil, "The action and the input are not of one operation of this service"
		}
		results, refused := s.transact(c, r, service, now)
		refused = cmp.Or(refused, &status{20, "OK"})
		output := branch(spaceOf(service), strings.TrimSuffix(r.input.Tag, "Input")+"Output", branch(sagdok, "StandardRetur",
			leaf(sagdok, "StatusKode", strconv.Itoa(refused.code)), leaf(sagdok, "FejlbeskedTekst", refused.text)))
		for _, result := range results {
			output.AddChild(result)
		}
		return output, ""
	}), nil
}

// inputs are the operations' root elements.
var inputs = map[string]string{"laes": "LaesInput", "list": "ListInput", "soeg": "SoegInput", "fremsoegobjekthierarki": "FremsoegObjekthierarkiInput",
	"opret": "OpretInput", "importer": "ImportInput", "ret": "RetInput", "passiver": "PassiverInput", "slet": "SletInput"}

// transact does an authenticated request's work, once for each TransactionUUID (7.5).
func (s *Sandbox) transact(c *call, r soapRequest, service string, now time.Time) ([]*etree.Element, *status) {
	id := textAt(r.envelope, "Header/RequestHeader/TransactionUUID")
	switch f := s.takeFault(c, SOAPStatus); {
	case f.Kind != "":
		code, _ := strconv.Atoi(cmp.Or(f.Code, "53")) // Fault.check has seen that it is a number
		return nil, &status{code, f.message()}
	case id == "":
		return nil, &status{48, "TransactionUUID i headeren skal være udfyldt"}
	case s.transactions[id]:
		return nil, &status{21, "Der er allerede modtaget en transaktion med samme TransactionUUID"}
	case (service == "organisationsystem") != (r.input.Tag == "FremsoegObjekthierarkiInput") || service != "organisationsystem" && !slices.Contains(services, service):
		return nil, &status{51, "The sandbox has no such service"}
	}
	s.transactions[id] = true
	if c.operation == OpOrganisationRead {
		return s.register.read(service, r.input, now)
	} else if service == classes || service == organisations || service == companies {
		return nil, &status{41, "Only KOMBIT changes these"}
	}
	before := s.register.municipality(now).Users
	results, refused := s.register.write(service, r.input, now)
	s.announceUsers(before, s.register.municipality(now).Users)
	return results, refused
}
