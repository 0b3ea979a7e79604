package sandbox

import (
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const callbackTimeout = 10 * time.Second

// SetCallback registers a system's endpoints: base+"/memos", "/notifications" and "/receipts".
// Until then, every call to the system fails. It panics if there is no such system, or if
// base is not an https URL.
func (s *Sandbox) SetCallback(system, base string) {
	sys := s.mustFind(system)
	if err := checkCallback(base); err != nil {
		panic("sandbox: " + err.Error())
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	sys.callback = strings.TrimSuffix(base, "/")
}

func checkCallback(base string) error {
	if u, err := url.Parse(base); err != nil || u.Scheme != "https" || u.Host == "" || strings.ContainsAny(base, "?#") {
		return errors.New("the callback must be an https URL with no query, such as https://127.0.0.1:8443/digital-post/borgerservice")
	}
	return nil
}

// newCaller returns the client that calls systems (16.1.5). It trusts the sandbox's CA alone.
func newCaller(a *authority, own tls.Certificate, dial func(ctx context.Context, network, address string) (net.Conn, error)) *http.Client {
	roots := x509.NewCertPool()
	roots.AddCert(a.webCA)
	return &http.Client{
		Timeout:       callbackTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			// net/http goes on dialling and shaking hands after a request has timed out, so both need their own timeout.
			DialContext: func(ctx context.Context, network, address string) (net.Conn, error) {
				ctx, cancel := context.WithTimeout(ctx, callbackTimeout)
				defer cancel()
				return dial(ctx, network, address)
			},
			TLSHandshakeTimeout: callbackTimeout,
			IdleConnTimeout:     callbackTimeout,
			TLSClientConfig: &tls.Config{
				RootCAs:              roots,
				CipherSuites:         cipherSuites,
				GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &own, nil },
			},
		},
	}
}

// callBack posts the parts as one body, and reports whether the system answered 200, 201 or 202.
func (s *Sandbox) callBack(sys *system, path, contentType string, parts ...[]byte) bool {
	s.mu.Lock()
	base := sys.callback
	s.mu.Unlock()
	err := errors.New("the system has no callback; set one")
	if base != "" {
		err = s.post(base+path, contentType, parts)
	}
	if err != nil {
		s.options.Log.Warn("callback failed", "system", sys.Name, "path", path, "error", err)
		return false
	}
	s.options.Log.Info("callback", "system", sys.Name, "path", path)
	return true
}

func (s *Sandbox) post(target, contentType string, parts [][]byte) error {
	var readers []io.Reader
	var length int64
	for _, part := range parts {
		readers, length = append(readers, bytes.NewReader(part)), length+int64(len(part))
	}
	var body io.Reader = http.NoBody
	if length > 0 {
		body = io.MultiReader(readers...)
	}
	r, err := http.NewRequestWithContext(s.ctx, http.MethodPost, target, body)
	if err != nil {
		return err
	}
	r.ContentLength = length
	r.Header.Set("Content-Type", contentType)
	got, err := s.caller.Do(r)
	if err != nil {
		return err
	}
	defer got.Body.Close()
	switch got.StatusCode {
	case http.StatusOK, http.StatusCreated, http.StatusAccepted: // 10.9 and 10.11: not 204
		return nil
	}
	return fmt.Errorf("the answer was %d; only 200, 201 and 202 count", got.StatusCode)
}
