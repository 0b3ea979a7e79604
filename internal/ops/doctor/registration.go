package doctor

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/postbud/postbud/config"
	"github.com/postbud/postbud/memo"
	"github.com/postbud/postbud/transport"
)

const (
	remedyRegistration = "change the configuration, or the system's page in Administrativ Adgang"
	// endsSoon is how long before the end of a system's active period it is warned of.
	endsSoon = 30 * 24 * time.Hour
)

// serviceProtocols are the registry's names for the ways to receive (12.4.3).
var serviceProtocols = map[config.Protocol]string{config.Push: "REST_PUSH", config.Pull: "REST_PULL", config.PublishSubscribe: "REST_PUBLISH_SUBSCRIBE"}

// registration compares a system with what Digital Post has registered for it. Callback is nil if there is no listener.
func (e *checker) registration(s *config.System, callback *config.Callback, r transport.RegisteredSystem) {
	before := len(e.findings)
	e.activePeriod(r)
	e.roles(s, r)
	e.protocol(s, r)
	if s.Receive == config.Push && r.Protocol == serviceProtocols[config.Push] {
		e.endpoint(s, callback, "memos", r.Endpoint)
	}
	if s.Receive == config.PublishSubscribe && r.Protocol == serviceProtocols[config.PublishSubscribe] {
		e.endpoint(s, callback, "notifications", r.Endpoint)
	}
	pushesReceipts := r.ReceiptEndpoint != "" && r.Protocol != serviceProtocols[config.Pull]
	if s.Receipts == config.Push {
		e.endpoint(s, callback, "receipts", r.ReceiptEndpoint)
	} else if s.Send == config.REST && pushesReceipts {
		e.fail(fmt.Sprintf("Digital Post pushes its receipts to %s, and the configuration pulls them", withoutSecrets(r.ReceiptEndpoint)), remedyRegistration)
	}
	if len(e.findings) == before {
		e.ok(fmt.Sprintf("its registration agrees: %q is active, with %s, as %s", r.Name, r.Protocol, strings.Join(r.Roles, " and ")))
	}
}

func (e *checker) activePeriod(r transport.RegisteredSystem) {
	const remedy = "change its active period in Administrativ Adgang"
	when := func(t time.Time) string { return t.In(memo.Denmark()).Format("2006-01-02 15:04") }
	switch left := time.Until(r.ActiveTo); {
	case r.ActiveFrom.IsZero():
		e.warn("its registration has no start date, so it may not be active", remedy)
	case r.ActiveFrom.After(time.Now()):
		e.fail("it is not active until "+when(r.ActiveFrom), remedy)
	case r.ActiveTo.IsZero():
	case left <= 0:
		e.fail("it has not been active since "+when(r.ActiveTo), remedy)
	case left < endsSoon:
		e.warn("it is active only until "+when(r.ActiveTo), remedy)
	}
}

func (e *checker) roles(s *config.System, r transport.RegisteredSystem) {
	// The guide gives only RECIPIENT_DEFAULT, so the others are known by a part of their names.
	is := func(role string) bool {
		return slices.ContainsFunc(r.Roles, func(name string) bool { return strings.Contains(name, role) })
	}
	sender, recipient := is("SENDER"), is("RECIPIENT")
	if !sender && !recipient {
		e.warn(fmt.Sprintf("its registration has no role that Postbud knows: %q", r.Roles), "check in Administrativ Adgang that it is a sender or a recipient system")
		return
	}
	// The REST keys of a system that sends by SFTP may be another system's.
	if s.Send == config.REST && !sender {
		e.fail("it is not registered as a sender system, and the configuration has send", remedyRegistration)
	}
	if s.Receive != "" && !recipient {
		e.fail("it is not registered as a recipient system, and the configuration has receive", remedyRegistration)
	}
	if s.Receive == "" && recipient {
		e.warn("it is registered as a recipient system, and the configuration has no receive", "set receive, unless another program takes its post")
	}
}

func (e *checker) protocol(s *config.System, r transport.RegisteredSystem) {
	var setting string
	switch {
	case !slices.Contains([]string{"REST_PUSH", "REST_PULL", "REST_PUBLISH_SUBSCRIBE", "SFTP"}, r.Protocol):
		e.warn(fmt.Sprintf("its registration has a protocol that Postbud does not know: %q", r.Protocol), "compare it with send, receipts and receive yourself")
		return
	case s.Receive != "" && r.Protocol != serviceProtocols[s.Receive]:
		setting = "receive: " + string(s.Receive)
	case s.Send == config.REST && r.Protocol == "SFTP":
		setting = "send: rest"
	case s.Receipts == config.Push && r.Protocol == serviceProtocols[config.Pull]: // it gets none pushed, whatever its receiptEndpoint (10.6.2)
		setting = "receipts: push"
	default:
		return
	}
	e.fail(fmt.Sprintf("it is registered with %s, and the configuration has %s", r.Protocol, setting), remedyRegistration)
}

// endpoint checks the address that Digital Post calls for one of the listener's routes. Another address than the expected
// is only a warning, since a second name or a proxy may lead to the same listener.
func (e *checker) endpoint(s *config.System, callback *config.Callback, route, registered string) {
	origin, path := "https://HOST", "/digital-post/"+s.Name+"/"+route
	knowsOrigin := callback != nil && callback.PublicURL != ""
	if knowsOrigin {
		origin = callback.PublicURL
	}
	remedy := "register " + origin + path + " in Administrativ Adgang"
	if registered == "" {
		e.fail("no address is registered for its "+route, remedy)
		return
	}
	found := fmt.Sprintf("Digital Post sends its %s to %s", route, withoutSecrets(registered))
	address, err := url.Parse(registered)
	switch {
	case err != nil || !isRoute(s, address.Path, route) || knowsOrigin && originOf(address) != strings.TrimSuffix(strings.ToLower(origin), ":443"):
		e.warn(found+", which is not this gateway's address for them", remedy+", unless a proxy passes them on")
	case !knowsOrigin:
		e.ok(found + "; set callback.public_url to have the host checked too")
	}
}

// isRoute reports whether the listener takes a path for a system's route, as it does under the system's former names too.
func isRoute(s *config.System, path, route string) bool {
	rest, hasPrefix := strings.CutPrefix(strings.TrimSuffix(path, "/"), "/digital-post/")
	name, hasSuffix := strings.CutSuffix(rest, "/"+route)
	return hasPrefix && hasSuffix && (name == s.Name || s.Formerly.Has(name))
}

func originOf(u *url.URL) string {
	return strings.TrimSuffix(strings.ToLower(u.Scheme+"://"+u.Host), ":443")
}

// withoutSecrets returns an address without its password and query, which may be another program's keys.
func withoutSecrets(address string) string {
	u, err := url.Parse(address)
	if err != nil {
		return "an address that cannot be read"
	}
	return u.Scheme + "://" + u.Host + u.Path
}
