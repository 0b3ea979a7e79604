package transport

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/internal/testkit/memnet"
)

const (
	apiKey           = "c3lzdGVtOmh1bnRlcjI=" // system:hunter2
	messageUUID      = "B6FCB074-2843-4F66-8481-682715232AC9"
	transmissionID   = "5f0c2b1e-7a44-4c0d-9e55-0d6f3a1b2c3d"
	trace            = "00-0123456789abcdef0123456789abcdef-0123456789abcdef-01"
	technicalReceipt = `{"transmissionId":"` + transmissionID + `","receiptStatus":"RECEIVED"}`
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func mentions(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got the error %v, want one with %q", err, want)
	}
}

func failed(t *testing.T, err error, want Reason) *Error {
	t.Helper()
	failure, ok := errors.AsType[*Error](err)
	if !ok || failure.Reason != want {
		t.Fatalf("got %#v (%v), want the reason %s", err, err, want)
	}
	return failure
}

// identity is a certificate and its key.
type identity struct {
	*x509.Certificate
	key crypto.Signer
}

func ecKey() crypto.Signer { return must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)) }

// issue makes a certificate that is valid by the real clock and by synctest's.
func issue(name string, key crypto.Signer, issuer *identity) *identity {
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: name},
		NotBefore: time.Unix(0, 0), NotAfter: time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC),
		IsCA: strings.HasSuffix(name, "CA"), BasicConstraintsValid: true,
		DNSNames: []string{"post.test"}, IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)},
	}
	if issuer == nil {
		issuer = &identity{template, key}
	}
	der := must(x509.CreateCertificate(rand.Reader, template, issuer.Certificate, key.Public(), issuer.key))
	return &identity{must(x509.ParseCertificate(der)), key}
}

var (
	root     = issue("root CA", ecKey(), nil)
	issuing  = issue("issuing CA", ecKey(), root)
	leaf     = issue("system", ecKey(), issuing)
	stranger = issue("stranger CA", ecKey(), nil)
	// The guide's TLS 1.2 suites need an RSA server.
	web = sync.OnceValue(func() *identity { return issue("web", must(rsa.GenerateKey(rand.Reader, 2048)), root) })
)

func armor(label string, der []byte) string {
	return string(pem.EncodeToMemory(&pem.Block{Type: label, Bytes: der}))
}

func (i *identity) pem() string    { return armor("CERTIFICATE", i.Raw) }
func (i *identity) keyDER() []byte { return must(x509.MarshalPKCS8PrivateKey(i.key)) }
func (i *identity) keyPEM() string { return armor("PRIVATE KEY", i.keyDER()) }

func (i *identity) pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(i.Certificate)
	return pool
}

// file writes a file and returns its path, or "" for no content.
func file(t *testing.T, content string) string {
	t.Helper()
	if content == "" {
		return ""
	}
	path := filepath.Join(t.TempDir(), "oces")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func validOptions() Options {
	return Options{
		URL: "https://post.test/apis/v1/", APIKey: apiKey, RootCAs: root.pool(),
		Certificate: tls.Certificate{Certificate: [][]byte{leaf.Raw, issuing.Raw}, PrivateKey: leaf.key},
	}
}

// wire is both ends of a network in memory. A test may change them before start.
type wire struct {
	t       *testing.T
	network memnet.Network
	options Options
	server  *tls.Config
}

// onWire runs a subtest under synctest's clock.
func onWire(t *testing.T, name string, test func(*testing.T, *wire)) {
	server := tls.Certificate{Certificate: [][]byte{web().Raw}, PrivateKey: web().key}
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) {
			w := &wire{t: t, options: validOptions(), server: &tls.Config{
				Certificates: []tls.Certificate{server}, NextProtos: []string{"h2", "http/1.1"},
				ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: root.pool(),
			}}
			w.options.DialContext = w.network.DialContext
			test(t, w)
		})
	})
}

func (w *wire) serve(l net.Listener, handler http.HandlerFunc) {
	server := &http.Server{Handler: handler, ErrorLog: log.New(io.Discard, "", 0)}
	go server.Serve(l)
	w.t.Cleanup(func() {
		server.Close()
		time.Sleep(time.Minute) // net/http lingers on a connection with an unread body
	})
}

// client returns a client that uses no proxy from the environment.
func (w *wire) client() *Client {
	c := must(NewClient(w.options))
	if w.options.Proxy == nil {
		c.transport.Proxy = nil
	}
	w.t.Cleanup(c.Close)
	return c
}

func (w *wire) start(handler http.HandlerFunc) *Client {
	w.serve(tls.NewListener(must(w.network.Listen("tcp", ":443")), w.server), handler)
	return w.client()
}

func answer(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		io.Copy(io.Discard, r.Body)
		w.Header().Set("Traceparent", trace)
		w.WriteHeader(status)
		io.WriteString(w, body)
	}
}

var accept = answer(http.StatusCreated, technicalReceipt)

func letter(size int) Transmission {
	return Transmission{MessageUUID: messageUUID, Body: strings.NewReader(strings.Repeat("x", size)), Size: int64(size)}
}

func send(t *testing.T, c *Client) error {
	_, err := c.Send(t.Context(), letter(10))
	return err
}
