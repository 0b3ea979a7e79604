package config

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"
)

// checker fills in defaults and gathers mistakes.
type checker struct {
	file     string
	mistakes []error
}

func (k *checker) fail(where, format string, args ...any) {
	k.mistakes = append(k.mistakes, fmt.Errorf("%s: %s: %s", k.file, where, fmt.Sprintf(format, args...)))
}

func (k *checker) require(holds bool, where, otherwise string) {
	if !holds {
		k.fail(where, "%s", otherwise)
	}
}

func (k *checker) config(c *Config, dir string) {
	c.DataDir = cmp.Or(c.DataDir, Path(filepath.Join(dir, "data")))
	k.storage(c)
	k.listen(&c.Listen)
	k.require(len(c.Systems) > 0, "systems", "there is none; add the system that is registered in Administrativ Adgang")
	systems := map[string]bool{}
	for i := range c.Systems {
		k.system(k.name("system", i, c.Systems[i].Name, systems), &c.Systems[i])
	}
	k.receiving(c)
	if c.Organisation != nil {
		k.organisation(c)
	}
	if c.Paper != nil {
		k.paper(c)
	}
	k.clients(c)
	k.formerNames(c)
}

// nameForm is narrow because names appear in URLs and metric labels.
var nameForm = regexp.MustCompile(`^[\pL\pN][\pL\pN._-]*$`)

// name checks the name of entry i in the list of systems, clients or endpoints, and returns how messages refer to the entry.
func (k *checker) name(kind string, i int, name string, taken map[string]bool) string {
	if !nameForm.MatchString(name) || utf8.RuneCountInString(name) > 63 {
		where := fmt.Sprintf("%ss[%d]", kind, i)
		k.fail(where, "name must be 1 to 63 letters, digits, dots, dashes or underscores")
		return where
	}
	where := fmt.Sprintf("%s %q", kind, name)
	k.require(!taken[name], where, "the name is used twice")
	taken[name] = true
	return where
}

func (k *checker) listen(l *Listen) {
	l.API, l.Metrics = cmp.Or(l.API, "127.0.0.1:8080"), cmp.Or(l.Metrics, "127.0.0.1:9090")
	k.address("listen.metrics", l.Metrics)
	k.keyPair("listen", &l.KeyPair)
	k.require(l.ClientCAFile == "" || l.CertFile != "", "listen", "client_ca_file needs cert_file")
	if host, ok := k.address("listen.api", l.API); ok {
		k.require(isLoopback(host) || l.CertFile != "" || l.AllowPlainHTTP, "listen.api",
			"letters would cross the network unencrypted; set listen.cert_file and key_file, or allow_plain_http: true behind a proxy that ends TLS")
	}
}

func (k *checker) address(where, address string) (host string, ok bool) {
	host, _, err := net.SplitHostPort(address)
	k.require(err == nil, where, "must be a host and a port, such as 127.0.0.1:8080")
	return host, err == nil
}

func isLoopback(host string) bool {
	ip, _ := netip.ParseAddr(host)
	return host == "localhost" || ip.IsLoopback()
}

func (k *checker) keyPair(where string, p *KeyPair) {
	k.secret(where, "password", &p.Password, p.PasswordFile)
	k.require(p.CertFile != "" || p.KeyFile == "", where, "key_file needs cert_file")
}

// secret reads a secret from its file, if it has one.
func (k *checker) secret(where, key string, s *Secret, file Path) {
	if file == "" {
		return
	}
	k.require(*s == "", where, "give "+key+" or "+key+"_file, not both")
	text, err := readText(string(file))
	*s = Secret(strings.TrimRight(text, "\n"))
	if err != nil {
		k.fail(where, "%s_file: %v", key, err)
	}
}

func oneOf[T ~string](k *checker, where, key string, value T, allowed ...T) {
	if !slices.Contains(allowed, value) {
		k.fail(where, "%s is %q; it must be one of %v", key, value, allowed)
	}
}

// environments are the addresses of Digital Post's REST API (guide 3.1).
var environments = map[string]string{
	"test":       "https://api.test.digitalpost.dk/apis/v1",
	"qa":         "https://api-qa.test.digitalpost.dk/apis/v1",
	"production": "https://api.digitalpost.dk/apis/v1",
}

var cvrForm = regexp.MustCompile(`^\d{8}$`)

func (k *checker) system(where string, s *System) {
	k.require(cvrForm.MatchString(s.CVR), where, "cvr must be 8 digits")
	k.protocols(where, s)
	k.require(s.Send != "" || s.Receive != "", where, "it neither sends nor receives; set send or receive")
	if s.Send != "" {
		k.sender(where, s)
	} else {
		k.require(s.Receipts == "", where, "receipts is for a system that sends; set send, or remove it")
	}
	if s.Receive != "" {
		oneOf(k, where, "receive", s.Receive, Pull, Push, PublishSubscribe)
	}
	s.PollInterval = cmp.Or(s.PollInterval, 10*time.Second)
	k.require(s.PollInterval >= 100*time.Millisecond, where, "poll_interval must be at least 100ms")
	s.WatchInterval = cmp.Or(s.WatchInterval, 15*time.Minute)
	k.require(s.WatchInterval >= time.Second, where, "watch_interval must be at least 1s")
}

func (k *checker) rest(where string, s *System) {
	switch {
	case (s.URL == "") == (s.Environment == ""):
		k.fail(where, "give either environment (test, qa or production) or url; there is no default")
	case s.URL == "":
		oneOf(k, where, "environment", s.Environment, "test", "qa", "production")
		s.URL = environments[s.Environment]
	default:
		u, err := url.Parse(s.URL)
		k.require(err == nil && u.Scheme == "https" && u.Host != "" && u.User == nil && u.RawQuery == "", where,
			"url must have the form https://HOST/apis/v1")
	}
	k.keyPair(where, &s.KeyPair)
	k.require(s.CertFile != "", where, "cert_file is missing; name the OCES certificate, as PKCS#12 or PEM")
	k.secret(where, "api_key", &s.APIKey, s.APIKeyFile)
	k.require(s.APIKey != "" || s.APIKeyFile != "", where, "api_key is missing; copy it from the system's page in Administrativ Adgang")
	k.secret(where, "proxy", &s.Proxy, s.ProxyFile)
	if s.Proxy != "" {
		u, err := url.Parse(string(s.Proxy))
		k.require(err == nil && u.Host != "" && slices.Contains([]string{"http", "https", "socks5"}, u.Scheme), where,
			"proxy must have the form http://HOST:PORT; https and socks5 also work")
	}
}

func (k *checker) sender(where string, s *System) {
	oneOf(k, where, "send", s.Send, REST, SFTP)
	k.require(strings.TrimSpace(s.Label) != "", where, "label is missing; give the sender's name as recipients should see it")
	s.Receipts = cmp.Or(s.Receipts, Pull)
	oneOf(k, where, "receipts", s.Receipts, Pull, Push)
	b := &s.Bulk
	b.Wait, b.MaxLetters, b.MaxMegabytes = cmp.Or(b.Wait, 2*time.Second), cmp.Or(b.MaxLetters, 1000), cmp.Or(b.MaxMegabytes, 50)
	k.require(b.Wait > 0, where, "bulk.wait must be positive")
	k.require(0 < b.MaxLetters && b.MaxLetters <= 10_000, where, "bulk.max_letters must be from 1 to 10000")
	k.require(0 < b.MaxMegabytes && b.MaxMegabytes <= 2000, where, "bulk.max_megabytes must be from 1 to 2000")
	s.OverdueAfter, s.MaxQueued = cmp.Or(s.OverdueAfter, 2*time.Hour), cmp.Or(s.MaxQueued, 1_000_000)
	k.require(s.OverdueAfter >= time.Second, where, "overdue_after must be at least 1s")
	k.require(s.MaxQueued > 0, where, "max_queued must be positive")
	k.require(s.MaxDelayDays >= 0, where, "max_delay_days cannot be negative")
}
