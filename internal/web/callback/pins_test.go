package callback_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postbud/postbud/config"
	. "github.com/postbud/postbud/internal/testkit/world"
)

func TestOnlyAPinnedCertificateGetsIn(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		c := w.Sandbox.Credentials(Borgerservice.Name)
		for _, row := range []struct {
			name          string
			pins          []string
			caller, other bool
		}{
			{"one", []string{c.CallerCertFile}, true, false},
			{"the issuers", []string{c.CAFile, issuersFile(w, c.CertFile)}, false, false},
			{"the old and the new", []string{c.CallerCertFile, c.CertFile}, true, true},
			{"the new", []string{c.CertFile}, false, true},
		} {
			w.Callback = "pinned_certs: ['" + strings.Join(row.pins, "', '") + "']"
			w.Restart()
			Equal(w, row.name+": no certificate", w.CallbackAdmits("", ""), false)
			Equal(w, row.name+": Digital Post's", w.CallbackAdmits(c.CallerCertFile, c.CallerKeyFile), row.caller)
			Equal(w, row.name+": another", w.CallbackAdmits(c.CertFile, c.KeyFile), row.other)
		}
		Contains(w, "the log", w.Logged.String(), "is not in pinned_certs")
	})
}

// issuersFile writes a chain without its first certificate.
func issuersFile(w *World, chain string) string {
	_, issuers, _ := strings.Cut(string(Must(os.ReadFile(chain))), "-----END CERTIFICATE-----")
	file := filepath.Join(w.Dir, "issuers.pem")
	w.OK(os.WriteFile(file, []byte(issuers), 0o600))
	return file
}

func TestOnlyAllowedAddressesGetIn(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		c := w.Sandbox.Credentials(Borgerservice.Name)
		for allowed, want := range map[string]bool{"127.0.0.2": false, "127.0.0.2, 127.0.0.1": true, "127.0.0.0/8": true} {
			w.Callback = "allowed_addresses: [" + allowed + "]"
			w.Restart()
			Equal(w, allowed, w.CallbackAdmits(c.CallerCertFile, c.CallerKeyFile), want)
		}
	})
}

func TestTheCallbackDoesNotStartWithoutAPin(t *testing.T) {
	Run(t, Setup{Receive: "push"}, func(w *World) {
		w.Callback = "pinned_certs: []"
		file := filepath.Join(w.Dir, "unpinned.yaml")
		w.OK(os.WriteFile(file, []byte(w.Configuration()), 0o600))
		_, err := config.Load(file)
		Contains(w, "the error", fmt.Sprint(err), "pinned_certs")
	})
}
