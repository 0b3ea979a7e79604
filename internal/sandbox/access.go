package sandbox

import (
	"crypto/subtle"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/time/rate"
)

// cipherSuites are the TLS cipher suites that Digital Post allows (14.2.1).
var cipherSuites = []uint16{
	tls.TLS_AES_256_GCM_SHA384,
	tls.TLS_AES_128_GCM_SHA256,
	tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
	tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
}

// serverTLS trusts the OCES root alone, so a client must send the issuing CA itself.
func serverTLS(a *authority) *tls.Config {
	roots := x509.NewCertPool()
	roots.AddCert(a.root)
	config := &tls.Config{
		Certificates: []tls.Certificate{a.web},
		ClientAuth:   tls.RequireAndVerifyClientCert,
		ClientCAs:    roots,
		MinVersion:   tls.VersionTLS12,
		CipherSuites: cipherSuites,
		NextProtos:   []string{"http/1.1"},
		VerifyConnection: func(state tls.ConnectionState) error {
			if !slices.Contains(cipherSuites, state.CipherSuite) {
				return fmt.Errorf("the cipher suite %s is not allowed; use AES-GCM", tls.CipherSuiteName(state.CipherSuite))
			}
			return nil
		},
	}
	// crypto/tls cannot turn off ChaCha20 in TLS 1.3, and picks it when the client
	// prefers it. Such a client is served TLS 1.2, where the suites can be chosen.
	tls12 := config.Clone()
	tls12.MaxVersion = tls.VersionTLS12
	config.GetConfigForClient = func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
		if prefersChaCha(hello.CipherSuites) {
			return tls12, nil
		}
		return nil, nil
	}
	return config
}

// prefersChaCha follows crypto/tls, which goes by the first suite that it knows.
func prefersChaCha(offered []uint16) bool {
	for _, id := range offered {
		if name := tls.CipherSuiteName(id); strings.HasPrefix(name, "TLS_") {
			return !strings.Contains(name, "_GCM_") && slices.Contains(offered, tls.TLS_CHACHA20_POLY1305_SHA256)
		}
	}
	return false
}

// identify returns the calling system: the API key must be its own, and the certificate must have its
// CVR number (2.6.1.1).
func (s *Sandbox) identify(r *http.Request) (*system, *refusal) {
	key := []byte(r.Header.Get("Authorization"))
	i := slices.IndexFunc(s.systems, func(sys *system) bool {
		return subtle.ConstantTimeCompare(key, []byte(sys.credentials.APIKey)) == 1
	})
	if i < 0 {
		return nil, refuse(http.StatusUnauthorized, `The Authorization header holds no known API key. Send the key with "Basic " before it`)
	}
	if cvr := cvrOf(r.TLS.PeerCertificates[0]); cvr != s.systems[i].CVR {
		return nil, refuse(http.StatusUnauthorized, "The certificate is for CVR number "+cvr+", and the API key belongs to another organisation")
	}
	return s.systems[i], nil
}

const remainingHeader = "X-RateLimit-Remaining"

// takeToken counts a call against a rate limit, sets the X-RateLimit headers (12.1), and reports
// whether the call is allowed.
func takeToken(bucket *rate.Limiter, header http.Header) bool {
	now := time.Now()
	allowed := bucket.AllowN(now, 1)
	// Assigning to the map keeps the guide's spelling, which Set would change.
	set := func(name string, n int) { header[name] = []string{strconv.Itoa(n)} }
	set(remainingHeader, int(bucket.TokensAt(now)))
	set("X-RateLimit-Requested-Tokens", 1)
	set("X-RateLimit-Burst-Capacity", bucket.Burst())
	set("X-RateLimit-Replenish-Rate", int(bucket.Limit()))
	return allowed
}
