package delivery

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/note"
	"github.com/postbud/postbud/internal/core/system"
)

// target posts to a back-office address. It uses no proxy and follows no redirect.
type target struct {
	*config.Target
	transport *http.Transport
}

func newTarget(c *config.Target, dial system.Dialer) (*target, error) {
	roots, err := system.Roots(c.CAFile)
	if err != nil {
		return nil, err
	}
	secure := &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}
	if c.CertFile != "" {
		certificate, err := system.Load(c.KeyPair)
		if err != nil {
			return nil, err
		}
		secure.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &certificate, nil }
	}
	// Idle connections are kept for less than servers keep them: a POST on one that
	// is closing fails, and the next attempt may be hours away.
	return &target{c, &http.Transport{DialContext: dial, TLSClientConfig: secure, TLSHandshakeTimeout: c.Timeout,
		MaxIdleConnsPerHost: endpointWorkers, IdleConnTimeout: time.Second}}, nil
}

// Reach connects to an endpoint or a webhook, shakes hands if it uses TLS, and posts nothing.
func Reach(ctx context.Context, c *config.Target, dial system.Dialer) error {
	t, err := newTarget(c, dial)
	if err != nil {
		return err
	}
	u, _ := url.Parse(c.URL) // config has checked it
	conn, err := dial(ctx, "tcp", net.JoinHostPort(u.Hostname(), cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])))
	if err != nil {
		return err
	}
	defer conn.Close()
	if u.Scheme == "http" {
		return nil
	}
	t.transport.TLSClientConfig.ServerName = u.Hostname()
	return tls.Client(conn, t.transport.TLSClientConfig).HandshakeContext(ctx)
}

// call is one POST. A size of -1 is unknown.
type call struct {
	query  string
	header http.Header
	body   io.Reader
	size   int64
}

// post returns nil for a 2xx. Its errors quote neither the URL nor the answer's body.
func (t *target) post(ctx context.Context, c call) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	watchdog := time.AfterFunc(t.Timeout, func() { cancel(note.EndpointSilent.With(t.Timeout.String()).Err()) })
	defer watchdog.Stop()
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, t.URL, progressReader{c.body, func() { watchdog.Reset(t.Timeout) }})
	if err != nil {
		return errors.New("its URL cannot be used")
	}
	req.URL.RawQuery = strings.Trim(req.URL.RawQuery+"&"+c.query, "&")
	req.Header, req.ContentLength = c.header, c.size
	req.Header.Set("User-Agent", "postbud")
	if t.Token != "" {
		req.Header.Set("Authorization", "Bearer "+strings.TrimSpace(string(t.Token)))
	}
	resp, err := t.transport.RoundTrip(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	_, _ = io.CopyN(io.Discard, resp.Body, 4<<10)
	switch resp.StatusCode / 100 {
	case 2:
		return nil
	case 3:
		return note.EndpointRedirected.With(strconv.Itoa(resp.StatusCode)).Err()
	}
	return note.EndpointAnswered.With(strconv.Itoa(resp.StatusCode)).Err()
}

// progressReader calls onRead at each read, so that a timeout can be reset while a body is still being
// sent.
type progressReader struct {
	io.Reader
	onRead func()
}

func (m progressReader) Read(p []byte) (int, error) {
	m.onRead()
	return m.Reader.Read(p)
}
