package transport

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"sync/atomic"
	"testing"
)

func TestNewClientRefusesUnusableOptions(t *testing.T) {
	for _, address := range []string{"", "post.test/apis/v1", "http://post.test/apis/v1", "https:///apis/v1", "https://a:b@post.test/apis/v1", "https://post.test/apis/v1?", "https://post.test/#/apis/v1"} {
		o := validOptions()
		o.URL = address
		_, err := NewClient(o)
		mentions(t, err, "https://HOST/apis/v1")
	}
	for want, change := range map[string]func(*Options){
		"API key":     func(o *Options) { o.APIKey = "" },
		"certificate": func(o *Options) { o.Certificate = tls.Certificate{} },
		"negative":    func(o *Options) { o.StallTimeout = -1 },
	} {
		o := validOptions()
		change(&o)
		_, err := NewClient(o)
		mentions(t, err, want)
	}
}

func TestOnlyTheGuidesSuitesAreOfferedForTLS12(t *testing.T) {
	onWire(t, "hello", func(t *testing.T, w *wire) {
		w.server.MaxVersion = tls.VersionTLS12
		w.server.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			var names []string
			for _, suite := range slices.Concat(tls.CipherSuites(), tls.InsecureCipherSuites()) {
				if slices.Contains(hello.CipherSuites, suite.ID) && slices.Contains(suite.SupportedVersions, tls.VersionTLS12) {
					names = append(names, suite.Name)
				}
			}
			equal(t, "suites", fmt.Sprint(names), "[TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256 TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384]")
			equal(t, "oldest version", slices.Min(hello.SupportedVersions), tls.VersionTLS12)
			return nil, nil
		}
		equal(t, "error", send(t, w.start(accept)), nil)
	})
}

func TestTheWholeChainIsSentWhateverCAsTheServerNames(t *testing.T) {
	onWire(t, "another CA", func(t *testing.T, w *wire) {
		w.server.ClientAuth, w.server.ClientCAs = tls.RequestClientCert, stranger.pool()
		w.options.Certificate = must(LoadCertificate(file(t, root.pem()+leaf.pem()+issuing.pem()), file(t, leaf.keyPEM()), ""))
		equal(t, "error", send(t, w.start(func(w http.ResponseWriter, r *http.Request) {
			var seen tls.Certificate
			for _, c := range r.TLS.PeerCertificates {
				seen.Certificate = append(seen.Certificate, c.Raw)
			}
			equal(t, "chain", chainOf(seen), "system, issuing CA, root CA")
			accept(w, r)
		})), nil)
	})
}

func TestARefusedCertificateIsDenied(t *testing.T) {
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		onWire(t, tls.VersionName(version), func(t *testing.T, w *wire) {
			w.server.MaxVersion = version
			w.options.Certificate.Certificate = [][]byte{leaf.Raw}
			// Keeping the connection open lets the alert arrive before a write fails.
			l := must(w.network.Listen("tcp", ":443"))
			defer l.Close()
			go func() {
				conn := must(l.Accept())
				defer conn.Close()
				tls.Server(conn, w.server).Handshake()
				io.Copy(io.Discard, conn)
			}()
			mentions(t, failed(t, send(t, w.client()), Denied), "lacks its chain")
		})
	}
}

func TestAnUntrustedServerGetsNothing(t *testing.T) {
	for name, change := range map[string]func(*Options){
		"another CA":   func(o *Options) { o.RootCAs = stranger.pool() },
		"another name": func(o *Options) { o.URL = "https://other.test/apis/v1" },
	} {
		onWire(t, name, func(t *testing.T, w *wire) {
			change(&w.options)
			c := w.start(func(http.ResponseWriter, *http.Request) { t.Error("the request arrived") })
			mentions(t, failed(t, send(t, c), Unreachable), "trusted CA certificates")
		})
	}
}

func TestRedirectsAreNotFollowed(t *testing.T) {
	for _, status := range []int{301, 302, 303, 307, 308} {
		onWire(t, fmt.Sprint(status), func(t *testing.T, w *wire) {
			var calls atomic.Int32
			c := w.start(func(w http.ResponseWriter, r *http.Request) {
				calls.Add(1)
				http.Redirect(w, r, "/elsewhere", status)
			})
			mentions(t, failed(t, send(t, c), ServerError), "check the URL")
			_, err := c.Receipts(t.Context(), 0, 1)
			failed(t, err, ServerError)
			equal(t, "calls", calls.Load(), 2)
		})
	}
}

func TestAnOutboundProxyTunnelsWithoutSeeingTheKey(t *testing.T) {
	through := func(t *testing.T, w *wire, password string) error {
		w.serve(must(w.network.Listen("tcp", ":3128")), func(reply http.ResponseWriter, r *http.Request) {
			equal(t, "request", r.Method+" "+r.RequestURI, "CONNECT post.test:443")
			equal(t, "Authorization", r.Header.Get("Authorization"), "")
			if r.Header.Get("Proxy-Authorization") != "Basic dTpyaWdodA==" { // u:right
				reply.WriteHeader(http.StatusProxyAuthRequired)
				return
			}
			far := must(w.network.DialContext(r.Context(), "tcp", ":8443"))
			defer far.Close()
			near, _, _ := reply.(http.Hijacker).Hijack()
			defer near.Close()
			io.WriteString(near, "HTTP/1.1 200 OK\r\n\r\n")
			go io.Copy(near, far)
			io.Copy(far, near)
		})
		// Only the proxy knows this port.
		w.serve(tls.NewListener(must(w.network.Listen("tcp", ":8443")), w.server), accept)
		w.options.Proxy = &url.URL{Scheme: "http", Host: "proxy.test:3128", User: url.UserPassword("u", password)}
		return send(t, w.client())
	}
	onWire(t, "allowed", func(t *testing.T, w *wire) { equal(t, "error", through(t, w, "right"), nil) })
	onWire(t, "refused", func(t *testing.T, w *wire) {
		err := through(t, w, "hunter2")
		mentions(t, failed(t, err, Unreachable), "the outbound proxy answered 407")
		discreet(t, err)
	})
}
