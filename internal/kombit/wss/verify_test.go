package wss

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/base64"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/beevik/etree"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var signedAt = time.Date(2026, time.March, 1, 12, 0, 0, 0, time.UTC)

func newSigner(name string, until time.Time) (*Client, *x509.Certificate) {
	key := must(rsa.GenerateKey(rand.Reader, 1024))
	template := &x509.Certificate{Subject: pkix.Name{CommonName: name}, NotBefore: signedAt.AddDate(-1, 0, 0), NotAfter: until}
	der := must(x509.CreateCertificate(rand.Reader, template, template, key.Public(), key))
	return &Client{key: key, certificate: der}, must(x509.ParseCertificate(der))
}

// answerBy returns a signed answer to the request "ours", with some parts left out of the signature.
func answerBy(c *Client, unsigned ...string) *etree.Element {
	content := etree.NewElement("s:Output")
	content.SetText("two\r\nlines")
	envelope := must(parse(must(c.sign(Request{Body: content}, "theirs", signedAt))))
	info := envelope.FindElement("//SignedInfo")
	must(0, addReference(info, Add(Find(envelope, "Header"), "wsa:RelatesTo", "ours")))
	for _, reference := range info.SelectElements("Reference") {
		if slices.Contains(unsigned, attribute(reference, "URI")[1:]) {
			info.RemoveChild(reference)
		}
	}
	sum := sha256.Sum256(must(canonical(info, Find(info, "CanonicalizationMethod"))))
	envelope.FindElement("//SignatureValue").SetText(base64.StdEncoding.EncodeToString(must(rsa.SignPKCS1v15(nil, c.key, crypto.SHA256, sum[:]))))
	return envelope
}

// tamperings are changes after which no signed answer may be trusted, each with some words of the reason.
var tamperings = map[string]struct {
	change func(envelope *etree.Element)
	reason string
}{
	"a changed Body":      {func(e *etree.Element) { e.FindElement("Body/*").CreateAttr("x", "1") }, "Body has been changed"},
	"a changed RelatesTo": {func(e *etree.Element) { e.FindElement("//RelatesTo").SetText("other") }, "RelatesTo has been changed"},
	"a later end":         {func(e *etree.Element) { e.FindElement("//Timestamp/Expires").SetText("2099-01-01T00:00:00Z") }, "Timestamp has been changed"},
	"a changed digest":    {func(e *etree.Element) { e.FindElement("Header//DigestValue").SetText("AAAA") }, "not by any of signing_certs"},
	"no signature":        {func(e *etree.Element) { e.FindElement("//Security").RemoveChild(e.FindElement("//Security/Signature")) }, "one signature"},
	"a second Body":       {func(e *etree.Element) { e.AddChild(Find(e, "Body").Copy()) }, "one Body"},
	"the signed Body among the headers": {func(e *etree.Element) {
		signed, other := Find(e, "Body"), Find(e, "Body").Copy()
		other.CreateAttr(other.SelectAttr("Id").FullKey(), "other")
		Find(e, "Header").AddChild(signed)
		e.AddChild(other)
	}, "does not cover its Body"},
	"two elements with the Body's id": {func(e *etree.Element) { Find(e, "Header").AddChild(Find(e, "Body").Copy()) }, "does not name one"},
}

func refuses(t *testing.T, what string, err error, reason string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), reason) {
		t.Errorf("%s: got %v, want an error with %q", what, err, reason)
	}
}

func TestAnAnswerCountsOnlyIfATrustedCertificateSignedAllThatIsUsed(t *testing.T) {
	signer, certificate := newSigner("KOMBIT", signedAt.AddDate(1, 0, 0))
	stranger, _ := newSigner("Stranger", signedAt.AddDate(1, 0, 0))
	lapsed, lapsedCertificate := newSigner("Old", signedAt.AddDate(0, 0, -1))
	check := func(envelope *etree.Element, request string, now time.Time) (*etree.Element, error) {
		return verify(must(parse(Serialize(envelope))), []*x509.Certificate{lapsedCertificate, certificate}, request, now)
	}
	for _, offset := range []time.Duration{-4 * time.Minute, 0, 9 * time.Minute} {
		if content, err := check(answerBy(signer), "ours", signedAt.Add(offset)); err != nil || content.Text() != "two\r\nlines" {
			t.Errorf("%v after it was signed: %v", offset, err)
		}
	}
	for name, tampering := range tamperings {
		envelope := answerBy(signer)
		tampering.change(envelope)
		_, err := check(envelope, "ours", signedAt)
		refuses(t, name, err, tampering.reason)
	}
	for reason, c := range map[string]struct {
		envelope *etree.Element
		request  string
		offset   time.Duration
	}{
		`"Stranger", which is not among`: {answerBy(stranger), "ours", 0},
		"valid only from":                {answerBy(lapsed), "ours", 0},
		"does not cover its Body":        {answerBy(signer, "Body"), "ours", 0},
		"its RelatesTo":                  {answerBy(signer, "RelatesTo"), "ours", 0},
		"its Timestamp":                  {answerBy(signer, "Timestamp"), "ours", 0},
		"answers another request":        {answerBy(signer), "a later one", 0},
		"12:11:00Z; check this machine":  {answerBy(signer), "ours", 11 * time.Minute},
		"11:54:00Z; check this machine":  {answerBy(signer), "ours", -6 * time.Minute},
	} {
		_, err := check(c.envelope, c.request, signedAt.Add(c.offset))
		refuses(t, reason, err, reason)
	}
}

func TestAnAnswerPastALimitIsRefused(t *testing.T) {
	nested := func(depth int, attributes string) string {
		return strings.Repeat("<a "+attributes+">", depth) + strings.Repeat("</a>", depth)
	}
	for reason, text := range map[string]string{
		"16 MiB":              "<a>" + strings.Repeat("x", maxBytes) + "</a>",
		"tags and attributes": "<a>" + strings.Repeat("<b/>", maxMarks) + "</a>",
		"nested over":         nested(maxDepth+2, ""),
		"over 100 attributes": nested(30, `a="" b="" c="" d=""`),
		"DTD":                 `<!DOCTYPE a [<!ENTITY b "c">]><a/>`,
		"not well-formed":     "<a/><b/>",
	} {
		_, err := parse([]byte(text))
		refuses(t, reason, err, reason)
	}
}
