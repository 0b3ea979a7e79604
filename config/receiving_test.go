package config_test

import (
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/retry"
)

// hookKey is "a key for tests, and no more" in base64.
const hookKey = "YSBrZXkgZm9yIHRlc3RzLCBhbmQgbm8gbW9yZQ=="

func withEndpoint(keys string) string {
	return smallest + "endpoints:\n  - {name: esdh, url: https://esdh.example/memos, " + keys + "}\n"
}

func withWebhook(keys string) string {
	return smallest + "    webhook: {url: https://sag.example/hook, " + keys + "}\n"
}

func mustLoad(t *testing.T, text string) *config.Config {
	t.Helper()
	c, err := load(t, t.TempDir(), text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestAnEndpointDefaultsToTheDocumentedFlows(t *testing.T) {
	want := config.Endpoint{Name: "esdh", Target: config.Target{URL: "https://esdh.example/memos", Timeout: 10 * time.Second}, Format: "memo",
		Technical: config.Schedule(retry.Technical()), Business: config.Schedule(retry.Business()), Redirected: config.Schedule(retry.DefaultRecipient()),
		WarnAfter: []time.Duration{48 * time.Hour, 120 * time.Hour}, DeactivateAfter: 168 * time.Hour}
	if got := mustLoad(t, withEndpoint("")).Endpoints[0]; !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestEmptyListsTurnResendingAndWarningsOff(t *testing.T) {
	e := mustLoad(t, withEndpoint("warn_after: [], technical_schedule: {attempts: [], end: 1h}")).Endpoints[0]
	if len(e.WarnAfter) != 0 || len(e.Technical.Attempts) != 0 || e.Technical.End != time.Hour {
		t.Errorf("got %+v", e)
	}
}

func TestAWebhookDefaultsToOutcomesOnTheReceiptSchedule(t *testing.T) {
	for _, secret := range []string{hookKey, "whsec_" + hookKey} {
		w := mustLoad(t, withWebhook("secret: "+secret)).Clients[0].Webhook
		if string(w.Key()) != "a key for tests, and no more" || w.Blacklist != (config.Blacklist{Failures: 50, Window: time.Hour}) ||
			!reflect.DeepEqual(w.Schedule, config.Schedule(retry.Receipt())) {
			t.Errorf("got %+v", w)
		}
		for event, want := range map[string]bool{"letter.rejected": true, "endpoint.warning": true, "webhook.blacklisted": true, "letter.queued": false} {
			if w.Wants(event) != want {
				t.Errorf("Wants(%q) is %v", event, !want)
			}
		}
	}
}

func TestARoutesCodesAreReadAsTheyAreWritten(t *testing.T) {
	got := mustLoad(t, withEndpoint("")+"routes:\n  - {contact_point: 0012, kle: 00.10, form: 05, message_code: 1e3, endpoint: esdh}\n").Routes[0]
	if want := (config.Route{ContactPoint: "0012", KLE: "00.10", FORM: "05", MessageCode: "1e3", Endpoint: "esdh"}); got != want {
		t.Errorf("got %+v", got)
	}
}

func TestTheCallbackAllowsOnlyListedAddresses(t *testing.T) {
	c := config.Callback{AllowedAddresses: []string{"192.0.2.0/28", "2001:db8::1"}}
	for address, want := range map[string]bool{"192.0.2.15": true, "::ffff:192.0.2.1": true, "2001:db8::1": true, "192.0.2.16": false, "2001:db8::2": false} {
		if c.Allows(netip.MustParseAddr(address)) != want {
			t.Errorf("Allows(%s) is %v", address, !want)
		}
	}
}

func TestMistakesInReceivingAreNamed(t *testing.T) {
	const callback = smallest + "callback:\n  listen: :8443\n  cert_file: web.p12\n"
	route := func(keys string) string { return withEndpoint("") + "routes:\n  - {" + keys + "}\n" }
	for _, c := range []struct{ text, want string }{
		{edited("send: rest", "receive: push"), "add a callback section"},
		{callback, "pinned_certs is missing"},
		{callback + "  pinned_certs: [dp.pem]\n  allowed_addresses: [digitalpost.example]", "neither an IP address nor a CIDR range"},
		{smallest + "virus_scan: {clamd: scanner}", "a host and a port"},
		{withEndpoint("default: true") + "  - {name: b, url: https://b.example, default: true}", "only one endpoint"},
		{withEndpoint("") + "  - {name: esdh, url: https://b.example}", "used twice"},
		{withEndpoint("") + "  - {name: b, url: http://b.example}", "not encrypted"},
		{withEndpoint("") + "  - {name: b, url: https://user:hush-hush@b.example}", "url must have the form"},
		{withEndpoint("format: xml"), "must be one of [memo json]"},
		{withEndpoint("key_file: a.key"), "key_file needs cert_file"},
		{withEndpoint(`token: "hush-hush\nmore"`), "token must be one line"},
		{withEndpoint("timeout: 10"), "with a unit"},
		{withEndpoint("deactivate_after: 1w"), "unit"},
		{withEndpoint("warn_after: [5h, 2h]"), "ascending"},
		{withEndpoint("technical_schedule: {attempts: [1m]}"), "technical_schedule needs"},
		{withEndpoint("business_schedule: {attempts: [2h], end: 1h}"), "business_schedule needs"},
		{route("kle: 00, endpoint: other"), `no endpoint "other"`},
		{route("system: other, endpoint: esdh"), `no system "other"`},
		{route("endpoint: esdh"), "no condition"},
		{route(`kle: "00.*", endpoint: esdh`), "digits and dots"},
		{route(`form: "05,25", endpoint: esdh`), "digits and dots"},
		{smallest + "    endpoints: [other]", `no endpoint "other"`},
		{smallest + "    reply_endpoint: other", `no endpoint "other"`},
		{withWebhook("secret: hush-hush"), "24 random bytes"},
		{withWebhook("secret: " + hookKey + `, events: ["letter.["]`), "not a pattern"},
		{withWebhook("secret: " + hookKey + ", blacklist: {failures: -1}"), "must be positive"},
	} {
		if _, err := load(t, t.TempDir(), c.text); err == nil || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hush-hush") {
			t.Errorf("%s\ngot %v, want %q and no secret", strings.TrimPrefix(c.text, smallest), err, c.want)
		}
	}
}

func TestThePublicURLIsAnHTTPSOrigin(t *testing.T) {
	withURL := func(address string) string {
		return smallest + "callback: {listen: ':8443', cert_file: web.pem, pinned_certs: [dp.pem], public_url: '" + address + "'}\n"
	}
	for given, want := range map[string]string{
		"https://post.korsbaek.example/": "https://post.korsbaek.example",
		"https://[::1]:8443":             "https://[::1]:8443",
	} {
		if got := mustLoad(t, withURL(given)).Callback.PublicURL; got != want {
			t.Errorf("%s is read as %s", given, got)
		}
	}
	for _, given := range []string{"post.korsbaek.example", "http://localhost", "https://", "https://:8443", "https://0.0.0.0:8443", "https://a.example:",
		"https://a.example:70000", "https://a.example/callbacks", "https://a.example?x", "https://a.example#x", "https://me@a.example"} {
		if _, err := load(t, t.TempDir(), withURL(given)); err == nil || !strings.Contains(err.Error(), "public_url must have the form") {
			t.Errorf("%s: got %v", given, err)
		}
	}
}
