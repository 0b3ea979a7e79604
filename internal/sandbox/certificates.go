package sandbox

import (
	"crypto"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/pem"
	"net"
	"strings"
	"sync"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"
)

// Certificates are valid on the wall clock and on testing/synctest's, which starts in 2000.
var (
	validFrom  = time.Date(1999, time.January, 1, 0, 0, 0, 0, time.UTC)
	validUntil = time.Date(2099, time.January, 1, 0, 0, 0, 0, time.UTC)
)

var organizationIdentifier = asn1.ObjectIdentifier{2, 5, 4, 97}

const cvrPrefix = "NTRDK-"

// keys are the private keys behind every certificate that this process makes.
type keys struct{ root, issuing, client, webCA, web *rsa.PrivateKey }

// keySet makes its keys and the authority's files once for the whole process. Making keys takes a second or so,
// which is too long to spend for each sandbox in a test run.
type keySet struct {
	keys           func() (*keys, error)
	authorityFiles func() (files, error)
}

var (
	realKeys  = newKeySet(3072, 2048)
	smallKeys = newKeySet(1024, 1024)
)

func newKeySet(ocesBits, webBits int) keySet {
	generate := sync.OnceValues(func() (*keys, error) { return generateKeys(ocesBits, webBits) })
	return keySet{generate, sync.OnceValues(func() (files, error) {
		k, err := generate()
		if err != nil {
			return nil, err
		}
		return k.authorityFiles()
	})}
}

func generateKeys(ocesBits, webBits int) (*keys, error) {
	var k keys
	var group errgroup.Group
	generate := func(key **rsa.PrivateKey, bits int) {
		group.Go(func() (err error) {
			*key, err = rsa.GenerateKey(rand.Reader, bits)
			return err
		})
	}
	generate(&k.root, ocesBits)
	generate(&k.issuing, ocesBits)
	generate(&k.client, ocesBits)
	generate(&k.webCA, webBits)
	generate(&k.web, webBits)
	return &k, group.Wait()
}

// identity is a certificate with its private key.
type identity struct {
	cert *x509.Certificate
	key  crypto.Signer
}

// certify makes a certificate for key. With no issuer, it is signed by itself.
func certify(template *x509.Certificate, key crypto.Signer, issuer *identity) (*identity, error) {
	template.NotBefore, template.NotAfter = validFrom, validUntil
	template.BasicConstraintsValid = true
	if issuer == nil {
		issuer = &identity{template, key}
	}
	der, err := x509.CreateCertificate(rand.Reader, template, issuer.cert, key.Public(), issuer.key)
	if err != nil {
		return nil, err
	}
	cert, err := x509.ParseCertificate(der)
	return &identity{cert, key}, err
}

func caTemplate(name string, algorithm x509.SignatureAlgorithm) *x509.Certificate {
	return &x509.Certificate{
		Subject: pkix.Name{
			CommonName:         "Postbud sandbox " + name,
			OrganizationalUnit: []string{"Test - cti"}, // how OCES3 marks a test issuer
			Organization:       []string{"Postbud sandbox"},
			Country:            []string{"DK"},
		},
		IsCA:               true,
		KeyUsage:           x509.KeyUsageCertSign | x509.KeyUsageCRLSign,
		SignatureAlgorithm: algorithm,
	}
}

func webTemplate() *x509.Certificate {
	return &x509.Certificate{
		Subject:     pkix.Name{CommonName: "localhost"},
		DNSNames:    []string{"localhost"},
		IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1), net.IPv6loopback},
		KeyUsage:    x509.KeyUsageDigitalSignature | x509.KeyUsageKeyEncipherment,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth},
	}
}

// ocesTemplate has the shape of an OCES3 system certificate: PSS, the CVR number
// in organizationIdentifier, and no extended key usage or DNS name.
func ocesTemplate(sys System) *x509.Certificate {
	return &x509.Certificate{
		Subject: pkix.Name{
			CommonName:   sys.Name,
			SerialNumber: "UI:DK-O:G:" + uuid.NewString(),
			Organization: []string{"Testorganisation nr. " + sys.CVR},
			Country:      []string{"DK"},
			ExtraNames:   []pkix.AttributeTypeAndValue{{Type: organizationIdentifier, Value: cvrPrefix + sys.CVR}},
		},
		KeyUsage:           x509.KeyUsageDigitalSignature | x509.KeyUsageKeyEncipherment,
		SignatureAlgorithm: x509.SHA256WithRSAPSS,
	}
}

// cvrOf returns the CVR number in an OCES3 certificate, or "".
func cvrOf(cert *x509.Certificate) string {
	for _, name := range cert.Subject.Names {
		if value, ok := name.Value.(string); ok && name.Type.Equal(organizationIdentifier) {
			return strings.TrimPrefix(value, cvrPrefix)
		}
	}
	return ""
}

func certificatesPEM(certs ...*x509.Certificate) []byte {
	var text []byte
	for _, cert := range certs {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Raw})...)
	}
	return text
}

func keyPEM(key crypto.Signer) ([]byte, error) {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), err
}
