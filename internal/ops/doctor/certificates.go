package doctor

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"net/url"
	"strings"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
)

const (
	expiryWarning = 30 * 24 * time.Hour
	zonedTime     = "2006-01-02 15:04 MST"
)

// validity checks a certificate's dates (16.1.1.2), and reports whether it can be used now.
func (e *checker) validity(what string, c *x509.Certificate, renew string) bool {
	switch now, last := time.Now(), c.NotAfter.UTC().Format(zonedTime); {
	case now.After(c.NotAfter):
		e.fail(what+" expired on "+last, renew)
		return false
	case now.Before(c.NotBefore):
		e.fail(what+" is not valid until "+c.NotBefore.UTC().Format(zonedTime), "check this machine's clock, or use the old certificate until then")
		return false
	case time.Until(c.NotAfter) < expiryWarning:
		e.warn(what+" expires on "+last, renew)
	default:
		e.ok(what + " is valid until " + last)
	}
	return true
}

// oces checks a system's OCES certificate against the guide's 16.1.6, and reports whether a call with it could succeed.
func (e *checker) oces(s *config.System, c tls.Certificate) bool {
	usable := e.validity("the certificate", c.Leaf, "order a new system certificate in MitID Erhverv, and put it in cert_file")
	u, _ := url.Parse(s.URL) // config has checked it
	switch host, test := u.Hostname(), isTest(c.Leaf); {
	case test && host == "api.digitalpost.dk":
		e.fail("this is a test certificate, and the system calls production", "use the production certificate from MitID Erhverv, or set environment: test")
		usable = false
	case !test && strings.HasSuffix(host, ".test.digitalpost.dk"):
		e.fail("this is a production certificate, and the system calls a test environment", "use a test certificate, or set environment: production")
		usable = false
	}
	const addChain = "use the PKCS#12 file from MitID Erhverv, or add the issuing CA and the root to the PEM file"
	switch last, _ := x509.ParseCertificate(c.Certificate[len(c.Certificate)-1]); {
	case len(c.Certificate) == 1:
		e.fail("the certificate's chain is missing: there is none for its issuer, "+last.Issuer.CommonName, addChain)
		usable = false
	case !bytes.Equal(last.RawSubject, last.RawIssuer):
		e.warn("the certificate's chain lacks its root, "+last.Issuer.CommonName, addChain)
	}
	return usable
}

// isTest reports whether a certificate comes from a test issuer of OCES3 or OCES2.
func isTest(c *x509.Certificate) bool {
	issuer := strings.ToLower(c.Issuer.String())
	return strings.Contains(issuer, "ou=test") || strings.Contains(issuer, "systemtest")
}

func (e *checker) otherCertificates(c *config.Config) {
	for _, cert := range system.Certificates(c) {
		what, renew := strings.TrimSpace("the "+cert.Use+" certificate "+cert.Name), "put a new one in its file"
		switch {
		case cert.Use == "system":
		case cert.Err != nil:
			e.result(cert.Err, "", "correct the file's name or content")
		case cert.Use == "pinned":
			e.validity(what, cert.Certificate, "fetch the caller's present certificate from its owner, and add it to the pins")
		default:
			e.validity(what, cert.Certificate, renew)
		}
	}
	if c.Callback != nil {
		// Only the sandbox calls a certificate that is for localhost.
		if web, err := system.Load(c.Callback.KeyPair); err == nil && len(web.Certificate) == 1 && web.Leaf.VerifyHostname("localhost") != nil {
			e.warn("the callback certificate has no chain", "Digital Post needs the whole chain, from a CA that Java trusts; add it to cert_file")
		}
	}
}
