package gateway_test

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
	"github.com/postbud/postbud/internal/gateway"
	"github.com/postbud/postbud/internal/sandbox"
	. "github.com/postbud/postbud/internal/testkit/world"
)

// watch has the gateway watch its files, and returns what signals it.
func watch(w *World) (hangUp func()) {
	signals := make(chan os.Signal)
	go w.Gateway.Watch(w.Context(), filepath.Join(w.Dir, "postbud.yaml"), signals)
	w.Pass(0)
	return func() {
		signals <- os.Interrupt
		w.Pass(0)
	}
}

func TestTokensAndKeysAreReplacedWhileLettersAreUnderWay(t *testing.T) {
	Run(t, Setup{Clients: ClientWith("old", "borgerservice", "read")}, func(w *World) {
		hangUp := watch(w)
		w.Sandbox.Inject(sandbox.Fault{Kind: sandbox.SlowAnswer, On: sandbox.OpSend, Times: 1})
		ids := append(w.Office.SendMany(2), w.Office.Send(`"urgent": true`))
		w.Clients = ClientWith("new", "borgerservice", "read")
		w.Config = "encryption: {keys: [{key: " + strings.Repeat("A", 43) + "=}]}"
		w.WriteConfiguration()
		hangUp()
		w.Caller("old").Get("/v1/systems").Is(401)
		w.Caller("new").Get("/v1/systems").Is(200)
		w.Pass(time.Minute)
		w.DeliveredOnce(ids...)
		Contains(w, "the log", w.Logged.String(), "under the newest encryption key")
		Equal(w, "audit events", len(w.Operator.FeedOf("audit.reload")), 1)
	})
}

func TestAConfigurationThatCannotBeUsedLeavesTheOldOneAndIsLoggedOnce(t *testing.T) {
	for change, words := range map[string]string{"colour: red": "unknown field", "listen: {api: \"127.0.0.1:8081\"}": "only with a restart",
		"listen: {client_ca_file: ca.pem}": "needs cert_file"} {
		t.Run(words, func(t *testing.T) {
			Run(t, Setup{}, func(w *World) {
				watch(w)
				w.Config = change
				w.WriteConfiguration()
				id := w.Office.Send()
				w.Pass(time.Minute)
				w.DeliveredOnce(id)
				Equal(w, "log lines", strings.Count(w.Logged.String(), words), 1)
			})
		})
	}
}

func TestARenewedCertificateIsNoticedAndEndsThePause(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		own := w.Sandbox.Credentials(Borgerservice.Name).CertFile
		right := Must(os.ReadFile(own))
		w.OK(os.WriteFile(own, Must(os.ReadFile(w.Sandbox.Credentials(Jobcenter.Name).CertFile)), 0o600))
		w.Restart()
		watch(w)
		id := w.Office.Send()
		w.Pass(30 * time.Second)
		Equal(w, "paused", w.Office.Letter(id).SystemPaused != nil, true)
		w.OK(os.WriteFile(own, right, 0o600))
		w.Pass(40 * time.Second)
		w.DeliveredOnce(id)
	})
}

func TestTheAPICanDemandAClientCertificateBesideTheToken(t *testing.T) {
	Run(t, Setup{}, func(w *World) {
		c := w.Sandbox.Credentials(Borgerservice.Name)
		w.Config = fmt.Sprintf("listen: {cert_file: %q, key_file: %q, client_ca_file: sandbox/oces-root.pem}", c.WebCertFile, c.WebKeyFile)
		w.Restart()
		status := func(token string, certificates ...tls.Certificate) int {
			req := Must(http.NewRequest("GET", w.Gateway.URL(gateway.API)+"/v1/systems", nil))
			req.Header.Set("Authorization", "Bearer "+token)
			resp, err := (&http.Transport{DialContext: w.Network.DialContext, DisableKeepAlives: true,
				TLSClientConfig: &tls.Config{RootCAs: Must(system.Roots(config.Path(c.CAFile))), Certificates: certificates}}).RoundTrip(req)
			if err != nil {
				return 0
			}
			resp.Body.Close()
			return resp.StatusCode
		}
		issued, foreign := Must(tls.LoadX509KeyPair(c.CertFile, c.KeyFile)), Must(tls.LoadX509KeyPair(c.WebCertFile, c.WebKeyFile))
		Equal(w, "with both, the certificate alone, the token alone, and another CA's",
			fmt.Sprint(status(Token("office"), issued), status("", issued), status(Token("office")), status(Token("office"), foreign)), "200 401 0 0")
	})
}
