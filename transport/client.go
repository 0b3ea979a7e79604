// Package transport speaks Digital Post's wire protocols: the REST API over mutual
// TLS, with its rate limit and its OCES certificates, and the SFTP server.
//
// It stores nothing, and only [Probe] retries. A failed call returns an [*Error]
// that says why, and whether the request may have arrived all the same.
package transport

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
)

// Options describe one system as registered in Administrativ Adgang.
type Options struct {
	// URL is the API's base, ending in /apis/v1.
	URL string
	// Certificate is the OCES certificate with its chain; see [LoadCertificate].
	Certificate tls.Certificate
	// APIKey may have "Basic" before it, and line breaks in it.
	APIKey string
	// RootCAs are trusted for Digital Post's web certificate. Nil means the machine's.
	RootCAs *x509.CertPool
	// Proxy is an outbound proxy. Nil means the one in HTTPS_PROXY, if any.
	Proxy *url.URL
	// StallTimeout ends a call in which no byte moves for this long. Zero means two minutes.
	StallTimeout time.Duration
	// DialContext, if set, opens the connections.
	DialContext func(ctx context.Context, network, address string) (net.Conn, error)
}

// Client calls the REST API as one system, paced by that system's rate limit.
// It is safe for concurrent use.
type Client struct {
	base          string
	authorization func() string // a func, so that printing a Client shows no key
	transport     *http.Transport
	limiter       *limiter
	skew          atomic.Pointer[time.Duration]
}

// NewClient checks the options. It opens no connection.
func NewClient(o Options) (*Client, error) {
	if u, err := url.Parse(o.URL); err != nil || u.Scheme != "https" || u.Host == "" || u.User != nil || strings.ContainsAny(o.URL, "?#") {
		return nil, errors.New("the URL must have the form https://HOST/apis/v1")
	}
	if len(o.Certificate.Certificate) == 0 || o.Certificate.PrivateKey == nil {
		return nil, errors.New("the OCES certificate or its private key is missing")
	}
	if o.StallTimeout < 0 {
		return nil, errors.New("the stall timeout must not be negative")
	}
	header, err := authorization(o.APIKey)
	if err != nil {
		return nil, err
	}
	stall := cmp.Or(o.StallTimeout, 2*time.Minute)
	t := &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		OnProxyConnectResponse: proxyRefusal,
		DialContext:            watchedDialer(o.DialContext, stall),
		Protocols:              new(http.Protocols),
		TLSClientConfig: &tls.Config{
			RootCAs:    o.RootCAs,
			MinVersion: tls.VersionTLS12,
			// The cipher suites that Digital Post allows (14.2.1). Go does not let the suites of TLS 1.3 be
			// chosen; the server picks among them.
			CipherSuites: []uint16{tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384, tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256},
			// If the Certificates field were used, Go would send no certificate when the server's list of CAs
			// lacks our issuer.
			GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &o.Certificate, nil },
		},
		MaxResponseHeaderBytes: 256 << 10,
		MaxIdleConnsPerHost:    16,
		IdleConnTimeout:        stall / 4,
		ExpectContinueTimeout:  time.Second,
	}
	t.Protocols.SetHTTP1(true) // HTTP/1.1 only (2.6.1.1)
	if o.Proxy != nil {
		t.Proxy = http.ProxyURL(o.Proxy)
	}
	return &Client{base: strings.TrimRight(o.URL, "/"), authorization: func() string { return header }, transport: t, limiter: newLimiter()}, nil
}

// Close closes idle connections.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// ClockSkew returns how far this machine's clock was ahead of Digital Post's at its
// last answer, to within a second or two. It is unknown until there has been one.
func (c *Client) ClockSkew() (skew time.Duration, known bool) {
	if last := c.skew.Load(); last != nil {
		return *last, true
	}
	return 0, false
}

type request struct {
	method, path string
	priority     priority
	accept       string // JSON if empty
	contentType  string
	body         io.Reader
	size         int64
	// ifMatch is the version that the call may change.
	ifMatch string
	// entries is how many the answer's lists may have, if more than usual.
	entries int
}

func jsonRequest[T any](method, path string, value T) (request, error) {
	body, err := json.Marshal(value)
	if err != nil {
		return request{}, networkError(err, false)
	}
	return request{method: method, path: path, priority: ordinary, contentType: "application/json", body: bytes.NewReader(body), size: int64(len(body))}, nil
}

// do makes one call, and returns its answer only if that is a 2xx. It follows no
// redirect, which would carry letters and the key to another address.
func (c *Client) do(ctx context.Context, r request) (*http.Response, error) {
	var written atomic.Bool
	var used atomic.Pointer[net.Conn]
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		GotConn:      func(info httptrace.GotConnInfo) { used.Store(&info.Conn) },
		WroteHeaders: func() { written.Store(true) },
	})
	req, err := http.NewRequestWithContext(ctx, r.method, c.base+r.path, nil)
	if err != nil {
		return nil, networkError(err, false)
	}
	req.Header.Set("Authorization", c.authorization())
	req.Header.Set("Accept", cmp.Or(r.accept, "application/json"))
	req.Header.Set("User-Agent", "postbud")
	if r.ifMatch != "" {
		req.Header.Set("If-Match", r.ifMatch)
	}
	if r.body != nil {
		req.Body, req.ContentLength = io.NopCloser(r.body), r.size
		req.Header.Set("Content-Type", r.contentType)
	}
	if r.size > 1<<20 {
		// Otherwise an early 401 or 429 is seen as a broken upload.
		req.Header.Set("Expect", "100-continue")
	}
	if err := c.limiter.wait(ctx, r.priority); err != nil {
		return nil, networkError(err, false)
	}
	resp, err := c.transport.RoundTrip(req)
	if conn := used.Load(); conn != nil && errors.Is(err, net.ErrClosed) {
		err = whyClosed(*conn, err)
	}
	if err != nil {
		return nil, networkError(err, written.Load())
	}
	c.limiter.observe(resp)
	if date, err := http.ParseTime(resp.Header.Get("Date")); err == nil {
		c.skew.Store(new(time.Since(date)))
	}
	if resp.StatusCode/100 != 2 {
		defer discard(resp)
		return nil, statusError(resp)
	}
	return resp, nil
}

func unusableAnswer(resp *http.Response, err error) *Error {
	return &Error{Reason: NoAnswer, Status: resp.StatusCode, Traceparent: traceparent(resp), Err: err}
}

// unusableContent is the error of a 2xx that could be read, and does not say what it must.
func unusableContent(why string) *Error {
	return &Error{Reason: NoAnswer, Status: http.StatusOK, Err: errors.New(why)}
}

// isID reports whether one of Digital Post's ids is a UUID of any version, in the usual form.
func isID(id string) bool { return len(id) == 36 && uuid.Validate(id) == nil }

// discard reads what little is left of an answer, so that its connection can be used again.
func discard(resp *http.Response) {
	_, _ = io.CopyN(io.Discard, resp.Body, 4<<10)
	resp.Body.Close()
}
