package wss

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"
)

// clockSkew is how far the other party's clock may be from ours.
const clockSkew = 5 * time.Minute

// verify returns the content of an answer's Body, if the answer is signed, fresh and to the request with that id.
func verify(envelope *etree.Element, trusted []*x509.Certificate, messageID string, now time.Time) (*etree.Element, error) {
	header, body := only(envelope, soapSpace, "Header"), only(envelope, soapSpace, "Body")
	if body == nil || len(body.ChildElements()) != 1 {
		return nil, errors.New("it is not a SOAP 1.2 envelope with one Body; check the address")
	}
	signed, err := signedParts(envelope, trusted, now)
	if err != nil {
		return nil, err
	}
	relatesTo, stamp := only(header, AddressingSpace, "RelatesTo"), only(only(header, securitySpace, "Security"), utilitySpace, "Timestamp")
	if !signed[body] || !signed[relatesTo] || !signed[stamp] {
		return nil, errors.New("its signature does not cover its Body, its RelatesTo and its Timestamp")
	}
	created, createdErr := time.Parse(time.RFC3339, textOf(Find(stamp, "Created")))
	expires, expiresErr := time.Parse(time.RFC3339, textOf(Find(stamp, "Expires")))
	switch {
	case textOf(relatesTo) != messageID:
		return nil, errors.New("it answers another request")
	case createdErr != nil || expiresErr != nil:
		return nil, errors.New("its Timestamp does not say when it was made and when it expires")
	case now.Add(clockSkew).Before(created) || now.Add(-clockSkew).After(expires):
		return nil, fmt.Errorf("it was made at %s, and the time here is %s; check this machine's clock", created.UTC().Format(time.RFC3339), now.UTC().Format(time.RFC3339))
	}
	return body.ChildElements()[0], nil
}

// signedParts checks an envelope's signature, and returns the elements that it covers. A reference is looked for
// only where a signed part belongs, so a signed element that has been moved elsewhere is not found.
func signedParts(envelope *etree.Element, trusted []*x509.Certificate, now time.Time) (map[*etree.Element]bool, error) {
	header := Find(envelope, "Header")
	security := only(header, securitySpace, "Security")
	signature := only(security, signatureSpace, "Signature")
	info := only(signature, signatureSpace, "SignedInfo")
	if info == nil {
		return nil, errors.New("it does not have one signature")
	}
	if err := checkSigner(signature, info, trusted, now); err != nil {
		return nil, err
	}
	parts, signed := slices.Concat(envelope.ChildElements(), header.ChildElements(), security.ChildElements()), map[*etree.Element]bool{}
	for _, reference := range info.SelectElements("Reference") {
		uri := attribute(reference, "URI")
		named := slices.DeleteFunc(slices.Clone(parts), func(part *etree.Element) bool { return "#"+cmp.Or(attribute(part, "Id"), attribute(part, "ID")) != uri })
		transform := only(Find(reference, "Transforms"), signatureSpace, "Transform")
		if len(named) != 1 {
			return nil, fmt.Errorf("its signature's reference %.80q does not name one header or Body", uri)
		} else if algorithm(Find(reference, "DigestMethod")) != digestSHA256 {
			return nil, errors.New("its signature uses another digest than SHA-256")
		}
		sum, err := digest(named[0], transform)
		if err != nil {
			return nil, err
		} else if !bytes.Equal(sum[:], binary(Find(reference, "DigestValue"))) {
			return nil, fmt.Errorf("its %.40s has been changed since it was signed", named[0].Tag)
		}
		signed[named[0]] = algorithm(transform) == exclusiveC14N
	}
	return signed, nil
}

// checkSigner tries each trusted certificate on a signature. What the message says of its key is used only to explain a failure.
func checkSigner(signature, info *etree.Element, trusted []*x509.Certificate, now time.Time) error {
	if algorithm(Find(info, "SignatureMethod")) != rsaSHA256 {
		return errors.New("its signature is not RSA with SHA-256")
	}
	text, err := canonical(info, Find(info, "CanonicalizationMethod"))
	if err != nil {
		return err
	}
	err = errors.New("its signature is not by any of signing_certs")
	named, unnamed := x509.ParseCertificate(binary(Find(signature.Parent(), "BinarySecurityToken")))
	if unnamed == nil && !slices.ContainsFunc(trusted, named.Equal) {
		err = fmt.Errorf("it says that it is signed by %.100q, which is not among signing_certs; if KOMBIT has a new certificate, add it", named.Subject.CommonName)
	}
	for _, c := range trusted {
		if c.CheckSignature(x509.SHA256WithRSA, text, binary(Find(signature, "SignatureValue"))) != nil {
			continue
		} else if !now.Before(c.NotBefore) && !now.After(c.NotAfter) {
			return nil
		}
		err = fmt.Errorf("it is signed by %q, which is valid only from %s to %s; add KOMBIT's present certificate to signing_certs",
			c.Subject.CommonName, c.NotBefore.Format(time.DateOnly), c.NotAfter.Format(time.DateOnly))
	}
	return err
}

// binary returns the bytes of an element in base64, or nil.
func binary(e *etree.Element) []byte {
	data, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(textOf(e)), ""))
	if err != nil {
		return nil
	}
	return data
}
