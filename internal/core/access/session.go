package access

import (
	"context"
	"crypto/rand"
	"errors"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/store"
)

// SessionLength is the longest that a sign-in to the console lasts.
const SessionLength = 8 * time.Hour

// sessionPrefix begins the token of a session.
const sessionPrefix = "session:"

// proof is what a caller has shown. A session keeps it and not the client's name, so the session
// stands for a client only while the configuration says that this proof does.
type proof struct {
	// TokenSHA256 is set for a client's own token, and the rest for a token from the identity provider.
	TokenSHA256 string       `json:"tokenSHA256,omitempty"`
	Issuer      string       `json:"issuer,omitempty"`
	Audience    string       `json:"audience,omitempty"`
	Claim       config.Claim `json:"claim,omitzero"`
	User        string       `json:"user,omitempty"`
	UserName    string       `json:"userName,omitempty"`
	// expires is when a JWT does. It is zero for a client's own token.
	expires time.Time
}

// StartSession exchanges a client's token or a JWT for the token of a new session, which lasts no longer than the JWT.
func (g *Gate) StartSession(ctx context.Context, token string) (session string, err error) {
	p, err := g.prove(ctx, token)
	if err != nil {
		return "", err
	}
	length := SessionLength
	if !p.expires.IsZero() {
		length = min(length, time.Until(p.expires)+clockSkew)
	}
	return g.startSession(ctx, p, length)
}

func (g *Gate) startSession(ctx context.Context, p proof, length time.Duration) (string, error) {
	session := sessionPrefix + rand.Text()
	return session, g.store.Write(ctx, func(tx *store.Tx) error { return store.AddSession(tx, Hash(session), p, tx.Now.Add(length)) })
}

// EndSession voids one session, on every node.
func (g *Gate) EndSession(ctx context.Context, session string) error {
	return g.store.Write(ctx, func(tx *store.Tx) error { return tx.RemoveSession(Hash(session)) })
}

var errSessionEnded = unauthenticated("has a session that has ended; sign in again")

func (g *Gate) sessionProof(ctx context.Context, session string) (proof, error) {
	p, err := store.ReadSession[proof](g.store.Read(ctx), Hash(session))
	if errors.Is(err, store.ErrNotFound) {
		return p, errSessionEnded
	}
	return p, err
}

// clientOf returns the client that a proof stands for, or nil.
func (g *Gate) clientOf(p proof) *config.Client {
	if p.TokenSHA256 != "" {
		return g.byHash[p.TokenSHA256]
	}
	if g.provider == nil || p.Issuer != g.provider.Issuer {
		return nil
	}
	if p.Audience == g.provider.Audience || g.provider.SignIn != nil && p.Audience == g.provider.SignIn.ClientID {
		return g.byClaim[p.Claim]
	}
	return nil
}
