package wss

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"github.com/beevik/etree"
	dsig "github.com/russellhaering/goxmldsig"
)

// The namespaces and algorithms.
const (
	soapSpace       = "http://www.w3.org/2003/05/soap-envelope"
	AddressingSpace = "http://www.w3.org/2005/08/addressing"
	signatureSpace  = "http://www.w3.org/2000/09/xmldsig#"
	oasis           = "http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-"
	securitySpace   = oasis + "wssecurity-secext-1.0.xsd"
	utilitySpace    = oasis + "wssecurity-utility-1.0.xsd"
	samlProfile     = "http://docs.oasis-open.org/wss/oasis-wss-saml-token-profile-1.1"
	x509Token       = oasis + "x509-token-profile-1.0#X509v3"

	exclusiveC14N = "http://www.w3.org/2001/10/xml-exc-c14n#"
	strTransform  = oasis + "soap-message-security-1.0#STR-Transform"
	rsaSHA256     = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"
	digestSHA256  = "http://www.w3.org/2001/04/xmlenc#sha256"
)

// The limits of an answer.
const (
	maxBytes = 16 << 20
	// maxMarks bounds the tags and attributes, each of which takes far more memory than its text.
	maxMarks = 600_000
	maxDepth = 40
	// maxAttributes bounds those of an element and its ancestors together, since the canonicaliser copies their
	// namespaces for each element.
	maxAttributes = 100
)

// ErrTooLarge means that an answer is over the limits. Asking for less may help.
var ErrTooLarge = fmt.Errorf("it is over %d MiB, or %d tags and attributes", maxBytes>>20, maxMarks)

// parse returns a document's one root.
func parse(text []byte) (*etree.Element, error) {
	if len(text) > maxBytes || bytes.Count(text, []byte("<"))+bytes.Count(text, []byte("=")) > maxMarks {
		return nil, ErrTooLarge
	}
	document := etree.NewDocument()
	document.ReadSettings.MaxDepth = maxDepth
	switch err := document.ReadFromBytes(text); {
	case errors.Is(err, etree.ErrMaxDepth):
		return nil, fmt.Errorf("it is nested over %d deep", maxDepth)
	case err != nil || len(document.ChildElements()) != 1:
		return nil, errors.New("it is not well-formed XML")
	}
	return document.Root(), checkPlain(&document.Element, 0)
}

// checkPlain refuses a DTD, which SOAP forbids, and too many attributes.
func checkPlain(e *etree.Element, attributes int) error {
	attributes += len(e.Attr)
	if attributes > maxAttributes {
		return fmt.Errorf("an element and its ancestors have over %d attributes", maxAttributes)
	}
	for _, child := range e.Child {
		switch child := child.(type) {
		case *etree.Directive:
			return errors.New("it has a DTD")
		case *etree.Element:
			if err := checkPlain(child, attributes); err != nil {
				return err
			}
		}
	}
	return nil
}

// detach returns a copy of an element that declares the namespaces which it inherits. goxmldsig's own function
// for this stops at 1,000 elements, which is a few units.
func detach(e *etree.Element) *etree.Element {
	alone := e.Copy()
	for above := e.Parent(); above != nil; above = above.Parent() {
		for _, a := range above.Attr {
			declared := slices.ContainsFunc(alone.Attr, func(own etree.Attr) bool { return own.FullKey() == a.FullKey() })
			if !declared && (a.Space == "xmlns" || a.FullKey() == "xmlns") {
				alone.CreateAttr(a.FullKey(), a.Value)
			}
		}
	}
	return alone
}

// Serialize returns an element as a document of its own.
func Serialize(e *etree.Element) []byte {
	document := etree.NewDocumentWithRoot(detach(e))
	// With these settings a carriage return or a tab is read back as it was signed.
	document.WriteSettings = etree.WriteSettings{CanonicalText: true, CanonicalAttrVal: true}
	text, _ := document.WriteToBytes() // writing to memory does not fail
	return text
}

// canonical returns an element in exclusive canonical form. Method is the element that names the algorithm, and may
// list prefixes to keep.
func canonical(e, method *etree.Element) ([]byte, error) {
	if algorithm(method) != exclusiveC14N {
		return nil, fmt.Errorf("its signature uses %.100q in place of exclusive canonicalisation", algorithm(method))
	}
	return dsig.MakeC14N10ExclusiveCanonicalizerWithPrefixList(attribute(Find(method, "InclusiveNamespaces"), "PrefixList")).Canonicalize(detach(e))
}

func algorithm(e *etree.Element) string { return attribute(e, "Algorithm") }

func attribute(e *etree.Element, name string) string {
	if e == nil {
		return ""
	}
	return e.SelectAttrValue(name, "")
}

// only returns an element's child of a name, or nil unless there is exactly one.
func only(parent *etree.Element, space, name string) *etree.Element {
	if parent == nil {
		return nil
	}
	found := parent.SelectElements(name)
	if len(found) != 1 || found[0].NamespaceURI() != space {
		return nil
	}
	return found[0]
}
