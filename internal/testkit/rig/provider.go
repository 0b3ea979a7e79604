package rig

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/cookiejar"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/internal/core/access"
	"github.com/postbud/postbud/internal/testkit/interop"
)

// Person is a user at the [Provider]. Role is in the claim "roles" of her ID token.
type Person struct{ Login, Name, Role string }

// The users of a [Provider].
var (
	Caseworker = Person{"maude", "Maude Varnæs", "sagsbehandler"}
	Approver   = Person{"ingeborg", "Ingeborg Skjern", "godkender"}
)

// Provider is Glewlwyd, an OpenID Connect provider from Debian, on loopback. It demands PKCE and the client's secret.
type Provider struct {
	// Section is the jwt section of the gateway's configuration. A client maps a person by jwt: {claim: roles, value: ROLE}.
	Section string
	// Secret is the client's secret in Section.
	Secret string

	t             testing.TB
	url, password string
}

const providerSettings = `port=%[1]s
bind_address="127.0.0.1"
external_url="http://127.0.0.1:%[1]s"
login_url="login.html"
api_prefix="api"
static_files_path="%[2]s/webapp/"
static_files_mime_types=({extension=".html"; mime_type="text/html"}, {extension=".css"; mime_type="text/css"},
  {extension=".js"; mime_type="application/javascript"}, {extension=".json"; mime_type="application/json"})
log_mode="file"
log_file="%[2]s/log"
log_level="DEBUG"
cookie_secure=0
admin_scope="g_admin"
profile_scope="g_profile"
user_module_path="/usr/lib/glewlwyd/user"
client_module_path="/usr/lib/glewlwyd/client"
user_auth_scheme_module_path="/usr/lib/glewlwyd/scheme"
plugin_module_path="/usr/lib/glewlwyd/plugin"
database={type="sqlite3"; path="%[2]s/db"}
`

const providerPlugin = `{"module": "oidc", "name": "oidc", "display_name": "oidc", "enabled": true, "parameters": {
	"iss": "%s/api/oidc", "jwt-type": "rsa", "jwt-key-size": "256", "key": %q, "cert": %q, "jwks-show": true, "subject-type": "public",
	"access-token-duration": 300, "refresh-token-duration": 300, "code-duration": 60, "pkce-allowed": true, "pkce-required": true,
	"auth-type-code-enabled": true, "auth-type-id-token-enabled": true, "auth-type-token-enabled": false, "auth-type-none-enabled": false,
	"auth-type-password-enabled": false, "auth-type-client-enabled": false, "auth-type-refresh-enabled": false,
	"name-claim": "mandatory", "claims": [{"name": "roles", "user-property": "roles", "type": "string", "mandatory": true}]}}`

// StartProvider starts a provider with [Caseworker] and [Approver], for a gateway that browsers reach at a URL.
func StartProvider(t testing.TB, gatewayURL string) *Provider {
	t.Helper()
	p := &Provider{Secret: rand.Text(), t: t, url: "http://" + Address(t), password: rand.Text()}
	p.Section = fmt.Sprintf("jwt:\n  issuer: %s/api/oidc\n  sign_in: {client_id: postbud, client_secret: %s, public_url: %q}\n", p.url, p.Secret, gatewayURL)
	p.start()

	key, err := rsa.GenerateKey(rand.Reader, 2048)
	Check(t, err)
	public, err := x509.MarshalPKIXPublicKey(&key.PublicKey)
	Check(t, err)
	admin := p.session("admin", "password") // as in every new database of Glewlwyd's
	p.call(admin, "POST", "mod/plugin/", providerPlugin, p.url,
		pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(key)}), pem.EncodeToMemory(&pem.Block{Type: "PUBLIC KEY", Bytes: public}))
	p.call(admin, "POST", "scope/", `{"name": "profile", "display_name": "profile", "password_required": true, "password_max_age": 0, "scheme": {}}`)
	p.call(admin, "POST", "client/", `{"client_id": "postbud", "name": "Postbud", "enabled": true, "confidential": true, "client_secret": %q, "scope": [],
		"token_endpoint_auth_method": ["client_secret_basic"], "authorization_type": ["code"], "redirect_uri": [%q]}`, p.Secret, gatewayURL+access.RedirectPath)
	for _, who := range []Person{Caseworker, Approver} {
		p.call(admin, "POST", "user/", `{"username": %q, "name": %q, "password": %q, "enabled": true, "scope": ["openid", "profile", "g_profile"], "roles": ["ansat", %q]}`,
			who.Login, who.Name, p.password, who.Role)
		p.call(p.session(who.Login, p.password), "PUT", "auth/grant/postbud", `{"scope": "openid profile"}`) // a workplace asks no consent
	}
	return p
}

func (p *Provider) start() {
	t, dir := p.t, p.t.TempDir()
	program := interop.Program(t, "glewlwyd")
	interop.Run(t, interop.Program(t, "sqlite3"), filepath.Join(dir, "db"), "PRAGMA synchronous = OFF", ".read /usr/share/dbconfig-common/data/glewlwyd/install/sqlite3",
		`UPDATE g_user_module_instance SET gumi_parameters = json_set(gumi_parameters, '$."data-format".roles', json('{"multiple": true, "read": true, "write": true}'))`)
	// Glewlwyd follows no link out of its pages' folder, and Debian's config.json is a link to a folder.
	webapp := filepath.Join(dir, "webapp")
	interop.Run(t, "cp", "-rL", "/usr/share/glewlwyd/webapp", webapp)
	Check(t, os.RemoveAll(filepath.Join(webapp, "config.json")))
	interop.Run(t, "cp", "/usr/share/glewlwyd/templates/config.json", webapp)

	address := strings.TrimPrefix(p.url, "http://")
	_, port, _ := strings.Cut(address, ":")
	Check(t, os.WriteFile(filepath.Join(dir, "settings"), fmt.Appendf(nil, providerSettings, port, dir), 0o600))
	process := exec.Command(program, "--config-file", filepath.Join(dir, "settings"))
	Check(t, process.Start())
	t.Cleanup(func() {
		_ = process.Process.Kill()
		_ = process.Wait() // it was killed
		if t.Failed() {
			log, _ := os.ReadFile(filepath.Join(dir, "log"))
			t.Logf("the end of the provider's log:\n%s", log[max(0, len(log)-2000):])
		}
	})
	Await(t, "the identity provider", 30*time.Second, func() bool {
		conn, err := net.Dial("tcp", address)
		return err == nil && conn.Close() == nil
	})
}

// session returns a client of the provider's own API that is signed in.
func (p *Provider) session(login, password string) *http.Client {
	jar, err := cookiejar.New(nil)
	Check(p.t, err)
	web := &http.Client{Jar: jar}
	p.call(web, "POST", "auth/", `{"username": %q, "password": %q}`, login, password)
	return web
}

func (p *Provider) call(web *http.Client, method, path, format string, values ...any) {
	p.t.Helper()
	req, err := http.NewRequest(method, p.url+"/api/"+path, strings.NewReader(fmt.Sprintf(format, values...)))
	Check(p.t, err)
	req.Header.Set("Content-Type", "application/json")
	resp, err := web.Do(req)
	Check(p.t, err)
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		why, _ := io.ReadAll(resp.Body)
		p.t.Fatalf("the provider answered %s %s with %d: %s", method, path, resp.StatusCode, why)
	}
}

// SignIn takes a browser from the console's sign-in page, in any language, through the provider's own pages and back.
// The provider first forgets whoever signed in before.
func (p *Provider) SignIn(b *Browser, who Person) {
	b.Helper()
	b.call("Network.deleteCookies", `{"name": "GLEWLWYD2_SESSION_ID", "url": %s}`, p.url)
	complaints, requests := len(b.Complaints), len(b.Requests)
	b.Loading(func() { b.Eval(`document.getElementById("work-account").click()`) })
	focus := func(selector string) {
		b.Helper()
		Await(b, selector+" at the provider", 30*time.Second, func() bool {
			return b.Eval(fmt.Sprintf(`(e => (e?.focus(), e === document.activeElement))(document.querySelector(%q))`, selector)) == "true"
		})
	}
	focus("#username")
	b.Type(who.Login)
	focus("#password")
	b.Type(p.password)
	b.Press("Enter")
	focus("button.btn-success:has(.fa-play)")
	b.Complaints, b.Requests = b.Complaints[:complaints], b.Requests[:requests] // those since are about the provider's pages
	b.Loading(func() { b.Press("Enter") })
}
