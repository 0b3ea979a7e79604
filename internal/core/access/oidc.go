package access

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"

	"golang.org/x/oauth2"

	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/system"
)

// RedirectPath is where the identity provider sends a browser back to, below jwt.sign_in.public_url.
const RedirectPath = "/console/signed-in"

// The ways in which a sign-in at the identity provider fails. The log has the cause.
var (
	ErrProviderDown = errors.New("the identity provider does not answer")
	ErrNotConfirmed = errors.New("the identity provider did not confirm the sign-in")
	ErrNoClient     = fault.New(fault.Forbidden, "Authorization", "has a valid JWT that stands for no client; ask the gateway's operator")
)

// Challenge ties the provider's answer to the browser that asked for it, which keeps it meanwhile.
type Challenge struct {
	State, Nonce string
	// Verifier is the secret of PKCE (RFC 7636).
	Verifier string
}

// HasSignIn reports whether people can sign in at the identity provider.
func (g *Gate) HasSignIn() bool { return g.provider != nil && g.provider.SignIn != nil }

// PublicURL returns the gateway's address as browsers know it, or "" without [Gate.HasSignIn].
func (g *Gate) PublicURL() string {
	if !g.HasSignIn() {
		return ""
	}
	return g.provider.SignIn.PublicURL
}

// BeginSignIn returns the address at which a person signs in, by the code flow of OpenID Connect Core 1.0, section 3.1.
func (g *Gate) BeginSignIn(ctx context.Context) (address string, c Challenge, err error) {
	flow, err := g.provider.flow(ctx)
	if err != nil {
		return "", c, ErrProviderDown
	}
	c = Challenge{State: rand.Text(), Nonce: rand.Text(), Verifier: oauth2.GenerateVerifier()}
	return flow.AuthCodeURL(c.State, oauth2.SetAuthURLParam("nonce", c.Nonce), oauth2.S256ChallengeOption(c.Verifier)), c, nil
}

// FinishSignIn exchanges the provider's code for the token of a new session. The ID token only proves who signed
// in just now, so the session outlives it.
func (g *Gate) FinishSignIn(ctx context.Context, c Challenge, code string) (session string, err error) {
	p, err := g.provider.redeem(ctx, c, code)
	if err == nil {
		return g.startSession(ctx, p, SessionLength)
	}
	g.provider.log.Warn("a sign-in failed", "error", err)
	_, unreachable := errors.AsType[*url.Error](err)
	switch {
	case errors.Is(err, ErrNoClient):
		return "", ErrNoClient
	case unreachable, errors.Is(err, errNoKeys):
		return "", ErrProviderDown
	}
	return "", ErrNotConfirmed
}

// redeem exchanges a code for an ID token, and checks that by section 3.1.3.7.
func (p *provider) redeem(ctx context.Context, c Challenge, code string) (proof, error) {
	call, end := p.calls.Begin(ctx, system.RedeemCode, "", "")
	text, err := p.exchange(call, code, c.Verifier)
	if errors.Is(err, errBadCode) {
		end(system.ErrUndecided) // anyone can bring a code that is old or made up
	} else {
		end(err)
	}
	if err != nil {
		return proof{}, err
	}
	token, err := p.verify(ctx, text, p.SignIn.ClientID)
	if err != nil {
		return proof{}, fmt.Errorf("the ID token was refused: %w", err)
	}
	switch party := textClaim(token, "azp"); {
	case textClaim(token, "nonce") != c.Nonce:
		return proof{}, errors.New("the ID token has the nonce of another sign-in")
	case party != "" && party != p.SignIn.ClientID:
		return proof{}, errors.New("the ID token was issued to another client_id")
	case token.Subject() == "":
		return proof{}, errors.New("the ID token has no sub")
	}
	who, err := p.proofOf(token, p.SignIn.ClientID)
	if err != nil {
		return who, fmt.Errorf("the ID token has the claims %.40q: %w", slices.Sorted(maps.Keys(token.PrivateClaims())), err)
	}
	return who, nil
}

var (
	errBadCode   = errors.New("the provider does not know the code, or it has been used")
	errBadClient = errors.New("the provider refuses the client_id or the client_secret; copy them again from the provider")
)

// exchange returns the ID token for a code. Its errors quote no answer, which may hold a token.
func (p *provider) exchange(ctx context.Context, code, verifier string) (idToken string, err error) {
	flow, err := p.flow(ctx)
	if err != nil {
		return "", err
	}
	ctx, cancel := context.WithTimeout(context.WithValue(ctx, oauth2.HTTPClient, p.web), 2*fetchTimeout)
	defer cancel()
	tokens, err := flow.Exchange(ctx, code, oauth2.VerifierOption(verifier))
	refusal, refused := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case refused && refusal.ErrorCode == "invalid_grant":
		return "", errBadCode
	case refused && (refusal.ErrorCode == "invalid_client" || refusal.ErrorCode == "unauthorized_client" || refusal.Response.StatusCode == http.StatusUnauthorized):
		return "", errBadClient
	case refused:
		return "", fmt.Errorf("the provider's token endpoint answered %d %.40q", refusal.Response.StatusCode, refusal.ErrorCode)
	case err != nil:
		return "", err
	}
	idToken, _ = tokens.Extra("id_token").(string)
	if idToken == "" {
		return "", errors.New("the provider gave no ID token; allow the scope openid for this client_id")
	}
	return idToken, nil
}

func (p *provider) flow(ctx context.Context) (*oauth2.Config, error) {
	m, err := p.metadata(ctx)
	if err != nil {
		return nil, err
	}
	style := oauth2.AuthStyleInHeader
	if p.SignIn.ClientSecret == "" || slices.Contains(m.AuthMethods, "client_secret_post") && !slices.Contains(m.AuthMethods, "client_secret_basic") {
		style = oauth2.AuthStyleInParams
	}
	return &oauth2.Config{ClientID: p.SignIn.ClientID, ClientSecret: string(p.SignIn.ClientSecret), Scopes: p.SignIn.Scopes,
		RedirectURL: p.SignIn.PublicURL + RedirectPath, Endpoint: oauth2.Endpoint{AuthURL: m.AuthorizationURL, TokenURL: m.TokenURL, AuthStyle: style}}, nil
}

// CheckSignIn fetches the provider's metadata, and offers it a made-up code to learn whether it refuses the client's
// secret. A provider that looks at the code first lets a wrong secret pass.
func (g *Gate) CheckSignIn(ctx context.Context) error {
	if _, err := g.provider.discover(ctx); err != nil {
		return err
	}
	_, err := g.provider.exchange(ctx, rand.Text(), oauth2.GenerateVerifier())
	if _, unreachable := errors.AsType[*url.Error](err); unreachable || errors.Is(err, errBadClient) {
		return err
	}
	return nil
}
