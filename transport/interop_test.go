//go:build interop

package transport

import (
	"bufio"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"io"
	"net/http"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/testkit/interop"
)

func TestInteropARealOCES3CertificateGivesItsCVR(t *testing.T) {
	c := must(ReadCertificates(interop.Shared(t, "samples/oces3-test-leaf.crt")))[0]
	equal(t, "CVR", CVR(c), "19552101")
	equal(t, "signature", c.SignatureAlgorithm, x509.SHA256WithRSAPSS)
}

func TestInteropFilesWrittenByOpenSSLAreRead(t *testing.T) {
	openssl := interop.Program(t, "openssl")
	system := issue("system", web().key, issuing)
	chain, key := file(t, system.pem()+issuing.pem()), file(t, system.keyPEM())
	for command, refusal := range map[string]string{
		"pkcs12 -export":                 "",
		"pkcs12 -export -legacy":         "",
		"pkcs12 -export -macalg sha512":  "",
		"pkcs8 -topk8":                   "",
		"pkcs8 -topk8 -outform DER":      "",
		"pkcs8 -topk8 -v2 des3":          "",
		"pkcs8 -topk8 -scrypt":           "",
		"pkcs8 -topk8 -v1 PBE-SHA1-3DES": "openssl pkcs8 -topk8",
		"rsa -traditional -aes256":       "old encryption",
	} {
		t.Run(command, func(t *testing.T) {
			out := filepath.Join(t.TempDir(), "out")
			args := append(strings.Fields(command), "-passout", "pass:"+password, "-out", out)
			certFile, keyFile, input := chain, out, []string{"-in", key}
			if args[0] == "pkcs12" {
				certFile, keyFile, input = out, "", []string{"-in", chain, "-inkey", key}
			}
			interop.Run(t, openssl, append(args, input...)...)
			c, err := LoadCertificate(certFile, keyFile, password)
			if refusal != "" {
				mentions(t, err, refusal)
				return
			}
			equal(t, "error", err, nil)
			equal(t, "chain", chainOf(c), "system, issuing CA")
			_, err = LoadCertificate(certFile, keyFile, "hunter2")
			mentions(t, err, "wrong password")
		})
	}
}

// openSSLServer runs s_server, which answers any GET with a page about the connection.
func openSSLServer(t *testing.T, flags string) (address string) {
	args := append(strings.Fields("s_server -accept 127.0.0.1:0 -www -Verify 3 -verify_return_error "+flags),
		"-cert", file(t, web().pem()+web().keyPEM()), "-CAfile", file(t, root.pem()))
	cmd := exec.CommandContext(t.Context(), interop.Program(t, "openssl"), args...)
	out := must(cmd.StdoutPipe())
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { cmd.Wait() })
	for lines := bufio.NewScanner(out); lines.Scan(); {
		if address, ok := strings.CutPrefix(lines.Text(), "ACCEPT "); ok {
			return address
		}
	}
	t.Fatal("s_server did not start")
	return ""
}

func TestInteropOpenSSLAgreesOnEachOfTheGuidesSuites(t *testing.T) {
	system := issue("system", must(rsa.GenerateKey(rand.Reader, 3072)), issuing) // OCES3's kind of key
	get := func(t *testing.T, flags string, chain ...[]byte) (string, error) {
		o := validOptions()
		o.URL, o.StallTimeout = "https://"+openSSLServer(t, flags)+"/apis/v1", 20*time.Second
		o.Certificate.Certificate, o.Certificate.PrivateKey = chain, system.key
		c := must(NewClient(o))
		defer c.Close()
		resp, err := c.do(t.Context(), request{method: http.MethodGet, path: "/"})
		if err != nil {
			return "", err
		}
		defer resp.Body.Close()
		page, err := io.ReadAll(resp.Body)
		return string(page), err
	}
	for suite, flags := range map[string]string{
		"TLS_AES_256_GCM_SHA384":      "-tls1_3 -ciphersuites ",
		"TLS_AES_128_GCM_SHA256":      "-tls1_3 -ciphersuites ",
		"ECDHE-RSA-AES256-GCM-SHA384": "-tls1_2 -cipher ",
		"ECDHE-RSA-AES128-GCM-SHA256": "-tls1_2 -cipher ",
	} {
		t.Run(suite, func(t *testing.T) {
			page, err := get(t, flags+suite, system.Raw, issuing.Raw)
			equal(t, "error", err, nil)
			for _, want := range []string{"Cipher is " + suite, "Verify return code: 0 (ok)", "CN=system"} {
				equal(t, "the page has "+want, strings.Contains(page, want), true)
			}
		})
	}
	t.Run("another suite", func(t *testing.T) {
		_, err := get(t, "-tls1_2 -cipher ECDHE-RSA-AES128-SHA", system.Raw, issuing.Raw)
		mentions(t, failed(t, err, Unreachable), "handshake failure")
	})
	t.Run("no chain", func(t *testing.T) {
		_, err := get(t, "-tls1_2", system.Raw)
		failed(t, err, Denied)
	})
}
