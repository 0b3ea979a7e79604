// Package access says who a caller is, and what it may see.
//
// A caller shows a client's token, a JWT or the token of a session. Sessions are rows in the store, so one that ends
// is void on every node. An ID token goes through the same checks, key cache and limits as any other JWT, which is why
// OpenID Connect is golang.org/x/oauth2 and those, and not a library with a second verifier.
package access

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/core/system"
)

// maxUnderWay is how many requests one client may have open at a node.
const maxUnderWay = 128

// Gate identifies clients by their tokens, and holds each to its request limits.
type Gate struct {
	byHash   map[string]*config.Client
	byClaim  map[config.Claim]*config.Client
	store    *store.Store
	quotas   map[string]quota
	provider *provider // nil if there is none
}

type quota struct {
	rate     *rate.Limiter
	underWay *semaphore.Weighted
}

// Caller is who a token stands for.
type Caller struct {
	*config.Client
	// User is the subject of a JWT, which tells apart the people who share a client.
	User string
	// UserName is for people to read. It can change, and two people can have the same.
	UserName string
}

// New returns the gate of a configuration. It opens no connection.
func New(c *config.Config, st *store.Store, calls *system.Calls, dial system.Dialer, log *slog.Logger) (_ *Gate, err error) {
	g := &Gate{store: st, byHash: map[string]*config.Client{}, byClaim: map[config.Claim]*config.Client{}, quotas: map[string]quota{}}
	for i, client := range c.Clients {
		g.byHash[client.TokenSHA256] = &c.Clients[i]
		if client.JWT != nil {
			g.byClaim[*client.JWT] = &c.Clients[i]
		}
		g.quotas[client.Name] = quota{rate.NewLimiter(rate.Limit(client.RateLimit), 2*client.RateLimit), semaphore.NewWeighted(maxUnderWay)}
	}
	if c.JWT != nil {
		if g.provider, err = newProvider(c, calls, dial, log); err != nil {
			return nil, fmt.Errorf("jwt: %w", err)
		}
	}
	return g, nil
}

// Hash returns a token as the configuration holds it.
func Hash(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}

// Identify returns who a bearer token stands for.
func (g *Gate) Identify(ctx context.Context, token string) (Caller, error) {
	p, err := g.prove(ctx, token)
	if errors.Is(err, errUnknownToken) && strings.HasPrefix(token, sessionPrefix) {
		p, err = g.sessionProof(ctx, token)
	}
	if err != nil {
		return Caller{}, err
	}
	client := g.clientOf(p)
	if client == nil {
		return Caller{}, errSessionEnded // only a stored proof can be older than the configuration
	}
	return Caller{client, p.User, p.UserName}, nil
}

var errUnknownToken = unauthenticated("has a token that no client has; send the token itself, not its hash")

// prove checks a client's token or a JWT. The look-up is by hash, so its timing tells nothing about any token.
func (g *Gate) prove(ctx context.Context, token string) (proof, error) {
	if hash := Hash(token); g.byHash[hash] != nil {
		return proof{TokenSHA256: hash}, nil
	}
	if g.provider == nil || g.provider.Audience == "" || strings.Count(token, ".") != 2 {
		return proof{}, errUnknownToken
	}
	verified, err := g.provider.verify(ctx, token, g.provider.Audience)
	if err != nil {
		return proof{}, err
	}
	return g.provider.proofOf(verified, g.provider.Audience)
}

func unauthenticated(why string) error { return fault.New(fault.Unauthenticated, "Authorization", why) }

// Enter counts a request against its client's limits. The caller calls leave when it is done.
func (g *Gate) Enter(c *config.Client) (leave func(), err error) {
	q := g.quotas[c.Name]
	if !q.rate.Allow() {
		return nil, fault.New(fault.TooMany, "", fmt.Sprintf("the client may make %d requests a second; slow down, or send a batch", c.RateLimit))
	}
	if !q.underWay.TryAcquire(1) {
		return nil, fault.New(fault.TooMany, "", fmt.Sprintf("the client has %d requests under way; wait for one to end", maxUnderWay))
	}
	return func() { q.underWay.Release(1) }, nil
}
