package config

import (
	"cmp"
	"net"
	"net/url"
	"strconv"
	"strings"

	"github.com/postbud/postbud/memo"
)

// AMQP names a queue that Beskedfordeler holds events in. The gateway logs in with the certificate of the section
// that names it.
type AMQP struct {
	// URL has the form amqps://HOST:PORT/VHOST once it is loaded.
	URL string `yaml:"url"`
	// Queue is the UUID of a "dueslag".
	Queue string `yaml:"queue"`
}

// amqp checks a section's queue, if it has one. It spells the URL out, so that two names for one queue are equal.
func (k *checker) amqp(section string, a *AMQP) {
	if a == nil {
		return
	}
	where := section + ".amqp"
	k.require(memo.IsUUID(a.Queue), where, "queue must be the UUID of the dueslag, as Beskedfordeler's user interface shows it")
	u, err := url.Parse(a.URL)
	if err != nil || u.Scheme != "amqps" || u.Hostname() == "" || u.User != nil || strings.ContainsAny(a.URL, "?#") {
		k.fail(where, "url must have the form amqps://HOST or amqps://HOST:PORT/VHOST, with no user name or password")
		return
	}
	port := cmp.Or(u.Port(), "5671")
	_, err = strconv.ParseUint(port, 10, 16)
	k.require(err == nil, where, "the port of url must be at most 65535")
	u.Host = net.JoinHostPort(strings.ToLower(u.Hostname()), port)
	if u.Path == "" || u.Path == "/" {
		u.Path = "/BF"
	}
	a.URL = u.String()
}
