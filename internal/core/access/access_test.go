package access

import (
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/fault"
)

func kindOf(err error) fault.Kind {
	if err == nil {
		return ""
	}
	return fault.From(err).Kind
}

// gateWith returns a gate and its two clients, whose tokens are "first" and "second".
func gateWith(t *testing.T, rateLimit int) (g *Gate, office, other *config.Client) {
	c := &config.Config{Clients: []config.Client{
		{Name: "office", TokenSHA256: Hash("first"), RateLimit: rateLimit},
		{Name: "other", TokenSHA256: Hash("second"), RateLimit: rateLimit},
	}}
	g, err := New(c, nil, nil, nil, slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	return g, &c.Clients[0], &c.Clients[1]
}

// admitted counts the requests that the gate lets in before it refuses one. None of them ends.
func admitted(t *testing.T, g *Gate, c *config.Client) (n int) {
	for ; n < 1000; n++ {
		if _, err := g.Enter(c); kindOf(err) == fault.TooMany {
			return n
		}
	}
	t.Fatal("no request was refused as one too many")
	return n
}

func TestOnlyTheTokenItselfIdentifiesAClient(t *testing.T) {
	g, office, other := gateWith(t, 1)
	for token, want := range map[string]*config.Client{"first": office, "second": other, "": nil, "FIRST": nil, Hash("first"): nil, "a.b.c": nil} {
		got, err := g.Identify(t.Context(), token)
		if got.Client != want || (kindOf(err) == fault.Unauthenticated) != (want == nil) {
			t.Errorf("%q: got %v, %v; want %v", token, got.Client, err, want)
		}
	}
}

func TestEachClientHasItsOwnRateWithABurstOfTwoSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, office, other := gateWith(t, 5)
		burst, others := admitted(t, g, office), admitted(t, g, other)
		time.Sleep(time.Second)
		if later := admitted(t, g, office); burst != 10 || others != 10 || later != 5 {
			t.Errorf("admitted %d, %d of another client, and %d a second later; want 10, 10 and 5", burst, others, later)
		}
	})
}

func TestARequestThatEndsMakesRoomForAnother(t *testing.T) {
	g, office, _ := gateWith(t, 1000)
	leave, _ := g.Enter(office)
	beside := admitted(t, g, office)
	leave()
	if after := admitted(t, g, office); beside != maxUnderWay-1 || after != 1 {
		t.Errorf("admitted %d beside the first request, and %d after it", beside, after)
	}
}

func TestALetterBelongsToItsClientAndItsSystemsOperators(t *testing.T) {
	for _, test := range []struct {
		client, system string
		scope          config.Scope
		want           bool
	}{
		{"office", "borgerservice", config.ScopeRead, true},
		{"colleague", "borgerservice", config.ScopeRead, false},
		{"operator", "borgerservice", config.ScopeOperate, true},
		{"operator", "jobcenter", config.ScopeOperate, false},
	} {
		c := &config.Client{Name: test.client, Systems: []string{test.system}, Scopes: []config.Scope{test.scope}}
		if Owns(c, "office", "borgerservice") != test.want {
			t.Errorf("wrong for %+v", test)
		}
	}
}

func TestEveryRequiredScopeIsNeeded(t *testing.T) {
	c := &config.Client{Scopes: []config.Scope{config.ScopeRead, config.ScopeInbox}}
	if err := Require(c, config.ScopeInbox, config.ScopeRead); err != nil {
		t.Error(err)
	}
	if err := Require(c, config.ScopeRead, config.ScopeOperate); kindOf(err) != fault.Forbidden {
		t.Errorf("with one scope of two: %v", err)
	}
}
