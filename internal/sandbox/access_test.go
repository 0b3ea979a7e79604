package sandbox_test

import (
	"bytes"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"software.sslmate.com/src/go-pkcs12"

	"github.com/postbud/postbud/internal/sandbox"
)

func TestClientCertificateHasTheShapeOfOCES3(t *testing.T) {
	c := start(t, sandbox.Options{})
	credentials := c.box.Credentials(systemName)
	_, leaf, issuers, err := pkcs12.DecodeChain(readFile(t, credentials.P12File), credentials.P12Password)
	check(t, err)
	equal(t, "same as the PEM", leaf.Equal(c.transport.TLSClientConfig.Certificates[0].Leaf), true)
	equal(t, "issuers", len(issuers), 2)
	for _, cert := range append(issuers, leaf) {
		equal(t, "signature", cert.SignatureAlgorithm, x509.SHA256WithRSAPSS)
		equal(t, "key size", cert.PublicKey.(*rsa.PublicKey).N.BitLen(), 3072)
		equal(t, "extended key usages and DNS names", len(cert.ExtKeyUsage)+len(cert.DNSNames), 0)
	}
	contains(t, fmt.Sprint(leaf.Subject.Names), "2.5.4.97 NTRDK-12345678")
	contains(t, leaf.Issuer.String(), "OU=Test - cti")
}

func TestHandshakeNeedsTheFullChainAndAnAllowedSuite(t *testing.T) {
	suite := func(id uint16) func(*tls.Config) {
		return func(c *tls.Config) { c.MaxVersion, c.CipherSuites = tls.VersionTLS12, []uint16{id} }
	}
	for _, test := range []struct {
		name    string
		change  func(*tls.Config)
		allowed bool
	}{
		{"defaults", func(*tls.Config) {}, true},
		{"AES-256-GCM", suite(tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384), true},
		{"AES-128-GCM", suite(tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256), true},
		{"ChaCha20", suite(tls.TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256), false},
		{"CBC", suite(tls.TLS_ECDHE_RSA_WITH_AES_128_CBC_SHA), false},
		{"no certificate", func(c *tls.Config) { c.Certificates = nil }, false},
		{"leaf alone", func(c *tls.Config) {
			leaf := c.Certificates[0]
			leaf.Certificate = leaf.Certificate[:1]
			c.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &leaf, nil }
		}, false},
	} {
		t.Run(test.name, func(t *testing.T) {
			inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
				test.change(c.transport.TLSClientConfig)
				_, err := c.try(c.request("GET", "/receipts/", "", nil))
				equal(t, fmt.Sprintf("allowed (%v)", err), err == nil, test.allowed)
			})
		})
	}
}

func TestAPIKeyMustBeKnownAndMatchTheCertificatesCVR(t *testing.T) {
	inBubble(t, sandbox.Options{Systems: twoSystems}, func(t *testing.T, c *client) {
		own, other := c.apiKey, c.box.Credentials("jobcenter").APIKey
		for _, c.apiKey = range []string{"", "Basic eDp5", strings.TrimPrefix(own, "Basic "), other} {
			c.expect(401, c.single(letter(t)))
		}
		equal(t, "letters", len(c.box.Letters()), 0)
		c.apiKey = own
		c.send(c.single(letter(t)))
	})
}

func TestEachSystemHasProductionsBucket(t *testing.T) {
	inBubble(t, sandbox.Options{Systems: twoSystems}, func(t *testing.T, c *client) {
		first := c.call(200, "GET", "/receipts/")
		for name, want := range map[string]string{"Remaining": "59", "Requested-Tokens": "1", "Burst-Capacity": "60", "Replenish-Rate": "30"} {
			equal(t, name, first.Header.Get("X-RateLimit-"+name), want)
		}
		for range 59 {
			c.call(200, "GET", "/receipts/")
		}
		equal(t, "remaining", c.expect(429, c.single(letter(t))).Header.Get("X-RateLimit-Remaining"), "0")
		equal(t, "letters", len(c.box.Letters()), 0)
		c.as("jobcenter").call(200, "GET", "/receipts/")

		time.Sleep(time.Second)
		equal(t, "a second later", c.call(200, "GET", "/receipts/").Header.Get("X-RateLimit-Remaining"), "29")
	})
}

func TestRefusalOfALargeUploadReachesTheClient(t *testing.T) {
	c := start(t, sandbox.Options{})
	c.apiKey = ""
	c.expect(401, c.archive(make([]byte, 8<<20)))
}

func TestEveryAnswerHasATraceparentThatTheLogRepeats(t *testing.T) {
	inBubble(t, sandbox.Options{}, func(t *testing.T, c *client) {
		equal(t, "length on a 404", len(c.call(404, "POST", "/memos").Header.Get("traceparent")), 55)

		const trace = "00-0123456789abcdef0123456789abcdef-"
		r := c.bulk(letters(t, 2)...)
		r.Header.Set("traceparent", trace+"0123456789abcdef-01")
		traceparent := c.expect(201, r).Header.Get("traceparent")
		contains(t, traceparent, trace)
		equal(t, "request", c.box.Requests()[1], sandbox.Request{
			At: time.Now(), System: systemName, Operation: sandbox.OpSendBulk, Status: 201,
			Letters: 2, ContentType: r.Header.Get("Content-Type"), Traceparent: traceparent,
		})
	})
}

func TestLogHoldsNoPersonalDataOrKey(t *testing.T) {
	var log bytes.Buffer
	inBubble(t, sandbox.Options{Log: slog.New(slog.NewTextHandler(&log, nil))}, func(t *testing.T, c *client) {
		c.send(c.single(letter(t, to(sandbox.ExemptCPR))))
		c.call(404, "GET", "/contacts/"+sandbox.ExemptCPR)
		contains(t, log.String(), "operation=send status=201")
		for _, private := range []string{sandbox.ExemptCPR, "Afgørelse", strings.TrimPrefix(c.apiKey, "Basic ")} {
			equal(t, "log has "+private, strings.Contains(log.String(), private), false)
		}
	})
}

func TestRestartReusesCredentialsAndEnrolsNewSystems(t *testing.T) {
	dir := t.TempDir()
	old := start(t, sandbox.Options{Dir: dir})
	check(t, old.box.Close())
	restarted := start(t, sandbox.Options{Dir: dir, Systems: twoSystems})
	old.box = restarted.box
	old.call(200, "GET", "/receipts/")
	restarted.as("jobcenter").call(200, "GET", "/receipts/")
}

func TestStartNamesWhatIsWrongAndOverwritesNothing(t *testing.T) {
	used, foreign := t.TempDir(), t.TempDir()
	running := start(t, sandbox.Options{Dir: used})
	check(t, os.WriteFile(filepath.Join(foreign, "ca.pem"), []byte("mine"), 0o600))
	one := func(name, cvr string) []sandbox.System { return []sandbox.System{{Name: name, CVR: cvr}} }
	for want, options := range map[string]sandbox.Options{
		"no folder":                  {},
		"negative":                   {Dir: used, Rate: -1},
		"write the name":             {Dir: used, Systems: one("../up", "12345678")},
		"8 digits":                   {Dir: used, Systems: one("skat", "DK123456")},
		"given twice":                {Dir: used, Systems: append(one("skat", "12345678"), one("Skat", "12345678")...)},
		"is for CVR number 12345678": {Dir: used, Systems: one(systemName, "87654321")},
		"use an empty folder":        {Dir: foreign},
		"another control address":    {Dir: used, ControlAddress: strings.TrimPrefix(running.box.ControlURL(), "http://")},
	} {
		_, err := sandbox.Start(options)
		contains(t, fmt.Sprint(err), want)
	}
	equal(t, "ca.pem", string(readFile(t, filepath.Join(foreign, "ca.pem"))), "mine")
}
