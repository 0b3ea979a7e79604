//go:build interop

package wss

import (
	"crypto/x509"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/beevik/etree"

	"github.com/postbud/postbud/internal/testkit/interop"
)

// vector returns a message that others have signed, the certificates in it, and when it was made.
func vector(t *testing.T, name string) (envelope *etree.Element, certificates []*x509.Certificate, made time.Time) {
	envelope = must(parse(must(os.ReadFile(interop.Shared(t, "samples/kombit/"+name)))))
	for _, e := range slices.Concat(envelope.FindElements("//BinarySecurityToken"), envelope.FindElements("//X509Certificate")) {
		certificates = append(certificates, must(x509.ParseCertificate(binary(e))))
	}
	return envelope, certificates, must(time.Parse(time.RFC3339, envelope.FindElement("//Timestamp/Created").Text()))
}

func TestInteropOthersAnswersVerifyUntilTheyAreChanged(t *testing.T) {
	for name, content := range map[string]string{"signed-sts-response.xml": "RequestSecurityTokenResponseCollection", "signed-service-response.xml": "HelloWorldResponse"} {
		envelope, trusted, made := vector(t, name)
		request := envelope.FindElement("//RelatesTo").Text()
		if got, err := verify(envelope, trusted, request, made); err != nil || got.Tag != content {
			t.Errorf("%s: %v", name, err)
		}
		_, err := verify(envelope, nil, request, made)
		refuses(t, name+" with no trusted certificate", err, "signing_certs")
		_, err = verify(envelope, trusted, request, made.Add(time.Hour))
		refuses(t, name+" an hour later", err, "clock")
		for what, tampering := range tamperings {
			changed := envelope.Copy()
			tampering.change(changed)
			_, err := verify(must(parse(Serialize(changed))), trusted, request, made)
			refuses(t, name+" with "+what, err, tampering.reason)
		}
	}
}

// The digests that verify these are those that sign ours, the STR-Transform's among them.
func TestInteropOthersRequestsHaveTheDigestsThatWeCompute(t *testing.T) {
	for name, references := range map[string]int{"signed-sts-request.xml": 6, "signed-organisation-v5-request.xml": 9} {
		envelope, trusted, made := vector(t, name)
		if signed, err := signedParts(envelope, trusted, made); err != nil || len(signed) != references {
			t.Errorf("%s: %d parts, %v", name, len(signed), err)
		}
	}
	envelope, trusted, made := vector(t, "signed-organisation-v5-request.xml")
	envelope.FindElement("//Assertion//Audience").SetText("another service")
	_, err := signedParts(envelope, trusted, made)
	refuses(t, "a changed assertion", err, "SecurityTokenReference has been changed")
}

func TestInteropARealTokenIsStillSignedInOurRequest(t *testing.T) {
	envelope, _, _ := vector(t, "signed-sts-response.xml")
	signer, _ := newSigner("Us", signedAt)
	request := must(signer.sign(Request{Body: etree.NewElement("s:Input"), Assertion: Serialize(envelope.FindElement("//Assertion"))}, "ours", signedAt))
	file, issuer := t.TempDir()+"/request.xml", t.TempDir()+"/issuer.der"
	must(0, os.WriteFile(file, request, 0o600))
	must(0, os.WriteFile(issuer, binary(envelope.FindElement("//Assertion/Signature//X509Certificate")), 0o600))
	interop.Run(t, interop.Program(t, "xmlsec1"), "--verify", "--insecure", "--pubkey-cert-der", issuer, "--id-attr:ID", "Assertion", file) // the first signature is the token's
}
