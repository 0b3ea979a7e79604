package config_test

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/config"
	"golang.org/x/text/encoding/unicode"
)

const smallest = `systems:
  - name: borgerservice
    cvr: 12345678
    label: Korsbæk Kommune
    environment: test
    cert_file: certs/oces.p12
    password: 0123
    api_key: hush-hush
    send: rest
clients:
  - name: sagssystem
    token_sha256: 9F86D081884C7D659A2FEAA0C55AD015A3BF4F1B2B0B822CD15D6C15B0F00A08
    systems: [borgerservice]
`

func load(t *testing.T, dir, text string) (*config.Config, error) {
	t.Helper()
	file := filepath.Join(dir, "postbud.yaml")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return config.Load(file)
}

func edited(old, new string) string { return strings.Replace(smallest, old, new, 1) }

func TestDefaultsAndPaths(t *testing.T) {
	dir := t.TempDir()
	c, err := load(t, dir, smallest)
	if err != nil {
		t.Fatal(err)
	}
	s := c.System("borgerservice")
	if string(c.DataDir) != filepath.Join(dir, "data") || string(s.CertFile) != filepath.Join(dir, "certs", "oces.p12") {
		t.Errorf("paths: %s, %s", c.DataDir, s.CertFile)
	}
	if s.URL != "https://api.test.digitalpost.dk/apis/v1" || s.CVR != "12345678" || s.Password != "0123" ||
		s.Receipts != config.Pull || s.PollInterval != 10*time.Second || c.Listen.API != "127.0.0.1:8080" {
		t.Errorf("got %+v", c)
	}
	if client := c.Clients[0]; !client.May(config.ScopeSend) || client.May(config.ScopeMandatory) || client.May(config.ScopeOperate) {
		t.Errorf("scopes: %v", client.Scopes)
	}
}

func TestWindowsFilesReadTheSame(t *testing.T) {
	dir := t.TempDir()
	want, _ := load(t, dir, smallest)
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(smallest)
	for _, text := range []string{"\ufeff" + smallest, strings.ReplaceAll(smallest, "\n", "\r\n"), utf16} {
		if got, err := load(t, dir, text); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%.12q: got %+v, %v", text, got, err)
		}
	}
}

func TestSecretsComeFromFilesAndVariablesAsText(t *testing.T) {
	const secret = "a: [b] #c ${D}"
	dir := t.TempDir()
	t.Setenv("DP_API_KEY", secret)
	if err := os.WriteFile(filepath.Join(dir, "key"), []byte(secret+"\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	for _, line := range []string{"api_key: ${DP_API_KEY}", `api_key: "${DP_API_KEY}" # a comment`, "api_key_file: key", "api_key: >-\n      ${DP_API_KEY}"} {
		c, err := load(t, dir, edited("api_key: hush-hush", line))
		if err != nil || c.Systems[0].APIKey != secret {
			t.Fatalf("%s: %v", line, err)
		}
		asJSON, _ := json.Marshal(c)
		if printed := fmt.Sprintf("%v %+v %#v %s", c, c, c, asJSON); strings.Contains(printed, "[b]") {
			t.Errorf("the secret is printed: %s", printed)
		}
	}
}

func TestMistakesAreNamedWithoutQuotingSecrets(t *testing.T) {
	for _, c := range []struct{ text, want string }{
		{"", "systems: there is none"},
		{edited("send: rest", "send:\u00a0rest"), "has a no-break space"},
		{edited("send:", "sned:"), `unknown field "sned"`},
		{edited("send: rest", "send: rest\n    send: rest"), "already defined"},
		{edited("send: rest", "send: post"), `system "borgerservice": send is "post"`},
		{edited("    environment: test\n", ""), "there is no default"},
		{edited("environment: test", "environment: prod"), "one of [test qa production]"},
		{edited("environment: test", "url: http://localhost/apis/v1"), "https://HOST"},
		{edited("12345678", "DK12345678"), "cvr must be 8 digits"},
		{edited("0123", "${POSTBUD_UNSET}"), "systems[0].password: the environment variable POSTBUD_UNSET is not set"},
		{edited("send:", "api_key_file: nowhere\n    send:"), "not both"},
		{edited("send:", "proxy: hush-hush@proxy\n    send:"), "proxy must have the form"},
		{edited("send:", "poll_interval: 10\n    send:"), `"10" is not a length of time`},
		{edited("æ", "\xe6"), "save it as UTF-8"},
		{edited("[borgerservice]", "[borger]"), `client "sagssystem": there is no system "borger"`},
		{edited("9F86", ""), "64 hexadecimal digits"},
		{smallest + "    scopes: [all]\n", `a scope is "all"`},
		{smallest + smallest[strings.Index(smallest, "  - name: sags"):], "the name is used twice\n"},
		{smallest + "listen: {api: ':8080'}\n", "unencrypted"},
	} {
		if _, err := load(t, t.TempDir(), c.text); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hush") {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func ExampleLoad() {
	os.Setenv("DP_API_KEY", "Basic c3lzdGVtOmtleQ==")
	c, err := config.Load("testdata/postbud.yaml")
	if err != nil {
		panic(err)
	}
	s := c.System("borgerservice")
	fmt.Println(s.Label, s.PollInterval, s.APIKey)
	// Output: Korsbæk Kommune 10s [secret]
}
