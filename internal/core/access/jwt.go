package access

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"time"

	"github.com/lestrrat-go/jwx/v2/jwk"
	"github.com/lestrrat-go/jwx/v2/jws"
	"github.com/lestrrat-go/jwx/v2/jwt"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/system"
)

const (
	// The provider's keys are fetched again at this age, or for a key id that they lack.
	keysFresh = 10 * time.Minute
	// While it does not answer, they are used until this age.
	keysUsable = 24 * time.Hour
	// minFetchInterval keeps made-up key ids from becoming load on the provider.
	minFetchInterval = 30 * time.Second
	clockSkew        = time.Minute
)

// provider checks the JWTs of an identity provider.
type provider struct {
	*config.JWT
	clients []config.Client
	web     *http.Transport
	calls   *system.Calls
	log     *slog.Logger
	// cache is the keys and their lock in one: a goroutine takes the value out, and puts it back when done. Unlike a
	// mutex, the wait for it can be cancelled.
	cache chan cachedKeys
}

type cachedKeys struct {
	set            jwk.Set
	fetched, tried time.Time
}

func newProvider(c *config.Config, calls *system.Calls, dial system.Dialer, log *slog.Logger) (*provider, error) {
	roots, err := system.Roots(c.JWT.CAFile)
	p := &provider{JWT: c.JWT, clients: c.Clients, calls: calls, log: log, cache: make(chan cachedKeys, 1), web: &http.Transport{Proxy: http.ProxyFromEnvironment,
		DialContext: dial, TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}, DisableKeepAlives: true}}
	p.cache <- cachedKeys{set: jwk.NewSet()}
	return p, err
}

func (p *provider) identify(ctx context.Context, text string) (Caller, error) {
	message, err := jws.Parse([]byte(text), jws.WithCompact())
	if err != nil {
		return Caller{}, unauthenticated("has a token that is neither a client's nor a well-formed JWT")
	}
	header := message.Signatures()[0].ProtectedHeaders()
	if !slices.Contains(p.Algorithms, header.Algorithm().String()) {
		return Caller{}, unauthenticated(fmt.Sprintf("has a JWT that is not signed with one of %v", p.Algorithms))
	}
	key, err := p.key(ctx, header.KeyID())
	if err != nil {
		return Caller{}, err
	}
	if meant := key.Algorithm().String(); meant != "" && meant != header.Algorithm().String() || key.KeyUsage() == string(jwk.ForEncryption) {
		return Caller{}, unauthenticated("has a JWT whose key is for another use")
	}
	token, err := jwt.ParseString(text, jwt.WithKey(header.Algorithm(), key), jwt.WithValidate(false))
	if err != nil {
		return Caller{}, unauthenticated("has a JWT whose signature is wrong")
	}
	if err := p.validate(token); err != nil {
		return Caller{}, err
	}
	for i, c := range p.clients {
		if c.JWT != nil && hasClaim(token, c.JWT) {
			return Caller{&p.clients[i], fmt.Sprintf("%.256s", token.Subject())}, nil
		}
	}
	return Caller{}, fault.New(fault.Forbidden, "Authorization", "has a valid JWT that stands for no client; ask the gateway's operator")
}

func (p *provider) validate(token jwt.Token) error {
	switch err := jwt.Validate(token, jwt.WithIssuer(p.Issuer), jwt.WithAudience(p.Audience), jwt.WithAcceptableSkew(clockSkew)); {
	case token.Expiration().Unix() <= 0:
		return unauthenticated("has a JWT with no expiry")
	case errors.Is(err, jwt.ErrTokenExpired()):
		return unauthenticated("has a JWT that has expired; fetch a new one")
	case errors.Is(err, jwt.ErrInvalidIssuer()):
		return unauthenticated("has a JWT from another issuer than " + p.Issuer)
	case errors.Is(err, jwt.ErrInvalidAudience()):
		return unauthenticated("has a JWT for another audience than " + p.Audience)
	case err != nil:
		return unauthenticated("has a JWT that is not valid yet; check the clocks")
	}
	return nil
}

func hasClaim(token jwt.Token, c *config.Claim) bool {
	switch value, _ := token.Get(c.Name); value := value.(type) {
	case string:
		return value == string(c.Value)
	case []string:
		return slices.Contains(value, string(c.Value))
	case []any:
		return slices.Contains(value, any(string(c.Value)))
	}
	return false
}

// key returns the provider's key with an id.
func (p *provider) key(ctx context.Context, id string) (jwk.Key, error) {
	var c cachedKeys
	select {
	case c = <-p.cache:
		defer func() { p.cache <- c }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if _, known := c.set.LookupKeyID(id); (!known || time.Since(c.fetched) > keysFresh) && time.Since(c.tried) >= minFetchInterval {
		call, end := p.calls.Begin(context.WithoutCancel(ctx), system.FetchKeys, "", "")
		set, err := p.fetch(call)
		end(err)
		c.tried = time.Now()
		if err != nil {
			p.log.Warn("the identity provider's keys were not fetched", "error", err)
		} else {
			c.set, c.fetched = set, c.tried
		}
	}
	key, known := c.set.LookupKeyID(id)
	switch {
	case time.Since(c.fetched) > keysUsable:
		return nil, fault.New(fault.Unavailable, "Authorization", "cannot be checked, since the identity provider does not answer; try again")
	case !known:
		return nil, unauthenticated("has a JWT whose kid is not among the identity provider's keys")
	}
	return key, nil
}

func (p *provider) fetch(ctx context.Context) (jwk.Set, error) {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, p.JWKSURL, nil)
	if err != nil {
		return nil, err
	}
	resp, err := p.web.RoundTrip(req)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("jwks_url answered %d", resp.StatusCode)
	}
	return readKeys(resp.Body)
}

// Limits on a provider's key set. A key has some ten values.
const (
	maxKeySet       = 1 << 20
	maxKeySetValues = 5000
)

func readKeys(body io.Reader) (jwk.Set, error) {
	text, err := io.ReadAll(io.LimitReader(body, maxKeySet+1))
	if err != nil {
		return nil, err
	}
	if len(text) > maxKeySet || bytes.Count(text, []byte(","))+bytes.Count(text, []byte("{")) > maxKeySetValues {
		return nil, fmt.Errorf("jwks_url holds over 1 MiB or %d values", maxKeySetValues)
	}
	set, err := jwk.Parse(text, jwk.WithIgnoreParseError(true))
	if err != nil || set.Len() == 0 {
		return nil, errors.New("jwks_url holds no keys; give the jwks_uri from the provider's openid-configuration")
	}
	return set, nil
}

// CheckProvider fetches the identity provider's keys, if there is one, and counts them.
func (g *Gate) CheckProvider(ctx context.Context) (int, error) {
	if g.provider == nil {
		return 0, nil
	}
	set, err := g.provider.fetch(ctx)
	if err != nil {
		return 0, err
	}
	return set.Len(), nil
}
