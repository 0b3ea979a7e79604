package gateway

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/internal/core/system"
	"github.com/postbud/postbud/internal/sandbox"
)

// watch has the gateway watch its files, and returns what signals it.
func (w *world) watch() (hangUp func()) {
	signals := make(chan os.Signal)
	go w.gateway.Watch(w.Context(), filepath.Join(w.dir, "postbud.yaml"), signals)
	w.pass(0)
	return func() {
		signals <- os.Interrupt
		w.pass(0)
	}
}

func TestTokensAndKeysAreReplacedWhileLettersAreUnderWay(t *testing.T) {
	run(t, setup{clients: clientWith("old", "borgerservice", "read")}, func(w *world) {
		hangUp := w.watch()
		w.box.Inject(sandbox.Fault{Kind: sandbox.SlowAnswer, On: sandbox.OpSend, Times: 1})
		ids := append(w.office.sendMany(2), w.office.send(`"urgent": true`))
		w.clients = clientWith("new", "borgerservice", "read")
		w.config = "encryption: {keys: [{key: " + strings.Repeat("A", 43) + "=}]}"
		w.writeConfiguration()
		hangUp()
		w.caller("old").get("/v1/systems").is(401)
		w.caller("new").get("/v1/systems").is(200)
		w.pass(time.Minute)
		w.deliveredOnce(ids...)
		contains(w, "the log", w.log.String(), "under the newest encryption key")
		equal(w, "audit events", len(w.operator.feedOf("audit.reload")), 1)
	})
}

func TestAConfigurationThatCannotBeUsedLeavesTheOldOneAndIsLoggedOnce(t *testing.T) {
	for change, words := range map[string]string{"colour: red": "unknown field", "listen: {api: \"127.0.0.1:8081\"}": "only with a restart",
		"listen: {client_ca_file: ca.pem}": "needs cert_file"} {
		t.Run(words, func(t *testing.T) {
			run(t, setup{}, func(w *world) {
				w.watch()
				w.config = change
				w.writeConfiguration()
				id := w.office.send()
				w.pass(time.Minute)
				w.deliveredOnce(id)
				equal(w, "log lines", strings.Count(w.log.String(), words), 1)
			})
		})
	}
}

func TestARenewedCertificateIsNoticedAndEndsThePause(t *testing.T) {
	run(t, setup{}, func(w *world) {
		own := w.box.Credentials(borgerservice.Name).CertFile
		right := must(os.ReadFile(own))
		w.ok(os.WriteFile(own, must(os.ReadFile(w.box.Credentials(jobcenter.Name).CertFile)), 0o600))
		w.restart()
		w.watch()
		id := w.office.send()
		w.pass(30 * time.Second)
		equal(w, "paused", w.office.letter(id).SystemPaused != nil, true)
		w.ok(os.WriteFile(own, right, 0o600))
		w.pass(40 * time.Second)
		w.deliveredOnce(id)
	})
}

func TestTheAPICanDemandAClientCertificateBesideTheToken(t *testing.T) {
	run(t, setup{}, func(w *world) {
		c := w.box.Credentials(borgerservice.Name)
		w.config = fmt.Sprintf("listen: {cert_file: %q, key_file: %q, client_ca_file: sandbox/oces-root.pem}", c.WebCertFile, c.WebKeyFile)
		w.restart()
		status := func(token string, certificates ...tls.Certificate) int {
			req := must(http.NewRequest("GET", w.gateway.URL(API)+"/v1/systems", nil))
			req.Header.Set("Authorization", "Bearer "+token)
			resp, err := (&http.Transport{DialContext: w.network.DialContext, DisableKeepAlives: true,
				TLSClientConfig: &tls.Config{RootCAs: must(system.Roots(config.Path(c.CAFile))), Certificates: certificates}}).RoundTrip(req)
			if err != nil {
				return 0
			}
			resp.Body.Close()
			return resp.StatusCode
		}
		issued, foreign := must(tls.LoadX509KeyPair(c.CertFile, c.KeyFile)), must(tls.LoadX509KeyPair(c.WebCertFile, c.WebKeyFile))
		equal(w, "with both, the certificate alone, the token alone, and another CA's",
			fmt.Sprint(status(token("office"), issued), status("", issued), status(token("office")), status(token("office"), foreign)), "200 401 0 0")
	})
}
