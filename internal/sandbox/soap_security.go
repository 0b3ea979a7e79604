package sandbox

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"io"
	"mime"
	"net/http"
	"strings"
	"time"

	"github.com/beevik/etree"
	dsig "github.com/russellhaering/goxmldsig"
)

const (
	soapType        = "application/soap+xml"
	soapSpace       = "http://www.w3.org/2003/05/soap-envelope"
	addressingSpace = "http://www.w3.org/2005/08/addressing"
	dsigSpace       = "http://www.w3.org/2000/09/xmldsig#"
	wsseSpace       = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd"
	wsuSpace        = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-utility-1.0.xsd"
	excC14N         = "http://www.w3.org/2001/10/xml-exc-c14n#"
	maxSOAPRequest  = 4 << 20
)

// branch returns an element that declares its own namespace, with copies of its children.
func branch(space, name string, children ...*etree.Element) *etree.Element {
	e := etree.NewElement(name)
	e.CreateAttr("xmlns", space)
	for _, child := range children {
		e.AddChild(child.Copy())
	}
	return e
}

func leaf(space, name, text string) *etree.Element {
	e := branch(space, name)
	e.SetText(text)
	return e
}

// textAt returns the text at a path below an element, or "".
func textAt(e *etree.Element, path string) string {
	if found := e.FindElement(path); found != nil {
		return found.Text()
	}
	return ""
}

// c14n returns an element's exclusive canonical form, or nil. Method, if not nil, may list prefixes to keep.
func c14n(e, method *etree.Element) []byte {
	alone, prefixes := e.Copy(), ""
	inScope := map[string]bool{}
	for above := e; above != nil; above = above.Parent() {
		for _, a := range above.Attr {
			if key := a.FullKey(); strings.HasPrefix(key, "xmlns") && !inScope[key] {
				inScope[key] = true
				alone.CreateAttr(key, a.Value)
			}
		}
	}
	if method != nil && method.SelectElement("InclusiveNamespaces") != nil {
		prefixes = method.SelectElement("InclusiveNamespaces").SelectAttrValue("PrefixList", "")
	}
	text, _ := dsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList(prefixes).Canonicalize(alone) // nil matches no digest
	return text
}

func digestOf(text []byte) string {
	sum := sha256.Sum256(text)
	return base64.StdEncoding.EncodeToString(sum[:])
}

func decodedAt(e *etree.Element, path string) []byte {
	data, _ := base64.StdEncoding.DecodeString(textAt(e, path)) // what is left of bad base64 verifies nothing
	return data
}

// soapRequest is a SOAP 1.2 request whose signature has not been checked.
type soapRequest struct {
	envelope, security, input *etree.Element
	action                    string
}

// soapAction returns the action in a request's Content-Type.
func soapAction(r *http.Request) string {
	_, parameters, _ := mime.ParseMediaType(r.Header.Get("Content-Type")) // a bad type has no action
	return parameters["action"]
}

func readSOAP(c *call) (r soapRequest, err error) {
	text, err := io.ReadAll(http.MaxBytesReader(nil, c.Body, maxSOAPRequest))
	document := etree.NewDocument()
	document.ReadSettings.MaxDepth = 40
	if err != nil || c.mediaType() != soapType || document.ReadFromBytes(text) != nil || document.Root() == nil || document.Root().NamespaceURI() != soapSpace {
		return r, soapReason("Send a SOAP 1.2 envelope of at most 4 MiB, as " + soapType)
	}
	r.envelope = document.Root()
	r.security, r.input, r.action = r.envelope.FindElement("Header/Security"), r.envelope.FindElement("Body/*"), textAt(r.envelope, "Header/Action")
	switch {
	case r.security == nil || r.input == nil:
		return r, soapReason("Fault occurred while processing") // KOMBIT's words for a call with no token
	case soapAction(c.Request) != "" && soapAction(c.Request) != r.action || textAt(r.envelope, "Header/To") != "https://"+c.Host+c.URL.Path:
		return r, soapReason("Action and To must be those of the HTTP request")
	}
	return r, nil
}

// checkSignature checks that a certificate has signed a fresh request: its addressing, its Body and its token.
func (r soapRequest) checkSignature(certificate []byte, token *etree.Element, now time.Time) error {
	holder, err := x509.ParseCertificate(certificate)
	info := r.security.FindElement("Signature/SignedInfo")
	if err != nil || info == nil ||
		holder.CheckSignature(x509.SHA256WithRSA, c14n(info, info.SelectElement("CanonicalizationMethod")), decodedAt(r.security, "Signature/SignatureValue")) != nil {
		return soapReason("The signature is not by the token's holder")
	}
	references := map[string]*etree.Element{}
	for _, reference := range info.SelectElements("Reference") {
		references[reference.SelectAttrValue("URI", "")] = reference
	}
	for _, path := range []string{"Body", "Header/Action", "Header/MessageID", "Header/To", "Header/ReplyTo", "Header/Security/Timestamp", token.GetPath()} {
		part := r.envelope.FindElement(path)
		if part == nil && path == "Header/ReplyTo" {
			continue
		} else if part == nil {
			return soapReason("There is no " + path)
		}
		content := part
		if part.Tag == "Assertion" { // it is signed through a reference to it, by the STR-Transform
			part = r.security.SelectElement("SecurityTokenReference")
		}
		if part == nil || references["#"+part.SelectAttrValue("Id", "")] == nil {
			return soapReason("The signature does not cover " + content.Tag)
		}
		reference := references["#"+part.SelectAttrValue("Id", "")]
		if textAt(reference, "DigestValue") != digestOf(c14n(content, reference.FindElement("Transforms/Transform"))) {
			return soapReason("The digest of " + content.Tag + " is wrong")
		}
	}
	created, _ := time.Parse(time.RFC3339, textAt(r.security, "Timestamp/Created"))
	expires, _ := time.Parse(time.RFC3339, textAt(r.security, "Timestamp/Expires")) // a bad time is long past
	if created.After(now.Add(time.Minute)) || !now.Before(expires) {
		return soapReason("The message has expired, or lies in the future")
	}
	return nil
}

func soapFault(reason string) answer {
	return xmlElementAnswer(http.StatusInternalServerError, branch(soapSpace, "Envelope", branch(soapSpace, "Body", branch(soapSpace, "Fault",
		branch(soapSpace, "Code", leaf(soapSpace, "Value", "Sender")), branch(soapSpace, "Reason", leaf(soapSpace, "Text", reason))))))
}

func xmlElementAnswer(status int, e *etree.Element) answer {
	return answer{status, soapType + "; charset=utf-8", c14n(e, nil)}
}

// signedAnswer answers a request, and does to the answer what a fault says. The caller holds s.mu.
func (s *Sandbox) signedAnswer(c *call, r soapRequest, output *etree.Element, now time.Time) answer {
	signer, relatesTo, fault := s.kombitSigner, textAt(r.envelope, "Header/MessageID"), s.takeFault(c, signatureFaults...).Kind
	switch fault {
	case WrongSigner:
		signer = s.webCertificate
	case StaleAnswer:
		now = now.Add(-time.Hour)
	case OtherAnswer:
		relatesTo = "urn:uuid:00000000-0000-4000-8000-000000000000"
	}
	action, relation, body := leaf(addressingSpace, "Action", r.action+"Response"), leaf(addressingSpace, "RelatesTo", relatesTo), branch(soapSpace, "Body", output)
	stamp := branch(wsuSpace, "Timestamp", leaf(wsuSpace, "Created", timeStamp(now)), leaf(wsuSpace, "Expires", timeStamp(now.Add(5*time.Minute))))
	token := leaf(wsseSpace, "BinarySecurityToken", base64.StdEncoding.EncodeToString(signer.Certificate[0]))
	with := func(e *etree.Element, name, value string) *etree.Element {
		e.CreateAttr(name, value)
		return e
	}
	method := func(name, algorithm string) *etree.Element {
		return with(branch(dsigSpace, name), "Algorithm", algorithm)
	}
	info := branch(dsigSpace, "SignedInfo", method("CanonicalizationMethod", excC14N), method("SignatureMethod", dsig.RSASHA256SignatureMethod))
	for _, part := range []*etree.Element{action, relation, stamp, token, body} {
		with(with(part, "xmlns:u", wsuSpace), "u:Id", "id-"+part.Tag)
		info.AddChild(with(branch(dsigSpace, "Reference", branch(dsigSpace, "Transforms", method("Transform", excC14N)),
			method("DigestMethod", "http://www.w3.org/2001/04/xmlenc#sha256"), leaf(dsigSpace, "DigestValue", digestOf(c14n(part, nil)))), "URI", "#id-"+part.Tag))
	}
	sum := sha256.Sum256(c14n(info, nil))
	value, err := rsa.SignPKCS1v15(nil, signer.PrivateKey.(*rsa.PrivateKey), crypto.SHA256, sum[:])
	if err != nil {
		return soapFault(err.Error())
	}
	if fault == BadSignature {
		with(body.ChildElements()[0], "changed", "after signing")
	}
	signature := branch(dsigSpace, "Signature", info, leaf(dsigSpace, "SignatureValue", base64.StdEncoding.EncodeToString(value)),
		branch(dsigSpace, "KeyInfo", branch(wsseSpace, "SecurityTokenReference", with(branch(wsseSpace, "Reference"), "URI", "#id-"+token.Tag))))
	return xmlElementAnswer(http.StatusOK, branch(soapSpace, "Envelope", branch(soapSpace, "Header", action, relation, branch(wsseSpace, "Security", token, stamp, signature)), body))
}

// soapReason is an error in the words of a SOAP fault.
type soapReason string

func (r soapReason) Error() string { return string(r) }
