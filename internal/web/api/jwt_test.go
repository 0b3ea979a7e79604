package api_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	. "github.com/postbud/postbud/internal/testkit/world"
)

const providerPort = 7010

// withProvider adds an identity provider, and clients for its subject "0042" and its role "drift".
func withProvider(s Setup) Setup {
	s.Config += fmt.Sprintf("\njwt: {issuer: https://idp.example, audience: postbud, jwks_url: \"http://127.0.0.1:%d/keys\"}\n", providerPort)
	s.Clients += `  - {name: by-role, jwt: {claim: roles, value: drift}, systems: [borgerservice], scopes: [inbox, operate]}
  - {name: by-subject, jwt: {value: 0042}, systems: [borgerservice]}
`
	return s
}

// provider signs tokens by RFC 7515 with the standard library, so that jwx is not its own judge.
type provider struct {
	*BackOffice
	id  string
	key *ecdsa.PrivateKey
}

func startProvider(w *World) *provider {
	p := &provider{BackOffice: w.BackOffice(providerPort, 500)}
	p.rotate()
	return p
}

var base64URL = base64.RawURLEncoding.EncodeToString

// rotate publishes a new key in place of the old.
func (p *provider) rotate() {
	p.id, p.key = rand.Text(), Must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader))
	point := Must(p.key.PublicKey.Bytes())
	keys := fmt.Sprintf(`{"keys": [{"kty": "unheard-of"}, {"kty": "EC", "crv": "P-256", "kid": %q, "x": %q, "y": %q}]}`, p.id, base64URL(point[1:33]), base64URL(point[33:]))
	p.Does(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, keys) })
}

// unsigned returns a token's first two parts, with one claim changed or, by nil, left out.
func (p *provider) unsigned(algorithm, claim string, value any) string {
	claims := map[string]any{"iss": "https://idp.example", "aud": []string{"other", "postbud"}, "sub": "0042", "exp": time.Now().Add(48 * time.Hour).Unix()}
	claims[claim] = value
	if value == nil {
		delete(claims, claim)
	}
	return base64URL(fmt.Appendf(nil, `{"alg": %q, "kid": %q}`, algorithm, p.id)) + "." + base64URL(Must(json.Marshal(claims)))
}

func (p *provider) token(claim string, value any) string {
	return p.sign(p.unsigned("ES256", claim, value))
}

// tokenOf returns the token of a person with a role.
func (p *provider) tokenOf(subject, role string) string {
	claims := fmt.Appendf(nil, `{"iss": "https://idp.example", "aud": "postbud", "sub": %q, "roles": [%q], "exp": %d}`, subject, role, time.Now().Add(time.Hour).Unix())
	header, _, _ := strings.Cut(p.token("", nil), ".")
	return p.sign(header + "." + base64URL(claims))
}

func (p *provider) sign(text string) string {
	sum := sha256.Sum256([]byte(text))
	r, s, err := ecdsa.Sign(rand.Reader, p.key, sum[:])
	p.OK(err)
	return text + "." + base64URL(append(r.FillBytes(make([]byte, 32)), s.FillBytes(make([]byte, 32))...))
}

func (p *provider) call(token string) Answer {
	return (&Caller{World: p.World, Token: token}).Get("/v1/inbox")
}

func TestAJWTStandsForTheClientThatItsClaimFits(t *testing.T) {
	Run(t, withProvider(WithEndpoints("", "")), func(w *World) {
		p := startProvider(w)
		id := (&Caller{World: w, Token: p.token("", nil)}).Send()
		w.Office.Get("/v1/messages/" + id).Is(404)
		(&Caller{World: w, Token: p.token("scope", "operate")}).Get("/v1/endpoints").Refused(403, "scope operate")

		(&Caller{World: w, Token: p.token("roles", []string{"alle", "drift"})}).Do("POST", "/v1/endpoints/esdh/retry", "").Is(200)
		audit := w.Operator.FeedOf("audit.")[0]
		Equal(w, "who did it", audit.By+" "+audit.User, "by-role 0042")
		Equal(w, "fetches of the keys", len(p.Visited()), 1)
	})
}

func TestAJWTWithAnyFlawIsRefusedByName(t *testing.T) {
	Run(t, withProvider(Setup{}), func(w *World) {
		p := startProvider(w)
		good, other := p.token("", nil), p.token("sub", "somebody")
		mac := hmac.New(sha256.New, Must(p.key.PublicKey.Bytes()))
		mac.Write([]byte(p.unsigned("HS256", "", nil)))
		for _, c := range []struct{ token, words string }{
			{p.token("iss", "https://idp.example.org"), "another issuer"},
			{p.token("iss", nil), "another issuer"},
			{p.token("aud", "esdh"), "another audience"},
			{p.token("aud", nil), "another audience"},
			{p.token("exp", time.Now().Add(-2*time.Minute).Unix()), "has expired"},
			{p.token("exp", nil), "no expiry"},
			{p.token("exp", 0), "no expiry"},
			{p.token("nbf", time.Now().Add(2*time.Minute).Unix()), "not valid yet"},
			{p.unsigned("none", "", nil) + ".", "not signed with"},
			{p.unsigned("HS256", "", nil) + "." + base64URL(mac.Sum(nil)), "not signed with"},
			{p.unsigned("RS256", "", nil) + good[strings.LastIndex(good, "."):], "signature is wrong"},
			{p.unsigned("ES256", "", nil) + other[strings.LastIndex(other, "."):], "signature is wrong"},
			{"a.b.c", "well-formed"},
		} {
			p.call(c.token).Refused(401, c.words)
		}
		p.call(good).Is(200)
	})
}

func TestTheProvidersKeysRotateAndOutlastItsOutage(t *testing.T) {
	Run(t, withProvider(Setup{PushReceipts: true}), func(w *World) {
		p := startProvider(w)
		old := p.token("", nil)
		p.call(old).Is(200)
		p.rotate()
		for range 5 {
			p.call(p.token("", nil)).Refused(401, "kid")
		}
		Equal(w, "fetches within half a minute", len(p.Visited()), 1)
		w.Pass(30 * time.Second)
		p.call(p.token("", nil)).Is(200)
		p.call(old).Refused(401, "kid")

		withdrawn := p.token("", nil)
		p.rotate()
		w.Pass(11 * time.Minute)
		p.call(withdrawn).Refused(401, "kid")

		p.Answers(500)
		w.Pass(23 * time.Hour)
		p.call(p.token("", nil)).Is(200)
		w.Pass(2 * time.Hour)
		p.call(p.token("", nil)).Refused(503, "identity provider")
	})
}
