//go:build interop

package console_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/postbud/postbud/internal/sandbox"
	"github.com/postbud/postbud/internal/testkit/rig"
)

func TestInteropSigningInAtGlewlwyd(t *testing.T) {
	u, api, program := user{rig.StartBrowser(t)}, rig.Address(t), rig.Build(t)
	provider := rig.StartProvider(t, "http://"+api)
	box, err := sandbox.Start(sandbox.Options{Dir: t.TempDir(), SmallKeys: true})
	rig.Check(t, err)
	defer box.Close()
	c := box.Credentials("borgerservice")
	configuration := provider.Section + fmt.Sprintf(`
systems: [{name: borgerservice, cvr: "12345678", label: Korsbæk, send: rest, url: %q, ca_file: %q, cert_file: %q, key_file: %q, api_key: %q}]
clients: [{name: staff, jwt: {claim: roles, value: %s}, systems: [borgerservice]}]
`, box.URL(), c.CAFile, c.CertFile, c.KeyFile, c.APIKey, rig.Caseworker.Role)
	g := rig.ServeAt(t, program, api, configuration)

	u.Open(g.URL + "/console/batches")
	u.sees("sign-in-work-account", "Sign in with your work account")
	provider.SignIn(u.Browser, rig.Caseworker)
	u.sees("signed-in", rig.Caseworker.Name)
	if page := u.Eval("location.pathname"); page != "/console/batches" {
		t.Errorf("she landed on %s", page)
	}
	u.follow("Sign out")
	u.sees("signed-out", "You are signed out")
	provider.SignIn(u.Browser, rig.Approver)
	u.reach("Sign in with a token")
	u.Press("Enter")
	u.sees("no-access", "Your work account has no access")
	if len(u.Complaints) > 0 {
		t.Errorf("the browser complained: %q", u.Complaints)
	}

	for secret, want := range map[string]string{provider.Secret: "must have the redirect address " + g.URL + "/console/signed-in", "old": "refuses the client_id or the client_secret"} {
		file := filepath.Join(t.TempDir(), "postbud.yaml")
		rig.Check(t, os.WriteFile(file, []byte(strings.Replace(configuration, provider.Secret, secret, 1)), 0o600))
		if out, err := exec.Command(program, "doctor", "--config", file).Output(); !strings.Contains(string(out), want) {
			t.Errorf("doctor ended with %v, and did not say %q:\n%s", err, want, out)
		}
	}
}
