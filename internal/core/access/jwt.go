package access

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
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
	fetchTimeout     = 5 * time.Second
)

// provider checks the JWTs of an identity provider.
type provider struct {
	*config.JWT
	clients []config.Client
	web     *http.Client
	calls   *system.Calls
	log     *slog.Logger
	// cache is the keys and their lock in one: a goroutine takes the value out, and puts it back when done. Unlike a
	// mutex, the wait for it can be cancelled.
	cache chan cachedKeys
	// discovered is nil until the provider's metadata has been fetched.
	discovered atomic.Pointer[metadata]
}

type cachedKeys struct {
	set            jwk.Set
	fetched, tried time.Time
}

func newProvider(c *config.Config, calls *system.Calls, dial system.Dialer, log *slog.Logger) (*provider, error) {
	roots, err := system.Roots(c.JWT.CAFile)
	web := &http.Client{
		Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DialContext: dial, DisableKeepAlives: true,
			TLSClientConfig: &tls.Config{RootCAs: roots, MinVersion: tls.VersionTLS12}},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	p := &provider{JWT: c.JWT, clients: c.Clients, calls: calls, log: log, cache: make(chan cachedKeys, 1), web: web}
	p.cache <- cachedKeys{set: jwk.NewSet()}
	return p, err
}

// verify checks a JWT's signature, issuer, audience and times.
func (p *provider) verify(ctx context.Context, text, audience string) (jwt.Token, error) {
	message, err := jws.Parse([]byte(text), jws.WithCompact())
	if err != nil {
		return nil, unauthenticated("has a token that is neither a client's nor a well-formed JWT")
	}
	header := message.Signatures()[0].ProtectedHeaders()
	if !slices.Contains(p.Algorithms, header.Algorithm().String()) {
		return nil, unauthenticated(fmt.Sprintf("has a JWT that is not signed with one of %v", p.Algorithms))
	}
	key, err := p.key(ctx, header.KeyID())
	if err != nil {
		return nil, err
	}
	if meant := key.Algorithm().String(); meant != "" && meant != header.Algorithm().String() || key.KeyUsage() == string(jwk.ForEncryption) {
		return nil, unauthenticated("has a JWT whose key is for another use")
	}
	token, err := jwt.ParseString(text, jwt.WithKey(header.Algorithm(), key), jwt.WithValidate(false))
	if err != nil {
		return nil, unauthenticated("has a JWT whose signature is wrong")
	}
	return token, p.validate(token, audience)
}

// proofOf finds the claim of the first client that a verified token stands for.
func (p *provider) proofOf(token jwt.Token, audience string) (proof, error) {
	for _, c := range p.clients {
		if c.JWT != nil && hasClaim(token, c.JWT) {
			return proof{Issuer: p.Issuer, Audience: audience, Claim: *c.JWT, User: fmt.Sprintf("%.256s", token.Subject()),
				UserName: fmt.Sprintf("%.256s", readableName(token)), expires: token.Expiration()}, nil
		}
	}
	return proof{}, ErrNoClient
}

// readableName returns the best name that a token has for its person, or "". AD FS has only the last two claims.
func readableName(token jwt.Token) string {
	return cmp.Or(textClaim(token, "name"), strings.TrimSpace(textClaim(token, "given_name")+" "+textClaim(token, "family_name")),
		textClaim(token, "preferred_username"), textClaim(token, "email"), textClaim(token, "upn"), textClaim(token, "unique_name"))
}

// textClaim returns a claim, or "" if it is missing or is not text.
func textClaim(token jwt.Token, name string) string {
	value, _ := token.Get(name)
	text, _ := value.(string)
	return text
}

func (p *provider) validate(token jwt.Token, audience string) error {
	switch err := jwt.Validate(token, jwt.WithIssuer(p.Issuer), jwt.WithAudience(audience), jwt.WithAcceptableSkew(clockSkew)); {
	case token.Expiration().Unix() <= 0:
		return unauthenticated("has a JWT with no expiry")
	case errors.Is(err, jwt.ErrTokenExpired()):
		return unauthenticated("has a JWT that has expired; fetch a new one")
	case errors.Is(err, jwt.ErrInvalidIssuer()):
		return unauthenticated("has a JWT from another issuer than " + p.Issuer)
	case errors.Is(err, jwt.ErrInvalidAudience()):
		return unauthenticated("has a JWT for another audience than " + audience)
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
		set, err := p.fetchKeys(call)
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
		return nil, errNoKeys
	case !known:
		return nil, unauthenticated("has a JWT whose kid is not among the identity provider's keys")
	}
	return key, nil
}

var errNoKeys = fault.New(fault.Unavailable, "Authorization", "cannot be checked, since the identity provider does not answer; try again")

func (p *provider) fetchKeys(ctx context.Context) (jwk.Set, error) {
	if p.JWKSURL != "" {
		return fetch(ctx, p, "jwks_url", p.JWKSURL, readKeys)
	}
	m, err := p.metadata(ctx)
	if err != nil {
		return nil, err
	}
	return fetch(ctx, p, "the provider's jwks_uri", m.KeysURL, readKeys)
}

// fetch gets one of the provider's documents, which errors call what.
func fetch[T any](ctx context.Context, p *provider, what, address string, read func(io.Reader) (T, error)) (none T, err error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return none, err
	}
	resp, err := p.web.Do(req)
	if errors.Is(err, context.DeadlineExceeded) {
		return none, fmt.Errorf("%s did not come within %v", what, fetchTimeout)
	} else if err != nil {
		return none, err
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return none, fmt.Errorf("%s answered %d", what, resp.StatusCode)
	}
	return read(resp.Body)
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
	set, err := g.provider.fetchKeys(ctx)
	if err != nil {
		return 0, err
	}
	return set.Len(), nil
}
