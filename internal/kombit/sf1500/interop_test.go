//go:build interop

package sf1500

import (
	"bytes"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/kombit/sts"
	"github.com/postbud/postbud/internal/kombit/wss"
	"github.com/postbud/postbud/internal/testkit/interop"
	"github.com/postbud/postbud/transport"
)

// tap keeps the requests and answers that pass it, each request before its answer.
type tap struct {
	http.RoundTripper
	messages [][]byte
}

func (t *tap) RoundTrip(r *http.Request) (*http.Response, error) {
	t.messages = append(t.messages, must(io.ReadAll(must(r.GetBody()))))
	resp := must(t.RoundTripper.RoundTrip(r))
	defer resp.Body.Close()
	answer := must(io.ReadAll(resp.Body))
	t.messages = append(t.messages, answer)
	return &http.Response{StatusCode: resp.StatusCode, Body: io.NopCloser(bytes.NewReader(answer))}, nil
}

func (r *rig) tap() *tap {
	o, t := r.organisation, &tap{RoundTripper: r.web}
	r.soap = must(wss.NewClient(t, must(system.Load(o.KeyPair)), must(transport.ReadCertificates(string(o.SOAP.SigningCerts[0])))))
	r.tokens = sts.NewSOAP(r.soap, o.SOAP.TokenURL, o.CVR)
	return t
}

func (r *rig) save(text []byte) string {
	file := filepath.Join(r.TempDir(), "message.xml")
	must(0, os.WriteFile(file, text, 0o600))
	return file
}

func parsed(text []byte) *etree.Element {
	document := etree.NewDocument()
	must(0, document.ReadFromBytes(text))
	return document.Root()
}

func TestInteropEveryRequestAndAnswerFitsKOMBITsSchemas(t *testing.T) {
	xmllint, schemas, r := interop.Program(t, "xmllint"), interop.Shared(t, "schemas/organisation-v6"), start(t)
	wire := r.tap()
	r.useEveryOperation()
	files, inputs := map[string][]string{}, map[string]bool{}
	for _, message := range wire.messages[2:] { // the first two are about the token
		envelope := parsed(message)
		content, header := envelope.FindElement("Body/*"), envelope.FindElement("Header/RequestHeader")
		names := []string{"OrganisationEnhed", "Bruger", "OrganisationFunktion", "Adresse", "Person", "OrganisationSystem", "Organisation", "Virksomhed"}
		service := names[slices.IndexFunc(names, func(name string) bool {
			return strings.HasSuffix(content.NamespaceURI(), "/"+strings.ToLower(name)+"/6/")
		})]
		schema := "6.0.STS-0/" + service + "Operationer.xsd"
		files[schema] = append(files[schema], r.save(wss.Serialize(content)))
		if header == nil {
			continue
		}
		files["common/RequestHeader.xsd"], inputs[service+content.Tag] = []string{r.save(wss.Serialize(header))}, true
		action := fmt.Sprintf("soapAction=%q", text(envelope, "Header", "Action"))
		if service != "Virksomhed" && !bytes.Contains(must(os.ReadFile(filepath.Join(schemas, "wsdl", service+".wsdl"))), []byte(action)) { // its WSDL was not to be had
			t.Errorf("%s.wsdl has no %s", service, action)
		}
	}
	r.equal("kinds of request", len(inputs), 5*8+1+2*2)
	for schema, messages := range files {
		interop.Run(t, xmllint, append([]string{"--noout", "--nonet", "--schema", filepath.Join(schemas, "xsd", schema)}, messages...)...)
	}
}

func TestInteropXmlsecAgreesWithOurSignatures(t *testing.T) {
	xmlsec, xmllint, r := interop.Program(t, "xmlsec1"), interop.Program(t, "xmllint"), start(t)
	wire, o := r.tap(), r.organisation
	must(r.Create(t.Context(), Unit, everything(Unit), awkward))
	withIDs := func(args ...string) []string {
		flags := []string{args[0], "--id-attr:ID", "Assertion"}
		for _, name := range strings.Fields("Action MessageID ReplyTo To RelatesTo Timestamp BinarySecurityToken Body") {
			flags = append(flags, "--id-attr:Id", name)
		}
		return append(flags, args[1:]...)
	}
	for i, signer := range map[int]string{0: string(o.CertFile), 1: string(o.SOAP.SigningCerts[0]), 3: string(o.SOAP.SigningCerts[0])} {
		interop.Run(t, xmlsec, withIDs("--verify", "--pubkey-cert-pem", signer, r.save(wire.messages[i]))...)
	}

	// xmlsec1 lacks the STR-Transform. So it signs a copy that names the assertion directly, and must arrive at our digests.
	request := parsed(wire.messages[2])
	template := request.Copy()
	reference := template.FindElement("//Reference[@URI='#SecurityTokenReference']")
	reference.CreateAttr("URI", "#"+template.FindElement("//Assertion").SelectAttrValue("ID", ""))
	transform := reference.FindElement("Transforms/Transform")
	transform.CreateAttr("Algorithm", "http://www.w3.org/2001/10/xml-exc-c14n#")
	transform.RemoveChildAt(0)
	for _, digest := range template.FindElements("//DigestValue") {
		digest.SetText("")
	}
	digests := func(envelope *etree.Element) (values []string) {
		for _, e := range envelope.FindElements("//DigestValue") {
			values = append(values, e.Text())
		}
		return values
	}
	theirs := digests(parsed([]byte(interop.Run(t, xmlsec, withIDs("--sign", "--privkey-pem", string(o.KeyFile), r.save(wss.Serialize(template)))...))))
	r.equal("the digests", digests(request), theirs)
	r.equal("how many", len(theirs), 7)
	info := interop.Run(t, xmllint, "--exc-c14n", r.save(wss.Serialize(request.FindElement("//SignedInfo"))))
	value := must(base64.StdEncoding.DecodeString(request.FindElement("//SignatureValue").Text()))
	r.equal("the signature's value", must(system.Load(o.KeyPair)).Leaf.CheckSignature(x509.SHA256WithRSA, []byte(info), value), nil)
}
