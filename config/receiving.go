package config

import (
	"cmp"
	"encoding/base64"
	"fmt"
	"net/netip"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/retry"
)

// Callback is where outside services call the gateway.
type Callback struct {
	Listen  string `yaml:"listen"`
	KeyPair `yaml:",inline"`
	// PublicURL, if set, is how Digital Post reaches the listener: https://HOST or https://HOST:PORT, with no slash
	// at the end. The gateway then subscribes to changes of watched contacts and of contact points.
	PublicURL string `yaml:"public_url"`
	// PinnedCerts are the only client certificates that may call as Digital Post.
	PinnedCerts []Path `yaml:"pinned_certs"`
	// AllowedAddresses, if set, are the only addresses and CIDR ranges that may connect.
	AllowedAddresses []string `yaml:"allowed_addresses"`
}

// Allows reports whether an address may connect.
func (c *Callback) Allows(address netip.Addr) bool {
	return len(c.AllowedAddresses) == 0 || slices.ContainsFunc(c.AllowedAddresses, func(allowed string) bool {
		return parseRange(allowed).Contains(address.Unmap().WithZone(""))
	})
}

// parseRange reads a range or a single address. The result is invalid if it is neither.
func parseRange(text string) netip.Prefix {
	if address, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(address.Unmap(), address.Unmap().BitLen())
	}
	prefix, _ := netip.ParsePrefix(text)
	return prefix
}

// VirusScan is the scanner that received post must pass.
type VirusScan struct {
	// Clamd is a host and port, or the path of a Unix socket.
	Clamd string `yaml:"clamd"`
}

// Target is a back-office address that the gateway posts to.
type Target struct {
	URL    string `yaml:"url"`
	CAFile Path   `yaml:"ca_file"`
	// KeyPair, if set, is the client certificate.
	KeyPair `yaml:",inline"`
	// Token, if set, is sent as a bearer token.
	Token          Secret `yaml:"token"`
	TokenFile      Path   `yaml:"token_file"`
	AllowPlainHTTP bool   `yaml:"allow_plain_http"`
	// Timeout is how long it may take to connect, to take more of the body, and to answer.
	Timeout time.Duration `yaml:"timeout"`
}

// Endpoint is a recipient system that received post is pushed to.
type Endpoint struct {
	Name   string `yaml:"name"`
	Target `yaml:",inline"`
	// Formerly is what it was called before. Stored letters follow it to its present name.
	Formerly FormerNames `yaml:"formerly"`
	// Default marks the endpoint that gets the letters that no route matches, and those that another endpoint failed to take.
	Default bool `yaml:"default"`
	// Systems, if set, are the only ones whose post it may get. Each system can have a default endpoint of its own.
	Systems []string `yaml:"systems"`
	// Format is memo or json.
	Format string `yaml:"format"`
	// AwaitReceipt keeps a letter open after a 2xx, until its business receipt comes.
	AwaitReceipt bool `yaml:"await_receipt"`

	Technical Schedule `yaml:"technical_schedule"`
	Business  Schedule `yaml:"business_schedule"`
	// Redirected is for what reaches the default endpoint after failing at another.
	Redirected Schedule `yaml:"redirected_schedule"`
	// WarnAfter are the ages of the earliest failing letter at which a warning goes out.
	WarnAfter []time.Duration `yaml:"warn_after"`
	// DeactivateAfter is how long it may go with no successful delivery. After that, it is
	// deactivated when one of its letters is next redirected to the default endpoint.
	DeactivateAfter time.Duration `yaml:"deactivate_after"`
}

// Schedule is a [retry.Schedule], and converts to one.
type Schedule struct {
	Attempts []time.Duration `yaml:"attempts"`
	End      time.Duration   `yaml:"end"`
}

// Code is a number whose zeros and dots count, such as the KLE subject 00.10. It is
// read as it is written, also without quotes.
type Code string

// Route sends the post that fits all of its conditions to an endpoint.
type Route struct {
	System       string `yaml:"system"`
	ContactPoint Code   `yaml:"contact_point"`
	// KLE and FORM are prefixes: 00.01 covers 00.01.00.
	KLE         Code `yaml:"kle"`
	FORM        Code `yaml:"form"`
	MessageCode Code `yaml:"message_code"`
	// Unit is the UUID of a unit in the organisation. It also covers the units below it that have no route.
	Unit     string `yaml:"unit"`
	Endpoint string `yaml:"endpoint"`
}

// Webhook is where a client's events are posted, signed as Standard Webhooks.
type Webhook struct {
	Target `yaml:",inline"`
	// Secret is base64, with or without "whsec_" before it.
	Secret     Secret `yaml:"secret"`
	SecretFile Path   `yaml:"secret_file"`
	// Events are the types to post; * stands for any text.
	Events    []string  `yaml:"events"`
	Schedule  Schedule  `yaml:"schedule"`
	Blacklist Blacklist `yaml:"blacklist"`
}

// Blacklist is a [retry.Blacklist], and converts to one.
type Blacklist struct {
	Failures int           `yaml:"failures"`
	Window   time.Duration `yaml:"window"`
}

// Key returns the bytes of the secret, or nil if it is not base64.
func (w *Webhook) Key() []byte {
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(strings.TrimSpace(string(w.Secret)), "whsec_"))
	if err != nil {
		return nil
	}
	return key
}

// Wants reports whether events of a type are posted.
func (w *Webhook) Wants(eventType string) bool {
	return slices.ContainsFunc(w.Events, func(pattern string) bool {
		match, _ := path.Match(pattern, eventType)
		return match
	})
}

// Endpoint returns the endpoint with the given name, or nil.
func (c *Config) Endpoint(name string) *Endpoint {
	return find(c.Endpoints, func(e *Endpoint) bool { return e.Name == name })
}

// DefaultEndpoint returns the first default endpoint, or nil. With several, [Endpoint.Systems] says whose each is.
func (c *Config) DefaultEndpoint() *Endpoint {
	return find(c.Endpoints, func(e *Endpoint) bool { return e.Default })
}

var subjectForm = regexp.MustCompile(`^(\d+\.?)*$`)

func (k *checker) receiving(c *Config) {
	k.callback(c)
	if c.VirusScan != nil {
		k.require(strings.ContainsAny(c.VirusScan.Clamd, ":/"), "virus_scan", "clamd must be a host and a port, or the absolute path of a socket")
	}
	names := map[string]bool{}
	for i := range c.Endpoints {
		e := &c.Endpoints[i]
		where := k.name("endpoint", i, e.Name, names)
		k.endpoint(where, e)
		for _, name := range e.Systems {
			k.require(c.System(name) != nil, where, fmt.Sprintf("there is no system %q", name))
		}
		k.require(e.Systems == nil || len(e.Systems) > 0, where, "systems is empty; name those whose post it gets, or leave the key out")
		k.require(!e.Default || !slices.ContainsFunc(c.Endpoints[:i], func(other Endpoint) bool {
			shared := slices.ContainsFunc(e.Systems, func(name string) bool { return slices.Contains(other.Systems, name) })
			return other.Default && (shared || e.Systems == nil && other.Systems == nil)
		}), where, "only one endpoint can be the default of a system; give each default endpoint its own systems")
	}
	for i, r := range c.Routes {
		where := fmt.Sprintf("routes[%d]", i)
		k.require(c.Endpoint(r.Endpoint) != nil, where, fmt.Sprintf("there is no endpoint %q", r.Endpoint))
		k.require(r.System == "" || c.System(r.System) != nil, where, fmt.Sprintf("there is no system %q", r.System))
		if e := c.Endpoint(r.Endpoint); e != nil && e.Systems != nil && r.System != "" {
			k.require(slices.Contains(e.Systems, r.System), where, fmt.Sprintf("the endpoint %q does not have %q among its systems", e.Name, r.System))
		}
		c.Routes[i].Unit = strings.ToLower(r.Unit)
		k.require(r.Unit == "" || memo.IsUUID(r.Unit), where, "unit must be the unit's UUID, since names change; postbud route explain shows it")
		k.require(r.Unit == "" || c.Organisation != nil, where, "unit needs an organisation section")
		k.require(r != Route{Endpoint: r.Endpoint}, where, "it has no condition; mark the endpoint with default: true instead")
		k.require(subjectForm.MatchString(string(r.KLE)) && subjectForm.MatchString(string(r.FORM)), where,
			"kle and form must be digits and dots; 00.01 also covers all that is under it")
	}
}

func (k *checker) callback(c *Config) {
	b, onlyBeskedfordelerCalls := c.Callback, c.Organisation != nil && len(c.Organisation.PinnedCerts) > 0 || c.Paper != nil && len(c.Paper.PinnedCerts) > 0
	for _, s := range c.Systems {
		if s.Receipts == Push || s.Receive == Push || s.Receive == PublishSubscribe {
			onlyBeskedfordelerCalls = false
			k.require(b != nil, fmt.Sprintf("system %q", s.Name), "Digital Post must be able to call the gateway; add a callback section, or use pull")
		}
	}
	if b == nil {
		return
	}
	k.address("callback.listen", b.Listen)
	k.keyPair("callback", &b.KeyPair)
	k.require(b.CertFile != "", "callback", "cert_file is missing; name the web certificate")
	if b.PublicURL != "" {
		onlyBeskedfordelerCalls = false
		b.PublicURL = strings.TrimRight(b.PublicURL, "/")
		k.require(isHTTPSOrigin(b.PublicURL), "callback",
			"public_url must have the form https://HOST or https://HOST:PORT, with no path; give the address at which Digital Post reaches this listener")
	}
	k.require(len(b.PinnedCerts) > 0 || onlyBeskedfordelerCalls, "callback", "pinned_certs is missing; name Digital Post's OCES certificate, or anyone could deliver post")
	for _, address := range b.AllowedAddresses {
		k.require(parseRange(address).IsValid(), "callback.allowed_addresses", fmt.Sprintf("%q is neither an IP address nor a CIDR range", address))
	}
}

// isHTTPSOrigin reports whether an address is https:// and a host that can be called, with or without a port, and no more.
func isHTTPSOrigin(address string) bool {
	u, err := url.Parse(address)
	if err != nil || u.Hostname() == "" || address != "https://"+u.Host {
		return false
	}
	ip, _ := netip.ParseAddr(u.Hostname())
	port, err := strconv.ParseUint(u.Port(), 10, 16)
	return !ip.IsUnspecified() && (err == nil && port > 0 || u.Port() == "" && !strings.HasSuffix(u.Host, ":"))
}

func (k *checker) target(where string, t *Target) {
	u, err := url.Parse(t.URL)
	if err != nil || u.Host == "" || u.User != nil || u.Scheme != "https" && u.Scheme != "http" {
		k.fail(where, "url must have the form https://HOST/PATH")
	} else if u.Scheme == "http" {
		k.require(isLoopback(u.Hostname()) || t.AllowPlainHTTP, where, "the url is not encrypted; use https, or set allow_plain_http: true")
	}
	k.keyPair(where, &t.KeyPair)
	k.secret(where, "token", &t.Token, t.TokenFile)
	k.require(!strings.ContainsFunc(strings.TrimSpace(string(t.Token)), unicode.IsControl), where, "token must be one line of text")
	t.Timeout = cmp.Or(t.Timeout, 10*time.Second) // as Digital Post's own pushes (guide 10.5.1.1)
	k.require(t.Timeout > 0, where, "timeout must be positive")
}

func (k *checker) endpoint(where string, e *Endpoint) {
	k.target(where, &e.Target)
	e.Format = cmp.Or(e.Format, "memo")
	oneOf(k, where, "format", e.Format, "memo", "json")
	k.schedule(where, "technical_schedule", &e.Technical, retry.Technical())
	k.schedule(where, "business_schedule", &e.Business, retry.Business())
	k.schedule(where, "redirected_schedule", &e.Redirected, retry.DefaultRecipient())
	if e.WarnAfter == nil {
		e.WarnAfter = retry.Warnings()
	}
	k.require(ascending(e.WarnAfter), where, "warn_after must be positive and ascending")
	e.DeactivateAfter = cmp.Or(e.DeactivateAfter, retry.Technical().End)
	k.require(e.DeactivateAfter > 0, where, "deactivate_after must be positive")
}

func (k *checker) schedule(where, key string, s *Schedule, documented retry.Schedule) {
	if s.Attempts == nil && s.End == 0 {
		*s = Schedule(documented)
	}
	k.require(s.End > 0 && ascending(s.Attempts) && (len(s.Attempts) == 0 || slices.Max(s.Attempts) <= s.End), where,
		key+" needs ascending attempts, counted from the first, and an end that is not before the last; as in {attempts: [1m, 1h], end: 24h}")
}

func ascending(offsets []time.Duration) bool {
	last := time.Duration(0)
	for _, offset := range offsets {
		if offset <= last {
			return false
		}
		last = offset
	}
	return true
}

// defaultWebhookEvents are the events that a webhook gets by default: what somebody may have to act on.
var defaultWebhookEvents = []string{"letter.completed", "letter.rejected", "letter.cancelled", "letter.recalled", "letter.overdue", "letter.answered",
	"letter.served", "letter.sms_failed", "letter.outcome_unknown",
	"paper.posted", "paper.failed", "paper.unknown", "inbox.available", "inbox.quarantined", "inbox.redirected", "contact.changed", "batch.*", "system.*", "endpoint.*", "webhook.*"}

func (k *checker) webhook(where string, w *Webhook) {
	where += ": webhook"
	k.target(where, &w.Target)
	k.secret(where, "secret", &w.Secret, w.SecretFile)
	k.require(len(w.Key()) >= 24, where, "secret must be at least 24 random bytes in base64; make one with: postbud secret")
	if w.Events == nil {
		w.Events = slices.Clone(defaultWebhookEvents)
	}
	for _, pattern := range w.Events {
		_, err := path.Match(pattern, "")
		k.require(err == nil, where, fmt.Sprintf("%q is not a pattern of event types", pattern))
	}
	k.schedule(where, "schedule", &w.Schedule, retry.Receipt())
	documented := retry.ReceiptBlacklist()
	b := &w.Blacklist
	b.Failures, b.Window = cmp.Or(b.Failures, documented.Failures), cmp.Or(b.Window, documented.Window)
	k.require(b.Failures > 0 && b.Window > 0, where, "blacklist.failures and blacklist.window must be positive")
}
