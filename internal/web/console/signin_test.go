package console_test

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/store"
	"github.com/postbud/postbud/internal/testkit/pgtest"
	. "github.com/postbud/postbud/internal/testkit/world"
)

const issuer = "http://127.0.0.1:7010"

// withSignIn adds an identity provider, and the client staff for its role "post".
func withSignIn() Setup {
	return Setup{PushReceipts: true, Clients: "  - {name: staff, jwt: {claim: roles, value: post}, systems: [borgerservice], scopes: [send, read, operate]}",
		Config: "jwt: {issuer: '" + issuer + "', audience: api, algorithms: [EdDSA],\n" +
			"  sign_in: {client_id: console, client_secret: token-of-console, public_url: 'https://post.example/'}}\n"}
}

type claims map[string]any

var base64URL = base64.RawURLEncoding.EncodeToString

// provider is an identity provider that says whatever a test wants, which a real one will not.
type provider struct {
	*BackOffice
	key ed25519.PrivateKey
	// codes has the ID token for each unused code. A code is the PKCE challenge that it was issued for.
	codes sync.Map
}

func startProvider(w *World) *provider {
	p := &provider{BackOffice: w.BackOffice(7010, 500), key: ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))}
	p.Does(p.answer)
	return p
}

func (p *provider) answer(w http.ResponseWriter, r *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	switch r.URL.Path {
	case "/.well-known/openid-configuration":
		fmt.Fprintf(w, `{"issuer": "%s", "authorization_endpoint": "%[1]s/auth", "token_endpoint": "%[1]s/token", "jwks_uri": "%[1]s/keys"}`, issuer)
	case "/keys":
		fmt.Fprintf(w, `{"keys": [{"kty": "OKP", "crv": "Ed25519", "kid": "1", "x": %q}]}`, base64URL(p.key[ed25519.SeedSize:]))
	case "/token":
		visits := p.Visited()
		form := Must(url.ParseQuery(string(visits[len(visits)-1].Body)))
		sum := sha256.Sum256([]byte(form.Get("code_verifier")))
		token, known := p.codes.LoadAndDelete(form.Get("code"))
		if _, secret, _ := r.BasicAuth(); secret != "token-of-console" {
			http.Error(w, "", http.StatusUnauthorized)
		} else if !known || base64URL(sum[:]) != form.Get("code") {
			w.WriteHeader(http.StatusBadRequest)
			fmt.Fprint(w, `{"error": "invalid_grant"}`)
		} else {
			fmt.Fprintf(w, `{"access_token": "unused", "token_type": "Bearer", "id_token": %q}`, token)
		}
	}
}

// token returns Maude's token, which lasts five minutes, with some claims changed.
func (p *provider) token(changes ...claims) string {
	all := claims{"iss": issuer, "aud": "console", "sub": "u-17", "name": "Maude Varnæs", "roles": []string{"alle", "post"}, "exp": time.Now().Add(5 * time.Minute).Unix()}
	for _, c := range changes {
		maps.Copy(all, c)
	}
	text := base64URL([]byte(`{"alg": "EdDSA", "kid": "1"}`)) + "." + base64URL(Must(json.Marshal(all)))
	return text + "." + base64URL(ed25519.Sign(p.key, []byte(text)))
}

// visit takes a new browser to the provider, and returns it with the page that it is sent back to.
func (p *provider) visit(next string, changes claims) (v *Visitor, back string) {
	v = &Visitor{World: p.World}
	away := v.Request("GET", "sign-in/provider?next="+url.QueryEscape(next), "", "X-Forwarded-Host", "other.example").Is(303)
	asked := Must(url.Parse(away.Header.Get("Location"))).Query()
	Equal(p.World, "the request", asked.Get("redirect_uri")+" "+asked.Get("scope")+" "+asked.Get("code_challenge_method"),
		"https://post.example/console/signed-in openid profile S256")
	p.codes.Store(asked.Get("code_challenge"), p.token(claims{"nonce": asked.Get("nonce")}, changes))
	v.Cookie, _, _ = strings.Cut(away.Header.Get("Set-Cookie"), ";")
	return v, "signed-in?" + url.Values{"state": {asked.Get("state")}, "code": {asked.Get("code_challenge")}}.Encode()
}

func (p *provider) signIn(changes claims) *Visitor {
	v, back := p.visit("", changes)
	return v.Enter(v.Open(back))
}

// follow opens, with no cookie, the page that an answer leads to.
func follow(a Answer) Answer {
	return (&Visitor{World: a.World}).Open(strings.TrimPrefix(a.Is(303).Header.Get("Location"), "/console/"))
}

func TestAWorkAccountSignsInForADayAndIsNamedInTheAudit(t *testing.T) {
	withKeys := func(keys ...string) string {
		return withSignIn().Config + "encryption: {keys: [" + strings.Join(keys, ", ") + "]}\n"
	}
	oldKey, newKey := "{key: "+strings.Repeat("A", 43)+"=}", "{key: "+strings.Repeat("E", 43)+"=}"
	s := withSignIn()
	s.Config = withKeys(oldKey)
	Run(t, s, func(w *World) {
		p, stranger := startProvider(w), &Visitor{World: w}
		follow(stranger.Open("letters?status=rejected")).Shows(`href="https://post.example/console/sign-in/provider?next=%2Fconsole%2Fletters%3Fstatus%3Drejected"`)

		v, back := p.visit("/console/letters?status=rejected", claims{"groups": strings.Fields(strings.Repeat("7c9e6679-7425-40de-944b-e07fc1f90ae7 ", 2000))})
		w.Restart()
		landed := v.Open(back)
		Equal(w, "where she lands", landed.Header.Get("Location"), "/console/letters?status=rejected")
		Contains(w, "the cookie", landed.Header.Values("Set-Cookie")[1], "HttpOnly; Secure")
		v.Enter(landed).Open("letters").Is(200).Shows("Maude Varnæs")
		v.Press("pause", "borgerservice").Is(303)

		w.Config = withKeys(newKey, oldKey)
		w.Restart()
		w.Pass(time.Second)
		w.Config = withKeys(newKey)
		w.Restart()
		w.Operator.Get("/v1/events").Shows(`"by":"staff","user":"u-17","userName":"Maude Varnæs"`)
		for _, file := range Must(filepath.Glob(filepath.Join(w.Dir, "data", "postbud.db*"))) {
			Equal(w, "her name is readable in "+file, strings.Contains(string(Must(os.ReadFile(file)))+w.Logged.String(), "Maude"), false)
		}

		p.Answers(500)
		w.Pass(7*time.Hour + 59*time.Minute)
		v.Open("letters").Is(200)
		w.Pass(time.Minute)
		v.Open("letters").Is(303)
	})
}

func TestASignInNeverLeadsOutOfTheConsole(t *testing.T) {
	Run(t, withSignIn(), func(w *World) {
		p := startProvider(w)
		for _, next := range []string{"https://other.example/console/", "//other.example", `/\other.example`, "/console/../v1/me", `/console/../\other.example`,
			"/console/%2e%2e/%2e%2e//other.example", "/console/\n", "/console/" + strings.Repeat("a", 5000)} {
			v, back := p.visit(next, nil)
			Equal(w, "a work account, from "+next, v.Open(back).Is(303).Header.Get("Location"), "/console/")
			byToken := v.Request("POST", "sign-in", url.Values{"token": {Token("office")}, "next": {next}}.Encode())
			Equal(w, "a token, from "+next, byToken.Is(303).Header.Get("Location"), "/console/")
		}
	})
}

func TestASignInWithAnyFlawStartsNoSession(t *testing.T) {
	Run(t, withSignIn(), func(w *World) {
		p := startProvider(w)
		refused := func(a Answer, status int, words string) {
			w.Helper()
			follow(a).Is(status).Shows(words, "sign-in/provider")
			Equal(w, "a session began", strings.Contains(fmt.Sprint(a.Header["Set-Cookie"]), "postbud="), false)
		}
		for cause, flaw := range map[string]claims{
			"nonce of another": {"nonce": "old"}, "another audience": {"aud": "api"}, "another issuer": {"iss": "https://other.example"}, "has no sub": {"sub": ""},
			"has expired": {"exp": time.Now().Add(-time.Hour).Unix()}, "another client_id": {"aud": []string{"console", "esdh"}, "azp": "esdh"},
		} {
			v, back := p.visit("", flaw)
			refused(v.Open(back), 401, "not completed")
			Contains(w, "the log", w.Logged.String(), cause)
		}
		v, back := p.visit("", claims{"roles": []string{"alle"}})
		refused(v.Open(back), 403, "Your work account has no access")

		v, back = p.visit("", nil)
		colleague, colleaguesBack := p.visit("", nil)
		code := regexp.MustCompile(`code=[\w-]+`)
		refused(colleague.Open(back), 400, "another browser")
		refused(v.Open(code.ReplaceAllString(back, code.FindString(colleaguesBack))), 401, "not completed")
		refused(v.Open(code.ReplaceAllString(back, "error=access_denied")), 401, "not completed")
		v.Open(back).Is(303)
		refused(v.Open(back), 401, "not completed")
		(&Caller{World: w, Token: p.token()}).Get("/v1/me").Refused(401, "another audience")

		v, back = p.visit("", nil)
		p.Hangs()
		refused(v.Open(back), 503, "does not answer")
		w.Pass(15 * time.Minute)
		refused(v.Open(back), 400, "took too long")
	})
}

func TestASessionEndsWithWhatItRestsOn(t *testing.T) {
	for name, change := range map[string]*strings.Replacer{
		"the client":  strings.NewReplacer(withSignIn().Clients, ""),
		"the mapping": strings.NewReplacer("value: post", "value: ledelse"),
		"the issuer":  strings.NewReplacer(issuer, issuer+"/new"),
		"sign_in":     strings.NewReplacer("sign_in: {", "jwks_url: '"+issuer+"/keys'} #"),
	} {
		t.Run(name, func(t *testing.T) {
			Run(t, withSignIn(), func(w *World) {
				v := startProvider(w).signIn(nil)
				w.Edit = change.Replace
				w.Restart()
				v.Open("letters").Is(303)
			})
		})
	}
}

func TestARestoreBringsNoSessionBack(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		if w.LoadConfiguration().DatabaseURL != "" {
			w.Skip("it restores SQLite's backup")
		}
		v, data, restored := w.SignIn("office"), string(w.LoadConfiguration().DataDir), w.TempDir()
		Must(store.Backup(w.Context(), data, filepath.Join(restored, "postbud.db")))
		v.Open("letters").Is(200)
		w.Stop()
		w.OK(os.RemoveAll(data))
		w.OK(os.Rename(restored, data))
		w.Start()
		v.Open("letters").Is(303)
		w.SignIn("office").Open("letters").Is(200)
	})
}

func TestALargeJWTSignsInUntilItExpires(t *testing.T) {
	Run(t, withSignIn(), func(w *World) {
		token, v := startProvider(w).token(claims{"aud": "api", "groups": strings.Repeat("g", 12_000)}), &Visitor{World: w}
		(&Caller{World: w, Token: token}).Get("/v1/me").Shows(`"user":"u-17","userName":"Maude Varnæs"`)
		v.Enter(v.Submit("sign-in", "token", token)).Open("letters").Is(200)
		w.Pass(7 * time.Minute)
		v.Open("letters").Is(303)
	})
}

func TestSigningOutVoidsThatSessionEverywhereAndNoOther(t *testing.T) {
	s := withSignIn()
	s.PushReceipts = false
	Run(t, s, func(w *World) {
		p, node := startProvider(w), w
		if os.Getenv(pgtest.Variable) != "" {
			node = new(*w)
			node.Config += "data_dir: second\nlisten: {api: '127.0.0.1:8081', metrics: '127.0.0.1:9091'}\n"
			node.Start()
			defer func() { node.Stop() }()
		}
		_, link, _ := strings.Cut(w.Gateway.ConsoleLink(Token("office")), "/console/")
		for _, signIn := range []func() *Visitor{
			func() *Visitor { return p.signIn(nil) },
			func() *Visitor { return w.SignIn("office") },
			func() *Visitor { v := &Visitor{World: w}; return v.Enter(v.Open(link)) },
		} {
			leaving, staying := signIn(), signIn()
			copied := &Visitor{World: node, Cookie: leaving.Cookie}
			copied.Open("letters").Is(200)
			leaving.Submit("sign-out", "", "").Is(303)
			copied.Open("letters").Is(303)
			node.Restart()
			copied.Open("letters").Is(303)
			staying.Open("letters").Is(200)

			staying.Submit("sign-in", "token", Token("other")).Is(303) // whose cookie takes the old one's place
			staying.Open("letters").Is(303)
		}
		proxied := (&Visitor{World: w}).Request("GET", "letters", "", "Authorization", "Bearer "+Token("office")).Is(200)
		Equal(w, "a proxy's visitor is offered to sign out", strings.Contains(string(proxied.Body), "Sign out"), false)
	})
}

func TestAProviderThatFailsShowsOnTheOverviewAndStopsNothingElse(t *testing.T) {
	says := func(text string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, text) }
	}
	for cause, answer := range map[string]http.HandlerFunc{
		"did not come within":    func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"answered 404":           http.NotFound,
		"not a JSON object":      says("<html>Log på netværket"),
		"must be exactly that":   says(`{"issuer": "` + issuer + `/"}`),
		"lacks an https address": says(`{"issuer": "` + issuer + `"}`),
	} {
		t.Run(cause, func(t *testing.T) {
			Run(t, withSignIn(), func(w *World) {
				p := startProvider(w)
				p.Does(answer)
				w.Restart()
				id := w.Office.Send()
				follow(w.SignIn("office").Open("sign-in/provider")).Is(503).Shows("does not answer")
				w.Pass(70 * time.Second)
				w.DeliveredOnce(id)
				w.Operator.Get("/v1/overview").Shows("Reaching the identity provider keeps failing", cause)
				p.Does(p.answer)
				p.signIn(nil)
				w.Pass(time.Minute)
				w.ConcernsAre("")
			})
		})
	}
}
