package access

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"time"

	"github.com/postbud/postbud/internal/core/job"
	"github.com/postbud/postbud/internal/core/system"
)

const maxMetadata = 1 << 20

// metadata is what a provider says of itself (OpenID Connect Discovery 1.0, section 3).
type metadata struct {
	Issuer           string   `json:"issuer"`
	AuthorizationURL string   `json:"authorization_endpoint"`
	TokenURL         string   `json:"token_endpoint"`
	KeysURL          string   `json:"jwks_uri"`
	AuthMethods      []string `json:"token_endpoint_auth_methods_supported"`
}

// Jobs returns the background work. It keeps the provider's metadata fresh, so that an outage
// is on the overview before anyone tries to sign in.
func (g *Gate) Jobs() []job.Job {
	if !g.HasSignIn() {
		return nil
	}
	return []job.Job{{Name: "discovery", Log: g.provider.log, Step: func(ctx context.Context) (time.Time, error) {
		if _, err := g.provider.discover(ctx); err != nil {
			return time.Now().Add(minFetchInterval), nil // the failure is recorded and logged with the call
		}
		return time.Now().Add(time.Minute), nil
	}}}
}

// metadata returns the last metadata that was fetched, or else fetches it.
func (p *provider) metadata(ctx context.Context) (*metadata, error) {
	if m := p.discovered.Load(); m != nil {
		return m, nil
	}
	return p.discover(ctx)
}

func (p *provider) discover(ctx context.Context) (*metadata, error) {
	call, end := p.calls.Begin(ctx, system.Discover, "", "")
	m, err := fetch(call, p, "the provider's openid-configuration", strings.TrimSuffix(p.Issuer, "/")+"/.well-known/openid-configuration", p.readMetadata)
	end(err)
	if err == nil {
		p.discovered.Store(m)
	}
	return m, err
}

func (p *provider) readMetadata(body io.Reader) (*metadata, error) {
	var m metadata
	if err := json.NewDecoder(io.LimitReader(body, maxMetadata)).Decode(&m); err != nil {
		return nil, errors.New("the provider's openid-configuration is not a JSON object of at most 1 MiB; check jwt.issuer, and any proxy on the way")
	}
	if m.Issuer != p.Issuer {
		return nil, fmt.Errorf("the provider calls itself %.200q; jwt.issuer must be exactly that", m.Issuer)
	}
	issuer, err := url.Parse(p.Issuer)
	if err != nil {
		return nil, err
	}
	for _, address := range []string{m.AuthorizationURL, m.TokenURL, m.KeysURL} {
		u, err := url.Parse(address)
		// The configuration allows a plain issuer only on loopback.
		if err != nil || u.Host == "" || u.Scheme != "https" && (u.Scheme != issuer.Scheme || u.Host != issuer.Host) {
			return nil, errors.New("the provider's openid-configuration lacks an https address for authorization, tokens or keys; correct the provider's public address")
		}
	}
	return &m, nil
}
