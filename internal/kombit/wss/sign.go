package wss

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"time"

	"github.com/beevik/etree"
)

const (
	requestLife = 5 * time.Minute
	stampLayout = "2006-01-02T15:04:05.000Z"
)

// sign returns a request's envelope. The signature covers the addressing headers, the time stamp, the token and the Body.
func (c *Client) sign(r Request, messageID string, now time.Time) ([]byte, error) {
	envelope := etree.NewElement("s:Envelope")
	for _, space := range [][2]string{{"s", soapSpace}, {"wsa", AddressingSpace}, {"wsse", securitySpace}, {"wsu", utilitySpace}, {"ds", signatureSpace}} {
		envelope.CreateAttr("xmlns:"+space[0], space[1])
	}
	header, body := envelope.CreateElement("s:Header"), envelope.CreateElement("s:Body")
	body.AddChild(r.Body.Copy())
	action, id, replyTo, to := Add(header, "wsa:Action", r.Action), Add(header, "wsa:MessageID", messageID), header.CreateElement("wsa:ReplyTo"), Add(header, "wsa:To", r.URL)
	Add(replyTo, "wsa:Address", AddressingSpace+"/anonymous")
	if r.Header != nil {
		header.AddChild(r.Header.Copy())
	}
	security := header.CreateElement("wsse:Security")
	security.CreateAttr("s:mustUnderstand", "1")
	stamp := security.CreateElement("wsu:Timestamp")
	Add(stamp, "wsu:Created", now.UTC().Format(stampLayout))
	Add(stamp, "wsu:Expires", now.Add(requestLife).UTC().Format(stampLayout))
	token, keyReference, err := c.addToken(security, r.Assertion)
	if err != nil {
		return nil, err
	}

	signature := security.CreateElement("ds:Signature")
	info := signature.CreateElement("ds:SignedInfo")
	method := addAlgorithm(info, "ds:CanonicalizationMethod", exclusiveC14N)
	addAlgorithm(info, "ds:SignatureMethod", rsaSHA256)
	for _, part := range []*etree.Element{action, id, replyTo, to, stamp, token, body} {
		if err := addReference(info, part); err != nil {
			return nil, err
		}
	}
	text, err := canonical(info, method)
	if err != nil {
		return nil, err
	}
	sum := sha256.Sum256(text)
	value, err := rsa.SignPKCS1v15(nil, c.key, crypto.SHA256, sum[:])
	if err != nil {
		return nil, err
	}
	Add(signature, "ds:SignatureValue", base64.StdEncoding.EncodeToString(value))
	signature.CreateElement("ds:KeyInfo").AddChild(keyReference)
	return Serialize(envelope), nil
}

// addToken puts the assertion, or else the certificate, in the Security header. It returns the element to sign,
// and the reference by which KeyInfo names the token.
func (c *Client) addToken(security *etree.Element, assertion []byte) (token, reference *etree.Element, err error) {
	reference = etree.NewElement("wsse:SecurityTokenReference")
	if assertion == nil {
		token = c.AddCertificate(security)
		pointer := reference.CreateElement("wsse:Reference")
		pointer.CreateAttr("URI", "#"+token.Tag)
		pointer.CreateAttr("ValueType", x509Token)
		return token, reference, nil
	}
	parsed, err := parse(assertion)
	if err != nil {
		return nil, nil, fmt.Errorf("the SAML token cannot be read: %w", err)
	}
	security.AddChild(parsed)
	reference.CreateAttr("xmlns:wsse11", "http://docs.oasis-open.org/wss/oasis-wss-wssecurity-secext-1.1.xsd")
	reference.CreateAttr("wsse11:TokenType", samlProfile+"#SAMLV2.0")
	Add(reference, "wsse:KeyIdentifier", attribute(parsed, "ID")).CreateAttr("ValueType", samlProfile+"#SAMLID")
	token = reference.Copy()
	security.AddChild(token)
	return token, reference, nil
}

// AddCertificate appends the client's certificate to an element of a request.
func (c *Client) AddCertificate(parent *etree.Element) *etree.Element {
	token := Add(parent, "wsse:BinarySecurityToken", base64.StdEncoding.EncodeToString(c.certificate))
	token.CreateAttr("ValueType", x509Token)
	token.CreateAttr("EncodingType", oasis+"soap-message-security-1.0#Base64Binary")
	return token
}

// addReference gives a part its own name as its id, and adds its digest to SignedInfo.
func addReference(info, part *etree.Element) error {
	part.CreateAttr("wsu:Id", part.Tag)
	reference := info.CreateElement("ds:Reference")
	reference.CreateAttr("URI", "#"+part.Tag)
	transform := addAlgorithm(reference.CreateElement("ds:Transforms"), "ds:Transform", exclusiveC14N)
	if part.Tag == "SecurityTokenReference" {
		transform.CreateAttr("Algorithm", strTransform)
		addAlgorithm(transform.CreateElement("wsse:TransformationParameters"), "ds:CanonicalizationMethod", exclusiveC14N)
	}
	addAlgorithm(reference, "ds:DigestMethod", digestSHA256)
	sum, err := digest(part, transform)
	Add(reference, "ds:DigestValue", base64.StdEncoding.EncodeToString(sum[:]))
	return err
}

func addAlgorithm(parent *etree.Element, name, uri string) *etree.Element {
	e := parent.CreateElement(name)
	e.CreateAttr("Algorithm", uri)
	return e
}

// digest hashes a part. The STR-Transform puts the assertion that the part names in its place.
func digest(part, transform *etree.Element) ([sha256.Size]byte, error) {
	if algorithm(transform) == strTransform {
		assertion := Find(part.Parent(), "Assertion")
		if assertion == nil || attribute(assertion, "ID") != textOf(Find(part, "KeyIdentifier")) {
			return [sha256.Size]byte{}, errors.New("its signature names a token that it does not hold")
		}
		part, transform = assertion, Find(transform, "TransformationParameters", "CanonicalizationMethod")
	}
	text, err := canonical(part, transform)
	return sha256.Sum256(text), err
}
