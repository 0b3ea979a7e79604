// Package access says who a caller is, and what it may see.
package access

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"log/slog"
	"strings"

	"golang.org/x/sync/semaphore"
	"golang.org/x/time/rate"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
	"github.com/postbud/postbud/internal/core/system"
)

// maxUnderWay is how many requests one client may have open at a node.
const maxUnderWay = 128

// Gate identifies clients by their tokens, and holds each to its request limits.
type Gate struct {
	byHash   map[string]*config.Client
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
}

// New returns the gate of a configuration. It opens no connection.
func New(c *config.Config, calls *system.Calls, dial system.Dialer, log *slog.Logger) (_ *Gate, err error) {
	g := &Gate{byHash: map[string]*config.Client{}, quotas: map[string]quota{}}
	for i, client := range c.Clients {
		g.byHash[client.TokenSHA256] = &c.Clients[i]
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

// Identify returns who a bearer token stands for. The look-up is by hash, so its
// timing tells nothing about any token.
func (g *Gate) Identify(ctx context.Context, token string) (Caller, error) {
	if client := g.byHash[Hash(token)]; client != nil {
		return Caller{Client: client}, nil
	}
	if g.provider != nil && strings.Count(token, ".") == 2 {
		return g.provider.identify(ctx, token)
	}
	return Caller{}, unauthenticated("has a token that no client has; send the token itself, not its hash")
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
